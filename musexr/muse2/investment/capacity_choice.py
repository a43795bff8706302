"""A dispatch in which some capacities are variables: the linear programme behind the top-up and the mix of fleets."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from musexr.arrays import sum_by
from musexr.muse2.investment.outlook import Outlook
from musexr.muse2.operation.dispatch import Conditions, Dispatch, Resizable
from musexr.muse2.operation.infeasibility import Unbounded
from musexr.muse2.operation.statement import Statement
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.costs import perceived_annuity
from musexr.system.fleet import Holdings
from musexr.system.table import Table

#: How much of an offer is taken: what is cheapest, no more than closes the gap, or as much as can be run
IF_CHEAPER, IF_NEEDED, IF_POSSIBLE = range(3)

# Whole units are chosen by integer variables if rounding them up would add more than this part to the cost.
_ROUNDING = 0.01


@dataclass
class CapacityOffer(Table):
    """Capacity of which any part may be taken."""

    holdings: Holdings
    cost: Floats  #: per unit of capacity and year
    taken: Ints  #: ``IF_CHEAPER``, ``IF_NEEDED`` or ``IF_POSSIBLE``

    @classmethod
    def of(cls, holdings: Holdings, cost: Floats, taken: int) -> "CapacityOffer":
        """Offer some holdings on the same terms."""
        return cls(holdings, cost, np.full(len(holdings), taken))


def perceived_fixed_cost(system: System, technology: Ints, agent: Ints, new: Bools) -> Floats:
    """Return the yearly cost of a unit of capacity as its agent weighs it. The capital of an existing asset is sunk."""
    return system.technologies.fixed_cost[technology] + np.where(new, perceived_annuity(system, technology, agent), 0)


def in_whole_units(system: System, holdings: Holdings) -> Bools:
    """Mark what cannot be divided further: the tranches of existing assets, and processes with a ``unit_size``."""
    return (holdings.asset >= 0) | ~np.isnan(system.technologies.unit_size[holdings.technology])


def cheapest_capacity(
    outlook: Outlook, fixed: Holdings, offer: CapacityOffer, conditions: Conditions, *, exactly: bool, complete: bool
) -> tuple[Floats, Floats]:
    """Return how many tranches of each offer to take beside the ``fixed`` holdings, and each volume limit's dual.

    The first solve minimises the whole cost: fixed, running, levies, penalties and lost load. The second drops
    whatever of that was offered only ``IF_NEEDED`` and is not. Both are continuous, and whole units are rounded
    afterwards, unless that is costly or they are asked for ``exactly``. Raises ``Infeasible`` if nothing will do.
    """
    system, holdings = outlook.system, offer.holdings
    in_units = in_whole_units(system, holdings)
    # Capacity is never quite free, so none is taken without a use.
    cost = np.maximum(offer.cost, 1e-6 * (offer.cost.max(initial=0) or 1.0))
    nothing, sunk = np.zeros(len(offer)), offer.taken == IF_POSSIBLE
    relaxed = Resizable(holdings.technology, holdings.size, nothing, holdings.count, nothing > 0, cost * ~sunk)

    def solve(resizable: Resizable) -> tuple[Floats, Dispatch]:
        cheapest = _least_whole_cost(outlook, fixed, resizable, conditions, complete)
        if (offer.taken == IF_CHEAPER).all():
            return cheapest.resized(resizable), cheapest
        count = cheapest.resized(resizable)
        within = replace(
            resizable,
            least=np.where(offer.taken == IF_CHEAPER, count, 0),
            most=np.where(sunk, holdings.count, count),
            cost=np.where(sunk, -cost, cost),
        )
        no_worse = replace(conditions, written_off=cheapest.unmet, load_may_be_lost=False, priced=False)
        restate = partial(_least_fixed_cost, breach=cheapest.breach, complete=complete)
        return outlook.run.dispatcher.solve(fixed, no_worse, within, restate).resized(within), cheapest

    def rounded(count: Floats) -> Floats:
        count = np.where(count * holdings.size > 1e-12 * fixed.capacity.max(initial=0), count, 0.0)
        return np.where(in_units, np.where(sunk, np.floor(count + 1e-9), np.ceil(count * (1 - 1e-9))), count)

    count, cheapest = solve(relaxed)
    if ((rounded(count) - count) * holdings.size * cost).sum() > _ROUNDING * _gross_cost(cheapest, relaxed):
        count = solve(replace(relaxed, whole=in_units))[0]
    elif exactly:
        must_run = system.technologies.availability.must_run[holdings.technology]
        count = solve(replace(relaxed, whole=in_units & must_run))[0]
    return rounded(count), cheapest.limit_levy


def _gross_cost(dispatch: Dispatch, resizable: Resizable) -> float:
    """Return the size of the costs at stake, which a subsidy does not cancel."""
    fixed = float((dispatch.resized(resizable) * resizable.size * resizable.cost).sum())
    return fixed + abs(dispatch.objective - fixed)


def _least_whole_cost(
    outlook: Outlook, fixed: Holdings, resizable: Resizable, conditions: Conditions, complete: bool
) -> Dispatch:
    def restate(statement: Statement, *, bounded: bool) -> None:
        statement.problem.preferences.clear()
        _choose_capacity_only(statement, complete)
        if bounded:
            _forgo_profit_on_surplus(statement, resizable)

    try:
        return outlook.run.dispatcher.solve(fixed, conditions, resizable, partial(restate, bounded=False))
    except Unbounded:
        return outlook.run.dispatcher.solve(fixed, conditions, resizable, partial(restate, bounded=True))


def _forgo_profit_on_surplus(statement: Statement, resizable: Resizable) -> None:
    """Raise the cost of capacity to what it would earn in subsidies alone, or no amount of it would be enough."""
    system, problem, flexible = statement.system, statement.problem, statement.flexible
    whole_flow = np.abs(system.flows.whole[statement.flow[flexible]])
    of_flexible = sum_by(
        statement.owner[flexible], np.minimum(problem.cost[statement.mixed], 0), len(statement.cost), whole_flow
    )
    earned = (np.maximum(-statement.cost - of_flexible, 0) * statement.limits.upper).sum(-1)[-len(resizable) :]
    earned *= resizable.size * system.technologies.capacity_to_activity[resizable.technology]
    problem.cost[statement.tranches] = np.maximum(problem.cost[statement.tranches], earned * (1 + 1e-6))


def _least_fixed_cost(statement: Statement, *, breach: Floats, complete: bool) -> None:
    """Minimise the fixed cost of the capacity, and the running cost among equals. No limit's breach may grow."""
    problem = statement.problem
    for preference in problem.preferences:
        preference.weight = problem.cost[preference.column]
    fixed_cost = problem.cost[statement.tranches]
    problem.cost[:] = 0
    problem.cost[statement.tranches] = fixed_cost
    if len(breach):
        problem.upper[statement.above], problem.upper[statement.below] = np.maximum(breach, 0), np.maximum(-breach, 0)
    _choose_capacity_only(statement, complete)


def _choose_capacity_only(statement: Statement, complete: bool) -> None:
    """Prefer the earlier of equal offers. The activities are not used, so their peaks need not be tracked."""
    problem = statement.problem
    problem.prefer(statement.tranches, 1e-6 * np.sqrt(np.arange(2, len(statement.tranches) + 2)))
    if statement.programme.has_peaks:
        problem.row_upper[statement.programme.peak_rows], problem.upper[statement.peaks] = np.inf, 0
    if complete:
        statement.forbid_surplus()
