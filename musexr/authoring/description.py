"""What a builder holds, and how one call of a builder's method changes it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from musexr.authoring.axes import Axes, as_list, as_name, unknown
from musexr.authoring.entries import DEFINING, Bounds, Entries, Entry, axis_columns, scope_of, value_columns
from musexr.authoring.keywords import Target, keywords_of, names_of, unknown_keyword
from musexr.authoring.values import dims_of, mapped, numbers_of, read_value
from musexr.errors import ModelError, Problem
from musexr.inputs.findings import BadCell, listed, quoted
from musexr.inputs.parsing.rows import checked_id
from musexr.inputs.parsing.selectors import parse_years
from musexr.inputs.schema import TABLES, Column
from musexr.inputs.schema.kinds import LIMIT

_BY = {"region": "region", "year": "year", "period": "time slice"}


@dataclass
class Description:
    """A model in the making. A table's list of entries is replaced and never changed, so a copy is cheap."""

    axes: Axes
    settings: dict[str, Any] = field(default_factory=dict)
    entries: Entries = field(default_factory=lambda: {table: [] for table in TABLES})
    #: Keywords that every new process has, unless it gives its own
    process_defaults: dict[str, Any] = field(default_factory=dict)

    def copy(self) -> "Description":
        """Return a description that can be changed without changing this one."""
        return replace(self, settings=dict(self.settings), entries=dict(self.entries))

    def defined(self, kind: str) -> dict[str, Entry]:
        """Return the entry that defines each process, commodity or agent."""
        return {entry["id"]: entry for entry in self.entries[DEFINING[kind]]}

    def matching(self, table: str, **cells: Any) -> list[Entry]:
        """Return a table's entries that have some cells."""
        found = self.entries[table]
        for column, cell in cells.items():
            found = [entry for entry in found if entry.cells.get(column) == cell]
        return found

    def add(self, table: str, *entries: Entry) -> None:
        """Append entries to a table."""
        self.entries[table] = [*self.entries[table], *entries]

    def drop(self, table: str, **cells: Any) -> int:
        """Remove a table's entries that have some cells, and return how many there were."""
        found = self.matching(table, **cells)
        self.swap(table, dict.fromkeys(found))
        return len(found)

    def swap(self, table: str, new: Mapping[Entry, Entry | None]) -> None:
        """Put new entries in the places of some of a table's. None removes one."""
        if new:
            self.entries[table] = [kept for entry in self.entries[table] if (kept := new.get(entry, entry)) is not None]

    def commodity_names(self) -> list[str]:
        """List the commodities: those that were added, then those that a flow or a pool only names."""
        named = [entry["commodity_id"] for table in ("process_flows", "pools") for entry in self.entries[table]]
        return [name for name in dict.fromkeys([*self.defined("commodity"), *named]) if name]


