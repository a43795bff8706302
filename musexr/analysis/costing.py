"""What some results cost: year by year in ``summary``, and discounted in ``total_cost``."""

import logging
from numbers import Real

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy import EnsembleTables, MessageTables, Results, ResultTables, tables_of
from musexr.analysis.tidy.tables import TRANSFERS, dense
from musexr.discounting import DEFAULT_DISCOUNT_RATE, discount_weights, milestone_lengths
from musexr.outcome import Floats

logger = logging.getLogger(__name__)

#: The columns of ``summary`` that add up to the yearly cost which a plan minimises
COST_COLUMNS = ("system_cost", "levies", "lost_load_cost", "penalty_cost")


def summary(results: Results) -> pd.DataFrame:
    """Return the main figures of each year. An ensemble's have the index (scenario, year).

    ``system_cost`` is what is spent on capital, stranded capital, running and pools, without transfers. ``levies``
    are the transfers to the state. ``unmet_demand`` is the sum over all commodities, in their own units. Each emission
    has a column under its own name, net of removals. ``lost_load_cost`` and ``penalty_cost`` appear where they arise.

    >>> results = musexr.simulate(musexr.read_model("examples/town"))
    >>> list(musexr.summary(results))
    ['system_cost', 'levies', 'unmet_demand', 'co2']
    """
    tables = tables_of(results)
    if gap := missing_costs(tables):
        logger.warning("%s", gap)
    return yearly_figures(tables)


def yearly_figures(tables: ResultTables) -> pd.DataFrame:
    """Return what ``summary`` does."""
    labels: dict[str, list] = {"scenario": tables.solved} if isinstance(tables, EnsembleTables) else {}
    labels["year"] = tables.years

    def total(table: pl.DataFrame, number: str) -> Floats:
        return dense(table, number, labels).ravel()

    is_transfer, shortfalls = pl.col("cost_type").is_in(TRANSFERS), tables["shortfall_costs"]
    columns = {
        "system_cost": total(tables["costs"].filter(~is_transfer), "cost"),
        "levies": total(tables["costs"].filter(is_transfer), "cost"),
        "unmet_demand": total(tables["demand"], "unmet_demand"),
    }
    for kind in COST_COLUMNS[2:]:
        if (cost := total(shortfalls.filter(cost_type=kind), "cost")).any():
            columns[kind] = cost
    for emission in tables.emissions:
        made, removed = (total(tables["markets"].filter(commodity=emission), n) for n in ("production", "consumption"))
        name = f"{emission} (emission)" if emission in (*COST_COLUMNS, "unmet_demand") else emission
        columns[name] = np.where(np.abs(made - removed) > ROUND_OFF * made, made - removed, 0.0)
    if not isinstance(tables, EnsembleTables):
        return pd.DataFrame(columns, pd.Index(tables.years, name="year"))
    table = pd.DataFrame(columns, pd.MultiIndex.from_product(list(labels.values()), names=list(labels)))
    return table[tables.has_year.ravel()]


def total_cost(results: Results, discount_rate: float | None = None) -> float | xr.DataArray:
    """Return the discounted cost that ``plan`` minimises, for any results. An ensemble gives one for each scenario.

    It is the system cost, levies, lost load and penalties of each year, discounted to the first milestone. A milestone
    stands for the years until the next. The rate is by default that of the plan, and 0.05 for a simulation.

    >>> model = musexr.read_model("examples/town")
    >>> musexr.total_cost(musexr.simulate(model)) > musexr.total_cost(musexr.plan(model))
    True
    """
    tables = tables_of(results)
    if missing := tables.results.attrs.get("missing_years"):
        raise RequestError(f"The run is incomplete, so it has no total cost: it lacks {missing.replace(' ', ', ')}.")
    if discount_rate is not None and not _is_rate(discount_rate):
        raise RequestError(
            f"The discount_rate {discount_rate!r} is not a fraction from 0 to below 1. For 5%, give 0.05."
        )
    if gap := missing_costs(tables):
        attrs = tables.results.attrs
        if "total_cost" in attrs and discount_rate in (None, attrs["discount_rate"]):
            return attrs["total_cost"]
        logger.warning("%s", gap)
    cost = discounted(tables, discount_rate).filter(COST_COLUMNS).sum(axis="columns")
    if not isinstance(tables, EnsembleTables):
        return float(cost.item())
    attrs = {"long_name": "discounted cost of all years", "units": "currency"}
    by_scenario = tables.results["status"].copy(data=cost.reindex(list(tables.status)).to_numpy())
    return by_scenario.rename("total_cost").drop_attrs(deep=False).assign_attrs(attrs)


def discounted(tables: ResultTables, discount_rate: float | None = None) -> pd.DataFrame:
    """Return the discounted sum of each cost of ``summary``, with a row for each scenario, or one for a run."""
    yearly = yearly_figures(tables).filter(COST_COLUMNS)
    parts = dict(iter(yearly.groupby("scenario", sort=False))) if yearly.index.nlevels > 1 else {tables.name: yearly}
    rows = [
        year_weights(tables, name, own.index.get_level_values("year").tolist(), discount_rate) @ own.to_numpy()
        for name, own in parts.items()
    ]
    return pd.DataFrame(np.reshape(rows, (-1, yearly.shape[1])), list(parts), yearly.columns)


def year_weights(tables: ResultTables, scenario: str, years: list[int], rate: float | None) -> Floats:
    """Return what each year's figure counts in a scenario's total. With no ``rate``, the results' own applies."""
    if not tables.periods_end_at_year:
        own_rate = tables.plan_rates.get(scenario, DEFAULT_DISCOUNT_RATE)
        return discount_weights(milestone_lengths(years), own_rate if rate is None else rate)
    if rate is None:
        return _of_scenario(tables.results["df_period"], scenario, years)
    return discount_weights(_of_scenario(tables.results["duration_period"], scenario, years), rate)


def _of_scenario(array: xr.DataArray, scenario: str, years: list[int]) -> Floats:
    return array.sel({"year": years} | ({"scenario": scenario} if "scenario" in array.dims else {})).values


def missing_costs(tables: ResultTables) -> str:
    """Say which costs are absent from results of format 1, if they may have had any."""
    if "stranded_cost" not in tables.lacking or isinstance(tables, MessageTables):
        return ""
    volume, is_run = pl.col("volume"), not isinstance(tables, EnsembleTables)
    breach = (volume - volume.clip("lower", "upper")).abs() > 1e-6 * volume.abs()
    possible = {
        "the annuity of plant that was closed early": not is_run or tables["stock"]["retired"].sum() > 0,
        "lost load": tables["demand"]["unmet_demand"].sum() > 0,
        "penalties": len(tables["limits"].filter(breach)) > 0,
    }
    if kinds := [kind for kind, arises in possible.items() if arises]:
        return (
            f"The cost of {tables.name} may be too low: results of format 1 do not record {' or '.join(kinds)}. "
            "Run the model again to count it all."
        )
    return ""


def _is_rate(rate: object) -> bool:
    return isinstance(rate, Real) and not isinstance(rate, bool) and 0 <= float(rate) < 1
