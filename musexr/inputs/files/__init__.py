"""Input files as people save them: the one reader each of text, TOML, CSV files and Excel workbooks."""

from pathlib import Path

from musexr.inputs.files.delimited import csv_cells, read_csv
from musexr.inputs.files.sheet import Cells, Header, Sheet, find_header, heading, sheet_of
from musexr.inputs.files.text import parse_toml, read_text, read_toml
from musexr.inputs.files.workbook import WORKBOOK_SUFFIXES, Workbook, unread_format
from musexr.inputs.findings import Findings

__all__ = [
    "Cells",
    "Header",
    "Sheet",
    "Workbook",
    "csv_cells",
    "heading",
    "parse_toml",
    "read_csv",
    "read_table",
    "read_text",
    "read_toml",
    "sheet_of",
]


def read_table(path: Path, header: Header, findings: Findings) -> Sheet | None:
    """Read a file that holds one table: a CSV file, or the sheet of a workbook that fits the header best."""
    if unread := unread_format(path):
        cause, hint = unread
        findings.add(header.table, cause, hint=hint)
        return None
    if path.suffix.casefold() not in WORKBOOK_SUFFIXES:
        return read_csv(path, header, findings)
    book = Workbook(path)
    filled = [cells for cells in map(book.cells, book.sheet_names) if len(cells.line)]
    if not filled:
        return Sheet(heading(path.stem), table=header.table)
    best = max(filled, key=lambda cells: find_header(header, cells.first_rows())[0])
    if others := [cells.name for cells in filled if cells is not best]:
        findings.add(header.table, f"only the sheet {best.name} is read, not {', '.join(others)}.", warning=True)
    return sheet_of(best, header, findings)
