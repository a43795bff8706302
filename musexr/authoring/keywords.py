"""The keywords that a builder's methods take, which follow from the schema of the input tables."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from musexr.authoring.entries import DEFINING, axis_columns, value_columns
from musexr.inputs.findings import BadCell, did_you_mean, listed
from musexr.inputs.schema import TABLES, Column
from musexr.inputs.schema.variables import VARIABLES

#: The tables of a commodity that are part of its description. The others are policies, with methods of their own.
_OF_COMMODITY = ("commodity_regions", "demand", "demand_slicing")
#: Columns that are set through other keywords, such as ``outputs``, ``availability`` and ``objective``
_INDIRECT = ("coeff", "limits", "objective_type", "decision_weight", "decision_lexico_order")
_ALSO_CALLED = {
    "vintage_capacity_to_activity": "capacity_to_activity",
    "commodity_portion": "portions",
    "fraction": "demand_share",
}
_FROM_PYPSA = {
    "marginal_cost": "variable_operating_cost",
    "overnight_cost": "capital_cost",
    "fom_cost": "fixed_operating_cost",
    "p_max_pu": "availability",
    "p_min_pu": "availability=(lower, upper)",
    "p_nom_max": "total_capacity_limit",
    "p_set": "demand= for the year's total, and profile= for its shape",
    "max_hours": "storage_hours",
    "efficiency_store": "charge_efficiency",
    "efficiency_dispatch": "discharge_efficiency",
    "efficiency": 'inputs={"fuel": 1 / efficiency}',
    "build_year": "start_year, or an asset's commission_year",
    "snapshots": "timeslices",
    "investment_periods": "years",
    "constant": "upper",
    **dict.fromkeys(("p_nom", "e_nom", "p_nom_min", "capacity"), "add_asset(process, capacity=...) for existing plant"),
    **dict.fromkeys(
        ("bus", "bus0", "bus1", "carrier"), "outputs=, inputs= and regions=: a bus is a commodity in a region"
    ),
}
_OTHER_WAYS = {
    "limits": "Use availability=, seasonal_availability=, annual_availability= or flow_shares=.",
    "coeff": "Use outputs= and inputs=.",
    "flow_region": 'Name the region beside the commodity: inputs={("power", "north"): 1}. Or use add_link.',
    "commission_years": "Give a value by year, as in capital_cost={2020: 900, 2040: 600}, or start_year and end_year.",
    "sense": "Use upper= or lower=.",
    "p_nom_extendable": "Any process can be built from its start_year to its end_year. addition_limit=0 prevents it.",
    "cyclic_state_of_charge": "A store always ends the year at the level with which it began.",
    "e_cyclic": "A store always ends the year at the level with which it began.",
}
_METHODS_FROM_PYPSA = {
    "add": "Each kind has its own: add_commodity, add_process, add_store, add_link, add_pool, add_limit, ...",
    "add_generator": "Use add_process.",
    "add_technology": "Use add_process.",
    "add_load": "Use add_commodity(name, demand=..., profile=...).",
    "add_demand": "Use add_commodity(name, demand=..., profile=...).",
    "add_bus": "A bus is a commodity in a region: use add_commodity, or just name it in a process.",
    "add_carrier": "Use add_commodity.",
    "add_storage": "Use add_store.",
    "add_storage_unit": "Use add_store.",
    "add_line": "Use add_link.",
    "add_constraint": "Use add_limit or add_share, or musexr.build for any linear constraint.",
    "set_snapshots": "Give timeslices= to ModelBuilder.",
    **dict.fromkeys(("optimize", "solve", "run"), "Use musexr.simulate(builder.build()), or musexr.plan."),
}


class Target(NamedTuple):
    """A column that a keyword sets. If its table has a second ID column, ``key``, the keyword takes a dict by that."""

    table: str
    column: Column
    key: str = ""

    @property
    def dims(self) -> set[str]:
        """The dimensions over which the value may vary."""
        dims = set(axis_columns(self.table))
        return dims - {"period"} if self.table == "process_flows" and self.column.name != "coeff" else dims

    @property
    def may_be_none(self) -> bool:
        """Whether an empty cell means that there is no such thing, as for a limit, and not some default."""
        held = VARIABLES.get(self.column.variable)
        return not self.column.required and (held is None or held.may_be_unset)


@cache
def tables_of(kind: str) -> list[str]:
    """Return the tables that describe a process, a commodity or an agent."""
    own = [name for name, table in TABLES.items() if table.columns[0].name == f"{kind}_id" and name != "assets"]
    return [DEFINING[kind], *(_OF_COMMODITY if kind == "commodity" else own)]


@cache
def keywords_of(kind: str) -> dict[str, list[Target]]:
    """Return the columns that each keyword may set. The first that can hold the value's dimensions takes it."""
    found: dict[str, list[Target]] = {}
    for table in tables_of(kind):
        others = [column.name for column in TABLES[table].columns[1:] if column.name in ("process_id", "commodity_id")]
        for column in value_columns(table):
            if column.name not in _INDIRECT:
                for name in names_of(column):
                    found.setdefault(name, []).append(Target(table, column, "".join(others[:1])))
    return found


def names_of(column: Column) -> list[str]:
    """Return the keywords for a column: its heading, its variable's name and their aliases."""
    names = (column.name, column.variable, *column.aliases, _ALSO_CALLED.get(column.name, ""))
    return [name for name in dict.fromkeys(names) if name]


def unknown_keyword(word: str, choices: Iterable[str]) -> BadCell:
    """Return the error for a keyword that a method does not take."""
    names = list(dict.fromkeys(choices))
    hint = _OTHER_WAYS.get(word) or (word in _FROM_PYPSA and f"Use {_FROM_PYPSA[word]}.") or did_you_mean(word, names)
    return BadCell("there is no such argument.", hint or f"It takes {listed(names, 40)}.")


def method_hint(word: str, methods: list[str]) -> str:
    """Suggest a method of the builder in place of one that it lacks."""
    return _METHODS_FROM_PYPSA.get(word) or did_you_mean(word, methods, 0.75) or f"It has {listed(methods, 40)}."
