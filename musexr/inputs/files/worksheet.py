"""What fastexcel does not report of a worksheet, found in its XML. Rows and columns count from 0."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import polars as pl

#: Signs of a cell that needs a closer look. Each starts with fixed text, which makes the search fast.
_SIGNS = [
    re.compile(sign)
    for sign in (
        rb"\.(?:\d{10}[^<]*|\d{3})</v>",  # fastexcel rounds to nine decimals, and 1.234 might be taken for 1234
        rb"E-\d+</v>",
        rb"e-\d+</v>",
        rb't="[eb]"',  # an error, or TRUE or FALSE
        rb"<f[ >/]",
    )
]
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
    if xml.count(b"<c ") == xml.count(b'<c r="') and b"<c>" not in xml:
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
    corrections: dict[int, dict[int, tuple[str, bool]]] = defaultdict(dict)
    for row, column, text, is_number in _corrections(xml, uncalculated):
        corrections[column][row] = text, is_number
    height = max([0, *map(len, columns.values()), *(max(rows) + 1 for rows in corrections.values())])
    whole = {}
    for place in sorted(columns.keys() | corrections.keys()):
        cells = _tidied(columns.get(place, pl.Series(dtype=pl.String)))
        whole[place] = cells = cells.extend_constant(None, height - len(cells))
        if own := corrections.get(place):
            # A date is stored as a number too, and stays as fastexcel has spelt it.
            is_date = cells.gather(list(own)).str.contains(r"^\d{4}-|^P").fill_null(False)
            kept = {
                row: text
                for (row, (text, number)), date in zip(own.items(), is_date, strict=True)
                if not (number and date)
            }
            if kept:
                cells.scatter(list(kept), list(kept.values()))
    return pl.DataFrame({str(place): cells for place, cells in _unmerged(whole, xml).items()})


def _tidied(cells: pl.Series) -> pl.Series:
    """Write accents in one way, and dates without a time of day if none has one."""
    text = cells.str.join("\n")
    if text.str.contains(r"[^\x00-\x7f]").any():
        cells = cells.str.normalize("NFC")
    if text.str.count_matches(r"(?m)-\d\d \d\d:\d\d:\d\d").sum() == text.str.count_matches(_MIDNIGHT).sum() > 0:
        cells = cells.str.strip_suffix(_MIDNIGHT)
    return cells


def _corrections(xml: bytes, uncalculated: bool) -> Iterator[tuple[int, int, str, bool]]:
    """Give the row, the column and the right text of the cells that fastexcel may misread, and if it is a number."""
    first, last = xml.find(b"<sheetData"), xml.rfind(b"</sheetData>")
    starts = {xml.rfind(b"<c ", 0, found.start()) for sign in _SIGNS for found in sign.finditer(xml, first, last)}
    for start in sorted(starts - {-1}):
        cell = _CELL.match(xml, start)
        if cell is None or not cell[2]:
            continue
        tag, stored, formula = cell[1], _VALUE.search(cell[2]), _FORMULA.search(cell[2])
        value = stored[1].decode().strip() if stored else ""
        if formula and b't="str"' not in tag and (not value or (uncalculated and value == "0")):
            yield *_position(cell), "=" + html.unescape(formula[1].decode()), False
        elif b't="e"' in tag:
            yield *_position(cell), value or "#N/A", False
        elif b't="b"' in tag and value:
            yield *_position(cell), str(value not in ("0", "false")), False
        elif value and (b' t="' not in tag or b' t="n"' in tag):
            text = repr(float(value)).removesuffix(".0")
            # A fourth decimal shows that the point in 1.234 does not part thousands.
            yield *_position(cell), text + "0" * bool(_DOUBTFUL.fullmatch(text)), True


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
