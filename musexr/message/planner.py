"""Planning a scenario, in one solve or with limited foresight."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import linopy
import polars as pl
import xarray as xr

from musexr.errors import InfeasibleError, ModelError
from musexr.message.data import ScenarioData
from musexr.message.defaults import with_defaults
from musexr.message.equations import build
from musexr.message.failure import ScenarioWording
from musexr.message.formulation import ScenarioFormulation
from musexr.message.releases import other_rules
from musexr.message.results import RESERVED_NAMES, ResultsCollector
from musexr.message.schema import Tables
from musexr.message.solution import ScenarioSolution
from musexr.message.validity import check_release
from musexr.planning.foresight import Window, windows
from musexr.planning.stopwatch import timed
from musexr.solving import extension, gateway
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.diagnosis import explain_failure
from musexr.solving.extension import call_extra
from musexr.solving.gateway import SolverChoice
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Programme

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


class ScenarioProgramme:
    """The linear programme of a MESSAGEix scenario, to inspect, extend and solve.

    ``lp`` is a whole ``linopy.Model``, whose variables and constraints have their MESSAGEix names. ``years`` lists
    the model periods in it.

    >>> problem = musexr.build(musexr.read_message("examples/islands/scenario.xlsx"))
    >>> wind = problem.lp.variables["CAP"].sel(technology="wind_farm", year_act=2030).sum()
    >>> _ = problem.lp.add_constraints(wind >= 1.5, name="wind_target")
    >>> bool(problem.solve()["wind_target_dual"] > 0)
    True
    """

    def __init__(self, s: ScenarioData, formulation: ScenarioFormulation) -> None:
        self._s, self._formulation = s, formulation
        self.lp: linopy.Model = formulation.model
        self.years = list(formulation.years)
        formulation.model.hand_over(reserved=RESERVED_NAMES)

    def __repr__(self) -> str:
        return f"The MESSAGEix programme for {', '.join(map(str, self.years))}\n{self.lp!r}"

    def solve(self, solver: str | None = None, solver_options: dict[str, Any] | None = None) -> xr.Dataset:
        """Solve ``lp`` as it now stands, and return the results as ``plan`` does."""
        choice, years = gateway.checked_solver(solver, solver_options), self._s.years
        if self._formulation.years != years:
            raise RuntimeError("This is one solve of a plan with limited foresight, which plan carries out itself.")
        attempt, collector = _Attempt(self._s, self._formulation, Window(years, years)), ResultsCollector(self._s, 0)
        try:
            solution = attempt.solve(choice)
        except NoOptimum as failure:
            raise attempt.explain(failure) from None
        solution.store_in_linopy()
        collector.add(solution, years)
        return collector.dataset()


Extra = Callable[[ScenarioProgramme], object]


def build_scenario(s: ScenarioData) -> ScenarioProgramme:
    """The programme over the whole horizon."""
    return ScenarioProgramme(s, build(s, s.years, _fixed_values(s, None, s.years[0])))


def plan_scenario(
    s: ScenarioData,
    foresight: float,
    extra: Extra | None = None,
    solver: SolverChoice | None = None,
    write_lp: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """The least-cost plan. A period's prices and duals are those of the solve that decides it."""
    choice, collector = solver or SolverChoice(), ResultsCollector(s, foresight)
    for attempt in _attempts(s, foresight, extra):
        window, shape = attempt.window, attempt.programme.matrix.shape
        logger.info("Planning %d to %d: %d constraints on %d variables", window.decided[0], window.seen[-1], *shape)
        if write_lp is not None:
            extension.write_lp(attempt.programme.lp, write_lp, None if window.decided == s.years else window.decided[0])
        try:
            collector.add(attempt.solve(choice), window.decided)
        except NoOptimum as failure:
            error = attempt.explain(failure)
            if not failure.gave_up and "is infeasible" in str(error):
                hint = _release_hint(s, foresight, extra, choice, {attempt.digest()})
                error = InfeasibleError(f"{error}\n{hint}", error.shortfalls)
            error.results = collector.dataset() if collector.years else None
            raise error from None
    with timed("reporting"):
        return collector.dataset()


@dataclass
class _Attempt:
    """One solve: the programme as a matrix, with all that the user has added, and then its solution."""

    s: ScenarioData
    formulation: ScenarioFormulation
    window: Window
    solution: ScenarioSolution | None = None

    def __post_init__(self) -> None:
        self.programme = Programme(self.formulation.model)
        self.programme.wording = ScenarioWording(self.programme)
        self.problem = self.programme.problem()

    def solve(self, choice: SolverChoice) -> ScenarioSolution:
        with timed("solving"):
            optimum = gateway.solve(self.programme, self.problem, choice)
        self.solution = ScenarioSolution(self.formulation, self.programme, self.problem, optimum)
        return self.solution

    def explain(self, failure: NoOptimum) -> InfeasibleError:
        return explain_failure(self.programme, self.problem, failure, self.window.subject(self.s.years))

    def digest(self) -> bytes:
        """Equal for two programmes that have the same feasible set for certain."""
        matrix, p = self.programme.matrix, self.problem
        arrays = matrix.data, matrix.indices, matrix.indptr, p.lower, p.upper, p.row_lower, p.row_upper
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()


def _attempts(s: ScenarioData, foresight: float, extra: Extra | None) -> Iterator[_Attempt]:
    """Each window's programme in turn. The caller solves one before asking for the next, which keeps its decisions."""
    earlier = None
    for window in windows(s.years, s.in_horizon(s.period_start)["value"].to_list(), foresight):
        with timed("building"):
            formulation = build(s, window.seen, _fixed_values(s, earlier, window.decided[0]))
            if extra is not None:
                with strict_arithmetic():
                    call_extra(extra, ScenarioProgramme(s, formulation))
            attempt = _Attempt(s, formulation, window)
        yield attempt
        earlier = attempt.solution


def _fixed_values(s: ScenarioData, earlier: ScenarioSolution | None, year: int) -> Tables:
    """The values that the scenario fixes, and the decisions that an earlier solve took for periods before ``year``."""
    fixed = {variable: s[item] for variable, item in _FIXED_BY.items()}
    for name in _DECISIONS:
        if earlier and name in earlier.lp.columns:
            decided = earlier.levels(name).filter(pl.col("year") < year).drop("mrg")
            fixed[name] = with_defaults(decided, fixed[name]) if name in fixed else decided
    return fixed


def _release_hint(
    s: ScenarioData, foresight: float, extra: Extra | None, choice: SolverChoice, infeasible: set[bytes]
) -> str:
    """Plan again under the rules of each other release, the newest first, and name the first that has a plan.

    ``infeasible`` has the digests of the programmes that have failed: most rules do not bear on most scenarios.
    """
    logger.info("The plan is infeasible. Trying the rules of other releases of MESSAGEix.")
    for rules in other_rules(s.rules):
        other = ScenarioData(s.tables, rules)
        if any(check_release(other)):
            continue
        with suppress(NoOptimum, ModelError):
            for attempt in _attempts(other, foresight, extra):
                if (digest := attempt.digest()) in infeasible:
                    break
                infeasible.add(digest)
                objective = attempt.solve(choice).objective
                infeasible.remove(digest)
            else:
                return (
                    f"It solves under the rules of MESSAGEix {rules.release}, with an objective of {objective:.9g}. "
                    f"If it was made with that release or an earlier one, give --release {rules.release} (in Python, "
                    f'release="{rules.release}").'
                )
    return "The rules of no other release of MESSAGEix give a plan."
