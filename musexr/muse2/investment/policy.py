"""Choosing a fleet that keeps the volume limits, under the levies or subsidies that this takes."""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from musexr.errors import InfeasibleError
from musexr.muse2.investment import repairs
from musexr.muse2.investment.capacity_choice import cheapest_capacity
from musexr.muse2.investment.fleet_mix import FleetMix
from musexr.muse2.investment.layer_by_layer import invest
from musexr.muse2.investment.levy_search import Attempt, LevySearch, first_guess
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.pass_through import PassThrough
from musexr.muse2.investment.top_up import top_up, topped_up_dispatch, try_dispatch
from musexr.muse2.operation.dispatch import Conditions, Dispatch
from musexr.muse2.operation.infeasibility import ROUND_OFF, Breach, Infeasible, market_size
from musexr.outcome import Bools, Floats
from musexr.system.fleet import Holdings
from musexr.system.layers import Layer

logger = logging.getLogger(__name__)

#: The most fleets that the agents are asked to choose in the searches of one investment
MOST_TRIES = 60
# The first search leaves the prices as they were. The others pass the levy on, along the flows that the last found.
_SEARCHES = 3
# After a first search that succeeds, another is made if this part of its levies is enough once they are passed on.
_FAR_LOWER = 0.5


def choose_fleet(outlook: Outlook, layers: list[Layer]) -> tuple[Choice, Dispatch, Floats]:
    """Return the agents' choice in fleet order, its complete dispatch, and the levy found for each limit, or 0."""
    limits = outlook.system.limits
    first = _attempt(outlook, layers, limits.by_scope(outlook.prices.limit_levy))
    if first.keeps_limits:
        return first.choice, first.dispatch, np.zeros(limits.count)

    best, tried, broken, tries = _search(outlook, layers, first)
    logger.info("In %d, the search for the levies that keep the volume limits took %d tries.", outlook.year, tries)
    if not outlook.run.strict and (not best.keeps_limits or _removal_plants(outlook, first).any()):
        best = _topped_up(outlook, best, tried)
    if not best.feasible:
        raise _no_levy_will_do(outlook, best, tries)
    outlook.run.levies_found.update({int(scope): best.rate[scope] for scope in limits.scope_of[broken]})
    return best.choice, best.dispatch, np.where(broken, best.rate[limits.scope_of], 0.0)


def _search(outlook: Outlook, layers: list[Layer], first: Attempt) -> tuple[Attempt, list[Attempt], Bools, int]:
    """Search for the levies, and mix the fleets on either side of them.

    Return the best fleet, the attempts that it came from, the limits that needed a levy, and the number of tries.
    """
    trial = _for_trials(outlook, first)
    tries, guess, broken, start = 1, first_guess(first), first.breach != 0, outlook.run.levies_found
    found: list[tuple[Attempt, list[Attempt]]] = []
    passed_on: PassThrough | None = None
    for _ in range(_SEARCHES):
        search = LevySearch(first, guess, start)
        while tries < MOST_TRIES and (rate := search.next_rate()) is not None:
            tries += 1
            search.learn(_trial(trial, layers, rate, passed_on))
        broken |= search.broken
        either_side = [search.outcome, *search.just_below]
        found.append((_cheapest_mix(outlook, either_side), [*either_side, first]))
        best, tried = min(found, key=lambda each: (each[0].whole_cost, each[0].distance))
        if not best.keeps_limits:
            passed_on = PassThrough(search.last.dispatch, outlook.step)
            continue
        if passed_on is not None or tries == MOST_TRIES:
            break
        # The levy may have had to move a dear option upstream, where its passing on would move a cheap one downstream.
        passed_on, rate = PassThrough(either_side[-1].dispatch, outlook.step), _FAR_LOWER * best.rate
        tries += 1
        if not passed_on.reaches_a_consumer(outlook.system.limits.as_levies(rate)):
            break
        if (lower := _trial(trial, layers, rate, passed_on)) is None or not search.is_enough(lower):
            break
        start = dict(enumerate(rate))
    return best, tried, broken, tries


def _for_trials(outlook: Outlook, first: Attempt) -> Outlook:
    """Under a trial levy every option runs, so that the levy decides by cost and not by what stops paying first."""
    system, ruled_out = outlook.system, outlook.ruled_out.copy()
    ruled_out[list(first.choice.ruled_out)] = True
    limited = system.limits.regions[system.limits.years[:, outlook.step]].any(0)
    reached = np.isin(system.zone, system.zone[limited])[system.markets.region]
    return replace(outlook, at_any_cost=outlook.at_any_cost | reached[:, None], ruled_out=ruled_out)


def _trial(outlook: Outlook, layers: list[Layer], rate: Floats, passed_on: PassThrough | None) -> Attempt | None:
    """Try some levies. Return None if they lead to a fleet that cannot meet the demand, as others may not."""
    limits, prices = outlook.system.limits, outlook.prices
    if passed_on is not None:
        # The prices already hold the levy that last year's duals amounted to.
        prices = prices.raised_by(passed_on(limits.as_levies(rate - limits.by_scope(prices.limit_levy))))
    try:
        attempt = _attempt(replace(outlook, prices=prices), layers, rate)
    except InfeasibleError:
        return None
    logger.debug("Levies of %s leave breaches of %s.", rate[rate != 0], attempt.breach[attempt.breach != 0])
    return attempt


