"""The top-up: the cheapest capacity that closes a gap which the agents' choices have left."""

import itertools
from dataclasses import replace

import numpy as np

from musexr.arrays import ratio, whole_units
from musexr.muse2.investment import repairs
from musexr.muse2.investment.obstacles import no_solution
from musexr.muse2.investment.options import Contests, candidates_for, contests_for
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.operation.dispatch import Conditions, Dispatch, Resizable
from musexr.muse2.operation.infeasibility import Shortage, Surplus
from musexr.muse2.operation.statement import Statement
from musexr.outcome import Bools, Floats, Ints
from musexr.system.costs import annual_fixed_cost
from musexr.system.fleet import Holdings

_MOST_TOP_UPS = 4


def dispatch_selection(outlook: Outlook, choice: Choice, conditions: Conditions) -> Dispatch:
    """Dispatch the selection, after topping it up if it cannot meet the demand. New holdings go to its end.

    A partial dispatch that cannot be topped up comes as close as it can: a by-product of a market that is still to
    come may yet close the gap.
    """
    run = outlook.run
    for tries in itertools.count():
        try:
            dispatch = run.dispatcher.solve(choice.selection, conditions)
            break
        except (Shortage, Surplus) as error:
            gap = error
        if run.strict:
            raise no_solution(run, outlook.step, gap, outlook, choice)
        left = gap if tries == _MOST_TOP_UPS else _top_up(outlook, choice, conditions, gap, exactly=tries > 0)
        if left is not None:
            if conditions.partial is None:
                raise no_solution(run, outlook.step, left, outlook, choice)
            return gap.closest
    return dispatch


def _top_up(
    outlook: Outlook, choice: Choice, conditions: Conditions, gap: Shortage | Surplus, *, exactly: bool
) -> Shortage | Surplus | None:
    """Change the selection so that it closes the gap, or return the gap that no change can close.

    Units and tranches are rounded afterwards, which is safe unless they have a minimum load. If that has gone wrong
    once, they are chosen ``exactly``.
    """
    system, selection = outlook.system, choice.selection
    market_zone = system.zone[system.markets.region]
    zones = market_zone[gap.gap.any(-1)]
    markets = np.isin(market_zone, zones) & (
        system.markets.balanced if conditions.partial is None else conditions.partial
    )
    concerned = np.isin(system.zone[system.technologies.region[selection.technology]], zones)
    contests = contests_for(system, outlook.step, np.flatnonzero(markets))
    builders = _builders(outlook, choice, contests)
    reserve = _reserve(outlook, selection, markets, np.unique(builders.technology))
    must_run = (
        concerned
        & system.technologies.availability.must_run[selection.technology]
        & ~np.isin(selection.asset, outlook.always_retained.asset)
    )

    # Only if adding is not enough may the picks that have a minimum load be cut back.
    for cut in (np.zeros_like(must_run), must_run)[: 1 + int(must_run.any())]:
        resizable = _resizable(outlook, reserve, selection[cut], exactly=exactly)
        if not len(resizable):
            continue
        try:
            dispatch = outlook.run.dispatcher.solve(
                selection[concerned & ~cut],
                replace(conditions, partial=markets, priced=False),
                resizable,
                lambda statement: _least_fixed_cost(statement, exact=conditions.partial is None),
            )
        except (Shortage, Surplus) as still:
            gap = still
            continue
        added, kept = np.split(dispatch.resized(resizable), [len(reserve)])
        choice.selection = _with_additions(
            outlook, _cut_back(outlook, choice, cut, kept), choice, reserve, added, builders
        )
        return None
    return gap


def _builders(outlook: Outlook, choice: Choice, contests: Contests) -> Holdings:
    """List who may build what. ``size`` holds each agent's portion."""
    candidates = candidates_for(outlook.system, outlook.step, contests)
    agent = contests.agent[candidates.contest]
    builders = Holdings.of(
        candidates.technology, agent, candidates.asset, contests.portion[candidates.contest], np.ones(len(agent))
    )
    pairs = zip(agent.tolist(), candidates.technology.tolist(), strict=True)
    return builders[np.array([pair not in choice.too_dear for pair in pairs], dtype=bool)]


