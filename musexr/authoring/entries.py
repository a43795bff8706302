"""A builder's entries, and their expansion into the rows of the input tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from musexr.authoring.axes import ANNUAL, Axes
from musexr.authoring.values import DIMS, Varying, dims_of, labels_of, values_on
from musexr.inputs.parsing.selectors import parse_years
from musexr.inputs.schema import HOMES, TABLES, Column
from musexr.inputs.schema.variables import VARIABLES

#: The table that defines each kind of thing
DEFINING = {"process": "processes", "commodity": "commodities", "agent": "agents"}


class Bounds(NamedTuple):
    """The two ends of a cell that holds a range. Each may vary, or be None."""

    lower: Any
    upper: Any


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """A row of a table whose cells may vary by region, year or period. It stands for as many rows as that takes."""

    cells: dict[str, Any]
    #: The call that made it, such as ``add_process("wind")``
    call: str
    #: The call and the argument that set a cell, by column
    sources: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Any:
        return self.cells.get(column)

    def with_cells(self, **cells: Any) -> "Entry":
        """Return a copy with some cells set."""
        return replace(self, cells=self.cells | cells)


Entries = dict[str, list[Entry]]
#: Gives the regions and the years for which an entry of a table stands
Scope = Callable[[str, Entry], dict[str, list[Any]]]


@cache
def axis_columns(table: str) -> dict[str, Column]:
    """Return the columns that say where and when a table's row applies, by dimension."""
    found: dict[str, Column] = {}
    for column in () if table in DEFINING.values() else TABLES[table].columns:
        if column.kind.form == "regions" or column.name == "region_id":
            found["region"] = column
        elif column.kind.form == "years" or column.name == "year":
            found["year"] = column
        elif column.kind.form == "time_slice":
            found["period"] = column
    return found


@cache
def value_columns(table: str) -> list[Column]:
    """Return the columns that neither say what a row is of, nor where and when it applies."""
    return [
        column
        for column in TABLES[table].columns
        if column not in axis_columns(table).values()
        and not (column.name in ("id", "flow_region") or column.name.endswith("_id"))
    ]


@cache
def goes_by_vintage(table: str) -> bool:
    """Whether a table's years are any years of commissioning, and not just the milestones."""
    return any(home == table and "vintage" in VARIABLES[name].dims for name, (home, _) in HOMES.items())


def selected_years(selector: Any, years: Sequence[int]) -> list[int]:
    """Return those of some years that a selector such as ``2020..2040`` names."""
    if isinstance(selector, int | float):
        return [int(selector)]
    spans = parse_years(str(selector or "all"))
    return [year for year in years if any(span.first <= year <= span.last for span in spans)]


def scope_of(entries: Entries, axes: Axes) -> Scope:
    """Return the function that gives an entry's regions and years. Those of a process's entry are within its own."""
    processes = {entry["id"]: entry for entry in entries["processes"]}
    commissioned = [entry["commission_year"] for entry in entries["assets"]]
    vintages = sorted(
        {*axes.years, *(int(year) for year in commissioned if isinstance(year, int | float) and np.isfinite(year))}
    )

    def scope(table: str, entry: Entry) -> dict[str, list[Any]]:
        selectors = {dim: entry[column.name] for dim, column in axis_columns(table).items()}
        regions = axes.regions_of(selectors.get("region"))
        years = selected_years(selectors.get("year"), vintages if goes_by_vintage(table) else axes.years)
        if table.startswith("process") and (process := processes.get(entry["process_id"])):
            regions = [region for region in regions if region in axes.regions_of(process["regions"])]
            first, last = process["start_year"] or -np.inf, process["end_year"] or np.inf
            years = [year for year in years if float(first) <= year <= float(last)]
        return {"region": regions, "year": years}

    return scope


