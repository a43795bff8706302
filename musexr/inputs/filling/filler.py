"""Expanding rows over what their selectors select, and storing their values."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from musexr.arrays import expand
from musexr.inputs.draft import Draft
from musexr.inputs.filling.entries import Entries, Selection
from musexr.inputs.filling.interpolation import interpolated
from musexr.inputs.findings import BadCell, did_you_mean, listed, quoted
from musexr.inputs.parsing.dialects import Dialect
from musexr.inputs.parsing.rows import Rows, numbered
from musexr.inputs.parsing.selectors import (
    Span,
    among_milestones,
    only_2_2_accepts,
    parse_years,
    within_spans,
    within_window,
)
from musexr.inputs.schema.kinds import LAST_YEAR, MOST_ENTRIES
from musexr.inputs.schema.variables import VARIABLES, VINTAGE_DIMS
from musexr.outcome import Ints

_MOST_OVERLAPS = 50


class Filler:
    """Fills a draft's arrays from the rows of tables.

    A table takes three steps. ``ids``, ``regions``, ``years`` and their like look up what each row names, ``expand``
    lists every combination, and ``store`` writes the values. A cell that is wrong is reported, and selects nothing.
    """

    def __init__(
        self, draft: Draft, tables: dict[str, Rows], dialect: Dialect, left_out: list[str], *, interpolate: bool
    ) -> None:
        self.draft, self.tables, self.dialect, self.interpolate = draft, tables, dialect, interpolate
        #: The tables and columns that have their defaults
        self.left_out = left_out
        self._spans: Callable[[str], list[Span]] = cache(parse_years)
        self._index: Callable[[str], dict[str, int]] = cache(
            lambda dim: {label: place for place, label in enumerate(self.labels(dim).tolist())}
        )

    def labels(self, dim: str) -> np.ndarray:
        """Return the labels of a dimension. ``when`` is what a ``time_slice`` cell names: slices, then periods."""
        own = self.draft.labels
        return np.concatenate([own["timeslice"], own["period"]]) if dim == "when" else own[dim]

    def find(self, dim: str, label: str) -> int:
        """Return the position of an ID."""
        if label not in self._index(dim):
            hint = did_you_mean(label, self.labels(dim).tolist())
            if label.casefold() == "all" or (";" in label and label.partition(";")[0].strip() in self._index(dim)):
                hint = f"Name one {dim} here."
            elif "," in label and all(item.strip() in self._index(dim) for item in label.split(",")):
                hint = "A list is joined by semicolons."
            raise BadCell(f"no {dim} is called {quoted(label)}.", hint)
        return self._index(dim)[label]

    def find_all(self, dim: str, text: str) -> list[int]:
        """Return the positions of IDs that are joined by semicolons."""
        items = [text] if text in self._index(dim) else [item.strip() for item in text.split(";")]
        return list(dict.fromkeys(self.find(dim, item) for item in items))

    def ids(self, rows: Rows, column: str) -> Ints:
        """Return the position of each row's ID, or -1."""
        dim = rows.table[column].kind.dim
        found, code = rows.each(column, rows[column].tolist(), lambda text: self.find(dim, text) if text else -1, -1)
        return np.array(found, dtype=np.int64)[code]

    def regions(self, rows: Rows, column: str = "regions", process: Ints | None = None) -> Selection:
        """Resolve a selector of regions, which for a process are its own."""
        everywhere = np.ones(self.draft.size("region"), dtype=bool)

        def read(text: str, owner: int) -> Sequence[int] | Ints:
            allowed = everywhere if process is None else self.draft["process_regions"][owner]
            if text.casefold() == "all":
                return np.flatnonzero(allowed)
            chosen = self.find_all("region", text)
            for region in chosen:
                if not allowed[region] and "processes" not in rows.findings.broken:
                    cause = f"{self.labels('process')[owner]} does not operate in {self.labels('region')[region]}."
                    raise BadCell(cause, "Add the region to its regions in processes.csv.")
            return chosen

        return self._select(rows, column, process, read)

    def years(self, rows: Rows, column: str = "years", process: Ints | None = None) -> Selection:
        """Resolve a selector of milestone years, which for a process are those inside its window."""
        years = self.labels("year")

        def read(text: str, owner: int) -> Ints:
            valid, whose = np.ones(len(years), dtype=bool), ""
            if process is not None:
                valid = (self.draft["start_year"][owner] <= years) & (years <= self.draft["end_year"][owner])
                whose = f" in which {self.labels('process')[owner]} can be built"
            chosen = among_milestones(self._spans(text), years, valid, whose)
            if valid.any():
                self._note_range(text, years[valid][0], years[valid][-1])
            return chosen

        return self._select(rows, column, process, read)

    def processes(self, rows: Rows, column: str, every: list[int]) -> Selection:
        """Resolve a list of processes, in which ``all`` or an empty cell stands for ``every``."""

        def read(text: str) -> list[int]:
            return every if text.casefold() in ("", "all") else self.find_all("process", text)

        return Selection.of(*rows.each(column, rows[column].tolist(), read, []))

    def when(self, rows: Rows) -> Ints:
        """Return the position of each row's slice or period along ``when``, or -1."""

        def read(text: str) -> int:
            name = "annual" if text.casefold() == "annual" else ".".join(part.strip() for part in text.split("."))
            if text and name not in self._index("when"):
                hint = "Write annual for the whole year." if text.casefold() == "all" else None
                hint = hint or did_you_mean(name, self.labels("when").tolist())
                raise BadCell(f"no time slice or season is called {quoted(text)}.", hint)
            return self._index("when").get(name, -1)

        found, code = rows.each("time_slice", rows["time_slice"].tolist(), read, -1)
        return np.array(found, dtype=np.int64)[code]

    def slices(self, when: Ints) -> Selection:
        """Return the slices of each slice or period."""
        every = self._slices_of_when
        return Selection(every.start[when], np.where(when < 0, 0, every.count[when]), every.items)

    @cached_property
    def _slices_of_when(self) -> Selection:
        count, season = self.draft.size("timeslice"), self.draft.positions("period", self.draft["season"])
        sizes = np.concatenate([np.ones(count, dtype=np.int64), np.bincount(season), [count]])
        items = np.concatenate([np.arange(count), np.argsort(season, kind="stable"), np.arange(count)])
        return Selection(np.cumsum(sizes) - sizes, sizes, items)

    def expand(self, rows: Rows, **selected: Ints | Selection) -> Entries:
        """List the combinations that each row selects."""
        selections = {
            dim: each
            if isinstance(each, Selection)
            else Selection(np.arange(len(rows)), (each >= 0).astype(np.int64), each)
            for dim, each in selected.items()
        }
        sizes = np.prod([each.count.astype(float) for each in selections.values()], axis=0)
        if sizes.sum() > MOST_ENTRIES:
            cause = f"its selectors expand to {sizes.sum():,.0f} entries. The limit is {MOST_ENTRIES:,}."
            rows.findings.add(rows.table.name, cause)
            sizes[:] = 0
        entries = Entries(rows, np.flatnonzero(sizes), {})
        for dim, each in selections.items():
            owner, item = expand(each.start[entries.row], each.count[entries.row])
            at = {other: position[owner] for other, position in entries.at.items()}
            entries = Entries(rows, entries.row[owner], at | {dim: each.items[item]})
        return entries

    def distinct(self, entries: Entries, **labels: np.ndarray) -> Entries:
        """Report the rows that cover what an earlier row covers, and note where each entry came from."""
        rows = entries.rows
        names = {dim: labels[dim] if dim in labels else self.labels(dim) for dim in entries.at}
        key = np.ravel_multi_index(entries.cells(*names), [max(len(each), 1) for each in names.values()])
        order = np.argsort(key, kind="stable")
        repeats = np.flatnonzero(key[order[1:]] == key[order[:-1]])
        first = repeats[np.unique(entries.row[order[repeats + 1]], return_index=True)[1]]
        for earlier, later in zip(order[first][:_MOST_OVERLAPS], order[first + 1], strict=False):
            what = listed([word for dim, each in names.items() if (word := str(each[entries.at[dim][later]]))])
            cause = f"{rows.findings.row_name(rows.table.name, rows.line[entries.row[earlier]])} covers {what} already."
            hint = "Rows may not overlap: none overrides another."
            rows.findings.add(rows.table.name, cause, [rows.line[entries.row[later]]], hint=hint)
        return self._noted(entries)

    def over_years(
        self, rows: Rows, column: str = "years", owner: Ints | None = None, **more: Ints | Selection
    ) -> Entries:
        """Expand rows over their years too, for ``at_milestones``. ``owner`` is the process whose years they are."""
        years = self._years_named(rows, column, self.labels("year")) if self.interpolate else None
        if years is None:
            more["year"] = self.years(rows, column, owner)
        else:
            more["year"] = self._select(rows, column, None, lambda text, _: within_spans(self._spans(text), years))
        if "timeslice" in more:  # Messages name the year before the slice.
            more["timeslice"] = more.pop("timeslice")
        return replace(self.expand(rows, **more), years=years)

    def at_milestones(self, entries: Entries, *, flat_outside: bool = True) -> Entries:
        """See that no rows overlap, and interpolate their numbers to the milestone years if the model says so."""
        if entries.years is None:
            return self.distinct(entries)
        self.distinct(entries, year=entries.years)
        return self._noted(interpolated(entries, "year", entries.years, self.labels("year"), flat_outside))

    def of_process(self, rows: Rows, labels: dict[str, np.ndarray] | None = None, **more: Any) -> Entries:
        """Expand the rows of a process's table over its regions and the vintages, and see that none overlap."""
        process, vintages = self.ids(rows, "process_id"), self.labels("vintage")
        start, end = self.draft["start_year"], self.draft["end_year"]
        # Two rows that overlap do so in the first year of one of them, though that may be no vintage.
        years = self._years_named(rows, "commission_years", np.union1d(vintages, start))

        def read(text: str, owner: int) -> Ints:
            if self.interpolate:
                return within_spans(self._spans(text), years)
            self._note_range(text, start[owner], end[owner])
            return within_window(self._spans(text), years, start[owner], end[owner], self.labels("process")[owner])

        regions, chosen = self.regions(rows, process=process), self._select(rows, "commission_years", process, read)
        entries = self.expand(rows, process=process, region=regions, vintage=chosen, **more)
        self.distinct(entries, vintage=years, **labels or {})
        if self.interpolate:
            entries = interpolated(entries, "vintage", years, vintages)
            return self._noted(entries.where(self.draft.window[entries.cells(*VINTAGE_DIMS)]))
        entries = entries.where(np.isin(years, vintages)[entries.at["vintage"]])
        entries.at["vintage"] = np.searchsorted(vintages, years)[entries.at["vintage"]]
        return self._noted(entries)

    def store(self, entries: Entries) -> None:
        """Put the columns that are variables into the draft. An empty cell leaves the default."""
        for column in entries.rows.table.columns:
            if not column.variable:
                continue
            if not (column.added and VARIABLES[column.variable].optional and np.isnan(entries[column.name]).all()):
                self.store_as(column.variable, entries, entries[column.name])

    def store_as(self, name: str, entries: Entries, values: Any) -> None:
        """Put one value for each entry into a new variable."""
        array, cells = self.draft.start(name), entries.cells(*self.draft.dims(name))
        values = np.broadcast_to(values, entries.row.shape)
        given = values != "" if values.dtype == object else ~np.isnan(values)
        array[tuple(position[given] for position in cells)] = values[given]

    def store_list(self, rows: Rows, dim: str) -> None:
        """Store a table that has one row for each position along a dimension."""
        self.store(self.distinct(self.expand(rows, **{dim: np.arange(len(rows))})))

    def store_flags(self, name: str, rows: Rows, selection: Selection) -> None:
        """Store a flag by (row, other dimension) that is 1 for what each row selects, such as an agent's regions."""
        own, other = self.draft.dims(name)
        selected: dict[str, Ints | Selection] = {own: np.arange(len(rows)), other: selection}
        self.store_as(name, self.expand(rows, **selected), 1)

    def _noted(self, entries: Entries) -> Entries:
        """Note the line that each entry came from, for the messages of the rules."""
        self.draft.origins[entries.rows.table.name] = (entries.at, entries.rows.line[entries.row])
        return entries

    def _years_named(self, rows: Rows, column: str, besides: Ints) -> Ints:
        """Add to some years those in which a row's selector starts, and for interpolation those in which one ends."""
        named = set(besides.tolist())
        for text in set(rows[column]):
            with suppress(BadCell):  # It is reported when the rows are expanded.
                ends = [(span.first, span.last if self.interpolate else 0) for span in self._spans(text)]
                named |= {year for pair in ends for year in pair} - {0, LAST_YEAR}
        return np.array(sorted(named), dtype=np.int64)

    def _select(self, rows: Rows, column: str, process: Ints | None, read: Callable[[str, int], Any]) -> Selection:
        """Resolve each selector once for each process that it is used with."""
        texts, code = numbered(rows[column].tolist())

        def read_key(key: int) -> Any:
            owner, text = divmod(key, len(texts))
            return read(texts[text], owner) if texts[text] and owner >= 0 else ()

        keys = code if process is None else process * len(texts) + code
        return Selection.of(*rows.each(column, keys.tolist(), read_key, ()))

    def _note_range(self, text: str, first: int, last: int) -> None:
        if only_2_2_accepts(self._spans(text), first, last):
            self.dialect.note("2.2", f"the years {quoted(text)}")
