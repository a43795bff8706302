"""The top-up: capacity that is added where the agents' choices cannot meet the demand.

It adds only what closes the gap, at the least whole cost: fixed, running, levies and lost load.
"""

from dataclasses import dataclass, replace

import numpy as np

from musexr.arrays import ratio, whole_units
from musexr.muse2.dispatch.conditions import DispatchConditions
from musexr.muse2.dispatch.infeasibility import Infeasible, Shortage, Surplus, lost_load
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.appraisal.valuation import perceived_fixed_cost
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.repairs.capacity_choice import (
    IF_NEEDED,
    IF_POSSIBLE,
    CapacityOffer,
    cheapest_capacity,
    in_whole_units,
)
from musexr.muse2.investment.repairs.fleet_mix import FleetMix
from musexr.muse2.investment.repairs.no_solution import no_solution
from musexr.muse2.investment.selection.options import candidates_for, investors_in
from musexr.outcome import Bools, Floats, Ints
from musexr.system.fleet import Holdings

_MOST_TOP_UPS = 4


@dataclass
class TopUp:
    """A selection after its top-up, the technologies that were cut back for it, and each volume limit's dual."""

    selection: Holdings
    cut_back: Ints
    limit_levy: Floats

    def apply(self, context: InvestmentContext, choice: FleetChoice) -> None:
        """Make it the agents' selection."""
        choice.selection = self.selection
        choice.note(repair_warnings.CUT_BACK, [context.system.technology_label(each) for each in self.cut_back])


def try_dispatch(
    context: InvestmentContext, selection: Holdings, conditions: DispatchConditions
) -> Dispatch | Shortage | Surplus:
    """Return the dispatch of a selection, or the gap in its balances that makes one impossible."""
    try:
        return context.run.dispatcher.solve(selection, conditions)
    except (Shortage, Surplus) as gap:
        return gap


def topped_up_dispatch(
    context: InvestmentContext,
    choice: FleetChoice,
    conditions: DispatchConditions,
    found: Dispatch | Shortage | Surplus,
) -> Dispatch:
    """Top up the selection if what ``try_dispatch`` has ``found`` is a gap or lost load, and return its dispatch.

    The volume limits act here through the context's levies. A partial dispatch that cannot be topped up comes as close
    as it can: a by-product of a market that is still to come may yet close the gap.
    """
    run = context.run
    result: TopUp | Dispatch | Infeasible
    for tries in range(_MOST_TOP_UPS):
        gap = Shortage(found, lost_load(found)) if isinstance(found, Dispatch) else found
        if isinstance(found, Dispatch) and (tries or not gap.gap.any()):
            return found
        result = gap if run.strict and gap is found else _close(context, choice, conditions, gap, exactly=tries > 0)
        if not isinstance(result, TopUp):
            break
        if run.strict:
            raise no_solution(run, context.step, gap, context, choice)
        result.apply(context, choice)
        result = found = try_dispatch(context, choice.selection, conditions)
    if isinstance(found, Dispatch):
        return found
    if conditions.partial is None or run.strict:
        raise no_solution(run, context.step, result if isinstance(result, Infeasible) else found, context, choice)
    return found.closest


def _close(
    context: InvestmentContext, choice: FleetChoice, conditions: DispatchConditions, gap: Infeasible, *, exactly: bool
) -> TopUp | Infeasible:
    """Top up the zones of connected regions that have a gap. Return the top-up, or else the gap that is left."""
    system, complete = context.system, conditions.partial is None
    zone = system.zone[system.markets.region]
    markets = system.markets.balanced if conditions.partial is None else conditions.partial
    conditions = replace(conditions, levies=context.levies, partial=np.isin(zone, zone[gap.gap.any(-1)]) & markets)
    try:
        return top_up(context, choice, replace(conditions, priced=False), exactly=exactly, complete=complete) or gap
    except Infeasible as left:
        return left


