"""A primal-dual interior-point method: Mehrotra's predictor and corrector, with Gondzio's centrality correctors.

Arrays by *node* have the columns and then the rows, and a row's value is ``matrix @ x``. Arrays by *bound* have one
entry for each node's first finite bound, and then one for the upper bound of each node that has two.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from musexr.outcome import Floats
from musexr.solving.factorisation import Factorisation
from musexr.solving.highs import LinearProgramme

_MOST_ITERATIONS = 250
_CORRECTORS = 2
# Added to the diagonal, so that dependent rows and free columns leave the system solvable
_REGULARISATION = 1e-10


class Iterate(NamedTuple):
    """A point on the way to the optimum, in the programme's units."""

    value: Floats
    dual: Floats
    #: By node: -1 if it is heading for its lower bound, 1 for its upper, and 0 if it stays between them
    side: Floats
    #: The duality gap, relative to the objective
    gap: float


class _Direction(NamedTuple):
    distance: Floats
    marginal: Floats
    dual: Floats
    #: The longest steps, up to 1, that keep the distances and the marginal costs positive
    primal_step: float
    dual_step: float


class InteriorPoint:
    """Follows the central path of a programme that has been equilibrated.

    Its variables are, by bound, the ``distance`` from it and its ``marginal`` cost, and by row the ``dual``. The entry
    of a free column or an equality has no marginal cost, and its distance is measured from 0 or from the row's value.
    """

    _dual_residual: Floats

    def __init__(self, lp: LinearProgramme, system: Factorisation) -> None:
        self._system, self._matrix, self._transposed = system, lp.matrix, lp.matrix.T
        self._columns, self._nodes = len(lp.cost), sum(lp.matrix.shape)
        lower, upper = lp.node_bounds()
        self._sign = np.where(np.isinf(lower) & np.isfinite(upper), -1.0, 1.0)
        origin = np.nan_to_num(np.where(self._sign > 0, lower, upper), neginf=0)
        self._quantity, self._money = _typical(origin), _typical(lp.cost)
        self._origin, self._cost = origin / self._quantity, lp.cost / self._money
        self._is_inequality = lp.row_lower < lp.row_upper
        self._boxed = np.flatnonzero(np.isfinite(upper - lower) & (lower < upper))
        self._width = (upper - lower)[self._boxed] / self._quantity
        is_bound = (np.isfinite(lower) | np.isfinite(upper)) & (lower < upper)
        self._unbounded = np.flatnonzero(~is_bound)
        self._bounds = max(is_bound.sum() + len(self._boxed), 1)

    def iterates(self) -> Iterator[Iterate]:
        """Give each iterate in turn. They end early if they diverge, as they do where there is no optimum."""
        self._start()
        least_gap = np.inf
        for _ in range(_MOST_ITERATIONS):
            value = self._update_residuals()
            gap = float(self._distance @ self._marginal)
            if not 0 < gap < 1e6 * least_gap:
                return
            least_gap = min(gap, least_gap)
            relative_gap = gap / (1 + float(np.abs(self._cost) @ np.abs(value[: self._columns])))
            yield Iterate(value[: self._columns] * self._quantity, self._dual * self._money, self._side(), relative_gap)
            direction = self._corrected_direction(gap / self._bounds)
            caution = min(max(0.9, 1 - relative_gap), 0.9995)
            self._distance += caution * direction.primal_step * direction.distance
            self._marginal += caution * direction.dual_step * direction.marginal
            self._dual += caution * direction.dual_step * direction.dual

    def _start(self) -> None:
        """Take the least-squares solutions of the primal and dual equations, and move them inside their bounds."""
        count = self._nodes + len(self._boxed)
        self._distance, self._marginal, self._dual = np.zeros(count), np.zeros(count), np.zeros(self._matrix.shape[0])
        self._update_residuals()
        self._factorise(np.ones(count))
        dual_residual, self._dual_residual = self._dual_residual, np.zeros(self._nodes)
        distance = self._newton(np.zeros(count))[0]
        self._dual_residual, self._primal_residual[:], self._width_residual[:] = dual_residual, 0, 0
        _, marginal, self._dual = self._newton(np.zeros(count))
        free = distance[self._unbounded]
        distance, marginal = (each + max(-1.5 * each.min(), 1e-3) for each in (distance, marginal))
        half = distance @ marginal / 2
        self._distance, self._marginal = distance + half / marginal.sum(), marginal + half / distance.sum()
        self._distance[self._unbounded], self._marginal[self._unbounded] = free, 0

    def _update_residuals(self) -> Floats:
        """Measure how far the equations are from holding. Return the value of each node."""
        columns, nodes, distance = self._columns, self._nodes, self._distance
        value = self._origin + self._sign * distance[:nodes]
        self._primal_residual = value[columns:] - self._matrix @ value[:columns]
        self._width_residual = self._width - distance[self._boxed] - distance[nodes:]
        reduced_cost = np.concatenate([self._cost - self._transposed @ self._dual, self._dual])
        self._dual_residual = self._sign * reduced_cost - self._marginal[:nodes]
        self._dual_residual[self._boxed] += self._marginal[nodes:]
        return value

    def _side(self) -> Floats:
        is_reached = self._distance < self._marginal
        is_reached[self._unbounded] = False
        side = -self._sign * is_reached[: self._nodes]
        side[self._boxed[is_reached[self._nodes :] & (self._distance[self._nodes :] < self._distance[self._boxed])]] = 1
        return side

    def _factorise(self, weight: Floats) -> None:
        """Factorise Newton's equations, for the ``weight`` of each bound: its marginal cost over its distance."""
        diagonal = weight[: self._nodes] + _REGULARISATION
        diagonal[self._boxed] += weight[self._nodes :]
        self._weight, self._row_give = weight, self._is_inequality / diagonal[self._columns :]
        diagonal[self._columns :] = self._row_give + _REGULARISATION
        self._system.factorise(diagonal)

    def _newton(self, pull: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the changes that remove the residuals, and in which ``marginal = pull - weight * distance``."""
        columns, nodes, boxed = self._columns, self._nodes, self._boxed
        right = self._dual_residual - pull[:nodes]
        right[boxed] += pull[nodes:] - self._weight[nodes:] * self._width_residual
        right *= self._sign
        by_row = self._row_give * right[columns:]
        np.subtract(self._primal_residual, by_row, out=right[columns:])
        solved = self._system.solve(right)
        dual, distance = solved[columns:], np.empty(len(pull))
        distance[:columns], distance[columns:nodes] = solved[:columns], -by_row - self._row_give * dual
        distance[:nodes] *= self._sign
        distance[nodes:] = self._width_residual - distance[boxed]
        return distance, pull - self._weight * distance, dual

    def _corrected_direction(self, mean_product: float) -> _Direction:
        """Aim at a point nearer the optimum at which each bound's distance times its marginal cost is much the same."""
        distance, marginal = self._distance, self._marginal
        per_distance, per_marginal = 1 / distance, 1 / marginal
        per_distance[self._unbounded] = per_marginal[self._unbounded] = 0
        self._factorise(marginal * per_distance)

        def following(pull: Floats) -> _Direction:
            change = self._newton(pull)
            fastest = (change[0] * per_distance).min(), (change[1] * per_marginal).min()
            return _Direction(*change, *(1 / max(-each, 1) for each in fastest))

        def products(direction: _Direction, primal_step: float, dual_step: float) -> Floats:
            return (distance + primal_step * direction.distance) * (marginal + dual_step * direction.marginal)

        best = following(-marginal)
        target = mean_product * (products(best, *best[3:]).sum() / self._bounds / mean_product) ** 3
        pull = (target - best.distance * best.marginal) * per_distance - marginal
        best = following(pull)
        for _ in range(_CORRECTORS):
            if min(best[3:]) > 0.9:
                break
            reached = products(best, *(min(1, 1.5 * step + 0.1) for step in best[3:]))
            pull = pull + np.maximum(np.clip(reached, target / 10, 10 * target) - reached, -10 * target) * per_distance
            corrected = following(pull)
            if sum(corrected[3:]) < 1.01 * sum(best[3:]):
                break
            best = corrected
        return best


def _typical(numbers: Floats) -> float:
    return float(np.median(np.abs(numbers[numbers != 0]))) if numbers.any() else 1.0
