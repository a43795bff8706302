"""What users add to a programme: their constraints and variables, the results of those, and the LP file."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import highspy
import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import ConstraintBase

from musexr.errors import ModelError, Problem
from musexr.files import atomic_path
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.programme import Programme, Solution

#: The variable, fixed at 0, that keeps a row with no other term in the programme
ZERO = "_zero"
# The coordinates that say which year a row belongs to, in order of preference
_YEARS = ("year", "year_act", "year_rel", "year_vtg")

#: The value of each of a user's variables under its name, and the dual of each of their constraints as ``<name>_dual``
UserResults = dict[str, xr.DataArray]


class OpenModel(linopy.Model):
    """A linopy model that knows which of its constraints and variables a user added, and loses none of their rows."""

    #: The names of the planner's own constraints and variables, once they are all there
    built_in: frozenset[str] | None = None
    _reserved: frozenset[str] = frozenset()

    def hand_over(self, reserved: Iterable[str] = ()) -> None:
        """Take whatever is added from now on as the user's. ``reserved`` are the names that the results use."""
        self.built_in, self._reserved = frozenset([*self.constraints, *self.variables]), frozenset(reserved)

    @property
    def sparse(self) -> bool:
        """linopy's sparse arithmetic needs its strict rules, which a user's own code may not have switched on."""
        return super().sparse and linopy.options["semantics"] == "v1"

    def _check_sparse_semantics(self) -> None:
        """Replace linopy's private check, which would refuse a user's ``groupby`` under its default rules."""

    def add_variables(self, *args: Any, **options: Any) -> linopy.Variable:  # type: ignore[override]
        """Add variables as linopy does, but refuse a name that the results use."""
        name = args[3] if len(args) > 3 else options.get("name")
        if self.built_in is not None and name != ZERO:
            self._check_name("variable", name, {name}, self.variables)
        return super().add_variables(*args, **options)

    def add_constraints(  # type: ignore[override]
        self,
        lhs: Any,
        sign: Any = None,
        rhs: Any = None,
        name: str | None = None,
        coords: Any = None,
        mask: Any = None,
        **options: Any,
    ) -> Any:
        """Add constraints as linopy does, but keep a row that has no terms and cannot hold, such as ``0 >= 5``."""
        if self.built_in is None:
            return super().add_constraints(lhs, sign, rhs, name, coords, mask, **options)
        self._check_name("constraint", name, {name, f"{name}_dual"}, self.constraints)
        with strict_arithmetic():
            if sign is not None and isinstance(lhs, linopy.Variable | linopy.LinearExpression):
                lhs, sign, rhs = (1 * lhs).to_constraint(sign, rhs), None, None
            if isinstance(lhs, ConstraintBase):
                lhs = self._with_impossible_rows(lhs)
            return super().add_constraints(lhs, sign, rhs, name, coords, mask, **options)

    def _check_name(self, kind: str, name: object, in_results: set[Any], present: Iterable[str]) -> None:
        if name is None:
            return
        if not isinstance(name, str) or not name or "/" in name or not name.isprintable() or not name[0].isalnum():
            cause = "its result could not be saved under this name. Start with a letter, and leave out '/'."
        elif name in (self.built_in or ()) and name in present:
            cause = f"the programme has a {kind} of this name already. Choose another."
        elif clash := in_results & self._reserved:
            cause = f"the results have a variable called {max(clash)} already. Choose another name."
        else:
            return
        raise ModelError([Problem(f"the {kind} {name!r}", cause)], "the programme")

    def _with_impossible_rows(self, constraint: ConstraintBase) -> ConstraintBase:
        sign, rhs = constraint.sign, constraint.rhs
        needs_terms = ((sign != "<=") & (rhs > 0)) | ((sign != ">=") & (rhs < 0))
        if not needs_terms.any():
            return constraint
        lhs = constraint.lhs
        impossible = needs_terms & ((lhs.vars == -1) | (lhs.coeffs == 0)).all(TERM_DIM)
        if not impossible.any():
            return constraint
        zero = self.variables[ZERO] if ZERO in self.variables else self.add_variables(0, 0, name=ZERO)
        return (lhs.fillna(0) + zero * impossible.astype(float)).to_constraint(sign, rhs)


def call_extra(extra: Callable[[Any], object], problem: Any) -> None:
    """Let a user's function add to ``problem.lp``. A constraint that it only returns would have no effect."""
    try:
        returned = extra(problem)
    except KeyError as error:
        error.add_note(f"If a year is not found: this solve has only those of problem.years, {list(problem.years)}.")
        raise
    parts = list(returned.values()) if isinstance(returned, dict) else returned
    for part in parts if isinstance(parts, list | tuple) else [parts]:
        if isinstance(part, ConstraintBase) and not part.is_assigned:
            cause = "it returned a constraint that it has not added to the programme."
            hint = 'Add it with problem.lp.add_constraints(..., name="my_rule").'
            raise ModelError([Problem("extra", cause, hint=hint)], "the options")


def added_by_user(lp: linopy.Model, name: str) -> bool:
    """Say whether a constraint or variable was added after the model was handed over."""
    built_in = getattr(lp, "built_in", None)
    return built_in is not None and name not in built_in


