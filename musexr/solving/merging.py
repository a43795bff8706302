"""Solving a unit's interchangeable time slices as one column, and sharing its activity among them pro rata.

A unit whose flows are all balanced by season has the same column in each slice of a season, but for its limits. Any
row that tells the slices apart, such as a user's, keeps their columns apart, so merging never changes the optimum.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from musexr.outcome import Floats, Ints
from musexr.solving.programme import Preference, ProgrammeData
from musexr.solving.structure import CapacityLimits, capacity_limits


class Merging:
    """``matrix`` and ``problem`` keep their positions. Each class of like columns is summed into its first column, and
    the limits of the class into those of that column. The other columns are fixed at 0, and their limits are freed."""

    def __init__(self, matrix: scipy.sparse.csc_array, problem: ProgrammeData) -> None:
        rows, columns = matrix.shape
        self._whole = problem
        is_capacity = np.zeros(columns, dtype=bool)
        is_capacity[problem.capacity[problem.capacity >= 0]] = True
        limits = capacity_limits(matrix, problem.row_lower, problem.row_upper, is_capacity)
        #: For each column and each row, the one that stands for it
        self._first_column, self._first_row = _first_of_class(matrix, problem, limits), np.arange(rows)
        size = np.bincount(self._first_column, minlength=columns)
        self._merged = np.flatnonzero(size[self._first_column] > 1)
        self._limits = limits = limits[size[self._first_column[limits.column]] > 1]
        self.matrix, self.problem = matrix, problem
        if not len(self._merged):
            return

        # Axes: the side of the limit (lower, upper), and the column
        limit_row = np.zeros((2, columns), dtype=np.int64)
        limit_row[1 * limits.is_upper, limits.column] = limits.row
        self._first_row[limits.row] = limit_row[1 * limits.is_upper, self._first_column[limits.column]]
        leads = self._first_row[limits.row] == limits.row
        others_ratio = np.bincount(self._first_row[limits.row[~leads]], limits.ratio[~leads], rows)
        lead = limits[leads]
        added = -lead.coefficient * others_ratio[lead.row], (lead.row, lead.capacity)
        self.matrix = scipy.sparse.csc_array(matrix + scipy.sparse.csc_array(added, shape=matrix.shape))
        stays, weigh = self._first_row == np.arange(rows), problem.weigh_duals
        self.problem = replace(
            problem,
            lower=np.bincount(self._first_column, problem.lower, columns).astype(float),
            upper=np.bincount(self._first_column, problem.upper, columns).astype(float),
            row_lower=np.where(stays, problem.row_lower, -np.inf),
            row_upper=np.where(stays, problem.row_upper, np.inf),
            preferences=[self._averaged(preference, size) for preference in problem.preferences],
            weigh_duals=None if weigh is None else lambda value: weigh(self.shared(value)),
        )

    def shared(self, value: Floats) -> Floats:
        """Put each column of a class the same part of the way from its least to its most."""
        limits, merged, first = self._limits, self._merged, self._first_column[self._merged]
        ends = np.stack([self._whole.lower, self._whole.upper])
        ends[1 * limits.is_upper, limits.column] = limits.ratio * value[limits.capacity]
        least, room = ends[0, merged], np.maximum(ends[1, merged] - ends[0, merged], 0)
        all_least, all_room = (np.bincount(first, each)[first] for each in (least, room))
        part = np.divide(value[first] - all_least, all_room, out=np.zeros(len(merged)), where=all_room > 0)
        value = value.copy()
        value[merged] = least + np.clip(part, 0, 1) * room
        return value

    def duals(self, dual: Floats) -> Floats:
        """Give each limit the dual, per unit of activity, of the limit that stood for it."""
        limits, coefficient = self._limits, np.ones(len(dual))
        coefficient[limits.row] = limits.coefficient
        return (dual * coefficient)[self._first_row] / coefficient

    def _averaged(self, preference: Preference, size: Ints) -> Preference:
        """Give the first column of a class the mean weight. The weights of a column's pieces keep their differences."""
        column, first = preference.column, self._first_column[preference.column]
        own = np.bincount(column, preference.weight * preference.share, len(size))
        mean = np.bincount(self._first_column, own, len(size)) / np.maximum(size, 1)
        return Preference(column, preference.weight + (mean - own)[first], preference.share)


def _first_of_class(matrix: scipy.sparse.csc_array, problem: ProgrammeData, limits: CapacityLimits) -> Ints:
    """Find the columns of each unit that have the same cost, entries and kinds of limit, by a hash of those."""
    columns = matrix.shape[1]
    first = np.arange(columns)
    # Axes: the side of the limit (lower, upper), and the column
    count, capacity = np.zeros((2, 2, columns), dtype=np.int64)
    np.add.at(count, (1 * limits.is_upper, limits.column), 1)
    capacity[1 * limits.is_upper, limits.column] = 1 + limits.capacity
    # Limits add up only if each side has just one: a bound, or a row.
    plain = (count[0] == 0) & np.isfinite(problem.lower) | (count[0] == 1) & (problem.lower == 0)
    plain &= (count[1] == 0) & np.isfinite(problem.upper) | (count[1] == 1) & (problem.upper == np.inf)
    unit, place = np.nonzero((problem.pro_rata >= 0) & (plain & (problem.lower < problem.upper))[problem.pro_rata])
    column = problem.pro_rata[unit, place]
    if not len(column):
        return first

    counted = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
    counted[limits.row] = False
    entries = _mixed(_mixed(matrix.indices.astype(np.uint64)) ^ matrix.data.view(np.uint64)) * counted[matrix.indices]
    running = np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(entries)])
    key = running[matrix.indptr[column + 1]] - running[matrix.indptr[column]]
    for each in (problem.cost[column] + 0.0, unit, *capacity[:, column]):
        key = _mixed(key ^ _mixed(each.astype(np.float64).view(np.uint64)))
    _, leader, group = np.unique(key, return_index=True, return_inverse=True)
    first[column] = column[leader[group]]
    return first


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Scramble 64-bit words, so that sums of them differ unless their terms are the same."""
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return bits ^ (bits >> np.uint64(29))
