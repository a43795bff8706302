"""Typical days: a year of hourly series reduced to a few representative days and a calendar."""

from __future__ import annotations  # so that help() shows the short names of the types

import logging
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from musexr.authoring.hourly import HOURS_PER_DAY, year_of_hours
from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean, listed, quoted

logger = logging.getLogger(__name__)

_HOURS_PER_YEAR = 8760


@dataclass(frozen=True, repr=False, eq=False)
class TypicalDays:
    """What ``typical_days`` returns. ``days["wind"]`` is a series by time slice.

    Each typical day is a season, named after its day of the year: ``d017.h06`` begins at 06:00 on 17 January.
    """

    #: A row for each time slice, and a column for each series
    series: pd.DataFrame
    #: Each slice's fraction of the year
    duration: pd.Series
    #: The typical day that stands for each day of the year
    calendar: list[str]
    #: For each series, the root mean square and the largest error of its duration curve, and the error of its peak,
    #: as fractions of the series' range
    errors: pd.DataFrame

    def __getitem__(self, name: Hashable) -> pd.Series:
        if name not in self.series:
            raise KeyError(f"No series is called {quoted(name)}. {_suggestion(name, self.series)}")
        return self.series[name]

    def total(self, name: Hashable) -> float:
        """Return a series' sum over a year of 8,760 hours: the annual demand in MWh, for a load in MW."""
        return float(self[name] @ self.duration * _HOURS_PER_YEAR)

    def __repr__(self) -> str:
        heading = f"{len(set(self.calendar))} typical days in {len(self.series)} time slices."
        table = self.errors.to_string(float_format="{:.1%}".format)
        return f"{heading} Errors of the duration curves, as parts of each series' range:\n{table}"


