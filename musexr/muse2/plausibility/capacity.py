"""Checks of what was built and scrapped. Each lists the places where it finds its fault."""

from collections.abc import Iterator

import numpy as np

from musexr.arrays import ratio, whole_units
from musexr.muse2.dispatch.result import Dispatch, most_output
from musexr.muse2.investment.appraisal.appraiser import Appraiser
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.investment.selection.options import candidates_for, investors_in
from musexr.muse2.plausibility.totals import YearTotals, figure, site_label, site_of, valued
from musexr.outcome import Bools, Floats, Ints
from musexr.system.audit import ROUND_OFF
from musexr.system.costs import annual_fixed_cost
from musexr.system.fleet import Fleet
from musexr.text import listing

#: The part of its region's yearly cost that new capacity must be, and that its idleness must waste
_LARGE, _WASTED = 0.15, 0.1
#: The part of the new capacity that must be spare even at the peak
_SPARE = 0.4
#: Plant is young for this part of its life. Its annuity must be so much of the region's cost.
_YOUNG, _STRANDED = 0.4, 0.05
#: The least change of market share that counts as a swing, and the least part of the region's cost
_SWING, _SWING_COST = 0.3, 0.02
#: By how much the fuel that agents count on must exceed what there is
_BEYOND = 1.05


def idle_capacity(context: InvestmentContext, totals: YearTotals, dispatch: Dispatch, new: Bools) -> Iterator[str]:
    """Find new capacity that is not needed even at its peak, or runs little where another process would be far cheaper.

    A peaking plant is neither. ``new`` marks the dispatch's assets that were built this year, and the context has this
    year's prices.
    """
    system, technologies, time = context.system, context.system.technologies, context.system.time
    technology, capacity = dispatch.technology[: dispatch.assets], dispatch.capacity[: dispatch.assets]
    site, fixed = site_of(system, technology), annual_fixed_cost(technologies, technology, new=True) * capacity
    part = totals.part_of_cost(np.bincount(site, fixed * new, totals.sites))
    for each in np.flatnonzero(part >= _LARGE):
        own_assets = np.flatnonzero(site == each)
        activity, built, added = (
            dispatch.activity[own_assets],
            own_assets[new[own_assets]],
            capacity[site == each] @ new[own_assets],
        )
        most = technologies.availability[technology[own_assets]].times(
            capacity[own_assets] * technologies.capacity_to_activity[technology[own_assets]]
        )
        by_period = ratio(time.over_periods(activity), most.period_effective)
        peak_load = np.maximum(ratio(activity, most.effective).max(-1), by_period.max(-1))
        spare, unit_size = (
            min(capacity[own_assets] @ (1 - peak_load), added),
            technologies.unit_size[technology[built[0]]],
        )
        spare = spare if np.isnan(unit_size) else whole_units(spare, unit_size, up=False) * unit_size
        used = float(ratio(activity[new[own_assets]].sum(), most.period_effective[new[own_assets], -1].sum()))

        name = f"{site_label(system, each)} ({figure(added)} built, {part[each]:.0%} of the region's cost"
        if spare >= _SPARE * added and part[each] * spare / added >= _WASTED and peak_load[new[own_assets]].max() < 0.9:
            yield f"{name}, of which {figure(spare)} is not needed even at the peak)"
        elif used < 0.5 and (cheaper := _far_cheaper(context, totals, dispatch, built)):
            yield f"{name}, used for {used:.0%} of what it could make, where {cheaper})"


def _far_cheaper(context: InvestmentContext, totals: YearTotals, dispatch: Dispatch, own_assets: Ints) -> str:
    """Name a candidate that would make what some new assets of one technology do for under half their cost, if any."""
    system, technologies, own = context.system, context.system.technologies, dispatch.technology[own_assets[0]]
    market = technologies.primary[own]
    if market < 0:
        return ""
    rivals = candidates_for(system, context.step, investors_in(system, context.step, np.array([market]))).technology
    technology = np.union1d(rivals, [own])
    valuation, fixed_cost = valued(context, technology, market), annual_fixed_cost(technologies, technology, new=True)
    appraiser = Appraiser(system, valuation, fixed_cost, np.ones(len(technology), bool), context.run.appraisal_solvers)
    is_own, kind = technology == own, np.arange(len(technology))
    output = np.tile(dispatch.activity[own_assets].sum(0) * valuation.output[is_own], (len(technology), 1))
    need = system.time.totals(output, appraiser.level)
    capacity = np.where(is_own, dispatch.capacity[own_assets].sum(), appraiser.capacity_to_serve(kind, need))
    cost = fixed_cost * capacity + (ratio(output, valuation.output) * valuation.net_cost).sum(-1)

    cell = technologies.process[technology], technologies.region[technology]
    room = np.minimum(np.minimum(context.addition_limit, context.growth_room), context.total_limit)[cell]
    able = ((need == 0) | (appraiser.limits.by_group(system.time, appraiser.level) > 0)).all(-1)
    able &= capacity + totals.capacity[site_of(system, technology)] <= room
    best, own_cost = np.where(able | is_own, cost, np.inf).argmin(), cost[is_own][0]
    if own_cost - cost[best] < max(0.5 * own_cost, _WASTED * totals.region_cost[technologies.region[own]]):
        return ""
    process = system.label("process", technologies.process[technology[best]])
    return f"{process} would make the same for {figure(cost[best])} a year against {figure(own_cost)}"


