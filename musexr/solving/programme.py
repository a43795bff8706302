"""A linopy model as one matrix, and the bounds and costs that change from solve to solve."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr

from musexr import errors
from musexr.outcome import Bools, Floats, Ints
from musexr.solving.wording import Labelled, Wording


@dataclass
class Preference:
    """Which of several equally cheap solutions to take: the one with the least weighted sum of its columns.

    A column may be cut into pieces with different weights. The ``share`` of each is its part of the column's range.
    """

    column: Ints
    weight: Floats
    share: Floats


@dataclass
class ProgrammeData:
    """The numbers of one solve. A column whose bounds are equal takes no part, nor does a row with no finite bound."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    preferences: list[Preference] = field(default_factory=list)
    #: Given the optimum, a weight for each row: of several valid sets of duals, the least weighted sum is taken.
    weigh_duals: Callable[[Floats], Floats] | None = None
    #: The columns that are capacities. This only helps to solve a large problem faster.
    capacity: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: (unit, slice): columns of one unit that differ only in their limits are solved as one, and then shared in
    #: proportion to their ranges. -1 is no column.
    pro_rata: Ints = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))

    def prefer(self, column: Ints, weight: Floats | float, share: Floats | float = 1.0) -> None:
        """Weigh some columns in the choice among equally cheap solutions."""
        self.preferences.append(Preference(*(array.ravel() for array in np.broadcast_arrays(column, weight, share))))


@dataclass
class Solution:
    """An optimum. A dual is the change in the objective for each unit by which its row's bound is raised."""

    value: Floats
    dual: Floats
    objective: float
    #: The same for each column's bound. Only ``gateway.solve`` fills it in.
    reduced_cost: Floats = field(default_factory=lambda: np.zeros(0))


class Programme:
    """The matrix that linopy has built, with its columns and rows found by the names that they have there."""

    def __init__(self, lp: linopy.Model, wording: Wording | None = None) -> None:
        self.lp, self.wording = lp, wording or Wording()
        matrices = lp.matrices
        width = len(matrices.vlabels)
        self._column_of, self._row_of = _positions(matrices.vlabels), _positions(matrices.clabels)
        self._column_label, self._row_label = matrices.vlabels, matrices.clabels
        _refuse_nonlinear(lp)
        self.matrix = scipy.sparse.csc_array((0, width) if matrices.A is None else matrices.A)
        self.integer: Bools = np.isin(matrices.vtypes, ["I", "B"])
        #: -1 if linopy's objective is maximised. A problem's cost is always minimised.
        self.sense = -1.0 if lp.objective.sense == "max" else 1.0
        # linopy's matrices are in the units of its `scaling` arguments, which are undone here.
        by_column, by_row = matrices.var_scaling, self._row_scaling()
        if (by_column != 1).any() or (by_row != 1).any():
            self.matrix = scipy.sparse.csc_array(self.matrix * by_column / by_row[:, None])
        self._cost = self.sense * matrices.c * by_column / lp.objective.scaling
        self._lower, self._upper = matrices.lb / by_column, matrices.ub / by_column
        self._row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b / by_row)
        self._row_upper = np.where(matrices.sense == ">", np.inf, matrices.b / by_row)
        self._found: dict[tuple[str, ...], Ints] = {}

    def columns(self, name: str, *dims: str) -> Ints:
        """Return the columns of a variable: -1 where it is masked."""
        if (key := ("columns", name, *dims)) not in self._found:
            self._found[key] = _look_up(self._column_of, self.lp.variables[name].labels.transpose(*dims).values)
        return self._found[key]

    def rows(self, name: str, *dims: str) -> Ints:
        """Return the rows of a constraint: -1 where it is masked, and none at all if it was not stated."""
        if name not in self.lp.constraints:
            return np.zeros((0,) * len(dims), dtype=np.int64)
        if (key := ("rows", name, *dims)) not in self._found:
            labels = self.lp.constraints[name].labels.transpose(*dims).values
            self._found[key] = _look_up(self._row_of, labels)
        return self._found[key]

    def rows_by_slice(self, name: str, dim: str, group: Ints, level: Ints) -> Ints:
        """Return the row of each slice's group, for a constraint stated level by level as ``<name>_<level>``."""
        rows = np.zeros((len(level), group.shape[1]), dtype=np.int64)
        for step in np.unique(level):
            rows[level == step] = self.rows(f"{name}_{step}", dim, "group")[:, group[step]]
        return rows

    def __contains__(self, variable: str) -> bool:
        return variable in self.lp.variables

    def problem(self) -> ProgrammeData:
        """Return the objective, bounds and right-hand sides that linopy holds, as arrays that may be changed."""
        numbers = self._cost, self._lower, self._upper, self._row_lower, self._row_upper
        cost, lower, upper, row_lower, row_upper = (array.copy() for array in numbers)
        return ProgrammeData(cost, lower, upper, row_lower, row_upper)

    def by_variable(self, name: str, numbers: Floats) -> xr.DataArray:
        """Label a variable's part of an array that has a number for each column. It is NaN where masked."""
        return _labelled(self.lp.variables[name].labels, self._column_of, numbers)

    def by_constraint(self, name: str, numbers: Floats) -> xr.DataArray:
        """Label a constraint's part of an array that has a number for each row. It is NaN where masked."""
        return _labelled(self.lp.constraints[name].labels, self._row_of, numbers)

    def column_labels(self, columns: Ints, **numbers: np.ndarray) -> Labelled:
        """Return the labels of some columns, with any ``numbers``, one for each, as further columns of the tables."""
        return _tables(self.lp.variables, self._column_label[columns], columns, numbers)

    def row_labels(self, rows: Ints, **numbers: np.ndarray) -> Labelled:
        """Return the labels of some rows, with any ``numbers``, one for each, as further columns of the tables."""
        return _tables(self.lp.constraints, self._row_label[rows], rows, numbers)

    def _row_scaling(self) -> Floats:
        scaling = np.ones(len(self._row_label) + 1)
        for _, constraint in self.lp.constraints.items():
            if ((factor := constraint.scaling.values) != 1).any():
                scaling[_look_up(self._row_of, constraint.labels.values)] = factor
        return scaling[:-1]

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


