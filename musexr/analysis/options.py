"""The options that the agents weighed, as one table."""

import polars as pl

from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy import ResultTables, RunTables
from musexr.analysis.tidy.arrays import column
from musexr.outcome import SCORE_PARTS

#: The parts of an option's cost per unit served
COST_PARTS = tuple(part for part in SCORE_PARTS if part != "revenue")

_CONTEST = ("year", "region", "commodity", "agent")
_LABELS = (*_CONTEST, "process", "pool", "asset", "objective", "rival_process", "limit")
_AMOUNTS = ("offered", "chosen", "served")
_NUMBERS = ("demand", "round", "score", "rival_score")


def weighed(tables: ResultTables) -> pl.DataFrame:
    """List each agent's options in each market, the winners first and in the order in which they won.

    An option is a new asset of a process, a pool, or the agent's assets of one process and ``vintage``. ``margin``
    is how much better its score was than its rival's, and is negative for an option that lost. Rounds count from 1.
    """
    if not isinstance(tables, RunTables):
        return pl.DataFrame(schema={"year": pl.Int64} | dict.fromkeys(_CONTEST[1:], pl.String))
    results = tables.results
    table = pl.DataFrame(
        [column(name, results[f"option_{name}"].values) for name in (*_LABELS, *_AMOUNTS, *_NUMBERS)]
        + list(map(column, SCORE_PARTS, results["option_parts"].values.T))
    ).fill_nan(None)
    vintages = pl.DataFrame({"asset": results["asset"].values, "vintage": results["commission_year"].values})
    table = tables.selected(table).join(vintages, on="asset", how="left", maintain_order="left")

    # An option that only breaks even scores a nudge above 0.
    scores = pl.col("score", "rival_score")
    table = table.with_columns(scores * (scores.abs() > ROUND_OFF))
    won = (pl.col("chosen").fill_null(0) > 0) | (pl.col("served") > 0)
    lead = pl.col("rival_score") - pl.col("score")
    table = table.with_columns(
        won=won,
        margin=pl.when(pl.col("objective") == "npv").then(-lead).otherwise(lead),
        round=pl.when(pl.col("round") >= 0).then(pl.col("round") + 1),
        process=pl.col("process") + pl.col("pool"),
        kind=pl.when(pl.col("pool") != "")
        .then(pl.lit("pool"))
        .when(pl.col("asset") < 0)
        .then(pl.lit("new"))
        .otherwise(pl.lit("existing")),
    )
    table = table.sort(~pl.col("won"), pl.when("won").then("round"), -pl.col("margin"), nulls_last=True)
    firsts = ("won", "objective", *_NUMBERS, "rival_process", "margin", *SCORE_PARTS)
    table = table.group_by(*_CONTEST, "process", "kind", "vintage", maintain_order=True).agg(
        pl.col(*_AMOUNTS).sum(), pl.col(*firsts).first(), pl.col("limit").max()
    )
    return table.sort(_CONTEST, maintain_order=True)
