"""The input tables and their columns. Reading, checking, writing and the file reference all follow this."""

from dataclasses import dataclass, replace

import numpy as np

from musexr.inputs.schema import kinds
from musexr.inputs.schema.kinds import ID, REGIONS, TIME_SLICE, YEARS, Kind, keyword, label
from musexr.inputs.schema.variables import VARIABLES


@dataclass(frozen=True)
class Column:
    """One column. If it is not ``required`` it may be left out, and its cells may be empty."""

    name: str
    kind: Kind
    meaning: str
    required: bool = True
    #: The variable of the model Dataset that takes its values as they are
    variable: str = ""
    aliases: tuple[str, ...] = ()
    #: Whether MUSE2 2.1.0 lacks it. Such a column is written only if it holds something.
    added: bool = False
    #: What each cell means if a required column is left out whole; empty if it cannot be
    if_absent: str = ""
    #: Whether a number may be written as a percentage. An amount may not: 80% would be taken for 0.8 units.
    percent: bool = False


@dataclass(frozen=True)
class Table:
    """One CSV file, or one sheet of a workbook."""

    name: str
    meaning: str
    required: bool
    columns: tuple[Column, ...]
    #: The variables that are made from several of its columns
    derived: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    #: What it means if the table is left out, though MUSE2 requires it
    if_absent: str = ""

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def names(self) -> dict[str, str]:
        """The column that each accepted heading stands for."""
        return {name: column.name for column in self.columns for name in (column.name, *column.aliases)}


_RATIOS = ("1", "per year", "per hour", "fraction of the year", "flow per activity")


def _holds(
    variable: str, name: str = "", *, required: bool = True, added: bool = False, aliases: tuple[str, ...] = ()
) -> Column:
    """Return the column that fills a variable of the Dataset, with that variable's kind and meaning."""
    held = VARIABLES[variable]
    percent = held.units in _RATIOS and held.kind.form == "number"
    required = required and not added
    return Column(name or variable, held.kind, held.meaning, required, variable, aliases, added, percent=percent)


def _optional(variable: str, name: str = "", aliases: tuple[str, ...] = ()) -> Column:
    return _holds(variable, name, required=False, aliases=aliases)


def _added(variable: str, name: str = "", aliases: tuple[str, ...] = ()) -> Column:
    """Return an optional column that MUSE2 2.1.0 lacks."""
    return _holds(variable, name, added=True, aliases=aliases)


def _or(column: Column, if_absent: str) -> Column:
    """Let a required column be left out whole, in which case each cell is ``if_absent``."""
    return replace(column, if_absent=if_absent)


def _cost(variable: str) -> Column:
    return _or(_holds(variable), "0")


def _shares(meaning: str) -> Column:
    return Column("limits", kinds.SHARE_RANGE, meaning, percent=True)


def _id(dim: str) -> Column:
    return Column(f"{dim}_id", label(dim), f"the {dim}")


def _defines(dim: str) -> tuple[Column, Column]:
    return Column("id", ID, f"name of the {dim}"), _optional(f"{dim}_description", "description")


_REGIONS = Column("regions", REGIONS, "where the row applies", if_absent="all")
_YEARS = Column("years", YEARS, "milestone years in which the row applies", if_absent="all")
_VINTAGES = replace(_YEARS, name="commission_years", meaning="years of commissioning", aliases=("years",))
_OPERATES = replace(_REGIONS, meaning="where it operates")
_ONE_AGENT = "Without the three agent files, one agent serves every market by lcox."
_WHEN = Column("time_slice", TIME_SLICE, "a slice, a season or annual")
_WHEN_OR_ANNUAL = _or(_WHEN, "annual")
_OF_PROCESS = (_id("process"), _REGIONS, _VINTAGES)
_OF_FLOW = (_id("process"), _id("commodity"), _REGIONS, _VINTAGES)

