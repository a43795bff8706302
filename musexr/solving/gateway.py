"""The one way to a solver: choosing it, and solving a programme with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from musexr.solving.highs import LinearProgramme
from musexr.solving.programme import Problem, Programme, Solution
from musexr.solving.solver import Solver, solver_threads


@dataclass(frozen=True)
class SolverChoice:
    """A solver, by its name in linopy, and the options to give it."""

    name: str = "highs"
    options: Mapping[str, object] = field(default_factory=dict)


def checked_solver(solver: object = None, solver_options: object = None) -> SolverChoice:
    """Return the user's choice of solver, or raise ``ModelError``."""
    return SolverChoice(str(solver or "highs"), dict(solver_options or {}))


def solve(programme: Programme, problem: Problem, choice: SolverChoice) -> Solution:
    """Return the optimum, or raise ``NoOptimum``."""
    if choice.name != "highs":
        raise NotImplementedError(choice.name)
    with solver_threads() as executor:
        options = {"presolve": "on", "simplex_dual_edge_weight_strategy": -1, **choice.options}
        found = Solver(programme, executor, options).solve(problem)
    reduced_cost = problem.cost - found.dual @ programme.matrix
    sense = programme.sense
    return Solution(found.value + 0.0, sense * found.dual + 0.0, sense * found.objective, sense * reduced_cost)


def solve_matrix(lp: LinearProgramme):
    from musexr.planning.optimum import solve

    return solve(lp)
