"""The numbers of one dispatch: capacities, costs and demands, put into the programme and read back from it."""

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.operation import ties
from musexr.muse2.operation.dispatch import Conditions, Dispatch, Resizable, most_output
from musexr.muse2.operation.members import Members
from musexr.muse2.operation.programme import DispatchProgramme
from musexr.outcome import Bools, Floats, Ints
from musexr.solving.programme import Solution
from musexr.system import System
from musexr.system.costs import flow_charge, running_cost

#: The part of the probes' output that is asked of a market which nothing else supplies
_SLIVER = 0.1


class Statement:
    """One dispatch as a ``problem`` for a programme, of which it uses the units at the positions ``place``."""

    def __init__(
        self, system: System, programme: DispatchProgramme, place: Ints, members: Members, conditions: Conditions
    ) -> None:
        self.system, self.programme, self.members, self.conditions = system, programme, members, conditions
        self.place = place
        self.problem = programme.problem()
        self.balanced = system.markets.balanced if conditions.partial is None else conditions.partial
        self.owner, self.flow = system.flows.of(members.unit_technology)
        self.flexible = np.flatnonzero(system.flows.flexible[self.flow])
        self.activity = programme.activity[place]
        self.mixed = programme.mixed[np.searchsorted(programme.flexible, self._programme_flows()[self.flexible])]
        self.limits = system.technologies.availability[members.unit_technology]

        self._set_costs()
        self._set_capacities()
        self._set_demand()
        if programme.has_peaks:
            self._set_utilisation_penalties()
        if system.limits.count:
            self._set_volume_limits()
        if members.resizable is not None:
            self._set_resizable(members.resizable)
        ties.prefer_later_assets(self)
        if conditions.priced:
            self.problem.weigh_duals = lambda value: ties.dual_weights(self, self.unit_flows(value))

    def _programme_flows(self) -> Ints:
        first = np.searchsorted(self.programme.owner, self.place)
        return first[self.owner] + self.flow - self.system.flows.start[self.members.unit_technology[self.owner]]

    def _set_costs(self) -> None:
        flows, technology, price = self.system.flows, self.members.unit_technology, self.conditions.input_price
        charge = flow_charge(flows, self.flow, self.conditions.levies)
        if price is not None:
            market = flows.market[self.flow]
            bought = np.flatnonzero((flows.sign[self.flow] < 0) & ~self.balanced[market])
            charge[bought] += np.nan_to_num(price[market[bought]])
        #: By unit and slice
        self.cost = running_cost(self.system.technologies, flows, technology, charge)
        self.problem.cost[self.activity] = self.cost
        self.problem.cost[self.mixed] = charge[self.flexible]
        self.problem.upper[self.mixed] = np.inf

    def _set_capacities(self) -> None:
        """Give the slice limits as bounds, and fix the capacities for the limits over periods."""
        problem, members, time = self.problem, self.members, self.system.time
        capacity = members.unit_capacity
        obliged = capacity if self.conditions.probes_must_run else members.unit_capacity_without_probes
        problem.lower[self.programme.capacity[self.place]] = problem.upper[self.programme.capacity[self.place]] = (
            capacity
        )
        self.lower, self.upper = self.limits.lower * obliged[:, None], self.limits.upper * capacity[:, None]
        self.upper[self.system.technologies.is_pool[members.unit_technology, None] & (self.limits.upper > 0)] = np.inf

        # Slices that are interchangeable for a unit are solved as one, in the first, and then share pro rata.
        self.span = ties.interchangeable_level(self)
        first = time.is_first(self.span)
        problem.lower[self.activity] = np.where(first, time.totals(self.lower, self.span), 0)
        problem.upper[self.activity] = np.where(first, time.totals(self.upper, self.span), 0)

        rows = self.programme.rows("period_availability_lower", "unit", "period")
        if len(rows) and not self.conditions.probes_must_run:
            limited = self.system.technologies.availability[self.programme.technology].limited_by_period
            own = self.limits.limited_by_period
            rows = rows[(np.cumsum(limited) - 1)[self.place[own]]]
            waived = (self.limits.period_lower * (capacity - obliged)[:, None])[own]
            problem.row_lower[rows[rows >= 0]] = -waived[rows >= 0]

    def _set_demand(self) -> None:
        markets, time, conditions = self.system.markets, self.system.time, self.conditions
        problem, listed, rows = self.problem, self.programme.markets, self.programme.balance
        #: By market and slice: the demand of each slice's whole balance group
        self.demand = time.totals(self.system.demand(conditions.step), markets.level)
        if conditions.balance_epsilon or conditions.written_off is not None:
            self.demand = self._adjusted_demand()
        problem.row_lower[rows] = np.where(self.balanced[listed, None], self.demand[listed], -np.inf)
        if conditions.partial is None:
            self.forbid_surplus()
        #: By listed market and slice: the one column of ``unmet`` that each balance uses
        self.can_fall_short = time.is_first(markets.level[listed]) & self.balanced[listed, None]
        value = markets.value_of_lost_load[listed, None]
        problem.cost[self.programme.unmet] = np.nan_to_num(value)
        if conditions.load_may_be_lost:
            problem.upper[self.programme.unmet[self.can_fall_short & ~np.isnan(value)]] = np.inf

    def _adjusted_demand(self) -> Floats:
        """Raise the demand to the balance epsilon where probes can meet that, and take off what is written off.

        A short market with no supplier at all keeps a sliver of its demand, so that a probe prices it above zero.
        """
        system, members, conditions = self.system, self.members, self.conditions
        epsilon, by_probes = conditions.balance_epsilon, self._most_output(members.is_probe)
        demand = np.where(by_probes > epsilon, np.maximum(self.demand, epsilon), self.demand)
        if conditions.written_off is None:
            return demand
        written_off = system.time.totals(conditions.written_off, system.markets.level)
        unsupplied = (self._most_output(~members.is_probe) == 0) & conditions.slivers
        return np.where(written_off > 0, self.demand - written_off + _SLIVER * by_probes * unsupplied, demand)

    def forbid_surplus(self) -> None:
        """Make equalities of the balances of the commodities that allow no surplus."""
        listed = self.programme.markets
        exact = (self.system.markets.exact & self.balanced)[listed]
        self.problem.row_upper[self.programme.balance[exact]] = self.demand[listed[exact]]

    def _most_output(self, among: Bools) -> Floats:
        """Return the most that some of the members could make, by market and slice, over each slice's balance group."""
        return most_output(self.system, self.members.technology[among], self.members.capacity[among])

    def _set_utilisation_penalties(self) -> None:
        settings, time, members = self.system.settings, self.system.time, self.members
        capacity_per_activity = (
            members.capacity_per_activity * ~self.system.technologies.is_pool[members.unit_technology]
        )
        seasonal = self.programme.columns("seasonal_peak", "unit", "season")[self.place]
        annual = self.programme.columns("annual_peak", "unit")[self.place]
        length = time.over_seasons(time.duration)
        self.problem.cost[seasonal] = settings.seasonal_utilisation_penalty * capacity_per_activity[:, None] * length
        self.problem.cost[annual] = settings.annual_utilisation_penalty * capacity_per_activity
        self.peaks = np.column_stack([seasonal, annual])
        self.problem.upper[self.peaks] = np.inf

    def _set_volume_limits(self) -> None:
        limits, problem = self.system.limits, self.problem
        self.in_force = limits.years[:, self.conditions.step] & (self.conditions.partial is None)
        self.above, self.below = (self.programme.columns(name, "constraint") for name in ("above", "below"))
        self.volume_upper, self.volume_lower = (
            self.programme.rows(f"volume_{end}", "constraint") for end in ("upper", "lower")
        )
        problem.row_upper[self.volume_upper] = np.where(self.in_force, limits.upper, np.inf)
        problem.row_lower[self.volume_lower] = np.where(self.in_force, limits.lower, -np.inf)
        for breach in (self.above, self.below):
            problem.cost[breach] = np.nan_to_num(limits.penalty)
            problem.upper[breach[self.in_force & ~np.isnan(limits.penalty)]] = np.inf
            problem.prefer(breach, 1.0)

    def _set_resizable(self, resizable: Resizable) -> None:
        units = self.place[len(self.place) - len(resizable) :]
        self.tranches = self.programme.capacity[units]
        self.problem.lower[self.tranches], self.problem.upper[self.tranches] = resizable.least, resizable.most
        self.problem.cost[self.tranches] = resizable.cost * resizable.size
        self.problem.lower[self.programme.activity[units]] = 0
        self.problem.upper[self.programme.activity[units]] = np.inf

    def unit_activity(self, value: Floats) -> Floats:
        """Read the activities, sharing out those of interchangeable slices in proportion to their room."""
        activity, time = value[self.activity], self.system.time
        units = np.flatnonzero(self.span)
        span, lower = self.span[units], self.lower[units]
        room = np.where(np.isinf(self.upper[units]), time.duration, self.upper[units] - lower)
        extra = time.totals(activity[units], span) - time.totals(lower, span)
        activity[units] = lower + room * ratio(np.maximum(extra, 0), time.totals(room, span))
        return activity

    def unit_flows(self, value: Floats) -> Floats:
        """Read the flows of the units."""
        flows = self.system.flows
        amount = flows.coefficient[self.flow, None] * self.unit_activity(value)[self.owner]
        amount[self.flexible] = flows.sign[self.flow[self.flexible], None] * value[self.mixed]
        return amount

    def read(self, solution: Solution) -> Dispatch:
        """Put a solution into the model's terms."""
        system, members, listed = self.system, self.members, self.programme.markets
        unmet, price = np.zeros_like(self.demand), np.full_like(self.demand, np.nan)
        level = system.markets.level[listed]
        unmet[listed] = system.time.totals(solution.value[self.programme.unmet], level) * system.time.part[level]
        price[listed] = solution.dual[self.programme.balance] + 0.0
        has_flows = np.bincount(system.flows.market[self.flow], minlength=len(price)) > 0
        price[~(self.balanced & (has_flows | unmet.any(-1)))] = np.nan

        limit_levy = breach = np.zeros(0)
        if system.limits.count:
            limit_levy = 0.0 - solution.dual[self.volume_upper] - solution.dual[self.volume_lower]
            breach = solution.value[self.above] - solution.value[self.below]
        capacity = members.capacity.copy()
        if members.resizable is not None:
            resized = slice(members.assets - len(members.resizable), members.assets)
            capacity[resized] = solution.value[self.tranches] * members.resizable.size
        cost, columns, matrix = self.cost, self.activity, self.programme.matrix
        return Dispatch(
            system=system,
            holdings=members.holdings,
            technology=members.technology,
            capacity=capacity,
            assets=members.assets,
            unit=members.unit,
            share=members.share,
            unit_technology=members.unit_technology,
            unit_activity=self.unit_activity(solution.value),
            unit_flows=self.unit_flows(solution.value),
            unmet=unmet,
            shadow_price=price,
            limit_levy=limit_levy,
            breach=breach,
            objective=solution.objective,
            unit_reduced_cost=lambda: cost - (solution.dual @ matrix[:, columns.ravel()]).reshape(columns.shape),
        )