# fmt: off
_ALL = [
    Table("time_slices", "The parts of the year. Without it there is one slice, all-year.all-day.", False, (
        _holds("season"), Column("time_of_day", ID, "part of the day"), _holds("duration", "fraction"),
    )),
    Table("calendar", "The season of each day of the year, or other cycle, in order. Stores follow it.", False, (
        _holds("calendar", "season"),
    )),
    Table("regions", "The regions.", False, _defines("region"), if_absent="Without it there is one region."),
    Table("commodities", "Everything that flows: fuels, services and emissions.", True, (
        *_defines("commodity"), _holds("commodity_type", "type"), _or(_holds("time_slice_level"), "daynight"),
        _optional("pricing_strategy"), _holds("commodity_units", "units"), _added("common_unit_factor"),
        _added("commodity_value_of_lost_load", "value_of_lost_load"), _added("allow_surplus"),
        _added("is_emission", "emission"),
    )),
    Table("commodity_regions", "Where a commodity's balance differs by region.", False, (
        _id("commodity"), _REGIONS, _optional("regional_time_slice_level", "time_slice_level"),
        _optional("regional_value_of_lost_load", "value_of_lost_load"),
    )),
    Table("commodity_levies", "Taxes and subsidies on flows.", False, (
        _id("commodity"), _REGIONS, _YEARS, _WHEN_OR_ANNUAL,
        Column("balance_type", kinds.BALANCE_TYPE, "on output, on input, or +value on output and -value on input"),
        Column("value", kinds.NUMBER, "money per unit of flow; negative for a subsidy"),
    ), ("production_levy", "consumption_levy")),
    Table("commodity_constraints", "Limits on the volume of a commodity. Rows may overlap, and all apply.", False, (
        _holds("constraint_commodity", "commodity_id"),
        Column("region_id", REGIONS, "the regions over which the volume is added up", aliases=("regions",),
               if_absent="all"),
        _holds("constraint_balance_type", "balance_type"), _YEARS, _WHEN_OR_ANNUAL,
        Column("limits", Kind("range", -np.finfo(float).max, np.inf), "least and greatest volume over the period"),
        _added("constraint_penalty", "penalty"),
    ), ("constraint_lower", "constraint_upper", "constraint_regions", "constraint_years", "constraint_slices")),
    Table("commodity_shares", "Targets for the share of a commodity's use that some processes supply.", False, (
        _holds("share_commodity", "commodity_id"), replace(_REGIONS, meaning="the regions, taken together"), _YEARS,
        Column("processes", Kind("processes"), "the processes whose output counts"),
        _shares("least and greatest share over the year; an open end sets no limit"),
    ), ("share_lower", "share_upper", "share_regions", "share_years", "share_processes")),
    Table("reserve_margins", "Firm capacity that must stand ready beyond use, in every slice.", False, (
        _id("commodity"), _REGIONS, _YEARS, _holds("reserve_margin", "margin"),
    )),
    Table("pools", "Markets outside the model, from which regions may buy.", False, (
        Column("pool_id", ID, "name of the pool"), _holds("offer_commodity", "commodity_id"), _REGIONS, _YEARS,
        _WHEN_OR_ANNUAL, _holds("pool_price", "price"), _optional("pool_loss", "loss"),
        _optional("pool_limit", "limit"),
    ), ("offer_pool", "offer_regions", "offer_years", "offer_slices")),
    Table("demand", "The annual final demand for a commodity, by region and milestone year.", True, (
        _id("commodity"), _or(_id("region"), "all"), Column("year", kinds.YEAR, "a milestone year", if_absent="all"),
        _holds("demand"),
    )),
    Table("demand_slicing", "How each demand falls over the year.", False, (
        _id("commodity"), _or(_id("region"), "all"), _WHEN,
        Column("fraction", VARIABLES["demand_share"].kind, "share of the annual demand, spread by duration",
               percent=True),
        replace(_YEARS, meaning="milestone years in which the row applies; all if empty", required=False, added=True),
    ), ("demand_share", "yearly_demand_share"), if_absent="Without it, demand is in proportion to duration."),
    Table("processes", "The technologies that assets are made from.", True, (
        *_defines("process"), _OPERATES, _optional("primary_output"),
        _optional("start_year"), _optional("end_year"), _optional("capacity_to_activity"),
        _added("unit_size", aliases=("tranche_size",)), _added("process_mothball_years", "mothball_years"),
    ), ("process_regions",)),
    Table("process_availabilities", "Limits on total activity over a slice, a season or the year.", False, (
        *_OF_PROCESS, _WHEN, _shares("least and most, as fractions of full load"),
    ), ("availability_lower", "availability_upper", "period_availability_lower", "period_availability_upper")),
    Table("process_flows", "What each process takes in and gives out.", True, (
        *_OF_FLOW, _holds("flow_coefficient", "coeff"),
        Column("type", keyword("fixed", "flexible"), "fixed if empty", required=False), _optional("flow_cost", "cost"),
        _added("min_share"), _added("max_share"),
        Column("flow_region", label("region"), "where the flow happens, if not at home", False, added=True),
        Column("time_slice", TIME_SLICE, "the slice or season of this coeff; the year if empty", False, added=True),
    ), ("flow_flexible", "flow_order", *(name for name in VARIABLES if name.startswith(("link_", "slice_flow_"))))),
    Table("process_flow_shares", "Shares of flexible flows that differ by time slice.", False, (
        *_OF_FLOW, _WHEN, _shares("least and greatest share in each slice"),
    ), ("slice_min_share", "slice_max_share")),
    Table("process_parameters", "Costs and lifetimes.", True, (
        *_OF_PROCESS, _cost("capital_cost"), _cost("fixed_operating_cost"), _cost("variable_operating_cost"),
        _holds("lifetime"), _optional("discount_rate"), _added("debt_fraction"), _added("capacity_credit"),
        Column("vintage_capacity_to_activity", kinds.AMOUNT, "overrides capacity_to_activity", False, added=True),
    )),
    Table("process_storage", "The processes that store their primary output.", False, (
        *_OF_PROCESS, _holds("storage_hours"), _optional("charge_efficiency"), _optional("discharge_efficiency"),
        _optional("standing_loss"),
    )),
    Table("process_slice_costs", "Variable costs that differ by time slice.", False, (
        *_OF_PROCESS, _WHEN, _holds("slice_variable_operating_cost", "variable_operating_cost"),
    )),
    Table("process_investment_constraints", "Limits on what can be built. A row needs one of the limits.", False, (
        *_OF_PROCESS, _optional("addition_limit"), _added("total_capacity_limit"), _added("capacity_growth_limit"),
        _added("growth_seed"),
    )),
    Table("agents", "Those who own assets and invest.", False, (
        *_defines("agent"), _OPERATES, _holds("decision_rule"),
        _optional("decision_lexico_tolerance"), _added("hurdle_rate"),
    ), ("agent_regions",), if_absent=_ONE_AGENT),
    Table("agent_commodity_portions", "Each agent's part of a market, in each of its regions.", False, (
        _id("agent"), _id("commodity"), _YEARS,
        Column("commodity_portion", kinds.POSITIVE_SHARE, "part of the market", variable="commodity_portion",
               percent=True),
    ), if_absent=_ONE_AGENT),
    Table("agent_objectives", "How each agent scores its options.", False, (
        _id("agent"), _YEARS,
        Column("objective_type", kinds.TEXT, f"{', '.join(kinds.OBJECTIVES)}, or {kinds.EMISSIONS} and a commodity"),
        _optional("decision_weight"), _optional("objective_order", "decision_lexico_order"),
    ), if_absent=_ONE_AGENT),
    Table("agent_search_space", "What an agent may build. By default, all processes with that primary output.", False, (
        _id("agent"), _id("commodity"), _YEARS,
        Column("search_space", Kind("processes"), "the processes, in order, or all", required=False),
    ), ("search_space",), ("agent_search_spaces",)),
    Table("agent_cost_limits", "Costs above which an agent passes a candidate over.", False, (
        _id("agent"), _YEARS, _optional("capex_limit"), _optional("annual_cost_limit"),
    )),
    Table("agent_preferences", "What an agent likes or dislikes about a process, as money.", False, (
        _id("agent"), _id("process"), _YEARS, _holds("intangible_cost"),
    )),
    Table("assets", "The assets that exist or are already decided.", False, (
        _holds("asset_process", "process_id"), _or(_holds("asset_region", "region_id"), "all"),
        _or(_holds("asset_agent", "agent_id"), "the only agent"),
        _holds("capacity"), _holds("commission_year"), _added("max_decommission_year"),
        _added("num_tranches", aliases=("num_units",)), _added("always_retain"),
        _added("asset_mothball_years", "mothball_years"),
    )),
]
# fmt: on

TABLES = {table.name: table for table in _ALL}
#: The name under which the settings are treated as a table
SETTINGS = "model"
#: The table that each variable comes from, and its column if it has one
HOMES = {name: (table.name, "") for table in _ALL for name in table.derived} | {
    column.variable: (table.name, column.name) for table in _ALL for column in table.columns if column.variable
}
HOMES |= {name: (HOMES[name][0], "limits") for name in HOMES if name.endswith(("_lower", "_upper"))}
#: What release 2.2.0 calls a table or a column
NAMES_IN_2_2 = {"agent_search_space": "agent_search_spaces", "unit_size": "tranche_size"}
