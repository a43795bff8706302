"""From the cells of a CSV file or a worksheet to a table: finding the header, and naming the columns."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from statistics import median_high

import numpy as np
import polars as pl

from musexr.inputs.findings import BadCell, Findings, quoted
from musexr.inputs.numbers import decimal_marks, is_ambiguous, parse_number, unambiguous_forms
from musexr.inputs.schema.kinds import MOST_COLUMNS
from musexr.outcome import Ints

#: How many rows that hold anything may stand above the header
HEADER_DEPTH = 30
#: The most cells, full or empty, in the rectangle around a table
MOST_AREA = 50_000_000
#: Spaces of every sort, and the marks that editors leave without showing them
BLANKS = " \t\r\n\v\f\x1a\xa0\u2007\u202f\u200b\u2060\ufeff\u3000"


@dataclass(frozen=True)
class Header:
    """What is known of a table's header before it is read."""

    #: The name under which the table's problems are filed
    table: str
    #: The headings to look for, in any letter case. With none, the header is the first row as wide as the table.
    known: Collection[str] = ()
    #: The headings to name if no header is found
    required: Sequence[str] = ()
    #: Whether other headings are data, such as commodities or years. If so, they stay as they are written.
    open_ended: bool = False
    #: Whether a row of a CSV file may leave out its last cells
    short_rows: bool = False


@dataclass
class Cells:
    """Every row of a file or a worksheet that holds anything, as text with no spaces around it."""

    name: str
    frame: pl.DataFrame
    #: The number of each row, as an editor or a spreadsheet shows it
    line: Ints
    #: What separates the cells; empty in a workbook
    delimiter: str = ""
    #: How many cells each row of a CSV file has
    widths: Ints | None = None

    @classmethod
    def trimmed(
        cls, name: str, frame: pl.DataFrame, line: Ints, delimiter: str = "", widths: Ints | None = None
    ) -> "Cells":
        """Trim the cells, and drop the empty rows."""
        if frame.is_empty():
            return cls(name, pl.DataFrame(), line[:0], delimiter)
        frame = frame.select(pl.all().str.strip_chars(BLANKS).fill_null(""))
        filled = frame.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy()
        return cls(name, frame.filter(filled), line[filled], delimiter, None if widths is None else widths[filled])

    def first_rows(self) -> list[tuple[str, ...]]:
        """Return enough rows to find the header in."""
        return self.frame.head(2 * HEADER_DEPTH).rows()


@dataclass
class Sheet:
    """A table's columns of text by their headings, and the line on which each row starts. An empty cell is ``""``."""

    #: The name of its file or sheet, in lower case and with no suffix
    name: str
    frame: pl.DataFrame = field(default_factory=pl.DataFrame)
    line: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    header_line: int = 1
    #: What separates the cells; empty in a workbook
    delimiter: str = ""
    #: The name under which its problems are filed
    table: str = ""

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """The same cells as lists, which the caller may edit."""
        return self.frame.to_dict(as_series=False)

    def numbers(self, titles: Sequence[str], findings: Findings) -> np.ndarray:
        """Read columns as numbers (row, title), with one decimal mark. NaN is an empty cell, or a recorded problem."""
        text = self.frame.select(titles)
        marks = {"."}
        if self.delimiter not in (",", "") or any(column.str.contains(",", literal=True).any() for column in text):
            marks = decimal_marks({cell for column in text for cell in column})
            marks = marks or {self.guess_decimal_mark(titles, findings)}
        mark = "".join(marks) if len(marks) == 1 else ""
        values = np.full((len(self.line), len(titles)), np.nan)
        for place, column in enumerate(text):
            if mark == ".":
                values[:, place] = column.cast(pl.Float64, strict=False).to_numpy()
            unread = np.flatnonzero(np.isnan(values[:, place]) & (column != "").to_numpy())
            faults: dict[tuple[str, str | None], list[int]] = {}
            for row, cell in zip(unread, column.gather(unread), strict=True):
                try:
                    values[row, place] = parse_number(cell, mark)
                    if np.isnan(values[row, place]):
                        raise BadCell(f"{quoted(cell)} is not a number.")
                except BadCell as bad:
                    faults.setdefault((bad.cause, bad.hint), []).append(self.line[row])
            for (cause, hint), lines in faults.items():
                findings.add(self.table, cause, lines, column.name, hint)
        return values

    def guess_decimal_mark(self, titles: Sequence[str], findings: Findings) -> str:
        """Return the decimal mark that usually goes with the delimiter, and warn of numbers that depend on it."""
        mark = "," if self.delimiter == ";" else "."
        for title in titles:
            doubtful = [
                (line, number)
                for line, cell in zip(self.line.tolist(), self.columns[title], strict=True)
                for number in (end.strip("% ") for end in cell.split(".."))
                if mark in number and is_ambiguous(number)
            ]
            if doubtful:
                lines, (text, *_) = zip(*doubtful, strict=True)
                cause = f"{quoted(text)} is read as {text.replace(',', '.')}, but its mark could also part thousands."
                findings.add(self.table, cause, lines, title, unambiguous_forms(text), warning=True)
        return mark


