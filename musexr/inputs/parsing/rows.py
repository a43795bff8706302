"""Turning a table's cells into values, column by column as the schema says."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from musexr.inputs.files.sheet import Sheet
from musexr.inputs.files.source import Source
from musexr.inputs.findings import BadCell, Findings, closest, did_you_mean, quoted
from musexr.inputs.numbers import decimal_marks, parse_flag, parse_number, parse_range
from musexr.inputs.parsing.defaults import misspelling_of
from musexr.inputs.schema import TABLES, Column, Table
from musexr.inputs.schema.kinds import LONGEST_ID, RESERVED_IDS, Kind
from musexr.outcome import Bools, Ints

_ONLY_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-.]*")
#: Beyond this many different faults, a column is not read further.
_MOST_CAUSES = 100


@dataclass
class Rows:
    """A table's values. A number that is absent or wrong is NaN, and such text is empty."""

    table: Table
    line: Ints
    columns: dict[str, np.ndarray]
    findings: Findings

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def where(self, kept: Bools | Ints) -> "Rows":
        """Keep some of the rows, which are marked or listed."""
        columns = {name: values[kept] for name, values in self.columns.items()}
        return Rows(self.table, self.line[kept], columns, self.findings)

    def report(
        self, faulty: Bools, column: str | None, cause: str, hint: str | None = None, *, warning: bool = False
    ) -> None:
        """Record one cause for some of the rows."""
        self.findings.add(self.table.name, cause, self.line[faulty].tolist(), column, hint, warning=warning)

    def each(self, column: str, keys: Sequence[Hashable], read: Callable[[Any], Any], bad: Any) -> tuple[list, Ints]:
        """Call ``read`` once for each distinct key, where ``keys`` has one for each row, and report what it refuses.

        Return the distinct values, with ``bad`` for those that failed, and each row's index into them.
        """
        place, code = numbered(keys)
        values = []
        failures: dict[tuple[str, str | None], list[int]] = {}
        for number, key in enumerate(place):
            try:
                values.append(read(key))
            except BadCell as error:
                values.append(bad)
                failures.setdefault((error.cause, error.hint), []).append(number)
                if len(failures) > _MOST_CAUSES:
                    values += [bad] * (len(place) - len(values))
                    break
        for (cause, hint), numbers in failures.items():
            self.report(np.isin(code, numbers), column, cause, hint)
        return values, code


def numbered(keys: Sequence[Hashable]) -> tuple[list, Ints]:
    """Return the distinct keys in the order in which they first come, and each key's place among them."""
    place = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return list(place), np.fromiter(map(place.__getitem__, keys), np.int64, len(keys))


def parse_tables(source: Source, findings: Findings, *, interpolate: bool) -> dict[str, Rows]:
    """Parse the cells of every table.

    A table whose numbers do not show its decimal mark takes that of the other files with the same delimiter.
    """
    marks = {name: _decimal_marks(TABLES[name], sheet) for name, sheet in source.sheets.items()}
    by_delimiter: dict[str, set[str]] = defaultdict(set)
    for name, sheet in source.sheets.items():
        by_delimiter[sheet.delimiter] |= marks[name]
    tables = {}
    for name, table in TABLES.items():
        sheet = source.sheets.get(name, Sheet(name))
        shown = marks.get(name) or by_delimiter[sheet.delimiter]
        shown = shown or {sheet.guess_decimal_mark(list(_numeric_columns(table, sheet)), findings)}
        # A row that gives only the cost that changes leaves the others to be interpolated.
        sparse = interpolate and name == "process_parameters"
        tables[name] = _parse_rows(table, sheet, "".join(shown) if len(shown) == 1 else "", findings, sparse=sparse)
        needs_rows = name in source.sheets and (table.required or table.if_absent or name == "time_slices")
        if needs_rows and not len(sheet.line) and name not in findings.broken:
            findings.add(name, "it has no rows, and needs at least one.")
        elif name in source.sheets and not sheet.columns:
            cause = "it is empty, without even a header, so the model does without it."
            findings.add(name, cause, hint="Was it saved properly?", warning=True)
    return tables


def _numeric_columns(table: Table, sheet: Sheet) -> dict[str, list[str]]:
    return {
        title: cells
        for title, cells in sheet.columns.items()
        if title in table.names and table[table.names[title]].kind.form in ("number", "range")
    }


def _decimal_marks(table: Table, sheet: Sheet) -> set[str]:
    """Return the decimal marks that a table's numbers show."""
    numeric = _numeric_columns(table, sheet).values()
    if sheet.delimiter in (",", "") and not any("," in "".join(cells) for cells in numeric):
        return {"."}
    return decimal_marks({cell for cells in numeric for cell in cells})


