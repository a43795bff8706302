"""Dead ends that the agents can get out of by choosing again.

Either too few options pay at the last milestone year's prices, or the picks count on a cycle that has no source.
"""

from dataclasses import replace

import numpy as np

from musexr.arrays import ratio, sum_by
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.selection.options import investors_in, options_for
from musexr.muse2.investment.selection.outside_supply import appraised_flows
from musexr.muse2.investment.selection.picks import AgentPicks
from musexr.outcome import Bools, Floats, Ints
from musexr.system.layers import Member

# The weight of an option that was not picked beside one that was. It counts only in a market with no picks.
_UNPICKED = 1e-9


def corrected_context(
    context: InvestmentContext,
    choice: FleetChoice,
    cycles: list[Member],
    picks: AgentPicks,
    bought: Floats,
    short: Bools,
) -> tuple[InvestmentContext, Ints]:
    """Return the context from which to choose again, and the markets that it changes: none if it would not help.

    ``cycles`` and ``picks`` are those of the layer just visited. ``short`` marks the markets with unmet demand, and
    ``bought`` is what each means to get from pools. Only the regions that are joined to a short market are touched,
    so elsewhere the choices stay those of MUSE2.
    """
    system = context.system
    zone = system.zone[system.markets.region]
    concerned = np.isin(zone, zone[short])
    at_any_cost, ruled_out, changed = context.at_any_cost.copy(), context.ruled_out.copy(), []
    for market, agent in choice.too_few_pay:
        if concerned[market]:
            at_any_cost[market, agent] = True
            changed.append(market)
    for cycle in cycles:
        if concerned[cycle[0]]:
            technology = _circular_options(context, np.array(cycle), picks, bought)
            ruled_out[technology] = True
            changed += list(cycle) * bool(len(technology))
    return replace(context, at_any_cost=at_any_cost, ruled_out=ruled_out), np.array(changed, dtype=np.int64)


def _circular_options(context: InvestmentContext, cycle: Ints, picks: AgentPicks, bought: Floats) -> Ints:
    """List the options that use up as much of a commodity as they make, in the market that counts on them most.

    A store's outlet is such an option, and so is a turbine whose hydrogen was to be made from its own power. A market
    that has no other kind of option is left alone. Links are settled by ``trade``.
    """
    system, flows = context.system, context.system.flows
    investors = investors_in(system, context.step, cycle)
    options = options_for(context, investors)
    picks = picks[np.isin(picks.market, cycle)]
    technology = np.concatenate([picks.holdings.technology, options.technology])
    market = np.concatenate([picks.market, investors.market[options.investor]])
    activity = picks.activity.sum(-1)
    activity = np.append(activity, np.full(len(options), _UNPICKED * (activity.max(initial=0) or 1.0)))

    place = np.full(system.markets.count, -1)
    place[cycle] = np.arange(len(cycle))
    owner, flow, coefficient = appraised_flows(context, technology, market)
    coefficient, inside = coefficient @ system.time.duration, place[flows.market[flow]] >= 0
    #: (option, market of the cycle), for a unit of activity
    flow_in = np.zeros((len(technology), len(cycle)))
    np.add.at(flow_in, (owner[inside], place[flows.market[flow[inside]]]), coefficient[inside])
    own = np.arange(len(technology)), place[market]
    inputs, output = np.maximum(-flow_in, 0), flow_in[own]
    supply = np.bincount(own[1], output * activity, len(cycle)) + bought[cycle]
    #: (market, market): how much of the second goes into a unit of the first, directly and then along every chain
    direct, embodied = ratio(sum_by(own[1], inputs, len(cycle), activity), supply[:, None]), np.eye(len(cycle))
    for _ in cycle:
        embodied = direct @ embodied
        np.fill_diagonal(embodied, 1)

    is_link = np.bincount(owner, flows.remote[flow], len(technology)) > 0
    circular = ((inputs @ embodied)[own] >= output * (1 - 1e-6)) & ~is_link
    circular_supply = np.bincount(own[1], circular * output * activity * (own[0] < len(picks)), len(cycle))
    counted_on = ratio(circular_supply, supply) * (np.bincount(own[1], ~circular, len(cycle)) > 0)
    if not counted_on.any():
        return technology[:0]
    technology = technology[circular & (own[1] == counted_on.argmax())]
    return technology[~context.ruled_out[technology]]
