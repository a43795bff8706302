"""Labelled arrays, variables and sums from which the constraints are written.

Most relations here are sparse: a process has few flows, and an asset lives for few years. So each is a list along one
stacked ``Axis``, which has the model's labels as coordinates.

This is the one module that uses linopy's private CSR form of an expression. Its public broadcasting and ``groupby``
go through dense arrays and take about 20 ms a step, which would be most of the time of a small run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
import xarray as xr
from linopy import LinearExpression
from linopy.csr import CSRLinearExpression, Grid

from musexr.outcome import Floats, Ints
from musexr.solving.extension import ZERO


@dataclass(frozen=True)
class Axis:
    """A dimension. A stacked one has ``labels``, such as the year, region and process of each entry."""

    index: pd.Index
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, entries: int | np.ndarray) -> Self:
        """Make a plain dimension from its labels, or from its length."""
        return cls(pd.RangeIndex(entries, name=name) if isinstance(entries, int) else pd.Index(entries, name=name))

    @classmethod
    def stacked(cls, name: str, **labels: np.ndarray) -> Self:
        """Make a dimension whose entries are named by their labels, as in ``2030 north wind``."""
        columns = (column.tolist() for column in labels.values())
        names = pd.Series([" ".join(map(str, entry)).strip() for entry in zip(*columns, strict=True)], dtype=object)
        if not names.is_unique:
            repeat = names.groupby(names).cumcount()
            names = names.where(repeat == 0, names + " #" + (repeat + 1).astype(str))
        return cls(pd.Index(names, dtype=object, name=name), labels)

    @property
    def name(self) -> str:
        return str(self.index.name)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, entries: np.ndarray) -> Self:
        return type(self)(self.index[entries], {key: label[entries] for key, label in self.labels.items()})


class Coefficients(xr.DataArray):
    """A labelled array that multiplies an expression without making it dense. Write it on the left."""

    __slots__ = ()

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, LinearExpression):
            return super().__mul__(other)
        terms = _terms(other)
        own = {axis.name: axis for axis in _axes(Grid.from_dataset(self, map(str, self.dims)))}
        axes = own if set(terms.grid.dims) <= set(own) else {axis.name: axis for axis in _axes(terms.grid)}
        shape = {name: len(axis) for name, axis in axes.items()}
        source = xr.Variable(terms.grid.dims, _cells(terms.grid.shape)).set_dims(shape).values
        return _combined(terms, list(axes.values()), source, _cells(source.shape), self.variable.set_dims(shape).values)


def labelled(array: np.ndarray | float, *axes: Axis) -> Coefficients:
    """Give an array its dimensions."""
    grid = _grid(axes)
    return Coefficients(np.broadcast_to(array, grid.shape), grid.to_dataset().coords, grid.dims)


def add_variable(
    lp: linopy.Model, name: str, *axes: Axis, lower: np.ndarray | float = 0.0, upper: np.ndarray | float = np.inf
) -> LinearExpression:
    """Add a variable, and return it as an expression. One with no entries is left out of the programme."""
    grid, labels = _grid(axes), np.zeros(0, dtype=np.int64)
    if grid.size:
        least, most = (xr.DataArray(labelled(bound, *axes)) for bound in (lower, upper))
        labels = lp.add_variables(least, most, name=name).labels.values.ravel()
    matrix = scipy.sparse.csr_array(
        (np.ones(grid.size), labels, np.arange(grid.size + 1)), shape=(grid.size, labels.max(initial=0) + 1)
    )
    return LinearExpression._from_csr(CSRLinearExpression(matrix, np.zeros(grid.size), grid, lp), lp)


def add_constraint(lp: linopy.Model, name: str, constraint: Any, where: np.ndarray | bool = True) -> None:
    """Add the rows of a constraint ``where`` it applies. One that applies nowhere is left out of the programme."""
    applies = np.broadcast_to(where, constraint.shape)
    if applies.any():
        mask = None if applies.all() else xr.DataArray(applies, constraint.coords, constraint.coord_dims)
        lp.add_constraints(constraint, name=name, mask=mask, freeze=True)


def axes_of(expression: LinearExpression) -> list[Axis]:
    """Return the dimensions of an expression."""
    return _axes(_terms(expression).grid)


def sum_into(
    expression: LinearExpression, into: Axis, source: Ints, target: Ints, weight: np.ndarray | float = 1.0, at: int = 0
) -> LinearExpression:
    """Replace the dimension ``at`` a position by ``into``, adding ``weight`` times each source entry to its target.

    ``weight`` has one number for each pair, or else the shape of the pairs with the other dimensions.
    """
    terms = _terms(expression)
    axes = _axes(terms.grid)
    axes[at] = into
    if np.ndim(weight) == 1:
        weight = np.reshape(weight, [-1 if dim == at % len(axes) else 1 for dim in range(len(axes))])
    sources = _cells(terms.grid.shape).take(source, at)
    return _combined(terms, axes, sources, _cells(tuple(map(len, axes))).take(target, at), weight)


def take(expression: LinearExpression, entries: Ints, into: Axis | None = None, at: int = 0) -> LinearExpression:
    """Select entries along the dimension ``at`` a position, or lay them along another. At -1 there is nothing."""
    into = axes_of(expression)[at][entries] if into is None else into
    return sum_into(expression, into, entries[entries >= 0], np.flatnonzero(entries >= 0), at=at)


def unstacked(expression: LinearExpression, *into: Axis) -> LinearExpression:
    """Replace the first dimension by several, of which it lists every combination in order."""
    terms = _terms(expression)
    return LinearExpression._from_csr(replace(terms, grid=_grid([*into, *_axes(terms.grid)[1:]])), terms.model)


def never_empty(expression: LinearExpression) -> LinearExpression:
    """Give each entry that has no terms a variable that is 0, since linopy would drop a row such as ``0 >= 5``."""
    empty, lp = ~expression.has_terms.values, expression.model
    if not empty.any():
        return expression
    zero = lp.variables[ZERO] if ZERO in lp.variables else lp.add_variables(0, 0, name=ZERO)
    return expression + labelled(1.0 * empty, *axes_of(expression)) * zero.to_linexpr()


def columns_of(variable: LinearExpression) -> Ints:
    """Return the columns of the matrix that hold a variable from ``add_variable``."""
    terms = _terms(variable)
    return terms.csr.indices.astype(np.int64).reshape(terms.grid.shape)


def evaluate(expression: LinearExpression, value: Floats) -> Floats:
    """Return the value of an expression, given the value of each column of the matrix."""
    terms = _terms(expression)
    return (terms.csr @ value[: terms.csr.shape[1]] + terms.const).reshape(terms.grid.shape)


def plain(expression: LinearExpression) -> LinearExpression:
    """Return an expression in linopy's ordinary form, on which all of its methods work as its manual says."""
    return _terms(expression).to_dense()


