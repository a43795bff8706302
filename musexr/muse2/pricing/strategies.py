"""The pricing strategies: what a market's price is, given the prices of the markets upstream."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import EPSILON, highest_by, ratio, sum_by
from musexr.muse2.dispatch.result import Dispatch
from musexr.outcome import Bools, Floats, Ints
from musexr.system.costs import Levies, annual_fixed_cost, flow_charge

STRATEGIES = ("shadow", "scarcity", "marginal", "marginal_average", "full", "full_average")


@dataclass
class PriceQuote:
    """Prices by market and slice, with the process that set each, and whether a probe did."""

    price: Floats
    setter: Ints
    by_probe: Bools


@dataclass
class _Producers:
    """One row for each producer and market that it supplies, by slice. Costs are per unit of the commodity."""

    slot: Ints  #: the market's position among those being priced
    process: Ints
    level: Ints
    coefficient: Floats
    activity: Floats
    available: Floats
    cost: Floats
    is_link: Bools

    @property
    def standing_by(self) -> Floats:
        """The weights of idle producers in the price. An idle link has none, or two would raise each other's prices."""
        return self.available * ~self.is_link[:, None]


class PricingStrategies:
    """Prices markets from the duals of the ``priced`` dispatch, which has the probes, and the activities in ``ran``."""

    def __init__(self, priced: Dispatch, ran: Dispatch, levies: Levies) -> None:
        self.system, self._priced, self._ran, self._levies = priced.system, priced, ran, levies

    def quote(self, strategy: str, markets: Ints, known: Floats) -> PriceQuote:
        """Price some markets. Inputs cost their ``known`` price, or nothing."""
        if strategy in ("shadow", "scarcity"):
            return self._shadow(markets, scarcity=strategy == "scarcity")
        full = strategy.startswith("full")
        pools = self.system.technologies.is_pool[self._ran.technology]
        suppliers = np.flatnonzero((np.arange(len(pools)) < self._ran.assets) | (pools & self._ran.activity.any(-1)))
        producers = self._producers(self._ran, suppliers, markets, known, full=full, untried=False)
        if strategy.endswith("average"):
            price, setter = self._average(producers, len(markets)), np.full((len(markets), self.system.time.count), -1)
        else:
            price, setter = self._highest(producers, len(markets))
        if np.isnan(price).any():
            price, setter = _fill(price, setter, *self._lowest(producers, len(markets)))
        by_probe = np.isnan(price)
        if by_probe.any():
            probes = np.arange(self._priced.assets, len(self._priced.technology))
            untried = self._producers(self._priced, probes, markets[by_probe.any(-1)], known, full=full, untried=True)
            untried.slot = np.flatnonzero(by_probe.any(-1))[untried.slot]
            price, setter = _fill(price, setter, *self._lowest(untried, len(markets)))
        return PriceQuote(price, setter, by_probe)

    def _shadow(self, markets: Ints, *, scarcity: bool) -> PriceQuote:
        """The balance's dual. ``scarcity`` adds the highest dual of a producer's limit: below 0 if all are full."""
        dispatch, flows = self._priced, self.system.flows
        owner, flow = flows.of(dispatch.unit_technology)
        slot = _slots(markets, self.system.markets.count)[flows.market[flow]]
        made = (flows.sign[flow] > 0) & (slot >= 0)
        participant = np.unique(dispatch.unit, return_index=True)[1][owner[made]]
        price, slot = dispatch.shadow_price[markets], slot[made]
        if scarcity:
            price = price + np.nan_to_num(highest_by(slot, dispatch.activity_dual[participant], len(markets)))
        # The price is set by a producer that runs and earns nothing above its costs.
        marginal = (np.abs(dispatch.reduced_cost[participant]) <= 1e-9 * np.abs(price[slot])) & (
            dispatch.unit_flows[made] > 0
        )
        process = self.system.technologies.process[dispatch.technology[participant]]
        setter = highest_by(slot, np.where(marginal, process[:, None], np.nan), len(markets))
        return PriceQuote(price, np.nan_to_num(setter, nan=-1).astype(np.int64), np.zeros(price.shape, dtype=bool))

    def _producers(
        self, dispatch: Dispatch, participants: Ints, markets: Ints, known: Floats, *, full: bool, untried: bool
    ) -> _Producers:
        """Work out the costs of some participants, shared equally over the units of their balanced outputs.

        The ``full`` cost adds the annual fixed cost, spread over the year's output. For a probe (``untried``) that is
        the output at full availability. A participant with no output has no full cost.
        """
        system, flows, technologies = self.system, self.system.flows, self.system.technologies
        slots = _slots(markets, system.markets.count)
        supplies = np.bincount(flows.technology, (flows.sign > 0) & (slots[flows.market] >= 0), technologies.count) > 0
        participants = participants[supplies[dispatch.technology[participants]]]
        technology, capacity = dispatch.technology[participants], dispatch.capacity[participants]
        full_capacity = capacity * technologies.capacity_to_activity[technology]
        annual = dispatch.activity[participants].sum(-1)
        if untried:
            annual = full_capacity * technologies.availability.period_effective[technology, -1]
        if full:
            kept = annual >= EPSILON
            participants, technology = participants[kept], technology[kept]
            capacity, full_capacity, annual = capacity[kept], full_capacity[kept], annual[kept]

        activity = dispatch.activity[participants]
        owner, flow = flows.of(technology)
        market, charge = flows.market[flow], flow_charge(flows, flow, self._levies)
        coefficient = self._coefficients(dispatch, participants, charge)
        product = (flows.sign[flow] > 0) & system.markets.balanced[market]
        paid = charge + np.nan_to_num(known[market]) * (flows.sign[flow, None] < 0)
        shared = technologies.variable_cost[technology] + sum_by(
            owner, np.abs(coefficient) * paid, len(participants), ~product
        )
        if full:
            shared += (annual_fixed_cost(technologies, technology, new=True) * capacity / annual)[:, None]
        shared = ratio(shared, sum_by(owner, coefficient, len(participants), product * flows.cost_weight[flow]))

        listed = np.flatnonzero(product & (slots[market] >= 0))
        participant, makes = owner[listed], coefficient[listed] > 0
        return _Producers(
            slot=slots[market[listed]],
            process=technologies.process[technology[participant]],
            level=system.markets.level[market[listed]],
            coefficient=coefficient[listed],
            activity=activity[participant] * makes,
            available=technologies.availability.effective[technology[participant]]
            * full_capacity[participant, None]
            * makes,
            cost=shared[participant] * flows.cost_weight[flow[listed], None] + charge[listed],
            is_link=np.bincount(owner, flows.remote[flow], len(participants))[participant] > 0,
        )

    def _coefficients(self, dispatch: Dispatch, participants: Ints, charge: Floats) -> Floats:
        """Flexible flows are mixed as they occurred, or in an idle slice as would pay best at the shadow prices."""
        flows = self.system.flows
        owner, flow = flows.of(dispatch.technology[participants])
        if not flows.flexible[flow].any():
            return np.broadcast_to(flows.coefficient[flow, None], charge.shape)
        gain = flows.sign[flow, None] * np.nan_to_num(self._priced.shadow_price[flows.market[flow]]) - charge
        activity = dispatch.activity[participants[owner]]
        occurred = flows.flexible[flow, None] & (activity > EPSILON)
        return np.where(occurred, ratio(dispatch.flows(participants)[2], activity), flows.best_mix(owner, flow, gain))

    def _own_average(self, producers: _Producers, weight: Floats) -> Floats:
        """Average each producer's cost over each balance group, weighted by slice."""
        totals = self.system.time.totals
        return ratio(totals(weight * producers.cost, producers.level), totals(weight, producers.level), np.nan, EPSILON)

    def _highest(self, producers: _Producers, size: int) -> tuple[Floats, Ints]:
        cost = self._own_average(producers, producers.activity)
        if self.system.method.idle_producers_compete:
            cost = np.where(np.isnan(cost), self._own_average(producers, producers.standing_by), cost)
        return _highest_with_setter(producers, cost, size)

    def _lowest(self, producers: _Producers, size: int) -> tuple[Floats, Ints]:
        price, setter = _highest_with_setter(producers, -self._own_average(producers, producers.available), size)
        return -price, setter

    def _average(self, producers: _Producers, size: int) -> Floats:
        def weighted_by(weight: Floats) -> Floats:
            output = producers.coefficient * weight
            top, bottom = (
                sum_by(producers.slot, self.system.time.totals(rows, producers.level), size)
                for rows in (output * producers.cost, output)
            )
            return ratio(top, bottom, np.nan, EPSILON)

        price = weighted_by(producers.activity)
        if self.system.method.idle_producers_compete:
            price = np.where(np.isnan(price), weighted_by(producers.standing_by), price)
        return price


def _slots(markets: Ints, count: int) -> Ints:
    slots = np.full(count, -1)
    slots[markets] = np.arange(len(markets))
    return slots


def _highest_with_setter(producers: _Producers, cost: Floats, size: int) -> tuple[Floats, Ints]:
    price = highest_by(producers.slot, cost, size)
    setters = np.where(cost == price[producers.slot], producers.process[:, None], np.nan)
    return price, np.nan_to_num(highest_by(producers.slot, setters, size), nan=-1).astype(np.int64)


def _fill(price: Floats, setter: Ints, other_price: Floats, other_setter: Ints) -> tuple[Floats, Ints]:
    missing = np.isnan(price)
    return np.where(missing, other_price, price), np.where(missing, other_setter, setter)
