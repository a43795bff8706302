"""A model as one workbook, with a sheet for each table and the settings in the sheet ``model``."""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from musexr.errors import ModelError, Problem
from musexr.inputs.kinds import MOST_BYTES, MOST_COLUMNS

_MOST_ROWS = 1_048_576


class Workbook:
    """An open workbook. Every cell is given as text: a number with all its digits, and an error as it is shown."""

    def __init__(self, path: Path) -> None:
        import openpyxl

        self._path = path
        with self._refusing("it is not an .xlsx workbook, or it is damaged."), zipfile.ZipFile(path) as archive:
            size = max(path.stat().st_size, sum(member.file_size for member in archive.infolist()))
        if size > MOST_BYTES:
            raise ModelError([Problem(path.name, f"it unpacks to more than {MOST_BYTES:,} bytes.")], str(path))
        data = path.read_bytes()
        self._book: Callable[[bool], Any] = cache(
            lambda results: openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        )
        with self._refusing("it is not an .xlsx workbook, or it is damaged."):
            self.sheet_names: list[str] = [sheet.title for sheet in self._book(False).worksheets]

    def records(self, name: str) -> tuple[list[list[str]], list[int]]:
        """Return the rows of a sheet that hold anything, and their numbers."""
        with self._refusing(f"the sheet {name} is damaged."):
            rows = self._rows(name, results=False)
            if any(cell.data_type == "f" for row in rows.values() for cell in row):
                for number, results in self._rows(name, results=True).items():
                    # A formula that no spreadsheet has worked out has no result, and stays as it is written.
                    pairs = zip(rows[number], results, strict=True)
                    rows[number] = [written if _is_blank(result) else result for written, result in pairs]
            return [[_text(cell.value) for cell in row] for row in rows.values()], list(rows)

    def _rows(self, name: str, *, results: bool) -> dict[int, Any]:
        sheet = self._book(results)[name]
        sheet.reset_dimensions()  # The extent that a file states is often wrong.
        rows = enumerate(sheet.iter_rows(max_row=_MOST_ROWS), 1)
        return {number: row[: MOST_COLUMNS + 1] for number, row in rows if not all(map(_is_blank, row))}

    @contextmanager
    def _refusing(self, cause: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # They are about formatting, which is not read.
                yield
        except Exception:  # Damage comes out of the zip and XML readers as errors of every type.
            raise ModelError([Problem(self._path.name, cause)], str(self._path)) from None


def _is_blank(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n"


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 does not part thousands.
        return repr(value).removesuffix(".0") + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)))
    return "" if value is None else unicodedata.normalize("NFC", str(value))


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
                    elif str(cell).startswith("<r>"):  # Whole, the writer would take it for its own markup.
                        sheet.write_rich_string(place, column, "<", text, str(cell)[1:], text)
                    elif cell:
                        sheet.write_string(place, column, cell, text)
            for column, title in enumerate(header):
                sheet.set_column(column, column, max(len(title) + 3, 14))
