"""Why a scenario has no plan, in the names and labels of its equations."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from musexr.errors import InfeasibleError, Shortfall
from musexr.message.equations.balances import BALANCES
from musexr.message.programme import Programme
from musexr.message.scenario import Scenario
from musexr.outcome import Ints
from musexr.planning.foresight import Window
from musexr.planning.optimum import MOST_LISTED, Conflict, find_conflict, find_ray, find_shortfalls, unmet_lines
from musexr.solving.highs import LinearProgramme, NoOptimum

_MEANINGS = {
    "COMMODITY_BALANCE_GT": "supply must cover use and demand",
    "COMMODITY_BALANCE_EQ": "supply must equal use and demand, by balance_equality",
    "CAPACITY_CONSTRAINT": "activity needs capacity, by capacity_factor",
    "CAPACITY_MAINTENANCE": "capacity comes from historical_new_capacity or from building",
    "OPERATION": "operation_factor",
    "MIN_UTILIZATION": "min_utilization_factor",
    "EXTRACTION_BOUND": "bound_extraction_up",
    "RESOURCE_CONSTRAINT": "resource_remaining",
    "RESOURCE_HORIZON": "resource_volume",
    "RENEWABLES_POTENTIAL": "renewable_potential",
    "ADDON": "addon_{side} and addon_conversion",
    "SYSTEM_RELIABILITY": "peak_load_factor and reliability_factor",
    "SYSTEM_FLEXIBILITY": "flexibility_factor",
    "NEW_CAPACITY_BOUND": "bound_new_capacity_{side}",
    "TOTAL_CAPACITY_BOUND": "bound_total_capacity_{side}",
    "ACTIVITY_BOUND": "bound_activity_{side}",
    "SHARES_MODE": "share_mode_{side}",
    "SHARE_CONSTRAINT": "share_commodity_{side}",
    "NEW_CAPACITY_CONSTRAINT": "growth_new_capacity_{side} and initial_new_capacity_{side}",
    "ACTIVITY_CONSTRAINT": "growth_activity_{side} and initial_activity_{side}",
    "EMISSION_CONSTRAINT": "bound_emission",
    "RELATION_CONSTRAINT_UP": "relation_upper",
    "RELATION_CONSTRAINT_LO": "relation_lower",
}


def explain_failure(
    lp: Programme, numbers: LinearProgramme, s: Scenario, window: Window, failure: NoOptimum
) -> InfeasibleError:
    subject = window.subject(s.years)
    if not failure.unbounded and (conflict := find_conflict(numbers)):
        shortfalls = list(_shortfalls(lp, numbers))
        lines = [f"{subject} is infeasible. These constraints cannot all hold:", *_conflict(lp, numbers, conflict)]
        return InfeasibleError("\n".join([*lines, *unmet_lines(shortfalls), *_advice(lp, s, conflict)]), shortfalls)
    if len(ray := find_ray(numbers)):
        lines = [f"{subject} is unbounded: its cost falls without end as these variables change together."]
        for name in [name for name in lp.columns if name != "COST_NODAL"]:
            lines += _listed(name, lp.columns[name], np.isin(lp.column_numbers(name), ray))
        return InfeasibleError("\n".join([*lines, "Look for a negative cost or a subsidy that no bound limits."]))
    return InfeasibleError(f"{subject} was not found: the solver ended with the status '{failure}'.")


def _conflict(lp: Programme, numbers: LinearProgramme, conflict: Conflict) -> Iterator[str]:
    for name, index in lp.rows.items():
        rows = lp.row_numbers(name)
        meaning = next((f" ({text})" for start, text in _MEANINGS.items() if name.startswith(start)), "")
        empty = np.isin(rows, numbers.matrix[:, [lp.nothing]].indices)
        limit = np.where(np.isfinite(numbers.row_lower[rows]), numbers.row_lower[rows], numbers.row_upper[rows])
        notes = pl.DataFrame({"limit": limit, "empty": empty}).select(
            pl.when(pl.col("limit") != 0)
            .then(pl.format(", right-hand side {}", pl.col("limit").round_sig_figs(6)))
            .otherwise(pl.lit(""))
            + pl.when("empty").then(pl.lit(", but nothing contributes to it")).otherwise(pl.lit(""))
        )
        heading = name + meaning.format(side=name[-2:].lower())
        yield from _listed(heading, index, np.isin(rows, conflict.rows), notes.to_series())
    for name, index in lp.columns.items():
        columns = lp.column_numbers(name)
        notes = pl.DataFrame({"value": numbers.lower[columns]}).select(
            pl.format(" at {}", pl.col("value").round_sig_figs(6))
        )
        heading = f"{name} is fixed, by the scenario or by an earlier decision"
        yield from _listed(heading, index, np.isin(columns, conflict.columns), notes.to_series())


def _listed(heading: str, index: pl.DataFrame, chosen: np.ndarray, notes: pl.Series | None = None) -> Iterator[str]:
    positions: Ints = np.flatnonzero(chosen)
    if len(positions):
        yield f"  {heading}"
    for position in positions[:MOST_LISTED].tolist():
        labels = ", ".join(f"{column}={label}" for column, label in index.row(position, named=True).items())
        yield f"    {labels}{'' if notes is None else notes[position]}"
    if len(positions) > MOST_LISTED:
        yield f"    and {len(positions) - MOST_LISTED} more"


def _shortfalls(lp: Programme, numbers: LinearProgramme) -> Iterator[Shortfall]:
    """The demands that are not met when as much as possible of all demand is."""
    balances = [lp.rows[name].with_columns(row=lp.row_numbers(name)) for name in BALANCES if name in lp.rows]
    if not balances:
        return
    markets = pl.concat(balances)
    markets = markets.with_columns(demand=numbers.row_lower[markets["row"].to_numpy()]).filter(pl.col("demand") > 0)
    markets = markets.with_columns(amount=find_shortfalls(numbers, markets["row"].to_numpy()))
    short = markets.filter(pl.col("amount") > 0).group_by("year", "node", "commodity", "level")
    totals = short.agg("time", pl.col("amount", "demand").sum()).sort("year", "node", "commodity", "level")
    for year, node, commodity, _, slices, amount, demand in totals.iter_rows():
        yield Shortfall(year, node, commodity, tuple(slices), amount, demand)


def _advice(lp: Programme, s: Scenario, conflict: Conflict) -> Iterator[str]:
    growth = "NEW_CAPACITY_CONSTRAINT_UP"
    if s.rules.averaged_capacity_growth and growth in lp.rows and np.isin(lp.row_numbers(growth), conflict.rows).any():
        yield (
            "MESSAGEix 3.11 changed the limit on the growth of new capacity. "
            "If the scenario was made with an earlier release, name that in the option release."
        )
