"""Limited foresight: which periods each solve sees, and which it decides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

from musexr.errors import ModelError, Problem


@dataclass(frozen=True)
class Window:
    """One solve. Periods before those ``decided`` are settled, and those after them are decided later."""

    seen: list[int]
    decided: list[int]

    def subject(self, years: list[int]) -> str:
        """Start a sentence about this solve, of a plan for ``years``."""
        return "The plan" if self.decided == years else f"With limited foresight, the plan for {self.decided[0]}"


def windows(years: Sequence[int], starts: Sequence[float], foresight: float) -> Iterator[Window]:
    """Each period in turn sees those that start less than ``foresight`` years after it. 0 is perfect foresight.

    Once the last period is in view, solving again could change nothing, so that solve decides all that is left.
    """
    for position, start in enumerate(starts):
        seen = [year for year, other in zip(years, starts, strict=True) if not foresight or other - start < foresight]
        if len(seen) == len(years):
            yield Window(seen, seen[position:])
            return
        yield Window(seen, [years[position]])


def checked_foresight(foresight: object) -> float:
    if foresight is None:
        return 0
    if isinstance(foresight, bool) or not isinstance(foresight, Real) or not float(foresight) >= 0:
        cause = f"{foresight!r} is not a number of years. Give 0 for perfect foresight, or more to limit it."
        raise ModelError([Problem("foresight", cause)], "the options")
    return float(foresight)
