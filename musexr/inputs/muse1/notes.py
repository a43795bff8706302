"""What an import has to tell its user: the problems that stop it, and one summary of what it dropped or changed."""

import logging
import textwrap
from typing import NamedTuple

from musexr.errors import ModelError, Problem
from musexr.inputs.findings import Findings, listed

logger = logging.getLogger(__name__)

_MOST_NAMES = 8
_WIDTH = 110


class Place(NamedTuple):
    """A MUSE 1 file, by its path from the settings file, and a line of it."""

    file: str
    line: int | None = None


class Notes(Findings):
    """Findings whose warnings are not logged one by one, but gathered by file into one summary."""

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self._notes: dict[str, dict[str, list[str]]] = {}

    def note(self, file: str, text: str, subject: object = "") -> None:
        """Record something dropped or approximated. The subjects of one text are listed together after it."""
        subjects = self._notes.setdefault(file, {}).setdefault(text, [])
        if subject != "" and str(subject) not in subjects:
            subjects.append(str(subject))

    def note_problem(self, problem: Problem) -> None:
        """Record a warning of the general readers or rules."""
        text = " ".join(filter(None, [problem.column and f"{problem.column}:", problem.cause, problem.hint]))
        self.note(problem.file, text[0].upper() + text[1:] if not problem.column else text)

    def error(self, place: Place, cause: str, column: str | None = None, hint: str | None = None) -> None:
        """Record a problem that stops the import."""
        self.add(place.file, cause, [place.line], column, hint)

    def stop_at_problems(self) -> None:
        """Raise the problems found so far, since what follows would only repeat them."""
        for warning in self._warnings:
            self.note_problem(warning)
        self._warnings.clear()
        self.conclude()

    def refuse(self, place: Place, cause: str, column: str | None = None, hint: str | None = None) -> ModelError:
        """Return the error for a problem after which nothing more can be read."""
        return ModelError([*self._problems, Problem(place.file, cause, place.line, column, hint)], self.source)

    def log_summary(self) -> None:
        """Log everything that was dropped or approximated, as one warning. Long lists are whole at the debug level."""
        lines = [
            "This is a MUSE 1 model. Its data is imported, but the results will not be MUSE 1's, which differ between "
            "its own releases too. Dropped or approximated:"
        ]
        for file, notes in self._notes.items():
            lines.append(f"  {file}")
            for text, subjects in notes.items():
                sentence = f"{text.removesuffix('.')}: {listed(subjects, _MOST_NAMES)}." if subjects else text
                lines += textwrap.wrap(
                    sentence, _WIDTH, initial_indent="    - ", subsequent_indent="      ", break_on_hyphens=False
                )
        logger.warning("%s", "\n".join(lines))
        for file, notes in self._notes.items():
            for text, subjects in (note for note in notes.items() if len(note[1]) > _MOST_NAMES):
                logger.debug("%s: %s: %s.", file, text, ", ".join(subjects))
