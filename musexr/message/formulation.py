"""A linopy model whose variables and constraints each lie along one dimension of stacked labels."""

from collections.abc import Mapping, Sequence

import linopy
import numpy as np
import pandas as pd
import polars as pl
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.message.algebra import VARIABLE, Comparison, Expression, index_of, join, look_up, summed
from musexr.message.outputs import OUTPUTS, long_names
from musexr.message.stacking import StackedVariable, stacked_coordinates
from musexr.solving.extension import ZERO, OpenModel

_ROW = "_row"
_value = pl.col("value")


class ScenarioFormulation:
    """The linear programme over some periods. ``lp["ACT"]`` is a variable, and has no terms if it was never added."""

    def __init__(self, years: Sequence[int], fixed: Mapping[str, pl.DataFrame]) -> None:
        self.years = list(years)
        self.model = OpenModel(sparse=True)
        #: The labels of each variable's and each constraint's entries, in linopy's order.
        self.columns: dict[str, pl.DataFrame] = {}
        self.rows: dict[str, pl.DataFrame] = {}
        #: Expressions that the results break down by technology.
        self.reported: dict[str, Expression] = {}
        self._fixed = fixed
        self._ranges: dict[str, tuple[int, int]] = {}
        self._variables: dict[str, Expression] = {}
        # linopy drops a row with no terms even if it cannot hold, so such a row is given this one.
        self._zero = int(self.model.add_variables(0, 0, name=ZERO).labels)

    def __getitem__(self, name: str) -> Expression:
        return self._variables.get(name, Expression())

    def add_variable(self, name: str, index: pl.DataFrame, lower: float | pl.DataFrame = 0.0) -> Expression:
        """Add a variable over the part of ``index`` that lies in the programme's periods.

        A table of lower bounds defaults to 0. An entry with a fixed value has that as both its bounds.
        """
        index = self._in_order(index)
        if index.is_empty():
            return Expression()
        bounds = look_up(index, lower=lower) if isinstance(lower, pl.DataFrame) else index.with_columns(lower=lower)
        bounds = look_up(bounds, None, fixed=self._fixed.get(name, pl.DataFrame()))
        entries = _coordinates(name, index)
        variable = self.model.add_variables(
            xr.DataArray(bounds["fixed"].fill_null(bounds["lower"]).to_numpy(), entries, name + _ROW),
            xr.DataArray(bounds["fixed"].fill_null(np.inf).to_numpy(), entries, name + _ROW),
            name=name,
        )
        self.model.variables.add(StackedVariable(variable.data, self.model, name))
        self.columns[name] = index
        self._variables[name] = Expression(index.with_columns(pl.Series(VARIABLE, variable.labels.values), value=1.0))
        return self._variables[name]

    def add_constraint(self, name: str, index: pl.DataFrame, comparison: Comparison) -> None:
        """Add a constraint for each row of ``index`` in the programme's periods, leaving out those that cannot bind."""
        index = self._in_order(index)
        if index.is_empty():
            return
        terms, limit = self._gather(index, comparison.difference)
        _refuse_undefined(name, index, terms, limit)
        at_least, at_most = comparison.sign != "<=", comparison.sign != ">="
        has_terms = np.bincount(terms[_ROW], minlength=len(index)) > 0
        impossible = ~has_terms & ((at_least & (limit > 0)) | (at_most & (limit < 0)))
        kept = (has_terms & np.isfinite(limit)) | impossible
        if not kept.any():
            return
        rows = np.concatenate([terms[_ROW], np.flatnonzero(impossible)])
        variables = np.concatenate([terms[VARIABLE], np.full(impossible.sum(), self._zero)])
        coefficients = np.concatenate([terms["value"], np.ones(impossible.sum())])
        used = kept[rows]
        entry = pd.Series((kept.cumsum() - 1)[rows[used]], name=name + _ROW).rename_axis("term")
        left = self._terms(coefficients[used], variables[used]).groupby(entry).sum()
        self.rows[name] = index.filter(kept)
        # linopy keeps the coordinates of a constant on the left, but not those of a right-hand side.
        right = xr.DataArray(limit[kept], _coordinates(name, self.rows[name]), name + _ROW)
        self._ranges[name] = self.model.add_constraints(left - right, comparison.sign, 0, name=name).range

    def minimise(self, cost: Expression) -> None:
        terms = pl.concat(part.select(VARIABLE, "value") for part in cost.parts)
        self.model.add_objective(self._terms(terms["value"].to_numpy(), terms[VARIABLE].to_numpy()).sum())

    def stated(self) -> list[str]:
        """The names of the constraints, but for those that a user has removed or replaced."""
        now = self.model.constraints
        return [name for name, labels in self._ranges.items() if name in now and now[name].range == labels]

    def _in_order(self, index: pl.DataFrame) -> pl.DataFrame:
        """Sorted, so that the order of a workbook's rows has no bearing on which optimum is found."""
        if index.is_empty():
            return index
        index = index[index_of(index)]
        if "year" in index.columns:
            index = index.filter(pl.col("year").is_between(self.years[0], self.years[-1]))
        return index.sort(index.columns)

    def _gather(self, index: pl.DataFrame, expression: Expression) -> tuple[pl.DataFrame, np.ndarray]:
        """The coefficient of each variable in each row, and each row's constant, moved to the right-hand side."""
        numbered = index.with_row_index(_ROW)
        limit = np.zeros(len(index))
        terms = [pl.DataFrame(schema={_ROW: pl.UInt32, VARIABLE: pl.Int32, "value": pl.Float64})]
        for part in expression.parts:
            matched = join(part, numbered)
            if VARIABLE in matched.columns:
                terms.append(matched[[_ROW, VARIABLE, "value"]])
            else:
                limit -= np.bincount(matched[_ROW], matched["value"], len(index))
        return summed(pl.concat(terms, how="vertical_relaxed"), [_ROW, VARIABLE]).filter(_value != 0), limit

    def _terms(self, coefficients: np.ndarray, variables: np.ndarray) -> linopy.LinearExpression:
        dims = ("term", "_term")
        data = xr.Dataset({"coeffs": (dims, coefficients[:, None]), "vars": (dims, variables[:, None])})
        return linopy.LinearExpression(data, self.model)


def _coordinates(name: str, index: pl.DataFrame) -> xr.Coordinates:
    """The labels of a variable's or a constraint's entries, under MESSAGEix's column names."""
    if name in OUTPUTS:
        index = index.select(pl.col(short).alias(column) for short, column in long_names(name).items())
    return stacked_coordinates(name + _ROW, index)


def _refuse_undefined(name: str, index: pl.DataFrame, terms: pl.DataFrame, limit: np.ndarray) -> None:
    undefined = sorted({*terms.filter(~_value.is_finite())[_ROW], *np.flatnonzero(np.isnan(limit)).tolist()})
    if undefined:
        labels = ", ".join(map(str, index.row(undefined[0])))
        cause = "a coefficient is not a finite number. Check the rates, durations and factors that it is made of."
        raise ModelError([Problem(f"{name}({labels})", cause)], "the scenario")
