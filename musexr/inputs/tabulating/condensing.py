"""Writing an array in few rows: equal values share one, under a selector such as ``all`` or ``2020..2030``."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from musexr.errors import ModelError, Problem
from musexr.inputs.draft import Draft
from musexr.inputs.rules.markets import period_durations
from musexr.inputs.schema import TABLES
from musexr.outcome import Bools, Floats

Row = dict[str, Any]


def groups(values: np.ndarray, among: Bools) -> list[Bools]:
    """Mark each set of positions along the first axis whose values are the same."""
    found: dict[bytes, Bools] = {}
    for place in np.flatnonzero(among):
        found.setdefault((values[place] + 0.0).tobytes(), np.zeros(len(values), dtype=bool))[place] = True
    return list(found.values())


def _not_expressible(table: str, cause: str) -> ModelError:
    return ModelError([Problem(f"{table}.csv", cause, hint="No row can say that. Write a .nc file instead.")])


class Condenser:
    """Groups equal values along regions, years or slices.

    Each ``_by_`` method takes an array whose first axis is that dimension. It yields a selector for each group, with
    the group's values over the remaining axes. A group that is all NaN needs no row, and is left out.
    """

    def __init__(self, draft: Draft, *, for_muse2: bool = True) -> None:
        self.draft, self.window, self.for_muse2 = draft, draft.window, for_muse2
        self.names = {dim: labels.tolist() for dim, labels in draft.labels.items()}
        self.season = draft.positions("period", draft["season"])

    def _ids(self, **positions: Any) -> Row:
        return {f"{dim}_id": self.names[dim][position] for dim, position in positions.items()}

    def _held(self, table: str) -> dict[str, str]:
        """Return the variable behind each of a table's columns, of those that the model has."""
        return {
            column.name: column.variable for column in TABLES[table].columns if column.variable in self.draft.arrays
        }

    def _listed(self, table: str, dim: str) -> Iterator[Row]:
        """Give the rows of a table that has one for each position along a dimension."""
        held = self._held(table)
        for place, label in enumerate(self.names.get(dim, ())):
            row = {
                name: self.draft[variable][place] for name, variable in held.items() if self.draft[variable].ndim == 1
            }
            yield row | {"id": label}

    def _with_regions(self, table: str, dim: str) -> Iterator[Row]:
        for regions, row in zip(self.draft[f"{dim}_regions"], self._listed(table, dim), strict=True):
            if not regions.any():
                raise _not_expressible(table, f"{row['id']} operates in no region.")
            yield row | {"regions": self._selector("region", regions > 0)}

    def _selector(self, dim: str, chosen: Bools, every: Bools | None = None) -> str:
        if chosen.all() or (every is not None and (chosen == every).all()):
            return "all"
        return ";".join(str(self.names[dim][place]) for place in np.flatnonzero(chosen))

    def _by_regions(
        self, values: Floats, every: Bools | None = None, among: Bools | None = None
    ) -> Iterator[tuple[str, Floats]]:
        every = np.ones(len(values), dtype=bool) if every is None else every
        for alike in groups(values, every if among is None else among):
            if not np.isnan(values[alike.argmax()]).all():
                yield self._selector("region", alike, every), values[alike.argmax()]

    def _by_years(self, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        for alike in groups(values, np.ones(len(values), dtype=bool)):
            if not np.isnan(values[alike.argmax()]).all():
                yield self._selector("year", alike), values[alike.argmax()]

    def _by_slices(self, values: Floats, *, annual: bool = True) -> Iterator[tuple[str, Floats]]:
        def same(rows: Floats) -> bool:
            return np.array_equal(rows, np.broadcast_to(rows[0], rows.shape), equal_nan=True)

        found = [("annual", values[0])]
        if not (annual and same(values)):
            found = []
            for season, name in enumerate(self.names["period"][:-1]):
                slices = np.flatnonzero(self.season == season)
                each = [(self.names["timeslice"][place], values[place]) for place in slices]
                found += [(name, values[slices[0]])] if same(values[slices]) else each
        return ((when, row) for when, row in found if not np.isnan(row).all())

    def _by_periods(self, share: Floats, level: int) -> Iterator[tuple[str, float]]:
        """Give a demand's shares by the longest periods that spread back to them, and no finer than its ``level``."""
        duration, lengths = self.draft["duration"], period_durations(self.draft)
        # A sum is rounded to what was written before it was spread over the slices.
        totals = np.array([float(f"{total:.15g}") for total in (*np.bincount(self.season, share), math.fsum(share))])
        if level == 2 or (share == totals[-1] * (duration / lengths[-1])).all():
            return iter([("annual", totals[-1])])
        if level == 1 or (share == totals[self.season] * (duration / lengths[self.season])).all():
            return zip(self.names["period"][:-1], totals[:-1], strict=True)
        return zip(self.names["timeslice"], share, strict=True)

    def _by_technology(self, process: int, values: Floats, among: Bools | None = None) -> Iterator[tuple[Row, Floats]]:
        """Group a process's values by (region, vintage). A vintage stands for the years up to the next one."""
        inside = np.flatnonzero(self.window[process].any(0))
        if not len(inside):
            return
        first = [self.draft["start_year"][process], *self.draft.labels["vintage"][inside[1:]]]
        after = [*first[1:], self.draft["end_year"][process] + 1]
        every = self.draft["process_regions"][process] > 0
        for regions, own in self._by_regions(values[:, inside], every, among):
            starts = [0, *(n for n in range(1, len(own)) if not np.array_equal(own[n], own[n - 1], equal_nan=True))]
            for start, end in zip(starts, [*starts[1:], len(own)], strict=True):
                low, high = first[start], after[end - 1] - 1
                years = "all" if len(starts) == 1 else f"{low}..{high}" if high > low else str(low)
                if not np.isnan(own[start]).all():
                    yield self._ids(process=process) | {"regions": regions, "commission_years": years}, own[start]

    def _scope(self, dim: str, place: int, table: str) -> tuple[str, Row]:
        """Return the regions of a limit or an offer, and its years and slices. Either may be empty."""
        regions, years, slices = (self.draft[f"{dim}_{name}"][place] > 0 for name in ("regions", "years", "slices"))
        whens = [when for when, _ in self._by_slices(np.where(slices, 1.0, np.nan)[:, None])]
        if len(whens) > 1:
            cause = f"{dim} {place} is over slices that are neither one slice, one season nor the year."
            raise _not_expressible(table, cause)
        scope = {"years": self._selector("year", years), "time_slice": whens[0]} if whens and years.any() else {}
        return self._selector("region", regions), scope
