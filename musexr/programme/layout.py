"""Who takes part in one solve: the assets in each of its years, the units that they run as, and the markets."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import values
from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import Axis
from musexr.programme.stock import Stock
from musexr.system import System


@dataclass
class AssetYears:
    """Each asset in each milestone year in which it can run. The programme chooses the capacity of each."""

    asset: Ints
    step: Ints
    technology: Ints
    #: Whether this is a candidate's first year, whose capacity is what is built
    is_built: Bools
    #: Whether the capacity is no choice
    is_fixed: Bools
    unit: Ints
    axis: Axis


@dataclass
class Units:
    """What is dispatched in each year: the supplies of the pools, and the assets of a process that run alike.

    Those assets are merged whatever their vintage, and share their unit's activity in proportion to their capacity.
    """

    step: Ints
    technology: Ints
    #: The balance that its primary output serves alone, or -1 if that goes to the whole market
    balance: Ints
    #: NaN where it is a choice, and 0 for a pool
    capacity: Floats
    axis: Axis


@dataclass
class UnitFlows:
    """The flows of the units, followed by one more for the charging of each store."""

    unit: Ints
    flow: Ints
    step: Ints
    market: Ints
    #: 1 for an output, and -1 for an input or for charging
    sign: Floats
    is_charge: Bools


@dataclass
class Balances:
    """Each balanced market in each year. Where agents' portions bind, it has one balance for each agent."""

    step: Ints
    market: Ints
    #: -1 for the whole market
    agent: Ints
    portion: Floats
    #: (balance, slice)
    demand: Floats
    axis: Axis


