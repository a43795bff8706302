"""A last check of the numbers that are about to be reported, which does not rely on the solver's word."""

import numpy as np

from musexr.arrays import sum_by
from musexr.errors import InfeasibleError
from musexr.muse2.operation.dispatch import Dispatch
from musexr.muse2.operation.infeasibility import ROUND_OFF, market_size, volume_size
from musexr.outcome import Floats, Ints

_TOLERANCE = 10 * ROUND_OFF


def audit(dispatch: Dispatch, step: int, owner: Ints, flow: Ints, amount: Floats) -> None:
    """Recompute the balances and limits from the flows of all members, and refuse numbers that break one."""
    broken = [
        *_broken_balances(dispatch, step, flow, amount),
        *_broken_availabilities(dispatch),
        *_broken_shares(dispatch, owner, flow, amount),
        *_broken_limits(dispatch, step),
    ]
    if broken:
        raise InfeasibleError(
            f"The solver's dispatch of {dispatch.system.years[step]} breaks {', '.join(broken[:5])}, so it is not "
            "reported. Look for coefficients or capacities that are many orders of magnitude apart."
        )


def _broken_balances(dispatch: Dispatch, step: int, flow: Ints, amount: Floats) -> list[str]:
    system, markets = dispatch.system, dispatch.system.markets
    demand = system.time.totals(system.demand(step), markets.level)
    supply = sum_by(system.flows.market[flow], amount, markets.count) + dispatch.unmet
    surplus = system.time.totals(supply, markets.level) - demand
    size = market_size(dispatch, demand) * markets.balanced[:, None]
    noise = _TOLERANCE * size + 1e-12 * size.max()
    broken = markets.balanced & ((surplus < -noise) | (markets.exact[:, None] & (surplus > noise))).any(-1)
    return [f"the balance of {system.market_label(market)}" for market in np.flatnonzero(broken)]


def _broken_availabilities(dispatch: Dispatch) -> list[str]:
    system, technologies = dispatch.system, dispatch.system.technologies
    technology, activity = dispatch.technology[: dispatch.assets], dispatch.activity[: dispatch.assets]
    capacity = dispatch.capacity[: dispatch.assets] * technologies.capacity_to_activity[technology]
    limits = technologies.availability[technology].times(capacity)
    noise = (_TOLERANCE * capacity + 1e-12 * activity.max(initial=0))[:, None]
    by_period = system.time.over_periods(activity)
    broken = ((activity > limits.upper + noise) | (activity < limits.lower - noise)).any(-1)
    broken |= ((by_period > limits.period_upper + noise) | (by_period < limits.period_lower - noise)).any(-1)
    return [
        f"the availability of {system.label('process', process)}"
        for process in technologies.process[technology[broken]]
    ]


def _broken_shares(dispatch: Dispatch, owner: Ints, flow: Ints, amount: Floats) -> list[str]:
    system, flows = dispatch.system, dispatch.system.flows
    flexible = flows.flexible[flow]
    owner, flow = owner[flexible], flow[flexible]
    share, activity = amount[flexible] / flows.whole[flow, None], dispatch.activity[owner]
    side = 2 * owner + (flows.sign[flow] > 0)
    noise = _TOLERANCE * activity.max(-1, keepdims=True) + 1e-12 * dispatch.activity.max(initial=0)
    least, most = (limit[flows.share_row[flow]] * activity for limit in (flows.min_share, flows.max_share))
    total = sum_by(side, share, 2 * len(dispatch.technology))[side]
    broken = ((share < least - noise) | (share > most + noise) | (np.abs(total - activity) > noise)).any(-1)
    processes = np.unique(system.technologies.process[flows.technology[flow[broken]]])
    return [f"the shares of {system.label('process', process)}" for process in processes]


def _broken_limits(dispatch: Dispatch, step: int) -> list[str]:
    system, limits, technologies = dispatch.system, dispatch.system.limits, dispatch.system.technologies
    volume = limits.volume(*dispatch.totals()[:2]) - dispatch.breach
    noise = _TOLERANCE * volume_size(dispatch) + 1e-12 * np.abs(dispatch.unit_flows).max(initial=0)
    broken = limits.years[:, step] & ((volume > limits.upper + noise) | (volume < limits.lower - noise))
    pools = np.flatnonzero(technologies.is_pool[dispatch.technology])
    purchase = dispatch.activity[pools].sum(-1) / technologies.delivered[dispatch.technology[pools]]
    bought = np.bincount(technologies.offer[dispatch.technology[pools]], purchase, len(system.pool_limit))
    overdrawn = np.flatnonzero(bought > system.pool_limit + _TOLERANCE * bought.max(initial=0))
    return [
        *(f"a limit on {system.label('commodity', commodity)}" for commodity in limits.commodity[broken]),
        *(f"the limit of the pool {system.model['offer_pool'].values[offer]}" for offer in overdrawn),
    ]
