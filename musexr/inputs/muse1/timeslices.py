"""MUSE 1's nested time slices, as seasons and times of day."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from musexr.inputs.findings import quoted
from musexr.inputs.muse1.settings import Section
from musexr.outcome import Floats

_WEEKDAY = {"night": 396, "morning": 396, "afternoon": 264, "early-peak": 66, "late-peak": 66, "evening": 396}
_DEFAULT = {
    season: {
        "weekday": {name: hours * length for name, hours in _WEEKDAY.items()},
        "weekend": dict.fromkeys(["night", "morning", "afternoon", "evening"], weekend),
    }
    for season, length, weekend in (("winter", 1, 156), ("spring-autumn", 2, 300), ("summer", 1, 150))
}
_NOT_SLICES = ("level_names", "aggregates")


@dataclass(frozen=True)
class NestedSlices:
    """The time slices in the order in which MUSE 1 counts them."""

    level_names: list[str]
    #: Each slice's name at every level
    paths: list[tuple[str, ...]]
    fractions: Floats

    def __len__(self) -> int:
        return len(self.paths)

    @property
    def seasons(self) -> list[str]:
        """The season of each slice: its first level."""
        return [_identifier(path[0]) for path in self.paths]

    @property
    def times_of_day(self) -> list[str]:
        """The time of day of each slice: its other levels."""
        return [_identifier("_".join(path[1:]) or "all-day") for path in self.paths]

    @property
    def labels(self) -> list[str]:
        """The slices as musexr's tables select them."""
        return [f"{season}.{time}" for season, time in zip(self.seasons, self.times_of_day, strict=True)]


def _identifier(name: str) -> str:
    """A dot parts the season from the time of day, and ``all`` and ``annual`` are selectors."""
    return name.replace(".", "_") + "_" * (name.casefold() in ("all", "annual"))


def read_slices(settings: Section) -> NestedSlices:
    """Read the section ``timeslices``, or give MUSE 1's 30 default slices."""
    section = settings.section("timeslices")
    section.ignore(*section.values)
    level_names = section.names("level_names") or ["month", "day", "hour"]
    weights = dict(_leaves(section.values, ())) or dict(_leaves(_DEFAULT, ()))
    for path, weight in weights.items():
        if type(weight) not in (int, float) or not 0 < weight < 1e18:
            section.error(".".join(path), f"the length of a time slice must be a number above 0, not {quoted(weight)}.")
            weights[path] = 1
    lengths = np.array(list(weights.values()), dtype=float)
    return NestedSlices(level_names, list(weights), lengths / lengths.sum())


def _leaves(nested: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in nested.items():
        if name not in _NOT_SLICES:
            yield from _leaves(value, (*path, name)) if isinstance(value, dict) else [((*path, name), value)]
