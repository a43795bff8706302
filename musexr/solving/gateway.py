"""The one way to a solver: choosing it, and solving a programme with it."""

import difflib
import numbers
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import highspy
import linopy
import numpy as np
import scipy.sparse

from musexr import errors
from musexr.outcome import Bools, Floats
from musexr.solving.first_solve import ColdBlock
from musexr.solving.highs import COLD, TOLERANCE, LinearProgramme, NoOptimum, optimise
from musexr.solving.merging import Merging
from musexr.solving.other_solvers import solve_with
from musexr.solving.programme import Programme, ProgrammeData, Solution
from musexr.solving.ranges import INFINITE, check_coefficients, check_numbers
from musexr.solving.scaling import full_scaling
from musexr.solving.solver import Part, solve_in_blocks, solver_threads, without_fixed
from musexr.solving.watch import Watch

HIGHS = "highs"
# A binary that is almost 0 must not let much through a large coefficient.
_INTEGER_OPTIONS = {**COLD, "mip_feasibility_tolerance": TOLERANCE}


@dataclass(frozen=True)
class SolverChoice:
    """A solver, by its name in linopy, and the options to give it."""

    name: str = HIGHS
    options: Mapping[str, object] = field(default_factory=dict)


def checked_solver(solver: object = None, solver_options: object = None) -> SolverChoice:
    """Return the user's choice of solver, or raise ``ModelError``. Only HiGHS's options can be checked beforehand."""
    name, options = HIGHS if solver is None else str(solver).lower(), {} if solver_options is None else solver_options
    found = []
    if name != HIGHS and name not in linopy.available_solvers:
        known = [each.value for each in linopy.solvers.SolverName]
        cause = f"{name} is not installed." if name in known else f"linopy has no solver called {solver!r}."
        hint = f"Those installed are {', '.join(linopy.available_solvers)}."
        found.append(errors.Problem("solver", cause, hint=hint))
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        cause = f"{options!r} is not a dictionary from the names of options to their values."
        raise errors.ModelError([*found, errors.Problem("solver_options", cause)], "the options")
    if name == HIGHS:
        options = {key: _highs_value(key, value, found) for key, value in options.items()}
    if found:
        raise errors.ModelError(found, "the options")
    return SolverChoice(name, dict(options))


def _highs_value(key: str, value: object, found: list[errors.Problem]) -> object:
    """Return an option's value as HiGHS reads it, or add to the problems ``found``."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.getOptionType(key)[0] != highspy.HighsStatus.kOk:
        close = difflib.get_close_matches(key, dir(highspy.HighsOptions), 1)
        hint = f"Did you mean {close[0]!r}?" if close else None
        found.append(errors.Problem("solver_options", f"HiGHS has no option {key!r}.", hint=hint))
        return value
    # As text, HiGHS reads a number of either kind, but reads text that is no number as 0.
    text, default = str(value), highs.getOptionValue(key)[1]
    if isinstance(default, numbers.Real) and not isinstance(default, bool):
        try:
            number = float(text)
            text = "" if np.isnan(number) else str(int(number)) if number.is_integer() else text
        except ValueError:
            text = ""
    if not text or highs.setOptionValue(key, text) != highspy.HighsStatus.kOk:
        found.append(errors.Problem("solver_options", f"HiGHS does not accept {key} = {value!r}."))
    return highs.getOptionValue(key)[1]


def solve(programme: Programme, problem: ProgrammeData, choice: SolverChoice) -> Solution:
    """Return the preferred optimum, or raise ``NoOptimum``. The duals are those with any integers fixed.

    If another solver finds the optimum, HiGHS starts from there, to restore the digits that a solution file loses
    and to settle the ties.
    """
    check_coefficients(programme)
    check_numbers(programme, problem)
    found, basic = _solve(programme.matrix, problem, programme.integer, choice)
    reduced_cost = np.where(basic, 0.0, problem.cost - found.dual @ programme.matrix)
    # Adding 0 turns -0.0 into 0.0.
    dual, reduced_cost = programme.sense * found.dual + 0.0, programme.sense * reduced_cost + 0.0
    return Solution(found.value + 0.0, dual, programme.sense * found.objective, reduced_cost)


def solve_matrix(lp: LinearProgramme) -> Solution:
    """Return an optimum of a programme that has no labels, by HiGHS, or raise ``NoOptimum``."""
    problem = ProgrammeData(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    return _solve(lp.matrix, problem, np.zeros(len(lp.cost), dtype=bool), SolverChoice())[0]


def _solve(
    matrix: scipy.sparse.csc_array, problem: ProgrammeData, integer: Bools, choice: SolverChoice
) -> tuple[Solution, Bools]:
    """Return the optimum, and the columns that are known to have no reduced cost."""
    if (problem.lower > problem.upper).any():
        raise NoOptimum
    merging = Merging(matrix, _with_infinities(problem))
    matrix, problem, start = merging.matrix, merging.problem, None
    basic = np.zeros(matrix.shape[1], dtype=bool)
    watch = Watch(choice.options if choice.name == HIGHS else {})

    def solved(part: Part) -> ColdBlock:
        near = start and (start[0][part.columns], start[1][part.rows])
        return ColdBlock(part, near, watch)

    with solver_threads() as executor:
        if integer.any():
            whole = np.rint(_solve_whole(matrix, problem, integer, choice, executor, watch)[0])
            if (integer & ((whole < problem.lower) | (whole > problem.upper))).any():
                raise NoOptimum
            lower, upper = (np.where(integer, whole, bound) for bound in (problem.lower, problem.upper))
            problem = replace(problem, lower=lower, upper=upper)
        if choice.name != HIGHS:
            start = _solve_whole(matrix, problem, np.zeros_like(integer), choice, executor, watch)
        found, blocks = solve_in_blocks(matrix, problem, solved, executor, watch)
    if problem.weigh_duals is None:
        for part, block in blocks:
            basic[part.columns] = block.basic[: len(part.columns)]
    return Solution(merging.shared(found.value), merging.duals(found.dual), found.objective), basic


def _with_infinities(problem: ProgrammeData) -> ProgrammeData:
    """Make infinite the limits that solvers take to be so, before they are scaled."""
    lower, upper, row_lower, row_upper = (
        np.where(np.abs(bound) < INFINITE, bound, np.copysign(np.inf, bound))
        for bound in (problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    )
    return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _solve_whole(
    matrix: scipy.sparse.csc_array,
    problem: ProgrammeData,
    integer: Bools,
    choice: SolverChoice,
    executor: Executor,
    watch: Watch,
) -> tuple[Floats, Floats]:
    """Return the values and duals from one call of the chosen solver."""
    value, free, column, row = without_fixed(matrix, problem)
    dual, integer = np.zeros(matrix.shape[0]), integer[column]
    if not len(column):
        return value, dual
    cost, lower, upper = (array[column] for array in (free.cost, free.lower, free.upper))
    lp = LinearProgramme(free.matrix[row], cost, lower, upper, free.row_lower[row], free.row_upper[row])
    scaling = full_scaling(lp).leaving(integer)
    lp = scaling.apply(lp)
    if choice.name == HIGHS or not len(row):  # Some solvers cannot read a file with no rows.
        watch.stage = "searching for the best whole numbers"
        [vertex] = watch.map(executor, lambda each: optimise(each, watch, None, integer, _INTEGER_OPTIONS), [lp])
        found = vertex.value, vertex.dual
    else:
        found = solve_with(choice.name, choice.options, lp, integer)
    value[column], dual[row] = found[0] * scaling.unit, found[1] * scaling.row / scaling.money
    return value, dual
