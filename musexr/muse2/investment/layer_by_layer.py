"""One investment pass: from the services up the supply chains, with a dispatch after each layer."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from musexr.muse2.investment import repairs
from musexr.muse2.investment.carrying import carried_demand
from musexr.muse2.investment.choosing_again import corrected_outlook
from musexr.muse2.investment.cycles import select_in_cycles
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.outside_supply import PoolLimits
from musexr.muse2.investment.selection import Picks, select
from musexr.muse2.investment.top_up import topped_up_dispatch, try_dispatch
from musexr.muse2.investment.trade import select_with_trade
from musexr.muse2.operation.dispatch import Conditions, Dispatch
from musexr.muse2.operation.infeasibility import Infeasible, lost_load
from musexr.outcome import Bools, Floats
from musexr.system.fleet import Holdings
from musexr.system.layers import Layer, is_trading, markets_of


@dataclass
class _Progress:
    """What has been decided in the layers so far."""

    choice: Choice
    pools: PoolLimits
    #: By market and slice, with what the picks take in
    demand: Floats
    visited: Bools


def invest(outlook: Outlook, layers: list[Layer]) -> Choice:
    """Let the agents choose the year's assets.

    Where a dispatch shows unmet demand that the agents can put right, the pass goes back to their layer. Any other gap
    is topped up.
    """
    system, layers, at_first = outlook.system, layers[::-1], outlook
    nowhere = np.zeros(system.markets.count, dtype=bool)
    #: The progress before each layer
    history = [_Progress(Choice(), PoolLimits(outlook), system.demand(outlook.step), nowhere)]
    while len(history) <= len(layers):
        before, done = history[-1], layers[: len(history)]
        choice, pools, demand = before.choice.copy(), copy(before.pools), before.demand
        picks = _select_layer(outlook, choice, done[-1], demand, before.visited, pools)
        choice.selection += picks.holdings
        visited = before.visited | np.isin(np.arange(len(nowhere)), markets_of(done[-1]))
        input_price = outlook.prices.shadow if system.method.inputs_at_shadow_prices else outlook.prices.market
        conditions = Conditions(outlook.step, outlook.levies, visited, input_price, priced=bool(outlook.run.trace))
        cycles = [member for member in done[-1] if len(member) > 1]
        carries = _reaches_upstream(outlook, picks.holdings, visited)

        dispatch = None
        if carries or (cycles and len(picks)) or (choice.too_few_pay and len(done) == len(layers)):
            found = try_dispatch(outlook, choice.selection, conditions)
            short = (lost_load(found) if isinstance(found, Dispatch) else found.gap).any(-1)
            if short.any():
                outlook, changed = corrected_outlook(outlook, choice, cycles, picks, pools.delivered, short)
                if len(changed):
                    del history[1 + [np.isin(markets_of(layer), changed).any() for layer in done].index(True) :]
                    continue
            if carries:
                dispatch = topped_up_dispatch(outlook, choice, conditions, found)
                demand = demand + carried_demand(dispatch, np.arange(len(before.choice.selection), dispatch.assets))
        if len(picks):
            _trace_layer(outlook, done[-1], choice.selection, conditions, dispatch)
        history.append(_Progress(choice, pools, demand, visited))

    choice, retained = history[-1].choice, outlook.always_retained
    choice.selection += retained[~np.isin(retained.asset, choice.selection.asset)]
    choice.planned_demand, choice.ruled_out = history[-1].demand, tuple(np.flatnonzero(outlook.ruled_out).tolist())
    chose_again = np.argwhere(outlook.at_any_cost & ~at_first.at_any_cost)
    choice.note(repairs.AT_ANY_COST, [repairs.agent_in_market(system, agent, market) for market, agent in chose_again])
    choice.note(repairs.NO_SOURCE, [system.technology_label(technology) for technology in choice.ruled_out])
    return choice


def _trace_layer(
    outlook: Outlook, layer: Layer, selection: Holdings, conditions: Conditions, dispatch: Dispatch | None
) -> None:
    """Record the dispatch after a layer, which MUSE2 solves even where nothing depends on it."""
    if (trace := outlook.run.trace) is not None:
        with suppress(Infeasible):
            dispatch = dispatch or outlook.run.dispatcher.solve(selection, conditions)
            trace.add_dispatch(f"post {trace.name(*layer)} investment", dispatch, outlook.fleet, selection.asset)


def _select_layer(
    outlook: Outlook, choice: Choice, layer: Layer, demand: Floats, visited: Bools, pools: PoolLimits
) -> Picks:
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
    return picks[np.argsort(place[picks.market], kind="stable")]


def _reaches_upstream(outlook: Outlook, picks: Holdings, visited: Bools) -> bool:
    """Whether the picks have a flow in a market that is still to come. If not, no one needs their dispatch."""
    system = outlook.system
    market = system.flows.market[system.flows.of(picks.technology)[1]]
    return bool((system.markets.balanced & ~visited)[market].any())