def _parse_rows(table: Table, sheet: Sheet, mark: str, findings: Findings, *, sparse: bool) -> Rows:
    """Read every column of a table, and warn of those that are not its own. If ``sparse``, numbers may be empty."""
    rows, names = Rows(table, sheet.line, {}, findings), table.names
    present = {names[title] for title in sheet.columns if title in names}
    unknown = [title for title in sheet.columns if title not in names]
    absent = [column.name for column in table.columns if column.name not in present]
    for title in unknown:
        cause = f"the column {quoted(title)} has no effect."
        findings.add(table.name, cause, [sheet.header_line], hint=did_you_mean(title, absent), warning=True)
    for column in table.columns:
        cells = _cells(column, sheet, rows)
        if cells is None and column.required and len(rows):
            close = closest(column.name, unknown) or misspelling_of(column, table, sheet)
            hint = close and f"Is it misspelt as {quoted(close)}?"
            findings.add(table.name, f"the column {quoted(column.name)} is missing.", [sheet.header_line], hint=hint)
        elif cells is not None and column.required and not all(cells) and not (sparse and column.kind.is_numeric):
            empty = np.array([not cell for cell in cells])
            rows.report(empty, column.name, "the cell is empty.", f"It needs {column.kind}.")
        rows.columns[column.name] = _values(column, cells, mark, rows)
    return rows


def _cells(column: Column, sheet: Sheet, rows: Rows) -> list[str] | None:
    """Return a column's cells, under whichever of its names they stand."""
    titles = [title for title in (column.name, *column.aliases) if title in sheet.columns]
    if titles:
        rows.findings.headings.setdefault((rows.table.name, column.name), titles[0])
    if len(titles) < 2:
        return sheet.columns[titles[0]] if titles else None
    pairs = list(zip(*(sheet.columns[title] for title in titles), strict=True))
    differ = np.array([bool(one and two and one != two) for one, two in pairs], dtype=bool)
    rows.report(differ, titles[1], f"it means the same as {titles[0]}, but the two differ.", "Keep one of the columns.")
    return [one or two for one, two in pairs]


def _values(column: Column, cells: list[str] | None, mark: str, rows: Rows) -> np.ndarray:
    kind = column.kind
    unset: Any = np.nan if kind.is_numeric else (np.nan, np.nan) if kind.form == "range" else ""
    dtype = object if unset == "" else float
    if cells is None or not cells:
        return np.full((len(rows), *np.shape(unset)), unset, dtype)
    if kind.form in ("number", "whole") and mark == "." and _ONLY_PLAIN_NUMBERS.fullmatch("".join(cells)):
        try:
            numbers = np.array([float(cell) if cell else np.nan for cell in cells])
            if (kind.admits(numbers) | np.isnan(numbers)).all():
                return numbers
        except ValueError:
            pass  # Cell by cell, below, the fault gets its line.
    if kind.form == "range" and mark == "." and (ranges := _plain_ranges(cells, kind)) is not None:
        return ranges
    if not kind.is_numeric and kind.form not in ("range", "keyword", "id"):
        return np.array(cells, dtype=object)
    values, code = rows.each(column.name, cells, lambda cell: _value(cell, column, mark) if cell else unset, unset)
    return np.array(values, dtype=dtype)[code]


def _plain_ranges(cells: list[str], kind: Kind) -> np.ndarray | None:
    """Read a whole column of ranges at once, or return None if any cell needs a closer look."""
    text = " ".join(cells)
    if "..." in text or text.count("..") != len(cells) or not _ONLY_PLAIN_NUMBERS.fullmatch("".join(cells)):
        return None
    both = pl.Series(cells).str.splitn("..", 2).struct.unnest()
    ends = both.cast(pl.Float64, strict=False).to_numpy(writable=True)
    open_ = both.select(pl.all().eq_missing("")).to_numpy()
    return ends if (kind.admits(ends) | open_).all() and not (ends[:, 0] > ends[:, 1]).any() else None


def checked_id(name: str) -> str:
    """Return a name, if it can be an ID."""
    if name.casefold() in RESERVED_IDS:
        raise BadCell(f"{quoted(name)} is a selector, and cannot be an ID.", "Choose another name.")
    if len(name) > LONGEST_ID:
        raise BadCell(f"{quoted(name)} is too long for an ID. The limit is {LONGEST_ID} characters.")
    return name


def _value(cell: str, column: Column, mark: str) -> Any:
    kind = column.kind
    if "%" in cell and kind.form in ("number", "whole", "range") and not column.percent:
        hint = "A target for a share goes in commodity_shares.csv." if kind.form == "range" else None
        raise BadCell(f"{quoted(cell)} is a percentage, but this column holds an amount in the model's units.", hint)
    if kind.form == "id":
        return checked_id(cell)
    if kind.form == "keyword":
        if cell.casefold() not in kind.words:
            raise BadCell(f"it must be {kind}, not {quoted(cell)}.", did_you_mean(cell, kind.words))
        return cell.casefold()
    if kind.form == "flag":
        return parse_flag(cell)
    if kind.form == "range":
        if "..." in cell:
            hint = "Write two dots between the ends, and a 0 before a decimal point: 0..1 or 0..0.1."
            raise BadCell(f"{quoted(cell)} is ambiguous: its third dot could be a decimal point.", hint)
        ends = np.array(parse_range(cell, mark))
        if not (kind.admits(ends) | np.isnan(ends)).all():
            allowed = f"from {kind.low:g} to {kind.high:g}" if np.isfinite(kind.high) else "numbers"
            raise BadCell(f"the ends of {quoted(cell)} must be {allowed}.")
        return tuple(ends)
    number = parse_number(cell, mark)
    if not kind.admits(np.array(number)):
        raise BadCell(kind.refusal(number))
    return number