def tabulate(table: str, entries: list[Entry], scope: Scope, axes: Axes) -> tuple[pd.DataFrame, list[Entry]]:
    """Return a table's rows, and the entry that each came from."""
    used = {name for entry in entries for name in entry.cells}
    used |= {column.name for column in axis_columns(table).values() if column.required}
    columns = [column for column in TABLES[table].columns if column.name in used or column.required]
    absent = {column.name: _if_absent(table, column) for column in columns}
    cells: dict[str, list[Any]] = {column.name: [] for column in columns}
    for column in axis_columns(table).values():
        cells.setdefault(column.name, [])
    origins: list[Entry] = []
    for entry in entries:
        count, expanded = _expanded(table, entry, scope, axes)
        origins += [entry] * count
        for name, column_cells in cells.items():
            cell = entry.cells.get(name)
            column_cells += expanded[name] if name in expanded else [absent.get(name) if cell is None else cell] * count
    return pd.DataFrame({name: np.array(column_cells, dtype=object) for name, column_cells in cells.items()}), origins


def _if_absent(table: str, column: Column) -> Any:
    if column.required and column in axis_columns(table).values():
        return ANNUAL if column.kind.form == "time_slice" else "all"
    return column.if_absent or None if column.required else None


def _expanded(table: str, entry: Entry, scope: Scope, axes: Axes) -> tuple[int, dict[str, list[Any]]]:
    """Return the number of an entry's rows, and the cells of the columns that differ between them."""
    varying = {name: cell for name, cell in entry.cells.items() if isinstance(cell, Varying | Bounds)}
    along = axis_columns(table)
    # A column that holds one region or year, and not a selector, needs a row for each.
    dims = {dim for dim, column in along.items() if column.kind.form in ("label", "whole") and not entry[column.name]}
    if not varying and not dims:
        return 1, {}
    parts = [part for cell in varying.values() for part in (cell if isinstance(cell, Bounds) else [cell])]
    dims = dims.union(*map(dims_of, parts))
    grid = {dim: labels for dim, labels in scope(table, entry).items() if dim in dims}
    if "period" in dims:
        period, own = entry[along["period"].name] or ANNUAL, labels_of(parts, "period", axes) or axes.slices
        grid["period"] = list(own) if period == ANNUAL else [axes.slices[at] for at in axes.periods.get(period, ())]
    shape = [len(grid.get(dim, [0])) for dim in DIMS]

    def flat(value: Any) -> np.ndarray:
        return np.broadcast_to(values_on(value, grid, axes), shape).ravel()

    arrays, empty = {}, {}
    for name, cell in varying.items():
        if isinstance(cell, Bounds):
            lower, upper = flat(cell.lower), flat(cell.upper)
            arrays[name], empty[name] = _ends(lower) + ".." + _ends(upper), np.isnan(lower) & np.isnan(upper)
        else:
            arrays[name], empty[name] = flat(cell), pd.isna(flat(cell))
            if TABLES[table][name].kind.form == "whole" and "year" in cell.labels:
                arrays[name] = arrays[name].round()
    for dim, labels in grid.items():
        column = np.array(labels, dtype=object).reshape([-1 if own == dim else 1 for own in DIMS])
        arrays[along[dim].name] = np.broadcast_to(column, shape).ravel()
    kept = _rows_with_values(table, entry, empty, int(np.prod(shape)))
    return int(kept.sum()), {name: array[kept].tolist() for name, array in arrays.items()}


def _ends(numbers: np.ndarray) -> np.ndarray:
    text = np.full(len(numbers), "", dtype=object)
    text[~np.isnan(numbers)] = list(map(repr, numbers[~np.isnan(numbers)].tolist()))
    return text


def _rows_with_values(table: str, entry: Entry, empty: dict[str, np.ndarray], count: int) -> np.ndarray:
    """Mark the rows that say something. A value of None, such as no limit in some year, leaves the row out."""
    kept, says_something = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    for column in value_columns(table):
        given = ~empty[column.name] if column.name in empty else entry[column.name] is not None
        says_something |= given
        if column.required and column.name in empty:
            kept &= given
    return kept & says_something


def entries_of(frame: pd.DataFrame, calls: Sequence[str]) -> list[Entry]:
    """Return an entry for each row of a table, and the call that each is filed under."""
    names = list(frame.columns)
    columns = [frame[name].astype(object).where(frame[name].notna(), "").tolist() for name in names]
    return [
        Entry({name: cell for name, cell in zip(names, row, strict=True) if cell != ""}, call)
        for call, *row in zip(calls, *columns, strict=True)
    ]
