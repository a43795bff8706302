"""The variables and equations of the MESSAGEix model, with their meanings, index columns and tables."""

from collections.abc import Iterator

import polars as pl
import xarray as xr

from musexr.message.schema import set_of, short_names
from musexr.results.message import table_in

_PLANT = "node_loc technology year_vtg year_act"

#: The variables that are reported, with their meaning and index columns.
VARIABLES = {
    name: (meaning, tuple(columns.split()))
    for name, meaning, columns in [
        ("COST_NODAL", "cost at a node per year, undiscounted", "node year"),
        ("EXT", "extraction per year", "node commodity grade year"),
        ("STOCK", "stock at the start of the period", "node commodity level year"),
        ("STOCK_CHG", "withdrawal from stock per year", "node commodity level year time"),
        ("REN", "use of a grade of renewable potential", "node technology commodity grade year time"),
        ("CAP_NEW", "new capacity per year of the period", "node_loc technology year_vtg"),
        ("CAP", "capacity maintained", _PLANT),
        ("CAP_FIRM", "firm capacity", "node technology commodity level year"),
        ("ACT", "activity per year", f"{_PLANT} mode time"),
        ("ACT_RATING", "flow in a rating bin", "node technology year_vtg year_act commodity level time rating"),
        ("CAP_NEW_UP", "relaxation of the upper limit on growth of new capacity", "node technology year"),
        ("CAP_NEW_LO", "relaxation of the lower limit on growth of new capacity", "node technology year"),
        ("ACT_UP", "relaxation of the upper limit on growth of activity", "node technology year time"),
        ("ACT_LO", "relaxation of the lower limit on growth of activity", "node technology year time"),
        ("LAND", "share of a land scenario", "node land_scenario year"),
        ("EMISS", "emissions per year at and under a node", "node emission type_tec year"),
        ("REL", "value of a relation", "relation node_rel year_rel"),
        ("COMMODITY_USE", "use of a commodity", "node commodity level year"),
        ("STORAGE", "content of a store", "node technology mode level commodity year time"),
        ("STORAGE_CHARGE", "net charge of a store", "node technology mode level commodity year time"),
        ("DEMAND", "demand per year", "node commodity level year time"),
        ("PRICE_COMMODITY", "commodity price, undiscounted", "node commodity level year time"),
        ("PRICE_EMISSION", "emission price with taxes, undiscounted", "node type_emission type_tec year"),
    ]
}

_MARKET = "node commodity level year time"
_TECHNOLOGY = "node technology year"
_VINTAGE = "node technology year_vtg year_act"
_GRADE = "node commodity grade year"
_STORE = "node technology mode level commodity year time"

