"""Solving one independent part of a problem, and settling its ties."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from musexr.outcome import Bools, Floats, Ints
from musexr.solving.highs import TOLERANCE, LinearProgramme, NoOptimum, Vertex, optimise
from musexr.solving.programme import Preference

# The sizes to which the largest quantity and the typical cost are scaled, so that tolerances are relative to them
_LARGEST_QUANTITY = 2.0**14
_TYPICAL_COST = 2.0**7
# A part whose quantities are below this share of the block's largest gets a scale of its own.
_FAR_SMALLER = 2.0**-20
_TIE = 10 * TOLERANCE


class Block:
    """A linear programme that shares no row with the rest of its problem.

    ``part`` numbers its columns and then its rows by the independent part of the block that each belongs to.
    """

    def __init__(
        self, lp: LinearProgramme, part: Ints, integer: Bools, preference: Preference, options: Mapping[str, object]
    ) -> None:
        self._lp, self._part, self._integer, self._preference, self._options = lp, part, integer, preference, options

    def solve(self, basic: Bools | None) -> Vertex:
        """Return the optimum that the preferences single out, starting from a basis if one is given."""
        lp, integer = self._lp, self._integer
        if integer.any():
            whole = np.rint(optimise(lp, self._options, integer=integer).value)
            lp = replace(lp, lower=np.where(integer, whole, lp.lower), upper=np.where(integer, whole, lp.upper))
        quantity, by_row = np.split(_quantity_scale(lp, self._part), [len(lp.cost)])
        self._money = _money_scale(lp.cost)
        bounds = (lp.lower * quantity, lp.upper * quantity, lp.row_lower * by_row, lp.row_upper * by_row)
        self._scaled = LinearProgramme(lp.matrix, lp.cost * self._money, *bounds)
        self._vertex = optimise(self._scaled, self._options, basic)
        value = _preferred_optimum(self._scaled, self._vertex, self._preference, self._options) / quantity
        return Vertex(np.clip(value, lp.lower, lp.upper), self._vertex.dual / self._money, self._vertex.basic)

    def duals(self, weight: Floats) -> Floats:
        """Return the valid duals of the solved block that have the least weighted sum."""
        return _preferred_duals(self._scaled, self._vertex, weight, self._options) / self._money


def _quantity_scale(lp: LinearProgramme, part: Ints) -> Floats:
    """Return a power of two, which scales without rounding, for each column and row.

    The quantities that must be reached set the scale, but not those that are round-off beside what their part allows.
    """
    needed = np.concatenate([lp.lower, np.maximum(lp.row_lower, -lp.row_upper)])
    allowed = np.abs(np.concatenate([lp.upper, lp.row_upper]))
    allowed[np.isinf(allowed)] = 0
    largest = max(needed.max(), 0) or allowed.max() or 1.0
    own, own_allowed = np.zeros((2, part.max() + 1))
    np.maximum.at(own, part, needed)
    np.maximum.at(own_allowed, part, allowed)
    apart = (own < _FAR_SMALLER * largest) & (own > 1e-9 * own_allowed)
    return (_LARGEST_QUANTITY / 2.0 ** np.ceil(np.log2(np.where(apart, own, largest))))[part]


def _money_scale(cost: Floats) -> float:
    costs = np.abs(cost[cost != 0])
    typical = max(np.median(costs[:: 1 + len(costs) // 500]), 1e-9 * costs.max()) if len(costs) else 1.0
    return _TYPICAL_COST / 2.0 ** np.ceil(np.log2(typical))


def _preferred_optimum(
    lp: LinearProgramme, vertex: Vertex, preference: Preference, options: Mapping[str, object]
) -> Floats:
    """Minimise the preference over the optima: those that move only what has no reduced cost."""
    columns = len(lp.cost)
    noise = _TIE + 1e-13 * np.abs(lp.cost)
    free = (np.abs(lp.cost - vertex.dual @ lp.matrix) <= noise) | vertex.basic[:columns]
    free &= lp.lower < lp.upper
    slack = (np.abs(vertex.dual) <= _TIE) & (lp.row_lower < lp.row_upper)
    if not len(preference.column) or not (np.concatenate([free, slack]) & ~vertex.basic).any():
        return vertex.value

    chosen = free[preference.column]
    unweighted = free.copy()
    unweighted[preference.column] = False
    column = np.concatenate([preference.column[chosen], np.flatnonzero(unweighted)])
    weight = np.concatenate([preference.weight[chosen], np.zeros(unweighted.sum())])
    share = np.concatenate([preference.share[chosen], np.ones(unweighted.sum())])
    # The problem is stated as a move from the optimum found, so that no round-off can make it infeasible.
    level = lp.matrix @ vertex.value
    moves = LinearProgramme(
        lp.matrix[:, column],
        weight,
        np.minimum(lp.lower - vertex.value, 0)[column] * share,
        np.maximum(lp.upper - vertex.value, 0)[column] * share,
        np.where(slack, np.minimum(lp.row_lower - level, 0), 0),
        np.where(slack, np.maximum(lp.row_upper - level, 0), 0),
    )
    first_piece = np.zeros(len(column), dtype=bool)
    first_piece[np.unique(column, return_index=True)[1]] = True
    basic = np.concatenate([vertex.basic[column] & first_piece, vertex.basic[columns:]])
    try:
        value = vertex.value + np.bincount(column, optimise(moves, options, basic).value, columns)
    except NoOptimum:
        return vertex.value
    for bound in (lp.upper, lp.lower):
        value = np.where(np.abs(value - bound) <= TOLERANCE / 100, bound, value)
    return value


def _preferred_duals(lp: LinearProgramme, vertex: Vertex, weight: Floats, options: Mapping[str, object]) -> Floats:
    """Minimise the weighted sum over the valid duals.

    Those are the duals of the cheapest response to lowering each tight row's bound by its weight, in which a column
    or row at a bound may only move inwards.
    """
    at_lower, at_upper = _at_bounds(lp, vertex)
    if not (vertex.basic & (at_lower | at_upper)).any():
        return vertex.dual
    columns = len(lp.cost)
    # A dual may have no highest value. Then the lowest of all are taken.
    for shift in (-weight, -np.abs(weight) * np.where(np.isfinite(lp.row_lower), 1, -1)):
        origin = np.concatenate([np.zeros(columns), shift])
        least, most = np.where(at_lower, origin, -np.inf), np.where(at_upper, origin, np.inf)
        response = LinearProgramme(lp.matrix, lp.cost, least[:columns], most[:columns], least[columns:], most[columns:])
        with suppress(NoOptimum):
            return optimise(response, options, vertex.basic).dual
    return vertex.dual


def _at_bounds(lp: LinearProgramme, vertex: Vertex) -> tuple[Bools, Bools]:
    """Mark the columns and then the rows that stand at their lower and at their upper bounds."""
    position = np.concatenate([vertex.value, lp.matrix @ vertex.value])
    lower, upper = np.concatenate([lp.lower, lp.row_lower]), np.concatenate([lp.upper, lp.row_upper])
    # A row's round-off grows with its terms. A probe's whole range may be below the tolerance, yet it has two ends.
    gross = np.concatenate([np.abs(vertex.value), abs(lp.matrix) @ np.abs(vertex.value)])
    noise = np.where(vertex.basic, np.minimum(TOLERANCE + 1e-12 * gross, 1e-3 * (upper - lower)), np.inf)
    above, below, fixed = position - lower, upper - position, lower == upper
    at_lower = np.isfinite(lower) & (above <= np.minimum(noise, below))
    return fixed | at_lower, fixed | (~at_lower & np.isfinite(upper) & (below <= np.minimum(noise, above)))
