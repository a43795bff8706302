"""The items (sets and parameters) of a MESSAGEix scenario, with their columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import polars as pl

#: A scenario's items by name, each with its workbook columns. Parameters end in ``value`` and ``unit``.
Tables = dict[str, pl.DataFrame]


def _items(columns_by_names: dict[str, str]) -> dict[str, tuple[str, ...]]:
    """Give each name its columns. A name that ends in ``*`` stands for the pair ending in ``up`` and ``lo``."""
    return {
        name.replace("*", side): tuple(columns.split())
        for names, columns in columns_by_names.items()
        for name in names.split()
        for side in ("up", "lo")
    }


BASIC_SETS = (
    *("node", "technology", "year", "mode", "time", "commodity", "level", "grade", "emission", "rating"),
    *("relation", "shares", "land_scenario", "land_type", "lvl_spatial", "lvl_temporal"),
    *("type_tec", "type_year", "type_emission", "type_addon"),
)

INDEXED_SETS = _items(
    {
        "cat_year": "type_year year",
        "cat_tec": "type_tec technology",
        "cat_emission": "type_emission emission",
        "cat_addon": "type_addon technology_addon",
        "level_resource level_renewable level_stocks level_storage": "level",
        "addon storage_tec": "technology",
        "time_relative": "time",
        "type_tec_land": "type_tec",
        "balance_equality": "commodity level",
        "map_spatial_hierarchy": "lvl_spatial node node_parent",
        "map_node": "node_parent node",
        "map_temporal_hierarchy": "lvl_temporal time time_parent",
        "map_time": "time_parent time",
        "map_tec_addon": "technology type_addon",
        "map_shares_commodity_share map_shares_commodity_total": "shares node_share node type_tec mode commodity level",
        "map_tec_storage": "node technology mode storage_tec storage_mode level commodity lvl_temporal",
    }
)

_VINTAGE = "node_loc technology year_vtg"
_PERIOD = "node_loc technology year_act"
_PLANT = "node_loc technology year_vtg year_act"

PARAMETERS = _items(
    {
        "duration_period interestrate": "year",
        "duration_time": "time",
        "time_order": "lvl_temporal time",
        "input": f"{_PLANT} mode node_origin commodity level time time_origin",
        "output": f"{_PLANT} mode node_dest commodity level time time_dest",
        "inv_cost technical_lifetime construction_time historical_new_capacity fixed_new_capacity": _VINTAGE,
        "bound_new_capacity_* initial_new_capacity_* growth_new_capacity_* soft_new_capacity_*": _VINTAGE,
        "abs_cost_new_capacity_soft_* level_cost_new_capacity_soft_*": _VINTAGE,
        "fix_cost operation_factor min_utilization_factor fixed_capacity": _PLANT,
        "capacity_factor": f"{_PLANT} time",
        "emission_factor": f"{_PLANT} mode emission",
        "var_cost fixed_activity": f"{_PLANT} mode time",
        "bound_activity_* historical_activity": f"{_PERIOD} mode time",
        "bound_total_capacity_*": _PERIOD,
        "initial_activity_* growth_activity_* soft_activity_*": f"{_PERIOD} time",
        "abs_cost_activity_soft_* level_cost_activity_soft_*": f"{_PERIOD} time",
        "demand peak_load_factor": "node commodity level year time",
        "commodity_stock fixed_stock": "node commodity level year",
        "resource_cost resource_remaining bound_extraction_up fixed_extraction": "node commodity grade year",
        "resource_volume": "node commodity grade",
        "renewable_potential renewable_capacity_factor": "node commodity grade level year",
        "rating_bin reliability_factor": "node technology year_act commodity level time rating",
        "flexibility_factor": f"{_PLANT} mode commodity level time rating",
        "addon_conversion": "node technology year_vtg year_act mode time type_addon",
        "addon_*": "node technology year_act mode time type_addon",
        "share_mode_*": "shares node_share technology mode year_act time",
        "share_commodity_*": "shares node_share year_act time",
        "bound_emission tax_emission historical_emission": "node type_emission type_tec type_year",
        "emission_scaling": "type_emission emission",
        "relation_upper relation_lower relation_cost": "relation node_rel year_rel",
        "relation_new_capacity relation_total_capacity": "relation node_rel year_rel technology",
        "relation_activity": f"relation node_rel year_rel {_PERIOD} mode",
        "storage_initial storage_self_discharge": "node technology mode level commodity year time",
        "input_cap": f"{_PLANT} node_origin commodity level time",
        "output_cap": f"{_PLANT} node_dest commodity level time",
        "input_cap_new input_cap_ret": f"{_VINTAGE} node_origin commodity level time",
        "output_cap_new output_cap_ret": f"{_VINTAGE} node_dest commodity level time",
        "land_cost historical_land fixed_land initial_land_scen_* growth_land_scen_*": "node land_scenario year",
        "land_input land_output": "node land_scenario year commodity level time",
        "land_emission": "node land_scenario year emission",
        "land_use dynamic_land_*": "node land_scenario year land_type",
        "initial_land_* growth_land_*": "node year land_type",
    }
)

#: Every item that the equations read, with its index columns.
ITEMS = {name: (name,) for name in BASIC_SETS} | INDEXED_SETS | PARAMETERS

#: MESSAGEix's own items that no equation reads. A scenario may hold them, to no effect.
_UNREAD_SETS = _items(
    {
        "type_node": "type_node",
        "type_relation": "type_relation",
        "cat_node": "type_node node",
        "cat_relation": "type_relation relation",
        "is_capacity_factor": f"{_PLANT} time",
    }
)
_UNREAD_PARAMETERS = _items(
    {
        "tax subsidy": "node_loc type_tec year_act",
        "historical_extraction ref_extraction": "node commodity grade year",
        "historical_gdp": "node year",
        "ref_activity": f"{_PERIOD} mode time",
        "ref_new_capacity": _VINTAGE,
        "ref_relation": "relation node_rel year_rel",
    }
)

_SHORT_NAMES = {
    "node_loc": "node",
    "year_act": "year",
    "year_vtg": "vintage",
    "node_origin": "node_flow",
    "node_dest": "node_flow",
    "time_origin": "time_flow",
    "time_dest": "time_flow",
}


def set_of(column: str) -> str:
    """The basic set whose labels a column holds."""
    if column in BASIC_SETS or column.startswith("type_"):
        return column
    return {"storage_tec": "technology", "storage_mode": "mode"}.get(column, column.partition("_")[0])


def short_names(columns: tuple[str, ...]) -> dict[str, str]:
    """What the equations call each column. The only column from a set is called after the set."""
    sets = [set_of(column) for column in columns]
    return {
        column: name if sets.count(name) == 1 else _SHORT_NAMES.get(column, column)
        for column, name in zip(columns, sets, strict=True)
    }


@dataclass(frozen=True)
class Item:
    """The declaration of a set or parameter: its index ``columns``, and the basic set of each in ``sets``."""

    name: str
    is_parameter: bool
    columns: tuple[str, ...]
    sets: tuple[str, ...]

    @property
    def is_basic_set(self) -> bool:
        return not self.is_parameter and self.sets == (self.name,)

    @property
    def is_listed_alone(self) -> bool:
        """Whether MESSAGEix shows the item as a list of labels under its own name, and not as a table."""
        return self.is_basic_set or self.name in ("level_storage", "storage_tec", "time_relative")

    @property
    def types(self) -> dict[str, type[pl.DataType]]:
        """The columns of the item's table: years are integers, other labels text."""
        pairs = zip(self.columns, self.sets, strict=True)
        index = {column: pl.Int64 if labels == "year" else pl.String for column, labels in pairs}
        return {**index, "value": pl.Float64, "unit": pl.String} if self.is_parameter else {**index}


#: Every item that MESSAGEix declares, whether or not an equation reads it.
DECLARED: Mapping[str, Item] = {
    name: Item(name, name in PARAMETERS or name in _UNREAD_PARAMETERS, columns, tuple(map(set_of, columns)))
    for name, columns in (ITEMS | _UNREAD_SETS | _UNREAD_PARAMETERS).items()
}


def table_of(tables: Tables, item: str) -> pl.DataFrame:
    """The table of one of MESSAGEix's items. An item that is missing is empty."""
    return tables[item] if item in tables else _empty(item)


@cache
def _empty(item: str) -> pl.DataFrame:
    return pl.DataFrame(schema=DECLARED[item].types)
