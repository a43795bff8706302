"""``interpolate = true``: numbers that are given for some years are linear between them, and flat outside."""

from dataclasses import replace

import numpy as np

from musexr.inputs.filling.entries import Entries
from musexr.outcome import Floats, Ints


def interpolated(entries: Entries, dim: str, years: Ints, wanted: Ints, flat_outside: bool = True) -> Entries:
    """Return entries for the ``wanted`` years, from entries whose positions along ``dim`` are among ``years``.

    A series is the entries that differ only in their year. Each numeric column of a series is interpolated by itself,
    between the years in which its cell is not empty. Text, and the line that messages name, are from the nearest
    earlier row, or else the first.
    """
    if not len(entries.row):
        return replace(entries, years=None)
    others = [position for other, position in entries.at.items() if other != dim]
    key = np.ravel_multi_index(others, [position.max() + 1 for position in others])
    cells = np.unique(key, return_inverse=True)[1], entries.at[dim]

    def by_series(values: Floats) -> Floats:
        """Lay values out by (series, year), with NaN where none is given."""
        table, given = np.full((cells[0].max() + 1, len(years)), np.nan), ~np.isnan(values)
        table[cells[0][given], cells[1][given]] = values[given]
        return table

    # The nearest entry to each (series, wanted year)
    places, entry = years.searchsorted(wanted), by_series(np.arange(len(entries.row), dtype=float))
    before, after = _neighbours(entry, places)
    inside = (years[before] <= wanted) & (wanted <= years[after])
    series, year = np.nonzero(inside | flat_outside)
    result = replace(entries.where(entry[series, before[series, year]].astype(np.int64)), years=None)
    result.at[dim] = year

    def blend(values: Floats) -> Floats:
        return _linear(by_series(values), years, places, flat_outside)[series, year]

    for column in entries.rows.table.columns:
        if column.kind.form == "range":
            # The open end of a process's limit is a value like any other: 0, or full load.
            ends = entries[column.name]
            ends = np.where(np.isnan(ends), (0.0, 1.0), ends) if dim == "vintage" else ends
            result.own_values[column.name] = np.column_stack([blend(end) for end in ends.T])
        elif column.kind.is_numeric and entries[column.name].dtype != object:
            values = blend(entries[column.name])
            result.own_values[column.name] = values if column.kind.form == "number" else np.floor(values + 0.5)
    return result


def _neighbours(table: Floats, places: Ints) -> tuple[Ints, Ints]:
    """Return, by (series, place), the nearest year with a value on either side. Beyond the ends, both are the end."""
    count, given = table.shape[1], ~np.isnan(table)
    before = np.maximum.accumulate(np.where(given, np.arange(count), -1), axis=1)[:, places]
    after = np.minimum.accumulate(np.where(given, np.arange(count), count)[:, ::-1], axis=1)[:, ::-1][:, places]
    before, after = np.where(before < 0, after, before), np.where(after == count, before, after)
    return before.clip(0, count - 1), after.clip(0, count - 1)


def _linear(table: Floats, years: Ints, places: Ints, flat_outside: bool) -> Floats:
    """Interpolate a table by (series, year) at some of its years."""
    before, after = _neighbours(table, places)
    low, high = np.take_along_axis(table, before, 1), np.take_along_axis(table, after, 1)
    elapsed, length = years[places] - years[before], years[after] - years[before]
    with np.errstate(invalid="ignore"):
        # Beside an infinite end, which is no limit, the years between have none.
        between = np.where(np.isinf(low), low, low + (high - low) * elapsed / np.maximum(length, 1))
    return np.where(length > 0, between, np.where(flat_outside | (elapsed == 0), low, np.nan))
