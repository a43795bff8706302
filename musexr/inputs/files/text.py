"""Text and TOML files, in the encodings that editors and spreadsheets give them."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from musexr.inputs.findings import Findings
from musexr.inputs.schema.kinds import MOST_BYTES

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
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_SAVE_AS_UTF8 = "Save it as UTF-8 (in a spreadsheet, as CSV UTF-8)."


def read_text(path: Path, table: str, findings: Findings, code_page: str | None = None) -> str | None:
    """Decode a file, or record under ``table`` why that cannot be done.

    A file that is not Unicode is in the ``code_page``: empty if ``model.toml`` could name one, but does not.
    """
    try:
        if not path.exists():
            findings.add(table, "there is no such file.")
            return None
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


def _decoded(data: bytes, table: str, findings: Findings, code_page: str | None) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")
    if not marked and data[:200].count(0) * 3 > len(data[:200]):
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for encoding in [marked] if marked else ["utf-8", code_page or "utf-8"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].count(b"\n") + 1
    hint = f'Save it as UTF-8, or name its code page in model.toml: {ENCODING_KEY} = "cp1251", for instance.'
    hint = _SAVE_AS_UTF8 if code_page is None else hint
    if marked or code_page:
        findings.add(table, f"it is not sound {encoding}.", [line], hint=_SAVE_AS_UTF8)
    elif _UTF8_LETTER.search(data):
        findings.add(table, "it mixes text encodings, or is in one that it does not show.", [line], hint=hint)
    else:
        cause = "it is not UTF-8, and is read as Windows-1252, which may garble names."
        findings.add(table, cause, [line], hint=hint, warning=True)
        return data.decode("cp1252", "backslashreplace")
    return None


def parse_toml(text: str, table: str, findings: Findings) -> dict[str, Any] | None:
    """Parse TOML with any line ends, or record under ``table`` where it goes wrong."""
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.search(r"line (\d+)", place)
        hint = "Write text in straight quotes, and numbers with a decimal point."
        if re.search(r"[\xa0\u202f\u200b\u3000]", text):
            hint += " The file also has spaces that are not plain ones, as in text copied from a web page."
        if "\\" in cause or "hex value" in cause:
            hint = "Write a Windows path with / or in single quotes."
        findings.add(table, f"it is not valid TOML: {cause}.", [int(line[1]) if line else None], hint=hint)
        return None


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any encoding. Raises ``ModelError`` with the line and the cause."""
    findings = Findings(str(path))
    text = read_text(path, path.name, findings)
    given = None if text is None else parse_toml(text, path.name, findings)
    findings.conclude()
    return given or {}
