"""Finding the rows that limit one column by a capacity, which are most of a planning programme's rows."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats, Ints


@dataclass(frozen=True)
class CapacityLimits:
    """Rows that say ``column <= ratio * capacity``, or ``>=``, with a positive ratio. All arrays are by limit.

    In the matrix, the row has ``coefficient`` on the column. All the limits of one column are on one capacity.
    """

    row: Ints
    column: Ints
    capacity: Ints
    coefficient: Floats
    ratio: Floats
    is_upper: Bools

    def __getitem__(self, chosen: Bools | Ints) -> "CapacityLimits":
        return CapacityLimits(*(array[chosen] for array in vars(self).values()))


def capacity_limits(
    matrix: scipy.sparse.csc_array, row_lower: Floats, row_upper: Floats, is_capacity: Bools
) -> CapacityLimits:
    """Return the limits among the rows."""
    by_row = matrix.tocsr()
    at_most, at_least = (row_upper == 0) & (row_lower == -np.inf), (row_lower == 0) & (row_upper == np.inf)
    row = np.flatnonzero((np.diff(by_row.indptr) == 2) & (at_most | at_least))
    start = by_row.indptr[row]
    capacity_first = is_capacity[by_row.indices[start]]
    own, other = start + capacity_first, start + ~capacity_first
    column, capacity, coefficient = by_row.indices[own], by_row.indices[other], by_row.data[own]
    ratio = np.divide(-by_row.data[other], coefficient, out=np.zeros(len(row)), where=coefficient != 0)
    limits = CapacityLimits(row, column, capacity, coefficient, ratio, at_most[row] == (coefficient > 0))
    limits = limits[is_capacity[capacity] & ~is_capacity[column] & (ratio > 0)]
    # Of a column's limits on different capacities, those on the capacity of its first limit are taken.
    columns, first = np.unique(limits.column, return_index=True)
    capacity_of = np.zeros(matrix.shape[1], dtype=np.int64)
    capacity_of[columns] = limits.capacity[first]
    return limits[capacity_of[limits.column] == limits.capacity]
