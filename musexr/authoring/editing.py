"""The methods of ``ModelBuilder`` that change or remove what a model has."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from musexr.authoring.axes import unknown
from musexr.authoring.describing import describe_agent, describe_commodity, describe_process
from musexr.authoring.description import Call, Description
from musexr.authoring.entries import DEFINING, axis_columns, value_columns
from musexr.authoring.keywords import names_of, unknown_keyword
from musexr.authoring.values import Varying, mapped
from musexr.inputs.findings import BadCell, listed
from musexr.inputs.schema import TABLES
from musexr.inputs.schema.settings import KEYS


class EditingMethods:
    """The part of ``ModelBuilder`` that changes and removes."""

    _model: Description

    @contextmanager
    def _call(self, method: str, name: object = None) -> Iterator[Call]:
        call = Call(self._model, method, name)
        with call.argument(""):
            yield call
        self._model = call.finish()

    def change_process(self, name: str, **changes: Any) -> None:
        """Change any of the keywords of ``add_process`` or ``add_store``. None clears one.

        What is not named stays: other flows in ``inputs`` and ``outputs``, and other regions in a value by region.

        >>> builder = musexr.ModelBuilder.from_model(musexr.read_model("examples/town"))
        >>> builder.change_process("heat_pump", capital_cost={2020: 900, 2050: 500}, inputs={"electricity": 0.25})
        """
        with self._call("change_process", name) as call:
            describe_process(call, call.existing("process", name), changes)

    def change_commodity(self, name: str, **changes: Any) -> None:
        """Change any of the keywords of ``add_commodity``. None clears one.

        >>> builder = musexr.ModelBuilder.from_model(musexr.read_model("examples/town"))
        >>> builder.change_commodity("heat", value_of_lost_load=1000)
        """
        with self._call("change_commodity", name) as call:
            name = call.existing("commodity", name)
            describe_commodity(
                call, name if name in call.model.defined("commodity") else call.define("commodity", name), changes
            )

    def change_agent(self, name: str, **changes: Any) -> None:
        """Change any of the keywords of ``add_agent``. None clears one, or one commodity's portion.

        >>> builder = musexr.ModelBuilder.from_model(musexr.read_model("examples/town"))
        >>> builder.change_agent("landlords", hurdle_rate=0.15)
        """
        with self._call("change_agent", name) as call:
            describe_agent(call, call.existing("agent", name), changes)

    def change_pool(self, commodity: str, *, name: str | None = None, **changes: Any) -> None:
        """Change the ``price``, ``limit`` or ``loss`` of a commodity's pools, or of the one with a ``name``.

        >>> builder = musexr.ModelBuilder([2030, 2040])
        >>> builder.add_pool("gas", price=30)
        >>> builder.change_pool("gas", price={2030: 30, 2040: 60})
        """
        with self._call("change_pool", commodity) as call:
            keys = _found(call, "pools", "pool", commodity_id=("commodity", commodity), pool_id=("name", name))
            columns = {word: column for column in value_columns("pools") for word in names_of(column)}
            for word, given in changes.items():
                with call.argument(word):
                    if word not in columns:
                        raise unknown_keyword(word, columns)
                    column = columns[word]
                    value = call.value(
                        given, column, set(axis_columns("pools")), needed=[] if column.required else None
                    )
                    call.set("pools", keys, column.name, value)
            for pool in call.model.matching("pools", **keys):
                keep_total_whole(call, pool.cells, "limit")

    def change_settings(self, **settings: Any) -> None:
        """Set keys of ``model.toml``, such as ``method`` or ``look_ahead_years``. None gives one its default again.

        >>> builder = musexr.ModelBuilder.from_model(musexr.read_model("examples/town"))
        >>> builder.change_settings(method="equilibrium", look_ahead_years=10)
        """
        with self._call("change_settings") as call:
            set_settings(call, settings)

    def remove_process(self, name: str) -> None:
        """Remove a process, its assets, and its place in search spaces, preferences and share targets."""
        with self._call("remove_process", name) as call:
            _remove_everywhere(call, "process", call.existing("process", name))
            for table, schema in TABLES.items():
                for column in (column.name for column in schema.columns if column.kind.form == "processes"):
                    entries = call.model.entries[table]
                    call.model.entries[table] = [
                        entry.with_cells(**{column: _without(entry[column], name, table)}) for entry in entries
                    ]

    def remove_commodity(self, name: str) -> None:
        """Remove a commodity, with its demand, flows, pools, policies and portions. It must be no primary output."""
        with self._call("remove_commodity", name) as call:
            name = call.existing("commodity", name)
            if makers := [entry["id"] for entry in call.model.matching("processes", primary_output=name)]:
                raise BadCell(f"it is the primary output of {listed(makers)}.", "Remove those processes first.")
            _remove_everywhere(call, "commodity", name)

    def remove_agent(self, name: str) -> None:
        """Remove an agent. Its assets pass to the agents of their markets, whose portions must add up to 1 again."""
        with self._call("remove_agent", name) as call:
            name, assets = call.existing("agent", name), call.model.entries["assets"]
            call.model.entries["assets"] = [a.with_cells(agent_id=None) if a["agent_id"] == name else a for a in assets]
            _remove_everywhere(call, "agent", name)

    def remove_asset(
        self, process: str, *, commission_year: int | None = None, region: str | None = None, agent: str | None = None
    ) -> None:
        """Remove the assets of a process: all of them, or those of a year, a region or an agent."""
        where = {"commission_year": ("commission_year", commission_year), "region_id": ("region", region)}
        self._remove("asset", "assets", process_id=("process", process), agent_id=("agent", agent), **where)

    def remove_pool(self, commodity: str, *, name: str | None = None) -> None:
        """Remove the pools of a commodity, or the one with a ``name``."""
        self._remove("pool", "pools", commodity_id=("commodity", commodity), pool_id=("name", name))

    def remove_levy(self, commodity: str) -> None:
        """Remove the levies on a commodity. To change a levy, remove it and add another."""
        self._remove("levy", "commodity_levies", commodity_id=("commodity", commodity))

    def remove_limit(self, commodity: str) -> None:
        """Remove the limits on a commodity's volume."""
        self._remove("limit", "commodity_constraints", commodity_id=("commodity", commodity))

    def remove_share(self, commodity: str) -> None:
        """Remove the share targets of a commodity."""
        self._remove("share", "commodity_shares", commodity_id=("commodity", commodity))

    def remove_reserve_margin(self, commodity: str) -> None:
        """Remove the reserve margins of a commodity."""
        self._remove("reserve_margin", "reserve_margins", commodity_id=("commodity", commodity))

    def _remove(self, noun: str, table: str, **where: tuple[str, Any]) -> None:
        with self._call(f"remove_{noun}", next(iter(where.values()))[1]) as call:
            call.model.drop(table, **_found(call, table, noun.replace("_", " "), **where))


