"""One investment pass: from the services up the supply chains, with a dispatch after each layer."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from musexr.muse2.dispatch.conditions import DispatchConditions
from musexr.muse2.dispatch.infeasibility import Infeasible, lost_load
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.repairs.choosing_again import corrected_context
from musexr.muse2.investment.repairs.top_up import topped_up_dispatch, try_dispatch
from musexr.muse2.investment.selection.outside_supply import PoolLimits
from musexr.muse2.investment.selection.picks import AgentPicks, select
from musexr.muse2.investment.supply_chain.cycles import select_in_cycles
from musexr.muse2.investment.supply_chain.derived_demand import derived_demand
from musexr.muse2.investment.supply_chain.trade import select_with_trade
from musexr.outcome import Bools, Floats
from musexr.system.fleet import Holdings
from musexr.system.layers import Layer, is_trading, markets_of


@dataclass
class _Progress:
    """What has been decided in the layers so far."""

    choice: FleetChoice
    pools: PoolLimits
    #: By market and slice: the final demand plus the derived demand so far
    demand: Floats
    visited: Bools


def invest(context: InvestmentContext, layers: list[Layer]) -> FleetChoice:
    """Let the agents choose the year's assets.

    Where a dispatch shows unmet demand that the agents can put right, the pass goes back to their layer. Any other gap
    is topped up.
    """
    system, layers, at_first = context.system, layers[::-1], context
    nowhere = np.zeros(system.markets.count, dtype=bool)
    #: The progress before each layer
    history = [_Progress(FleetChoice(), PoolLimits(context), system.demand(context.step), nowhere)]
    while len(history) <= len(layers):
        before, done = history[-1], layers[: len(history)]
        choice, pools, demand = before.choice.copy(), copy(before.pools), before.demand
        picks = _select_layer(context, choice, done[-1], demand, before.visited, pools)
        choice.selection += picks.holdings
        visited = before.visited | np.isin(np.arange(len(nowhere)), markets_of(done[-1]))
        input_price = context.prices.shadow if system.method.inputs_at_shadow_prices else context.prices.market
        conditions = DispatchConditions(
            context.step, context.levies, visited, input_price, priced=bool(context.run.debug)
        )
        cycles = [member for member in done[-1] if len(member) > 1]
        has_inputs = _reaches_upstream(context, picks.holdings, visited)

        dispatch = None
        if has_inputs or (cycles and len(picks)) or (choice.too_few_pay and len(done) == len(layers)):
            found = try_dispatch(context, choice.selection, conditions)
            short = np.any(lost_load(found) if isinstance(found, Dispatch) else found.gap, axis=-1)
            if short.any():
                context, changed = corrected_context(context, choice, cycles, picks, pools.delivered, short)
                if len(changed):
                    back_to = next(n for n, layer in enumerate(done) if np.isin(markets_of(layer), changed).any())
                    del history[back_to + 1 :]
                    continue
            if has_inputs:
                dispatch = topped_up_dispatch(context, choice, conditions, found)
                demand = demand + derived_demand(dispatch, np.arange(len(before.choice.selection), dispatch.assets))
        if len(picks):
            _write_debug_rows(context, done[-1], choice.selection, conditions, dispatch)
        history.append(_Progress(choice, pools, demand, visited))

    choice, retained = history[-1].choice, context.always_retained
    choice.selection += retained[~np.isin(retained.asset, choice.selection.asset)]
    choice.planned_demand, choice.ruled_out = history[-1].demand, tuple(np.flatnonzero(context.ruled_out).tolist())
    chose_again = np.argwhere(context.at_any_cost & ~at_first.at_any_cost)
    choice.note(
        repair_warnings.AT_ANY_COST,
        [repair_warnings.agent_in_market(system, agent, market) for market, agent in chose_again],
    )
    choice.note(repair_warnings.NO_SOURCE, [system.technology_label(technology) for technology in choice.ruled_out])
    return choice


def _write_debug_rows(
    context: InvestmentContext,
    layer: Layer,
    selection: Holdings,
    conditions: DispatchConditions,
    dispatch: Dispatch | None,
) -> None:
    """Record the dispatch after a layer, which MUSE2 solves even where nothing depends on it."""
    if (debug := context.run.debug) is not None:
        with suppress(Infeasible):
            dispatch = dispatch or context.run.dispatcher.solve(selection, conditions)
            debug.add_dispatch(f"post {debug.name(*layer)} investment", dispatch, context.fleet, selection.asset)


def _select_layer(
    context: InvestmentContext, choice: FleetChoice, layer: Layer, demand: Floats, visited: Bools, pools: PoolLimits
) -> AgentPicks:
    """Select for all the members of a layer against the same demand. The picks come in the order of the members."""
    system = context.system
    cycles = [member for member in layer if len(member) > 1 and not is_trading(system, member)]
    picked = [select(context, choice, markets_of([member for member in layer if len(member) == 1]), demand, pools)]
    if cycles:
        picked.append(select_in_cycles(context, choice, cycles, demand, visited, pools))
    picked += [
        select_with_trade(context, choice, member, demand, pools) for member in layer if is_trading(system, member)
    ]
    picks, place = reduce(add, picked), np.zeros(system.markets.count, dtype=np.int64)
    place[markets_of(layer)] = np.repeat(np.arange(len(layer)), [len(member) for member in layer])
    return picks[np.argsort(place[picks.market], kind="stable")]


def _reaches_upstream(context: InvestmentContext, picks: Holdings, visited: Bools) -> bool:
    """Whether the picks have a flow in a market that is still to be visited. If not, their dispatch can be skipped."""
    system = context.system
    market = system.flows.market[system.flows.of(picks.technology)[1]]
    return bool((system.markets.balanced & ~visited)[market].any())
