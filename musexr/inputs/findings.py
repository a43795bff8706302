"""Gathering the problems and warnings of a model, so that all are reported at once."""

import difflib
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from musexr.errors import ModelError, Problem

logger = logging.getLogger(__name__)

Relabel = Callable[[Problem], Problem | None]
NameRow = Callable[[str, int], str]

_MOST_PER_COLUMN = 20
_MOST_LINES = 5
_LONGEST_QUOTE = 60
_MOST_CHOICES = 5000


class BadCell(ValueError):
    """Why a cell cannot be read, and how it might be put right."""

    def __init__(self, cause: str, hint: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.hint = cause, hint


class Findings:
    """Collects the errors and warnings of some input, by table. ``conclude`` reports them under the files' names."""

    def __init__(
        self, source: str, *, of_dataset: bool = False, relabel: Relabel | None = None, name_row: NameRow | None = None
    ) -> None:
        self.source = source
        #: For tables that were made from something else, how to speak of that instead. See ``read_tables``.
        self._relabel: Relabel = relabel or (lambda problem: problem)
        self._name_row = name_row
        #: Whether problems are filed by variable, as there are no tables
        self.of_dataset = of_dataset
        #: What each table is called in messages
        self.files: dict[str, str] = {}
        #: The tables that have an error. Checks that depend on them are skipped, since they would only repeat it.
        self.broken: set[str] = set()
        #: What a table's file calls a column, where that is not the schema's name for it
        self.headings: dict[tuple[str, str | None], str] = {}
        #: The rows with too many or too few cells, as (table, line). Further errors in them would only mislead.
        self.garbled: set[tuple[str, int | None]] = set()
        self._problems: list[Problem] = []
        self._warnings: list[Problem] = []

    def add(
        self,
        table: str,
        cause: str,
        lines: Iterable[int | None] = (None,),
        column: str | None = None,
        hint: str | None = None,
        *,
        warning: bool = False,
    ) -> None:
        """Record an error or a warning. If several lines have it, one message lists them."""
        found = [line for line in dict.fromkeys(lines) if (table, line) not in self.garbled]
        if not found:
            return
        if len(found) > 1:
            hint = f"{hint or ''} {self._also(table, [line for line in found if line])}".strip() or None
        line = None if found[0] is None else int(found[0])
        heading = self.headings.get((table, column), column or None)
        problem = Problem(self.files.get(table, table), cause, line, heading, hint)
        if warning:
            self._warnings.append(problem)
        else:
            self._problems.append(problem)
            self.broken.add(table)

    def row_name(self, table: str, line: int) -> str:
        """Say which row a message means, other than the one that it is filed under."""
        return self._name_row(table, int(line)) if self._name_row else f"line {line}"

    def _also(self, table: str, lines: list[int]) -> str:
        if not self._name_row:
            return f"(Also on line{'s' * (len(lines) > 2)} {listed(lines[1:], _MOST_LINES)}.)"
        others = list(dict.fromkeys(self.row_name(table, line) for line in lines[:_MOST_CHOICES]))[1:]
        return f"(Also in {listed(others, _MOST_LINES)}.)" if others else ""

    def conclude(self) -> None:
        """Log the warnings, and raise the problems if there are any."""
        for warning in _abridged([each for each in map(self._relabel, self._warnings) if each]):
            logger.warning("%s", warning)
        self._warnings = []
        if self._problems:
            order = list(self.files.values())
            problems = sorted(
                self._problems, key=lambda p: (order.index(p.file) if p.file in order else -1, p.line or 10**12)
            )
            raise ModelError(_abridged([self._relabel(problem) or problem for problem in problems]), self.source)


def _abridged(problems: list[Problem]) -> list[Problem]:
    count: Counter[tuple[str, str | None]] = Counter()
    kept = []
    for problem in dict.fromkeys(problems):
        count[problem.file, problem.column] += 1
        if count[problem.file, problem.column] <= _MOST_PER_COLUMN:
            kept.append(problem)
    return kept + [
        Problem(file, f"{total - _MOST_PER_COLUMN} more are not listed.", column=column)
        for (file, column), total in count.items()
        if total > _MOST_PER_COLUMN
    ]


def quoted(text: object) -> str:
    """Quote a user's text for a message, on one line and not too long."""
    shown = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text)[:_LONGEST_QUOTE])
    return f'"{shown}{"..." * (len(str(text)) > _LONGEST_QUOTE)}"'


def did_you_mean(word: str, choices: Sequence[str], cutoff: float = 0.6) -> str | None:
    """Suggest the choice that is closest to a word, if one is close."""
    close = closest(word, choices, cutoff)
    return close and f"Did you mean {quoted(close)}?"


def closest(word: str, choices: Sequence[str], cutoff: float = 0.6) -> str | None:
    """Return the choice that is closest to a word in any letter case, if one is close."""
    folded = {str(choice).casefold(): str(choice) for choice in choices[:_MOST_CHOICES]}
    matches = difflib.get_close_matches(word[:_LONGEST_QUOTE].casefold(), folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def listed(words: Sequence[object], most: int = 6) -> str:
    """Join some words, leaving out those beyond a number."""
    return ", ".join(map(str, words[:most])) + f" and {len(words) - most} more" * (len(words) > most)
