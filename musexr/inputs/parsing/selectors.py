"""The selectors of years: ``all``, lists and ranges."""

import re
from dataclasses import dataclass

import numpy as np

from musexr.inputs.findings import BadCell, listed, quoted
from musexr.inputs.schema.kinds import LAST_YEAR
from musexr.outcome import Bools, Ints

_YEAR = re.compile(r"(\d{1,30})(?:[.,]0*)?", re.ASCII)
_FORMS = "Write all, 2020, 2020;2030 or 2020..2030."


@dataclass(frozen=True)
class Span:
    """The years from ``first`` to ``last``. One that is no range is a single year, and must be a valid one."""

    first: int
    last: int
    is_range: bool


def parse_years(text: str) -> list[Span]:
    """Read a selector. Open ends reach as far as years can."""
    if text.casefold() == "all":
        return [Span(0, LAST_YEAR, True)]
    spans = []
    for item in text.split(";"):
        first, dots, last = (part.strip() for part in item.partition(".."))
        if dots:
            spans.append(Span(_year(first, text) if first else 0, _year(last, text) if last else LAST_YEAR, True))
        else:
            spans.append(Span(_year(first, text), _year(first, text), False))
        if spans[-1].first > spans[-1].last:
            raise BadCell(f"the range {quoted(item.strip())} ends before it starts.")
        if len(spans) > 1 and spans[-1].first <= spans[-2].last:
            raise BadCell(f"the years in {quoted(text)} must ascend, and none may come twice.")
    return spans


def _year(word: str, text: str) -> int:
    found = _YEAR.fullmatch(word)
    if not found:
        raise BadCell(f"{quoted(text)} is not a selector of years.", _FORMS)
    if int(found[1]) > LAST_YEAR:
        raise BadCell(f"the year {found[1]} is beyond the limit of {LAST_YEAR}.")
    return int(found[1])


def among_milestones(spans: list[Span], milestones: Ints, valid: Bools, whose: str = "") -> Ints:
    """Return the positions of the milestone years that are selected, of those that are ``valid``."""
    chosen = np.zeros(len(milestones), dtype=bool)
    for span in spans:
        inside = valid & (span.first <= milestones) & (milestones <= span.last)
        if not inside.any() and span != Span(0, LAST_YEAR, True):
            cause = "the range holds no milestone year" if span.is_range else f"{span.first} is not a milestone year"
            raise BadCell(f"{cause}{whose}.", f"Those are {listed(milestones[valid].tolist(), 12) or 'none'}.")
        chosen |= inside
    return np.flatnonzero(chosen)


def within_spans(spans: list[Span], years: Ints) -> Ints:
    """Return the positions of the ``years`` that are selected."""
    return np.concatenate([np.arange(*years.searchsorted([span.first, span.last + 1])) for span in spans])


def within_window(spans: list[Span], years: Ints, start: int, end: int, process: str) -> Ints:
    """Return the positions of the ``years`` that are selected, of those in which a process can be commissioned."""
    chosen = []
    for span in spans:
        if span.last < start or span.first > end:
            named = "the range" if span.is_range else span.first
            raise BadCell(
                f"{named} is outside the years of {process}, {start} to {end}.", "Change start_year or end_year?"
            )
        first, last = years.searchsorted([max(span.first, start), min(span.last, end) + 1])
        chosen.append(np.arange(first, last))
    return np.concatenate(chosen)


def only_2_2_accepts(spans: list[Span], first_valid: int, last_valid: int) -> bool:
    """Whether a selector mixes a range with a list, or has a range of one year."""
    if not any(span.is_range for span in spans) or spans == [Span(0, LAST_YEAR, True)]:
        return False
    first = first_valid if spans[0].first == 0 else spans[0].first
    return len(spans) > 1 or first == (last_valid if spans[0].last == LAST_YEAR else spans[0].last)
