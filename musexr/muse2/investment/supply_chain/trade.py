"""Investment in markets that trade both ways."""

from copy import copy
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy.sparse.csgraph import shortest_path

from musexr.arrays import ratio, sum_by
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.selection.options import investors_in, options_for
from musexr.muse2.investment.selection.outside_supply import PoolLimits, appraised_flows
from musexr.muse2.investment.selection.picks import AgentPicks, select
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.audit import ROUND_OFF
from musexr.system.layers import Member

_MOST_PASSES = 6


@dataclass
class _Pass:
    """One visit to every market of a cycle. The amounts are by market and slice."""

    picks: AgentPicks
    choice: FleetChoice
    pools: PoolLimits
    #: What other markets drew on a market before its visit, and after it beyond what it had to spare
    exported: Floats
    overdrawn: Floats
    #: The demand that a market's options could not serve
    short: Floats

    @property
    def gap(self) -> float:
        """The total demand that the pass does not provide for."""
        return float(self.short.sum() + self.overdrawn.sum())


def select_with_trade(
    context: InvestmentContext, choice: FleetChoice, cycle: Member, demand: Floats, pools: PoolLimits
) -> AgentPicks:
    """Visit the markets one after another, the dearest first.

    What an agent means to import is demand in a market that is still to come. From a market that is settled, it can
    import only what that has to spare, so no two markets rely on each other. Where a pass leaves a gap, it is made
    again: an exporter that fell short promises less, and a market that cannot serve itself goes before its suppliers.
    """
    network = _TradeNetwork(context, np.array(cycle))
    markets, order = network.markets, network.first_order()
    export_limit, reserve = np.full(demand.shape, np.nan), np.zeros(demand.shape)
    promoted, passes = np.zeros(len(markets), dtype=bool), []
    for number in range(_MOST_PASSES):
        last = _visit(
            context, choice.copy(), network.batches(order, export_limit), demand, reserve, export_limit, pools
        )
        passes.append(last)
        overpromised = ((last.short > 0) & (last.exported > 0)).any(-1)
        place = np.argsort(order)
        stranded = (last.short > last.exported * (1 + ROUND_OFF))[markets].any(-1) & ~promoted
        stranded &= (network.draws_on & (place[:, None] > place)).any(-1)
        if not (overpromised.any() or stranded.any() or last.overdrawn.any()):
            break
        export_limit[overpromised] = np.maximum(last.exported - last.short, 0)[overpromised]
        order, promoted = order[np.argsort(~stranded[order], kind="stable")], promoted | stranded
        # Supplying the reserve draws on the cycle again. Doubling what is still missing covers that feedback.
        reserve = reserve + last.overdrawn * (2 if number else 1)
    best = min(passes, key=lambda each: each.gap)
    choice.adopt(best.choice)
    pools.adopt(best.pools)
    return best.picks


class _TradeNetwork:
    """Which markets of a cycle can import from which, by their positions in ``markets``."""

    def __init__(self, context: InvestmentContext, markets: Ints) -> None:
        system, flows = context.system, context.system.flows
        self.markets = markets
        self._price = np.nansum(context.prices.market[markets] * system.time.duration, axis=-1)
        place = np.full(system.markets.count, -1)
        place[markets] = np.arange(len(markets))
        investors = investors_in(system, context.step, markets)
        options = options_for(context, investors)
        served = place[investors.market[options.investor]]
        owner, flow = flows.of(options.technology)
        draws = (flows.sign[flow] < 0) & (place[flows.market[flow]] >= 0)
        #: (market, supplier)
        self.draws_on: Bools = np.zeros((len(markets),) * 2, dtype=bool)
        self.draws_on[served[owner[draws]], place[flows.market[flow[draws]]]] = True
        imports = np.bincount(owner, draws & flows.remote[flow], len(options)) > 0
        self._has_own_supply: Bools = np.bincount(served, ~imports, len(markets)) > 0

    def first_order(self) -> Ints:
        """Put first the markets that are the most links away from any supply, and then the dearest."""
        links = shortest_path(self.draws_on.astype(float), unweighted=True)
        return np.lexsort([-self._price, -links[:, self._has_own_supply].min(-1, initial=np.inf)])

    def batches(self, order: Ints, export_limit: Floats) -> list[Ints]:
        """Group the markets that can be visited at once: they neither draw on each other nor on one limited supply."""
        draws_on, batch = self.draws_on[np.ix_(order, order)], np.zeros(len(order), dtype=np.int64)
        limited = np.tri(len(order), k=-1, dtype=bool) | ~np.isnan(export_limit[self.markets[order], 0])
        waits = draws_on | draws_on.T | ((draws_on & limited) @ (draws_on & limited).T)
        for place in range(len(order)):
            batch[place] = 1 + batch[:place][waits[place, :place]].max(initial=-1)
        return [self.markets[order[batch == each]] for each in range(batch.max() + 1)]


