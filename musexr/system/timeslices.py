"""Time slices, and the seasons and the year that they add up to."""

import numpy as np
import xarray as xr

from musexr.arrays import positions
from musexr.outcome import Floats, Ints

#: The values of ``time_slice_level``, finest first. A *level* is a position in this tuple.
LEVELS = ("daynight", "season", "annual")
SLICE, SEASON, YEAR = range(3)


class Timeslices:
    """The slices of the year. At each level they fall into *groups*; the *periods* are the seasons and the year."""

    def __init__(self, model: xr.Dataset) -> None:
        self.duration: Floats = model["duration"].values
        self.count = len(self.duration)
        self.season: Ints = positions(model, "period", model["season"].values)
        #: The labels of the seasons, and last that of the year
        self.periods: np.ndarray = model["period"].values
        self.seasons = int(self.season.max()) + 1
        #: (level, slice): the group of each slice, and the first slice of that group
        self.group: Ints = np.stack([np.arange(self.count), self.season, np.zeros(self.count, dtype=np.int64)])
        self.first: Ints = np.stack([np.unique(group, return_index=True)[1][group] for group in self.group])
        #: (level, slice): the number of slices in each slice's group, and the slice's part of the group's duration
        self.group_size: Ints = np.stack([np.bincount(group)[group] for group in self.group])
        self.part: Floats = np.stack([self.duration / np.bincount(group, self.duration)[group] for group in self.group])
        self._by_season = np.argsort(self.season, kind="stable")
        self._season_start = np.searchsorted(self.season[self._by_season], np.arange(self.seasons))
        self.season_first: Ints = self._by_season[self._season_start]

    def over_seasons(self, array: Floats, combine: np.ufunc = np.add) -> Floats:
        """Combine the slices of each season."""
        return combine.reduceat(array[..., self._by_season], self._season_start, axis=-1)

    def over_periods(self, array: Floats) -> Floats:
        """Add up the slices of each season, and of the year."""
        return np.concatenate([self.over_seasons(array), array.sum(-1, keepdims=True)], axis=-1)

    def totals(self, rows: Floats, level: Ints) -> Floats:
        """Give each slice the total of its group, at each row's own level."""
        if not level.any():
            return rows
        totals = rows.copy()
        totals[level == SEASON] = self.over_seasons(rows[level == SEASON])[:, self.season]
        totals[level == YEAR] = rows[level == YEAR].sum(-1, keepdims=True)
        return totals

    def is_first(self, level: Ints) -> np.ndarray:
        """Mark the first slice of each group, at each row's own level."""
        return (self.first == np.arange(self.count))[level]

    def flat_level(self, rows: np.ndarray) -> Ints:
        """Return the coarsest level within whose groups each row is constant."""
        flat_by_season = (rows == rows[:, self.first[SEASON]]).all(-1)
        return flat_by_season.astype(np.int64) + (rows == rows[:, :1]).all(-1)
