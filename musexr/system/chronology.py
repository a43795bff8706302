"""The time slices read as a sequence in time, which is what a store needs."""

import numpy as np
import xarray as xr

from musexr.arrays import positions
from musexr.outcome import Floats, Ints
from musexr.system.timeslices import Timeslices

HOURS_PER_YEAR = 8760


class Chronology:
    """Each season is a *cycle*, such as a day, that repeats. The year is a sequence of *runs* of like cycles.

    Without ``calendar.csv`` there is one run for each season, in the order of ``time_slices.csv``.
    """

    def __init__(self, model: xr.Dataset, time: Timeslices, cycle_hours: float) -> None:
        self.has_calendar = "calendar" in model
        if self.has_calendar:
            season = positions(model, "period", model["calendar"].values)
            first = np.flatnonzero(np.diff(season, prepend=-1))
            season, cycles = season[first], np.diff(first, append=len(season)).astype(float)
        else:
            season = np.argsort(time.season_first)
            cycles = np.maximum(1, HOURS_PER_YEAR * time.over_seasons(time.duration)[season] / cycle_hours)
            cycles = np.where(np.isclose(cycles, np.rint(cycles), rtol=1e-9, atol=0), np.rint(cycles), cycles)
        #: By run: its season, and how many cycles it has, which need not be a whole number
        self.run_season: Ints = season
        self.run_cycles: Floats = cycles
        #: By season: how often it occurs in the year
        self.occurrences: Floats = np.bincount(season, cycles, time.seasons).astype(float)
        #: By slice: how long it lasts each time
        self.hours: Floats = HOURS_PER_YEAR * time.duration / self.occurrences[time.season]

        order = np.argsort(time.season, kind="stable")
        opens = np.diff(time.season[order], prepend=-1) != 0
        #: By slice: the slice before it in its cycle, or -1 for the first
        self.previous: Ints = np.where(opens, -1, np.roll(order, 1))[np.argsort(order)]
        #: By season: the last slice of its cycle
        self.last: Ints = order[np.roll(opens, -1)]
        elapsed = np.cumsum(self.hours[order])
        before = (elapsed - self.hours[order])[opens]
        #: By slice: the hours from the start of its cycle to its own end
        self.elapsed: Floats = (elapsed - before[time.season[order]])[np.argsort(order)]

    def __str__(self) -> str:
        def span(numbers: Floats) -> str:
            return " to ".join(dict.fromkeys(f"{number:.4g}" for number in (numbers.min(), numbers.max())))

        order = "the calendar" if self.has_calendar else "the time slices"
        return (
            f"For storage, a time slice lasts {span(self.hours)} h and a season's cycle "
            f"{span(self.elapsed[self.last])} h. Cycles of each season in the year: {span(self.occurrences)}, "
            f"in the order of {order}."
        )