def scrapped_young(before: Fleet, after: Fleet, totals: YearTotals) -> Iterator[str]:
    """Find plant that the agents' choice has decommissioned early in its life."""
    system, technologies, stood = before.system, before.system.technologies, before.standing
    left = np.bincount(after.standing.asset, after.standing.capacity, len(after.assets))[stood.asset]
    age, lifetime = totals.year - technologies.vintage[stood.technology], technologies.lifetime[stood.technology]
    scrapped, site = (stood.capacity - left) * (age <= _YOUNG * lifetime), site_of(system, stood.technology)
    stranded = np.bincount(site, scrapped * technologies.annuity[stood.technology], totals.sites)
    for each in np.flatnonzero(totals.part_of_cost(stranded) >= _STRANDED):
        own = (site == each) & (scrapped > 0)
        ages = " to ".join(map(str, dict.fromkeys([age[own].min(), age[own].max()])))
        when = f"after {ages} of its {lifetime[own].max():.0f} years"
        yield f"{site_label(system, each)} ({figure(scrapped[own].sum())}, {when})"


def swings(history: list[YearTotals]) -> Iterator[str]:
    """Find processes whose capacity and market share have gone up, down and up, or the reverse, ending this year."""
    if len(history) < 4:
        return
    last = history[-4:]
    #: (year, site)
    share, capacity = (np.array([getattr(year, name) for year in last]) for name in ("market_share", "capacity"))
    moves, building = np.diff(share, axis=0), np.diff(capacity, axis=0)
    swung = (np.abs(moves) >= _SWING).all(0) & (moves[1:] * moves[:-1] < 0).all(0) & (moves * building > 0).all(0)
    swung &= np.max([year.part_of_cost(year.site_cost) for year in last], axis=0) >= _SWING_COST
    for site in np.flatnonzero(swung):
        path = ", ".join(map(figure, capacity[:, site]))
        yield f"{site_label(last[0].system, site)} ({path} from {last[0].year} to {last[-1].year})"


def beyond_pool_limits(dispatch: Dispatch, planned: Floats, new: Bools) -> Iterator[str]:
    """Find new plant whose agents counted on more fuel than a pool at its limit, and any producers, can supply.

    ``planned`` is the demand that the agents' picks were meant to make, by market and slice.
    """
    system, technologies, flows = dispatch.system, dispatch.system.technologies, dispatch.system.flows
    pool = np.flatnonzero(technologies.is_pool[dispatch.technology])
    offer, delivered = technologies.offer[dispatch.technology[pool]], dispatch.activity[pool].sum(-1)
    bought = np.bincount(offer, delivered / technologies.delivered[dispatch.technology[pool]], len(system.pool_limit))
    full = (bought >= system.pool_limit * (1 - 10 * ROUND_OFF))[offer]
    if not full.any():
        return
    markets, assets = technologies.primary[dispatch.technology[pool]], np.arange(dispatch.assets)
    made = most_output(system, dispatch.technology[assets], dispatch.capacity[assets])
    made = (made / system.time.group_size[system.markets.level]).sum(-1)
    owner, flow = flows.of(dispatch.technology[assets])
    site = site_of(system, dispatch.technology[assets])
    for market in np.setdiff1d(markets[full], markets[~full]):
        wanted, supply = planned[market].sum(), delivered[markets == market].sum() + made[market]
        users = owner[(flows.market[flow] == market) & (flows.sign[flow] < 0)]
        if wanted <= _BEYOND * supply or not new[users].any():
            continue
        sizes = {each: dispatch.capacity[assets][site == each].sum() for each in np.unique(site[users[new[users]]])}
        built = listing([f"{figure(size)} of {site_label(system, each)}" for each, size in sizes.items()])
        names = listing([str(name) for name in system.model["offer_pool"].values[offer[markets == market]]])
        fed = f", which feeds {figure(supply / wanted * dispatch.capacity[users].sum())}" * (len(set(site[users])) == 1)
        yield (
            f"{built}, counting on {figure(wanted)} of {system.market_label(market)} where the limit of the pool "
            f"{names} leaves {figure(supply)}{fed}"
        )
