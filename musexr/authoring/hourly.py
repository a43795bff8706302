"""Checking a year of hourly data, from a DataFrame or a CSV file, and putting it on a regular clock."""

import logging
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from musexr.errors import ModelError, Problem
from musexr.inputs.files import Header, read_table
from musexr.inputs.findings import Findings, quoted

logger = logging.getLogger(__name__)

HOURS_PER_DAY = 24
#: 52 weeks, a year or a leap year
_DAYS_IN_A_YEAR = (364, 365, 366)
_HOUR = pd.Timedelta(hours=1)
_TIME_NAMES = ("time", "date", "hour", "snapshot", "period", "utc", "unnamed", "index")


class BadHours(ValueError):
    """What is wrong with the data: the cause, a likely correction, and the column and row position if there are any."""

    def __init__(self, cause: str, hint: str | None = None, column: str | None = None, row: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.hint, self.column, self.row = cause, hint, column, row


def read_hourly(path: Path) -> pd.DataFrame:
    """Read a year of hourly series from a CSV file or a workbook, however a spreadsheet saved it."""
    findings = Findings(str(path))
    sheet = read_table(path, Header(path.name), findings)
    findings.conclude()
    assert sheet is not None
    columns: dict[str, Any] = {title: pd.Series(cells, dtype=object) for title, cells in sheet.columns.items()}
    series = [title for title, cells in columns.items() if _times(cells) is None]
    columns |= dict(zip(series, sheet.numbers(series, findings).T, strict=True))
    findings.conclude()
    return year_of_hours(pd.DataFrame(columns), path.name, sheet.line.tolist())


def year_of_hours(hourly: Any, source: str = "", lines: Sequence[int] = ()) -> pd.DataFrame:
    """Return the series as floats, with a row for each hour. ``source`` and ``lines`` are those of a file, if any."""
    try:
        frame = _numbers(_with_time_as_index(_as_frame(hourly)))
        frame = _on_regular_clock(frame) if isinstance(frame.index, pd.DatetimeIndex) else frame
        if len(frame) / HOURS_PER_DAY not in _DAYS_IN_A_YEAR:
            hint = "Give one year: 8,760 hours, or 8,784 in a leap year."
            raise BadHours(f"it holds {len(frame):,} hours ({len(frame) / HOURS_PER_DAY:.4g} days).", hint)
    except BadHours as bad:
        if source:
            problem = Problem(source, bad.cause, None if bad.row is None else lines[bad.row], bad.column, bad.hint)
        else:
            argument = "hourly" if bad.column is None else f"hourly[{quoted(bad.column)}]"
            problem = Problem("typical_days", bad.cause, column=argument, hint=bad.hint)
        raise ModelError([problem], "the hourly data") from None
    return frame


def _as_frame(hourly: Any) -> pd.DataFrame:
    if isinstance(hourly, pd.Series):
        hourly = hourly.to_frame("series" if hourly.name is None else hourly.name)
    if not isinstance(hourly, pd.DataFrame):
        hint = "It needs a row for each hour and a column for each series, as pandas.read_csv gives."
        raise BadHours(f"it must be a DataFrame, not {type(hourly).__name__}.", hint)
    if hourly.columns.has_duplicates:
        raise BadHours(f"two columns are called {quoted(hourly.columns[hourly.columns.duplicated()][0])}.")
    return hourly.set_axis(hourly.index.to_timestamp()) if isinstance(hourly.index, pd.PeriodIndex) else hourly


def _with_time_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Take out the columns that only tell the time, which would otherwise be clustered as if they were weather."""
    if frame.index.dtype.kind == "O" and (times := _times(frame.index.to_series())) is not None:
        frame = frame.set_axis(times)
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            counts = len(column) > 1 and (np.diff(column.to_numpy(float, na_value=np.nan)) == 1).all()
            if counts and (name == frame.columns[0] or str(name).casefold().startswith(_TIME_NAMES)):
                logger.info("The column %s counts the hours, so it is not taken as a series.", quoted(name))
                frame = frame.drop(columns=[name])
        elif (times := _times(column)) is not None:
            frame = frame.drop(columns=[name])
            frame = frame if isinstance(frame.index, pd.DatetimeIndex) else frame.set_axis(times)
    return frame


def _times(column: pd.Series) -> pd.DatetimeIndex | None:
    """Read a column as times, if that is what it holds. Day and month go whichever way keeps the rows in order."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return pd.DatetimeIndex(column)
    text = column.astype(str)
    if not len(text) or not text.str.contains(r"\d[-/.:]\d+[-/.:]\d").all():
        return None
    readings = []
    attempts: list[dict[str, Any]] = [{"format": "ISO8601"}, {"dayfirst": True}, {"dayfirst": False}]
    for options in attempts:
        with warnings.catch_warnings(action="ignore"):
            times = pd.DatetimeIndex(pd.to_datetime(text, utc=True, errors="coerce", **options))
        if not times.hasnans:
            readings.append(times.tz_localize(None))
    return min(readings, key=lambda times: (np.diff(times) < pd.Timedelta(0)).sum(), default=None)


def _numbers(frame: pd.DataFrame) -> pd.DataFrame:
    if not len(frame.columns):
        raise BadHours("it has no series.", "It needs a column of numbers for each series.")
    numbers = frame.apply(pd.to_numeric, errors="coerce").astype(float)
    for name in frame.columns:
        faulty = np.flatnonzero(~np.isfinite(numbers[name]))
        if len(faulty):
            cell, more = frame[name].iloc[faulty[0]], f" (and in {len(faulty) - 1:,} more rows)" * (len(faulty) > 1)
            found = "there is no value" if pd.isna(cell) else f"{quoted(cell)} is not a finite number"
            place = frame.index[faulty[0]] if isinstance(frame.index, pd.DatetimeIndex) else f"hour {faulty[0] + 1}"
            raise BadHours(
                f"{found} at {place}{more}.", "Fill the gaps, or leave the column out.", str(name), faulty[0]
            )
    return numbers


def _on_regular_clock(frame: pd.DataFrame) -> pd.DataFrame:
    """Average steps shorter than an hour, and undo the clock changes of summer time.

    Rows in local time, with an hour skipped in spring and one repeated in autumn, are consecutive hours as they stand.
    """
    times = pd.DatetimeIndex(frame.index)
    if times.hasnans:
        raise BadHours("a row has no time.", row=int(times.isna().argmax()))
    if len(times) < 2 or not np.diff(times.sort_values()).any():
        return frame
    if (times == times.normalize()).all() and times.has_duplicates:  # dates alone, each with its day's rows
        return frame.sort_index(kind="stable")
    elapsed = pd.Series(times - times.min())
    hour = (elapsed // _HOUR).to_numpy()
    repeat = elapsed.groupby(elapsed).cumcount().to_numpy()
    repeated, skipped = np.unique(hour[repeat > 0]), np.setdiff1d(np.arange(hour.max()), hour)
    if len(skipped) > 1:
        cause = f"{len(skipped):,} hours have no row, the first at {times.min() + skipped[0] * _HOUR}."
        raise BadHours(cause, 'Fill them, for instance with hourly.resample("h").mean().interpolate().')
    if len(repeated) > 1 or repeat.max() > 1:
        cause = f"times come more than once, the first at {times.min() + repeated[0] * _HOUR}."
        raise BadHours(cause, "Give each place or series a column of its own.")
    if len(skipped) and len(repeated):
        return frame.groupby([hour, repeat]).mean().reset_index(drop=True)
    for odd, what in ((skipped, "has no row, and is interpolated"), (repeated, "comes twice, and is averaged")):
        if len(odd):
            logger.warning("The hour from %s %s.", times.min() + odd[0] * _HOUR, what)
    return frame.groupby(hour).mean().reindex(range(hour.max() + 1)).interpolate()
