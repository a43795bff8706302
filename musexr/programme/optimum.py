"""Solving a formulation, and reading its values and duals."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from linopy import LinearExpression

from musexr import errors
from musexr.outcome import Floats, Ints
from musexr.programme import ties
from musexr.programme.algebra import columns_of, evaluate
from musexr.programme.constraints.markets import balance_rows
from musexr.programme.expressions import Extra, OpenProgramme
from musexr.programme.failure import ModelWording
from musexr.programme.formulation import Formulation
from musexr.programme.stock import Stock
from musexr.solving import gateway
from musexr.solving.diagnosis import explain_failure
from musexr.solving.extension import call_extra, write_lp
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Programme, ProgrammeData, Solution
from musexr.system.audit import ROUND_OFF


@dataclass(frozen=True)
class SolveOptions:
    """What a user may ask of every solve."""

    extra: Extra | None = None
    solver: gateway.SolverChoice = gateway.SolverChoice()
    #: Where to write the programme. One of several solves has its first year added to the name.
    lp_file: Path | None = None

    def given(self) -> list[str]:
        """Name the options that are not at their defaults."""
        is_given = self.extra is not None, self.solver.name != gateway.HIGHS, self.solver.options, self.lp_file
        return [
            name
            for name, flag in zip(("extra", "solver", "solver_options", "--write-lp"), is_given, strict=True)
            if flag
        ]

    def prepare(self, formulation: Formulation) -> None:
        """Let the user add to a programme, and write it if that was asked for."""
        programme = OpenProgramme(formulation)
        if self.extra is not None:
            call_extra(self.extra, programme)
        if self.lp_file is not None:
            is_whole = programme.years == formulation.system.years
            write_lp(programme.lp, self.lp_file, None if is_whole else programme.years[0])


def checked_options(
    extra: Extra | None, solver: object, solver_options: object, lp_file: Path | None = None
) -> SolveOptions:
    """Return a user's options, or raise ``ModelError``."""
    if extra is not None and not callable(extra):
        hint = "Give a function that takes the programme and adds to its lp."
        raise errors.ModelError([errors.Problem("extra", f"it is a {type(extra).__name__}.", hint=hint)], "the options")
    return SolveOptions(extra, gateway.checked_solver(solver, solver_options), lp_file)


class ProgrammeMatrix(Programme):
    """A formulation as the solver takes it, with the rows of its balances by balance and slice."""

    def __init__(self, formulation: Formulation) -> None:
        super().__init__(formulation.lp)
        self.formulation, system = formulation, formulation.system
        market = formulation.layout.balances.market
        self.balance_rows: Ints = balance_rows(
            self, system.time, system.markets.level[market], system.markets.exact[market]
        )
        self.wording = ModelWording(formulation, self.balance_rows)

    def rows_of(self, name: str, shape: tuple[int, ...]) -> Ints:
        """Return the rows of a constraint: -1 where it is masked, and everywhere if it was not stated."""
        if name not in self.lp.constraints:
            return np.full(shape, -1)
        return self.rows(name, *map(str, self.lp.constraints[name].coord_dims))

    def problem(self) -> ProgrammeData:
        problem, formulation = super().problem(), self.formulation
        problem.capacity = np.append(columns_of(formulation.capacity), columns_of(formulation.unit_capacity))
        ties.prefer_solutions(formulation, problem)
        formulation.add_preferences(problem)
        problem.weigh_duals = partial(ties.dual_weights, formulation, self, self.balance_rows)
        return problem


@dataclass
class Optimum:
    """A solved formulation. Duals are in the objective's units, so those of a year have its weight in them."""

    matrix: ProgrammeMatrix
    problem: ProgrammeData
    solution: Solution

    @property
    def formulation(self) -> Formulation:
        return self.matrix.formulation

    def value(self, expression: LinearExpression) -> Floats:
        """Return the value of one of the formulation's variables or expressions."""
        return evaluate(expression, self.solution.value)

    def dual_at(self, rows: Ints) -> Floats:
        """Return the duals of some rows, and 0 at -1."""
        return np.append(self.solution.dual, 0.0)[rows]

    def dual(self, name: str, *shape: int) -> Floats:
        """Return the duals of a constraint, and 0 where it was not stated."""
        return self.dual_at(self.matrix.rows_of(name, shape))

    def decided(self, stock: Stock, step: int) -> Stock:
        """Return a stock with one more year decided as in this solution. Capacity that is only round-off is 0."""
        layout = self.formulation.layout
        now = layout.assets.step == step
        capacity, asset = self.value(self.formulation.capacity)[now], layout.assets.asset[now]
        output = capacity * layout.system.technologies.capacity_to_activity[layout.assets.technology[now]]
        is_noise = (output < 1e-13 * output.max(initial=0)) & (output > 0) & ~layout.assets.is_fixed[now]
        return stock.decided(step, asset, np.where(is_noise, 0, capacity))


def solve(formulation: Formulation, solver: gateway.SolverChoice, subject: str | None) -> Optimum:
    """Return the optimum, with its ties settled.

    If there is none, raise an ``InfeasibleError`` that explains why and starts with ``subject``. With no subject,
    raise ``NoOptimum`` instead, which is quicker.
    """
    matrix = ProgrammeMatrix(formulation)
    problem = matrix.problem()
    if solver.name == gateway.HIGHS:
        solver = replace(solver, options={**formulation.system.settings.dispatch_options, **solver.options})
    try:
        try:
            solution = gateway.solve(matrix, problem, solver)
        except NoOptimum as failure:
            layout = formulation.layout
            if failure.unbounded or failure.gave_up or layout.stock.invests[layout.steps].all():
                raise
            solution = gateway.solve(matrix, _forgiving_round_off(matrix, problem), solver)
    except NoOptimum as failure:
        if subject is None:
            raise
        raise explain_failure(matrix, problem, failure, subject) from None
    return Optimum(matrix, problem, solution)


def _forgiving_round_off(matrix: ProgrammeMatrix, problem: ProgrammeData) -> ProgrammeData:
    """Ease the demands and volume limits of the years without investment, whose assets may fit them to seven digits."""
    formulation = matrix.formulation
    is_given = ~formulation.layout.stock.invests
    limits = [matrix.rows_of(name, formulation.limit.shape) for name in ("volume_upper", "volume_lower")]
    balances = matrix.balance_rows[is_given[formulation.layout.balances.step]].ravel()
    rows = np.unique(np.concatenate([balances, *(each[is_given[formulation.limit_step]] for each in limits)]))
    rows, lower, upper = rows[rows >= 0], problem.row_lower.copy(), problem.row_upper.copy()
    lower[rows] -= ROUND_OFF * np.abs(lower[rows])
    upper[rows] += ROUND_OFF * np.abs(upper[rows])
    return replace(problem, row_lower=lower, row_upper=upper)
