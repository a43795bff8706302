"""The whole programme of some milestone years: its variables, its constraints and its objective, in linopy."""

from dataclasses import dataclass, field

import numpy as np
from linopy import LinearExpression

from musexr.arrays import expand
from musexr.outcome import Floats, Ints
from musexr.programme.algebra import Axis, add_variable, axes_of, labelled, sum_into, take
from musexr.programme.constraints import capacity as building
from musexr.programme.constraints import markets, operation, policies, storage
from musexr.programme.layout import Layout
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.extension import OpenModel
from musexr.solving.programme import ProgrammeData
from musexr.solving.wording import Labelled
from musexr.system.costs import flow_charge, running_cost


@dataclass(frozen=True)
class Objective:
    """What is minimised: the sum of each year's cost times its ``weight``, which is by milestone."""

    weight: Floats
    #: By milestone, the years that it stands for, and by commodity, what is left of its emission budget
    length: Floats = field(default_factory=lambda: np.zeros(0))
    budget: dict[int, float] = field(default_factory=dict)


class Formulation:
    """States the programme. The attributes are its variables, and the expressions that the results are read from."""

    def __init__(self, layout: Layout, objective: Objective) -> None:
        self.layout, self.system, self.objective, self.lp = layout, layout.system, objective, OpenModel()
        with strict_arithmetic():
            self._add_capacity()
            self._add_operation()
            self._add_markets()
            self._add_policies()
            #: By year: the real cost to the system, undiscounted
            self.cost: LinearExpression = self._cost()
            weight = labelled(objective.weight[layout.steps], layout.years)
            self.lp.add_objective((weight * (self.cost + self._perceived_costs())).sum())

    def add_preferences(self, problem: ProgrammeData) -> None:
        """Weigh the variables that a subclass adds, in the choice among equally cheap solutions."""

    def advice(self, rows: Labelled) -> list[str]:
        """Return what a subclass has to say about some rows that cannot hold together."""
        return []

    def _add_capacity(self) -> None:
        lp, layout, fixed = self.lp, self.layout, self.layout.units.capacity
        lower, upper = building.capacity_bounds(layout)
        self.capacity = add_variable(lp, "capacity", layout.assets.axis, lower=lower, upper=upper)
        lower, upper = np.nan_to_num(fixed), np.where(np.isnan(fixed), np.inf, fixed)
        self.unit_capacity = add_variable(lp, "unit_capacity", layout.units.axis, lower=lower, upper=upper)
        self.sites = building.Sites(layout)
        if np.isnan(fixed).any():
            building.add_unit_capacity(lp, layout, self.capacity, self.unit_capacity)
            building.add_retirement(lp, layout, self.capacity)
            building.add_return_from_mothballs(lp, layout, self.capacity)
            building.add_addition_limit(lp, self.sites, self.capacity)
            building.add_total_capacity_limit(lp, self.sites, self.capacity)
            building.add_capacity_growth_limit(lp, self.sites, self.capacity)

    def _add_operation(self) -> None:
        lp, layout, system, units, listed = self.lp, self.layout, self.system, self.layout.units, self.layout.flows
        technologies, timeslices = system.technologies, layout.timeslices
        #: Per unit of capacity
        self.limits = technologies.availability[units.technology].times(
            technologies.capacity_to_activity[units.technology]
        )
        is_choice, size = np.isnan(units.capacity), np.nan_to_num(units.capacity)[:, None]
        is_unbounded = (is_choice | technologies.is_pool[units.technology])[:, None] & (self.limits.upper > 0)
        lower, upper = self.limits.lower * size, np.where(is_unbounded, np.inf, self.limits.upper * size)
        self.activity = add_variable(lp, "activity", units.axis, timeslices, lower=lower, upper=upper)
        operation.add_slice_availability(lp, self.activity, self.unit_capacity, self.limits, np.flatnonzero(is_choice))
        operation.add_period_availability(lp, self.activity, self.unit_capacity, self.limits, system.time)

        #: The positions in ``layout.flows`` of the flexible flows
        self.flexible: Ints = np.flatnonzero(system.flows.flexible[listed.flow])
        unit, flow = listed.unit[self.flexible], listed.flow[self.flexible]
        commodity = system.model["commodity"].values[system.markets.commodity[listed.market[self.flexible]]]
        flexible = Axis.stacked("flow", **units.axis[unit].labels, commodity=commodity)
        self.flexible_flow = add_variable(lp, "flexible_flow", flexible, timeslices)
        operation.add_flexible_mix(lp, system, self.activity, self.flexible_flow, unit, flow)

        own, every = ~listed.is_charge, Axis.of("flow", len(listed.flow))
        #: By entry of ``layout.flows`` and slice
        self.flows = operation.flow_amounts(
            system, self.activity, self.flexible_flow, listed.unit[own], listed.flow[own], every
        )
        self.stores: storage.Stores | None = None
        if len(layout.stores):
            self.stores = self._add_storage(layout.stores)
            self.flows -= sum_into(self.stores.charge, every, np.arange(len(layout.stores)), np.flatnonzero(~own))

    def _add_storage(self, units: Ints) -> storage.Stores:
        activity, capacity = take(self.activity, units), take(self.unit_capacity, units)
        stores = storage.Stores.added_to(self.lp, self.system, self.layout.units.technology[units], activity, capacity)
        storage.add_charge_limit(self.lp, stores)
        storage.add_storage_balance(self.lp, stores)
        storage.add_storage_limit(self.lp, stores)
        storage.add_storage_sequence(self.lp, stores)
        return stores

    def _add_markets(self) -> None:
        lp, layout, system, balances = self.lp, self.layout, self.system, self.layout.balances
        level, exact = system.markets.level[balances.market], system.markets.exact[balances.market]
        # Lost load has one entry for each balance group, in its first slice.
        may_be_lost = ~np.isnan(system.markets.value_of_lost_load[balances.market, None]) & system.time.is_first(level)
        self.unmet = add_variable(
            lp, "unmet_demand", balances.axis, layout.timeslices, upper=np.where(may_be_lost, np.inf, 0)
        )
        self.supply = self._supply()
        markets.add_balances(lp, self.supply, balances.demand, system.time, level, exact)
        years = np.array(system.years)
        markets.add_pool_limits(lp, system, self.activity, layout.units.technology, years[layout.units.step])

        limits = system.limits
        place, self.limit = np.nonzero(limits.years[:, layout.steps].T)
        #: The step of each ``limit`` in force, which is a row of ``commodity_constraints.csv``
        self.limit_step: Ints = layout.steps.start + place
        if len(self.limit):
            axis = layout.axis("limit", self.limit_step, commodity=limits.commodity[self.limit], constraint=self.limit)
            room = np.where(np.isnan(limits.penalty[self.limit]), 0, np.inf)
            self.above, self.below = (
                add_variable(lp, f"{side}_limit", axis, upper=room) for side in ("above", "below")
            )
            row = layout.by_step(self.limit_step, self.limit, limits.count)[layout.flows.step].T
            self.volume = markets.limited_volumes(system, self.flows, layout.flows.flow, row, axis)
            ends = limits.lower[self.limit], limits.upper[self.limit]
            markets.add_volume_limits(lp, self.volume, self.above, self.below, *ends)

    def _supply(self) -> LinearExpression:
        """Return what each balance has to meet its demand with.

        An agent has the primary output of its own units, less its own stores' charging, and its portion of the
        market's other flows, which are by-products.
        """
        layout, listed, balances = self.layout, self.layout.flows, self.layout.balances
        own = np.where(self.system.flows.is_primary[listed.flow], layout.units.balance[listed.unit], -1)
        owned, shared = np.flatnonzero(own >= 0), np.flatnonzero(own < 0)
        size = self.system.markets.count
        markets, wanted = balances.step * size + balances.market, (listed.step * size + listed.market)[shared]
        first, last = (np.searchsorted(markets, wanted, side) for side in ("left", "right"))
        place, balance = expand(first, last - first)
        weight = np.append(np.ones(len(owned)), balances.portion[balance])
        flow, balance = np.append(owned, shared[place]), np.append(own[owned], balance)
        return sum_into(self.flows, balances.axis, flow, balance, weight) + self.unmet

    def _add_policies(self) -> None:
        lp, layout, budget = self.lp, self.layout, self.objective.budget
        policies.add_reserve_margin(lp, layout, self.unit_capacity, self.flows)
        self.share_targets = policies.share_targets(layout, self.flows)
        if self.share_targets is not None:
            policies.add_share_targets(lp, layout, self.share_targets)
        if budget:
            self.emitted = policies.net_emissions(layout, self.flows, list(budget))
            policies.add_emission_budget(lp, layout, self.emitted, self.objective.length, budget)

    def _cost(self) -> LinearExpression:
        """Put together the cost of each year. ``system.costs`` defines each part.

        What is built owes its annuity in every milestone of its life, even if it retires early. The annuities of
        what is already there are constants, and ride on a variable that is fixed at 1.
        """
        layout, system, stock = self.layout, self.system, self.layout.stock
        technologies, assets, units, listed = system.technologies, layout.assets, layout.units, layout.flows
        charge = np.zeros((len(listed.flow), system.time.count))
        for step in layout.steps:
            now = listed.step == step
            charge[now] = flow_charge(system.flows, listed.flow[now], system.levies(step))
        #: By unit and slice
        self.running_cost = running_cost(technologies, system.flows, units.technology, charge[~listed.is_charge])
        value_of_lost_load = np.nan_to_num(system.markets.value_of_lost_load[layout.balances.market])
        annuity = technologies.annuity[stock.technology]
        sunk = (annuity * np.where(np.isinf(stock.size), 0, stock.size)) @ _owing(layout)

        cost = self._annuities(annuity) + labelled(sunk, layout.years) * add_variable(self.lp, "one", lower=1, upper=1)
        cost += self.by_year(self.capacity, assets.step, technologies.fixed_cost[assets.technology])
        cost += self.by_year(self.activity, units.step, self.running_cost)
        cost += self.by_year(self.flexible_flow, listed.step[self.flexible], charge[self.flexible])
        cost += self.by_year(self.unmet, layout.balances.step, value_of_lost_load)
        if len(self.limit):
            penalty = np.nan_to_num(system.limits.penalty[self.limit])
            cost += self.by_year(self.above + self.below, self.limit_step, penalty)
        return cost

    def _perceived_costs(self) -> LinearExpression:
        """Return, by year, what the agents weigh beyond the real cost: their hurdle rates and intangible costs."""
        stock = self.layout.stock
        return self._annuities(stock.perceived_annuity - self.system.technologies.annuity[stock.technology])

    def _annuities(self, annuity: Floats) -> LinearExpression:
        """Return, by year, an ``annuity`` for each asset on the capacity that this solve builds."""
        assets = self.layout.assets
        entry, year = np.nonzero(_owing(self.layout)[assets.asset] & assets.is_built[:, None])
        return sum_into(self.capacity, self.layout.years, entry, year, annuity[assets.asset[entry]])

    def by_year(self, amount: LinearExpression, step: Ints, price: Floats) -> LinearExpression:
        """Add up ``price * amount`` over the entries of each year, and over the slices or seasons if it has them."""
        total = sum_into(amount, self.layout.years, np.arange(len(step)), step - self.layout.steps.start, price)
        return total.sum(axes_of(total)[1].name) if len(axes_of(total)) > 1 else total


def _owing(layout: Layout) -> np.ndarray:
    """Return (asset, year of this solve): whether the year is within the lifetime over which capital is paid off."""
    technologies, technology, years = layout.system.technologies, layout.stock.technology, layout.years.index.values
    vintage = technologies.vintage[technology, None]
    return (vintage <= years) & (years < vintage + technologies.lifetime[technology, None])