def top_up(
    context: InvestmentContext,
    choice: FleetChoice,
    conditions: DispatchConditions,
    *,
    exactly: bool,
    complete: bool = True,
    mix: FleetMix | None = None,
) -> TopUp | None:
    """Add to the selection, or to the cheapest ``mix`` of several, what it needs. New holdings go to its end.

    Return None if that is nothing, or if nothing can be added. Raise ``Infeasible`` if all of it is too little.
    With no ``conditions.partial`` the volume limits are in force, and plant that serves no market may be added too.
    """
    system, everywhere = context.system, np.ones(context.system.markets.count, dtype=bool)
    markets = everywhere if conditions.partial is None else conditions.partial
    selection, mixed = (choice.selection, _no_offer()) if mix is None else (mix.common, mix.offer)
    builders = _builders(context, choice, markets)
    available = _available_capacity(context, selection if mix is None else mix.largest, markets, builders)
    zone = system.zone[system.technologies.region[selection.technology]]
    concerned = np.isin(zone, system.zone[system.markets.region[markets]]) & (selection.count > 0)
    must_run = concerned & system.technologies.availability.must_run[selection.technology]
    must_run &= ~np.isin(selection.asset, context.always_retained.asset)

    # Only if adding is not enough may the picks that have a minimum load be cut back.
    gap: Infeasible | None = None
    for cut in (np.zeros_like(must_run), must_run)[: 1 + int(must_run.any())]:
        picks = selection[cut]
        cost = perceived_fixed_cost(system, picks.technology, picks.agent, picks.asset < 0)
        offer = mixed + available + CapacityOffer.of(picks, cost, IF_POSSIBLE)
        if not len(offer):
            continue
        try:
            count, limit_levy = cheapest_capacity(
                context, selection[concerned & ~cut], offer, conditions, exactly=exactly, complete=complete
            )
        except Infeasible as still:
            gap = still
            continue
        of_mix, added, kept = np.split(count, np.cumsum([len(mixed), len(available)]))
        selection, cut_back = _cut_back(context, selection, cut, kept)
        if not (added.any() or len(cut_back)):
            return None
        selection = selection if mix is None else mix.fleet(selection, of_mix)
        return TopUp(_with_additions(context, selection, available.holdings, added, builders), cut_back, limit_levy)
    if gap is not None:
        raise gap
    return None


def _no_offer() -> CapacityOffer:
    return CapacityOffer.of(Holdings.none(), np.zeros(0), IF_NEEDED)


def _builders(context: InvestmentContext, choice: FleetChoice, markets: Bools) -> Holdings:
    """List who may build what for some markets. ``size`` holds each agent's portion.

    When the markets are all that there are, a plant whose output is neither balanced nor any agent's, such as one that
    only removes CO2, may be built by nobody: the agent -1.
    """
    system, technologies = context.system, context.system.technologies
    investors = investors_in(system, context.step, np.flatnonzero(markets))
    candidates = candidates_for(system, context.step, investors)
    technology, agent = candidates.technology, investors.agent[candidates.investor]
    builders = Holdings.of(
        technology, agent, candidates.asset, investors.portion[candidates.investor], np.ones(len(agent))
    )
    pairs = zip(agent.tolist(), technology.tolist(), strict=True)
    builders = builders[np.array([pair not in choice.over_cost_limit for pair in pairs], dtype=bool)]
    if not markets.all():
        return builders
    unowned = system.buildable(context.step)[system.buildable(context.step) >= 0]
    primary = technologies.primary[unowned]
    unowned = unowned[~np.append(system.markets.balanced, False)[primary] & ~np.isin(primary, investors.market)]
    nobody, one = np.full(len(unowned), -1), np.ones(len(unowned))
    return builders + Holdings.of(unowned, nobody, nobody, one, one)


