"""A linopy model whose variables and constraints each lie along one dimension of stacked labels."""

from collections.abc import Mapping, Sequence

import linopy
import numpy as np
import pandas as pd
import polars as pl
import scipy.sparse
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.message.algebra import VARIABLE, Comparison, Expression, index_of, join, look_up, summed
from musexr.outcome import Ints
from musexr.solving.highs import LinearProgramme

_ROW = "_row"
_value = pl.col("value")


class Programme:
    """The linear programme over some periods. ``lp["ACT"]`` is a variable, and has no terms if it was never added."""

    def __init__(self, years: Sequence[int], fixed: Mapping[str, pl.DataFrame]) -> None:
        self.years = list(years)
        self.model = linopy.Model(sparse=True)
        #: The labels of each variable's and each constraint's entries, in linopy's order.
        self.columns: dict[str, pl.DataFrame] = {}
        self.rows: dict[str, pl.DataFrame] = {}
        #: Expressions that the results break down by technology.
        self.reported: dict[str, Expression] = {}
        self._fixed = fixed
        self._variables: dict[str, Expression] = {}
        # linopy drops a row with no terms even if it cannot hold, so such a row is given this one.
        self.nothing = int(self.model.add_variables(0, 0, name="nothing").labels)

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
        entries = [pd.RangeIndex(len(index), name=name + _ROW)]
        variable = self.model.add_variables(
            xr.DataArray(bounds["fixed"].fill_null(bounds["lower"]).to_numpy(), entries),
            xr.DataArray(bounds["fixed"].fill_null(np.inf).to_numpy(), entries),
            name=name,
        )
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
        variables = np.concatenate([terms[VARIABLE], np.full(impossible.sum(), self.nothing)])
        coefficients = np.concatenate([terms["value"], np.ones(impossible.sum())])
        used = kept[rows]
        entry = pd.Series((kept.cumsum() - 1)[rows[used]], name=name + _ROW).rename_axis("term")
        left = self._terms(coefficients[used], variables[used]).groupby(entry).sum()
        right = xr.DataArray(limit[kept], [pd.RangeIndex(kept.sum(), name=name + _ROW)])
        self.model.add_constraints(left, comparison.sign, right, name=name)
        self.rows[name] = index.filter(kept)

    def minimise(self, cost: Expression) -> None:
        terms = pl.concat(part.select(VARIABLE, "value") for part in cost.parts)
        self.model.add_objective(self._terms(terms["value"].to_numpy(), terms[VARIABLE].to_numpy()).sum())

    def numbers(self) -> LinearProgramme:
        """The programme as the solver takes it. Nothing is masked, so linopy's labels number its columns and rows."""
        m = self.model.matrices
        row_lower, row_upper = np.where(m.sense == "<", -np.inf, m.b), np.where(m.sense == ">", np.inf, m.b)
        return LinearProgramme(scipy.sparse.csc_array(m.A), m.c, m.lb, m.ub, row_lower, row_upper)

    def column_numbers(self, variable: str) -> Ints:
        return np.arange(*self.model.variables[variable].range)

    def row_numbers(self, constraint: str) -> Ints:
        return np.arange(*self.model.constraints[constraint].range)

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


def _refuse_undefined(name: str, index: pl.DataFrame, terms: pl.DataFrame, limit: np.ndarray) -> None:
    undefined = sorted({*terms.filter(~_value.is_finite())[_ROW], *np.flatnonzero(np.isnan(limit)).tolist()})
    if undefined:
        labels = ", ".join(map(str, index.row(undefined[0])))
        cause = "a coefficient is not a finite number. Check the rates, durations and factors that it is made of."
        raise ModelError([Problem(f"{name}({labels})", cause)], "the scenario")