@lru_cache(4096)
def heading(text: str) -> str:
    """Return a heading, or the name of a file or a sheet, in lower case and with ``_`` between its words."""
    return re.sub(r"[\s-]+", "_", text.strip(BLANKS).casefold())


def find_header(header: Header, records: Sequence[Sequence[str]]) -> tuple[int, int]:
    """Return how many headings the likeliest header has (of the known ones, if any are known), and its place."""
    if not records:
        return 0, 0
    if header.known:
        known = set(map(heading, header.known))
        scores = [len(known.intersection(map(heading, record[:MOST_COLUMNS]))) for record in records[:HEADER_DEPTH]]
        return max(scores), scores.index(max(scores))
    filled = [[place for place, cell in enumerate(record) if cell] or [0] for record in records]
    count, last = median_high(map(len, filled)), median_high(places[-1] for places in filled)
    # A title is narrower than the table. The first column, of dates or row numbers, may have no heading.
    top = next((row for row, places in enumerate(filled) if len(places) >= count - 1 and places[-1] >= last), 0)
    return len(filled[top]), top


def sheet_of(cells: Cells, header: Header, findings: Findings) -> Sheet | None:
    """Take the header and the rows below it. None if there are cells but no header, which is recorded as a problem."""
    table, name = header.table, heading(cells.name)
    if cells.frame.is_empty():
        return Sheet(name, table=table)
    first = cells.first_rows()
    score, top = find_header(header, first)
    if not score:
        hint = f"It needs the columns {', '.join(header.required or header.known)}."
        findings.add(table, "no header row was found.", [int(cells.line[0])], hint=hint)
        return None
    header_line, titles = int(cells.line[top]), _titles(first[top], header)
    if len(titles) > MOST_COLUMNS and header.known and not header.open_ended:
        findings.add(table, f"it has {len(titles):,} columns. The limit is {MOST_COLUMNS}.", [header_line])
        return None
    like_rows = [row for row in range(top) if sum(map(bool, first[row])) >= max(score, min(3, len(titles) + 1), 2)]
    cause = "what stands above the header is not read, though it looks like a row."
    findings.add(table, cause, cells.line[like_rows].tolist(), warning=True)

    below = np.arange(len(cells.line)) > top
    if score > 1:  # The header comes again where it is merged over two rows, or where two files were joined.
        same = (pl.col(column) == cell for column, cell in zip(cells.frame.columns, first[top], strict=True) if cell)
        below &= ~cells.frame.select(pl.all_horizontal(same)).to_series().to_numpy()
    body, line = cells.frame.filter(below), cells.line[below]
    beside = np.zeros(len(line), dtype=bool)
    for column in body.get_columns()[len(titles) :]:
        beside |= (column != "").to_numpy()
    if cells.widths is None:
        findings.add(table, "cells to the right of the last heading are not read.", line[beside].tolist(), warning=True)
    elif header.short_rows:
        hint = f"Put quotes around a cell that holds {quoted(cells.delimiter)}."
        findings.add(table, "it has more cells than the header.", line[beside].tolist(), hint=hint)
    else:
        uneven = beside | (cells.widths[below] < len(titles))
        _report_uneven(table, cells.widths[below][uneven], line[uneven], len(titles), cells.delimiter, findings)

    columns: dict[str, pl.Series] = {}
    for title, column in zip(titles, body, strict=False):
        if title in columns:
            if cells.delimiter or not column.equals(columns[title]):  # Equal ones were merged.
                findings.add(table, f"two columns are called {quoted(title)}.", [header_line], hint="Keep one.")
        elif title:
            columns[title] = column
        elif (column != "").any():
            findings.add(table, "a column with no heading is not read.", [header_line], warning=True)
    sheet = Sheet(name, pl.DataFrame(columns), line, header_line, cells.delimiter, table)
    if cells.widths is None and beside.any():  # A remark beside the table, on a row of its own, is no row of it.
        filled = sheet.frame.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy()
        sheet.frame, sheet.line = sheet.frame.filter(filled), line[filled]
    return sheet


def _titles(record: Sequence[str], header: Header) -> list[str]:
    """Spell the known headings as the caller does, and cut off the empty ones at the end."""
    known, as_written = {heading(name): name for name in header.known}, header.open_ended or not header.known
    titles = [known.get(heading(cell), cell if as_written else heading(cell)) for cell in record]
    if not header.known and not titles[0] and titles[1:2] != [""]:
        titles[0] = "index"
    return titles[: max(place for place, title in enumerate(titles) if title) + 1]


def _report_uneven(table: str, widths: Ints, lines: Ints, width: int, delimiter: str, findings: Findings) -> None:
    """Record the rows of a CSV file that do not fit the header. They are kept, for the IDs that they may define."""
    for count in np.unique(widths).tolist():
        own = lines[widths == count].tolist()
        cause = f"the row has {count} cell{'s' * (count > 1)}, but the header has {width}."
        hint = f"Put quotes around a cell that holds {quoted(delimiter)}." if count > width else "Is one missing?"
        findings.add(table, cause, own, hint=hint)
        findings.garbled.update((table, line) for line in own)
