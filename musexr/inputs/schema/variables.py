"""The variables of the model Dataset: their dimensions, meaning, units, allowed values and defaults."""

from dataclasses import dataclass, replace

import numpy as np

from musexr.inputs.schema import kinds
from musexr.inputs.schema.kinds import AMOUNT, FLAG, LIMIT, NUMBER, POSITIVE, SHARE, TEXT, YEAR, Kind, keyword, label

#: Format 2 only adds to format 1, so a file of format 1 is read as it is.
FORMAT_VERSION = 2
#: The dimensions of what an asset keeps for life, such as its costs
VINTAGE_DIMS = ("process", "region", "vintage")
UNSET = float("nan")


@dataclass(frozen=True)
class Variable:
    """One variable. It may be NaN or empty only if that is its ``default``; with no default it must be given."""

    name: str
    dims: tuple[str, ...]
    kind: Kind
    meaning: str
    units: str = "1"
    default: float | str | None = None
    #: Only in the Dataset of a model that uses it
    optional: bool = False

    @property
    def dtype(self) -> type:
        """Text is held as objects, so that a longer word can be assigned without being cut."""
        if not self.kind.is_numeric:
            return object
        if self.kind.form == "number" or self.may_be_unset:
            return np.float64
        return np.int8 if self.kind.form == "flag" else np.int32 if len(self.dims) > 1 else np.int64

    @property
    def may_be_unset(self) -> bool:
        """Whether NaN or empty text has a meaning."""
        return self.default is UNSET or self.default == ""


#: The meaning of each dimension, and the dimension whose labels it draws on
DIMENSIONS = {
    "year": ("milestone year", ""),
    "vintage": ("year of commissioning", ""),
    "region": ("region", ""),
    "commodity": ("commodity", ""),
    "process": ("process", ""),
    "agent": ("agent", ""),
    "timeslice": ("time slice", ""),
    "period": ("season, or the whole year", ""),
    "objective": ("objective type", ""),
    "asset": ("row of assets.csv", ""),
    "constraint": ("row of commodity_constraints.csv", ""),
    "offer": ("row of pools.csv", ""),
    "pool": ("pool", ""),
    "link": ("process with a flow in another region", "process"),
    "link_commodity": ("commodity of a flow in another region", "commodity"),
    "flow_region": ("region in which a flow happens", "region"),
    "flexible_process": ("process with shares by time slice", "process"),
    "flexible_commodity": ("commodity with shares by time slice", "commodity"),
    "slice_flow": ("flow with coefficients by time slice", ""),
    "share": ("row of commodity_shares.csv", ""),
    "cycle": ("row of calendar.csv", ""),
}
OPTIONAL_DIMENSIONS = tuple(DIMENSIONS)[tuple(DIMENSIONS).index("constraint") :]
#: Those whose labels are 0, 1, 2 and so on
NUMBERED_DIMENSIONS = ("asset", "constraint", "offer", "slice_flow", "share", "cycle")
COORDINATES = ("season", "duration", "asset_process", "asset_region", "asset_agent", "commission_year")

# Short names for dimensions, by their initials, to keep one variable to a line
_R, _C, _P, _A, _T = ("region",), ("commodity",), ("process",), ("agent",), ("timeslice",)
_ASSET, _ROW, _OFFER = ("asset",), ("constraint",), ("offer",)
_SLICE_FLOW, _TARGET = ("slice_flow",), ("share",)
_PRV, _PRY, _AY = VINTAGE_DIMS, ("process", "region", "year"), ("agent", "year")
_PER_FLOW, _PER_CAPACITY, _PER_ACTIVITY = "money per unit of flow", "money per capacity", "money per activity"
_LIFETIME = replace(kinds.YEAR_COUNT, low=1)
_RANK = Kind("whole", low=0, high=1e9)
_VOLUME = Kind("number", low=-np.inf, high=np.inf)
_DEMAND_SHARE = Kind("number", low=0, high=1.00001)
_LOSS = Kind("number", low=0, high=0.999999)
V = Variable

