"""Planning a model, in one solve or with limited foresight."""

import logging
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from musexr.errors import InfeasibleError
from musexr.muse2.operation.dispatch import Dispatch
from musexr.muse2.operation.infeasibility import Infeasible, forgive_round_off
from musexr.outcome import Floats
from musexr.planning.foresight import Window, windows
from musexr.planning.stopwatch import timed
from musexr.planning.translation.failure import explain_failure
from musexr.planning.translation.objective import discounted_cost
from musexr.planning.translation.programme import PlanProgramme
from musexr.planning.translation.reporting import outcomes
from musexr.planning.translation.sifting import sift
from musexr.planning.translation.terms import terms_of
from musexr.results import results_dataset
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Solution
from musexr.solving.solver import Solver, solver_threads
from musexr.system import System

logger = logging.getLogger(__name__)

#: Below this size, solving a plan whole is the faster.
SIFT_FROM_COLUMNS = 30_000

_OPTIONS = {"presolve": "on", "simplex_dual_edge_weight_strategy": -1}


def plan_model(
    model: xr.Dataset,
    foresight: float,
    discount_rate: float | None,
    emission_budget: Mapping[str, float] | None,
    threads: int | None = None,
) -> xr.Dataset:
    """Return the least-cost plan of a checked model. A year's prices are those of the solve that decides it."""
    system = System(model)
    # The utilisation penalties only break ties, and a plan pays for its peaks as capacity.
    system.settings = replace(system.settings, seasonal_utilisation_penalty=0.0, annual_utilisation_penalty=0.0)
    terms = terms_of(system, discount_rate, emission_budget)
    logger.info("One planner replaces the agents: their objectives, portions and search spaces do not apply.")
    with timed("building"):
        progress = _Progress(PlanProgramme(system, terms), foresight)
    with solver_threads(threads) as executor:
        try:
            for window in windows(system.years, system.years, foresight):
                progress.decide(window, executor)
        except InfeasibleError as error:
            error.results = progress.results() if progress.dispatches else None
            raise
    with timed("reporting"):
        results = progress.results()
    return results.assign_attrs(total_cost=discounted_cost(system, terms, results))


class _Progress:
    """What has been decided so far."""

    def __init__(self, programme: PlanProgramme, foresight: float) -> None:
        self.programme, self.system, self.foresight = programme, programme.system, foresight
        self.dispatches: list[Dispatch] = []
        self.value: Floats | None = None
        self.emission_price = np.full((len(self.system.years), self.system.markets.commodities), np.nan)

    def decide(self, window: Window, executor: Executor) -> None:
        """Solve a window, and keep the years that it decides."""
        programme, terms, first = self.programme, self.programme.terms, len(self.dispatches)
        logger.info("Planning %d to %d", window.decided[0], window.seen[-1])
        with timed("solving"):
            solution = self._solve(window, executor)
        self.value = solution.value
        worth = np.zeros(self.system.markets.commodities)
        worth[programme.labels("emission_budget", "commodity")] -= solution.dual[
            programme.rows("emission_budget", "commodity")
        ]
        budgeted = list(terms.budget)
        for step in range(first, first + len(window.decided)):
            part, capacity = programme.part(solution, step), solution.value[programme.capacity]
            self.dispatches.append(programme.years[step].dispatch(part, capacity))
            self.emission_price[step, budgeted] = worth[budgeted] * terms.length[step] / terms.weight[step]

    def results(self) -> xr.Dataset:
        """Label the years that are decided."""
        programme, model = self.programme, self.system.model
        assert self.value is not None
        years = outcomes(self.system, programme.stock, self.value[programme.capacity], self.dispatches)
        results = results_dataset(model, years, mode="plan")
        if programme.terms.budget:
            attrs = {"long_name": "levy that the emission budget amounts to", "units": "currency per unit"}
            results["emission_price"] = ("year", "commodity"), self.emission_price[: len(self.dispatches)], attrs
            budgets = (
                f"{self.system.label('commodity', each)}={most!r}" for each, most in programme.terms.budget.items()
            )
            results.attrs["emission_budget"] = " ".join(budgets)
        return results.assign_attrs(foresight=self.foresight, discount_rate=programme.terms.discount_rate)

    def _solve(self, window: Window, executor: Executor, *, forgiving: bool = True) -> Solution:
        programme, first = self.programme, len(self.dispatches)
        problem = programme.window(first, len(window.seen) - 1, self.value)
        new_solver = partial(Solver, programme, executor, {**_OPTIONS, **self.system.settings.dispatch_options})
        is_large = np.count_nonzero(problem.lower < problem.upper) > SIFT_FROM_COLUMNS
        solver = sift(programme, problem, new_solver) if is_large else new_solver()
        try:
            return solver.solve(problem)
        except NoOptimum as failure:
            if forgiving and first == 0 and not failure.unbounded and self._forgive_round_off(executor):
                return self._solve(window, executor, forgiving=False)
            raise explain_failure(programme, problem, window, failure) from None

    def _forgive_round_off(self, executor: Executor) -> bool:
        """Ease the first year, as the simulation does, if its assets miss the demand by no more than round-off."""
        statement = self.programme.years[0].statement
        try:
            statement.problem = forgive_round_off(statement, Solver(statement.programme, executor, {}))
        except (Infeasible, NoOptimum):
            return False
        return True