def _visit(
    context: InvestmentContext,
    choice: FleetChoice,
    batches: list[Ints],
    demand: Floats,
    reserve: Floats,
    export_limit: Floats,
    pools: PoolLimits,
) -> _Pass:
    """Visit every market once. Each also invests for its ``reserve``, which later markets may then import."""
    system, flows, count = context.system, context.system.flows, context.system.markets.count
    in_cycle, settled = np.isin(np.arange(count), np.concatenate(batches)), np.zeros((count, 1), dtype=bool)
    exported, overdrawn, short = np.zeros((3, *demand.shape))
    pools, spare, picked = copy(pools), export_limit.copy(), []
    for markets in batches:
        wanted = demand + reserve + exported
        picks = select(context, choice, markets, wanted, pools, spare)
        owner, flow, coefficient = appraised_flows(context, picks.holdings.technology, picks.market)
        market, amount = flows.market[flow], coefficient * picks.activity[owner]
        serves, draws = market == picks.market[owner], (flows.sign[flow] < 0) & in_cycle[market]
        short[markets] = _unserved(system, wanted, sum_by(market, amount, count, serves), pools.delivered)[markets]

        imports = np.bincount(owner, draws & flows.remote[flow], len(picks)) > 0
        room = sum_by(market, coefficient * _unused_activity(system, picks)[owner], count, serves & ~imports[owner])
        spare[markets], settled[markets] = _spread_by_duration(system, room + reserve)[markets], True
        drawn = _spread_by_duration(system, sum_by(market, -amount, count, draws))
        exported += drawn * ~settled
        overdrawn += np.where(settled & (drawn > spare + ROUND_OFF * wanted), drawn - spare, 0)
        spare = np.maximum(spare - drawn, 0)
        picked.append(picks)
    return _Pass(reduce(add, picked), choice, pools, exported, overdrawn, short)


def _spread_by_duration(system: System, amount: Floats) -> Floats:
    """Spread each market's amounts over the slices of their balance groups by duration."""
    return system.time.totals(amount, system.markets.level) * system.time.part[system.markets.level]


def _unserved(system: System, wanted: Floats, supplied: Floats, bought: Floats) -> Floats:
    """Return the demand that is left after the supply by slice, and after what is ``bought`` over the year."""
    left = np.maximum(_spread_by_duration(system, wanted - supplied), 0)
    left *= 1 - np.minimum(ratio(bought, left.sum(-1)), 1)[:, None]
    return np.where(left > ROUND_OFF * np.abs(wanted).max(-1, keepdims=True), left, 0)


def _unused_activity(system: System, picks: AgentPicks) -> Floats:
    """Return how much more the picks could run than they did in appraisal, by slice."""
    time, technology = system.time, picks.holdings.technology
    limits = system.technologies.availability[technology].times(
        picks.holdings.capacity * system.technologies.capacity_to_activity[technology]
    )
    room = np.maximum(limits.effective - picks.activity, 0)
    by_period = np.maximum(limits.period_effective - time.over_periods(picks.activity), 0)
    room *= np.minimum(ratio(by_period[:, :-1], time.over_seasons(room)), 1)[:, time.season]
    return room * np.minimum(ratio(by_period[:, -1:], room.sum(-1, keepdims=True)), 1)
