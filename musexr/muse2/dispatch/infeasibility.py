"""Diagnosing an infeasible dispatch: which balance or limit fails and by how much, or whether it is only round-off."""

from dataclasses import replace

import numpy as np

from musexr.arrays import ratio
from musexr.errors import InfeasibleError
from musexr.muse2.dispatch.instance import DispatchInstance
from musexr.muse2.dispatch.result import Dispatch
from musexr.outcome import Floats
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import ProgrammeData, Solution
from musexr.solving.solver import Solver
from musexr.system.audit import ROUND_OFF


class Infeasible(Exception):
    """The assets cannot be dispatched. ``closest`` is the nearest that they come, and ``gap`` is what it misses."""

    def __init__(self, closest: Dispatch, gap: Floats) -> None:
        self.closest, self.gap = closest, gap


class Shortage(Infeasible):
    """Supply falls short, by market and slice."""


class Surplus(Infeasible):
    """A commodity that allows no surplus cannot avoid one, by market and slice."""


class Breach(Infeasible):
    """A volume cannot be kept within its limits: the gap is above (+) or below (-) each."""


class Unbounded(InfeasibleError):
    """A dispatch has no cheapest solution, because something earns money without limit."""


def forgive_round_off(instance: DispatchInstance, solver: Solver) -> ProgrammeData:
    """Return an infeasible problem with its balances and limits eased by their round-off, or raise ``Infeasible``.

    Up to three elastic solves find the least shortage, then the least surplus, then the least breach of the volume
    limits. The first that is more than round-off is raised, with the amounts that a top-up has to close.
    """
    system, programme, problem = instance.system, instance.programme, instance.problem
    eased = replace(problem, row_lower=problem.row_lower.copy(), row_upper=problem.row_upper.copy())
    rows, listed = programme.balance, programme.markets

    def solve(cost: Floats, unbounded: np.ndarray, *, exact: bool = True, limits: bool = False) -> Solution:
        trial = ProgrammeData(cost, eased.lower, eased.upper.copy(), eased.row_lower.copy(), eased.row_upper.copy())
        trial.upper[unbounded] = np.inf
        trial.preferences = problem.preferences
        if not exact:
            trial.row_upper[rows] = np.inf
        if system.limits.count and not limits:
            trial.row_upper[instance.volume_upper], trial.row_lower[instance.volume_lower] = np.inf, -np.inf
        return solver.solve(trial)

    cost = np.zeros(len(problem.cost))
    must_be_met = instance.can_fall_short & (problem.upper[programme.unmet] == 0)
    cost[programme.unmet] = must_be_met * _shortage_weights(instance)[listed, None]
    closest = instance.read(solve(cost, programme.unmet[must_be_met], exact=False))
    noise = ROUND_OFF * market_size(closest, instance.demand)
    short = np.zeros_like(closest.unmet)
    short[listed] = closest.unmet[listed] * must_be_met.any(-1, keepdims=True)
    by_group = system.time.totals(short, system.markets.level)
    if (by_group > noise).any():
        raise Shortage(closest, short * (by_group > noise))
    eased.row_lower[rows] -= (by_group + 1e-5 * noise)[listed]

    exact = np.isfinite(problem.row_upper[rows])
    if exact.any():
        counted = np.bincount(rows[exact], minlength=len(problem.row_upper)) > 0
        solution = solve(counted @ programme.matrix, np.zeros(0, dtype=int), exact=False)
        surplus = np.zeros_like(short)
        surplus[listed] = np.maximum((programme.matrix @ solution.value - problem.row_upper)[rows], 0)
        if (surplus > noise).any():
            raise Surplus(instance.read(solution), surplus * (surplus > noise) * system.time.part[system.markets.level])
        eased.row_upper[rows] += (surplus + 1e-5 * noise)[listed]

    if system.limits.count and instance.in_force.any():
        hard = instance.in_force & np.isnan(system.limits.penalty)
        breaches = np.concatenate([instance.above[hard], instance.below[hard]])
        cost = np.zeros(len(problem.cost))
        cost[breaches] = 1.0
        closest = instance.read(solve(cost, breaches, limits=True))
        breach, noise = closest.breach * hard, ROUND_OFF * volume_size(closest)
        if (np.abs(breach) > noise).any():
            raise Breach(closest, breach * (np.abs(breach) > noise))
        eased.row_upper[instance.volume_upper] += np.maximum(breach, 0) + 1e-5 * noise
        eased.row_lower[instance.volume_lower] += np.minimum(breach, 0) - 1e-5 * noise
    return eased


def market_size(dispatch: Dispatch, demand: Floats) -> Floats:
    """Return each market's largest balance, as a column. ``demand`` is that of each slice's group."""
    production, consumption, _ = dispatch.totals()
    system = dispatch.system
    handled = system.time.totals(np.maximum(production, consumption), system.markets.level)
    return np.maximum(handled, demand).max(-1, keepdims=True)


def lost_load(dispatch: Dispatch) -> Floats:
    """Return the demand that goes unmet at its value of lost load, by market and slice, without round-off."""
    if not dispatch.unmet.any():
        return dispatch.unmet
    return dispatch.unmet * (dispatch.unmet.sum(-1, keepdims=True) > ROUND_OFF * market_size(dispatch, dispatch.unmet))


def volume_size(dispatch: Dispatch) -> Floats:
    """Return the gross volume that each limit counts, as the scale for its round-off."""
    production, consumption, _ = dispatch.totals()
    limits = dispatch.system.limits
    return ((limits.scope @ (production + consumption)) * limits.slices).sum(-1)


def _shortage_weights(instance: DispatchInstance) -> Floats:
    """Weigh a shortage in each market above that of all its inputs, so that it is put where it begins."""
    flows, markets, owner, flow = instance.system.flows, instance.system.markets, instance.owner, instance.flow
    market, coefficient = flows.market[flow], flows.coefficient[flow]
    needed = np.maximum(-coefficient, 0) * instance.balanced[market]
    value = np.ones(markets.count)
    for _ in range(min(markets.commodities, 8)):
        inputs = np.bincount(owner, needed * value[market], len(instance.place))
        value = np.ones(markets.count)
        np.maximum.at(value, market, np.minimum(1 + 1.5 * ratio(inputs[owner], coefficient), 1e7))
    return value


def unsolvable(error: NoOptimum, year: int) -> InfeasibleError:
    """Say that the solver found no optimum, for a reason other than a gap."""
    if error.unbounded:
        return Unbounded(
            f"The dispatch of {year} has no cheapest solution, because something earns money without limit. "
            "Look for a pool with a negative price and no limit."
        )
    return InfeasibleError(
        f"The solver could not finish a dispatch of {year} ({error}). "
        "Look for coefficients or costs that are many orders of magnitude apart, and for solver options in model.toml."
    )
