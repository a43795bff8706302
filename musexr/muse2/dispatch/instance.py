"""One instance of the dispatch programme: its costs, bounds and right-hand sides, and the reading of its solution."""

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.conditions import DispatchConditions, ResizableAssets
from musexr.muse2.dispatch.participants import Participants
from musexr.muse2.dispatch.programme import DispatchProgramme
from musexr.muse2.dispatch.result import Dispatch, most_output
from musexr.outcome import Bools, Floats, Ints
from musexr.solving.programme import Solution
from musexr.system import System
from musexr.system.costs import flow_charge, running_cost
from musexr.system.timeslices import SEASON, SLICE, YEAR

#: The part of the probes' output that is asked of a market which nothing else supplies
_TOKEN_DEMAND = 0.1


class DispatchInstance:
    """Fills a ``DispatchProgramme`` with the data of one dispatch, as a ``problem`` for the solver.

    ``place`` gives the position in the programme of each of the participants' units. The other units are held at 0.
    ``activity`` (unit, slice) and ``mixed`` (flexible flow, slice) hold matrix columns.
    """

    def __init__(
        self,
        system: System,
        programme: DispatchProgramme,
        place: Ints,
        participants: Participants,
        conditions: DispatchConditions,
    ) -> None:
        self.system, self.programme, self.participants, self.conditions = system, programme, participants, conditions
        self.place = place
        self.problem = programme.problem()
        self.balanced = system.markets.balanced if conditions.partial is None else conditions.partial
        self.owner, self.flow = system.flows.of(participants.unit_technology)
        self.flexible = np.flatnonzero(system.flows.flexible[self.flow])
        self.activity = programme.activity[place]
        self.mixed = programme.mixed[np.searchsorted(programme.flexible, self._programme_flows()[self.flexible])]
        self.limits = system.technologies.availability[participants.unit_technology]

        self._set_costs()
        self._set_capacities()
        self._set_demand()
        if programme.has_peaks:
            self._set_utilisation_penalties()
        if system.limits.count:
            self._set_volume_limits()
        if participants.resizable is not None:
            self._set_resizable(participants.resizable)

    def _programme_flows(self) -> Ints:
        """Return the position of each of the units' flows among the programme's flows."""
        first = np.searchsorted(self.programme.owner, self.place)
        return first[self.owner] + self.flow - self.system.flows.start[self.participants.unit_technology[self.owner]]

    def _set_costs(self) -> None:
        flows, technology, price = self.system.flows, self.participants.unit_technology, self.conditions.input_price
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
        """Give the availabilities by slice as bounds, and fix the capacities for those over seasons and the year."""
        problem, participants, time = self.problem, self.participants, self.system.time
        capacity = participants.unit_capacity
        must_run_capacity = capacity if self.conditions.probes_must_run else participants.unit_capacity_without_probes
        problem.lower[self.programme.capacity[self.place]] = problem.upper[self.programme.capacity[self.place]] = (
            capacity
        )
        self.lower, self.upper = self.limits.lower * must_run_capacity[:, None], self.limits.upper * capacity[:, None]
        self.upper[self.system.technologies.is_pool[participants.unit_technology, None] & (self.limits.upper > 0)] = (
            np.inf
        )

        # Slices that are interchangeable for a unit are solved as one, in the first, and then share pro rata.
        self.span = self._interchangeable_level()
        first = time.is_first(self.span)
        problem.lower[self.activity] = np.where(first, time.totals(self.lower, self.span), 0)
        problem.upper[self.activity] = np.where(first, time.totals(self.upper, self.span), 0)

        rows = self.programme.rows("period_availability_lower", "unit", "period")
        if len(rows) and not self.conditions.probes_must_run:
            limited = self.system.technologies.availability[self.programme.technology].limited_by_period
            own = self.limits.limited_by_period
            rows = rows[(np.cumsum(limited) - 1)[self.place[own]]]
            waived = (self.limits.period_lower * (capacity - must_run_capacity)[:, None])[own]
            problem.row_lower[rows[rows >= 0]] = -waived[rows >= 0]

    def _interchangeable_level(self) -> Ints:
        """Return each unit's coarsest time level (slice, season or year) within which timing changes nothing."""
        system, participants, limits = self.system, self.participants, self.limits
        flows, flow = system.flows, self.flow
        level = system.time.flat_level(self.cost)
        if self.programme.has_peaks:
            return np.full_like(level, SLICE)
        market_level = np.where(self.balanced, system.markets.level, YEAR)
        if self.conditions.partial is None:
            limit, market = np.nonzero(system.limits.scope & system.limits.years[:, self.conditions.step, None])
            np.minimum.at(market_level, market, system.time.flat_level(system.limits.slices)[limit])
        np.minimum.at(level, self.owner, np.where(flows.flexible[flow], SLICE, market_level[flows.market[flow]]))
        by_season = (limits.period_upper[:, :-1] < np.inf).any(-1) | (limits.period_lower[:, :-1] > 0).any(-1)
        level = np.minimum(level, np.where(by_season, SEASON, YEAR))
        # A pool's offer covers only some slices, and a resizable unit has rows of its own for each.
        offered = system.time.flat_level(limits.upper > 0)
        level = np.where(system.technologies.is_pool[participants.unit_technology], np.minimum(level, offered), level)
        if participants.resizable is not None:
            level[len(level) - len(participants.resizable) :] = SLICE
        return level

    def _set_demand(self) -> None:
        markets, time, conditions = self.system.markets, self.system.time, self.conditions
        problem, listed, rows = self.problem, self.programme.markets, self.programme.balance
        #: By market and slice: the demand of each slice's whole balance group
        self.demand = time.totals(self.system.demand(conditions.step), markets.level)
        if conditions.balance_epsilon or conditions.accepted_shortfall is not None:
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
        """Raise the demand to the balance epsilon where probes can meet that, and take off the accepted shortfall.

        A short market with no supplier at all keeps a token demand, so that a probe prices it above zero.
        """
        system, participants, conditions = self.system, self.participants, self.conditions
        epsilon, by_probes = conditions.balance_epsilon, self._most_output(participants.is_probe)
        demand = np.where(by_probes > epsilon, np.maximum(self.demand, epsilon), self.demand)
        if conditions.accepted_shortfall is None:
            return demand
        accepted_shortfall = system.time.totals(conditions.accepted_shortfall, system.markets.level)
        unsupplied = (self._most_output(~participants.is_probe) == 0) & conditions.price_unsupplied
        # Where all of a demand is short, the difference is round-off, which nothing could supply.
        left = np.where(
            np.isclose(accepted_shortfall, self.demand, rtol=1e-12, atol=0), 0, self.demand - accepted_shortfall
        )
        return np.where(accepted_shortfall > 0, left + _TOKEN_DEMAND * by_probes * unsupplied, demand)

    def forbid_surplus(self) -> None:
        """Make equalities of the balances of the commodities that allow no surplus."""
        listed = self.programme.markets
        exact = (self.system.markets.exact & self.balanced)[listed]
        self.problem.row_upper[self.programme.balance[exact]] = self.demand[listed[exact]]

    def _most_output(self, among: Bools) -> Floats:
        """Return the most that some participants could make, by market and slice, over each slice's balance group."""
        return most_output(self.system, self.participants.technology[among], self.participants.capacity[among])

    def _set_utilisation_penalties(self) -> None:
        settings, time, participants = self.system.settings, self.system.time, self.participants
        capacity_per_activity = (
            participants.capacity_per_activity * ~self.system.technologies.is_pool[participants.unit_technology]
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

    def _set_resizable(self, resizable: ResizableAssets) -> None:
        units = self.place[len(self.place) - len(resizable) :]
        self.tranches = self.programme.capacity[units]
        self.problem.lower[self.tranches], self.problem.upper[self.tranches] = resizable.least, resizable.most
        self.problem.cost[self.tranches] = resizable.cost * resizable.size
        self.problem.lower[self.programme.activity[units]] = 0
        self.problem.upper[self.programme.activity[units]] = np.inf

    def unit_activity(self, value: Floats) -> Floats:
        """Read the (unit, slice) activity. Interchangeable slices share it by the room between their limits."""
        activity, time = value[self.activity], self.system.time
        units = np.flatnonzero(self.span)
        span, lower = self.span[units], self.lower[units]
        room = np.where(np.isinf(self.upper[units]), time.duration, self.upper[units] - lower)
        extra = time.totals(activity[units], span) - time.totals(lower, span)
        activity[units] = lower + room * ratio(np.maximum(extra, 0), time.totals(room, span))
        return activity

    def unit_flows(self, value: Floats) -> Floats:
        """Read the units' flows, by flow and slice."""
        flows = self.system.flows
        amount = flows.coefficient[self.flow, None] * self.unit_activity(value)[self.owner]
        amount[self.flexible] = flows.sign[self.flow[self.flexible], None] * value[self.mixed]
        return amount

    def read(self, solution: Solution) -> Dispatch:
        """Put a solution into the model's terms."""
        system, participants, listed = self.system, self.participants, self.programme.markets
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
        capacity = participants.capacity.copy()
        if participants.resizable is not None:
            resized = slice(participants.assets - len(participants.resizable), participants.assets)
            capacity[resized] = solution.value[self.tranches] * participants.resizable.size
        cost, columns, matrix = self.cost, self.activity, self.programme.matrix
        return Dispatch(
            system=system,
            holdings=participants.holdings,
            technology=participants.technology,
            capacity=capacity,
            assets=participants.assets,
            unit=participants.unit,
            share=participants.share,
            unit_technology=participants.unit_technology,
            unit_activity=self.unit_activity(solution.value),
            unit_flows=self.unit_flows(solution.value),
            unmet=unmet,
            shadow_price=price,
            limit_levy=limit_levy,
            breach=breach,
            objective=solution.objective,
            unit_reduced_cost=lambda: cost - (solution.dual @ matrix[:, columns.ravel()]).reshape(columns.shape),
        )
