"""The words in which a programme's rows and columns are named to the user."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from musexr.errors import Shortfall
from musexr.outcome import Ints

#: Some rows or columns, by the name of their constraint or variable. Each table has a column for each coordinate,
#: and is indexed by position in the matrix.
Labelled = dict[str, pd.DataFrame]
#: How many entries of one kind a message lists
MOST_LISTED = 6


class Wording:
    """Names rows and columns by their labels in linopy. A planner overrides what it can say in its model's terms.

    Each table is as in ``Labelled``. Users' constraints and variables are not passed to a planner's methods.
    """

    #: What a ``ModelError`` is said to be in
    source = "the model"

    def entry(self, name: str, labels: dict[str, object]) -> str:
        """Name one row or column, which holds a number that no solver can take."""
        return f"{name}({label_text(labels)})" if labels else name

    def constraint(self, name: str, rows: pd.DataFrame) -> Iterable[str]:
        """Word the rows of one constraint that are in a conflict.

        ``_limit`` is the right-hand side, and ``_empty`` says that nothing contributes to the row.
        """
        return listed(name, rows)

    def bound(self, name: str, columns: pd.DataFrame) -> Iterable[str]:
        """Word the bounds of one variable that are in a conflict.

        ``_bound`` is the value, and ``_side`` is "fixed at", "at most" or "at least". A lower bound of 0 is left out.
        """
        return listed(f"the bounds of {name}", columns)

    def ray(self, columns: Labelled) -> Iterable[str]:
        """Word the columns that can move together without end while the cost falls."""
        return [line for name, table in columns.items() for line in listed(name, table)]

    def demand_rows(self) -> Ints:
        """Return the rows whose lower limits are demands. Those that are -1, or not positive, are passed over."""
        return np.zeros(0, dtype=np.int64)

    def shortfalls(self, rows: Labelled) -> Iterable[Shortfall]:
        """Sum up the demand rows that lack ``_amount`` of their ``_demand`` when as much as possible is met."""
        return []

    def advice(self, rows: Labelled, columns: Labelled) -> Iterable[str]:
        """Return any closing sentences about a conflict."""
        return []


def label_text(labels: dict[str, object]) -> str:
    return ", ".join(f"{key}={label}" for key, label in labels.items() if not str(key).startswith("_"))


def listed(heading: str, table: pd.DataFrame) -> Iterator[str]:
    """Yield a heading, and below it the labels and numbers of the first few entries."""
    lines = []
    for position in range(min(len(table), MOST_LISTED)):
        entry = {str(key): column.iloc[position] for key, column in table.items()}
        parts = [label_text(entry)]
        if entry.get("_limit"):
            parts.append(f"right-hand side {entry['_limit']:.6g}")
        if entry.get("_empty"):
            parts.append("but nothing contributes to it")
        if "_bound" in entry:
            parts.append(f"{entry['_side']} {entry['_bound']:.6g}")
        lines.append(", ".join(filter(None, parts)))
    yield heading
    yield from (f"  {line}" for line in lines if line)
    if len(table) > MOST_LISTED:
        yield f"  and {len(table) - MOST_LISTED} more"
