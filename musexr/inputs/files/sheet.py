"""A table's cells as text, found below whatever stands above its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from musexr.inputs.findings import Findings, did_you_mean, quoted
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
    scores = [len(names.keys() & map(heading, record[:1000])) for record in records[:HEADER_DEPTH]]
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
        hint = did_you_mean(records[0][0], list(table.names)) or f"It needs the columns {wanted}."
        findings.add(table.name, "no header row was found.", [lines[0]], hint=hint)
        return None
    header = [heading(cell) for cell in records[top]]
    width = max(place for place, cell in enumerate(header) if cell) + 1
    if any(sum(bool(cell.strip(BLANKS)) for cell in record) >= max(score, 3) for record in records[:top]):
        cause = "what stands above the header is not read, though it looks like a row."
        findings.add(table.name, cause, [lines[0]], warning=True)

    rows, row_lines, uneven = [], [], {}  # type: ignore[var-annotated]
    for record, line in zip(records[top + 1 :], lines[top + 1 :], strict=True):
        if len(record) == width or (len(record) > width and not "".join(record[width:]).strip(BLANKS)):
            rows.append(record[:width])
            row_lines.append(line)
        elif len(record) > width and not delimiter:
            rows.append(record[:width])
            row_lines.append(line)
            uneven.setdefault(0, []).append(line)
        else:
            uneven.setdefault(len(record), []).append(line)
    _report_uneven(table, uneven, width, delimiter, findings)

    sheet = Sheet(name, {}, np.array(row_lines, dtype=np.int64), lines[top], delimiter)
    for title, cells in zip(header, zip(*rows, strict=True) if rows else [()] * width, strict=False):
        column = [cell.strip(BLANKS) for cell in cells]
        if title in sheet.columns:
            findings.add(table.name, f"two columns are called {quoted(title)}.", [lines[top]], hint="Keep one.")
        elif title:
            sheet.columns[title] = column
        elif any(column):
            findings.add(table.name, "a column with no heading is not read.", [lines[top]], warning=True)
    return sheet


def _report_uneven(table: Table, uneven: dict[int, list[int]], width: int, delimiter: str, findings: Findings) -> None:
    for count, lines in uneven.items():
        if not count:
            findings.add(table.name, "cells to the right of the last heading are not read.", lines, warning=True)
            continue
        hint = f"Put quotes around a cell that holds {quoted(delimiter)}." if count > width else "Is a cell missing?"
        findings.add(
            table.name, f"the row has {count} cell{'s' * (count > 1)}, but the header has {width}.", lines, hint=hint
        )
