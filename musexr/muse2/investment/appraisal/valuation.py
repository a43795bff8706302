"""What a unit of an option's activity costs and earns at the prices that the agents expect."""

from functools import cached_property

import numpy as np

from musexr.arrays import EPSILON, sum_by
from musexr.muse2.investment.context import InvestmentContext
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.costs import perceived_annuity

# A margin smaller than this is round-off. The nudge makes an option run where it breaks even.
_NO_MARGIN = 1e-9
_NUDGE = 100 * EPSILON


class Valuation:
    """Costs and earnings of a unit of activity, as arrays by *kind* and slice.

    A kind is a technology, the market that it is to serve, and whether it runs only where that is profitable. Several
    agents' options can be of one kind, and are then valued once: ``kind`` gives each option's.
    """

    def __init__(self, context: InvestmentContext, technology: Ints, market: Ints, only_if_profitable: Bools) -> None:
        system, prices = context.system, context.prices
        flows, technologies, self._shadow_rule = system.flows, system.technologies, system.method.runs_on_shadow_prices
        key = (technology * system.markets.count + market) * 2 + only_if_profitable
        _, first, self.kind = np.unique(key, return_index=True, return_inverse=True)
        self.technology, self.market = technology[first], market[first]
        #: Whether it runs only in the slices in which its ``merit`` is positive
        self.only_if_profitable: Bools = only_if_profitable[first]
        self._flows, self._commodity = flows, system.markets.commodity
        self._owner, self._flow = flows.of(self.technology)
        flow_market, sign = flows.market[self._flow], flows.sign[self._flow]

        levy = context.levies.on(flows, self._flow)
        price = np.nan_to_num(prices.market)[flow_market]
        running_price = np.nan_to_num(prices.shadow)[flow_market] if self._shadow_rule else price
        served = flow_market == self.market[self._owner]
        gain = sign[:, None] * running_price - flows.cost[self._flow, None] - levy
        self.coefficient = flows.best_mix(self._owner, self._flow, gain, served)
        size, worth = np.abs(self.coefficient), self.coefficient * price
        primary = flow_market == technologies.primary[self.technology[self._owner]]

        self.output: Floats = self._sum(self.coefficient, served)
        self.variable: Floats = technologies.variable_cost[self.technology] + self._sum(size, flows.cost[self._flow])
        self.levy: Floats = self._sum(size * levy)
        self.inputs: Floats = -self._sum(worth, sign < 0)
        self.by_products: Floats = self._sum(worth, (sign > 0) & ~primary)
        self.revenue: Floats = self._sum(worth, primary)
        #: Running cost less the by-products, and revenue less that
        self.net_cost: Floats = self.variable + self.levy + self.inputs - self.by_products
        self.surplus: Floats = self.revenue - self.net_cost

        if self._shadow_rule:
            fallback = self.output * np.nan_to_num(prices.fallback)[self.market]
            margin = _nudged(self._sum(self.coefficient * running_price) - self.variable - self.levy + fallback)
        else:
            margin = self.surplus = _nudged(self.surplus)
        #: How much the option would rather run in each slice
        self.merit: Floats = np.where(self.only_if_profitable[:, None], margin, -self.net_cost)

    def _sum(self, rows: Floats, weight: np.ndarray | None = None) -> Floats:
        return sum_by(self._owner, rows, len(self.technology), weight)

    @cached_property
    def running_cost(self) -> Floats:
        """Inputs, variable cost and levies, with no credit for by-products."""
        return self.variable + self.levy + self.inputs

    @cached_property
    def parts(self) -> Floats:
        """By kind, part and slice: variable cost, inputs less by-products, levies and revenue."""
        return np.stack([self.variable, self.inputs - self.by_products, self.levy, self.revenue], axis=1)

    def net_output(self, commodity: int) -> Floats:
        """Return what a unit of activity gives off of a commodity, less what it takes in."""
        return self._sum(self.coefficient, self._commodity[self._flows.market[self._flow]] == commodity)


def perceived_fixed_cost(system: System, technology: Ints, agent: Ints, new: Bools) -> Floats:
    """Return the yearly cost of a unit of capacity as its agent weighs it. The capital of an existing asset is sunk."""
    return system.technologies.fixed_cost[technology] + np.where(new, perceived_annuity(system, technology, agent), 0)


def _nudged(margin: Floats) -> Floats:
    return np.where(np.abs(margin) < _NO_MARGIN, 0.0, margin) + _NUDGE
