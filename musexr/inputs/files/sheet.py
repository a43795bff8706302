"""A table's cells as text, found below whatever stands above its header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from musexr.inputs.findings import Findings, quoted
from musexr.inputs.kinds import MOST_COLUMNS
from musexr.inputs.schema import Table
from musexr.outcome import Ints

#: How far down the header may stand
HEADER_DEPTH = 30
#: Spaces of every sort, and the marks that editors leave without showing them
BLANKS = " \t\r\n\v\f\x1a\xa0\u2007\u202f\u200b\u2060\ufeff\u3000"


@dataclass
class Sheet:
    """The columns of one table by their headings, in lower case, and the line on which each row starts."""

    #: The name of its file or sheet, in lower case and with no suffix
    name: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    line: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    header_line: int = 1
    #: What separates the cells; empty in a workbook
    delimiter: str = ""


def heading(text: str) -> str:
    """Return a heading, or the name of a file or a sheet, as the schema spells it."""
    return re.sub(r"[\s-]+", "_", text.strip(BLANKS).casefold())


def find_header(table: Table, records: Sequence[Sequence[str]]) -> tuple[int, int]:
    """Return how many of a table's columns the best header names, and which of the first records it is."""
    names = table.names
    scores = [len(names.keys() & map(heading, record[:MOST_COLUMNS])) for record in records[:HEADER_DEPTH]]
    best = max(scores, default=0)
    return best, scores.index(best) if scores else 0


def sheet_of(
    table: Table, name: str, records: list[list[str]], lines: list[int], findings: Findings, delimiter: str = ""
) -> Sheet | None:
    """Take the header and the rows below it, without the empty rows and columns. None if there is no header."""
    filled = [place for place, record in enumerate(records) if "".join(record).strip(BLANKS)]
    records, lines = [records[place] for place in filled], [lines[place] for place in filled]
    if not records:
        return Sheet(name)
    score, top = find_header(table, records)
    if not score:
        wanted = ", ".join(column.name for column in table.columns if column.required)
        findings.add(table.name, "no header row was found.", [lines[0]], hint=f"It needs the columns {wanted}.")
        return None
    header = [heading(cell) for cell in records[top]]
    width = max(place for place, cell in enumerate(header) if cell) + 1
    if width > MOST_COLUMNS:
        findings.add(table.name, f"it has {width:,} columns. The limit is {MOST_COLUMNS}.", [lines[top]])
        return None
    if any(sum(bool(cell.strip(BLANKS)) for cell in record) >= max(score, 3) for record in records[:top]):
        cause = "what stands above the header is not read, though it looks like a row."
        findings.add(table.name, cause, [lines[0]], warning=True)

    rows = _evened(table, records[top + 1 :], lines[top + 1 :], width, delimiter, findings)
    sheet = Sheet(name, {}, np.array(lines[top + 1 :], dtype=np.int64), lines[top], delimiter)
    for title, cells in zip(header, zip(*rows, strict=True) if rows else [()] * width, strict=False):
        column = [cell.strip(BLANKS) for cell in cells]
        if title in sheet.columns:
            findings.add(table.name, f"two columns are called {quoted(title)}.", [lines[top]], hint="Keep one.")
        elif title:
            sheet.columns[title] = column
        elif any(column):
            findings.add(table.name, "a column with no heading is not read.", [lines[top]], warning=True)
    return sheet


def _evened(
    table: Table, records: list[list[str]], lines: list[int], width: int, delimiter: str, findings: Findings
) -> list[list[str]]:
    """Cut or pad the rows to the header's width. One that does not fit is kept, for the ID that it may define."""
    uneven: dict[int, list[int]] = defaultdict(list)
    for record, line in zip(records, lines, strict=True):
        if (delimiter and len(record) < width) or "".join(record[width:]).strip(BLANKS):
            uneven[len(record)].append(line)
    if not delimiter:
        beside = sorted(line for own in uneven.values() for line in own)
        findings.add(table.name, "cells to the right of the last heading are not read.", beside, warning=True)
    else:
        for count, own in uneven.items():
            cause = f"the row has {count} cell{'s' * (count > 1)}, but the header has {width}."
            hint = f"Put quotes around a cell that holds {quoted(delimiter)}." if count > width else "Is one missing?"
            findings.add(table.name, cause, own, hint=hint)
            findings.garbled.update((table.name, line) for line in own)
    return [record if len(record) == width else (record + [""] * width)[:width] for record in records]
