"""A linopy model as one matrix, and the bounds and costs that change from solve to solve."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import linopy
import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats, Ints


@dataclass
class Preference:
    """Which of several equally cheap solutions to take: the one with the least weighted sum of its columns.

    A column may be cut into pieces with different weights. The ``share`` of each is its part of the column's range.
    """

    column: Ints
    weight: Floats
    share: Floats


@dataclass
class Problem:
    """The numbers of one solve. A column whose bounds are equal takes no part, nor does a row with no finite bound."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    preferences: list[Preference] = field(default_factory=list)
    #: Given the optimum, a weight for each row: of several valid sets of duals, the least weighted sum is taken.
    weigh_duals: Callable[[Floats], Floats] | None = None

    def prefer(self, column: Ints, weight: Floats | float, share: Floats | float = 1.0) -> None:
        """Weigh some columns in the choice among equally cheap solutions."""
        self.preferences.append(Preference(*(array.ravel() for array in np.broadcast_arrays(column, weight, share))))


@dataclass
class Solution:
    """An optimum. A dual is the change in cost for each unit by which its row's bound is raised."""

    value: Floats
    dual: Floats
    objective: float


class Programme:
    """The matrix that linopy has built, with its columns and rows found by the names that they have there."""

    def __init__(self, lp: linopy.Model) -> None:
        self._lp = lp
        matrices = lp.matrices
        width = len(matrices.vlabels)
        self.matrix = scipy.sparse.csc_array((0, width) if matrices.A is None else matrices.A)
        self.integer: Bools = matrices.vtypes == "I"
        self._lower, self._upper = matrices.lb, matrices.ub
        self._row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
        self._row_upper = np.where(matrices.sense == ">", np.inf, matrices.b)
        self._column_of, self._row_of = _positions(matrices.vlabels), _positions(matrices.clabels)
        self._found: dict[tuple[str, ...], Ints] = {}

    def columns(self, name: str, *dims: str) -> Ints:
        """Return the columns of a variable."""
        if (key := ("columns", name, *dims)) not in self._found:
            self._found[key] = self._column_of[self._lp.variables[name].labels.transpose(*dims).values]
        return self._found[key]

    def rows(self, name: str, *dims: str) -> Ints:
        """Return the rows of a constraint: -1 where it is masked, and none at all if it was not stated."""
        if name not in self._lp.constraints:
            return np.zeros((0,) * len(dims), dtype=np.int64)
        if (key := ("rows", name, *dims)) not in self._found:
            labels = self._lp.constraints[name].labels.transpose(*dims).values
            self._found[key] = self._row_of[np.minimum(labels, len(self._row_of) - 1)]
        return self._found[key]

    def rows_by_slice(self, name: str, dim: str, group: Ints, level: Ints) -> Ints:
        """Return the row of each slice's group, for a constraint stated level by level as ``<name>_<level>``."""
        rows = np.zeros((len(level), group.shape[1]), dtype=np.int64)
        for step in np.unique(level):
            rows[level == step] = self.rows(f"{name}_{step}", dim, "group")[:, group[step]]
        return rows

    def __contains__(self, variable: str) -> bool:
        return variable in self._lp.variables

    def problem(self) -> Problem:
        """Start a problem from the bounds stated in linopy, with no costs."""
        cost = np.zeros(len(self._lower))
        return Problem(cost, self._lower.copy(), self._upper.copy(), self._row_lower.copy(), self._row_upper.copy())

    def counted_in(self, column: Ints, size: Floats, whole: Bools) -> Self:
        """Return the programme with some columns counting parts of a ``size``, in whole numbers where so marked."""
        other, factor = copy.copy(self), np.ones(self.matrix.shape[1])
        factor[column] = size
        other.matrix = self.matrix @ scipy.sparse.diags_array(factor, format="csc")
        other.integer = self.integer.copy()
        other.integer[column] = whole
        return other


def _positions(labels: np.ndarray) -> Ints:
    """Map linopy's labels to positions, with a last entry of -1 for the label -1."""
    position = np.full(labels.max(initial=-1) + 2, -1)
    position[labels] = np.arange(len(labels))
    return position
