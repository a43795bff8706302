"""Choosing among equally cheap solutions, and among equally valid duals, by a second, lexicographic solve."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats
from musexr.solving.face import Face
from musexr.solving.highs import COLD, TOLERANCE, LinearProgramme, NoOptimum, Vertex, optimise
from musexr.solving.programme import Preference
from musexr.solving.watch import Watch

_TIE = 10 * TOLERANCE


def preferred_optimum(lp: LinearProgramme, vertex: Vertex, preference: Preference, watch: Watch) -> Floats:
    """Return the optimum with the least weighted sum, or raise ``NoOptimum``.

    Only columns with no reduced cost may move, and only rows with no dual may come loose, so the cost stays optimal.
    """
    columns = len(lp.cost)
    noise = _TIE + 1e-13 * np.abs(lp.cost)
    free = (np.abs(lp.cost - vertex.dual @ lp.matrix) <= noise) | vertex.basic[:columns]
    free &= lp.lower < lp.upper
    slack = (np.abs(vertex.dual) <= _TIE) & (lp.row_lower < lp.row_upper)
    if not len(preference.column) or not (np.concatenate([free, slack]) & ~vertex.basic).any():
        return vertex.value
    return _best_move(lp, vertex.value, free, slack, preference, watch, vertex.basic)


def preferred_on_face(lp: LinearProgramme, face: Face, preference: Preference, watch: Watch) -> Floats:
    """Return the vertex of the optimal face with the least weighted sum, or raise ``NoOptimum``."""
    if not face.value_varies.any():
        return face.value
    return _best_move(lp, face.value, face.value_varies, face.side[len(lp.cost) :] == 0, preference, watch, None)


def _best_move(
    lp: LinearProgramme,
    value: Floats,
    free: Bools,
    slack: Bools,
    preference: Preference,
    watch: Watch,
    basic: Bools | None,
) -> Floats:
    """Minimise the weighted sum by moving the ``free`` columns and the ``slack`` rows, from a basis if there is one."""
    watch.stage, columns = "choosing among equally cheap solutions", len(value)
    chosen = free[preference.column]
    unweighted = free.copy()
    unweighted[preference.column] = False
    column = np.concatenate([preference.column[chosen], np.flatnonzero(unweighted)])
    weight = np.concatenate([preference.weight[chosen], np.zeros(unweighted.sum())])
    share = np.concatenate([preference.share[chosen], np.ones(unweighted.sum())])
    # The problem is stated as a move from the optimum found, so that no round-off can make it infeasible.
    level = lp.matrix @ value
    moves = LinearProgramme(
        lp.matrix[:, column],
        weight,
        np.minimum(lp.lower - value, 0)[column] * share,
        np.maximum(lp.upper - value, 0)[column] * share,
        np.where(slack, np.minimum(lp.row_lower - level, 0), 0),
        np.where(slack, np.maximum(lp.row_upper - level, 0), 0),
    )
    if basic is None:
        move = _cold_optimum(moves, watch)
    else:
        first_piece = np.zeros(len(column), dtype=bool)
        first_piece[np.unique(column, return_index=True)[1]] = True
        move = optimise(moves, watch, np.concatenate([basic[column] & first_piece, basic[columns:]])).value
    value = value + np.bincount(column, move, columns)
    for bound in (lp.upper, lp.lower):
        value = np.where(np.abs(value - bound) <= TOLERANCE / 100, bound, value)
    return value


def preferred_duals(lp: LinearProgramme, vertex: Vertex, weight: Floats, watch: Watch) -> Floats:
    """Return the valid duals with the least weighted sum, or raise ``NoOptimum``.

    There is a choice only at a degenerate vertex. The duals wanted are those of the cheapest response to lowering
    each tight row's bound by its weight, in which a column or row at a bound may only move inwards.
    """
    at_lower, at_upper = _at_bounds(lp, vertex)
    if not (vertex.basic & (at_lower | at_upper)).any():
        return vertex.dual
    return _duals_of_response(lp.matrix, lp.cost, (at_lower, at_upper), weight, watch, vertex.basic)


def preferred_duals_on_face(lp: LinearProgramme, face: Face, weight: Floats, watch: Watch) -> Floats:
    """Do as ``preferred_duals`` does, for only those rows whose duals vary over the optimal face."""
    row, columns = np.flatnonzero(face.dual_varies), len(lp.cost)
    if not len(row):
        return face.dual
    column = np.flatnonzero(np.diff(lp.matrix[row].indptr))
    matrix, node = lp.matrix[row][:, column], np.append(column, columns + row)
    # Each reduced cost gets the sign that its side requires, so that no round-off can make the response unbounded.
    reduced_cost = face.side[:columns] * np.minimum(face.side[:columns] * (lp.cost - face.dual @ lp.matrix), 0)
    cost = reduced_cost[column] + face.dual[row] @ matrix
    side, is_equality = face.side[node], np.equal(*lp.node_bounds())[node]
    dual = face.dual.copy()
    dual[row] = _duals_of_response(matrix, cost, (side < 0, (side > 0) | is_equality), weight[row], watch, None)
    return dual


def _duals_of_response(
    matrix: scipy.sparse.csc_array,
    cost: Floats,
    at_bounds: tuple[Bools, Bools],
    weight: Floats,
    watch: Watch,
    basic: Bools | None,
) -> Floats:
    columns, first_try = len(cost), COLD if basic is None else None

    def response(shift: Floats) -> LinearProgramme:
        origin = np.concatenate([np.zeros(columns), shift])
        least, most = np.where(at_bounds[0], origin, -np.inf), np.where(at_bounds[1], origin, np.inf)
        return LinearProgramme(matrix, cost, least[:columns], most[:columns], least[columns:], most[columns:])

    with suppress(NoOptimum):
        return optimise(response(-weight), watch, basic, first_try=first_try).dual
    # Some duals have no end in the direction asked for. Those go to their other end, if they have one.
    shift = np.where(_impossible_part(response(-weight), -weight, watch) > _TIE, weight, -weight)
    shift *= 1 - _impossible_part(response(shift), shift, watch)
    return optimise(response(shift), watch, basic, first_try=first_try).dual


def _impossible_part(response: LinearProgramme, shift: Floats, watch: Watch) -> Floats:
    """Return, by row, the least part of its ``shift`` that must be undone for a response to exist."""
    columns, rows = len(response.cost), len(shift)
    undoing = replace(
        response,
        matrix=scipy.sparse.hstack([response.matrix, scipy.sparse.diags_array(shift)], format="csc"),
        cost=np.append(np.zeros(columns), np.ones(rows)),
        lower=np.append(response.lower, np.zeros(rows)),
        upper=np.append(response.upper, np.ones(rows)),
    )
    return optimise(undoing, watch).value[columns:]


def _cold_optimum(lp: LinearProgramme, watch: Watch) -> Floats:
    """Solve a programme of which most rows are empty."""
    row = np.flatnonzero(np.bincount(lp.matrix.indices))
    used = replace(lp, matrix=lp.matrix[row], row_lower=lp.row_lower[row], row_upper=lp.row_upper[row])
    return optimise(used, watch, first_try=COLD).value


def _at_bounds(lp: LinearProgramme, vertex: Vertex) -> tuple[Bools, Bools]:
    """Mark the columns and then the rows that stand at their lower and at their upper bounds."""
    position = np.concatenate([vertex.value, lp.matrix @ vertex.value])
    lower, upper = lp.node_bounds()
    # A row's round-off grows with its terms. A probe's whole range may be below the tolerance, yet it has two ends.
    gross = np.concatenate([np.abs(vertex.value), abs(lp.matrix) @ np.abs(vertex.value)])
    noise = np.where(vertex.basic, np.minimum(TOLERANCE + 1e-12 * gross, 1e-3 * (upper - lower)), np.inf)
    above, below, fixed = position - lower, upper - position, lower == upper
    at_lower = np.isfinite(lower) & (above <= np.minimum(noise, below))
    return fixed | at_lower, fixed | (~at_lower & np.isfinite(upper) & (below <= np.minimum(noise, above)))
