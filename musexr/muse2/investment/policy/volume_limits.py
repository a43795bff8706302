"""Choosing a fleet that keeps the limits on volumes, such as an emissions cap.

If the agents' first choice breaks a limit, search for the smallest levy at which it does not. Then take the cheapest
mix of the fleets just below and just above that levy. If that is not enough, top it up with the limits in force.
"""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from musexr.errors import InfeasibleError
from musexr.muse2.dispatch.conditions import DispatchConditions
from musexr.muse2.dispatch.infeasibility import Breach, Infeasible, market_size
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.policy.levy_search import LevySearch, LevyTrial, first_guess
from musexr.muse2.investment.policy.pass_through import PassThrough
from musexr.muse2.investment.repairs.capacity_choice import cheapest_capacity
from musexr.muse2.investment.repairs.fleet_mix import FleetMix
from musexr.muse2.investment.repairs.top_up import top_up, topped_up_dispatch, try_dispatch
from musexr.muse2.investment.supply_chain.layer_by_layer import invest
from musexr.outcome import Bools, Floats
from musexr.system.audit import ROUND_OFF
from musexr.system.fleet import Holdings
from musexr.system.layers import Layer

logger = logging.getLogger(__name__)

#: The most fleets that the agents are asked to choose in the searches of one investment
MOST_TRIES = 60
# The first search leaves the prices as they were. The others pass the levy on, along the flows that the last found.
_SEARCHES = 3
# After a first search that succeeds, another is made if this part of its levies is enough once they are passed on.
_FAR_LOWER = 0.5


def choose_fleet(context: InvestmentContext, layers: list[Layer]) -> tuple[FleetChoice, Dispatch, Floats]:
    """Return the agents' choice in fleet order, its complete dispatch, and the levy found for each limit, or 0."""
    limits = context.system.limits
    first = _invest_and_dispatch(context, layers, limits.by_scope(context.prices.limit_levy))
    if first.keeps_limits:
        return first.choice, first.dispatch, np.zeros(limits.count)

    best, tried, broken, tries = _search(context, layers, first)
    logger.info("In %d, the search for the levies that keep the volume limits took %d tries.", context.year, tries)
    if not context.run.strict and (not best.keeps_limits or _removal_plants(context, first).any()):
        best = _topped_up(context, best, tried)
    if not best.feasible:
        raise _unreachable_limits_error(context, best, tries)
    context.run.levies_found.update({int(scope): best.rate[scope] for scope in limits.scope_of[broken]})
    return best.choice, best.dispatch, np.where(broken, best.rate[limits.scope_of], 0.0)


def _search(
    context: InvestmentContext, layers: list[Layer], first: LevyTrial
) -> tuple[LevyTrial, list[LevyTrial], Bools, int]:
    """Search for the levies, and mix the fleets on either side of them.

    Return the best fleet, the trials that it came from, the limits that needed a levy, and the number of tries.
    """
    for_trials = _with_every_option_running(context, first)
    tries, guess, broken, start = 1, first_guess(first), first.breach != 0, context.run.levies_found
    found: list[tuple[LevyTrial, list[LevyTrial]]] = []
    passed_on: PassThrough | None = None
    for _ in range(_SEARCHES):
        search = LevySearch(first, guess, start)
        while tries < MOST_TRIES and (rate := search.next_rate()) is not None:
            tries += 1
            search.learn(_try_levies(for_trials, layers, rate, passed_on))
        broken |= search.broken
        either_side = [search.outcome, *search.just_below]
        found.append((_cheapest_mix(context, either_side), [*either_side, first]))
        best, tried = min(found, key=lambda each: (each[0].whole_cost, each[0].distance))
        if not best.keeps_limits:
            passed_on = PassThrough(search.last.dispatch, context.step)
            continue
        if passed_on is not None or tries == MOST_TRIES:
            break
        # The levy may have had to move a dear option upstream, where its passing on would move a cheap one downstream.
        passed_on, rate = PassThrough(either_side[-1].dispatch, context.step), _FAR_LOWER * best.rate
        tries += 1
        if not passed_on.reaches_a_consumer(context.system.limits.as_levies(rate)):
            break
        if (lower := _try_levies(for_trials, layers, rate, passed_on)) is None or not search.is_enough(lower):
            break
        start = dict(enumerate(rate))
    return best, tried, broken, tries


