"""Scaling a linear programme, so that the solver's tolerances mean the same in any units.

Every factor is a power of two, which scales without rounding.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from musexr.outcome import Floats
from musexr.solving.highs import LinearProgramme

_PASSES = 8


@dataclass(frozen=True)
class Scaling:
    """The scaled programme has each row multiplied by ``row``, and counts each column in units of ``unit``."""

    row: Floats
    unit: Floats

    def apply(self, lp: LinearProgramme) -> LinearProgramme:
        matrix = lp.matrix
        data = matrix.data * self.row[matrix.indices] * np.repeat(self.unit, np.diff(matrix.indptr))
        return LinearProgramme(
            scipy.sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape),
            lp.cost * self.unit,
            lp.lower / self.unit,
            lp.upper / self.unit,
            lp.row_lower * self.row,
            lp.row_upper * self.row,
        )


def equilibrate(lp: LinearProgramme) -> Scaling:
    """Bring the geometric mean of the coefficients in each row and each column near to 1."""
    matrix = lp.matrix
    size = np.log2(np.abs(matrix.data), out=np.zeros(matrix.nnz), where=matrix.data != 0)
    sizes, pattern = (
        scipy.sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
        for data in (size, 1.0 * (matrix.data != 0))
    )
    in_row, in_column = np.maximum(pattern.sum(1), 1), np.maximum(pattern.sum(0), 1)
    row_size, column_size, unit = sizes.sum(1), sizes.sum(0), np.zeros(matrix.shape[1])
    for _ in range(_PASSES):
        row = -(row_size + pattern @ unit) / in_row
        unit = -(column_size + row @ pattern) / in_column
    return Scaling(2.0 ** np.rint(row), 2.0 ** np.rint(unit))