def _attempt(outlook: Outlook, layers: list[Layer], rate: Floats) -> Attempt:
    """Let the agents invest under a levy on each scope. The dispatch that follows has the limits in its place."""
    conditions = _with_limits(outlook)
    if rate.any():
        outlook = replace(outlook, levies=outlook.levies + outlook.system.limits.as_levies(rate))
    choice = invest(outlook, layers)
    choice.selection = choice.selection.in_fleet_order()
    try:
        dispatch = topped_up_dispatch(outlook, choice, conditions, try_dispatch(outlook, choice.selection, conditions))
    except Breach as error:
        return Attempt(rate, choice, error.closest, feasible=False)
    return Attempt(rate, choice, dispatch, feasible=True, shed=_shed_for_limits(outlook, dispatch, conditions))


def _with_limits(outlook: Outlook) -> Conditions:
    return Conditions(outlook.step, outlook.levies, priced=outlook.run.trace is not None)


def _with_fleet(outlook: Outlook, attempt: Attempt, selection: Holdings) -> Attempt:
    """Put another selection in the place of an attempt's. Raises ``Infeasible`` if it cannot be dispatched."""
    choice, conditions = attempt.choice.copy(), _with_limits(outlook)
    choice.selection = selection[selection.count > 0].in_fleet_order()
    dispatch = outlook.run.dispatcher.solve(choice.selection, conditions)
    return Attempt(attempt.rate, choice, dispatch, feasible=True, shed=_shed_for_limits(outlook, dispatch, conditions))


def _cheapest_mix(outlook: Outlook, attempts: list[Attempt]) -> Attempt:
    """Return the cheapest mix of some attempts' fleets that keeps the limits, or else the first attempt."""
    mix, conditions = FleetMix(outlook, [each.choice.selection for each in attempts]), _with_limits(outlook)
    # Rounding up to whole units is safe unless they have a minimum load.
    for exactly in (False, True) if len(mix.offer) else ():
        with suppress(Infeasible):
            count, _ = cheapest_capacity(outlook, mix.common, mix.offer, conditions, exactly=exactly, complete=True)
            mixed = _with_fleet(outlook, attempts[0], mix.fleet(mix.common, count))
            return min(attempts[0], mixed, key=lambda each: each.whole_cost)
    return attempts[0]


def _topped_up(outlook: Outlook, best: Attempt, tried: list[Attempt]) -> Attempt:
    """Top up a mix of the fleets tried with the limits in force, if that does better than the levies alone.

    The price of each limit is then its dual. If the limits cannot be kept even so, return what comes closest.
    """
    system, mix = outlook.system, FleetMix(outlook, [each.choice.selection for each in tried])
    for exactly in (False, True):
        try:
            result = top_up(outlook, best.choice, replace(_with_limits(outlook), priced=True), exactly=exactly, mix=mix)
            if result is None:
                break
            topped = _with_fleet(
                outlook, replace(best, rate=system.limits.by_scope(result.limit_levy)), result.selection
            )
        except Infeasible:
            continue
        added = result.selection.technology[result.selection.top_up > 0]
        if topped.whole_cost >= best.whole_cost:
            break
        if best.keeps_limits and not _removal_plants(outlook, tried[-1])[added].any():
            break
        topped.choice.note(repairs.CUT_BACK, [system.technology_label(each) for each in result.cut_back])
        topped.choice.for_limits = tuple(np.flatnonzero(tried[-1].breach).tolist())
        return topped
    return best


def _removal_plants(outlook: Outlook, attempt: Attempt) -> Bools:
    """Mark the technologies that would reduce an attempt's breaches, but whose output no demand calls for.

    Agents never build or keep these, whatever the levy.
    """
    system, flows, technologies = outlook.system, outlook.system.flows, outlook.system.technologies
    limit, flow, weight = system.limits.weights(flows, np.arange(len(flows.market)))
    effect = weight * flows.coefficient[flow] * np.sign(attempt.breach[limit])
    helps = np.bincount(flows.technology[flow], effect, technologies.count) < 0
    is_input = np.bincount(flows.market, flows.sign < 0, system.markets.count) > 0
    wanted = system.markets.balanced & (is_input | system.demand(outlook.step).any(-1))
    on_hand = np.isin(
        np.arange(technologies.count), np.append(system.buildable(outlook.step), outlook.fleet.standing.technology)
    )
    return helps & on_hand & ~np.append(wanted, False)[technologies.primary]


def _shed_for_limits(outlook: Outlook, dispatch: Dispatch, conditions: Conditions) -> float:
    """Return the load that would not be lost without the limits. Any fleet can keep a cap by serving less."""
    if not (dispatch.unmet.any() and dispatch.limit_levy.any()):
        return 0.0
    unlimited = replace(conditions, partial=outlook.system.markets.balanced)
    shed = float(dispatch.unmet.sum() - outlook.run.dispatcher.solve(dispatch.holdings, unlimited).unmet.sum())
    return shed if shed > ROUND_OFF * market_size(dispatch, dispatch.unmet).max() else 0.0


def _no_levy_will_do(outlook: Outlook, closest: Attempt, tries: int) -> InfeasibleError:
    lines = []
    for limit in np.flatnonzero(closest.breach).tolist():
        rate = closest.rate[outlook.system.limits.scope_of[limit]]
        under = f"a {'levy' if rate > 0 else 'subsidy'} of {abs(rate):.4g}" if rate else "no levy"
        lines.append(f"With {under}, {outlook.system.breach_text(limit, closest.breach[limit])}.")
    heading = (
        f"In {outlook.year} no levy or subsidy leads the agents to a fleet that can keep every limit. "
        f"The closest of {tries} tries:"
    )
    remedy = (
        "Run without strict to try a top-up."
        if outlook.run.strict
        else "No top-up within the search spaces and the limits on building can keep them either."
    )
    remedy += " Ease the limit, give it a penalty, or let the agents build more of what would keep it."
    return InfeasibleError("\n  ".join([heading, *lines, remedy]))