def _terms(expression: LinearExpression) -> CSRLinearExpression:
    return expression._csr or CSRLinearExpression.from_dense(expression.data, expression.model)


def _grid(axes: tuple[Axis, ...] | list[Axis]) -> Grid:
    labels = {key: (axis.name, label) for axis in axes for key, label in axis.labels.items()}
    return Grid({axis.name: axis.index for axis in axes}, dict(labels))


def _axes(grid: Grid) -> list[Axis]:
    return [
        Axis(index, {key: label for key, (own, label) in grid.aux.items() if own == dim})
        for dim, index in grid.indexes.items()
    ]


def _cells(shape: tuple[int, ...]) -> Ints:
    return np.arange(int(np.prod(shape))).reshape(shape)


def _combined(
    terms: CSRLinearExpression, axes: list[Axis], source: Ints, target: Ints, weight: np.ndarray | float
) -> LinearExpression:
    """Make an expression in which each ``target`` cell is the weighted sum of its ``source`` cells."""
    grid, weights = _grid(axes), np.broadcast_to(weight, source.shape).astype(float).ravel()
    adding = scipy.sparse.csr_array((weights, (target.ravel(), source.ravel())), shape=(grid.size, terms.n_cells))
    matrix = adding @ terms.csr
    matrix.sort_indices()
    return LinearExpression._from_csr(CSRLinearExpression(matrix, adding @ terms.const, grid, terms.model), terms.model)
