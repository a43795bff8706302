"""Planning a model, in one solve or with limited foresight."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from musexr.analysis import total_cost
from musexr.errors import InfeasibleError
from musexr.planning.foresight import Window, windows
from musexr.planning.stopwatch import timed
from musexr.programme.expressions import OpenProgramme
from musexr.programme.first_year import first_year_gap
from musexr.programme.formulation import Formulation, Objective
from musexr.programme.horizon import horizon_of
from musexr.programme.layout import Layout
from musexr.programme.optimum import Optimum, SolveOptions, solve
from musexr.programme.outcome import SolvedYear
from musexr.programme.stock import Candidates, Stock
from musexr.results import results_dataset
from musexr.solving.extension import store_solution, user_results, with_user_results
from musexr.solving.gateway import SolverChoice, checked_solver
from musexr.system import System

logger = logging.getLogger(__name__)


def plan_model(
    model: xr.Dataset,
    foresight: float,
    discount_rate: float | None,
    emission_budget: Mapping[str, float] | None,
    options: SolveOptions = SolveOptions(),  # noqa: B008 (it is frozen)
) -> xr.Dataset:
    """Return the least-cost plan of a checked model. A year's prices are those of the solve that decides it."""
    plan = _Plan(model, foresight, discount_rate, emission_budget)
    try:
        for window in windows(plan.system.years, plan.system.years, foresight):
            formulation = plan.formulate(window)
            options.prepare(formulation)
            plan.decide(window, formulation, options.solver)
    except InfeasibleError as error:
        error.results = plan.results() if plan.solves else None
        raise
    return plan.results()


class PlanProgramme(OpenProgramme):
    """The programme of a model's whole horizon, as ``build`` returns it."""

    def __init__(self, model: xr.Dataset, discount_rate: float | None, budget: Mapping[str, float] | None) -> None:
        self._plan = _Plan(model, 0, discount_rate, budget)
        self._window = Window(self._plan.system.years, self._plan.system.years)
        super().__init__(self._plan.formulate(self._window))

    def solve(self, solver: str | None = None, solver_options: Mapping[str, object] | None = None) -> xr.Dataset:
        """Solve ``lp`` as it now stands, and return results like those of ``plan``. It may be changed and solved again.

        The results have each variable that was added under its name, and each constraint's dual as ``<name>_dual``.
        """
        plan = self._plan.restarted()
        plan.decide(self._window, self._formulation, checked_solver(solver, solver_options))
        optimum = plan.solves[0][1]
        store_solution(optimum.matrix, optimum.solution)
        return plan.results()


class _Plan:
    """What has been decided so far."""

    def __init__(
        self, model: xr.Dataset, foresight: float, discount_rate: float | None, budget: Mapping[str, float] | None
    ) -> None:
        self.system, self.foresight = System(model), foresight
        self.horizon = horizon_of(self.system, discount_rate, budget)
        logger.info("One planner replaces the agents: their objectives, portions and search spaces do not apply.")
        self.stock = Stock(self.system, Candidates.of_planner(self.system))
        self.gap, self.budget_left = first_year_gap(self.stock), self.horizon.budget
        #: The steps that each solve decided
        self.solves: list[tuple[range, Optimum]] = []

    def restarted(self) -> "_Plan":
        """Return a copy of a plan with nothing decided, which can be decided without changing this one."""
        other = copy.copy(self)
        other.solves = []
        return other

    def formulate(self, window: Window) -> Formulation:
        """State the programme of the years that a window sees and that are still open."""
        steps = range(self.system.years.index(window.decided[0]), len(window.seen))
        objective = Objective(self.horizon.weight, self.horizon.length, self.budget_left)
        with timed("building"):
            return Formulation(Layout(self.stock, steps, self.gap), objective)

    def decide(self, window: Window, formulation: Formulation, solver: SolverChoice) -> None:
        """Solve a window, and keep the years that it decides."""
        logger.info("Planning %d to %d", window.decided[0], window.seen[-1])
        with timed("solving"):
            optimum = solve(formulation, solver, window.subject(self.system.years))
        steps = formulation.layout.steps[: len(window.decided)]
        self.solves.append((steps, optimum))
        for step in steps:
            self.stock = optimum.decided(self.stock, step)
        if self.budget_left:
            emitted = optimum.value(formulation.emitted).reshape(-1, len(self.budget_left))[: len(steps)]
            spent = self.horizon.length[steps] @ emitted
            self.budget_left = {
                key: left - used for (key, left), used in zip(self.budget_left.items(), spent, strict=True)
            }

    def results(self) -> xr.Dataset:
        """Label the years that are decided."""
        system, outcomes, warnings = self.system, [], list(self.stock.opening_warnings())
        with timed("reporting"):
            for steps, optimum in self.solves:
                for step in steps:
                    year = SolvedYear(optimum, step, self.stock, hindsight=True)
                    warnings += year.warnings()
                    for warning in warnings:
                        logger.warning("%s", warning)
                    outcomes.append(replace(year.to_outcome(), warnings=tuple(warnings)))
                    warnings = []
            results = results_dataset(system.model, outcomes, mode="plan")
            results.attrs.update(foresight=self.foresight, discount_rate=self.horizon.discount_rate)
            if self.horizon.budget:
                self._add_emission_prices(results)
            if len(outcomes) == len(system.years):
                results.attrs["total_cost"] = float(total_cost(results))
        added = [
            ([system.years[step] for step in steps], user_results(optimum.matrix, optimum.solution))
            for steps, optimum in self.solves
        ]
        return with_user_results(results, added)

    def _add_emission_prices(self, results: xr.Dataset) -> None:
        horizon, budget = self.horizon, self.horizon.budget
        price = np.full((results.sizes["year"], self.system.markets.commodities), np.nan)
        for steps, optimum in self.solves:
            worth = 0.0 - optimum.dual("emission_budget", len(budget))
            price[np.ix_(steps, list(budget))] = np.outer((horizon.length / horizon.weight)[steps], worth)
        attrs = {"long_name": "levy that the emission budget amounts to", "units": "currency per unit"}
        results["emission_price"] = ("year", "commodity"), price, attrs
        amounts = (f"{self.system.label('commodity', each)}={most!r}" for each, most in budget.items())
        results.attrs["emission_budget"] = " ".join(amounts)