class Call:
    """One call of a builder's method. It works on a copy of the description, so a call that fails changes nothing."""

    def __init__(self, description: Description, method: str, name: object = None) -> None:
        self.model, self.axes = description.copy(), description.axes
        self.label = f"{method}({quoted(name)})" if isinstance(name, str) else f"{method}()"
        self.problems: list[Problem] = []
        self._argument = ""

    @contextmanager
    def argument(self, name: str, *, stop: bool = False) -> Iterator[None]:
        """File what goes wrong in a block under an argument. With ``stop``, the call goes no further."""
        outer, self._argument = self._argument, name
        try:
            yield
        except BadCell as bad:
            self.problems.append(Problem(self.label, bad.cause, column=name or None, hint=bad.hint))
            if stop:
                self.finish()
        finally:
            self._argument = outer

    def finish(self) -> Description:
        """Return the changed description, or raise the problems."""
        if self.problems:
            raise ModelError(self.problems, "this call") from None
        return self.model

    def entry(self, **cells: Any) -> Entry:
        """Return a new entry, with the argument at hand as the source of its cells."""
        return Entry(cells, self.label, dict.fromkeys(cells, (self.label, self._argument)) if self._argument else {})

    def define(self, kind: str, name: Any) -> str:
        """Add a process, a commodity or an agent, and return its name."""
        with self.argument("name", stop=True):
            name = checked_id(as_name(name))
            if name in self.model.defined(kind):
                raise BadCell(f"there is such a {kind} already.", f"To change it, use change_{kind}.")
            self.model.add(DEFINING[kind], self.entry(id=name))
        return name

    def existing(self, kind: str, name: Any, argument: str = "name") -> str:
        """Return the name of a process, a commodity or an agent that the model has."""
        with self.argument(argument, stop=True):
            names = self.model.commodity_names() if kind == "commodity" else list(self.model.defined(kind))
            if as_name(name) not in names:
                raise unknown(name, kind, names)
        return as_name(name)

    def selector(self, form: str, given: Any) -> str:
        """Return regions, years or a period as the text of a selector."""
        items = as_list(given)
        if form == "years":
            text = ";".join(str(item) for item in (sorted(items) if all(type(i) is int for i in items) else items))
            parse_years(text)
            return text
        if form == "time_slice":
            if not isinstance(given, str) or given not in self.axes.periods:
                raise unknown(given, "season or time slice", [*self.axes.seasons, *self.axes.periods])
            return given
        if not items:
            raise BadCell("it names no region.")
        text = ";".join(map(as_name, items))
        for region in self.axes.regions_of(text):
            if region not in self.axes.regions:
                raise unknown(region, "region", self.axes.regions)
        return text

    def value(self, given: Any, column: Column, dims: set[str], *, needed: list[str] | None) -> Any:
        """Read a value that may vary over ``dims``. It must cover the ``needed`` regions, or may have gaps if None."""
        if column.kind.form == "regions":
            return self.selector("regions", given)
        value = read_value(given, self.axes, column.kind.form)
        if extra := sorted(dims_of(value) - dims):
            allowed = " or ".join(_BY[dim] for dim in _BY if dim in dims)
            hint = f"It may by {allowed}." if dims else "Give one value."
            if extra[0] == "period" and column.name == "demand":
                hint += " Give its shape over the year as profile=."
            if isinstance(given, list) and "year" in dims:
                hint += " A list goes by time slice: for years, give a dict."
            raise BadCell(f"it cannot vary by {_BY[extra[0]]}.", hint)
        if needed is None:
            is_limit = column.kind in (LIMIT, TABLES["commodity_constraints"]["limits"].kind)
            return mapped(value, _none_for_infinity) if is_limit and value is not None else value
        if value is not None and pd.isna(numbers_of(value)).any():
            raise BadCell("it holds NaN or None.", "Fill the gaps. A year may be left out, and is then interpolated.")
        labels = getattr(value, "labels", {})
        if missing := [region for region in needed if region not in labels.get("region", needed)]:
            raise BadCell(f"it has no value for {listed(missing)}.", "Give one for each region, if only 0.")
        if "period" in labels:
            covered = {place for period in labels["period"] for place in self.axes.periods[period]}
            if missing := [name for place, name in enumerate(self.axes.slices) if place not in covered]:
                raise BadCell(f"it has no value for {listed(missing, 3)}.", "It must cover the whole year.")
        return value

    def bounds(self, given: Any, column: Column, dims: set[str], needed: list[str] | None) -> Bounds:
        """Read an upper limit, or a range: ``(lower, upper)`` or text such as ``0.2..0.9``."""
        return Bounds(*(self.value(_end_of(given, end), column, dims, needed=needed) for end in (0, 1)))

    def apply(self, kind: str, name: str, keywords: Mapping[str, Any], others: tuple[str, ...] = ()) -> None:
        """Set the columns of a process, a commodity or an agent that some keywords name. None clears one."""
        for word, given in keywords.items():
            with self.argument(word):
                if word not in keywords_of(kind):
                    raise unknown_keyword(word, [*others, *keywords_of(kind)])
                targets = keywords_of(kind)[word]
                if not targets[0].key:
                    self._choose_and_set(kind, name, targets, {}, given)
                    continue
                for key, part in by_name(given, targets[0].key.removesuffix("_id")).items():
                    with self.argument(f"{word}[{quoted(key) if isinstance(key, str) else key}]"):
                        self._choose_and_set(kind, name, targets, self._key(name, targets[0], key), part)

    def _key(self, owner: str, target: Target, key: Any) -> dict[str, Any]:
        return self.existing_flow(owner, key) if target.table == "process_flows" else {target.key: as_name(key)}

    def existing_flow(self, owner: str, key: Any) -> dict[str, Any]:
        """Return the ``flow_key`` of a flow that a process has."""
        if not self.model.matching("process_flows", process_id=owner, **self.flow_key(key)):
            flows = self.model.matching("process_flows", process_id=owner)
            raise unknown(key, f"flow of {owner}", dict.fromkeys(flow["commodity_id"] for flow in flows))
        return self.flow_key(key)

    def flow_key(self, key: Any) -> dict[str, Any]:
        """Return the cells that tell a process's flows apart, from a commodity or a pair (commodity, region)."""
        commodity, region = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
        return {"commodity_id": as_name(commodity), "flow_region": region and self.selector("regions", region)}

    def regions_needed(self, kind: str, name: str, table: str, keys: dict[str, Any], column: str) -> list[str]:
        """Return the regions that a new value must cover: none, if it changes one that is there."""
        if any(entry[column] is not None for entry in self.model.matching(table, **keys)):
            return []
        return self.axes.regions_of(self.model.defined(kind)[name]["regions"])

    def _choose_and_set(self, kind: str, name: str, targets: list[Target], keys: dict[str, Any], given: Any) -> None:
        dims = set().union(*(target.dims for target in targets))
        varies = dims_of(self.value(given, targets[0].column, dims, needed=None))
        chosen = next(target for target in targets if varies <= target.dims)
        for target in targets[targets.index(chosen) :]:  # A finer table's value would hide the new one.
            own = keys | {"id" if target.table == DEFINING[kind] else f"{kind}_id": name}
            needed = self.regions_needed(kind, name, target.table, own, target.column.name)
            value = self.value(given, target.column, dims, needed=None if target.may_be_none else needed)
            self.set(target.table, own, target.column.name, value if target is chosen else None)

    def set(self, table: str, keys: dict[str, Any], column: str, value: Any) -> None:
        """Set a column in all of a table's entries that have some keys. Entries are added where there are none."""

        def changed(entry: Entry) -> Entry:
            cell = replace(value, elsewhere=entry[column]) if "region" in getattr(value, "labels", ()) else value
            sources = entry.sources | {column: (self.label, self._argument)}
            return replace(entry, cells=entry.cells | {column: cell}, sources=sources)

        def is_void(entry: Entry) -> bool:
            return table not in DEFINING.values() and all(entry[own.name] is None for own in value_columns(table))

        if value is not None and table != "pools":
            self.model.add(table, *(self.entry(**keys | gap) for gap in self._gaps(table, keys)))
        new = {entry: changed(entry) for entry in self.model.matching(table, **keys)}
        self.model.swap(table, {old: None if is_void(entry) else entry for old, entry in new.items()})

    def _gaps(self, table: str, keys: dict[str, Any]) -> list[dict[str, Any]]:
        """Return selectors for the regions and milestone years that no entry with some keys covers."""
        entries, along = self.model.matching(table, **keys), axis_columns(table)
        if not entries:
            return [{}]
        if any(all(entry[column.name] in (None, "all") for column in along.values()) for entry in entries):
            return []
        scope, gaps = scope_of(self.model.entries, self.axes), []
        whole, covered = scope(table, Entry(keys, "")), [scope(table, entry) for entry in entries]
        for region in whole["region"] if "region" in along else whole["region"][:1]:
            have = {year for own in covered if region in own["region"] for year in own["year"]}
            for year in [year for year in whole["year"] if year in self.axes.years and year not in have]:
                gap = {column.name: {"region": region, "year": year}.get(dim) for dim, column in along.items()}
                gaps += [gap] * (gap not in gaps)
        return gaps

    def row(self, table: str, given: Mapping[str, tuple[str, Any]], more: Mapping[str, Any]) -> Entry:
        """Return an entry of a table that lists policies, pools or assets.

        ``given`` has the argument and its value for each column, and ``more`` any other columns by their keywords.
        """
        columns = {name: column for column in value_columns(table) for name in names_of(column)}
        given, along = dict(given), axis_columns(table)
        cells: dict[str, Any] = {}
        for word, value in more.items():
            with self.argument(word):
                if word not in columns or columns[word].name in given:
                    own = [name for name, column in columns.items() if column.name not in given]
                    raise unknown_keyword(word, [*(argument for argument, _ in given.values()), *own])
                given[columns[word].name] = (word, value)
        for name, (word, value) in given.items():
            with self.argument(word):
                column = TABLES[table][name]
                if column in along.values():
                    cells[name] = None if value is None else self.selector(column.kind.form, value)
                elif isinstance(value, Bounds):
                    cells[name] = value
                else:
                    cells[name] = self.value(
                        value, column, set(along) if column.kind.form == "number" else set(), needed=None
                    )
        return Entry(cells, self.label, {name: (self.label, word) for name, (word, _) in given.items()})


