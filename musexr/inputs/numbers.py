"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from musexr.inputs.findings import BadCell, quoted

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
#: 1,234 or 1.234: one mark, which may part thousands or decimals
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
#: 1,234.5 or 1.234.567 or 1 234,5: thousands beyond doubt
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2})([.,' \xa0\u202f\u2019])(\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.ASCII | re.IGNORECASE)
#: What spreadsheets leave where a number should be
_MISHAPS = {
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d\d?[-.] ?[^\W\d]{3}|[^\W\d]{3}[- ]\d\d?": "Has a spreadsheet made a date of it?",
    r"#[A-Z/0]+[!?]?": "A formula has failed.",
    r"=.*": "The formula has no stored result. Open the file in a spreadsheet, and save it.",
}
_FLAGS = dict.fromkeys(["true", "yes", "1", "1.0", "wahr", "vrai"], 1.0) | dict.fromkeys(
    ["false", "no", "0", "0.0", "falsch", "faux"], 0.0
)


def is_ambiguous(number: str) -> bool:
    """Whether a number's only mark could part thousands or decimals, as in ``1,240``."""
    return bool(_DOUBTFUL.fullmatch(number))


def unambiguous_forms(number: str) -> str:
    """Say how to write an ambiguous number so that it has one meaning."""
    return f"Write {re.sub('[.,]', '', number)} for thousands, or {number}0 to show that it is a decimal."


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some numbers or ranges use beyond doubt."""
    marks = set()
    for cell in cells:
        for number in cell.split("..", 1):
            found = re.fullmatch(r"[+-]?[\d.,]*?([.,])\d+(?:[eE][+-]?\d+)?%?", number.strip())
            if found and not is_ambiguous(number.strip().removesuffix("%")) and number.count(found[1]) == 1:
                marks.add(found[1])
    return marks


def parse_number(text: str, mark: str) -> float:
    """Read a number. ``mark`` is the decimal mark of its file, or empty if the file does not show which it uses."""
    if len(text) > 400:
        raise BadCell(f"{quoted(text)} is not a number.")
    if text.endswith("%") and "%" not in text[:-1]:
        return float(f"{parse_number(text[:-1].strip(), mark) / 100:.15g}")
    plain = text.replace("\u2212", "-")
    if is_ambiguous(plain):
        if plain[-4] != mark:
            cause = f"{quoted(text)} is ambiguous: its mark could part thousands or decimals."
            raise BadCell(cause, unambiguous_forms(plain))
    elif grouped := _GROUPED.fullmatch(plain):
        plain = f"{grouped[1]}{grouped[3].replace(grouped[2], '')}.{grouped[4] or ''}"
    plain = plain.replace(",", ".")
    if _PLAIN.fullmatch(plain) or _NOT_FINITE.fullmatch(plain):
        return float(plain)
    hint = next((hint for pattern, hint in _MISHAPS.items() if re.fullmatch(pattern, text)), None)
    raise BadCell(f"{quoted(text)} is not a number.", hint)


def parse_range(text: str, mark: str) -> tuple[float, float]:
    """Read ``lo..hi``. An end that is left out is NaN."""
    low, dots, high = (part.strip() for part in text.partition(".."))
    if not dots:
        parse_number(text, mark)
        raise BadCell(f"{quoted(text)} is not a range.", f"Write ..{text} for at most, or {text}..{text} for exactly.")
    ends = [parse_number(end, mark) if end else None for end in (low, high)]
    if any(end != end for end in ends):
        raise BadCell(f"{quoted(text)} has an end that is not a number.")
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise BadCell(f"the range {quoted(text)} ends below its start.")
    first, second = (float("nan") if end is None else end for end in ends)
    return first, second


def parse_flag(text: str) -> float:
    """Read true or false."""
    if text.lower() not in _FLAGS:
        raise BadCell(f"it must be true or false, not {quoted(text)}.")
    return _FLAGS[text.lower()]
