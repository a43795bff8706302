"""What users add to a programme: their constraints, the duals of those, and the programme as a file."""

import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import ConstraintBase

from musexr.errors import ModelError, Problem
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.programme import Programme, Solution

#: The variable, fixed at 0, that keeps a row with no other term in the programme
ZERO = "_zero"
# The coordinates that say which year a row belongs to, in order of preference
_YEARS = ("year", "year_act", "year_rel", "year_vtg")

Duals = dict[str, xr.DataArray]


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
        self._check_name(name)
        with strict_arithmetic():
            if sign is not None and isinstance(lhs, linopy.Variable | linopy.LinearExpression):
                lhs, sign, rhs = (1 * lhs).to_constraint(sign, rhs), None, None
            if isinstance(lhs, ConstraintBase):
                lhs = self._with_impossible_rows(lhs)
            return super().add_constraints(lhs, sign, rhs, name, coords, mask, **options)

    def _check_name(self, name: str | None) -> None:
        if name is None:
            return
        if not isinstance(name, str) or not name or "/" in name or not name.isprintable() or not name[0].isalnum():
            cause = "its dual could not be saved under this name. Start with a letter, and leave out '/'."
        elif name in (self.built_in or ()) and name in self.constraints:
            cause = "the programme has a constraint of this name already. Choose another."
        elif clash := {name, f"{name}_dual"} & self._reserved:
            cause = f"the results have a variable called {max(clash)} already. Choose another name."
        else:
            return
        raise ModelError([Problem(f"the constraint {name!r}", cause)], "the programme")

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


def added_by_user(lp: linopy.Model, name: str) -> bool:
    """Say whether a constraint or variable was added after the model was handed over."""
    built_in = getattr(lp, "built_in", None)
    return built_in is not None and name not in built_in


def user_duals(programme: Programme, solution: Solution) -> Duals:
    """Return ``<name>_dual`` for each of the user's constraints."""
    return {
        f"{name}_dual": programme.by_constraint(name, solution.dual)
        for name in programme.lp.constraints
        if added_by_user(programme.lp, name)
    }


def with_duals(results: xr.Dataset, solves: Sequence[tuple[Collection[int], Duals]]) -> xr.Dataset:
    """Add the user's duals to the results. ``solves`` has, for each solve in turn, the years it decided and its duals.

    A year's dual comes from the solve that decided that year. So where there were several solves, a constraint that
    has no years gains them, and has its solve's dual in each year that the solve decided.
    """
    for name in dict.fromkeys(name for _, duals in solves for name in duals):
        parts = [(years, duals[name].drop_vars(_scalars(duals[name]))) for years, duals in solves if name in duals]
        dual = parts[0][1] if len(solves) == 1 else _joined(parts)
        attrs = {"long_name": f"dual of the constraint {name.removesuffix('_dual')}", "units": "objective per unit"}
        results = results.assign({name: _fitted(dual, name, results).assign_attrs(attrs)})
    return results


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
    """Give a dual the results' labels where it has some of them, and dimensions of its own where it does not."""
    for dim in dual.dims:
        own, theirs = dual.indexes.get(dim), results.indexes.get(dim)
        riders = [key for key, label in dual.coords.items() if key != dim and dim in label.dims]
        if own is not None and theirs is not None and own.is_unique and (dim == "year" or own.isin(theirs).all()):
            dual = dual.drop_vars(riders).reindex({dim: theirs}).drop_vars(dim)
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
        with strict_arithmetic():
            lp.to_file(path, progress=False)
    except OSError as error:
        raise ModelError([Problem(str(path), f"it cannot be written: {error.strerror}.")], "the options") from None
    return path