def user_results(programme: Programme, solution: Solution) -> UserResults:
    """Return the values of the user's variables and the duals of their constraints."""
    lp, found = programme.lp, {}
    for name in lp.variables:
        if added_by_user(lp, name) and name != ZERO:
            attrs = {"long_name": f"value of the variable {name}", "units": "as the variable"}
            found[name] = programme.by_variable(name, solution.value).assign_attrs(attrs)
    for name in lp.constraints:
        if added_by_user(lp, name):
            attrs = {"long_name": f"dual of the constraint {name}", "units": "objective per unit"}
            found[f"{name}_dual"] = programme.by_constraint(name, solution.dual).assign_attrs(attrs)
    return found


def with_user_results(results: xr.Dataset, solves: Sequence[tuple[Collection[int], UserResults]]) -> xr.Dataset:
    """Add the user's values and duals to the results. ``solves`` pairs each solve's with the years that it decided.

    A year's number comes from the solve that decided that year. So where there were several solves, a constraint or
    variable that has no years gains them, and has its solve's number in each year that the solve decided.
    """
    for name in dict.fromkeys(name for _, found in solves for name in found):
        parts = [(years, found[name].drop_vars(_scalars(found[name]))) for years, found in solves if name in found]
        joined = parts[0][1] if len(solves) == 1 else _joined(parts)
        results = results.assign({name: _fitted(joined, name, results).assign_attrs(parts[0][1].attrs)})
    return results


def store_solution(programme: Programme, solution: Solution) -> None:
    """Give linopy the solution, so that ``.solution``, ``.dual`` and ``objective.value`` can be read as usual."""
    lp = programme.lp
    value = np.full(max(variable.range[1] for _, variable in lp.variables.items()), np.nan)
    dual = np.full(max((constraint.range[1] for _, constraint in lp.constraints.items()), default=0), np.nan)
    # linopy takes a solution in the units of its `scaling` arguments.
    for name, variable in lp.variables.items():
        scaled = programme.by_variable(name, solution.value).values * variable.solver_scaling.values
        value[slice(*variable.range)] = scaled.ravel()
    for name, constraint in lp.constraints.items():
        scaled = programme.by_constraint(name, solution.dual).values / constraint.scaling.values
        dual[slice(*constraint.range)] = scaled.ravel() * lp.objective.scaling
    found = linopy.constants.Solution(value, dual, solution.objective * lp.objective.scaling)
    lp.assign_result(linopy.constants.Result(linopy.constants.Status.from_termination_condition("optimal"), found))


def _scalars(dual: xr.DataArray) -> list[Any]:
    return [key for key, label in dual.coords.items() if not label.ndim]


def _joined(parts: list[tuple[Collection[int], xr.DataArray]]) -> xr.DataArray:
    decided, dim = [], "year"
    for years, dual in parts:
        year = next((key for key in _YEARS if key in dual.coords and dual[key].ndim == 1), None)
        if year is None:
            dim = "year"
            decided.append(dual.expand_dims(year=list(years)))
        else:
            dim = str(dual[year].dims[0])
            decided.append(dual.isel({dim: np.isin(dual[year].values.astype(int), list(years))}))
    joined = xr.concat(decided, dim, join="outer", coords="different", compat="equals")
    return joined if dim in _YEARS else joined.drop_vars(dim, errors="ignore")


def _fitted(dual: xr.DataArray, name: str, results: xr.Dataset) -> xr.DataArray:
    """Give an array the results' labels where it has some of them, and dimensions of its own where it does not."""
    for dim in dual.dims:
        own, theirs = dual.indexes.get(dim), results.indexes.get(dim)
        riders = [key for key, label in dual.coords.items() if key != dim and dim in label.dims]
        if own is not None and theirs is not None and own.is_unique and (dim == "year" or own.isin(theirs).all()):
            dual = dual.drop_vars(riders).reindex({dim: theirs}).drop_vars([dim])
        else:
            # A stacked dimension's coordinates, such as technology, would clash with those of the next such dual.
            taken = [dim, *riders] if riders or dim in results.variables or dim in results.dims else []
            dual = dual.rename({key: f"{name}_{key}" for key in taken})
    return dual


def write_lp(lp: linopy.Model, path: str | os.PathLike[str], year: int | None = None) -> Path:
    """Write the programme as an LP or MPS file. One of several solves has its ``year`` added to the file's name."""
    path = Path(path)
    if path.suffix not in (".lp", ".mps"):
        raise ModelError([Problem(str(path), "the name must end in .lp or .mps.")], "the options")
    path = path if year is None else path.with_stem(f"{path.stem}_{year}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with strict_arithmetic(), atomic_path(path) as partial, tempfile.TemporaryDirectory() as folder:
            lp.to_file(written := Path(folder, "programme.lp"), progress=False)
            if path.suffix == ".mps":  # linopy's own MPS writer lets HiGHS print.
                highs = highspy.Highs()
                highs.setOptionValue("output_flag", False)
                highs.readModel(str(written))
                highs.writeModel(str(written := written.with_suffix(".mps")))
            shutil.copyfile(written, partial)
    except OSError as error:
        raise ModelError([Problem(str(path), f"it cannot be written: {error.strerror}.")], "the options") from None
    return path
