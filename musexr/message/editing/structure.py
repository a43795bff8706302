"""The methods of a ``Scenario`` for its periods, nodes and categories."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd
import polars as pl

from musexr.message.data import ScenarioData
from musexr.message.editing.frames import as_list, refusal, table_from
from musexr.message.editing.items import ItemMethods
from musexr.message.editing.store import ItemStore
from musexr.message.releases import ReleaseRules
from musexr.message.schema import Item


class StructureMethods(ItemMethods):
    """Shorthands for the sets and parameters that give a scenario its shape."""

    # Categories

    def _categories(self, name: str, method: str) -> tuple[Item, str]:
        call, mapping = f'{method}("{name}")', "cat_tec" if name == "technology" else f"cat_{name}"
        if mapping not in self._store.items:
            hint = "Those of year, technology, emission, addon, node and relation have."
            raise refusal(call, "name", f'the members of "{name}" have no categories.', hint)
        return self._store.items[mapping], call

    def add_cat(self, name: str, cat: Any, keys: Any, is_unique: bool = False) -> None:
        """Put members of the set ``name`` in a category, such as the emission ``CO2`` in ``GHG``.

        With ``is_unique`` the category has one member, which takes the place of any that it had.
        """
        item, call = self._categories(name, "add_cat")
        if is_unique and len(as_list(keys)) != 1:
            raise refusal(call, "keys", "a category that is_unique takes exactly one member.")
        if is_unique and cat not in ("firstmodelyear", "lastmodelyear") and self.cat(name, cat):
            raise refusal(call, "cat", f'"{cat}" has a member already, so it would not be unique.')
        self._edit(_with_category(self._store, item, cat, keys, call, alone=is_unique))

    def cat(self, name: str, cat: Any) -> list[Any]:
        """The members of a category."""
        item, _ = self._categories(name, "cat")
        table = ScenarioData(self._store.tables, ReleaseRules()).cat_tec if item.name == "cat_tec" else None
        table = self._store[item.name] if table is None or cat != "all" else table
        return table.filter(pl.col(item.columns[0]) == str(cat))[item.columns[1]].to_list()

    def cat_list(self, name: str) -> list[str]:
        """The categories of a set."""
        item, _ = self._categories(name, "cat_list")
        return self._store[item.sets[0]].to_series().to_list()

    # Nodes

    def add_spatial_sets(self, data: Mapping[str, Any]) -> None:
        """Add nodes under ``World``, by level: ``{"country": ["A", "B"]}`` or ``{"country": {"A": {"state": …}}}``."""
        call, items = "add_spatial_sets", self._store.items
        rows = list(_hierarchy(data, "World"))
        keys = {"node": [node for _, node, _ in rows], "map_spatial_hierarchy": rows}
        self._edit(self._store.with_rows({name: table_from(items[name], keys[name], call) for name in keys}, call))

    # Periods

    def add_horizon(self, year: Any = (), firstmodelyear: int | None = None, data: Any = None) -> None:
        """Give a new scenario its periods. Those before ``firstmodelyear``, by default the first, are historical.

        Each lasts since the one before, and the earliest as long as most others do.
        """
        call, items = "add_horizon", self._store.items
        if isinstance(given := year if data is None else data, Mapping):
            year, firstmodelyear = given.get("year", ()), given.get("firstmodelyear", firstmodelyear)
        if len(self._store["year"]):
            raise refusal(call, "year", "the scenario has years already.", 'Add to them with add_set("year", …).')
        store = self._store.with_rows({"year": table_from(items["year"], year, call)}, call)
        years = sorted(store["year"]["year"])
        if not years:
            raise refusal(call, "year", "there must be at least one.")
        store = _with_category(store, items["cat_year"], "firstmodelyear", firstmodelyear or years[0], call, alone=True)
        gaps = [later - earlier for earlier, later in pairwise(years)]
        lengths = [Counter(gaps or [1]).most_common(1)[0][0], *gaps]
        durations = table_from(items["duration_period"], years, call, lengths, "y")
        self._edit(store.with_rows({"duration_period": durations}, call))

    @property
    def firstmodelyear(self) -> int:
        """The first period that is planned."""
        years = self.cat("year", "firstmodelyear") or sorted(self._store["year"]["year"])
        if not years:
            raise refusal("firstmodelyear", "year", "the set is empty.", "Call add_horizon first.")
        return int(years[0])

    y0 = firstmodelyear

    def years_active(self, node: str, tec: str, yr_vtg: int | str) -> list[int]:
        """The periods that lie wholly or partly within the ``technical_lifetime`` of a vintage."""
        lifetimes = self._lifetimes(node, tec, yr_vtg, "years_active")
        return [year for _, year in self._alive(lifetimes)]

    def vintage_and_active_years(
        self, ya_args: Sequence[Any] | None = None, tl_only: bool = True, in_horizon: bool = True
    ) -> pd.DataFrame:
        """The pairs of ``year_vtg`` and ``year_act`` for which to give a technology's data.

        With ``ya_args``, which is (node, technology) or (node, technology, vintage), only those within its lifetime,
        and with ``tl_only`` only in periods that have a ``technical_lifetime``. ``in_horizon`` leaves out historical
        periods of activity.

        >>> from musexr.message import Scenario
        >>> scenario = Scenario()
        >>> scenario.add_horizon([2020, 2030], firstmodelyear=2030)
        >>> scenario.vintage_and_active_years()
           year_vtg  year_act
        0      2020      2030
        1      2030      2030
        """
        call, years = "vintage_and_active_years", sorted(self._store["year"]["year"])
        if ya_args is None:
            pairs = [(vintage, year) for vintage in years for year in years if vintage <= year]
        elif isinstance(ya_args, str) or len(ya_args) not in (2, 3):
            raise refusal(call, "ya_args", "it must be (node, technology) or (node, technology, vintage).")
        else:
            node, tec, vintage = ya_args[0], ya_args[1], ya_args[2] if len(ya_args) == 3 else None
            defined = self._lifetimes(node, tec, None, call)
            pairs = self._alive(self._lifetimes(node, tec, vintage, call))
            pairs = [(vintage, year) for vintage, year in pairs if year in defined or not tl_only]
        first = self.firstmodelyear if in_horizon and pairs else min(years, default=0)
        return pd.DataFrame([pair for pair in pairs if pair[1] >= first], columns=["year_vtg", "year_act"], dtype=int)

    ya, yv_ya = years_active, vintage_and_active_years

    def _lifetimes(self, node: str, tec: str, vintage: int | str | None, call: str) -> dict[int, float]:
        filters = {"node_loc": node, "technology": tec} | ({} if vintage is None else {"year_vtg": vintage})
        rows = self.par("technical_lifetime", filters)
        if rows.empty:
            labels = ", ".join(map(str, filters.values()))
            raise refusal(call, "technical_lifetime", f"there is no row for {labels}.", "Add it first.")
        return dict(sorted(zip(rows["year_vtg"].tolist(), rows["value"].tolist(), strict=True)))

    def _alive(self, lifetimes: dict[int, float]) -> list[tuple[int, int]]:
        start = dict(ScenarioData(self._store.tables, ReleaseRules()).period_start.iter_rows())
        return [(v, year) for v, life in lifetimes.items() for year in start if 0 <= start[year] - start[v] < life]


def _with_category(store: ItemStore, item: Item, cat: Any, keys: Any, call: str, *, alone: bool) -> ItemStore:
    """Add members to a category, which with ``alone`` loses those that it had."""
    if alone:
        store = store.without_rows(item.name, store[item.name].filter(pl.col(item.columns[0]) == str(cat)))
    return store.with_rows({item.name: table_from(item, [[cat, key] for key in as_list(keys)], call)}, call)


def _hierarchy(levels: Any, parent: str) -> Iterator[tuple[str, str, str]]:
    """Each node in a nest of levels and members, with its level and its parent."""
    if not isinstance(levels, Mapping):
        raise refusal("add_spatial_sets", "data", f"{levels!r} is not a dict from levels to their nodes.")
    for level, members in levels.items():
        for node in as_list(members):
            yield level, node, parent
            if isinstance(members, Mapping):
                yield from _hierarchy(members[node] or {}, node)
