"""Investment in the markets of one region that supply each other."""

from functools import reduce
from operator import add

import numpy as np

from musexr.arrays import rank_within
from musexr.muse2.investment import repairs
from musexr.muse2.investment.capacity_choice import perceived_fixed_cost
from musexr.muse2.investment.carrying import carried_demand
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.outside_supply import PoolLimits
from musexr.muse2.investment.selection import Picks, select
from musexr.muse2.operation.dispatch import Conditions, Dispatch, Resizable
from musexr.muse2.operation.infeasibility import Infeasible
from musexr.outcome import Bools, Floats
from musexr.system.layers import Member
from musexr.text import listing


def select_in_cycles(
    outlook: Outlook, choice: Choice, cycles: list[Member], demand: Floats, visited: Bools, pools: PoolLimits
) -> Picks:
    """Visit each cycle's markets once, in order, with a dispatch after each that may resize the new assets.

    Cycles in regions that have nothing to do with each other advance together.
    """
    zone = outlook.system.zone[outlook.system.markets.region[[cycle[0] for cycle in cycles]]]
    turn = rank_within(zone)
    batches = [
        [cycle for cycle, own in zip(cycles, turn, strict=True) if own == each] for each in range(turn.max() + 1)
    ]
    return reduce(add, (_select_together(outlook, choice, batch, demand, visited, pools) for batch in batches))


def _select_together(
    outlook: Outlook, choice: Choice, cycles: list[Member], demand: Floats, visited: Bools, pools: PoolLimits
) -> Picks:
    visited, working = visited.copy(), demand
    picks = select(outlook, choice, np.zeros(0, dtype=np.int64), demand, pools)
    count = picks.holdings.count
    for place in range(max(map(len, cycles))):
        going = [cycle for cycle in cycles if place < len(cycle)]
        markets = np.array([cycle[place] for cycle in going])
        new = select(outlook, choice, markets, working, pools)
        picks, count = picks + new, np.concatenate([count, new.holdings.count])
        visited[markets] = True
        working = demand + _resize(outlook, choice, picks, count, going, place, visited)
    whole = _in_whole_tranches(outlook, picks) | (picks.holdings.asset >= 0)
    picks.holdings.size = np.where(whole, picks.holdings.size, picks.holdings.size * count)
    picks.holdings.count = np.where(whole, count, 1.0)
    return picks[picks.holdings.capacity > 0]


def _resize(
    outlook: Outlook, choice: Choice, picks: Picks, count: Floats, cycles: list[Member], place: int, visited: Bools
) -> Floats:
    """Run the cycle dispatch, write the new assets' tranches into ``count``, and return the demand carried."""
    system = outlook.system
    market_zone = system.zone[system.markets.region]
    in_zones = np.isin(market_zone, market_zone[[cycle[0] for cycle in cycles]])
    earlier = choice.selection[
        np.isin(system.zone[system.technologies.region[choice.selection.technology]], market_zone[in_zones])
    ]
    retained = picks.holdings[in_zones[picks.market] & (picks.holdings.asset >= 0)]
    new = np.flatnonzero(in_zones[picks.market] & (picks.holdings.asset < 0))
    resizable = _within_margin(outlook, picks[new]) if len(new) else None
    conditions = Conditions(outlook.step, outlook.levies, partial=visited & in_zones)
    dispatch: Dispatch
    try:
        dispatch = outlook.run.dispatcher.solve(earlier + retained, conditions, resizable)
        if resizable is not None:
            count[new] = dispatch.resized(resizable)
    except Infeasible as error:
        if len(cycles) > 1:
            return reduce(add, (_resize(outlook, choice, picks, count, [cycle], place, visited) for cycle in cycles))
        choice.note(repairs.CYCLE, [f"the cycle of {listing([system.market_label(market) for market in cycles[0]])}"])
        dispatch, count[new] = error.closest, picks.holdings.count[new]
    if (trace := outlook.run.trace) is not None:
        description = "; ".join(
            f"cycle {trace.name(cycle)} post {trace.name((cycle[place],))} investment" for cycle in cycles
        )
        trace.add_dispatch(description, dispatch, outlook.fleet, (earlier + retained).asset)
    return carried_demand(dispatch, np.arange(len(earlier), dispatch.assets))


def _in_whole_tranches(outlook: Outlook, picks: Picks) -> Bools:
    return (
        ~np.isnan(outlook.system.technologies.unit_size[picks.holdings.technology])
        | outlook.system.method.fixed_tranches
    )


def _within_margin(outlook: Outlook, picks: Picks) -> Resizable:
    new, margin, whole = picks.holdings, outlook.system.settings.capacity_margin, _in_whole_tranches(outlook, picks)
    least, most = np.maximum(0, (1 - margin) * new.count), np.minimum((1 + margin) * new.count, new.ceiling / new.size)
    least, most = np.where(whole, np.ceil(least - 1e-9), least), np.where(whole, np.floor(most + 1e-9), most)
    cost = perceived_fixed_cost(outlook.system, new.technology, new.agent, new.asset < 0)
    return Resizable(new.technology, new.size, least, np.maximum(most, least), whole, cost)
