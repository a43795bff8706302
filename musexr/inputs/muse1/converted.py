"""musexr's tables, as they are put together from a MUSE 1 model, with the origin of each row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from musexr.errors import Problem
from musexr.inputs.muse1.notes import Place
from musexr.outcome import Floats, Ints

#: The line that ``read_tables`` gives a table's first row
_FIRST_LINE = 2


class ConvertedTables:
    """Rows for musexr's tables. Each remembers the MUSE 1 row that it came from, so that messages can name that."""

    def __init__(self, settings_file: str) -> None:
        self.settings: dict[str, Any] = {}
        self._settings_file = settings_file
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._origins: dict[str, list[Place]] = defaultdict(list)

    def add(self, table: str, origin: Place, **cells: Any) -> None:
        """Add a row."""
        self._rows[table].append(cells)
        self._origins[table].append(origin)

    def frames(self) -> dict[str, Any]:
        """Return the tables as ``read_tables`` takes them."""
        return {"model": self.settings} | {table: pd.DataFrame(rows) for table, rows in self._rows.items()}

    def origin(self, table: str, line: int | None) -> Place:
        """Return where a line of one of the tables came from."""
        origins = self._origins.get(table) or [Place(self._settings_file)]
        if line is not None and 0 <= line - _FIRST_LINE < len(origins):
            return origins[line - _FIRST_LINE]
        files = {origin.file for origin in origins}
        return Place(files.pop() if len(files) == 1 else self._settings_file)

    def name_row(self, table: str, line: int) -> str:
        """Name the origin of a line, within a message."""
        origin = self.origin(table, line)
        return f"line {origin.line} of {origin.file}" if origin.line else origin.file

    def traced(self, problem: Problem) -> Problem:
        """Give a problem of one of the tables the MUSE 1 file and line that it stems from."""
        origin = self.origin(problem.file, problem.line)
        column = problem.column and f"as {problem.column}"
        return replace(problem, file=origin.file, line=origin.line, column=column)


def runs(years: Ints, values: Floats) -> Iterator[tuple[str, Any]]:
    """Give a selector of years, and the values, for each run of milestones whose (year, ...) values are the same."""
    flat = values.reshape(len(years), -1)
    differs = ((flat[1:] != flat[:-1]) & ~(np.isnan(flat[1:]) & np.isnan(flat[:-1]))).any(-1)
    starts = [0, *(np.flatnonzero(differs) + 1).tolist()]
    for start, end in zip(starts, [*starts[1:], len(years)], strict=True):
        yield "all" if len(starts) == 1 else ";".join(map(str, years[start:end])), values[start].tolist()