#: The equations, likewise. ``*`` stands for each of the two sides: UP and LO in a name, up and lo in a meaning.
EQUATIONS = {
    name.replace("*", side.upper()): (meaning.replace("*", side), tuple(columns.split()))
    for name, meaning, columns in [
        ("COST_ACCOUNTING_NODAL", "the cost at a node is the sum of its costs", "node year"),
        ("EXTRACTION_EQUIVALENCE", "extraction must cover what is drawn from resources", "node commodity year"),
        ("EXTRACTION_BOUND_UP", "bound_extraction_up", _GRADE),
        ("RESOURCE_CONSTRAINT", "resource_remaining", _GRADE),
        ("RESOURCE_HORIZON", "resource_volume", "node commodity grade"),
        ("COMMODITY_BALANCE_GT", "supply must cover use and demand", _MARKET),
        ("COMMODITY_BALANCE_LT", "supply cannot exceed use and demand, by balance_equality", _MARKET),
        ("STOCKS_BALANCE", "stocks are carried to the next period", "node commodity level year"),
        ("CAPACITY_CONSTRAINT", "activity needs capacity, by capacity_factor", f"{_VINTAGE} time"),
        ("CAPACITY_MAINTENANCE_HIST", "old capacity comes from historical_new_capacity", _VINTAGE),
        ("CAPACITY_MAINTENANCE_NEW", "new capacity comes from building", _VINTAGE),
        ("CAPACITY_MAINTENANCE", "capacity is kept from the period before", _VINTAGE),
        ("OPERATION_CONSTRAINT", "operation_factor", _VINTAGE),
        ("MIN_UTILIZATION_CONSTRAINT", "min_utilization_factor", _VINTAGE),
        ("RENEWABLES_EQUIVALENCE", "renewable inputs come from grades", "node technology commodity year time"),
        ("RENEWABLES_POTENTIAL_CONSTRAINT", "renewable_potential", _GRADE),
        ("RENEWABLES_CAPACITY_REQUIREMENT", "renewable_capacity_factor", "node technology commodity year"),
        ("ADDON_ACTIVITY_*", "addon_* and addon_conversion", "node type_addon year mode time"),
        ("COMMODITY_USE_LEVEL", "the use of a commodity is the sum of its inputs", _MARKET),
        ("ACTIVITY_RATING_BIN", "rating_bin", f"{_TECHNOLOGY} commodity level time rating"),
        ("ACTIVITY_SHARE_TOTAL", "flows are split among the rating bins", f"{_VINTAGE} commodity level time"),
        ("FIRM_CAPACITY_PROVISION", "firm capacity comes from capacity", f"{_TECHNOLOGY} commodity level time"),
        ("SYSTEM_RELIABILITY_CONSTRAINT", "peak_load_factor and reliability_factor", _MARKET),
        ("SYSTEM_FLEXIBILITY_CONSTRAINT", "flexibility_factor", _MARKET),
        ("STORAGE_CHANGE", "a store's charge is what goes in less what comes out", _STORE),
        ("STORAGE_BALANCE", "a store's content is carried to the next slice", f"{_STORE} time_before"),
        ("STORAGE_BALANCE_INIT", "storage_initial", f"{_STORE} time_before"),
        ("STORAGE_INPUT", "a store's content is its reservoir's activity", f"{_STORE} commodity_in level_in"),
        ("NEW_CAPACITY_BOUND_*", "bound_new_capacity_*", _TECHNOLOGY),
        ("TOTAL_CAPACITY_BOUND_*", "bound_total_capacity_*", _TECHNOLOGY),
        ("ACTIVITY_BOUND_*", "bound_activity_*", f"{_TECHNOLOGY} mode time"),
        ("ACTIVITY_BOUND_ALL_MODES_*", "bound_activity_*", f"{_TECHNOLOGY} time"),
        ("SHARES_MODE_*", "share_mode_*", "shares node technology mode year time"),
        ("SHARE_CONSTRAINT_COMMODITY_*", "share_commodity_*", "shares node_share year time"),
        ("NEW_CAPACITY_CONSTRAINT_*", "growth_new_capacity_* and initial_new_capacity_*", _TECHNOLOGY),
        ("NEW_CAPACITY_SOFT_CONSTRAINT_*", "soft_new_capacity_*", _TECHNOLOGY),
        ("ACTIVITY_CONSTRAINT_*", "growth_activity_* and initial_activity_*", f"{_TECHNOLOGY} time"),
        ("ACTIVITY_SOFT_CONSTRAINT_*", "soft_activity_*", f"{_TECHNOLOGY} time"),
        ("EMISSION_EQUIVALENCE", "emissions come from activity and land", "node emission type_tec year"),
        ("EMISSION_CONSTRAINT", "bound_emission", "node type_emission type_tec type_year"),
        ("LAND_CONSTRAINT", "the shares of land scenarios add up to 1", "node year"),
        ("DYNAMIC_LAND_SCEN_CONSTRAINT_*", "growth_land_scen_* and initial_land_scen_*", "node land_scenario year"),
        ("DYNAMIC_LAND_TYPE_CONSTRAINT_*", "growth_land_*, initial_land_* and dynamic_land_*", "node year land_type"),
        ("RELATION_EQUIVALENCE", "a relation is the sum of its terms", "relation node year"),
        ("RELATION_CONSTRAINT_UP", "relation_upper", "relation node year"),
        ("RELATION_CONSTRAINT_LO", "relation_lower", "relation node year"),
    ]
    for side in ("up", "lo")
}

OUTPUTS = VARIABLES | EQUATIONS
#: The names of the tables that ``message_tables`` may give
TABLES = ("OBJ", "df_period", *OUTPUTS)


def long_names(name: str) -> dict[str, str]:
    """From what the equations call the index columns of a variable or an equation, to what MESSAGEix calls them."""
    _, columns = OUTPUTS[name]
    names = short_names(columns) if name in VARIABLES else {"year_vtg": "vintage", "year_act": "year"}
    return {names.get(column, column): column for column in columns}


def empty_output(name: str) -> pl.DataFrame:
    """The table of a variable or an equation that has no entries."""
    index = {column: pl.Int64 if set_of(column) == "year" else pl.String for column in OUTPUTS[name][1]}
    return pl.DataFrame(schema={**index, "value": pl.Float64, "mrg": pl.Float64})


def message_tables(results: xr.Dataset) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each variable, and each equation that has rows, as MESSAGEix lists it."""
    yield "OBJ", pl.DataFrame({"lvl": [float(results["OBJ"])], "mrg": 0.0})
    yield "df_period", pl.DataFrame({"year": results["year"].values, "lvl": results["df_period"].values, "mrg": 0.0})
    for name in (*VARIABLES, *(name for name in EQUATIONS if name in results)):
        yield name, message_table(results, name)


def message_table(results: xr.Dataset, name: str) -> pl.DataFrame:
    """A variable or an equation with its index columns, ``lvl`` and ``mrg``."""
    table = table_in(results, name) if name in results else empty_output(name)
    return table.select(*OUTPUTS[name][1], lvl="value", mrg="mrg" if "mrg" in table.columns else pl.lit(0.0))