def _look_up(position: Ints, labels: np.ndarray) -> Ints:
    return position[np.minimum(labels, len(position) - 1)]


def _labelled(labels: xr.DataArray, position: Ints, numbers: Floats) -> xr.DataArray:
    return xr.DataArray(np.append(numbers, np.nan)[_look_up(position, labels.values)], labels.coords, labels.dims)


def _tables(
    items: linopy.Variables | linopy.Constraints, labels: np.ndarray, positions: Ints, numbers: dict[str, np.ndarray]
) -> Labelled:
    tables = {}
    for name, item in items.items():
        start, stop = item.range
        if not (chosen := (start <= labels) & (labels < stop)).any():
            continue
        grid = item.labels
        index = np.unravel_index(labels[chosen] - start, grid.shape) if grid.ndim else ()
        at = dict(zip(grid.dims, index, strict=True))
        # A stacked dimension's own positions say nothing that its coordinates do not.
        stacked = {label.dims[0] for key, label in grid.coords.items() if label.ndim == 1 and key not in grid.dims}
        stacked = {dim for dim in stacked if np.array_equal(grid[dim], np.arange(grid.sizes[dim]))}
        keys = [key for key in dict.fromkeys([*grid.dims, *grid.coords]) if key not in stacked]
        table = {key: grid[key].values[tuple(at[dim] for dim in grid[key].dims)] for key in keys}
        tables[name] = pd.DataFrame(table | {key: each[chosen] for key, each in numbers.items()}, positions[chosen])
    return tables


def _refuse_nonlinear(lp: linopy.Model) -> None:
    """Refuse what a matrix cannot hold, so that it is never left out in silence."""
    kinds: list[tuple[Iterable[str], str, str]] = [
        (["the objective"] * lp.is_quadratic, "it is quadratic.", "State it as linear pieces."),
        (lp.variables.sos, "it is a special ordered set.", "Call lp.reformulate_sos_constraints() once it is added."),
        (lp.semi_continuous, "it is semi-continuous.", "Use a binary variable and two constraints."),
        (
            [name for name, constraint in lp.constraints.items() if constraint.is_indicator],
            "it is an indicator constraint.",
            "Use the binary variable in an ordinary constraint.",
        ),
    ]
    limit = "musexr solves linear programmes, with or without integers."
    found = [errors.Problem(name, f"{cause} {limit}", hint=hint) for names, cause, hint in kinds for name in names]
    if found:
        raise errors.ModelError(found, "the programme")