class Layout:
    """The lists along which the programme of some consecutive ``steps`` is laid out.

    ``gap`` is what the first milestone year may leave unmet, by market and slice. With ``portions``, each agent serves
    its own part of every service in the years with investment.
    """

    def __init__(self, stock: Stock, steps: range, gap: Floats | float = 0.0, *, portions: bool = False) -> None:
        self.system: System = stock.system
        self.stock, self.steps, self.gap = stock, steps, gap
        model = self.system.model
        self._names = {dim: np.append(model[dim].values.astype(object), "") for dim in _NAMED if dim in model.dims}
        self.years = Axis.of("year", np.array(self.system.years)[steps])
        self.timeslices = Axis.of("timeslice", model["timeslice"].values)
        self.balances = self._balances(portions)
        self.assets, self.units = self._assets_and_units()
        #: The units that are stores
        self.stores: Ints = np.flatnonzero(self.system.technologies.is_store[self.units.technology])
        self.flows = self._flows()

    def demand(self) -> Floats:
        """Return (step in this solve, market, slice): the final demand that is to be met."""
        demand = np.stack([self.system.demand(step) for step in self.steps])
        if self.steps.start == 0:
            left = demand[0] - self.gap
            # Where the gap is the whole demand, round-off must not leave a trace that nothing can supply.
            demand[0] = np.where(np.abs(left) > 1e-9 * demand[0], left, 0)
        return demand

    def axis(self, name: str, step: Ints, **positions: np.ndarray) -> Axis:
        """Label a list by its years, and by its positions along dimensions of the model, where -1 is blank."""
        labels = {dim: self._names[dim][at] if dim in _NAMED else at for dim, at in positions.items()}
        return Axis.stacked(name, year=np.array(self.system.years)[step], **labels)

    def market_axis(self, name: str, step: Ints, market: Ints, **positions: np.ndarray) -> Axis:
        """Label a list of markets in years."""
        markets = self.system.markets
        return self.axis(name, step, region=markets.region[market], commodity=markets.commodity[market], **positions)

    def by_step(self, step: Ints, entry: Ints, size: int) -> Ints:
        """Return (step, entry): the position of each pair in a list of them, or -1."""
        position = np.full((len(self.system.years), size), -1)
        position[step, entry] = np.arange(len(step))
        return position

    def _balances(self, portions: bool) -> Balances:
        model, markets = self.system.model, self.system.markets
        steps = np.array(self.steps)
        # (step, market, agent), with a last agent that is the whole market
        portion = np.zeros((len(steps), markets.count, model.sizes["agent"] + 1))
        if portions:
            stated = values(model, "commodity_portion", "year", "commodity", "agent")[steps][:, markets.commodity]
            portion[..., :-1] = stated * values(model, "agent_regions", "region", "agent")[markets.region]
            portion *= self.stock.invests[steps, None, None] & markets.is_service[:, None]
        portion[..., -1] = markets.balanced & ~portion.any(-1)
        place, market, agent = np.nonzero(portion)
        part = portion[place, market, agent] / portion.sum(-1)[place, market]
        agent = np.where(agent == model.sizes["agent"], -1, agent)
        demand = part[:, None] * self.demand()[place, market]
        axis = self.market_axis("market", steps[place], market, **({"agent": agent} if portions else {}))
        return Balances(steps[place], market, agent, part, demand, axis)

    def _assets_and_units(self) -> tuple[AssetYears, Units]:
        stock, technologies, start = self.stock, self.system.technologies, self.steps.start
        every = np.arange(len(stock.first))
        is_left = (stock.first >= start) | (stock.carried_over(every, start) > 0) | ~stock.invests[start]
        place, asset = np.nonzero((stock.alive[:, self.steps] & is_left[:, None]).T)
        step, technology = start + place, stock.technology[asset]
        is_fixed = ~stock.invests[step] | stock.always_retain[asset]

        # The members of the units are the assets and then the pools, which supply each of their market's balances.
        offered = np.zeros((len(self.system.years), technologies.count), dtype=bool)
        for each in self.steps:
            offered[each, technologies.pools(each)] = True
        pools = np.flatnonzero(technologies.is_pool)
        balances = self.balances
        serves = offered[balances.step][:, pools] & (balances.market[:, None] == technologies.primary[pools])
        supplied, pool = np.nonzero(serves)
        member_step = np.append(step, balances.step[supplied])
        member = np.append(technology, pools[pool])
        balance = np.append(self._own_balance(step, technologies.primary[technology], stock.agent[asset]), supplied)
        alike = [
            member_step,
            technologies.process[member],
            self.system.representative[member],
            technologies.capacity_to_activity[member],
            np.nan_to_num(technologies.capacity_credit[member], nan=-1),
            balance,
        ]
        _, first, unit = np.unique(np.column_stack(alike), axis=0, return_index=True, return_inverse=True)
        unit = unit.ravel()[: len(asset)]
        capacity = np.bincount(unit, np.where(is_fixed, stock.size[asset], np.nan), len(first)).astype(float)

        owner = np.append(balances.agent, -1)[balance[first]]
        unit_axis = self._technology_axis("unit", member_step[first], member[first], owner)
        asset_axis = self._technology_axis("asset", step, technology, stock.agent[asset])
        is_built = stock.is_new[asset] & (step == stock.first[asset])
        return (
            AssetYears(asset, step, technology, is_built, is_fixed, unit, asset_axis),
            Units(member_step[first], member[first], balance[first], capacity, unit_axis),
        )

    def _own_balance(self, step: Ints, market: Ints, agent: Ints) -> Ints:
        """Find each agent's own balance in a market, or -1."""
        balances, sizes = self.balances, (len(self.system.years), self.system.markets.count + 1)
        own = np.flatnonzero(balances.agent >= 0)
        balance = np.full((*sizes, self.system.model.sizes["agent"] + 1), -1, dtype=np.int32)
        balance[balances.step[own], balances.market[own], balances.agent[own]] = own
        return balance[step, market, agent].astype(np.int64)

    def _technology_axis(self, name: str, step: Ints, technology: Ints, agent: Ints) -> Axis:
        """A pool stands in the place of the process. The vintage of a unit is that of its oldest asset."""
        technologies = self.system.technologies
        process = self._names["process"][technologies.process[technology]]
        if (is_pool := technologies.is_pool[technology]).any():
            process[is_pool] = self.system.model["offer_pool"].values[technologies.offer[technology[is_pool]]]
        year = np.array(self.system.years)[step]
        return Axis.stacked(
            name,
            year=year,
            region=self._names["region"][technologies.region[technology]],
            process=process,
            vintage=np.where(is_pool, year, technologies.vintage[technology]),
            **({"agent": self._names["agent"][agent]} if name == "asset" or (agent >= 0).any() else {}),
        )

    def _flows(self) -> UnitFlows:
        flows = self.system.flows
        unit, flow = flows.of(self.units.technology)
        stored = flows.stored[flow]
        is_charge = np.arange(len(flow) + stored.sum()) >= len(flow)
        unit, flow = np.append(unit, unit[stored]), np.append(flow, flow[stored])
        sign = np.where(is_charge, -1.0, flows.sign[flow])
        return UnitFlows(unit, flow, self.units.step[unit], flows.market[flow], sign, is_charge)


_NAMED = ("region", "commodity", "process", "agent")
