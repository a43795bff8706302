"""A model as one workbook, with a sheet for each table and the settings in the sheet ``model``."""

import unicodedata
import zipfile
from collections.abc import Mapping
from pathlib import Path

from musexr.errors import ModelError, Problem
from musexr.inputs.kinds import MOST_BYTES

_MOST_ROWS = 1_048_576


class Workbook:
    """An open workbook. Every cell is given as text, a number with all its digits."""

    def __init__(self, path: Path) -> None:
        import fastexcel

        self._path = path
        self._errors = (fastexcel.FastExcelError, zipfile.BadZipFile, OSError)
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise self._refusal(f"it unpacks to more than {MOST_BYTES:,} bytes.")
            self._book = fastexcel.read_excel(path.read_bytes())
        except self._errors:
            raise self._refusal("it is not an .xlsx workbook, or it is damaged.") from None
        self.sheet_names: list[str] = self._book.sheet_names

    def records(self, name: str) -> list[list[str]]:
        """Return a sheet's rows, from its first."""
        try:
            # The reader rounds the numbers that it turns into text, so they are read a second time as numbers.
            texts, numbers = (
                self._book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars().rows()
                for dtype in ("string", "float")
            )
        except self._errors as error:
            raise self._refusal(f"the sheet {name} cannot be read: {str(error).splitlines()[0]}") from None
        return [list(map(_cell, row, exact)) for row, exact in zip(texts, numbers, strict=True)]

    def _refusal(self, cause: str) -> ModelError:
        return ModelError([Problem(self._path.name, cause)], str(self._path))


def _cell(text: str | None, number: float | None) -> str:
    if text is None:
        return ""
    if number is not None and text == f"{number:.9f}".rstrip("0").rstrip(".") and float(text) != number:
        return repr(number)
    return unicodedata.normalize("NFC", text)


class _AllDigits(float):
    """The writer keeps 16 digits of a number, one too few to read the same number back."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_workbook(path: Path, sheets: Mapping[str, tuple[list[str], list[list[object]]]]) -> None:
    """Write a header and rows to each sheet. Text is never taken for a formula, a link or a number."""
    import xlsxwriter

    for name, (_, rows) in sheets.items():
        if len(rows) >= _MOST_ROWS:
            cause = f"its {len(rows):,} rows are more than a sheet can hold."
            raise ModelError([Problem(name, cause, hint="Write a folder or a .nc file.")])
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
                    elif cell:
                        sheet.write_string(place, column, cell, text)
            for column, title in enumerate(header):
                sheet.set_column(column, column, max(len(title) + 3, 14))
