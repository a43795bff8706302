"""Handing a programme to one of linopy's other solvers."""

import tempfile
from collections.abc import Mapping

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.outcome import Bools, Floats, Ints
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.highs import LinearProgramme, NoOptimum


def solve_with(name: str, options: Mapping[str, object], lp: LinearProgramme, integer: Bools) -> tuple[Floats, Floats]:
    """Return the solver's values and duals, or raise ``NoOptimum``. The duals are 0 where it gives none."""
    with tempfile.TemporaryDirectory(prefix="musexr-") as folder:
        with strict_arithmetic():
            model, label, rows = _linopy_model(lp, integer, folder)
        try:
            _, condition = model.solve(name, progress=False, **options)  # type: ignore[arg-type]
        except Exception as error:  # Each solver has errors of its own.
            hint = "Check the options, and that the solver runs." if options else "Check that the solver runs."
            cause = f"{name} ended without an answer ({type(error).__name__}: {error})."
            raise ModelError([Problem("solver", cause, hint=hint)], "the options") from error
    if condition != "optimal":
        raise NoOptimum(str(condition).replace("_", " ").capitalize())
    value = np.concatenate([variable.solution.values for _, variable in model.variables.items()])
    dual = np.zeros(len(lp.row_lower))
    for constraint, row in rows.items() if not integer.any() else ():
        if (found := getattr(model.constraints[constraint], "dual", None)) is not None:
            dual[row] += np.nan_to_num(found.values)
    # A solver may leave out a column that is in no row and has no cost.
    return np.clip(np.nan_to_num(value[label]), lp.lower, lp.upper), dual


def _linopy_model(lp: LinearProgramme, integer: Bools, folder: str) -> tuple[linopy.Model, Ints, dict[str, Ints]]:
    """Return the model, the label of each column in it, and the rows that each of its constraints holds."""
    model, label = linopy.Model(sparse=True, solver_dir=folder), np.zeros(len(integer), dtype=np.int64)
    for name, chosen in (("continuous", ~integer), ("whole", integer)):
        if chosen.any():
            coords = [pd.RangeIndex(chosen.sum(), name=f"{name}_column")]
            bounds = (np.ceil(lp.lower), np.floor(lp.upper)) if name == "whole" else (lp.lower, lp.upper)
            lower, upper = (xr.DataArray(bound[chosen], coords) for bound in bounds)
            label[chosen] = model.add_variables(lower, upper, name=name, integer=name == "whole").labels.values

    def terms(coefficient: Floats, column: Ints) -> linopy.LinearExpression:
        dims = ("entry", "_term")
        data = xr.Dataset({"coeffs": (dims, coefficient[:, None]), "vars": (dims, label[column][:, None])})
        return linopy.LinearExpression(data, model)

    by_row, equal, rows = lp.matrix.tocsr(), lp.row_lower == lp.row_upper, {}
    for name, sign, limit, chosen in (
        ("equal", "=", lp.row_lower, equal),
        ("at_least", ">=", lp.row_lower, ~equal & np.isfinite(lp.row_lower)),
        ("at_most", "<=", lp.row_upper, ~equal & np.isfinite(lp.row_upper)),
    ):
        if chosen.any():
            rows[name] = np.flatnonzero(chosen)
            entries = by_row[rows[name]].tocoo()
            row = pd.Series(entries.row.astype(np.int64), name=f"{name}_row").rename_axis("entry")
            left = terms(entries.data, entries.col).groupby(row).sum()
            right = xr.DataArray(limit[chosen], [pd.RangeIndex(chosen.sum(), name=f"{name}_row")])
            model.add_constraints(left, sign, right, name=name)
    # An LP file needs a term in its objective.
    model.add_objective(terms(lp.cost if lp.cost.any() else np.ones(len(label)), np.arange(len(label))).sum())
    return model, label, rows
