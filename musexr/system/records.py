"""A base for records whose fields are arrays of one length."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass
class Records:
    """Columns that are selected and joined together."""

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, name)[rows] for name in self.__dataclass_fields__))

    def __add__(self, other: Self) -> Self:
        pairs = [(getattr(self, name), getattr(other, name)) for name in self.__dataclass_fields__]
        return type(self)(
            *(one + two if isinstance(one, Records) else np.concatenate([one, two]) for one, two in pairs)
        )
