"""Choosing a fleet that keeps the volume limits, under the levies or subsidies that this takes."""

import logging
from dataclasses import replace

import numpy as np

from musexr.errors import InfeasibleError
from musexr.muse2.investment.layer_by_layer import invest
from musexr.muse2.investment.levy_search import Attempt, LevySearch, first_guess
from musexr.muse2.investment.obstacles import breach_text
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.pass_through import PassThrough
from musexr.muse2.investment.top_up import dispatch_selection
from musexr.muse2.operation.dispatch import Conditions, Dispatch
from musexr.muse2.operation.infeasibility import ROUND_OFF, Breach, market_size
from musexr.outcome import Floats
from musexr.system.layers import Layer

logger = logging.getLogger(__name__)

#: The most fleets that the agents are asked to choose in the searches of one investment
MOST_TRIES = 60
# The first search leaves the prices as they were. The others pass the levy on, along the flows that the last found.
_SEARCHES = 3
# A fallback price of this many times the levy and the highest price makes an option run wherever there is demand.
_AT_ANY_COST = 100


def choose_fleet(outlook: Outlook, layers: list[Layer]) -> tuple[Choice, Dispatch, Floats]:
    """Return the agents' choice in fleet order, its complete dispatch, and the levy found for each limit, or 0."""
    limits = outlook.system.limits
    first = _attempt(outlook, layers, limits.by_scope(outlook.prices.limit_levy), None)
    if first.feasible and not first.breach.any():
        return first.choice, first.dispatch, np.zeros(limits.count)

    tries, guess, broken, outcomes = 1, first_guess(first), first.breach != 0, []
    passed_on: PassThrough | None = None
    for _ in range(_SEARCHES):
        search = LevySearch(first, guess, outlook.run.levies_found)
        while tries < MOST_TRIES and (rate := search.next_rate()) is not None:
            tries += 1
            try:
                search.learn(_attempt(outlook, layers, rate, passed_on))
            except InfeasibleError:
                # This levy leads the agents to a fleet that cannot meet the demand. Another may not.
                search.learn(None)
        broken |= search.broken
        outcomes.append(search.outcome)
        closest = min(outcomes, key=lambda attempt: attempt.distance)
        if closest.feasible and not closest.breach.any():
            break
        passed_on = PassThrough(search.last.dispatch, outlook.step)
    if not closest.feasible:
        raise _no_levy_will_do(outlook, closest, tries)
    logger.info("In %d, the search for the levies that keep the volume limits took %d tries.", outlook.year, tries)
    outlook.run.levies_found.update({int(scope): closest.rate[scope] for scope in limits.scope_of[broken]})
    return closest.choice, closest.dispatch, np.where(broken, closest.rate[limits.scope_of], 0.0)


def _attempt(outlook: Outlook, layers: list[Layer], rate: Floats, passed_on: PassThrough | None) -> Attempt:
    """Let the agents invest under a levy on each scope. The dispatch that follows has the limits in its place."""
    limits, prices = outlook.system.limits, outlook.prices
    conditions = Conditions(outlook.step, outlook.levies, priced=outlook.run.trace is not None)
    if passed_on is not None:
        # The prices already hold the levy that last year's duals amounted to.
        rise = passed_on(limits.as_levies(rate - limits.by_scope(prices.limit_levy)))
        prices = prices.raised_by(rise)
        # Under method 2.2 an option that loses money does not run, however clean, and a top-up would decide instead.
        urge = _AT_ANY_COST * (np.abs(rate).max() + np.abs(prices.market).max())
        outlook = replace(outlook, prices=replace(prices, fallback=prices.fallback + urge))
    if rate.any():
        outlook = replace(outlook, levies=outlook.levies + limits.as_levies(rate))
    choice = invest(outlook, layers)
    choice.selection = choice.selection.in_fleet_order()
    try:
        dispatch = dispatch_selection(outlook, choice, conditions)
        attempt = Attempt(rate, choice, dispatch, feasible=True, shed=_shed_for_limits(outlook, dispatch, conditions))
    except Breach as error:
        attempt = Attempt(rate, choice, error.closest, feasible=False)
    if rate.any():
        logger.debug("Levies of %s leave breaches of %s.", rate[rate != 0], attempt.breach[attempt.breach != 0])
    return attempt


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
        lines.append(f"With {under}, {breach_text(outlook.system, closest.dispatch, limit)}.")
    heading = (
        f"In {outlook.year} no levy or subsidy leads the agents to a fleet that can keep every limit. "
        f"The closest of {tries} tries:"
    )
    remedy = "Ease the limit, give it a penalty, or let the agents build more of what would keep it."
    return InfeasibleError("\n  ".join([heading, *lines, remedy]))