def _reserve(outlook: Outlook, selection: Holdings, markets: Bools, candidates: Ints) -> Holdings:
    """List what could be added within the limits: the tranches that were not picked, and then the candidates."""
    technologies, standing, existing = outlook.system.technologies, outlook.fleet.standing, selection.asset >= 0
    picked = np.bincount(selection.asset[existing], selection.count[existing], len(outlook.fleet.assets))
    unpicked = replace(standing, count=standing.count - picked[standing.asset])
    unpicked = unpicked[(unpicked.count > 0) & np.append(markets, False)[technologies.primary[unpicked.technology]]]
    room = np.maximum(outlook.total_limit - outlook.capacity_by_process(selection), 0)
    cells = technologies.process[unpicked.technology], technologies.region[unpicked.technology]
    for row in np.flatnonzero(np.isfinite(room[cells]))[::-1]:
        cell = cells[0][row], cells[1][row]
        unpicked.count[row] = min(unpicked.count[row], whole_units(room[cell], unpicked.size[row], up=False))
        room[cell] = max(room[cell] - unpicked.capacity[row], 0)

    to_build = np.minimum(outlook.addition_limit, outlook.growth_room) - outlook.capacity_by_process(
        selection[~existing]
    )
    most = np.maximum(np.minimum(to_build, room), 0)[technologies.process[candidates], technologies.region[candidates]]
    unit_size, nobody = technologies.unit_size[candidates], np.full(len(candidates), -1)
    count = np.where(np.isnan(unit_size), most, whole_units(most, unit_size, up=False))
    reserve = unpicked + Holdings.of(candidates, nobody, nobody, np.nan_to_num(unit_size, nan=1.0), count)
    return reserve[reserve.count > 0]


def _resizable(outlook: Outlook, reserve: Holdings, picks: Holdings, *, exactly: bool) -> Resizable:
    """Let holdings take any size up to their own, at a cost for adding to the reserve or for cutting the picks.

    Capacity is never quite free, so none is added without need.
    """
    technologies, holdings = outlook.system.technologies, reserve + picks
    cost = np.maximum(annual_fixed_cost(technologies, holdings.technology, holdings.asset < 0), 0)
    cost = np.maximum(cost, 1e-6 * (cost.max(initial=0) or 1.0))
    cost[len(reserve) :] *= -1
    whole = exactly & _in_units(outlook, holdings) & technologies.availability.must_run[holdings.technology]
    return Resizable(holdings.technology, holdings.size, np.zeros(len(holdings)), holdings.count, whole, cost)


def _in_units(outlook: Outlook, holdings: Holdings) -> Bools:
    return (holdings.asset >= 0) | ~np.isnan(outlook.system.technologies.unit_size[holdings.technology])


def _least_fixed_cost(statement: Statement, *, exact: bool) -> None:
    """Minimise the fixed cost of the resizable assets, and the running cost only among equals.

    Only the capacities are used, so ties in the running are left open.
    """
    problem = statement.problem
    for preference in problem.preferences:
        preference.weight = problem.cost[preference.column]
    problem.prefer(statement.tranches, 1e-6 * np.sqrt(np.arange(2, len(statement.tranches) + 2)))
    fixed_cost = problem.cost[statement.tranches]
    problem.cost[:] = 0
    problem.cost[statement.tranches] = fixed_cost
    if statement.programme.has_peaks:
        problem.row_upper[statement.programme.peak_rows], problem.upper[statement.peaks] = np.inf, 0
    if exact:
        statement.forbid_surplus()


def _cut_back(outlook: Outlook, choice: Choice, cut: Bools, kept: Floats) -> Holdings:
    selection = choice.selection[np.arange(len(cut))]
    rows = np.flatnonzero(cut)[kept < selection.count[cut] * (1 - 1e-9)]
    kept = kept[kept < selection.count[cut] * (1 - 1e-9)]
    shrinks = ~_in_units(outlook, selection[rows]) & (kept > 0)
    selection.size[rows] *= np.where(shrinks, kept / selection.count[rows], 1)
    selection.count[rows] = np.where(shrinks, selection.count[rows], np.floor(kept + 1e-9))
    choice.note(
        repairs.CUT_BACK, [outlook.system.technology_label(technology) for technology in selection.technology[rows]]
    )
    return selection


def _with_additions(
    outlook: Outlook, selection: Holdings, choice: Choice, reserve: Holdings, added: Floats, builders: Holdings
) -> Holdings:
    """Add whole tranches of existing assets, and share new capacity among the agents that may build it."""
    noise = 1e-12 * selection.capacity.max(initial=0)
    for row in np.flatnonzero(added * reserve.size > noise):
        technology, extra = reserve.technology[row], reserve[np.array([row])]
        in_units = _in_units(outlook, extra)[0]
        count = max(np.ceil(added[row] - 1e-9), 1) if in_units else added[row]
        if extra.asset[0] < 0:
            owners = builders[builders.technology == technology]
            extra = replace(owners, size=np.full(len(owners), extra.size[0]))
            count = _shared(count, owners.size / owners.size.sum(), whole=in_units)
        extra.count = np.atleast_1d(count).astype(float)
        choice.note(repairs.TOP_UP, [f"{outlook.system.technology_label(technology)} (by {extra.capacity.sum():.4g})"])
        for each in np.flatnonzero(extra.count):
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
