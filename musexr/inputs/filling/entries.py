"""What a table's rows select, as positions along the model's dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from musexr.inputs.parsing.rows import Rows
from musexr.outcome import Bools, Ints


@dataclass
class Selection:
    """The positions that each row selects along one dimension, such as the regions of ``north;south``.

    Row ``i`` selects ``items[start[i] : start[i] + count[i]]``.
    """

    start: Ints
    count: Ints
    items: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[int] | Ints], code: Ints) -> "Selection":
        """Let row ``i`` select the positions ``lists[code[i]]``."""
        count = np.array([len(each) for each in lists], dtype=np.int64)
        items = np.concatenate([np.zeros(0, dtype=np.int64), *(np.asarray(each, dtype=np.int64) for each in lists)])
        return cls((np.cumsum(count) - count)[code], count[code], items)


@dataclass
class Entries:
    """A table's rows with their selectors expanded: a row for two regions and three years gives six entries.

    Entry ``e`` comes from the row ``row[e]``, and stands at position ``at[dim][e]`` along each dimension.
    """

    rows: Rows
    row: Ints
    at: dict[str, Ints]
    #: The columns whose values differ from entry to entry of one row, as interpolated ones do
    own_values: dict[str, np.ndarray] = field(default_factory=dict)
    #: The labels along ``year`` until the entries are interpolated, if they are not just the milestones
    years: Ints | None = None

    def where(self, kept: Bools | Ints) -> "Entries":
        """Keep some of the entries, which are marked or listed."""
        at = {dim: position[kept] for dim, position in self.at.items()}
        own_values = {column: values[kept] for column, values in self.own_values.items()}
        return replace(self, row=self.row[kept], at=at, own_values=own_values)

    def cells(self, *dims: str) -> tuple[Ints, ...]:
        """Return an index into an array over some of the dimensions."""
        return tuple(self.at[dim] for dim in dims)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.own_values[column] if column in self.own_values else self.rows[column][self.row]
