"""How much activity a unit of capacity allows and requires."""

from dataclasses import dataclass

import numpy as np

from musexr.outcome import Bools, Floats, Ints
from musexr.system.records import Records
from musexr.system.timeslices import Timeslices


@dataclass
class Availability(Records):
    """Limits on activity, as fractions of a whole year at full capacity, in rows by slice or by period.

    A period's limit is 0 or infinite where the finer limits already imply it.
    """

    lower: Floats
    upper: Floats
    period_lower: Floats
    period_upper: Floats
    #: The most that each slice and period can have, with all levels taken together
    effective: Floats
    period_effective: Floats

    @classmethod
    def from_fractions(
        cls, time: Timeslices, lower: Floats, upper: Floats, period_lower: Floats, period_upper: Floats
    ) -> "Availability":
        """Take limits given as fractions of their own slice or period."""
        length = time.over_periods(time.duration)
        lower, upper = lower * time.duration, upper * time.duration
        period_lower = -_tighter(time, -lower, -period_lower * length)
        period_upper = _tighter(time, upper, period_upper * length)
        season, year = period_upper[:, :-1], period_upper[:, -1:]
        by_season = np.minimum(np.minimum(time.over_seasons(upper), season), year)
        return cls(
            lower=lower,
            upper=upper,
            period_lower=np.maximum(period_lower, 0),
            period_upper=period_upper,
            effective=np.minimum(np.minimum(upper, season[:, time.season]), year),
            period_effective=np.hstack([by_season, np.minimum(by_season.sum(-1, keepdims=True), year)]),
        )

    def times(self, capacity: Floats) -> "Availability":
        """Scale each row by a capacity."""
        return Availability(
            *(
                np.multiply(array, capacity[:, None], out=array.copy(), where=array < np.inf)
                for array in vars(self).values()
            )
        )

    def by_group(self, time: Timeslices, level: Ints) -> Floats:
        """Give each slice the most that its whole group can have, at each row's own level."""
        choices = [self.effective, self.period_effective[:, time.season], self.period_effective[:, -1:]]
        return np.choose(level[:, None], choices)

    @property
    def limited_by_period(self) -> Bools:
        """Whether each row has a season or year limit that can bind."""
        return np.any(np.isfinite(self.period_upper) | (self.period_lower > 0), axis=-1)

    @property
    def must_run(self) -> Bools:
        """Whether each row has a minimum load."""
        return np.any(np.hstack([self.lower, self.period_lower]) > 0, axis=-1)


def _tighter(time: Timeslices, by_slice: Floats, by_period: Floats) -> Floats:
    """Keep the upper limits of the periods that are tighter than the sum of their parts, and make the rest infinite."""
    seasons = time.over_seasons(by_slice)
    year = np.minimum(seasons, by_period[:, :-1]).sum(-1, keepdims=True)
    implied = np.hstack([seasons, year])
    return np.where(by_period < implied - 1e-12 * np.abs(implied), by_period, np.inf)
