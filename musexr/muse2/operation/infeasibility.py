"""Why a dispatch has no solution, or whether it only seems so through round-off."""

from dataclasses import replace

import numpy as np

from musexr.arrays import ratio
from musexr.errors import InfeasibleError
from musexr.muse2.operation.dispatch import Dispatch
from musexr.muse2.operation.statement import Statement
from musexr.outcome import Floats
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Problem, Solution
from musexr.solving.solver import Solver

#: A gap of up to this part of a market's largest balance, or of a limit's volume, is no gap.
ROUND_OFF = 1e-7


class Infeasible(Exception):
    """The assets cannot be dispatched. ``closest`` comes as near as they can, and ``gap`` is by how much it misses."""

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


def forgive_round_off(statement: Statement, solver: Solver) -> Problem:
    """Return the problem with its balances and limits eased by their round-off, or raise ``Infeasible``."""
    system, programme, problem = statement.system, statement.programme, statement.problem
    eased = replace(problem, row_lower=problem.row_lower.copy(), row_upper=problem.row_upper.copy())
    rows, listed = programme.balance, programme.markets

    def solve(cost: Floats, unbounded: np.ndarray, *, exact: bool = True, limits: bool = False) -> Solution:
        trial = Problem(cost, eased.lower, eased.upper.copy(), eased.row_lower.copy(), eased.row_upper.copy())
        trial.upper[unbounded] = np.inf
        trial.preferences = problem.preferences
        if not exact:
            trial.row_upper[rows] = np.inf
        if system.limits.count and not limits:
            trial.row_upper[statement.volume_upper], trial.row_lower[statement.volume_lower] = np.inf, -np.inf
        return solver.solve(trial)

    cost = np.zeros(len(problem.cost))
    must_be_met = statement.can_fall_short & (problem.upper[programme.unmet] == 0)
    cost[programme.unmet] = must_be_met * _depth(statement)[listed, None]
    closest = statement.read(solve(cost, programme.unmet[must_be_met], exact=False))
    noise = ROUND_OFF * market_size(closest, statement.demand)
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
            raise Surplus(
                statement.read(solution), surplus * (surplus > noise) * system.time.part[system.markets.level]
            )
        eased.row_upper[rows] += (surplus + 1e-5 * noise)[listed]

    if system.limits.count and statement.in_force.any():
        hard = statement.in_force & np.isnan(system.limits.penalty)
        breaches = np.concatenate([statement.above[hard], statement.below[hard]])
        cost = np.zeros(len(problem.cost))
        cost[breaches] = 1.0
        closest = statement.read(solve(cost, breaches, limits=True))
        breach, noise = closest.breach * hard, ROUND_OFF * volume_size(closest)
        if (np.abs(breach) > noise).any():
            raise Breach(closest, breach * (np.abs(breach) > noise))
        eased.row_upper[statement.volume_upper] += np.maximum(breach, 0) + 1e-5 * noise
        eased.row_lower[statement.volume_lower] += np.minimum(breach, 0) - 1e-5 * noise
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
    """Return the gross volume in each limit's scope."""
    production, consumption, _ = dispatch.totals()
    limits = dispatch.system.limits
    return ((limits.scope @ (production + consumption)) * limits.slices).sum(-1)


def _depth(statement: Statement) -> Floats:
    """Value each market's commodity above all that goes into it, so that a gap shows where it begins."""
    flows, markets, owner, flow = statement.system.flows, statement.system.markets, statement.owner, statement.flow
    market, coefficient = flows.market[flow], flows.coefficient[flow]
    needed = np.maximum(-coefficient, 0) * statement.balanced[market]
    value = np.ones(markets.count)
    for _ in range(min(markets.commodities, 8)):
        inputs = np.bincount(owner, needed * value[market], len(statement.place))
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
