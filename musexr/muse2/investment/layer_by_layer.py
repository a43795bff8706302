"""One investment pass: from the services up the supply chains, with a dispatch after each layer."""

from contextlib import suppress
from functools import reduce
from operator import add

import numpy as np

from musexr.muse2.investment.carrying import carried_demand
from musexr.muse2.investment.cycles import select_in_cycles
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.outside_supply import PoolLimits
from musexr.muse2.investment.selection import select
from musexr.muse2.investment.top_up import dispatch_selection
from musexr.muse2.investment.trade import select_with_trade
from musexr.muse2.operation.dispatch import Conditions
from musexr.muse2.operation.infeasibility import Infeasible
from musexr.outcome import Bools, Floats
from musexr.system.fleet import Holdings
from musexr.system.layers import Layer, is_trading, markets_of


def invest(outlook: Outlook, layers: list[Layer]) -> Choice:
    """Let the agents choose the year's assets."""
    system, trace = outlook.system, outlook.run.trace
    choice, pools, demand = Choice(), PoolLimits(outlook), system.demand(outlook.step)
    visited = np.zeros(system.markets.count, dtype=bool)
    input_price = outlook.prices.shadow if system.method.inputs_at_shadow_prices else outlook.prices.market
    for layer in reversed(layers):
        picks = _select_layer(outlook, choice, layer, demand, visited, pools)
        visited = visited | np.isin(np.arange(len(visited)), markets_of(layer))
        if not len(picks):
            continue
        first, choice.selection = len(choice.selection), choice.selection + picks
        conditions = Conditions(outlook.step, outlook.levies, visited, input_price, priced=trace is not None)
        dispatch = None
        if _reaches_upstream(outlook, picks, visited):
            dispatch = dispatch_selection(outlook, choice, conditions)
            demand = demand + carried_demand(dispatch, np.arange(first, dispatch.assets))
        if trace is not None:
            with suppress(Infeasible):
                dispatch = dispatch or outlook.run.dispatcher.solve(choice.selection, conditions)
                trace.add_dispatch(
                    f"post {trace.name(*layer)} investment", dispatch, outlook.fleet, choice.selection.asset
                )
    retained = outlook.always_retained
    choice.selection += retained[~np.isin(retained.asset, choice.selection.asset)]
    return choice


def _select_layer(
    outlook: Outlook, choice: Choice, layer: Layer, demand: Floats, visited: Bools, pools: PoolLimits
) -> Holdings:
    """Select for all the members of a layer against the same demand. The picks come in the order of the members."""
    system = outlook.system
    cycles = [member for member in layer if len(member) > 1 and not is_trading(system, member)]
    picked = [select(outlook, choice, markets_of([member for member in layer if len(member) == 1]), demand, pools)]
    if cycles:
        picked.append(select_in_cycles(outlook, choice, cycles, demand, visited, pools))
    picked += [
        select_with_trade(outlook, choice, member, demand, pools) for member in layer if is_trading(system, member)
    ]
    picks, place = reduce(add, picked), np.zeros(system.markets.count, dtype=np.int64)
    place[markets_of(layer)] = np.repeat(np.arange(len(layer)), [len(member) for member in layer])
    return picks.holdings[np.argsort(place[picks.market], kind="stable")]


def _reaches_upstream(outlook: Outlook, picks: Holdings, visited: Bools) -> bool:
    """Whether the picks have a flow in a market that is still to come. If not, no one needs their dispatch."""
    system = outlook.system
    market = system.flows.market[system.flows.of(picks.technology)[1]]
    return bool((system.markets.balanced & ~visited)[market].any())
