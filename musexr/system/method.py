"""MUSE2's two methods, as the rules in which they differ. Settings with different defaults are in ``Settings``."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Method:
    """The rules of one release of MUSE2."""

    #: Options are tranches of a fixed size (``investment.sizing``). Otherwise a candidate is sized as it is appraised.
    fixed_tranches: bool
    #: An option runs where it pays at shadow plus fallback prices, whatever the objective (``investment.valuation``).
    #: Otherwise an ``lcox`` option serves all that it can, and an ``npv`` option runs where it pays at market prices.
    runs_on_shadow_prices: bool
    #: ``npv`` is the surplus per unit of activity. Otherwise it is the surplus per unit of fixed cost.
    npv_per_activity: bool
    #: Equally good slices are served latest first. Otherwise they share pro rata (``investment.appraisal``).
    later_slices_first: bool
    #: An existing asset whose minimum load exceeds the demand sits the round out. Otherwise it spills the surplus.
    minimum_load_disqualifies: bool
    #: A listed process is a candidate in the markets of its secondary outputs too (``investment.options``).
    builds_for_by_products: bool
    #: Secondary outputs count as downstream of a process's inputs (``system.layers``).
    by_products_order_markets: bool
    #: A partial dispatch buys its inputs at shadow prices. Otherwise it buys them at market prices.
    inputs_at_shadow_prices: bool
    #: In a partial dispatch each asset has its own place in the order that breaks ties (``operation.ties``).
    #: Otherwise interchangeable assets all have the place of the last of them.
    assets_break_ties_singly: bool
    #: Each unit of a divisible asset is an asset of its own, and the first units are the ones kept
    #: (``system.fleet``). Otherwise an asset is reported whole, and its longest-mothballed tranches return first.
    units_are_assets: bool
    #: Mothballed capacity takes part in the dispatch.
    mothballed_assets_run: bool
    #: Cost-based prices use the activities that are reported. Otherwise they use those of the dispatch with probes.
    prices_from_reported_activity: bool
    #: An idle producer can set a marginal or full price while others run (``pricing.strategies``).
    idle_producers_compete: bool
    #: Within a layer, markets are priced strategy by strategy. Otherwise they are priced in their order.
    prices_by_strategy: bool
    #: The release has volume limits behind its unlock key, and with that key they work as they do there
    #: (``system.volume_limits``).
    has_volume_limits: bool


METHODS = {
    "2.1": Method(
        fixed_tranches=False,
        runs_on_shadow_prices=False,
        npv_per_activity=False,
        later_slices_first=False,
        minimum_load_disqualifies=False,
        builds_for_by_products=True,
        by_products_order_markets=False,
        inputs_at_shadow_prices=False,
        assets_break_ties_singly=True,
        units_are_assets=True,
        mothballed_assets_run=True,
        prices_from_reported_activity=False,
        idle_producers_compete=True,
        prices_by_strategy=True,
        has_volume_limits=False,
    ),
    "2.2": Method(
        fixed_tranches=True,
        runs_on_shadow_prices=True,
        npv_per_activity=True,
        later_slices_first=True,
        minimum_load_disqualifies=True,
        builds_for_by_products=False,
        by_products_order_markets=True,
        inputs_at_shadow_prices=True,
        assets_break_ties_singly=False,
        units_are_assets=False,
        mothballed_assets_run=False,
        prices_from_reported_activity=True,
        idle_producers_compete=False,
        prices_by_strategy=False,
        has_volume_limits=True,
    ),
}
# The equilibrium method has no rounds or appraisal. Its assets are mothballed and reported as under 2.2.
METHODS["equilibrium"] = replace(METHODS["2.2"], has_volume_limits=False)
