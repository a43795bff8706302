"""A head start for a large plan. Most candidates are never built, and without them it is solved many times faster.

Nothing here bears on the answer: it only leaves the solver at, or near, an optimum of the whole problem.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from musexr.arrays import rank_within, ratio
from musexr.planning.translation.programme import PlanProgramme
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Problem
from musexr.solving.solver import Solver

logger = logging.getLogger(__name__)

_MOST_ROUNDS = 30
_FEW = 0.02  # After admitting more than this part of the candidates again, it is faster to start from cold.
_DEAR = 1e3  # the price of a shortfall, in times the highest cost
_NOISE = 1e-9


def sift(programme: PlanProgramme, problem: Problem, new_solver: Callable[[], Solver]) -> Solver:
    """Solve with no candidates, then admit for each market and year the one that would pay best, until none would.

    Demand may go short meanwhile, at a price that draws in whatever can serve it. A candidate that is admitted but
    not built is dismissed, though only once. Return the solver of the last round.
    """
    stock = programme.stock
    stint = np.flatnonzero(stock.is_built & (problem.lower < problem.upper)[programme.capacity])
    column, market = (
        programme.capacity[stint],
        programme.system.technologies.primary[stock.technology[stock.asset[stint]]],
    )
    contest = market * len(programme.years) + stock.step[stint]
    admitted, dismissed = np.zeros((2, len(stint)), dtype=bool)
    trial, solver = _with_shortfalls(programme, problem), new_solver()
    with suppress(NoOptimum):  # The whole problem will show whether there really is none.
        for _ in range(_MOST_ROUNDS):
            trial.upper[column] = np.where(admitted, np.inf, 0)
            solution = solver.solve(trial)
            cost, earned = problem.cost[column], solution.dual @ programme.matrix[:, column]
            gain = ratio(earned - cost, np.abs(earned) + np.abs(cost))
            paying = np.flatnonzero(~admitted & (gain > _NOISE))
            logger.debug(
                "With %d candidates the cost is %.9g; %d more would pay",
                admitted.sum(),
                solution.objective,
                len(paying),
            )
            if not len(paying):
                break
            paying = paying[np.argsort(-gain[paying], kind="stable")]
            best = paying[rank_within(contest[paying]) == 0]
            if len(best) > _FEW * admitted.sum():
                solver, idle = new_solver(), admitted & ~dismissed & (solution.value[column] <= 0)
                admitted[idle], dismissed[idle] = False, True
            admitted[best] = True
    return solver


def _with_shortfalls(programme: PlanProgramme, problem: Problem) -> Problem:
    trial = replace(problem, cost=problem.cost.copy(), upper=problem.upper.copy(), preferences=[], weigh_duals=None)
    for year, columns, rows in zip(programme.years, programme.year_columns, programme.year_rows, strict=True):
        unmet = columns[year.programme.unmet]
        unmet = unmet[
            year.statement.can_fall_short
            & (problem.row_lower[rows[year.programme.balance]] > 0)
            & (problem.upper[unmet] == 0)
        ]
        trial.cost[unmet], trial.upper[unmet] = _DEAR * np.abs(problem.cost).max(), np.inf
    return trial
