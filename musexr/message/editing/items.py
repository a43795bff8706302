"""The methods of a ``Scenario`` that read and change its sets and parameters."""

import builtins
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import polars as pl
import xarray as xr

from musexr.inputs.findings import did_you_mean
from musexr.message.editing.frames import (
    Filters,
    as_list,
    as_pandas,
    as_text,
    filtered,
    labels_from,
    refusal,
    table_from,
)
from musexr.message.editing.store import ItemStore
from musexr.message.outputs import OUTPUTS
from musexr.message.schema import DECLARED, Item, set_of

logger = logging.getLogger(__name__)

#: The variable and the equation that have no index
OBJECTIVE = ("OBJ", "OBJECTIVE")


class ItemMethods:
    """Sets and parameters. Each edit is checked at once, and one that is refused changes nothing."""

    def __init__(self) -> None:
        self._store = ItemStore()
        self._results: xr.Dataset | None = None

    def _edit(self, store: ItemStore) -> None:
        """A solution belongs to the data that it was found for, so it goes with any edit."""
        self._store, self._results = store, None

    def _item(self, name: str, method: str, *, is_parameter: bool) -> tuple[Item, str]:
        """The declaration of an item, and how the call is named in messages."""
        call, kind = f'{method}("{name}")', "parameter" if is_parameter else "set"
        item = self._store.items.get(name) if isinstance(name, str) else None
        if item is None or item.is_parameter != is_parameter:
            hint = did_you_mean(str(name), self.par_list() if is_parameter else self.set_list())
            hint = hint or f"To add one of your own, call init_{kind[:3]} first."
            other = f"It is a {'set' if is_parameter else 'parameter'}."
            raise refusal(call, "name", f'there is no {kind} "{name}".', hint if item is None else other)
        return item, call

    # Reading

    def set(self, name: str, filters: Filters = None) -> pd.Series | pd.DataFrame:
        """The members of a set: a Series for a basic set, and a DataFrame for one that is indexed by others."""
        item, call = self._item(name, "set", is_parameter=False)
        table = as_pandas(filtered(self._store[name], filters, item.columns, call))
        return table.iloc[:, 0].rename(None) if item.is_listed_alone else table

    def par(self, name: str, filters: Filters = None) -> pd.DataFrame:
        """A parameter's index columns, ``value`` and ``unit``. ``filters`` maps columns to the labels to keep."""
        item, call = self._item(name, "par", is_parameter=True)
        return as_pandas(filtered(self._store[name], filters, item.columns, call))

    def scalar(self, name: str) -> dict[str, Any]:
        """The ``value`` and ``unit`` of a parameter that has no index."""
        item, call = self._item(name, "scalar", is_parameter=True)
        if item.columns or self._store[name].is_empty():
            raise refusal(call, "name", "this is not a scalar with a value.", "Use par.")
        return self._store[name].row(0, named=True)

    def idx_names(self, name: str) -> list[str]:
        """The index columns of a set, parameter, variable or equation. A basic set has none."""
        if name in OUTPUTS or name in OBJECTIVE:
            return list(OUTPUTS[name][1]) if name in OUTPUTS else []
        if name not in self._store.items:
            hint = did_you_mean(name, [*self._store.items, *OUTPUTS])
            raise refusal(f'idx_names("{name}")', "name", f'there is no item "{name}".', hint)
        item = self._store.items[name]
        return [] if item.is_listed_alone else list(item.columns)

    def idx_sets(self, name: str) -> list[str]:
        """The basic set of each index column."""
        columns = self.idx_names(name)
        return list(self._store.items[name].sets if columns and name not in OUTPUTS else map(set_of, columns))

    def set_list(self, indexed_by: str | None = None) -> list[str]:
        """The names of the sets, or of those indexed by one basic set."""
        return self._names(indexed_by, is_parameter=False)

    def par_list(self, indexed_by: str | None = None) -> list[str]:
        """The names of the parameters, or of those indexed by one basic set."""
        return self._names(indexed_by, is_parameter=True)

    def _names(self, indexed_by: str | None, *, is_parameter: bool) -> list[str]:
        names = sorted(name for name, item in self._store.items.items() if item.is_parameter == is_parameter)
        return [name for name in names if indexed_by is None or indexed_by in self.idx_sets(name)]

    def has_set(self, name: str) -> bool:
        """Whether a set is declared. It may be empty."""
        return name in self.set_list()

    def has_par(self, name: str) -> bool:
        """Whether a parameter is declared. It may be empty."""
        return name in self.par_list()

    def items(self, *, filters: Filters = None, indexed_by: str | None = None) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each parameter with its table. With ``filters``, only those that have one of its columns."""
        for name in self.par_list(indexed_by):
            own = {column: labels for column, labels in (filters or {}).items() if column in self.idx_names(name)}
            if own or not filters:
                yield name, self.par(name, own)

    # Changing

    def add_set(self, name: str, key: Any, comment: Any = None) -> None:
        """Add members: a label or a list of them, or for an indexed set one row, a list of rows, or a table.

        >>> from musexr.message import Scenario
        >>> scenario = Scenario()
        >>> scenario.add_set("technology", ["coal", "wind"])
        >>> scenario.add_set("cat_tec", ["renewable", "wind"])
        >>> scenario.cat("technology", "renewable")
        ['wind']
        """
        item, call = self._item(name, "add_set", is_parameter=False)
        self._edit(self._store.with_rows({name: table_from(item, key, call)}, call))

    def add_par(
        self, name: str, key_or_data: Any = None, value: Any = None, unit: Any = None, comment: Any = None
    ) -> None:
        """Set values, from a table such as ``make_df`` makes, or from keys with their ``value`` and ``unit``.

        A row takes the place of one with the same labels. Each label must be in its set already.

        >>> from musexr.message import Scenario
        >>> scenario = Scenario()
        >>> scenario.add_horizon([2030, 2040])
        >>> scenario.add_par("interestrate", [2030, 2040], 0.05, "-")
        >>> scenario.par("interestrate", {"year": 2040})
           year  value unit
        0  2040   0.05    -
        """
        item, call = self._item(name, "add_par", is_parameter=True)
        self._edit(self._store.with_rows({name: table_from(item, key_or_data, call, value, unit)}, call))

    def remove_set(self, name: str, key: Any = None) -> None:
        """Remove some members of a set, or all. Every row that uses a removed label goes with it."""
        self._remove(*self._item(name, "remove_set", is_parameter=False), key)

    def remove_par(self, name: str, key: Any = None) -> None:
        """Remove the rows of a parameter that a table or a key names, or all its rows."""
        self._remove(*self._item(name, "remove_par", is_parameter=True), key)

    def _remove(self, item: Item, call: str, key: Any) -> None:
        if not item.columns:
            self._edit(self._store.with_tables({item.name: self._store[item.name].clear()}))
            return
        keys = rows = self._store[item.name][list(item.columns)]
        if key is not None:
            frame = labels_from(item, key, call)
            keys = pl.DataFrame({c.name: as_text(frame[c.name]).cast(c.dtype, strict=False) for c in rows})
            if absent := len(keys.join(rows, on=item.columns, how="anti")):
                logger.warning("%s: %d of the %d keys are not there to be removed.", call, absent, len(keys))
        self._edit(self._store.without_rows(item.name, keys))

    def rename(self, name: str, mapping: Mapping[Any, Any], keep: bool = False) -> None:
        """Rename members of a basic set in every item. With ``keep``, copy their rows under the new names."""
        item, call = self._item(name, "rename", is_parameter=False)
        if not item.is_basic_set:
            raise refusal(call, "name", "only the members of a basic set can be renamed.")
        members = self._store[name][name]
        old, new = (as_text(pd.Series(list(side), dtype=object)) for side in (mapping, mapping.values()))
        if absent := [label for label in old if label not in members.cast(pl.String)]:
            raise refusal(call, "mapping", f'"{absent[0]}" is not in the set {name}.')
        store = self._store.with_rows({name: pl.DataFrame({name: new})}, call)
        pairs = zip(old.cast(members.dtype), new.cast(members.dtype), strict=True)
        self._edit(store.renamed(name, dict(pairs), keep=keep))

    # The user's own items, which are kept and written, but which no equation reads

    def init_set(self, name: str, idx_sets: Any = None, idx_names: Any = None) -> None:
        """Declare a set of your own: a basic one, or one indexed by the basic sets ``idx_sets``."""
        self._declare(f'init_set("{name}")', name, idx_sets, idx_names, is_parameter=False)

    def init_par(self, name: str, idx_sets: Any = None, idx_names: Any = None) -> None:
        """Declare a parameter of your own. No equation reads it, but ``extra`` may."""
        self._declare(f'init_par("{name}")', name, idx_sets, idx_names, is_parameter=True)

    def init_scalar(self, name: str, val: float, unit: str, comment: Any = None) -> None:
        """Declare a parameter of your own that has no index, and give it its value."""
        self.init_par(name)
        self.change_scalar(name, val, unit)

    def change_scalar(self, name: str, val: float, unit: str, comment: Any = None) -> None:
        """Set the value of a parameter that has no index."""
        self.add_par(name, None, val, unit)

    def _declare(self, call: str, name: str, idx_sets: Any, idx_names: Any, *, is_parameter: bool) -> None:
        sets: Sequence[str] = as_list(idx_sets or ([] if is_parameter else name))
        columns: Sequence[str] = as_list(idx_names or sets)
        item = Item(name, is_parameter, tuple(columns), tuple(sets))
        if DECLARED.get(name) == item:  # Notebooks for older releases declare what is now built in.
            return
        if name in self._store.items or name in OUTPUTS:
            raise refusal(call, "name", f'there is an item "{name}" already.')
        basic = [other for other, each in self._store.items.items() if each.is_basic_set]
        if unknown := [each for each in sets if each not in basic and not item.is_basic_set]:
            raise refusal(call, "idx_sets", f'"{unknown[0]}" is not a basic set.', did_you_mean(unknown[0], basic))
        if len(builtins.set(columns) - {"value", "unit"}) != len(sets) or len(columns) != len(sets):
            raise refusal(call, "idx_names", "each of idx_sets needs a name of its own, other than value and unit.")
        self._store = self._store.declared([item])
