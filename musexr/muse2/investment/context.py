"""What the agents know when they invest, and what they have chosen so far."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from musexr.arrays import values
from musexr.muse2.debug_tables import DebugTables
from musexr.muse2.dispatch.dispatcher import Dispatcher
from musexr.muse2.investment.appraisal.programme import AppraisalSolvers
from musexr.muse2.pricing.prices import Prices
from musexr.outcome import Bools, Floats, Options
from musexr.system import System
from musexr.system.costs import Levies
from musexr.system.fleet import Assets, Fleet, Holdings, listed_assets


@dataclass(frozen=True)
class Run:
    """The model, solvers and options that last for a whole simulation."""

    system: System
    dispatcher: Dispatcher
    appraisal_solvers: AppraisalSolvers
    strict: bool
    debug: DebugTables | None
    #: By scope of the volume limits: the last levy that a search found, which is the next search's first try
    levies_found: dict[int, float] = field(default_factory=dict)

    @cached_property
    def listed_assets(self) -> Assets:
        """The assets of assets.csv."""
        return listed_assets(self.system)


@dataclass(frozen=True)
class InvestmentContext:
    """What one year's investment starts from: the fleet, the expected prices and levies, and the limits on building."""

    run: Run
    step: int
    fleet: Fleet
    #: The assets of the milestone year before, and what that year consumed by market
    previous: Holdings
    previous_consumption: Floats
    prices: Prices
    #: The model's levies, and those that stand for its volume limits
    levies: Levies
    #: By market and agent: whether every option runs wherever there is demand, even where that does not pay
    at_any_cost: Bools
    #: By technology: whether agents pass it over, because it draws on a cycle that has no source
    ruled_out: Bools

    @classmethod
    def start(
        cls, run: Run, step: int, fleet: Fleet, previous: Holdings, consumption: Floats, prices: Prices
    ) -> "InvestmentContext":
        """Return a year's context before any repair or trial levy."""
        system = run.system
        at_any_cost = np.zeros((system.markets.count, system.model.sizes["agent"]), dtype=bool)
        ruled_out = np.zeros(system.technologies.count, dtype=bool)
        return cls(run, step, fleet, previous, consumption, prices, system.levies(step), at_any_cost, ruled_out)

    @property
    def system(self) -> System:
        """The model."""
        return self.run.system

    @property
    def year(self) -> int:
        """The milestone year."""
        return self.system.years[self.step]

    def capacity_by_process(self, holdings: Holdings) -> Floats:
        """Add up capacity by process and region."""
        technologies = self.system.technologies
        total = np.zeros(technologies.index.shape[:2])
        cell = technologies.process[holdings.technology], technologies.region[holdings.technology]
        np.add.at(total, cell, holdings.capacity)
        return total

    def _limit(self, name: str, fill: float) -> Floats:
        return values(self.system.model, name, "process", "region", "year", fill=fill)[..., self.step]

    @property
    def _years_passed(self) -> int:
        return self.year - self.system.years[self.step - 1]

    @cached_property
    def addition_limit(self) -> Floats:
        """The most that may be built this year, by process and region."""
        return self._limit("addition_limit", np.inf) * self._years_passed

    @cached_property
    def growth_room(self) -> Floats:
        """The most that the growth limit lets be built beside what stands, by process and region."""
        rate, seed = self._limit("capacity_growth_limit", np.nan), self._limit("growth_seed", 0)
        most = (self.capacity_by_process(self.previous) + seed) * (1 + rate) ** self._years_passed
        room = np.maximum(most - self.capacity_by_process(self.fleet.standing), 0)
        return np.where(np.isnan(rate) | self.nothing_to_grow_from, np.inf, room)

    @cached_property
    def nothing_to_grow_from(self) -> Bools:
        """Whether each process and region has a growth limit, but neither capacity nor a ``growth_seed``."""
        rate, seed = self._limit("capacity_growth_limit", np.nan), self._limit("growth_seed", np.nan)
        return ~np.isnan(rate) & np.isnan(seed) & (self.capacity_by_process(self.previous) == 0)

    @cached_property
    def total_limit(self) -> Floats:
        """The most capacity that may be in place, by process and region."""
        return self._limit("total_capacity_limit", np.inf)

    @cached_property
    def always_retained(self) -> Holdings:
        """The assets that are never mothballed."""
        return self.fleet.standing[self.fleet.assets.always_retain[self.fleet.standing.asset]]


@dataclass
class FleetChoice:
    """The assets that the agents keep and build in a year (``selection``), and how that came about."""

    selection: Holdings = field(default_factory=Holdings.none)
    #: Every option that was appraised, with its score, for ``explain``
    weighed: list[Options] = field(default_factory=list)
    #: The repairs that were needed: for each kind of dead end, the places where it was met
    repairs: dict[str, list[str]] = field(default_factory=dict)
    #: The (agent, technology) pairs that a cost limit ruled out, with the limit's name
    over_cost_limit: dict[tuple[int, int], str] = field(default_factory=dict)
    #: The (market, agent) pairs that were left with demand where their options do not pay to run
    too_few_pay: tuple[tuple[int, int], ...] = ()
    #: The technologies that were passed over for drawing on a cycle that has no source
    ruled_out: tuple[int, ...] = ()
    #: By market and slice: the demand that the assets picked downstream were meant to create
    planned_demand: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    #: The volume limits that a top-up had to keep
    for_limits: tuple[int, ...] = ()

    def copy(self) -> "FleetChoice":
        """Return a copy for a trial, which may be thrown away."""
        repairs = {repair: list(places) for repair, places in self.repairs.items()}
        return replace(self, weighed=list(self.weighed), repairs=repairs, over_cost_limit=dict(self.over_cost_limit))

    def adopt(self, trial: "FleetChoice") -> None:
        """Take over what a trial on a copy has chosen."""
        vars(self).update(vars(trial))

    def note(self, repair: str, places: list[str]) -> None:
        """Record that a repair was needed in some places."""
        if places:
            self.repairs.setdefault(repair, []).extend(places)
