"""Scaling a linear programme, so that the solver's tolerances mean the same in any units.

Every factor is a power of two, which scales without rounding.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats, Ints
from musexr.solving.highs import LinearProgramme

# The sizes to which the largest quantity and the typical cost are scaled, so that tolerances are relative to them
_LARGEST_QUANTITY = 2.0**14
_TYPICAL_COST = 2.0**7
# A part whose quantities are below this share of the largest gets a scale of its own.
_FAR_SMALLER = 2.0**-20
# A coefficient below this share of the largest in its row and of the largest in its column does not set a scale.
_NEGLIGIBLE = 2.0**-24
_PASSES = 12


@dataclass(frozen=True)
class Scaling:
    """Each row is multiplied by ``row`` and the objective by ``money``, and each column counts in its ``unit``."""

    row: Floats
    unit: Floats
    money: float = 1.0

    def apply(self, lp: LinearProgramme) -> LinearProgramme:
        matrix = lp.matrix
        data = matrix.data * self.row[matrix.indices] * np.repeat(self.unit, np.diff(matrix.indptr))
        return LinearProgramme(
            scipy.sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape),
            lp.cost * self.unit * self.money,
            lp.lower / self.unit,
            lp.upper / self.unit,
            lp.row_lower * self.row,
            lp.row_upper * self.row,
        )

    def leaving(self, integer: Bools) -> "Scaling":
        """Return the scaling that leaves some columns in their own units."""
        return Scaling(self.row, np.where(integer, 1.0, self.unit), self.money)


def equilibrate(lp: LinearProgramme) -> Scaling:
    """Bring the geometric mean of the coefficients in each row and in each column near to 1.

    This makes the units of different rows and columns alike. The typical column keeps its unit.
    """
    matrix = lp.matrix
    rows, columns = matrix.shape
    entry_row, entry_column = matrix.indices, np.repeat(np.arange(columns), np.diff(matrix.indptr))
    size = np.log2(np.abs(matrix.data), out=np.full(matrix.nnz, -np.inf), where=matrix.data != 0)
    row_top, column_top = np.full(rows, -np.inf), np.full(columns, -np.inf)
    np.maximum.at(row_top, entry_row, size)
    counts = matrix.data != 0
    below_row = size - np.where(counts, row_top[entry_row], 0)
    np.maximum.at(column_top, entry_column, below_row)
    counts &= below_row >= column_top[entry_column] + np.log2(_NEGLIGIBLE)

    sizes, pattern = (
        scipy.sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
        for data in (np.where(counts, size, 0), 1.0 * counts)
    )
    in_row, in_column = np.maximum(pattern.sum(1), 1), np.maximum(pattern.sum(0), 1)
    row_size, column_size, by_column, unit = sizes.sum(1), sizes.sum(0), pattern.T, np.zeros(columns)
    for _ in range(_PASSES):
        unit = -(column_size - by_column @ ((row_size + pattern @ unit) / in_row)) / in_column
    unit = np.rint(unit - np.median(unit)) if columns else unit
    return Scaling(2.0 ** np.rint(-(row_size + pattern @ unit) / in_row), 2.0**unit)


def quantity_scale(lp: LinearProgramme, part: Ints) -> Floats:
    """Return a factor for the quantities of each column and then each row. ``part`` numbers the independent parts.

    The quantities that must be reached set the scale, but not those that are round-off beside what their part allows.
    """
    needed = np.concatenate([np.maximum(lp.lower, -lp.upper), np.maximum(lp.row_lower, -lp.row_upper)])
    allowed = np.abs(np.concatenate([lp.upper, lp.row_upper]))
    allowed[np.isinf(allowed)] = 0
    largest = max(needed.max(), 0) or allowed.max() or 1.0
    own, own_allowed = np.zeros((2, part.max() + 1))
    np.maximum.at(own, part, needed)
    np.maximum.at(own_allowed, part, allowed)
    apart = (own < _FAR_SMALLER * largest) & (own > 1e-9 * own_allowed)
    return (_LARGEST_QUANTITY / 2.0 ** np.ceil(np.log2(np.where(apart, own, largest))))[part]


def money_scale(cost: Floats) -> float:
    """Return a factor for the costs."""
    costs = np.abs(cost[cost != 0])
    typical = max(np.median(costs[:: 1 + len(costs) // 500]), 1e-9 * costs.max()) if len(costs) else 1.0
    return float(_TYPICAL_COST / 2.0 ** np.ceil(np.log2(typical)))


def full_scaling(lp: LinearProgramme) -> Scaling:
    """Return one scaling of the coefficients, the quantities and the costs together."""
    even = equilibrate(lp)
    evened = even.apply(lp)
    quantity = quantity_scale(evened, np.zeros(sum(lp.matrix.shape), dtype=np.int64))[0]
    return Scaling(even.row * quantity, even.unit / quantity, money_scale(evened.cost) * quantity)
