"""Reading the sheets of an Excel workbook as text.

fastexcel reads the cells. What it leaves out (merged cells, errors, formulas with no result, a number's last digits)
is looked up in the sheet's XML, by ``worksheet.py``.
"""

import io
import logging
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import polars as pl

from musexr.errors import ModelError, Problem
from musexr.inputs.files import worksheet
from musexr.inputs.files.sheet import MOST_AREA, Cells
from musexr.inputs.schema.kinds import MOST_BYTES, MOST_COLUMNS

logger = logging.getLogger(__name__)

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
#: Spreadsheets that are not read, since their merged cells and errors could not be seen
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".fods", ".numbers", ".gsheet")
ARCHIVES = (".zip", ".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz")
SAVE_AS_XLSX = "Open it in a spreadsheet, and save it as an Excel workbook (.xlsx)."


def unread_format(path: Path) -> tuple[str, str] | None:
    """Return the cause and the remedy if a file is an archive, or a spreadsheet of a kind that is not read."""
    suffix = path.suffix.casefold()
    if suffix in ARCHIVES:
        return "it is an archive.", "Unzip or extract it first, and give what it holds."
    return (f"{suffix} files are not read.", SAVE_AS_XLSX) if suffix in OTHER_SPREADSHEETS else None


class Workbook:
    """An ``.xlsx`` file, read into memory. Raises ``ModelError`` if it or a sheet cannot be read.

    Every cell is given as text: a number with all its digits, an error as it is shown, and a merged cell in each of
    the places that it covers.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        data = self._contents()
        with self._refusing("it is not an .xlsx workbook, or it is damaged."):
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(member.file_size for member in self._archive.infolist()) > MOST_BYTES:
                raise self._error(f"it unpacks to more than {MOST_BYTES:,} bytes.")
            if {"content.xml", "xl/workbook.bin"} & set(self._archive.namelist()):
                raise self._error("it is a spreadsheet of another kind than .xlsx.", SAVE_AS_XLSX)
            book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
            self._parts = self._worksheet_parts(book)
            #: Programs that write formulas without working them out store 0, and ask for a full calculation.
            self._uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iter())
            self._is_ascii = _is_ascii(self._part("xl/sharedStrings.xml"))
            self._may_have_dates = bool(re.search(rb'numFmtId="(?!0"|49")', self._part("xl/styles.xml")))
            self._reader = _opened(data)
        self.sheet_names: list[str] = list(self._parts)

    def cells(self, name: str) -> Cells:
        """Return the rows of a sheet that hold anything."""
        with self._refusing(f"the sheet {name} is damaged."):
            xml = worksheet.regular(self._archive.read(self._parts[name]))
            reader = self._reader
            if worksheet.area(xml) > MOST_AREA:  # fastexcel would fill the memory with the empty cells between
                xml = worksheet.narrowed(xml, MOST_COLUMNS)
                if worksheet.area(xml) > MOST_AREA:
                    raise self._error(f"the sheet {name} is too large.", "Delete the cells far outside its table.")
                logger.warning("sheet %s: cells beyond column %d are not read.", name, MOST_COLUMNS)
                reader = _opened(self._with_part(self._parts[name], xml))
            loaded = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            places = [column.absolute_index for column in loaded.selected_columns]
            columns = dict(zip(places, loaded.to_polars(), strict=True))
            frame = worksheet.completed(columns, xml, uncalculated=self._uncalculated)
        if frame.width and self._may_have_dates:
            frame = worksheet.without_midnight(frame)
        if frame.width and not (self._is_ascii and _is_ascii(xml)):  # macOS may part an accent from its letter.
            frame = frame.select(pl.all().str.normalize("NFC"))
        return Cells.trimmed(name, frame, np.arange(1, frame.height + 1))

    def _contents(self) -> bytes:
        path = self._path
        try:
            if not path.is_file():
                raise self._error("this is a folder, not a workbook." if path.is_dir() else "there is no such file.")
            if unread := unread_format(path):
                raise self._error(*unread)
            if path.stat().st_size > MOST_BYTES:
                raise self._error(f"it has more than {MOST_BYTES:,} bytes.")
            data = path.read_bytes()
        except OSError as error:
            raise self._error(f"it cannot be read: {error.strerror}.") from None
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise self._error("it is in Excel's old format (.xls), or it has a password.", SAVE_AS_XLSX)
        return data

    def _worksheet_parts(self, book: ElementTree.Element) -> dict[str, str]:
        """Return where in the archive each worksheet is. Sheets that are only a chart are left out."""
        members = {name.casefold(): name for name in self._archive.namelist()}
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/")
            for link in ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: members[targets[link].casefold()]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }

    def _part(self, name: str) -> bytes:
        return self._archive.read(name) if name in self._archive.namelist() else b""

    def _with_part(self, part: str, xml: bytes) -> bytes:
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for name in self._archive.namelist():
                archive.writestr(name, xml if name == part else self._archive.read(name))
        return copy.getvalue()

    def _error(self, cause: str, hint: str | None = None) -> ModelError:
        return ModelError([Problem(self._path.name, cause, hint=hint)], str(self._path))

    @contextmanager
    def _refusing(self, cause: str) -> Iterator[None]:
        try:
            yield
        except ModelError:
            raise
        except (Exception, pl.exceptions.PanicException):  # The zip and XML readers raise errors of every type.
            raise self._error(cause) from None


def _is_ascii(xml: bytes) -> bool:
    return xml.isascii() and not (b"&" in xml and b"&#" in xml)


def _opened(data: bytes) -> Any:
    import fastexcel  # Slow to import, and most models are CSV files.

    return fastexcel.read_excel(data)
