"""From a point near the optimum to an exact optimum, with no basis and no crossover.

An interior-point method ends in the middle of the *optimal face*, the set of all optima. There every column and row
is either between its bounds with no marginal cost, or at a bound with one. Once it is clear which, a projection makes
that exact (Mehrotra and Ye, Mathematical Programming 62, 1993), and the result is checked as a proof of optimality.
"""

import logging
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from musexr.outcome import Bools, Floats
from musexr.solving.cores import one_blas_thread
from musexr.solving.factorisation import Factorisation, TooDense
from musexr.solving.highs import TOLERANCE, LinearProgramme, NoOptimum
from musexr.solving.interior_point import InteriorPoint, Iterate
from musexr.solving.watch import Watch

logger = logging.getLogger(__name__)

# A projection is tried at each iterate whose duality gap is below this, but only so many times.
_NEAR, _TRIES = 1e-9, 8
# Diagonals that make a node's equation hold, and that take the node out of the system
_TINY, _HUGE = 1e-10, 1e30
_REFINEMENTS = 6
# A limit is far if it allows each of its terms this many times the largest demand, or other bound that forces a value.
_FAR = 1e3
# The error allowed in a sum, as a part of the sizes of its terms
_ROUND_OFF = 1e-12


@dataclass
class Face:
    """An optimum in the middle of the optimal face, and duals in the middle of all that are valid."""

    value: Floats
    dual: Floats
    #: By column and then row: -1 at the lower bound, 1 at the upper, and 0 between them. An equality is at its lower.
    side: Floats
    #: The columns whose values, and the rows whose duals, are not the same at every optimum
    value_varies: Bools
    dual_varies: Bools


def optimal_face(lp: LinearProgramme, watch: Watch) -> Face | None:
    """Return the optimal face of a scaled programme, or None if it was not found and HiGHS must decide."""
    relaxed = _without_far_bounds(lp)
    is_same = np.array_equal(relaxed.node_bounds(), lp.node_bounds())
    with suppress(TooDense), one_blas_thread, np.errstate(all="ignore"):
        for followed in [lp] if is_same else [relaxed, lp]:
            with suppress(LinAlgError):
                if face := _face_at_the_end(followed, lp, watch):
                    return face
    logger.debug("The interior-point method leaves %d rows to HiGHS", len(lp.row_lower))
    return None


def _face_at_the_end(followed: LinearProgramme, lp: LinearProgramme, watch: Watch) -> Face | None:
    """Follow the central path of one programme, and return its end if that is optimal in ``lp``."""
    is_free = np.isinf(followed.lower) & np.isinf(followed.upper)
    system, tries = Factorisation(lp.matrix, np.append(is_free, lp.row_lower == lp.row_upper)), 0
    for count, point in enumerate(InteriorPoint(followed, system).iterates()):
        if not watch.seconds_left:
            raise NoOptimum("Time limit reached")
        if point.gap > _NEAR:
            continue
        if face := _projected(lp, system, point):
            logger.debug("The interior-point method took %d iterations for %d rows", count, len(lp.row_lower))
            return face
        if (tries := tries + 1) == _TRIES:
            break
    return None


def _without_far_bounds(lp: LinearProgramme) -> LinearProgramme:
    """Leave out limits such as 1e9 that stand for none, and would stall the method. The proof still checks them."""
    lower, upper = lp.node_bounds()
    terms = np.append(np.ones(len(lp.cost)), np.maximum(abs(lp.matrix).sum(axis=1), 1))
    far = _FAR * terms * (np.maximum(lower, -upper).max(initial=0) or np.inf)
    lower, upper, columns = np.where(lower < -far, -np.inf, lower), np.where(upper > far, np.inf, upper), len(lp.cost)
    return LinearProgramme(lp.matrix, lp.cost, lower[:columns], upper[:columns], lower[columns:], upper[columns:])


def _projected(lp: LinearProgramme, system: Factorisation, point: Iterate) -> Face | None:
    """Return the face on which each node is at the side that it is heading for, if that face is optimal."""
    matrix, size, columns = lp.matrix, abs(lp.matrix), len(lp.cost)
    lower, upper = lp.node_bounds()
    side = np.where(lower == upper, -1, point.side)
    between, tight, bound = side[:columns] == 0, side[columns:] != 0, np.where(side > 0, upper, lower)
    random = np.random.default_rng(0)

    def values_with(start: Floats, level: Floats) -> Floats:
        """Move the columns that are between their bounds as little as brings the tight rows to a level."""
        for _ in range(_REFINEMENTS):
            residual = np.where(tight, level - matrix @ start, 0)
            if (np.abs(residual) <= 1e-15 * (1 + size @ np.abs(start))).all():
                break
            start = start + between * system.solve(np.append(np.zeros(columns), residual))[:columns]
        return start

    def duals_with(start: Floats, cost: Floats) -> Floats:
        """Move the duals of the tight rows as little as makes the columns between their bounds earn their cost."""
        for _ in range(_REFINEMENTS):
            residual = np.where(between, cost - start @ matrix, 0)
            if (np.abs(residual) <= 1e-15 * (1 + np.abs(start) @ size)).all():
                break
            start = start + tight * system.solve(np.append(residual, np.zeros(len(start))))[columns:]
        return start

    system.factorise(np.append(np.where(between, 1, _HUGE), np.where(tight, _TINY, _HUGE)))
    value = values_with(np.where(between, point.value, bound[:columns]), bound[columns:])
    position, gross = np.append(value, matrix @ value), np.append(np.abs(value), size @ np.abs(value))
    error = np.where(side == 0, np.maximum(lower - position, position - upper), np.abs(position - bound))
    if not (error <= TOLERANCE + _ROUND_OFF * gross).all():
        return None
    # What is left of a random move, once it is made to stay on the face, shows all that can move.
    value_varies = np.abs(values_with(between * random.normal(size=columns), np.zeros(len(tight)))) > 1e-11

    system.factorise(np.append(np.where(between, _TINY, _HUGE), np.where(tight, 1, _HUGE)))
    dual = duals_with(tight * point.dual, lp.cost)
    marginal, gross = np.append(lp.cost - dual @ matrix, dual), np.append(np.abs(dual) @ size, np.abs(dual))
    error = np.where(side == 0, np.abs(marginal), side * marginal * (lower < upper))
    if not (error <= TOLERANCE + _ROUND_OFF * gross).all():
        return None
    dual_varies = np.abs(duals_with(tight * random.normal(size=len(tight)), np.zeros(columns))) > 1e-11
    return Face(value, dual, side, value_varies, dual_varies)