def by_name(given: Any, noun: str) -> dict[Any, Any]:
    """Return an argument that has a value for each of some commodities or processes."""
    if not isinstance(given, Mapping | pd.Series):
        raise BadCell(f"it must be a dict by {noun}, not {quoted(given)}.", f'Write {{"name of a {noun}": value}}.')
    return dict(given.items())


def _none_for_infinity(numbers: Any) -> Any:
    if isinstance(numbers, np.ndarray):
        return np.where(np.isinf(numbers), np.nan, numbers)
    return numbers if np.isfinite(numbers) else None


def _end_of(given: Any, end: int) -> Any:
    """Take the lower end (0) or the upper end (1) of a range, or of each in a dict. A bare value is an upper end."""
    if isinstance(given, str) and ".." in given:
        text = given.partition("..")[2 * end].strip()
        try:
            return float(text) if text else None
        except ValueError:
            raise BadCell(f"{quoted(given)} is not a range.", "Write (0.2, 0.9).") from None
    if isinstance(given, tuple):
        if len(given) != 2:
            raise BadCell("a range has two ends.", "Write (lower, upper), with None for an open end.")
        return given[end]
    if isinstance(given, Mapping):
        ends = {key: _end_of(part, end) for key, part in given.items()}
        if all(part is None for part in ends.values()) and ends:
            return None
        return {key: float(end) if part is None else part for key, part in ends.items()}
    return given if end else None
