"""Writing tables as the sheets of an Excel workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from musexr.errors import ModelError, Problem

_MOST_ROWS = 1_048_576
_LONGEST_CELL = 32_767


class _AllDigits(float):
    """The writer keeps 16 digits of a number, one too few to read the same number back."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_workbook(path: Path, sheets: Mapping[str, tuple[list[str], list[list[object]]]]) -> None:
    """Write a header and rows to each sheet. Text is never taken for a formula, a link or a number."""
    import xlsxwriter

    if problems := [problem for name, table in sheets.items() for problem in _too_large(name, *table)]:
        raise ModelError(problems, "the workbook")
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            for place, row in enumerate(rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, bool):
                        sheet.write_boolean(place, column, cell)
                    elif isinstance(cell, int | float):
                        sheet.write_number(place, column, _AllDigits(cell) if isinstance(cell, float) else cell)
                    elif str(cell).startswith("<r>"):  # Whole, the writer would take it for its own markup.
                        sheet.write_rich_string(place, column, "<", text, str(cell)[1:], text)
                    elif cell:
                        sheet.write_string(place, column, cell, text)
            for column, title in enumerate(header):
                sheet.set_column(column, column, max(len(title) + 3, 14))


def _too_large(name: str, header: list[str], rows: list[list[object]]) -> Iterator[Problem]:
    """Find what a sheet cannot hold, which the writer would cut off in silence."""
    hint = "Write a folder or a .nc file."
    if len(rows) >= _MOST_ROWS:
        yield Problem(f"sheet {name}", f"its {len(rows):,} rows are more than a sheet can hold.", hint=hint)
    for line, row in enumerate(rows, 2):
        for title, cell in zip(header, row, strict=False):
            # Excel counts in UTF-16, where a character may take two places.
            if isinstance(cell, str) and len(cell) > 16_000 and len(cell.encode("utf-16-le")) > 2 * _LONGEST_CELL:
                cause = f"its {len(cell):,} characters are more than a cell can hold ({_LONGEST_CELL:,})."
                yield Problem(f"sheet {name}", cause, line, title, hint)
