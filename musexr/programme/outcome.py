"""A solved year in the form in which it is reported, prices included.

``x + 0.0`` and ``0.0 - x`` keep -0.0 out of the results.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from musexr import outcome
from musexr.arrays import expand, positions, ratio, sum_by
from musexr.outcome import COST_TYPES, Floats, Ints, YearOutcome
from musexr.programme.algebra import columns_of
from musexr.programme.constraints.policies import reserve_markets
from musexr.programme.optimum import Optimum
from musexr.programme.stock import Stock
from musexr.system.audit import ROUND_OFF, Operation, audit
from musexr.system.costs import yearly_costs
from musexr.text import listing


class SolvedYear:
    """One year of an optimum, with each unit's activity shared among its assets and the duals undiscounted.

    ``stock`` is the stock once this year is decided. With ``hindsight``, all the later years are decided in it too.
    """

    def __init__(self, optimum: Optimum, step: int, stock: Stock, *, hindsight: bool = False) -> None:
        self.optimum, self.step, self.stock, self._hindsight = optimum, step, stock, hindsight
        self.formulation, self.layout, self.system = optimum.formulation, optimum.formulation.layout, stock.system
        self.weight: float = self.formulation.objective.weight[step]
        assets, units = self.layout.assets, self.layout.units
        runs = (assets.step == step) & (stock.running[assets.asset, step] > 0)
        pools = np.flatnonzero((units.step == step) & self.system.technologies.is_pool[units.technology])
        #: The assets that run. The *members* of the dispatch are these and then the pools.
        self.asset: Ints = assets.asset[runs]
        capacity, unit = stock.running[self.asset, step], assets.unit[runs]
        #: By member: its unit, and its part of that unit's activity
        self.unit: Ints = np.append(unit, pools)
        self.share: Floats = np.append(capacity / np.bincount(unit, capacity)[unit], np.ones(len(pools)))
        #: The assets that are reported: all that have been commissioned so far
        self.reported: Ints = np.flatnonzero((stock.first <= step) & (stock.size > 0))
        self.operation = self._operation(np.append(capacity, np.zeros(len(pools))))

    def to_outcome(self) -> YearOutcome:
        """Check the year, and report it."""
        system, operation = self.system, self.operation
        audit(operation)
        is_asset = ~system.flows.from_pool[operation.flow]
        market = system.flows.market[operation.flow[is_asset]]
        owner = np.searchsorted(self.reported, self.asset)[operation.owner[is_asset]]
        shape = (system.model.sizes["region"], system.markets.commodities, system.time.count)
        price = np.where((system.markets.strategy == "unpriced")[:, None], np.nan, self.price)
        production, consumption = operation.gross(is_asset)
        in_force = system.limits.years[:, self.step]
        by_limit = (operation.volumes()[0], self.limit_levy, np.zeros(system.limits.count))
        return YearOutcome(
            year=system.years[self.step],
            assets=self._assets(price),
            flows=outcome.FlowOutcomes(
                owner, system.markets.commodity[market], system.markets.region[market], operation.amount[is_asset]
            ),
            markets=outcome.MarketOutcomes(
                production=production.reshape(shape),
                consumption=consumption.reshape(shape),
                unmet_demand=operation.unmet.reshape(shape),
                price=price.reshape(shape),
                balance_dual=self.price.reshape(shape),
                price_setter=np.full(shape, -1),
                price_order=np.flatnonzero(~np.isnan(price)),
            ),
            limits=outcome.Limits(*(np.where(in_force, each, np.nan) for each in by_limit)),
            pool_purchase=self._pool_purchase(shape),
            more=self._storage() | self._reserves(shape) | self._shares(),
        )

    @cached_property
    def balance_price(self) -> Floats:
        """By balance and slice, over all the years of the solve."""
        return self.optimum.dual_at(self.optimum.matrix.balance_rows) / self.weight + 0.0

    @cached_property
    def price(self) -> Floats:
        """By market and slice: the dual of the balance, or the mean of the agents' by their portions."""
        balances, listed, count = self.layout.balances, self.layout.flows, self.system.markets.count
        now = np.flatnonzero(balances.step == self.step)
        market = balances.market[now]
        demand = self.system.time.totals(balances.demand[now], self.system.markets.level[market])
        total = sum_by(market, demand, count)[market]
        part = np.where(total > 0, ratio(demand, total), balances.portion[now, None])
        price = sum_by(market, part * self.balance_price[now], count)
        has_flows = np.bincount(listed.market[listed.step == self.step], minlength=count) > 0
        is_short = self.optimum.value(self.formulation.unmet)[now].any(-1)
        has_flows[market[is_short]] = True
        return np.where((self.system.markets.balanced & has_flows)[:, None], price, np.nan)

    @cached_property
    def limit_levy(self) -> Floats:
        """By volume limit: the levy that it amounts to."""
        duals = sum(self.optimum.dual(name, len(self.formulation.limit)) for name in ("volume_upper", "volume_lower"))
        return self._by_limit(0.0 - np.asarray(duals) / self.weight)

    def warnings(self) -> Iterator[str]:
        """Say where demand goes unmet, a limit is breached, or a share target is met only on paper."""
        system, operation, year = self.system, self.operation, self.system.years[self.step]
        lost = operation.unmet.sum(-1)
        is_short = lost > ROUND_OFF * operation.market_size()[:, 0]
        has_value = ~np.isnan(system.markets.value_of_lost_load)
        for kind, reason in (
            (has_value, "at its value of lost load"),
            (~has_value, "as allow_first_year_shortfall lets it"),
        ):
            if short := [
                f"{lost[each]:.6g} of {system.market_label(each)}" for each in np.flatnonzero(is_short & kind)
            ]:
                yield f"In {year}, demand goes unmet {reason}: {listing(short)}."
        for limit in np.flatnonzero(np.abs(operation.breach) > ROUND_OFF * operation.volumes()[1]):
            yield f"In {year}, {system.breach_text(limit, operation.breach[limit])}, and the penalty is paid."
        yield from self._inflated_use()

    def _operation(self, capacity: Floats) -> Operation:
        system, layout, formulation, value = self.system, self.layout, self.formulation, self.optimum.value
        by_unit = np.argsort(layout.flows.unit, kind="stable")
        count = np.bincount(layout.flows.unit, minlength=len(layout.units.step))
        owner, entry = expand((np.cumsum(count) - count)[self.unit], count[self.unit])
        #: By flow of a member: its entry in ``layout.flows``
        self._entry: Ints = by_unit[entry]
        now = layout.balances.step == self.step
        unmet = sum_by(layout.balances.market[now], value(formulation.unmet)[now], system.markets.count)
        unmet = system.time.totals(unmet, system.markets.level) * system.time.part[system.markets.level]
        breach = value(formulation.above - formulation.below) if len(formulation.limit) else np.zeros(0)
        return Operation(
            system,
            self.step,
            technology=np.append(
                self.stock.technology[self.asset], layout.units.technology[self.unit[len(self.asset) :]]
            ),
            capacity=capacity,
            activity=value(formulation.activity)[self.unit] * self.share[:, None],
            owner=owner,
            flow=layout.flows.flow[self._entry],
            amount=value(formulation.flows)[self._entry] * self.share[owner, None] + 0.0,
            unmet=unmet + layout.gap * (self.step == 0),
            breach=self._by_limit(breach),
        )

    def _by_limit(self, by_row: Floats) -> Floats:
        now = self.formulation.limit_step == self.step
        return np.bincount(self.formulation.limit[now], by_row[now], self.system.limits.count).astype(float)

    def _by_asset(self, by_member: Floats) -> Floats:
        """Lay out the numbers of the assets that run along those that are reported."""
        full = np.zeros((len(self.reported), *by_member.shape[1:]))
        full[np.searchsorted(self.reported, self.asset)] = by_member[: len(self.asset)]
        return full

    def _assets(self, price: Floats) -> outcome.AssetOutcomes:
        system, stock, asset, operation = self.system, self.stock, self.reported, self.operation
        technologies, technology = system.technologies, stock.technology[asset]
        history = stock.standing(self.step, hindsight=self._hindsight)[asset]
        standing, running = history[:, -1], stock.running[asset, self.step]
        last_step = np.maximum(stock.first[asset], ((history > 0) * np.arange(1, self.step + 2)).max(-1, initial=0))
        end_year = np.minimum(np.append(system.years, np.iinfo(np.int64).max)[last_step], stock.end_year[asset])

        is_charge, market = self.layout.flows.is_charge[self._entry], system.flows.market[operation.flow]
        ran = operation.technology, operation.capacity, operation.activity, operation.amount[~is_charge]
        cost = yearly_costs(technologies, system.flows, *ran, system.levies(self.step), price)
        charging = -(operation.amount * np.nan_to_num(price)[market]).sum(-1)
        cost[:, COST_TYPES.index("inputs")] += np.bincount(operation.owner, charging * is_charge, len(cost))
        cost = self._by_asset(cost)
        # Mothballed capacity has no operating cost, but its capital still has to be paid for.
        cost[:, COST_TYPES.index("capital")] = technologies.annuity[technology] * standing
        idle = standing - running
        must_run, reduced_cost = self.formulation.limits.lower[self.unit] > 0, self.reduced_cost()
        return outcome.AssetOutcomes(
            process=technologies.process[technology],
            region=technologies.region[technology],
            agent=stock.agent[asset],
            commission_year=technologies.vintage[technology],
            decommission_year=np.where(standing > 0, -1, end_year),
            group=np.full(len(asset), -1),
            built_capacity=stock.size[asset],
            capacity=standing,
            tranches=(standing > 0).astype(np.int64),
            mothballed_capacity=np.where(idle > ROUND_OFF * standing, idle, 0.0),
            mothballed_tranches=((standing > 0) & (running == 0)).astype(np.int64),
            top_up=np.zeros(len(asset)),
            cost=cost,
            dispatched=running > 0,
            activity=self._by_asset(operation.activity),
            activity_dual=self._by_asset(np.where(must_run, reduced_cost, np.minimum(reduced_cost, 0))),
        )

    def reduced_cost(self) -> Floats:
        """Return (member, slice): the dual of the limit on activity, negative at its top and positive at its least."""
        optimum = self.optimum
        dual = optimum.solution.reduced_cost[columns_of(self.formulation.activity)]
        is_choice = np.isnan(self.layout.units.capacity)
        for end in ("upper", "lower"):
            dual[is_choice] += optimum.dual(f"slice_availability_{end}", *dual[is_choice].shape)
        return dual[self.unit] / self.weight

    def _pool_purchase(self, shape: tuple[int, ...]) -> Floats:
        system, technologies = self.system, self.system.technologies
        purchase = np.zeros((system.model.sizes.get("pool", 0), system.markets.count, system.time.count))
        if len(technology := self.operation.technology[len(self.asset) :]):
            pool = positions(system.model, "pool", system.model["offer_pool"].values[technologies.offer[technology]])
            bought = self.operation.activity[len(self.asset) :] / technologies.delivered[technology, None]
            np.add.at(purchase, (pool, technologies.primary[technology]), bought)
        return purchase.reshape(len(purchase), *shape)

    def _storage(self) -> dict[str, Any]:
        system, stores = self.system, self.formulation.stores
        if not system.technologies.is_store.any():
            return {}
        order, units = system.chronology, len(self.layout.units.step)
        charge, level = np.zeros((2, units, system.time.count))
        start = np.zeros((units, len(order.run_season)))
        if stores is not None:
            charge[self.layout.stores] = self.optimum.value(stores.charge)
            level[self.layout.stores], start[self.layout.stores] = stores.levels(self.optimum.solution.value)
        by_unit = {"charge": charge, "storage_level": level, "storage_start_level": start}
        return {name: self._by_asset(each[self.unit] * self.share[:, None]) for name, each in by_unit.items()} | {
            "standing_loss": system.technologies.standing_loss[self.stock.technology[self.reported]],
            "slice_hours": order.hours,
            "cycle_season": system.time.periods[order.run_season],
            "cycle_count": order.run_cycles,
        }

    def _reserves(self, shape: tuple[int, ...]) -> dict[str, Any]:
        if "reserve_margin" not in self.system.model:
            return {}
        step, market, _ = reserve_markets(self.layout)
        price = np.full((self.system.markets.count, self.system.time.count), np.nan)
        dual = self.optimum.dual("reserve_margin", len(step), self.system.time.count)
        price[market[step == self.step]] = dual[step == self.step] / self.weight + 0.0
        return {"reserve_price": price.reshape(shape)}

    @cached_property
    def _share_duals(self) -> Floats:
        """(end, target): the prices of the lower and of the upper ends, both positive, and 0 in the other years."""
        targets = self.formulation.share_targets
        assert targets is not None
        duals = [self.optimum.dual(f"share_{end}", len(targets.step)) for end in ("lower", "upper")]
        return 0.0 - np.stack(duals) * (targets.step == self.step) / self.weight

    def _shares(self) -> dict[str, Any]:
        model, targets, value = self.system.model, self.formulation.share_targets, self.optimum.value
        if "share" not in model.dims:
            return {}
        price, reached = np.full((2, model.sizes["share"]), np.nan)
        if targets is not None:
            now, (lower, upper) = targets.step == self.step, self._share_duals
            use = targets.demand + value(targets.consumption)
            by_other_supply = np.isfinite(model["share_lower"].values[targets.share]) & (upper <= lower)
            share = ratio(np.where(by_other_supply, use - value(targets.other), value(targets.listed)), use, np.nan)
            price[targets.share[now]], reached[targets.share[now]] = (lower - upper)[now], share[now]
        return {"share_price": price, "share_reached": reached}

    def _inflated_use(self) -> Iterator[str]:
        """Find the consumers under a binding share target whose own output is being discarded."""
        system, operation, targets = self.system, self.operation, self.formulation.share_targets
        if targets is None:
            return
        surplus = operation.total() + operation.unmet - system.demand(self.step)
        spilled = system.time.totals(surplus, system.markets.level) > 1e3 * ROUND_OFF * operation.market_size()
        spilled = np.vstack([spilled & system.markets.balanced[:, None], np.zeros(system.time.count, dtype=bool)])
        technology = operation.technology[operation.owner]
        output = system.technologies.primary[technology]
        is_use = targets.is_use[self._share_duals.any(0)][:, self._entry].any(0)
        is_wasting = is_use & ((operation.amount < 0) & spilled[output]).any(-1)
        if is_wasting.any():
            consumers = listing(map(system.technology_label, technology[is_wasting]))
            commodities = listing(system.model["commodity"].values[system.markets.commodity[output[is_wasting]]])
            yield (
                f"In {system.years[self.step]}, the output of {consumers} is discarded, which inflates the use that a "
                f"share target is measured against. Set allow_surplus = false for {commodities}."
            )
