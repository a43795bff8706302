"""A dispatch in which some capacities are variables: the linear programme behind the top-up and the mix of fleets."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from musexr.arrays import sum_by
from musexr.muse2.dispatch.conditions import DispatchConditions, ResizableAssets
from musexr.muse2.dispatch.infeasibility import Unbounded
from musexr.muse2.dispatch.instance import DispatchInstance
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.context import InvestmentContext
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.fleet import Holdings
from musexr.system.records import Records

#: How much of an offer is taken: what is cheapest, no more than closes the gap, or as much as can be run
IF_CHEAPER, IF_NEEDED, IF_POSSIBLE = range(3)

# Whole units are chosen by integer variables if rounding them up would add more than this part to the cost.
_ROUNDING = 0.01


@dataclass
class CapacityOffer(Records):
    """Capacity that the programme may add, in any amount up to that of ``holdings``."""

    holdings: Holdings
    cost: Floats  #: per unit of capacity and year
    taken: Ints  #: ``IF_CHEAPER``, ``IF_NEEDED`` or ``IF_POSSIBLE``

    @classmethod
    def of(cls, holdings: Holdings, cost: Floats, taken: int) -> "CapacityOffer":
        """Offer some holdings on the same terms."""
        return cls(holdings, cost, np.full(len(holdings), taken))


def in_whole_units(system: System, holdings: Holdings) -> Bools:
    """Mark what cannot be divided further: the tranches of existing assets, and processes with a ``unit_size``."""
    return (holdings.asset >= 0) | ~np.isnan(system.technologies.unit_size[holdings.technology])


def cheapest_capacity(
    context: InvestmentContext,
    fixed: Holdings,
    offer: CapacityOffer,
    conditions: DispatchConditions,
    *,
    exactly: bool,
    complete: bool,
) -> tuple[Floats, Floats]:
    """Return how many tranches of each offer to take beside the ``fixed`` holdings, and each volume limit's dual.

    The first solve minimises the whole cost: fixed, running, levies, penalties and lost load. It may take capacity that
    pays but is not needed, so a second solve drops that from the offers marked ``IF_NEEDED``. Both are continuous, and
    whole units are rounded afterwards. Integer variables are used only if rounding is costly, or if ``exactly`` asks
    for them. Raises ``Infeasible`` if no amount is enough.
    """
    system, holdings = context.system, offer.holdings
    in_units = in_whole_units(system, holdings)
    # Capacity is never quite free, so none is taken without a use.
    cost = np.maximum(offer.cost, 1e-6 * (offer.cost.max(initial=0) or 1.0))
    nothing, sunk = np.zeros(len(offer)), offer.taken == IF_POSSIBLE
    relaxed = ResizableAssets(holdings.technology, holdings.size, nothing, holdings.count, nothing > 0, cost * ~sunk)

    def solve(resizable: ResizableAssets) -> tuple[Floats, Dispatch]:
        cheapest = _least_whole_cost(context, fixed, resizable, conditions, complete)
        if (offer.taken == IF_CHEAPER).all():
            return cheapest.resized(resizable), cheapest
        count = cheapest.resized(resizable)
        within = replace(
            resizable,
            least=np.where(offer.taken == IF_CHEAPER, count, 0),
            most=np.where(sunk, holdings.count, count),
            cost=np.where(sunk, -cost, cost),
        )
        no_worse = replace(conditions, accepted_shortfall=cheapest.unmet, load_may_be_lost=False, priced=False)
        adjust = partial(_least_fixed_cost, breach=cheapest.breach, complete=complete)
        return context.run.dispatcher.solve(fixed, no_worse, within, adjust).resized(within), cheapest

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


def _gross_cost(dispatch: Dispatch, resizable: ResizableAssets) -> float:
    """Return the scale of the costs, counting a subsidy as a cost so that the two do not cancel."""
    fixed = float((dispatch.resized(resizable) * resizable.size * resizable.cost).sum())
    return fixed + abs(dispatch.objective - fixed)


def _least_whole_cost(
    context: InvestmentContext,
    fixed: Holdings,
    resizable: ResizableAssets,
    conditions: DispatchConditions,
    complete: bool,
) -> Dispatch:
    def adjust(instance: DispatchInstance, *, bounded: bool) -> None:
        instance.problem.preferences.clear()
        _choose_capacity_only(instance, complete)
        if bounded:
            _forgo_profit_on_surplus(instance, resizable)

    try:
        return context.run.dispatcher.solve(fixed, conditions, resizable, partial(adjust, bounded=False))
    except Unbounded:
        return context.run.dispatcher.solve(fixed, conditions, resizable, partial(adjust, bounded=True))


def _forgo_profit_on_surplus(instance: DispatchInstance, resizable: ResizableAssets) -> None:
    """Raise the cost of capacity to what it would earn in subsidies alone, which would make the programme unbounded."""
    system, problem, flexible = instance.system, instance.problem, instance.flexible
    whole_flow = np.abs(system.flows.whole[instance.flow[flexible]])
    of_flexible = sum_by(
        instance.owner[flexible], np.minimum(problem.cost[instance.mixed], 0), len(instance.cost), whole_flow
    )
    earned = (np.maximum(-instance.cost - of_flexible, 0) * instance.limits.upper).sum(-1)[-len(resizable) :]
    earned *= resizable.size * system.technologies.capacity_to_activity[resizable.technology]
    problem.cost[instance.tranches] = np.maximum(problem.cost[instance.tranches], earned * (1 + 1e-6))


def _least_fixed_cost(instance: DispatchInstance, *, breach: Floats, complete: bool) -> None:
    """Minimise the capacity's fixed cost instead, with running cost to break ties. No limit's breach may grow."""
    problem = instance.problem
    for preference in problem.preferences:
        preference.weight = problem.cost[preference.column]
    fixed_cost = problem.cost[instance.tranches]
    problem.cost[:] = 0
    problem.cost[instance.tranches] = fixed_cost
    if len(breach):
        problem.upper[instance.above], problem.upper[instance.below] = np.maximum(breach, 0), np.maximum(-breach, 0)
    _choose_capacity_only(instance, complete)


def _choose_capacity_only(instance: DispatchInstance, complete: bool) -> None:
    """Prefer the earlier of equal offers, and drop the utilisation penalties, since only the capacities are used."""
    problem = instance.problem
    problem.prefer(instance.tranches, 1e-6 * np.sqrt(np.arange(2, len(instance.tranches) + 2)))
    if instance.programme.has_peaks:
        problem.row_upper[instance.programme.peak_rows], problem.upper[instance.peaks] = np.inf, 0
    if complete:
        instance.forbid_surplus()