# fmt: off
_FLOWS = [
    V("flow_coefficient", (*_PRV, *_C), NUMBER, "flow per unit of activity: out positive, in negative",
      "flow per activity", UNSET),
    V("flow_cost", (*_PRV, *_C), NUMBER, "cost of a unit of flow in either direction", _PER_FLOW, 0),
    V("flow_flexible", (*_PRV, *_C), FLAG, "whether the flow is flexible", "1", 0, True),
    V("min_share", (*_PRV, *_C), SHARE, "least share of a flexible flow in its side", "1", 0, True),
    V("max_share", (*_PRV, *_C), SHARE, "greatest share of a flexible flow in its side", "1", 1, True),
]
FLOW_VARIABLES = tuple(variable.name for variable in _FLOWS)
LINK_DIMS = ("link", *_PRV[1:], "link_commodity", "flow_region")
STORAGE_VARIABLES = ("storage_hours", "charge_efficiency", "discharge_efficiency", "standing_loss")
SHARE_DIMS = ("flexible_process", *_PRV[1:], "flexible_commodity", "timeslice")

_ALL = [
    V("season", _T, kinds.ID, "season"),
    V("duration", _T, kinds.POSITIVE_SHARE, "length of the time slice", "fraction of the year"),
    V("calendar", ("cycle",), kinds.ID, "season of the day, or other cycle"),
    V("region_description", _R, TEXT, "description of the region", "1", ""),

    V("commodity_description", _C, TEXT, "description of the commodity", "1", ""),
    V("commodity_type", _C, keyword("svd", "sed", "oth"), "service demand, supply equals demand, or not balanced"),
    V("time_slice_level", _C, kinds.LEVEL, "level at which the commodity is balanced"),
    V("pricing_strategy", _C, kinds.PRICING_STRATEGY, "how the price is set; the method's default if empty", "1", ""),
    V("commodity_units", _C, TEXT, "unit of the commodity's flows"),
    V("common_unit_factor", _C, POSITIVE, "converts the commodity to the unit in which flexible flows add up", "1", 1),
    V("commodity_value_of_lost_load", _C, AMOUNT, "cost at which the balance may fall short", _PER_FLOW, UNSET),
    V("allow_surplus", _C, FLAG, "whether supply may exceed use", "1", 1),
    V("is_emission", _C, FLAG, "whether reports count it as an emission; if empty, they judge", "1", UNSET, True),
    V("regional_time_slice_level", (*_R, *_C), kinds.LEVEL, "level of the balance in this region", "1", ""),
    V("regional_value_of_lost_load", (*_R, *_C), AMOUNT, "value of lost load in this region", _PER_FLOW, UNSET),
    V("production_levy", ("year", *_R, *_C, *_T), NUMBER, "levy on output", _PER_FLOW, 0),
    V("consumption_levy", ("year", *_R, *_C, *_T), NUMBER, "levy on input", _PER_FLOW, 0),
    V("demand", ("year", *_R, *_C), AMOUNT, "annual final demand", "flow per year", UNSET),
    V("demand_share", (*_R, *_C, *_T), _DEMAND_SHARE, "share of the annual demand", "1", UNSET),
    V("yearly_demand_share", ("year", *_R, *_C, *_T), _DEMAND_SHARE, "share of this year's demand, in place of "
      "demand_share", "1", UNSET, True),
    V("reserve_margin", ("year", *_R, *_C), AMOUNT, "part by which firm capacity must exceed use", "1", UNSET, True),

    V("process_description", _P, TEXT, "description of the process", "1", ""),
    V("process_regions", (*_P, *_R), FLAG, "whether the process operates in the region"),
    V("primary_output", _P, label("commodity"), "commodity that it is built for; if empty, its only output", "1", ""),
    V("start_year", _P, YEAR, "first year of commissioning; if empty, the first milestone", "year"),
    V("end_year", _P, YEAR, "last year of commissioning; if empty, the last milestone", "year"),
    V("capacity_to_activity", _P, AMOUNT, "yearly activity of a unit of capacity", "activity per capacity", 1),
    V("unit_size", _P, POSITIVE, "capacity of one unit or tranche", "capacity", UNSET),
    V("process_mothball_years", _P, kinds.YEAR_COUNT, "how long its unused assets are kept", "year", UNSET),
    *_FLOWS,
    *(replace(flow, name=f"link_{flow.name}", dims=LINK_DIMS, meaning=f"{flow.meaning}, in another region",
              optional=True) for flow in _FLOWS),
    V("flow_order", (*_P, *_R, *_C), _RANK, "place among the process's flows", "1", UNSET),
    V("slice_flow_process", _SLICE_FLOW, label("process"), "process whose flow differs by slice"),
    V("slice_flow_commodity", _SLICE_FLOW, label("commodity"), "commodity of that flow"),
    V("slice_flow_region", _SLICE_FLOW, label("region"), "region of that flow; empty if it is at home", "1", ""),
    V("slice_flow_coefficient", (*_SLICE_FLOW, *_PRV[1:], *_T), NUMBER, "coefficient in this slice, in place of the "
      "annual one", "flow per activity", UNSET),
    V("slice_min_share", SHARE_DIMS, SHARE, "least share of a flexible flow in this slice", "1", UNSET, True),
    V("slice_max_share", SHARE_DIMS, SHARE, "greatest share of a flexible flow in this slice", "1", UNSET, True),
    V("capital_cost", _PRV, NUMBER, "overnight cost of building", _PER_CAPACITY, UNSET),
    V("fixed_operating_cost", _PRV, NUMBER, "yearly cost of capacity", f"{_PER_CAPACITY} and year", UNSET),
    V("variable_operating_cost", _PRV, NUMBER, "cost of running", _PER_ACTIVITY, UNSET),
    V("lifetime", _PRV, _LIFETIME, "years from commissioning to the end of life", "year", UNSET),
    V("discount_rate", _PRV, AMOUNT, "rate at which the capital cost is annualised", "per year", 0),
    V("debt_fraction", _PRV, SHARE, "part of the annuity that an npv agent's existing asset must cover", "1", 0),
    V("capacity_credit", _PRV, SHARE, "part of full load that counts towards a reserve margin; if empty, the slice's "
      "availability, or 0 for a store or a link", "1", UNSET, True),
    V("storage_hours", _PRV, POSITIVE, "what a full store holds, in hours of full load", "hour", UNSET, True),
    V("charge_efficiency", _PRV, kinds.POSITIVE_SHARE, "part of the charge that reaches the store", "1", 1, True),
    V("discharge_efficiency", _PRV, kinds.POSITIVE_SHARE, "part of what leaves the store that is delivered", "1", 1,
      True),
    V("standing_loss", _PRV, _LOSS, "part of the level that is lost in an hour", "per hour", 0, True),
    V("slice_variable_operating_cost", (*_PRV, *_T), NUMBER, "cost of running in this slice", _PER_ACTIVITY,
      UNSET, True),
    V("availability_lower", (*_PRV, *_T), SHARE, "least activity in the slice, as a fraction of full load", "1", 0),
    V("availability_upper", (*_PRV, *_T), SHARE, "most activity in the slice, as a fraction of full load", "1", 1),
    V("period_availability_lower", (*_PRV, "period"), SHARE, "least activity over a season or the year", "1", 0),
    V("period_availability_upper", (*_PRV, "period"), SHARE, "most activity over a season or the year", "1", 1),
    V("addition_limit", _PRY, LIMIT, "most capacity that can be added per year", "capacity per year", UNSET),
    V("total_capacity_limit", _PRY, LIMIT, "most capacity that can be in place", "capacity", UNSET),
    V("capacity_growth_limit", _PRY, AMOUNT, "most growth of capacity", "per year", UNSET),
    V("growth_seed", _PRY, AMOUNT, "capacity added to the stock from which growth is counted", "capacity", UNSET),

    V("agent_description", _A, TEXT, "description of the agent", "1", ""),
    V("agent_regions", (*_A, *_R), FLAG, "whether the agent operates in the region"),
    V("decision_rule", _A, keyword("single", "weighted", "lexico"), "how the agent combines its objectives"),
    V("decision_lexico_tolerance", _A, AMOUNT, "relative distance from the best that lexico keeps", "1", UNSET),
    V("hurdle_rate", _A, AMOUNT, "rate at which the agent annualises capital; if empty, the process's discount_rate",
      "per year", UNSET, True),
    V("intangible_cost", (*_A, *_P, "year"), NUMBER, "what the agent adds to the capital cost when it chooses; may be "
      "negative", _PER_CAPACITY, 0, True),
    V("commodity_portion", (*_A, *_C, "year"), SHARE, "part of the market that the agent serves", "1", 0),
    V("objective_order", (*_AY, "objective"), _RANK, "place among the agent's objectives", "1", UNSET),
    V("decision_weight", (*_AY, "objective"), AMOUNT, "weight of the objective under the weighted rule", "1", UNSET),
    V("search_space", (*_A, *_C, "year", *_P), _RANK, "place in the search space; all 0 for the default one", "1", 0),
    V("capex_limit", _AY, LIMIT, "highest capital cost of a candidate", _PER_CAPACITY, UNSET),
    V("annual_cost_limit", _AY, LIMIT, "highest running cost of a candidate", f"{_PER_CAPACITY} and year", UNSET),

    V("asset_process", _ASSET, label("process"), "process of the asset"),
    V("asset_region", _ASSET, label("region"), "region of the asset"),
    V("asset_agent", _ASSET, label("agent"), "owner of the asset"),
    V("commission_year", _ASSET, YEAR, "year in which the asset is commissioned", "year"),
    V("capacity", _ASSET, POSITIVE, "capacity of the asset", "capacity"),
    V("max_decommission_year", _ASSET, YEAR, "year of its end, if not that of its lifetime", "year", UNSET),
    V("num_tranches", _ASSET, Kind("whole", 1, kinds.MOST_TRANCHES), "number of equal parts of the asset", "1", UNSET),
    V("always_retain", _ASSET, FLAG, "whether the asset is never mothballed", "1", 0),
    V("asset_mothball_years", _ASSET, kinds.YEAR_COUNT, "how long the asset is kept when unused", "year", UNSET),

    V("constraint_commodity", _ROW, label("commodity"), "commodity whose volume is limited"),
    V("constraint_balance_type", _ROW, kinds.BALANCE_TYPE, "production, consumption, or the first less the second"),
    V("constraint_lower", _ROW, _VOLUME, "least volume", "flow per year"),
    V("constraint_upper", _ROW, _VOLUME, "greatest volume", "flow per year"),
    V("constraint_penalty", _ROW, AMOUNT, "cost at which the limit may be breached", _PER_FLOW, UNSET),
    V("constraint_regions", (*_ROW, *_R), FLAG, "whether the region counts towards the volume"),
    V("constraint_years", (*_ROW, "year"), FLAG, "whether the limit holds in the year"),
    V("constraint_slices", (*_ROW, *_T), FLAG, "whether the slice counts towards the volume"),

    V("share_commodity", _TARGET, label("commodity"), "commodity whose supply has a target"),
    V("share_lower", _TARGET, Kind("number", -np.inf, 1), "least share of use; -inf for none"),
    V("share_upper", _TARGET, Kind("number", 0, np.inf), "greatest share of use; inf for none"),
    V("share_regions", (*_TARGET, *_R), FLAG, "whether the region counts towards the share"),
    V("share_years", (*_TARGET, "year"), FLAG, "whether the target holds in the year"),
    V("share_processes", (*_TARGET, *_P), FLAG, "whether the process's output counts towards the share"),

    V("offer_pool", _OFFER, label("pool"), "pool that makes the offer"),
    V("offer_commodity", _OFFER, label("commodity"), "commodity on offer"),
    V("pool_price", _OFFER, NUMBER, "price of a unit bought", _PER_FLOW),
    V("pool_loss", _OFFER, _LOSS, "part of a purchase that does not arrive", "1", 0),
    V("pool_limit", _OFFER, LIMIT, "most that the regions can buy together over the period", "flow per year", UNSET),
    V("offer_regions", (*_OFFER, *_R), FLAG, "whether the region may buy"),
    V("offer_years", (*_OFFER, "year"), FLAG, "whether the offer holds in the year"),
    V("offer_slices", (*_OFFER, *_T), FLAG, "whether the offer holds in the slice"),
]
# fmt: on

VARIABLES = {variable.name: variable for variable in _ALL}
