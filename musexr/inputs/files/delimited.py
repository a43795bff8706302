"""CSV files in the encodings and with the delimiters that spreadsheets give them."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from musexr.inputs.files.sheet import HEADER_DEPTH, Sheet, find_header, heading, sheet_of
from musexr.inputs.findings import Findings
from musexr.inputs.kinds import MOST_BYTES
from musexr.inputs.schema import Table

#: The key of ``model.toml`` that names the code page of the CSV files. It is no setting of the model.
ENCODING_KEY = "encoding"
CODE_PAGES = tuple(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950))

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ",;\t|"
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_SAVE_AS_UTF8 = "Save it as CSV UTF-8."


def read_text(path: Path, table: str, findings: Findings, code_page: str = "") -> str | None:
    """Decode a file, or record why that cannot be done. One that is not Unicode is in the ``code_page``."""
    try:
        if not path.is_file() or path.stat().st_size > MOST_BYTES:
            findings.add(table, f"it must be an ordinary file of at most {MOST_BYTES:,} bytes.")
            return None
        data = path.read_bytes()
    except OSError as error:
        findings.add(table, f"it cannot be read: {error.strerror}.")
        return None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        findings.add(table, "it is a workbook or an archive, not text.", hint=_SAVE_AS_UTF8)
        return None
    text = _decoded(data, table, findings, code_page)
    if text is None:
        return None
    if "\0" in text.rstrip("\0"):
        findings.add(table, "it holds a zero byte, so it is not text.", [text.partition("\0")[0].count("\n") + 1])
        return None
    return unicodedata.normalize("NFC", text.rstrip("\0"))


def _decoded(data: bytes, table: str, findings: Findings, code_page: str) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")
    if not marked and data[:200].count(0) * 3 > len(data[:200]):
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for encoding in [marked] if marked else ["utf-8", code_page or "utf-8"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].count(b"\n") + 1
    hint = f'Save it as UTF-8, or name its code page in model.toml: {ENCODING_KEY} = "cp1251", for instance.'
    if marked or code_page:
        findings.add(table, f"it is not sound {encoding}.", [line], hint=_SAVE_AS_UTF8)
    elif _UTF8_LETTER.search(data):
        findings.add(table, "it mixes text encodings, or is in one that it does not show.", [line], hint=hint)
    else:
        cause = "it is not UTF-8, and is read as Windows-1252, which may garble names."
        findings.add(table, cause, [line], hint=hint, warning=True)
        return data.decode("cp1252", "backslashreplace")
    return None


def read_csv(path: Path, table: Table, findings: Findings, code_page: str) -> Sheet | None:
    """Read a table's file. None if it cannot be made out."""
    text = read_text(path, table.name, findings, code_page)
    if text is None:
        return None
    stated = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n]|$)', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    if stated and stated[1] not in '" \r':
        delimiter = stated[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(text, mark, table))
    # Strictness finds a quote that is never closed, but it also refuses a space after one that is.
    for strict in (True, False):
        records: list[list[str]] = []
        lines = [1]
        try:
            for record, next_line in _records(text, delimiter, strict=strict):
                records.append(record)
                lines.append(next_line)
            return sheet_of(table, heading(path.stem), records, lines, findings, delimiter)
        except csv.Error as error:
            # A closing quote with text after it ends one that was left open further up.
            if "expected after" not in str(error) or text.count('"') % 2:
                break
    findings.add(table.name, "a quote is opened and never closed, or a cell is far too long.", [lines[-1]])
    return None


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[tuple[list[str], int]]:
    """Give each record, and the line on which the next starts."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ((record, reader.line_num + 1) for record in reader)


def _fit(text: str, delimiter: str, table: Table) -> int:
    records = (record for record, _ in _records(text[:100_000], delimiter) if any(record))
    return find_header(table, list(itertools.islice(records, HEADER_DEPTH)))[0]


def write_csv(path: Path, header: list[str], rows: list[list[object]]) -> None:
    """Write a table as MUSE2 reads it."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
