"""MUSE 1's CSV files, in the old dialect (CamelCase headings) and the new (snake_case)."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from musexr.inputs.files.delimited import csv_cells
from musexr.inputs.files.sheet import HEADER_DEPTH, Header
from musexr.inputs.findings import BadCell, did_you_mean, quoted
from musexr.inputs.muse1.notes import Notes, Place
from musexr.inputs.numbers import decimal_marks, is_ambiguous, parse_number
from musexr.outcome import Floats, Ints

#: The old headings that differ from the new by more than letter case, and those of musexr's own demand table
_SYNONYMS = {
    "processname": "technology",
    "regionname": "region",
    "time": "year",
    "sn": "timeslice",
    "sectorname": "sector",
    "commodityid": "commodity",
    "regionid": "region",
}
_BLANK_NUMBERS = ("", "-", "nan", "na", "n/a")
#: How far below 0 a spreadsheet's subtraction may leave what is meant to be 0
_ROUND_OFF = 1e-9
#: Stands for an infinite value, so that interpolation stays finite
HUGE = 1e30


def key(name: object) -> str:
    """Return a name as it is compared: without letter case, underscores, hyphens or spaces."""
    return re.sub(r"[\s_-]+", "", str(name).casefold())


def _column_key(name: str) -> str:
    return _SYNONYMS.get(key(name), key(name))


@dataclass
class CsvTable:
    """The cells of one file by column. Columns are asked for by their new names, in either dialect."""

    file: str
    #: Each column's heading as the file spells it, and its cells, both by the column's key
    headings: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]
    decimal_mark: str
    notes: Notes

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return _column_key(column) in self.cells

    @property
    def is_old_dialect(self) -> bool:
        """Whether the headings are those of releases before 1.5."""
        return key(self.heading("technology")) == "processname"

    def heading(self, column: str) -> str:
        """Return what the file calls a column."""
        return self.headings.get(_column_key(column), column)

    def place(self, row: int) -> Place:
        """Return where a row stands."""
        return Place(self.file, self.lines[row])

    def error(self, row: int, column: str, cause: str, hint: str | None = None) -> None:
        """Record a problem with a cell."""
        self.notes.error(self.place(row), cause, self.heading(column), hint)

    def note(self, text: str, subject: object = "") -> None:
        """Record something in this file that is dropped or approximated."""
        self.notes.note(self.file, text, subject)

    def where(self, kept: Iterable[object]) -> "CsvTable":
        """Keep the rows that are marked."""
        rows = [row for row, mark in enumerate(kept) if mark]
        cells = {column: [own[row] for row in rows] for column, own in self.cells.items()}
        lines = [self.lines[row] for row in rows]
        return CsvTable(self.file, self.headings, cells, lines, self.decimal_mark, self.notes)

    def text(self, column: str) -> list[str]:
        """Return a column's cells, which are empty if it is absent."""
        return self.cells.get(_column_key(column), [""] * len(self))

    def numbers(self, column: str, low: float = -np.inf, *, may_be_infinite: bool = False) -> Floats:
        """Read a column of numbers that are at least ``low``. A cell that is empty or wrong gives NaN."""
        cells, values = self.text(column), {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = self._number(cell, low, may_be_infinite)
            except BadCell as bad:
                values[cell] = np.nan
                lines = [line for line, own in zip(self.lines, cells, strict=True) if own == cell]
                self.notes.add(self.file, bad.cause, lines, self.heading(column), bad.hint)
        return np.array([values[cell] for cell in cells], dtype=float)

    def _number(self, cell: str, low: float, may_be_infinite: bool) -> float:
        if cell.casefold() in _BLANK_NUMBERS:
            return np.nan
        number = parse_number(cell, self.decimal_mark)
        if number < low - _ROUND_OFF:
            raise BadCell(f"it must be at least {low:g}, not {number:g}.")
        if may_be_infinite and number > 0:
            return min(number, HUGE)
        if abs(number) > 1e18:
            raise BadCell(f"{quoted(cell)} is too large to compute with.")
        return max(number, low)

    def block(self, columns: Sequence[str], low: float = -np.inf) -> Floats:
        """Read several columns of numbers, as (row, column)."""
        return np.array([self.numbers(column, low) for column in columns]).reshape(len(columns), len(self)).T

    def year_columns(self) -> tuple[Floats, list[str]]:
        """Return the years that head columns, in order, and those columns."""
        found = sorted((float(name), name) for name in self.cells if re.fullmatch(r"\d{4}(\.0*)?", name, re.ASCII))
        return np.array([year for year, _ in found]), [name for _, name in found]

    def in_regions(self, regions: Sequence[str]) -> "CsvTable":
        """Keep the rows of the model's regions, and spell those as the settings do."""
        spelling = {key(region): region for region in regions}
        named = {cell: spelling.get(key(cell), "") for cell in set(self.text("region"))}
        kept = self.where(named[cell] for cell in self.text("region"))
        if len(self) and not len(kept):
            self.note("No row is for a region of the settings. The rows are for", ", ".join(sorted(named)[:5]))
        kept.cells["region"] = [named[cell] for cell in kept.text("region")]
        return kept

    def with_years(self) -> "CsvTable":
        """Keep the rows that have a year."""
        dated = [cell.casefold() not in _BLANK_NUMBERS for cell in self.text("year")]
        for row in np.flatnonzero(np.logical_not(dated)):
            self.note("Rows with no year are skipped, on lines", self.lines[row])
        return self.where(dated)

    def groups(self, *columns: str) -> dict[tuple[str, ...], Ints]:
        """Return the rows that share their cells in some columns, in the order of first appearance."""
        rows = defaultdict(list)
        for row, cells in enumerate(zip(*map(self.text, columns), strict=True)):
            rows[cells].append(row)
        return {cells: np.array(own) for cells, own in rows.items()}

    def at_milestones(self, values: Floats, milestones: Ints, *columns: str) -> dict[tuple[str, ...], Floats]:
        """Interpolate the (row, column) ``values`` of each group of rows to (milestone, column)."""
        years, found = self.numbers("year"), {}
        for group, rows in self.groups(*columns).items():
            rows = rows[~np.isnan(years[rows])]
            dates, first, which = np.unique(years[rows], return_index=True, return_inverse=True)
            if len(dates) < len(rows) and not np.array_equal(values[rows], values[rows[first]][which], equal_nan=True):
                self.note("Where rows for one year disagree, the first is used", group[0])
            if len(rows):
                found[group] = interpolated(dates, values[rows[first]], milestones)
        return found

    def commodity_columns(self, commodities: Iterable[str], others: Iterable[str] = ()) -> list[str]:
        """Return the commodities that have a column, and note other columns that hold amounts."""
        present = [name for name in commodities if name in self]
        known = {*map(_column_key, [*present, *others, "technology", "region", "year", "timeslice", "unit"])}
        for column in (column for column in self.cells if column not in known):
            if any(re.fullmatch(r"[-+]?[\d.,]*[1-9][\d.,eE+-]*", cell) for cell in self.cells[column]):
                self.note("Columns that name no listed commodity are left out", self.headings[column])
        return present


def interpolated(years: Floats, values: Floats, milestones: Ints) -> Floats:
    """Interpolate (year, column) values linearly to (milestone, column), holding the first and last outside.

    A column is interpolated across its NaNs, and stays NaN if it has nothing else.
    """
    given = ~np.isnan(values)
    if len(years) == 1:
        return np.repeat(values, len(milestones), axis=0)
    result = np.full((len(milestones), values.shape[1]), np.nan)
    for column in np.flatnonzero(given.any(0)):
        result[:, column] = np.interp(milestones, years[given[:, column]], values[given[:, column], column])
    return result


def read_table(path: Path, file: str, required: Sequence[str], notes: Notes) -> CsvTable:
    """Read a file that needs some columns. One that cannot be made out is reported, and has no rows."""
    notes.files[file] = file  # Problems are listed in the order of the files.
    known = [*required, "ProcessName", "RegionName", "CommodityType", "Name"]
    cells = csv_cells(path, Header(file, known), notes)
    if cells is None:
        return CsvTable(file, {}, {}, [], ".", notes)
    rows = list(zip(map(list, cells.frame.rows()), cells.line.tolist(), strict=True))
    return table_of(rows, file, required, notes, cells.delimiter)


def table_of(
    rows: list[tuple[list[str], int]], file: str, required: Sequence[str], notes: Notes, delimiter: str = ","
) -> CsvTable:
    """Find the header among some records and their lines, and take the rows below it, but for one of units."""
    table = CsvTable(file, {}, {}, [], ".", notes)
    if not rows:
        notes.error(Place(file), "it is empty.", hint=f"It needs the columns {', '.join(required)}.")
        return table
    wanted = {_column_key(column) for column in required}
    scores = [len(wanted.intersection(map(_column_key, record))) for record, _ in rows[:HEADER_DEPTH]]
    top = scores.index(max(scores))
    (header, header_line), rows = rows[top], rows[top + 1 :]
    header = header[: max((place + 1 for place, heading in enumerate(header) if heading), default=0)]
    if rows and any(key(cell) in ("unit", "units") for cell in _leading_cells(header, rows[0][0])):
        rows = rows[1:]
    for _, line in (row for row in rows if any(row[0][len(header) :])):
        table.note(f"Cells beyond the last heading are left out (is a {quoted(delimiter)} too many?), on lines", line)

    columns = zip(*(record[: len(header)] for record, _ in rows), strict=True)
    for heading, cells in zip(header, columns if rows else [()] * len(header), strict=True):
        column = _column_key(heading)
        if column in table.cells and table.cells[column] != list(cells):
            table.note("Of two columns with one name, the first is used", heading)
        elif column and not column.startswith("unnamed:"):
            table.headings[column], table.cells[column] = heading, list(cells)
    missing = [column for column in required if column not in table]
    for column in missing:
        hint = did_you_mean(column, header) or _old_name(column)
        notes.error(Place(file, header_line), f"the column {quoted(column)} is missing.", hint=hint)
    if missing:
        return CsvTable(file, {}, {}, [], ".", notes)
    table.lines = [line for _, line in rows]
    if delimiter != ",":
        marks = decimal_marks({cell for cells in table.cells.values() for cell in cells})
        table.decimal_mark = "".join(marks) if len(marks) == 1 else "" if marks or delimiter == ";" else "."
        if not marks and table.decimal_mark:
            for cell in (cell for cells in table.cells.values() for cell in cells if is_ambiguous(cell)):
                table.note("A point is taken for the decimal mark, though it could part thousands, in", cell)
    return table


def _leading_cells(header: list[str], record: list[str]) -> list[str]:
    """Return the cells in which a row of units announces itself: the first named one, and the technology."""
    named = [(heading, cell) for heading, cell in zip(header, record, strict=False) if heading]
    return record[:1] + [cell for place, (name, cell) in enumerate(named) if not place or key(name) == "processname"]


def _old_name(column: str) -> str | None:
    old = {"technology": "ProcessName", "region": "RegionName", "year": "Time"}.get(column)
    return old and f"Older files call it {old}."
