"""The loop over the milestone years: invest, dispatch, price, check and report."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from musexr.errors import InfeasibleError
from musexr.muse2.debug_tables import DebugTables
from musexr.muse2.dispatch.conditions import DispatchConditions
from musexr.muse2.dispatch.dispatcher import Dispatcher
from musexr.muse2.dispatch.infeasibility import Infeasible, Shortage, lost_load, volume_size
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.appraisal.programme import AppraisalSolvers
from musexr.muse2.investment.context import FleetChoice, InvestmentContext, Run
from musexr.muse2.investment.policy.volume_limits import choose_fleet
from musexr.muse2.investment.repairs.no_solution import no_solution
from musexr.muse2.plausibility import PlausibilityChecks
from musexr.muse2.pricing.prices import Prices, set_prices
from musexr.muse2.reporting import year_outcome
from musexr.outcome import Floats, Ints, YearOutcome
from musexr.solving.solver import solver_threads
from musexr.system import System
from musexr.system.audit import ROUND_OFF
from musexr.system.fleet import Fleet, Holdings
from musexr.system.layers import Layer, layers
from musexr.text import listing

logger = logging.getLogger(__name__)

MakeDispatcher = Callable[[System, Executor], Dispatcher]


def simulate_years(
    model: xr.Dataset, *, strict: bool = False, debug: bool = False, threads: int | None = None
) -> Iterator[YearOutcome]:
    """Simulate a checked model, and give each milestone year's outcome as soon as it is known."""
    with _run(model, Dispatcher, strict=strict, debug=debug, threads=threads) as run:
        year = None
        for step in range(len(run.system.years)):
            year = _Year(run, step, year)
            yield year.simulate()


def dispatch_year(model: xr.Dataset, step: int, make_dispatcher: MakeDispatcher | None = None) -> YearOutcome:
    """Dispatch the listed assets of a checked model in one milestone year.

    ``make_dispatcher`` makes the object that solves the year's dispatches, if that is not to be a plain ``Dispatcher``.
    """
    with _run(model, make_dispatcher or partial(Dispatcher, look_ahead=False)) as run:
        return _Year(run, step, None).simulate()


@contextmanager
def _run(
    model: xr.Dataset,
    make_dispatcher: MakeDispatcher,
    *,
    strict: bool = False,
    debug: bool = False,
    threads: int | None = None,
) -> Iterator[Run]:
    """Set up the solvers for a run, and shut them down after it. An error keeps the debug tables so far."""
    system = System(model)
    tables = DebugTables(system) if debug else None
    executor = solver_threads(threads)
    try:
        yield Run(system, make_dispatcher(system, executor), AppraisalSolvers(system, executor), strict, tables)
    except InfeasibleError as error:
        error.debug = tables.tables() if tables else {}
        raise
    finally:
        executor.shutdown(cancel_futures=True)


