"""Cost pass-through: how far a levy would raise the prices down the supply chains, if every producer passed it on."""

import numpy as np

from musexr.arrays import ratio, sum_by
from musexr.muse2.dispatch.result import Dispatch
from musexr.outcome import Floats
from musexr.system.costs import Levies

# The weight of what could be built beside what runs. It counts only where nothing runs.
_UNTRIED = 1e-9
_MOST_STAGES = 50


class PassThrough:
    """Follows levies along the flows of one dispatch."""

    def __init__(self, dispatch: Dispatch, step: int) -> None:
        system = self._system = dispatch.system
        buildable = system.buildable(step)
        buildable = buildable[buildable >= 0]
        self._producers = len(dispatch.unit_technology) + len(buildable)
        self._owner, self._flow = system.flows.of(np.concatenate([dispatch.unit_technology, buildable]))
        weight = _UNTRIED * (dispatch.unit_activity.max(initial=0) or 1.0) * system.time.duration
        untried = system.flows.coefficient[system.flows.of(buildable)[1], None] * weight
        self._size = np.abs(np.concatenate([dispatch.unit_flows, untried]))

    def reaches_a_consumer(self, levies: Levies) -> bool:
        """Whether the levies would change the price of anything that a process takes in."""
        flows = self._system.flows
        return bool(self(levies)[flows.market[self._flow[flows.sign[self._flow] < 0]]].any())

    def __call__(self, levies: Levies) -> Floats:
        """Return the levies paid on the way to a unit of each market's supply, on average, by slice."""
        system, owner, size = self._system, self._owner, self._size
        markets, market, sign = system.markets, system.flows.market[self._flow], system.flows.sign[self._flow]
        levy, product = levies.on(system.flows, self._flow), (sign > 0) & markets.balanced[market]

        def by_market(amount: Floats) -> Floats:
            return system.time.totals(sum_by(market, amount, markets.count, product), markets.level)

        output, supply = sum_by(owner, size, self._producers, product), by_market(size)
        rise = np.zeros(supply.shape)
        for _ in range(_MOST_STAGES):
            paid = sum_by(owner, size * (levy + rise[market]), self._producers, ~product)
            before, rise = rise, ratio(by_market(size * (levy + ratio(paid, output)[owner])), supply)
            if np.allclose(rise, before, rtol=1e-6, atol=0):
                break
        return rise
