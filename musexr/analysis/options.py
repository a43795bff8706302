"""The options that the agents weighed, as one table."""

import numpy as np
import polars as pl

from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy import ResultTables, RunTables
from musexr.analysis.tidy.arrays import column
from musexr.outcome import SCORE_PARTS

#: The parts of an option's cost per unit served
COST_PARTS = tuple(part for part in SCORE_PARTS if part != "revenue")

#: Per unit of capacity and year, under the equilibrium method
_BREAK_EVEN = ("annual_cost", "earnings", "limit_price")
# The solver's duals are good to about this share of an option's cost.
_DUAL_TOLERANCE = 1e-6

_CHOICE = ("year", "region", "commodity", "agent")
_LABELS = (*_CHOICE, "process", "pool", "asset", "objective", "rival_process", "limit")
_AMOUNTS = ("offered", "chosen", "served")
_NUMBERS = ("demand", "round", "score", "rival_score")


def weighed(tables: ResultTables) -> pl.DataFrame:
    """List each agent's options in each market, the winners first and in the order in which they won.

    An option is a new asset of a process, a pool, or the agent's assets of one process and ``vintage``. ``margin``
    is how much better its score was than its rival's, and is negative for an option that lost. Rounds count from 1.
    Under the equilibrium method, ``cost_gap`` is how much lower its annual cost must be for it to break even.
    For a new asset, ``built`` is all that the agent came to own of the process that year, its ``top_up`` included.
    """
    if not isinstance(tables, RunTables):
        return pl.DataFrame(schema={"year": pl.Int64} | dict.fromkeys(_CHOICE[1:], pl.String))
    results = tables.results
    table = pl.DataFrame(
        [column(name, results[f"option_{name}"].values) for name in (*_LABELS, *_AMOUNTS, *_NUMBERS)]
        + list(map(column, SCORE_PARTS, results["option_parts"].values.T))
        + [column(name, results.get(f"option_{name}", np.nan * results["option_score"]).values) for name in _BREAK_EVEN]
    ).fill_nan(None)
    # An option that serves no balanced market, such as air capture, is listed under its main product.
    table = table.with_columns(commodity=pl.when(commodity="").then(tables.product).otherwise("commodity"))
    vintages = pl.DataFrame({"asset": results["asset"].values, "vintage": results["commission_year"].values})
    table = tables.selected(table).join(vintages, on="asset", how="left", maintain_order="left")

    # An option that only breaks even scores a nudge above 0.
    scores = pl.col("score", "rival_score")
    table = table.with_columns(scores * (scores.abs() > ROUND_OFF))
    won = (pl.col("chosen").fill_null(0) > 0) | (pl.col("served").fill_null(0) > 0)
    cost, earnings, limit_price = map(pl.col, _BREAK_EVEN)
    # To be built at all, an option must also outbid its rivals for what a limit allows.
    gap = cost + pl.when(won).then(0).otherwise(limit_price.fill_null(0)) - earnings
    lead = pl.col("rival_score") - pl.col("score")
    table = table.with_columns(
        won=won,
        cost_gap=gap * (gap.abs() > _DUAL_TOLERANCE * pl.max_horizontal(cost.abs(), earnings.abs())),
        margin=pl.when(pl.col("objective") == "npv").then(-lead).otherwise(lead),
        round=pl.when(pl.col("round") >= 0, cost.is_null()).then(pl.col("round") + 1),
        process=pl.col("process") + pl.col("pool"),
        kind=pl.when(pl.col("pool") != "")
        .then(pl.lit("pool"))
        .when(pl.col("asset") < 0)
        .then(pl.lit("new"))
        .otherwise(pl.lit("existing")),
    )
    table = table.sort(~pl.col("won"), pl.when("won").then("round"), -pl.col("margin"), "cost_gap", nulls_last=True)
    firsts = ("won", "objective", *_NUMBERS, "rival_process", "margin", *SCORE_PARTS, *_BREAK_EVEN, "cost_gap")
    table = table.group_by(*_CHOICE, "process", "kind", "vintage", maintain_order=True).agg(
        pl.col(*_AMOUNTS).sum(), pl.col(*firsts).first(), pl.col("limit").max()
    )
    owner = ("year", "region", "process", "agent")
    table = table.join(tables["stock"].select(*owner, "built", "top_up"), on=owner, how="left", maintain_order="left")
    table = table.with_columns(pl.when(kind="new").then(pl.col("built", "top_up").fill_null(0)))
    return table.sort(_CHOICE, maintain_order=True)