class _Year:
    """One milestone year. The first has no investment, so nothing is built or mothballed in it."""

    def __init__(self, run: Run, step: int, before: "_Year | None") -> None:
        self.run, self.step, self.year = run, step, run.system.years[step]
        self.levies = run.system.levies(step)
        self.layers: list[Layer] = layers(run.system, step)
        self.warnings: list[str] = []
        self.checks: PlausibilityChecks = before.checks if before else PlausibilityChecks()
        self.fleet: Fleet = self._with_listed_assets(
            before.fleet.aged(self.year) if before else Fleet.empty(run.system), first=not before
        )
        #: By market and slice: the gap that ``allow_first_year_shortfall`` accepts
        self.shortfall: Floats | None = None
        #: The prices and the consumption, by market and slice, that the next year's agents go by
        self.expected_prices: Prices
        self.consumption: Floats
        self.context = None
        if before is not None:
            self.context = InvestmentContext.start(
                run, step, self.fleet, before.fleet.standing, before.consumption, before.expected_prices
            )

    def simulate(self) -> YearOutcome:
        """Invest, dispatch and price."""
        system, debug = self.run.system, self.run.debug
        logger.info("Milestone year %d", self.year)
        if debug is not None:
            debug.start(self.year)
        choice, dispatch, policy_price = FleetChoice(), None, np.zeros(system.limits.count)
        if self.context is not None:
            choice, dispatch, policy_price = self._iron_out(self.context)
            choice.selection = choice.selection[choice.selection.count > 0]
            why = repair_warnings.FOR_LIMITS.format(listing([system.limit_label(limit) for limit in choice.for_limits]))
            choice.note(
                why if choice.for_limits else repair_warnings.TOP_UP,
                repair_warnings.topped_up(system, choice.selection),
            )
            self.warnings += repair_warnings.of_year(self.year, choice.repairs)
            self.fleet = self.fleet.selected(choice.selection, self.year)

        if dispatch is None or not dispatch.has_assets(self.fleet.running):
            dispatch = self._dispatch_fleet(invested=dispatch is not None)
        priced = self._priced(dispatch, self.fleet.running.asset, self.step + 1)
        prices = set_prices(self.layers, priced, dispatch, self.levies)
        self.expected_prices = self._without_lost_load(prices, dispatch, self.step + 1)
        self.consumption = dispatch.totals()[1]
        self._warn_of_gaps(dispatch)
        self.warnings += self.checks.of_year(self.step, dispatch, self.expected_prices)
        if self.context is not None:
            self.warnings += self.checks.of_investment(
                self.context, choice, self.fleet, dispatch, self.expected_prices, policy_price
            )
        if self.shortfall is not None:
            dispatch = replace(dispatch, unmet=dispatch.unmet + self.shortfall)
        for warning in self.warnings:
            logger.warning("%s", warning)
        outcome = year_outcome(self.step, self.fleet, choice, dispatch, priced, prices, policy_price)
        return replace(outcome, warnings=tuple(self.warnings), debug=debug.tables() if debug else {})

    def _dispatch_fleet(self, *, invested: bool) -> Dispatch:
        """Dispatch the whole fleet. If a mothballed asset's minimum load makes that infeasible, leave those out."""
        system, before = self.run.system, self.fleet.running
        conditions = DispatchConditions(
            self.step, self.levies, priced=bool(self.run.debug), accepted_shortfall=self.shortfall
        )
        try:
            return self.run.dispatcher.solve(before, conditions)
        except Infeasible as gap:
            may_fall_short = self.step == 0 and system.settings.allow_first_year_shortfall and self.shortfall is None
            if may_fall_short and isinstance(gap, Shortage):
                self.shortfall = gap.gap
                return self._dispatch_fleet(invested=False)
            if not invested or not self.fleet.mothballed_run:
                raise no_solution(self.run, self.step, gap) from None
        self.fleet = replace(self.fleet, stood_down=True)
        chosen = self.fleet.running
        resting = before.count > np.bincount(chosen.asset, chosen.count, len(self.fleet.assets))[before.asset]
        technology = before.technology[resting & system.technologies.availability.must_run[before.technology]]
        names = [system.technology_label(each) for each in technology]
        self.warnings += repair_warnings.of_year(self.year, {repair_warnings.STOOD_DOWN: names})
        return self._dispatch_fleet(invested=False)

    def _with_listed_assets(self, fleet: Fleet, *, first: bool) -> Fleet:
        """Commission the assets of assets.csv that are due, unless their life has already ended."""
        system, listed = self.run.system, self.run.listed_assets
        vintage = system.technologies.vintage[listed.technology]
        due = (vintage <= self.year) & (first | (vintage > system.years[self.step - 1]))
        ended = due & (listed.end_year <= self.year)
        never_run = np.flatnonzero(ended & ((vintage > system.years[self.step - 1]) | (self.step == 0)))
        if len(never_run):
            names = [f"{system.technology_label(listed.technology[row])} of {vintage[row]}" for row in never_run]
            self.warnings.append(
                f"In {self.year}, {listing(names)} in assets.csv reached the end of life before it could run."
            )
        return fleet.commission(listed[due & ~ended])

    def _iron_out(self, context: InvestmentContext) -> tuple[FleetChoice, Dispatch, Floats]:
        """Invest, and invest again at the prices that this gives, until they settle (MUSE2's ironing out).

        Return the last choice, its dispatch, and the levy found for each volume limit.
        """
        system, debug = self.run.system, self.run.debug
        iterations = system.settings.max_ironing_out_iterations
        for iteration in range(iterations):
            if debug is not None:
                debug.prefix = f"ironing out iteration {iteration}; "
            choice, dispatch, policy_price = choose_fleet(context, self.layers)
            if iterations == 1 and debug is None:
                break
            priced = self._priced(dispatch, choice.selection.asset, self.step)
            prices = self._without_lost_load(
                set_prices(self.layers, priced, dispatch, self.levies), dispatch, self.step
            )
            moved = context.prices.moved(prices, system)
            if not len(moved):
                break
            context = replace(context, prices=prices)
        else:
            if iterations > 1:
                markets = listing([system.market_label(market) for market in moved])
                self.warnings.append(
                    f"In {self.year}, ironing out did not converge in {iterations} iterations: "
                    f"the prices of {markets} still move."
                )
        if debug is not None:
            debug.prefix = ""
        return choice, dispatch, policy_price

    def _priced(self, dispatch: Dispatch, asset: Ints, probe_step: int) -> Dispatch:
        """Solve the pricing dispatch: the same assets and the probes, for the duals."""
        conditions = self._pricing_conditions(probe_step)
        priced = self._solve_with_probes(dispatch.holdings, conditions)
        if (debug := self.run.debug) is not None:
            debug.add_dispatch("final without candidates", dispatch, self.fleet, asset)
            if len(conditions.probes):
                debug.add_dispatch("final with candidates", priced, self.fleet, asset)
        return priced

    def _without_lost_load(self, prices: Prices, dispatch: Dispatch, probe_step: int) -> Prices:
        """Return the prices that agents expect: those of the demand that was served.

        A price at the value of lost load would tell them that the shortage will last.
        """
        if not lost_load(dispatch).any():
            return prices
        accepted_shortfall = dispatch.unmet if self.shortfall is None else dispatch.unmet + self.shortfall
        conditions = replace(
            self._pricing_conditions(probe_step), accepted_shortfall=accepted_shortfall, load_may_be_lost=False
        )
        return set_prices(self.layers, self._solve_with_probes(dispatch.holdings, conditions), dispatch, self.levies)

    def _pricing_conditions(self, probe_step: int) -> DispatchConditions:
        """Return the conditions of a pricing dispatch, with a probe of each process buildable at ``probe_step``."""
        system = self.run.system
        probes = system.buildable(probe_step).ravel() if probe_step < len(system.years) else np.zeros(0, dtype=np.int64)
        return DispatchConditions(
            self.step,
            self.levies,
            probes=probes[probes >= 0],
            balance_epsilon=system.settings.commodity_balance_epsilon,
            priced=True,
            accepted_shortfall=self.shortfall,
        )

    def _solve_with_probes(self, holdings: Holdings, conditions: DispatchConditions) -> Dispatch:
        """Solve a pricing dispatch, easing the conditions if the probes make a feasible fleet infeasible.

        First the small demands that they are given are dropped, and then their minimum loads.
        """
        with suppress(Infeasible):
            return self.run.dispatcher.solve(holdings, conditions)
        conditions = replace(conditions, balance_epsilon=0.0, price_unsupplied=False)
        with suppress(Infeasible):
            return self.run.dispatcher.solve(holdings, conditions)
        return self.run.dispatcher.solve(holdings, replace(conditions, probes_must_run=False))

    def _warn_of_gaps(self, dispatch: Dispatch) -> None:
        system = self.run.system
        for gap, how in (
            (self.shortfall, ", as allow_first_year_shortfall permits"),
            (lost_load(dispatch), " at its value of lost load"),
        ):
            if gap is not None and gap.any():
                short = [
                    f"{gap[market].sum():.6g} of {system.market_label(market)}"
                    for market in np.flatnonzero(gap.any(-1))
                ]
                self.warnings.append(f"In {self.year}, demand goes unmet{how}: {listing(short)}.")
        if dispatch.breach.any():
            for limit in np.flatnonzero(np.abs(dispatch.breach) > ROUND_OFF * volume_size(dispatch)).tolist():
                self.warnings.append(
                    f"In {self.year}, {system.breach_text(limit, dispatch.breach[limit])}, and the penalty is paid."
                )
