"""What a cell, a variable or a setting may hold, and the limits on the size of a model."""

import re
from dataclasses import dataclass

import numpy as np

from musexr.outcome import Bools, Floats

LAST_YEAR = 9999
MOST_MILESTONES = 1000
MOST_SLICES = 110_000
#: Of any one variable of the model Dataset
MOST_CELLS = 200_000_000
#: That the selectors of any one table expand to
MOST_ENTRIES = 50_000_000
#: In all the listed assets together
MOST_TRANCHES = 1_000_000
#: Of any one file, and of a workbook when unpacked
MOST_BYTES = 500_000_000
MOST_COLUMNS = 200
LONGEST_ID = 200
#: The solver takes 1e20 for infinity.
_LARGEST = 1e18

RESERVED_IDS = ("all", "annual")
#: The characters that no model file can hold
UNWRITABLE = re.compile(r"[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Kind:
    """A ``form`` of value, with the bounds of a number, the ``words`` of a keyword or the ``dim`` that an ID is of."""

    form: str
    low: float = -_LARGEST
    high: float = _LARGEST
    above: bool = False  #: whether ``low`` itself is excluded
    words: tuple[str, ...] = ()
    dim: str = ""

    @property
    def is_numeric(self) -> bool:
        """Whether the value is held as a number."""
        return self.form in ("number", "whole", "flag")

    def admits(self, values: Floats) -> Bools:
        """Mark the numbers that are allowed."""
        within = ((values > self.low) if self.above else (values >= self.low)) & (values <= self.high)
        return within if self.form in ("number", "range") else within & (values == np.floor(values))

    def refusal(self, value: float) -> str:
        """Say why a number is not allowed."""
        if np.isfinite(value) and abs(value) > _LARGEST:
            return f"{value:g} is too large to compute with. The limit is {_LARGEST:g}."
        return f"it must be {self}, not {value:.15g}."

    def __str__(self) -> str:
        if self.form == "keyword":
            return "one of " + ", ".join(self.words)
        if self.form == "flag":
            return "true or false"
        if self.form == "label":
            return f"the ID of {'an' if self.dim[0] in 'aeiou' else 'a'} {self.dim}"
        if self.form == "range" and np.isfinite(self.high):
            return f"a range, lo..hi, within {self.low:g}..{self.high:g}"
        if self.form not in ("number", "whole"):
            return _DESCRIPTIONS[self.form]
        noun = "a whole number" if self.form == "whole" else "a finite number"
        low = f"above {self.low:.15g}" if self.above else f"at least {self.low:.15g}"
        bounds = [low] * (self.low > -_LARGEST) + [f"at most {self.high:.15g}"] * (self.high < _LARGEST)
        return ", ".join([noun, " and ".join(bounds)]) if bounds else noun


_DESCRIPTIONS = {
    "id": "an ID",
    "text": "text",
    "range": "a range, lo..hi",
    "regions": "a region selector",
    "years": "a year selector",
    "time_slice": "a time slice selector",
    "processes": "process IDs joined by ;",
}

NUMBER = Kind("number")
AMOUNT = Kind("number", low=0)
POSITIVE = Kind("number", low=0, above=True)
#: People write 1e30 and the like for no limit.
LIMIT = Kind("number", low=0, high=float(np.finfo(float).max))
SHARE = Kind("number", low=0, high=1)
POSITIVE_SHARE = Kind("number", low=0, high=1, above=True)
YEAR = Kind("whole", low=0, high=LAST_YEAR)
YEAR_COUNT = Kind("whole", low=0, high=1_000_000)
FLAG = Kind("flag", low=0, high=1)
ID, TEXT = Kind("id"), Kind("text")
REGIONS, YEARS, TIME_SLICE = Kind("regions"), Kind("years"), Kind("time_slice")
SHARE_RANGE = Kind("range", low=0, high=1)


def keyword(*words: str) -> Kind:
    """One of some words, in any letter case."""
    return Kind("keyword", words=words)


def label(dim: str) -> Kind:
    """An ID that is defined elsewhere."""
    return Kind("label", dim=dim)


COST_BASED = ("marginal", "marginal_average", "full", "full_average")
PRICING_STRATEGY = keyword("shadow", "scarcity", *COST_BASED, "unpriced")
#: Finest first
LEVEL = keyword("daynight", "season", "annual")
BALANCE_TYPE = keyword("prod", "cons", "net")
OBJECTIVES = ("lcox", "npv", "eac", "capital_cost")
EMISSIONS = "emissions:"
