"""Investment in a cycle: markets of one region that supply each other, such as power and hydrogen."""

from functools import reduce
from operator import add

import numpy as np

from musexr.arrays import rank_within
from musexr.muse2.dispatch.conditions import DispatchConditions, ResizableAssets
from musexr.muse2.dispatch.infeasibility import Infeasible
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.appraisal.valuation import perceived_fixed_cost
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.selection.outside_supply import PoolLimits
from musexr.muse2.investment.selection.picks import AgentPicks, select
from musexr.muse2.investment.supply_chain.derived_demand import derived_demand
from musexr.outcome import Bools, Floats
from musexr.system.layers import Member
from musexr.text import listing


def select_in_cycles(
    context: InvestmentContext,
    choice: FleetChoice,
    cycles: list[Member],
    demand: Floats,
    visited: Bools,
    pools: PoolLimits,
) -> AgentPicks:
    """Visit each cycle's markets once, in order, with a dispatch after each that may resize the new assets.

    Cycles in regions that have nothing to do with each other advance together.
    """
    zone = context.system.zone[context.system.markets.region[[cycle[0] for cycle in cycles]]]
    turn = rank_within(zone)
    batches = [
        [cycle for cycle, own in zip(cycles, turn, strict=True) if own == each] for each in range(turn.max() + 1)
    ]
    return reduce(add, (_select_together(context, choice, batch, demand, visited, pools) for batch in batches))


def _select_together(
    context: InvestmentContext,
    choice: FleetChoice,
    cycles: list[Member],
    demand: Floats,
    visited: Bools,
    pools: PoolLimits,
) -> AgentPicks:
    visited, working = visited.copy(), demand
    picks = select(context, choice, np.zeros(0, dtype=np.int64), demand, pools)
    count = picks.holdings.count
    for place in range(max(map(len, cycles))):
        going = [cycle for cycle in cycles if place < len(cycle)]
        markets = np.array([cycle[place] for cycle in going])
        new = select(context, choice, markets, working, pools)
        picks, count = picks + new, np.concatenate([count, new.holdings.count])
        visited[markets] = True
        working = demand + _resize(context, choice, picks, count, going, place, visited)
    whole = _in_whole_tranches(context, picks) | (picks.holdings.asset >= 0)
    picks.holdings.size = np.where(whole, picks.holdings.size, picks.holdings.size * count)
    picks.holdings.count = np.where(whole, count, 1.0)
    return picks[picks.holdings.capacity > 0]


def _resize(
    context: InvestmentContext,
    choice: FleetChoice,
    picks: AgentPicks,
    count: Floats,
    cycles: list[Member],
    place: int,
    visited: Bools,
) -> Floats:
    """Run the cycle dispatch, write the new assets' tranches into ``count``, and return the derived demand."""
    system = context.system
    market_zone = system.zone[system.markets.region]
    in_zones = np.isin(market_zone, market_zone[[cycle[0] for cycle in cycles]])
    earlier = choice.selection[
        np.isin(system.zone[system.technologies.region[choice.selection.technology]], market_zone[in_zones])
    ]
    retained = picks.holdings[in_zones[picks.market] & (picks.holdings.asset >= 0)]
    new = np.flatnonzero(in_zones[picks.market] & (picks.holdings.asset < 0))
    resizable = _within_margin(context, picks[new]) if len(new) else None
    conditions = DispatchConditions(context.step, context.levies, partial=visited & in_zones)
    dispatch: Dispatch
    try:
        dispatch = context.run.dispatcher.solve(earlier + retained, conditions, resizable)
        if resizable is not None:
            count[new] = dispatch.resized(resizable)
    except Infeasible as error:
        if len(cycles) > 1:
            return reduce(add, (_resize(context, choice, picks, count, [cycle], place, visited) for cycle in cycles))
        choice.note(
            repair_warnings.CYCLE, [f"the cycle of {listing([system.market_label(market) for market in cycles[0]])}"]
        )
        dispatch, count[new] = error.closest, picks.holdings.count[new]
    if (debug := context.run.debug) is not None:
        description = "; ".join(
            f"cycle {debug.name(cycle)} post {debug.name((cycle[place],))} investment" for cycle in cycles
        )
        debug.add_dispatch(description, dispatch, context.fleet, (earlier + retained).asset)
    return derived_demand(dispatch, np.arange(len(earlier), dispatch.assets))


def _in_whole_tranches(context: InvestmentContext, picks: AgentPicks) -> Bools:
    return (
        ~np.isnan(context.system.technologies.unit_size[picks.holdings.technology])
        | context.system.method.fixed_tranches
    )


def _within_margin(context: InvestmentContext, picks: AgentPicks) -> ResizableAssets:
    """Let new assets grow or shrink by ``capacity_margin``, within the limits on building."""
    new, margin, whole = picks.holdings, context.system.settings.capacity_margin, _in_whole_tranches(context, picks)
    least, most = np.maximum(0, (1 - margin) * new.count), np.minimum((1 + margin) * new.count, new.ceiling / new.size)
    least, most = np.where(whole, np.ceil(least - 1e-9), least), np.where(whole, np.floor(most + 1e-9), most)
    cost = perceived_fixed_cost(context.system, new.technology, new.agent, new.asset < 0)
    return ResizableAssets(new.technology, new.size, least, np.maximum(most, least), whole, cost)
