"""CSV files, with whichever delimiter a spreadsheet gave them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from musexr.inputs.files.sheet import BLANKS, HEADER_DEPTH, MOST_AREA, Cells, Header, Sheet, find_header, sheet_of
from musexr.inputs.files.text import read_text
from musexr.inputs.findings import Findings

_DELIMITERS = ",;\t|"
_WIDEST = 16_384  # as a worksheet


def read_csv(path: Path, header: Header, findings: Findings, code_page: str | None = None) -> Sheet | None:
    """Read a CSV file as a table. None if it cannot be made out, which is recorded as a problem."""
    cells = csv_cells(path, header, findings, code_page)
    return None if cells is None else sheet_of(cells, header, findings)


def csv_cells(path: Path, header: Header, findings: Findings, code_page: str | None = None) -> Cells | None:
    """Read every row of a CSV file. The header only serves to tell which delimiter the file has."""
    text = read_text(path, header.table, findings, code_page)
    if text is None:
        return None
    stated = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n]|$)', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    if stated and stated[1] not in '" \r':
        delimiter = stated[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(text, mark, header))
    parsed = _parsed(text, delimiter, header.table, findings)
    if parsed is None:
        return None
    records, lines = parsed
    widths = np.array([len(record) for record in records], dtype=np.int64)
    width = int(widths.max(initial=0))
    if width > _WIDEST or width * len(records) > MOST_AREA:
        findings.add(header.table, f"it has {width:,} columns, which is too many.", [lines[int(widths.argmax())]])
        return None
    columns = itertools.zip_longest(*records, fillvalue="")
    frame = pl.DataFrame([pl.Series(str(place), column, pl.String) for place, column in enumerate(columns)])
    return Cells.trimmed(path.stem, frame, np.array(lines, dtype=np.int64), delimiter, widths)


def _parsed(text: str, delimiter: str, table: str, findings: Findings) -> tuple[list[list[str]], list[int]] | None:
    """Return the records that hold anything, and the lines on which they start."""
    # Strictness finds a quote that is never closed, but it also refuses a space after one that is.
    for strict in (True, False):
        records, lines, line = [], [], 1
        try:
            for record, next_line in _records(text, delimiter, strict=strict):
                if any(record):
                    records.append(record)
                    lines.append(line)
                line = next_line
            return records, lines
        except csv.Error as error:
            # A closing quote with text after it ends one that was left open further up.
            if "expected after" not in str(error) or text.count('"') % 2:
                break
    findings.add(table, "a quote is opened and never closed, or a cell is far too long.", [line])
    return None


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[tuple[list[str], int]]:
    """Give each record, and the line on which the next starts."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((record, reader.line_num + 1) for record in reader)


def _fit(text: str, delimiter: str, header: Header) -> int:
    """Score a possible delimiter by the number of headings that are found when the text is split with it."""
    filled = (record for record, _ in _records(text[:100_000], delimiter) if "".join(record).strip(BLANKS))
    records = list(itertools.islice(filled, 2 * HEADER_DEPTH))
    score, top = find_header(header, records)
    if header.known or not records:
        return score
    # Decimal commas part the rows too, but then the supposed header is a row of numbers.
    return 0 if any(";" in cell or "\t" in cell for cell in records[top]) or (top and _numeric(records[top])) else score


def _numeric(record: Sequence[str]) -> bool:
    return not any(letter.isalpha() for cell in record for letter in cell)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as MUSE2 reads it."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
