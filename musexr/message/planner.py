"""Planning a scenario, in one solve or with limited foresight."""

import logging

import polars as pl
import xarray as xr

from musexr.message.defaults import with_defaults
from musexr.message.equations import build
from musexr.message.failure import explain_failure
from musexr.message.prices import prices
from musexr.message.results import results_dataset
from musexr.message.scenario import Scenario
from musexr.message.schema import Tables
from musexr.message.solution import Solution
from musexr.planning.foresight import windows
from musexr.planning.optimum import solve
from musexr.planning.stopwatch import timed
from musexr.solving.highs import NoOptimum

logger = logging.getLogger(__name__)

_FIXED_BY = {
    "EXT": "fixed_extraction",
    "STOCK": "fixed_stock",
    "CAP_NEW": "fixed_new_capacity",
    "CAP": "fixed_capacity",
    "ACT": "fixed_activity",
    "LAND": "fixed_land",
}
_DECISIONS = ("EXT", "CAP_NEW", "CAP", "ACT", "CAP_NEW_UP", "CAP_NEW_LO", "ACT_UP", "ACT_LO")


def plan_scenario(s: Scenario, foresight: float) -> xr.Dataset:
    """The least-cost plan. A period's prices are those of the solve that decides it."""
    starts = s.period_start.filter(pl.col("year").is_in(s.years))["value"].to_list()
    found: list[Tables] = []
    solution = None
    for window in windows(s.years, starts, foresight):
        with timed("building"):
            lp = build(s, window.seen, _fixed_values(s, solution, window.decided[0]))
            numbers = lp.numbers()
        shape = numbers.matrix.shape
        logger.info("Planning %d to %d: %d constraints on %d variables", window.decided[0], window.seen[-1], *shape)
        try:
            with timed("solving"):
                solution = Solution(lp, numbers, solve(numbers))
        except NoOptimum as failure:
            error = explain_failure(lp, numbers, s, window, failure)
            error.results = results_dataset(s, solution, found, s.years[: len(found)], foresight) if solution else None
            raise error from None
        found.append({name: price.filter(pl.col("year").is_in(window.decided)) for name, price in prices(s, solution)})
    assert solution is not None
    with timed("reporting"):
        return results_dataset(s, solution, found, s.years, foresight)


def _fixed_values(s: Scenario, earlier: Solution | None, year: int) -> Tables:
    """The values that the scenario fixes, and the decisions that an earlier solve took for periods before ``year``."""
    fixed = {variable: s[item] for variable, item in _FIXED_BY.items()}
    for name in _DECISIONS:
        if earlier and name in earlier.lp.columns:
            decided = earlier.levels(name).filter(pl.col("year") < year).drop("mrg")
            fixed[name] = with_defaults(decided, fixed[name]) if name in fixed else decided
    return fixed