def _available_capacity(
    context: InvestmentContext, selection: Holdings, markets: Bools, builders: Holdings
) -> CapacityOffer:
    """Offer what could be added within the limits on building: existing tranches not picked, then the candidates."""
    technologies, standing, existing = context.system.technologies, context.fleet.standing, selection.asset >= 0
    picked = np.bincount(selection.asset[existing], selection.count[existing], len(context.fleet.assets))
    unpicked = replace(standing, count=standing.count - picked[standing.asset])
    unpicked = unpicked[
        (unpicked.count > 0) & np.append(markets, markets.all())[technologies.primary[unpicked.technology]]
    ]
    room = np.maximum(context.total_limit - context.capacity_by_process(selection), 0)
    cells = technologies.process[unpicked.technology], technologies.region[unpicked.technology]
    for row in np.flatnonzero(np.isfinite(room[cells]))[::-1]:
        cell = cells[0][row], cells[1][row]
        unpicked.count[row] = min(unpicked.count[row], whole_units(room[cell], unpicked.size[row], up=False))
        room[cell] = max(room[cell] - unpicked.capacity[row], 0)

    candidates, candidate = np.unique(builders.technology, return_inverse=True)
    to_build = np.minimum(context.addition_limit, context.growth_room) - context.capacity_by_process(
        selection[~existing]
    )
    most = np.maximum(np.minimum(to_build, room), 0)[technologies.process[candidates], technologies.region[candidates]]
    unit_size, nobody = technologies.unit_size[candidates], np.full(len(candidates), -1)
    count = np.where(np.isnan(unit_size), most, whole_units(most, unit_size, up=False))
    available = unpicked + Holdings.of(candidates, nobody, nobody, np.nan_to_num(unit_size, nan=1.0), count)
    # A candidate costs what its builders see, on average by their portions.
    seen = perceived_fixed_cost(context.system, builders.technology, builders.agent, builders.asset < 0)
    new_cost = np.bincount(candidate, seen * builders.size) / np.bincount(candidate, builders.size)
    offer = CapacityOffer.of(available, np.append(technologies.fixed_cost[unpicked.technology], new_cost), IF_NEEDED)
    return offer[available.count > 0]


def _cut_back(context: InvestmentContext, selection: Holdings, cut: Bools, kept: Floats) -> tuple[Holdings, Ints]:
    """Reduce the holdings marked in ``cut`` to ``kept`` tranches. Return the selection and the technologies cut."""
    selection, fewer = selection[np.arange(len(cut))], kept < selection.count[cut] * (1 - 1e-9)
    rows, kept = np.flatnonzero(cut)[fewer], kept[fewer]
    shrinks = ~in_whole_units(context.system, selection[rows]) & (kept > 0)
    selection.size[rows] *= np.where(shrinks, kept / selection.count[rows], 1)
    selection.count[rows] = np.where(shrinks, selection.count[rows], kept)
    selection.top_up[rows] = np.minimum(selection.top_up[rows], selection.capacity[rows])
    return selection, selection.technology[rows]


def _with_additions(
    context: InvestmentContext, selection: Holdings, available: Holdings, added: Floats, builders: Holdings
) -> Holdings:
    """Add whole tranches of existing assets, and share new capacity among the agents that may build it."""
    for row in np.flatnonzero(added):
        extra, count = available[np.array([row])], added[[row]]
        in_units = in_whole_units(context.system, extra)[0]
        if extra.asset[0] < 0:
            owners = builders[builders.technology == extra.technology[0]]
            extra = replace(owners, size=np.full(len(owners), extra.size[0]))
            count = _shared(added[row], owners.size / owners.size.sum(), whole=in_units)
        extra.count = count
        for each in np.flatnonzero(count):
            selection = _merged(selection, extra[np.array([each])], in_units)
    return selection


def _shared(amount: float, portion: Floats, *, whole: bool) -> Floats:
    """Share by portions: whole units by the largest remainders."""
    if not whole:
        return amount * portion
    count = np.floor(amount * portion)
    count[np.argsort(count - amount * portion, kind="stable")[: round(amount - count.sum())]] += 1
    return count


def _merged(selection: Holdings, extra: Holdings, in_units: bool) -> Holdings:
    """Add one holding to the selection's holding of the same asset, or else to its end."""
    same = (
        (selection.technology == extra.technology) & (selection.agent == extra.agent) & (selection.asset == extra.asset)
    )
    if not same.any():
        selection = selection + replace(extra, count=np.zeros(1), top_up=np.zeros(1))
    row = np.flatnonzero(same)[0] if same.any() else -1
    selection.top_up[row] += extra.capacity[0]
    if in_units:
        selection.count[row] += extra.count[0]
    else:
        capacity, selection.count[row] = selection.capacity[row] + extra.capacity[0], max(selection.count[row], 1)
        selection.size[row] = ratio(capacity, selection.count[row])
    return selection