def _with_every_option_running(context: InvestmentContext, first: LevyTrial) -> InvestmentContext:
    """Return the context for trial levies. Every option runs, so the levy ranks them by cost and idles none."""
    system, ruled_out = context.system, context.ruled_out.copy()
    ruled_out[list(first.choice.ruled_out)] = True
    limited = system.limits.regions[system.limits.years[:, context.step]].any(0)
    reached = np.isin(system.zone, system.zone[limited])[system.markets.region]
    return replace(context, at_any_cost=context.at_any_cost | reached[:, None], ruled_out=ruled_out)


def _try_levies(
    context: InvestmentContext, layers: list[Layer], rate: Floats, passed_on: PassThrough | None
) -> LevyTrial | None:
    """Invest at some levies, ``passed_on`` into the prices if that is given. Return None if demand is not met."""
    limits, prices = context.system.limits, context.prices
    if passed_on is not None:
        # The prices already hold the levy that last year's duals amounted to.
        prices = prices.raised_by(passed_on(limits.as_levies(rate - limits.by_scope(prices.limit_levy))))
    try:
        trial = _invest_and_dispatch(replace(context, prices=prices), layers, rate)
    except InfeasibleError:
        return None
    logger.debug("Levies of %s leave breaches of %s.", rate[rate != 0], trial.breach[trial.breach != 0])
    return trial


def _invest_and_dispatch(context: InvestmentContext, layers: list[Layer], rate: Floats) -> LevyTrial:
    """Let the agents invest under a levy on each scope, then dispatch their fleet under the limits instead."""
    conditions = _with_limits(context)
    if rate.any():
        context = replace(context, levies=context.levies + context.system.limits.as_levies(rate))
    choice = invest(context, layers)
    choice.selection = choice.selection.in_fleet_order()
    try:
        dispatch = topped_up_dispatch(context, choice, conditions, try_dispatch(context, choice.selection, conditions))
    except Breach as error:
        return LevyTrial(rate, choice, error.closest, feasible=False)
    return LevyTrial(rate, choice, dispatch, feasible=True, shed=_shed_for_limits(context, dispatch, conditions))


def _with_limits(context: InvestmentContext) -> DispatchConditions:
    return DispatchConditions(context.step, context.levies, priced=context.run.debug is not None)


def _with_fleet(context: InvestmentContext, trial: LevyTrial, selection: Holdings) -> LevyTrial:
    """Return a trial with another selection, dispatched. Raises ``Infeasible`` if that cannot be done."""
    choice, conditions = trial.choice.copy(), _with_limits(context)
    choice.selection = selection[selection.count > 0].in_fleet_order()
    dispatch = context.run.dispatcher.solve(choice.selection, conditions)
    return LevyTrial(trial.rate, choice, dispatch, feasible=True, shed=_shed_for_limits(context, dispatch, conditions))


def _cheapest_mix(context: InvestmentContext, trials: list[LevyTrial]) -> LevyTrial:
    """Return the cheapest mix of some trials' fleets that keeps the limits, or else the first trial."""
    mix, conditions = FleetMix(context, [each.choice.selection for each in trials]), _with_limits(context)
    # Rounding up to whole units is safe unless they have a minimum load.
    for exactly in (False, True) if len(mix.offer) else ():
        with suppress(Infeasible):
            count, _ = cheapest_capacity(context, mix.common, mix.offer, conditions, exactly=exactly, complete=True)
            mixed = _with_fleet(context, trials[0], mix.fleet(mix.common, count))
            return min(trials[0], mixed, key=lambda each: each.whole_cost)
    return trials[0]


