"""A model as plain numpy arrays, while it is being read or checked. Once it is valid it becomes the Dataset."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from musexr.inputs.findings import Findings
from musexr.inputs.schema import HOMES
from musexr.inputs.schema.kinds import MOST_CELLS
from musexr.inputs.schema.variables import COORDINATES, DIMENSIONS, NUMBERED_DIMENSIONS, VARIABLES, VINTAGE_DIMS
from musexr.outcome import Bools, Ints

_MOST_REPORTS = 8


@dataclass
class Draft:
    """The labels of each dimension, and each variable over its own dimensions in their usual order."""

    findings: Findings
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    #: Which line of a file filled which cell, for error messages. By table, or else by variable: each entry's position
    #: along each dimension, and its line.
    origins: dict[str, tuple[dict[str, Ints], Ints]] = field(default_factory=dict)
    #: The line of each key in ``model.toml``
    setting_lines: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, model: xr.Dataset) -> "Draft":
        """Return the labels and arrays of a checked model, without copying them."""
        labels = {dim: model.variables[dim].values for dim in DIMENSIONS if dim in model.dims}
        arrays = {name: model.variables[name].values for name in VARIABLES if name in model.variables}
        return cls(Findings("the model", of_dataset=True), labels, arrays, dict(model.attrs))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]

    def size(self, dim: str) -> int:
        """Return the length of a dimension, 0 if the model lacks it."""
        return len(self.labels.get(dim, ()))

    def positions(self, dim: str, labels: np.ndarray) -> Ints:
        """Return where each label stands along a dimension, or -1."""
        place = {label: position for position, label in enumerate(self.labels[dim].tolist())}
        return np.array([place.get(label, -1) for label in labels.tolist()], dtype=np.int64)

    def dims(self, name: str) -> tuple[str, ...]:
        """Return a variable's dimensions. ``capacity_to_activity`` has more of them where it differs by vintage."""
        finer = name == "capacity_to_activity" and name in self.arrays and self.arrays[name].ndim > 1
        return VINTAGE_DIMS if finer else VARIABLES[name].dims

    def home(self, name: str) -> str:
        """Return the name that messages about a variable use: its table's, or in a Dataset its own."""
        return name if self.findings.of_dataset else HOMES[name][0]

    def start(self, name: str) -> np.ndarray:
        """Create a variable, filled with its default, and return its array."""
        variable = VARIABLES[name]
        shape = [self.size(dim) for dim in variable.dims]
        self.refuse_if_too_large(name)
        if variable.default or not variable.kind.is_numeric:
            self.arrays[name] = np.full(shape, variable.default or "", variable.dtype)
        else:
            self.arrays[name] = np.zeros(shape, variable.dtype)
        return self.arrays[name]

    def refuse_if_too_large(self, *names: str) -> None:
        """Stop at once if a variable would not fit in memory: one of those named, or any that every model has."""
        for name in names or [name for name, variable in VARIABLES.items() if not variable.optional]:
            dims = VARIABLES[name].dims
            if math.prod(map(self.size, dims)) > MOST_CELLS:
                sizes = " x ".join(f"{self.size(dim):,} ({dim})" for dim in dims)
                where = self.home(name)
                self.findings.add(where, f"{name} would have {sizes} values. The limit is {MOST_CELLS:,}.")
                self.findings.conclude()

    @property
    def broken_tables(self) -> set[str]:
        """The tables that have a problem so far. For a Dataset, those that its faulty variables stand for."""
        return {HOMES[name][0] if name in HOMES else name for name in self.findings.broken}

    @property
    def milestone_vintages(self) -> Ints:
        """The position of each milestone year among the vintages."""
        return np.searchsorted(self.labels["vintage"], self.labels["year"])

    @property
    def window(self) -> Bools:
        """(process, region, vintage): where and when each process can be commissioned."""
        vintage = self.labels["vintage"]
        open_ = (self["start_year"][:, None] <= vintage) & (vintage <= self["end_year"][:, None])
        return (self["process_regions"] > 0)[:, :, None] & open_[:, None, :]

    @property
    def stores(self) -> Bools:
        """(process, region, vintage): where and when each process is a store."""
        return self.window & ~np.isnan(self.arrays.get("storage_hours", np.full(1, np.nan)))

    @property
    def is_primary(self) -> Bools:
        """(process, commodity): each process's primary output."""
        return self["primary_output"][:, None] == self.labels["commodity"].astype(object)

    def report(
        self,
        name: str,
        faulty: Bools | np.bool_,
        cause: str,
        hint: str | None = None,
        *,
        dims: tuple[str, ...] | None = None,
        warning: bool = False,
        **values: np.ndarray,
    ) -> None:
        """Record the places at which a variable breaks a rule, each under the row that it came from.

        ``cause`` and ``hint`` are templates for the labels of ``dims`` and for the ``values`` at a place. Only the
        first place of each label of the first dimension is named.
        """
        if not faulty.any():
            return
        dims = dims or self.dims(name)
        table, column = HOMES[name]
        by_first = np.reshape(faulty, (np.shape(faulty)[0], -1))
        firsts = np.flatnonzero(by_first.any(-1))
        for first in firsts[:_MOST_REPORTS]:
            place = (first, *np.unravel_index(by_first[first].argmax(), np.shape(faulty)[1:]))
            words = {dim: self.labels[dim][position] for dim, position in zip(dims, place, strict=True)}
            words |= {key: np.broadcast_to(array, faulty.shape)[place] for key, array in values.items()}
            others = int(by_first[first].sum()) - 1
            if first == firsts[:_MOST_REPORTS][-1]:
                others += int(by_first[first + 1 :].sum())
            advice = f"{(hint or '').format(**words)}{f' (And {others} more like it.)' * (others > 0)}".strip()
            if not self.findings.of_dataset:
                line = self._line(name if name in self.origins else table, dict(zip(dims, place, strict=True)))
                where = column if line else None
                self.findings.add(table, cause.format(**words), [line], where, advice or None, warning=warning)
            else:
                where = f"{dims[0]} {first}" if dims[0] in NUMBERED_DIMENSIONS else None
                self.findings.add(name, cause.format(**words), [None], where, advice or None, warning=warning)

    def _line(self, table: str, place: dict[str, Any]) -> int | None:
        cells, line = self.origins.get(table, ({}, np.zeros(0, dtype=np.int64)))
        matches = [cells[dim] == position for dim, position in place.items() if dim in cells]
        if not matches:
            return None
        found = np.flatnonzero(np.logical_and.reduce(matches))
        return int(line[found[0]]) if len(found) else None

    def dataset(self) -> xr.Dataset:
        """Return the model as a Dataset, with each variable's meaning and units."""
        # Without fastpath, xarray imports dask.array, and hands text to pandas, whose strings cannot be edited.
        coords = {
            dim: xr.Variable(dim, self.labels[dim], {"long_name": meaning, "units": "1"}, fastpath=True)
            for dim, (meaning, _) in DIMENSIONS.items()
            if dim in self.labels
        }
        variables = {
            name: xr.Variable(
                self.dims(name), self[name], {"long_name": variable.meaning, "units": variable.units}, fastpath=True
            )
            for name, variable in VARIABLES.items()
            if name in self.arrays
        }
        coords |= {name: variables.pop(name) for name in COORDINATES}
        return xr.Dataset(variables, coords, self.attrs)
