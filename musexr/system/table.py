"""A base for records whose fields are arrays of one length."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass
class Table:
    """Columns that are selected and joined together."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        pairs = [(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)]
        return type(self)(*(one + two if isinstance(one, Table) else np.concatenate([one, two]) for one, two in pairs))