def set_settings(call: Call, settings: dict[str, Any], others: tuple[str, ...] = ()) -> None:
    """Set or clear some keys of ``model.toml``. Their values are checked with the rest of the model."""
    for key, value in settings.items():
        with call.argument(key):
            if key not in KEYS:
                raise unknown_keyword(key, [*others, *KEYS])
            if value is not None:
                call.model.settings[key] = value
            elif key == "method":
                raise BadCell(f"it must be {KEYS[key].kind}.")
            else:
                call.model.settings.pop(key, None)


def keep_total_whole(call: Call, cells: dict[str, Any], total: str) -> None:
    """Refuse a value by region or period beside a limit on their total, since each would get the whole limit."""

    def labels(cell: Any, dim: str) -> list[Any]:
        return [
            part.labels.get(dim) for part in (cell if isinstance(cell, tuple) else [cell]) if isinstance(part, Varying)
        ]

    for dim, noun in (("region", "region"), ("period", "time slice or season")):
        finer = {frozenset(own) for cell in cells.values() for own in labels(cell, dim) if own}
        ends = cells.get(total) if isinstance(cells.get(total), tuple) else [cells.get(total)]
        given = [end for end in ends or () if end is not None]
        if finer and given and (len(finer) > 1 or not all(any(labels(end, dim)) for end in given)):
            hint = f"Give each by the same {noun}, or put the limit in a call of its own, with add_limit."
            raise BadCell(f"a limit on a total stands beside a value by {noun}, which would repeat it for each.", hint)


def _found(call: Call, table: str, noun: str, **where: tuple[str, Any]) -> dict[str, Any]:
    """Return the cells that select some of a table's entries. ``where`` has each column's argument and value."""
    cells: dict[str, Any] = {}
    for column, (argument, value) in where.items():
        with call.argument(argument, stop=True):
            choices = list(dict.fromkeys(entry[column] for entry in call.model.matching(table, **cells)))
            if value is not None or not cells:
                if value not in choices:
                    hint = unknown(value, noun, filter(None, choices)).hint
                    raise BadCell(f"there is no {noun} with the {argument} {value}.", hint)
                cells[column] = value
    return cells


def _remove_everywhere(call: Call, kind: str, name: str) -> None:
    call.model.drop(DEFINING[kind], id=name)
    for table, schema in TABLES.items():
        if f"{kind}_id" in schema.names:
            call.model.drop(table, **{f"{kind}_id": name})


def _without(processes: Any, name: str, table: str) -> Any:
    """Take a process out of a cell that lists some."""
    if isinstance(processes, Varying):
        return mapped(processes, lambda cells: _each(cells, name, table))
    if not isinstance(processes, str):
        return processes
    left = ";".join(own for own in processes.split(";") if own.strip() != name)
    if not left:
        what, remedy = (
            ("search space", "change_agent") if table.startswith("agent") else ("share target", "remove_share")
        )
        raise BadCell(f"it is the only process of a {what}.", f"Use {remedy} first.")
    return left


def _each(cells: Any, name: str, table: str) -> Any:
    changed = cells.copy()
    changed.flat = [_without(cell, name, table) for cell in cells.flat]
    return changed
