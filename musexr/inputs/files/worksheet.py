"""Correcting fastexcel's cells from a worksheet's XML: merged cells, errors, formulas and a number's last digits.

Regular expressions find the few cells concerned, since parsing all of the XML would take far longer than fastexcel
does. Rows and columns count from 0.
"""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache

import polars as pl

# Signs of a cell that needs a closer look. Each starts with fixed text, which makes the search fast.
#: fastexcel rounds to nine decimals, and 1.234 might be taken for 1234.
_ROUNDED = [re.compile(sign) for sign in (rb"\.(?:\d{10}[^<]*|\d{3})</v>", rb"-(?<=[eE]-)\d+</v>")]
#: TRUE or FALSE, a formula, and an error, each with a letter that it has
_UNUSUAL = [(b"b", re.compile(rb't="b"')), (b"f", re.compile(rb"<f[ >/]")), (b"#", re.compile(rb"#[^<]*</v>"))]
_NUMBER = re.compile(rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?(?: t="n")?><v>([^<]+)')
_CELL = re.compile(rb"<c( [^>]*?)?(?:/>|>(.*?)</c>)", re.DOTALL)
_REFERENCE = re.compile(rb' r="([A-Z]+)(\d+)"')
_VALUE = re.compile(rb"<v[^>/]*>([^<]+)")
_FORMULA = re.compile(rb"<f(?:>| [^>]*>|/>)([^<]*)")
_MERGED = re.compile(rb'<mergeCell [^>]*?ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_MIDNIGHT = " 00:00:00"


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column > 25 else b"") + bytes([65 + column % 26])


def regular(xml: bytes) -> bytes:
    """Return a worksheet's XML as Excel writes it: with no prefix on its tags, and a reference on every cell."""
    if prefix := re.search(rb"<(\w+:)worksheet", xml[:1000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if not re.search(rb'<c(?:>| (?!r="))', xml):
        return xml
    row, column = 0, -1

    def with_reference(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb""" r=["']([A-Z]*)(\d+)["']""", tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
            return tag[0]
        column = _column(given[1]) if given else column + 1
        others = tag[2].replace(given[0], b"") if given else tag[2]
        return b'<c r="%s%d"%s>' % (_letters(column), row, others.replace(b"'", b'"'))

    return re.sub(rb"<(row|c)\b([^>]*)>", with_reference, xml)


def area(xml: bytes) -> int:
    """Return a bound on the number of cells in the rectangle around those that hold anything."""
    last = _REFERENCE.match(xml, xml.rfind(b"<c ", 0, max(xml.rfind(b"</c>"), 0)) + 2)
    height = int(last[2]) if last else 0
    if height < 2000:
        return height * 16_384
    wide = set(re.findall(rb'<c r="([A-Z][A-Z]+)\d[^>/]*>', xml))
    return height * (max(map(_column, wide), default=25) + 1)


def narrowed(xml: bytes, width: int) -> bytes:
    """Remove the cells beyond a number of columns."""
    return _CELL.sub(lambda cell: cell[0] if _position(cell)[1] < width else b"", xml)


def _position(cell: re.Match[bytes]) -> tuple[int, int]:
    reference = _REFERENCE.match(cell[1])
    assert reference is not None
    return int(reference[2]) - 1, _column(reference[1])


def completed(columns: dict[int, pl.Series], xml: bytes, *, uncalculated: bool) -> pl.DataFrame:
    """Put right the text that fastexcel gave for each column, and fill the merged cells."""
    corrections: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, text in _corrections(xml, uncalculated):
        corrections[column][row] = text
    height = max([0, *map(len, columns.values()), *(max(rows) + 1 for rows in corrections.values())])
    whole = {}
    for place in sorted(columns.keys() | corrections.keys()):
        cells = columns[place] if place in columns else pl.Series(dtype=pl.String)
        if len(cells) < height:
            cells = cells.extend_constant(None, height - len(cells))
        if own := corrections.get(place):
            given = cells.gather(list(own)).to_list()
            # A date is stored as a number too, and stays as fastexcel has spelt it.
            kept = {row: text for (row, text), old in zip(own.items(), given, strict=True) if ":" not in (old or "")}
            cells = cells.scatter(list(kept), list(kept.values())) if kept else cells
        whole[place] = cells
    return pl.DataFrame({str(place): cells for place, cells in _unmerged(whole, xml).items()})


def without_midnight(frame: pl.DataFrame) -> pl.DataFrame:
    """Write dates without a time of day, in each column where none has one."""
    cells = pl.all()
    has_time = (cells.str.contains(r"^\d{4}-\d\d-\d\d \d\d:") & ~cells.str.ends_with(_MIDNIGHT)).any()
    return frame.select(pl.when(has_time).then(cells).otherwise(cells.str.strip_suffix(_MIDNIGHT)).name.keep())


def _corrections(xml: bytes, uncalculated: bool) -> Iterator[tuple[int, int, str]]:
    """Give the row, the column and the right text of the cells that fastexcel may misread."""
    first, last = xml.find(b"<sheetData"), xml.rfind(b"</sheetData>")
    # A search for one byte is many times faster than one for a pattern, and settles it for most sheets.
    signs = _ROUNDED + [sign for letter, sign in _UNUSUAL if xml.find(letter, first, last) >= 0]
    for start in {xml.rfind(b"<c ", 0, found.start()) for sign in signs for found in sign.finditer(xml)} - {-1}:
        if number := _NUMBER.match(xml, start):
            yield int(number[2]) - 1, _column(number[1]), _number_text(number[3])
        elif (cell := _CELL.match(xml, start)) and (text := _unusual_text(cell[1], cell[2] or b"", uncalculated)):
            yield *_position(cell), text


@lru_cache(2**14)
def _number_text(stored: bytes) -> str:
    text = repr(float(stored)).removesuffix(".0")
    # A fourth decimal shows that the point in 1.234 does not part thousands.
    return text + "0" * bool(_DOUBTFUL.fullmatch(text))


def _unusual_text(tag: bytes, content: bytes, uncalculated: bool) -> str:
    """Return the text of a formula, an error or a flag. Empty if fastexcel has it right."""
    stored, formula = _VALUE.search(content), _FORMULA.search(content)
    value = stored[1].strip() if stored else b""
    if formula and b't="str"' not in tag and (not value or (uncalculated and value == b"0")):
        return "=" + html.unescape(formula[1].decode())
    if b't="e"' in tag:
        return value.decode() or "#N/A"
    if b't="b"' in tag and value:
        return str(value not in (b"0", b"false"))
    return _number_text(value) if value and (b' t="' not in tag or b' t="n"' in tag) else ""


def _unmerged(columns: dict[int, pl.Series], xml: bytes) -> dict[int, pl.Series]:
    """Copy each merged cell to the places that it covers. A title, which is alone on its row, stays one cell."""
    ranges = _MERGED.findall(xml, max(xml.rfind(b"</sheetData>"), 0))
    if not ranges:
        return columns
    cells = {place: column.to_list() for place, column in columns.items()}
    filled = pl.DataFrame({str(place): column for place, column in columns.items()})
    count = filled.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_list() if cells else []
    for letters, top, last_letters, bottom in ranges:
        left, right, rows = _column(letters), _column(last_letters), range(int(top) - 1, min(int(bottom), len(count)))
        if left in cells and rows and sum(count[rows.start : rows.stop]) > 1:
            for place in (place for place in cells if left <= place <= right):
                cells[place][rows.start : rows.stop] = [cells[left][rows.start]] * len(rows)
    return {place: pl.Series(values=column, dtype=pl.String) for place, column in cells.items()}
