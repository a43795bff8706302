"""Every variable of the results: its dimensions, meaning and units."""

from typing import NamedTuple

#: Files of this version and of earlier ones must open in every later release.
FORMAT_VERSION = 2

#: Lists that run through all the years, each with the variable that gives a row's year
ROW_YEARS = {"flow_row": "flow_year", "option": "option_year", "warning_row": "warning_year"}


class Meaning(NamedTuple):
    dims: tuple[str, ...]
    long_name: str
    units: str = ""
    is_label: bool = False


_ASSET, _FLOW, _OPTION = ("asset",), ("flow_row",), ("option",)
_FLEET = ("year", "asset")
_RUNNING = (*_FLEET, "timeslice")
_MARKET = ("year", "region", "commodity", "timeslice")
_LIMIT = ("year", "constraint")

_CAPACITY, _AMOUNT, _PRICE = "capacity unit", "commodity unit", "currency per commodity unit"
_RENT = "currency per capacity unit and year"

VARIABLES = {
    "asset": Meaning(_ASSET, "asset id", is_label=True),
    "asset_process": Meaning(_ASSET, "process of the asset", is_label=True),
    "asset_region": Meaning(_ASSET, "region of the asset", is_label=True),
    "asset_agent": Meaning(_ASSET, "owner of the asset; empty for what the planner builds", is_label=True),
    "commission_year": Meaning(_ASSET, "year in which the asset was commissioned", "year", is_label=True),
    "cost_type": Meaning(("cost_type",), "kind of cost", is_label=True),
    "capacity_units": Meaning(("process",), "unit of the process's capacity; empty if it has no name"),
    "decommission_year": Meaning(_ASSET, "year in which the asset was decommissioned; NaN for a survivor", "year"),
    "built_capacity": Meaning(_ASSET, "capacity when commissioned", _CAPACITY),
    "asset_capacity_to_activity": Meaning(_ASSET, "activity of a unit of capacity in a year at full load", "1"),
    "asset_is_listed": Meaning(_ASSET, "1 for an asset that the model lists, and 0 for one that the run built", "1"),
    "asset_group": Meaning(_ASSET, "shared by the units of a divisible asset; -1 for any other", "1"),
    "capacity": Meaning(_FLEET, "capacity in place, the mothballed part included", _CAPACITY),
    "tranches": Meaning(_FLEET, "tranches in place, the mothballed ones included", "1"),
    "mothballed_capacity": Meaning(_FLEET, "capacity that its owner did not choose to keep", _CAPACITY),
    "mothballed_tranches": Meaning(_FLEET, "tranches that their owner did not choose to keep", "1"),
    "top_up": Meaning(_FLEET, "capacity added or kept to close a gap that the agents left", _CAPACITY),
    "cost": Meaning((*_FLEET, "cost_type"), "cost per year, undiscounted", "currency per year"),
    "stranded_cost": Meaning(_FLEET, "annuity still owed on capacity that was closed early", "currency per year"),
    "lost_load_cost": Meaning(_MARKET[:3], "unmet demand at its value of lost load", "currency per year"),
    "levy_rate": Meaning(_MARKET[:3], "the model's levy on production, as a mean weighted by production", _PRICE),
    "penalty_cost": Meaning(_LIMIT, "penalty for breaching the limit", "currency per year"),
    "curtailment": Meaning(_FLEET, "primary output forgone in the year, where availability varies by slice", _AMOUNT),
    "activity": Meaning(_RUNNING, "activity in the time slice", "activity unit"),
    "activity_dual": Meaning(_RUNNING, "dual of the time slice's limit on activity", "currency per activity unit"),
    "flow": Meaning((*_FLEET, "commodity", "timeslice"), "net flow in the time slice: out +, in -", _AMOUNT),
    "flow_amount": Meaning((*_FLOW, "timeslice"), "each flow of each dispatched asset: out +, in -", _AMOUNT),
    "flow_year": Meaning(_FLOW, "milestone year of the flow", "year", is_label=True),
    "flow_asset": Meaning(_FLOW, "asset whose flow it is", is_label=True),
    "flow_commodity": Meaning(_FLOW, "commodity that flows", is_label=True),
    "flow_region": Meaning(_FLOW, "region in which the flow happens", is_label=True),
    "production": Meaning(_MARKET, "production in the time slice", _AMOUNT),
    "consumption": Meaning(_MARKET, "consumption by assets in the time slice", _AMOUNT),
    "slice_demand": Meaning(_MARKET, "final demand in the time slice", _AMOUNT),
    "unmet_demand": Meaning(_MARKET, "demand left unmet in the time slice", _AMOUNT),
    "price": Meaning(_MARKET, "price; NaN where there is none", _PRICE),
    "balance_dual": Meaning(_MARKET, "dual of the commodity balance; NaN where there is none", _PRICE),
    "price_setter": Meaning(_MARKET, "position along process of the producer that set the price; -1 if none", "1"),
    "price_order": Meaning(_MARKET, "place in the order in which the year's prices were set; -1 if none", "1"),
    "from_region": Meaning(("from_region",), "exporting region", is_label=True),
    "trade": Meaning(("year", "from_region", *_MARKET[1:]), "what leaves from_region for region", _AMOUNT),
    "pool_purchase": Meaning(("year", "pool", *_MARKET[1:]), "purchases from the pool, before losses", _AMOUNT),
    "pool_cost": Meaning(("year", "pool", "region"), "what is paid to the pool, undiscounted", "currency per year"),
    "constraint_volume": Meaning(_LIMIT, "volume that the limit counts; NaN where it does not hold", _AMOUNT),
    "constraint_dual": Meaning(_LIMIT, "levy that the limit amounts to in dispatch", _PRICE),
    "policy_price": Meaning(_LIMIT, "levy at which the agents choose a fleet that can keep the limit", _PRICE),
    "charge": Meaning(_RUNNING, "what a store takes in during the time slice", _AMOUNT),
    "storage_level": Meaning(_RUNNING, "level at the end of the time slice, in its season's first cycle", _AMOUNT),
    "storage_start_level": Meaning((*_FLEET, "cycle"), "level at the start of the run of cycles", _AMOUNT),
    "standing_loss": Meaning(_ASSET, "part of a store's level that is lost each hour", "1/h"),
    "slice_hours": Meaning(("timeslice",), "length of the time slice in one cycle of its season", "h"),
    "cycle": Meaning(("cycle",), "run of like cycles, in the order of the year", is_label=True),
    "cycle_season": Meaning(("cycle",), "season whose cycle the run repeats", is_label=True),
    "cycle_count": Meaning(("cycle",), "cycles in the run; need not be whole", "1", is_label=True),
    "reserve_price": Meaning(_MARKET, "dual of the reserve margin; NaN where there is none", _PRICE),
    "share_price": Meaning(("year", "share"), "dual of the share target; NaN where it does not hold", _PRICE),
    "share_reached": Meaning(("year", "share"), "share of use that the target's processes supply", "1"),
    "agent_price": Meaning(
        ("year", "agent", *_MARKET[1:]), "dual of the agent's portion; NaN where portions do not bind", _PRICE
    ),
    "score_part": Meaning(("score_part",), "part of an option's cost", is_label=True),
    "option_year": Meaning(_OPTION, "milestone year in which the option was weighed", "year", is_label=True),
    "option_agent": Meaning(_OPTION, "agent that weighed the option", is_label=True),
    "option_region": Meaning(_OPTION, "region of the market", is_label=True),
    "option_commodity": Meaning(_OPTION, "commodity to be served", is_label=True),
    "option_process": Meaning(_OPTION, "process of the option; empty for a pool", is_label=True),
    "option_pool": Meaning(_OPTION, "pool of the option; empty for a process", is_label=True),
    "option_asset": Meaning(_OPTION, "the existing asset; -1 for a candidate or a pool", is_label=True),
    "option_objective": Meaning(_OPTION, "the agent's first objective"),
    "option_demand": Meaning(_OPTION, "annual demand that the agent set out to serve", _AMOUNT),
    "option_offered": Meaning(_OPTION, "capacity of the existing asset; NaN for a candidate or a pool", _CAPACITY),
    "option_chosen": Meaning(_OPTION, "capacity kept or built", _CAPACITY),
    "option_served": Meaning(_OPTION, "annual demand that the option served in appraisal", _AMOUNT),
    "option_round": Meaning(_OPTION, "round of its first win, else the round in which it came closest", "1"),
    "option_score": Meaning(_OPTION, "score in that round; NaN if it could serve nothing", "as the objective"),
    "option_rival_score": Meaning(_OPTION, "the runner-up's score if it won, else the winner's", "as the objective"),
    "option_rival_process": Meaning(_OPTION, "process of that rival"),
    "option_parts": Meaning((*_OPTION, "score_part"), "cost per unit served in that round", _PRICE),
    "option_limit": Meaning(_OPTION, "what kept the agent from taking more; empty if nothing did"),
    "option_annual_cost": Meaning(_OPTION, "annual cost as the agent sees it; equilibrium method only", _RENT),
    "option_earnings": Meaning(_OPTION, "annual earnings after running costs; equilibrium method only", _RENT),
    "option_limit_price": Meaning(_OPTION, "dual of the limit in option_limit; equilibrium method only", _RENT),
    "warning_year": Meaning(("warning_row",), "milestone year of the warning", "year", is_label=True),
    "warning": Meaning(("warning_row",), "what the run warned of"),
}

#: xarray prints only the first six variables and the last six, so those are the ones that a reader needs most.
MAIN_VARIABLES = ("capacity", "production", "consumption", "price", "cost", "activity")
LAST_VARIABLES = ("flow", "demand", "unmet_demand", "stranded_cost", "curtailment", "warning")

#: What the results repeat of the model, where it has them, so that they can be read without it
MODEL_LABELS = ("year", "region", "commodity", "timeslice", "season", "duration", "process", "agent")
MODEL_VARIABLES = (
    "demand",
    "commodity_type",
    "commodity_units",
    "is_emission",
    "time_slice_level",
    "pricing_strategy",
    "primary_output",
    "region_description",
    "commodity_description",
    "process_description",
    "agent_description",
)
#: The optional dimensions, each with the model's variables that are repeated if it is used
MODEL_VARIABLES_IF_USED = {
    "pool": (),
    "constraint": (
        "constraint_commodity",
        "constraint_balance_type",
        "constraint_regions",
        "constraint_slices",
        "constraint_lower",
        "constraint_upper",
    ),
    "share": ("share_commodity", "share_lower", "share_upper", "share_regions", "share_years", "share_processes"),
}