def _topped_up(context: InvestmentContext, best: LevyTrial, tried: list[LevyTrial]) -> LevyTrial:
    """Top up a mix of the fleets tried with the limits in force, if that does better than the levies alone.

    The price of each limit is then its dual. If the limits cannot be kept even so, return what comes closest.
    """
    system, mix = context.system, FleetMix(context, [each.choice.selection for each in tried])
    for exactly in (False, True):
        try:
            result = top_up(context, best.choice, replace(_with_limits(context), priced=True), exactly=exactly, mix=mix)
            if result is None:
                break
            topped = _with_fleet(
                context, replace(best, rate=system.limits.by_scope(result.limit_levy)), result.selection
            )
        except Infeasible:
            continue
        added = result.selection.technology[result.selection.top_up > 0]
        if topped.whole_cost >= best.whole_cost:
            break
        if best.keeps_limits and not _removal_plants(context, tried[-1])[added].any():
            break
        topped.choice.note(repair_warnings.CUT_BACK, [system.technology_label(each) for each in result.cut_back])
        topped.choice.for_limits = tuple(np.flatnonzero(tried[-1].breach).tolist())
        return topped
    return best


def _removal_plants(context: InvestmentContext, trial: LevyTrial) -> Bools:
    """Mark the technologies that would reduce a trial's breaches, but whose output no demand calls for.

    Agents never build or keep these, whatever the levy.
    """
    system, flows, technologies = context.system, context.system.flows, context.system.technologies
    limit, flow, weight = system.limits.weights(flows, np.arange(len(flows.market)))
    effect = weight * flows.coefficient[flow] * np.sign(trial.breach[limit])
    helps = np.bincount(flows.technology[flow], effect, technologies.count) < 0
    is_input = np.bincount(flows.market, flows.sign < 0, system.markets.count) > 0
    wanted = system.markets.balanced & (is_input | system.demand(context.step).any(-1))
    on_hand = np.isin(
        np.arange(technologies.count), np.append(system.buildable(context.step), context.fleet.standing.technology)
    )
    return helps & on_hand & ~np.append(wanted, False)[technologies.primary]


def _shed_for_limits(context: InvestmentContext, dispatch: Dispatch, conditions: DispatchConditions) -> float:
    """Return the load that is lost only because of the limits. Any fleet can keep a cap by serving less."""
    if not (dispatch.unmet.any() and dispatch.limit_levy.any()):
        return 0.0
    unlimited = replace(conditions, partial=context.system.markets.balanced)
    shed = float(dispatch.unmet.sum() - context.run.dispatcher.solve(dispatch.holdings, unlimited).unmet.sum())
    return shed if shed > ROUND_OFF * market_size(dispatch, dispatch.unmet).max() else 0.0


def _unreachable_limits_error(context: InvestmentContext, closest: LevyTrial, tries: int) -> InfeasibleError:
    lines = []
    for limit in np.flatnonzero(closest.breach).tolist():
        rate = closest.rate[context.system.limits.scope_of[limit]]
        under = f"a {'levy' if rate > 0 else 'subsidy'} of {abs(rate):.4g}" if rate else "no levy"
        lines.append(f"With {under}, {context.system.breach_text(limit, closest.breach[limit])}.")
    heading = (
        f"In {context.year} no levy or subsidy leads the agents to a fleet that can keep every limit. "
        f"The closest of {tries} tries:"
    )
    remedy = (
        "Run without strict to try a top-up."
        if context.run.strict
        else "No top-up within the search spaces and the limits on building can keep them either."
    )
    remedy += " Ease the limit, give it a penalty, or let the agents build more of what would keep it."
    return InfeasibleError("\n  ".join([heading, *lines, remedy]))
