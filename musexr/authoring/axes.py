"""The years, regions and time slices over which a builder's values may vary."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from musexr.authoring.clustering import TypicalDays
from musexr.inputs.findings import BadCell, did_you_mean, listed, quoted

ANNUAL = "annual"


@dataclass(frozen=True)
class Axes:
    """The milestone years, the regions, and each time slice (``season.time_of_day``) with its fraction of the year."""

    years: tuple[int, ...]
    regions: tuple[str, ...]
    slices: tuple[str, ...]
    duration: tuple[float, ...]

    @cached_property
    def periods(self) -> dict[str, list[int]]:
        """The positions of the slices in each period: a slice, a season or the year."""
        members = {name: [place] for place, name in enumerate(self.slices)}
        for place, name in enumerate(self.slices):
            members.setdefault(name.partition(".")[0], []).append(place)
        return members | {ANNUAL: list(range(len(self.slices)))}

    @cached_property
    def seasons(self) -> tuple[str, ...]:
        """The seasons, in their order."""
        return tuple(dict.fromkeys(name.partition(".")[0] for name in self.slices))

    def regions_of(self, selector: Any) -> list[str]:
        """Return the regions that a selector such as ``north;south`` names."""
        if selector in self.regions:
            return [selector]
        if selector is None or str(selector).casefold() == "all":
            return list(self.regions)
        return [name.strip() for name in str(selector).split(";")]


def unknown(word: object, noun: str, choices: Iterable[object]) -> BadCell:
    """Return the error for a name that is not among some choices."""
    names = [str(choice) for choice in choices]
    hint = did_you_mean(str(word), names) or (f"There are: {listed(names, 12)}." if names else "There are none yet.")
    return BadCell(f"no {noun} is called {quoted(word)}.", hint)


def as_list(given: Any) -> list[Any]:
    """Return the items of a collection, or a single item in a list, as plain Python values."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    given = given.values.tolist() if hasattr(given, "dims") else given
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def as_name(given: Any) -> str:
    """Return a name, which must be text."""
    if not isinstance(given, str) or not given.strip():
        raise BadCell(f"a name must be text that is not empty, not {quoted(repr(given))}.")
    return given.strip()


def read_timeslices(given: Any) -> dict[str, float]:
    """Return the fraction of the year of each slice."""
    if given is None:
        return {"all-year.all-day": 1.0}
    if isinstance(given, TypicalDays):
        given = given.duration
    elif isinstance(given, pd.DataFrame) and {"season", "time_of_day", "fraction"} <= set(given.columns):
        given = given["fraction"].set_axis(given["season"].astype(str) + "." + given["time_of_day"].astype(str))
    names = as_list(given.index if isinstance(given, pd.Series) else given)
    if isinstance(given, pd.DataFrame | str) or not names or not all(isinstance(name, str) for name in names):
        hint = "For hourly data give musexr.typical_days(hourly, days=24), or days=365 for every hour."
        raise BadCell('it must name the slices, as in {"winter.day": 0.25, ...} or ["winter", "summer"].', hint)
    fractions = [given[name] for name in names] if isinstance(given, Mapping | pd.Series) else None
    full = [name if "." in name else f"{name}.all-day" for name in names]
    if len(set(full)) < len(full):
        raise BadCell(f"{quoted(next(name for name in full if full.count(name) > 1))} comes twice.")
    if fractions and not all(isinstance(fraction, Real) for fraction in fractions):
        raise BadCell("each slice needs a number, its fraction of the year.")
    return dict(zip(full, map(float, fractions or [1 / len(full)] * len(full)), strict=True))
