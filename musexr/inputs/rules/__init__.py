"""The rules that hold across rows and tables. They look at arrays, so files and edited Datasets get the same."""

from collections.abc import Callable

from musexr.inputs.draft import Draft
from musexr.inputs.rules import agents, assets, flows, markets, methods, processes, shares, storage, supply, targets

_FLOWS = ("commodities", "processes", "process_flows")
_SUPPLY = (*_FLOWS, "time_slices", "commodity_regions", "process_availabilities", "process_parameters", "pools")
_STORES = (*_FLOWS, "process_storage")

#: Each rule, with the tables that it depends on. It is skipped while one of those has an error.
_Rules = dict[Callable[[Draft], None], tuple[str, ...]]
_RULES: _Rules = {
    methods.method_has_the_features: ("model",),
    methods.equilibrium_says_what_it_ignores: (),
    methods.unused_data_is_named: (),
    methods.first_year_can_be_supplied: ("model", "assets", "demand", "pools", "commodities", "commodity_regions"),
    markets.slices_fill_the_year: ("time_slices",),
    markets.pricing_suits_the_type: (),
    markets.scarcity_is_unlocked: ("model",),
    markets.only_balances_fall_short: (),
    markets.services_have_demand: ("demand",),
    markets.demand_shares_cover_the_year: ("demand_slicing", "time_slices"),
    markets.demand_shares_add_up: ("time_slices",),
    markets.volume_limits_can_hold: ("commodity_constraints",),
    markets.pools_sell_what_is_balanced: ("commodities", "pools"),
    processes.parameters_are_complete: ("processes", "process_parameters"),
    processes.availabilities_agree: ("time_slices", "process_availabilities"),
    processes.growth_limits_are_plausible: ("process_investment_constraints",),
    flows.flows_are_complete: ("processes", "process_flows"),
    flows.slice_coefficients_keep_their_sign: (*_FLOWS, "time_slices"),
    flows.primary_output_is_produced: _FLOWS,
    flows.outputs_share_a_unit: _FLOWS,
    shares.shares_are_of_flexible_flows: _FLOWS,
    shares.flexible_shares_can_add_up: (*_FLOWS, "process_flow_shares"),
    storage.storage_data_has_a_store: (),
    storage.stores_are_complete: ("processes", "process_storage"),
    storage.stores_have_a_day_to_work_in: ("processes", "process_storage", "time_slices", "calendar"),
    storage.stores_hold_a_commodity_balanced_by_slice: (*_STORES, "commodity_regions"),
    storage.stores_deliver_their_activity: _STORES,
    storage.calendar_agrees_with_the_fractions: ("model", "time_slices", "calendar"),
    targets.reserves_are_for_balances: ("commodities", "reserve_margins"),
    targets.share_targets_can_count: (*_FLOWS, "commodity_shares"),
    agents.preferences_are_plausible: (*_FLOWS, "agent_commodity_portions", "agent_preferences"),
    agents.portions_cover_the_markets: ("agents", "agent_commodity_portions", "pools"),
    agents.objectives_suit_the_rule: ("agents", "agent_objectives"),
    agents.search_spaces_can_serve: (*_FLOWS, "agent_commodity_portions", "agent_search_space"),
    assets.assets_suit_their_process: ("processes",),
    assets.assets_have_data: (*_FLOWS, "process_parameters", "assets"),
    assets.assets_are_whole_units: ("processes", "assets"),
}
_SUPPLY_RULES: _Rules = {
    supply.what_is_wanted_is_produced: (*_SUPPLY, "demand", "demand_slicing", "process_storage"),
    supply.cycles_have_shadow_prices: _SUPPLY,
}


def apply_rules(draft: Draft) -> None:
    """Record every rule that the model breaks."""
    broken = draft.broken_tables
    _apply(_RULES, draft, broken)
    # A flow or a parameter that is missing would be reported again as a gap in the supply.
    _apply(
        _SUPPLY_RULES,
        draft,
        broken | (draft.broken_tables & {"process_flows", "process_parameters", "process_storage"}),
    )


def _apply(rules: _Rules, draft: Draft, broken: set[str]) -> None:
    for rule, tables in rules.items():
        if broken.isdisjoint(tables):
            rule(draft)