def typical_days(
    hourly: pd.DataFrame,
    days: int = 24,
    *,
    peaks: str | Iterable[str] = (),
    hours_per_slice: int = 1,
    weights: Mapping[str, float] | None = None,
) -> TypicalDays:
    """Reduce a year of hourly series to typical (representative) days, for ``ModelBuilder(timeslices=...)``.

    The days are grouped by Ward's hierarchical clustering, and each group is represented by its medoid, a real day.
    Each series is then rescaled within its range, so that its mean is that of the year.

    Args:
        hourly: A row for each hour of one year, and a column for each series. A datetime index may have clock changes
            and steps shorter than an hour. Days are counted from the first row.
        days: How many typical days there are, those of ``peaks`` included. 365 keeps the whole year, leap or not.
        peaks: The series, usually demands, whose day with the highest hour is kept as it is.
        hours_per_slice: The length of a time slice: 1, 2, 3, 4, 6, 8, 12 or 24 hours.
        weights: How much each series counts in the clustering. The default is 1, and 0 only carries a series along.

    >>> import numpy as np, pandas as pd
    >>> hour = np.arange(8760)
    >>> hourly = pd.DataFrame({"load": 100 + 20 * np.cos(hour / 1394), "sun": np.sin(hour * np.pi / 12).clip(0)})
    >>> days = musexr.typical_days(hourly, days=6, peaks="load")
    >>> len(days["sun"]), len(days.calendar), round(days.total("load") / float(hourly["load"].sum()), 9)
    (144, 365, 1.0)
    """
    frame = year_of_hours(hourly)
    peaks = list(peaks) if isinstance(peaks, Iterable) and not isinstance(peaks, str) else [peaks] if peaks else []
    _check_arguments(frame, days, peaks, hours_per_slice, {} if weights is None else weights)

    # The axes are day, hour or slice of the day, and series.
    by_hour = frame.to_numpy().reshape(-1, HOURS_PER_DAY, frame.shape[1])
    by_slice = by_hour.reshape(len(by_hour), -1, hours_per_slice, frame.shape[1]).mean(2)
    peak_days = np.unique([frame[name].to_numpy().argmax() // HOURS_PER_DAY for name in peaks]).astype(int)
    if days >= min(len(by_hour), 365):
        stand_in = np.arange(len(by_hour))
    else:
        weight = np.array([(weights or {}).get(name, 1.0) for name in frame.columns])
        scaled = (by_slice - by_slice.min((0, 1))) / _span(by_slice) * weight
        stand_in = _medoids(scaled.reshape(len(scaled), -1), days, peak_days)
    chosen, position, count = np.unique(stand_in, return_inverse=True, return_counts=True)
    typical, free = by_slice[chosen], ~np.isin(chosen, peak_days)
    if len(chosen) < len(by_slice):
        for series in range(frame.shape[1]):
            whole = by_slice[..., series]
            total = whole.sum() - typical[~free, :, series].sum()
            typical[free, :, series] = _rescaled(typical[free, :, series], count[free], total, whole.min(), whole.max())

    seasons = [f"d{day + 1:03}" for day in chosen]
    starts = range(0, HOURS_PER_DAY, hours_per_slice)
    index = pd.Index([f"{season}.h{hour:02}" for season in seasons for hour in starts], name="timeslice")
    result = TypicalDays(
        pd.DataFrame(typical.reshape(len(index), -1), index, frame.columns),
        pd.Series(np.repeat(count / count.sum() / len(starts), len(starts)), index, name="duration"),
        [seasons[place] for place in position],
        _duration_curve_errors(by_hour, typical[position].repeat(hours_per_slice, axis=1), frame.columns),
    )
    logger.info("%s", result)
    return result


def _span(values: np.ndarray) -> np.ndarray:
    span = np.ptp(values, axis=(0, 1))
    return np.where(span > 0, span, 1)


def _medoids(features: np.ndarray, count: int, kept: np.ndarray) -> np.ndarray:
    """Return the day that stands for each day. ``features`` has a row for each day, and those ``kept`` stand alone."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    stand_in = np.arange(len(features))
    others = np.setdiff1d(stand_in, kept)
    cluster = cut_tree(linkage(features[others], "ward"), n_clusters=count - len(kept)).ravel()
    for number in np.unique(cluster):
        members = others[cluster == number]
        distance = ((features[members] - features[members].mean(0)) ** 2).sum(1)
        stand_in[members] = members[distance.round(12).argmin()]  # Of days that tie, the first is taken.
    return stand_in


def _rescaled(values: np.ndarray, count: np.ndarray, total: float, low: float, high: float) -> np.ndarray:
    """Stretch one series (day, slice) above ``low`` until it adds up to ``total``, with no value above ``high``."""
    weight = np.broadcast_to(count[:, None], values.shape)
    above, room, wanted = values - low, high - low, max(total - low * weight.sum(), 0)
    full = np.zeros(values.shape, dtype=bool)
    while (stretchable := (weight * above)[~full].sum()) > 0:
        above = np.where(full, room, above * (wanted - room * weight[full].sum()) / stretchable)
        if not (above > room).any():
            break
        full |= above >= room
    else:  # Stretching cannot reach the total, as for rain that falls on none of the typical days.
        above = np.where(full, room, (wanted - room * weight[full].sum()) / max(weight[~full].sum(), 1))
    return np.clip(low + above, low, high)


def _duration_curve_errors(actual: np.ndarray, typical: np.ndarray, names: pd.Index) -> pd.DataFrame:
    curves = [np.sort(values.reshape(-1, len(names)), axis=0) for values in (actual, typical)]
    error = (curves[1] - curves[0]) / _span(actual)
    return pd.DataFrame({"rms": np.sqrt((error**2).mean(0)), "largest": abs(error).max(0), "peak": error[-1]}, names)


def _suggestion(name: object, frame: pd.DataFrame) -> str:
    names = [str(column) for column in frame.columns]
    return did_you_mean(str(name), names) or f"The series are {listed(names, 12)}."


def _check_arguments(frame: pd.DataFrame, days: Any, peaks: list[Any], hours_per_slice: Any, weights: Any) -> None:
    problems = []

    def refuse(argument: str, cause: str, hint: str | None = None) -> None:
        problems.append(Problem("typical_days", cause, column=argument, hint=hint))

    if not isinstance(days, Integral) or isinstance(days, bool) or not 1 <= int(days) <= 366:
        refuse("days", f"it must be a whole number from 1 to 365, not {quoted(days)}.")
    elif int(days) <= len(peaks):
        refuse("days", "the peak days leave none for the rest of the year.", f"Give at least {len(peaks) + 1}.")
    if not isinstance(hours_per_slice, Integral) or hours_per_slice not in (1, 2, 3, 4, 6, 8, 12, 24):
        refuse("hours_per_slice", f"it must be 1, 2, 3, 4, 6, 8, 12 or 24, not {quoted(hours_per_slice)}.")
    if not isinstance(weights, Mapping) or not all(
        isinstance(w, Real) and 0 <= float(w) < np.inf for w in weights.values()
    ):
        refuse("weights", "it must give each series a number of at least 0.", 'Write {"wind": 2}, for instance.')
    elif not any(weights.get(name, 1) for name in frame.columns):
        refuse("weights", "they are all 0, which leaves nothing to tell days apart.")
    for argument, names in (("peaks", peaks), ("weights", weights if isinstance(weights, Mapping) else ())):
        for name in names:
            if not isinstance(name, Hashable) or name not in frame:
                refuse(argument, f"no series is called {quoted(name)}.", _suggestion(name, frame))
    if problems:
        raise ModelError(problems, "the arguments")
