"""A last check of the numbers that are about to be reported, which does not rely on the solver's word."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import sum_by
from musexr.errors import InfeasibleError
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System

#: A gap of up to this part of a market's largest balance, or of a limit's volume, is no gap.
ROUND_OFF = 1e-7
_TOLERANCE = 10 * ROUND_OFF


@dataclass
class Operation:
    """How the assets and the pools ran in one milestone year."""

    system: System
    step: int
    #: By asset or pool. A pool's capacity is not read.
    technology: Ints
    capacity: Floats
    activity: Floats
    #: By flow: the asset or pool whose flow it is, and (flow, slice) its amount. A store's charging is a further entry.
    owner: Ints
    flow: Ints
    amount: Floats
    #: By market and slice
    unmet: Floats
    #: By volume limit: how far the volume is above (+) or below (-) it
    breach: Floats

    def total(self, counted: Bools | bool = True) -> Floats:
        """Add up some flows by market and slice."""
        market = self.system.flows.market[self.flow]
        return sum_by(market, self.amount, self.system.markets.count, np.broadcast_to(counted, market.shape))

    def gross(self, counted: Bools) -> tuple[Floats, Floats]:
        """Return the production and the consumption of some flows, by market and slice."""
        is_output = self.amount.sum(-1) > 0
        return self.total(counted & is_output), 0.0 - self.total(counted & ~is_output)

    def volumes(self) -> tuple[Floats, Floats]:
        """Return what each volume limit counts, and the gross volume in its scope."""
        limits, (made, used) = self.system.limits, self.gross(~self.system.flows.exempt[self.flow])
        return limits.volume(made, used), ((limits.scope @ (made + used)) * limits.slices).sum(-1)

    def market_size(self) -> Floats:
        """Return each market's largest balance, as a column."""
        system, (made, used) = self.system, self.gross(np.ones(len(self.flow), dtype=bool))
        handled = np.maximum(np.maximum(made, used), system.demand(self.step))
        return system.time.totals(handled, system.markets.level).max(-1, keepdims=True)


def audit(operation: Operation) -> None:
    """Recompute the balances and limits from the flows, and refuse numbers that break one."""
    checks = (_broken_balances, _broken_availabilities, _broken_shares, _broken_limits)
    if broken := [name for check in checks for name in check(operation)]:
        raise InfeasibleError(
            f"The solver's dispatch of {operation.system.years[operation.step]} breaks {', '.join(broken[:5])}, so it "
            "is not reported. Look for coefficients or capacities that are many orders of magnitude apart."
        )


def _broken_balances(operation: Operation) -> list[str]:
    system, markets = operation.system, operation.system.markets
    surplus = system.time.totals(operation.total() + operation.unmet - system.demand(operation.step), markets.level)
    size = operation.market_size() * markets.balanced[:, None]
    noise = _TOLERANCE * size + 1e-12 * size.max()
    broken = markets.balanced & ((surplus < -noise) | (markets.exact[:, None] & (surplus > noise))).any(-1)
    return [f"the balance of {system.market_label(market)}" for market in np.flatnonzero(broken)]


def _broken_availabilities(operation: Operation) -> list[str]:
    system, technologies = operation.system, operation.system.technologies
    is_asset = ~technologies.is_pool[operation.technology]
    technology, activity = operation.technology[is_asset], operation.activity[is_asset]
    capacity = operation.capacity[is_asset] * technologies.capacity_to_activity[technology]
    limits = technologies.availability[technology].times(capacity)
    noise = (_TOLERANCE * capacity + 1e-12 * activity.max(initial=0))[:, None]
    by_period = system.time.over_periods(activity)
    broken = ((activity > limits.upper + noise) | (activity < limits.lower - noise)).any(-1)
    broken |= ((by_period > limits.period_upper + noise) | (by_period < limits.period_lower - noise)).any(-1)
    return [f"the availability of {system.technology_label(each)}" for each in technology[broken]]


def _broken_shares(operation: Operation) -> list[str]:
    system, flows = operation.system, operation.system.flows
    flexible = flows.flexible[operation.flow]
    owner, flow = operation.owner[flexible], operation.flow[flexible]
    share, activity = operation.amount[flexible] / flows.whole_by_slice(flow), operation.activity[owner]
    side = 2 * owner + (flows.sign[flow] > 0)
    noise = _TOLERANCE * activity.max(-1, keepdims=True) + 1e-12 * operation.activity.max(initial=0)
    least, most = (limit[flows.share_row[flow]] * activity for limit in (flows.min_share, flows.max_share))
    total = sum_by(side, share, 2 * len(operation.technology))[side]
    broken = ((share < least - noise) | (share > most + noise) | (np.abs(total - activity) > noise)).any(-1)
    return [f"the shares of {system.technology_label(each)}" for each in np.unique(flows.technology[flow[broken]])]


def _broken_limits(operation: Operation) -> list[str]:
    system, limits, technologies = operation.system, operation.system.limits, operation.system.technologies
    volume, size = operation.volumes()
    volume, noise = volume - operation.breach, _TOLERANCE * size + 1e-12 * np.abs(operation.amount).max(initial=0)
    broken = limits.years[:, operation.step] & ((volume > limits.upper + noise) | (volume < limits.lower - noise))
    pools = np.flatnonzero(technologies.is_pool[operation.technology])
    purchase = operation.activity[pools].sum(-1) / technologies.delivered[operation.technology[pools]]
    bought = np.bincount(technologies.offer[operation.technology[pools]], purchase, len(system.pool_limit))
    overdrawn = np.flatnonzero(bought > system.pool_limit + _TOLERANCE * bought.max(initial=0))
    return [
        *(f"a limit on {system.label('commodity', commodity)}" for commodity in limits.commodity[broken]),
        *(f"the limit of the pool {system.model['offer_pool'].values[offer]}" for offer in overdrawn),
    ]
