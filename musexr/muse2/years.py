"""The loop over the milestone years."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from musexr.errors import InfeasibleError
from musexr.muse2.investment import repairs
from musexr.muse2.investment.appraisal_programme import AppraisalSolvers
from musexr.muse2.investment.obstacles import no_solution
from musexr.muse2.investment.outlook import Choice, Outlook, Run
from musexr.muse2.investment.policy import choose_fleet
from musexr.muse2.operation.dispatch import Conditions, Dispatch
from musexr.muse2.operation.dispatcher import Dispatcher
from musexr.muse2.operation.infeasibility import ROUND_OFF, Infeasible, Shortage, lost_load, volume_size
from musexr.muse2.operation.trace import Trace
from musexr.muse2.plausibility import PlausibilityChecks
from musexr.muse2.pricing.prices import Prices, set_prices
from musexr.muse2.reporting import year_outcome
from musexr.outcome import Floats, Ints, YearOutcome
from musexr.solving.solver import solver_threads
from musexr.system import System
from musexr.system.fleet import Fleet, Holdings, listed_assets
from musexr.system.layers import Layer, layers
from musexr.text import listing

logger = logging.getLogger(__name__)


def simulate_years(
    model: xr.Dataset, *, strict: bool = False, debug: bool = False, threads: int | None = None
) -> Iterator[YearOutcome]:
    """Simulate a checked model, and give each milestone year's outcome as soon as it is known."""
    with _run(model, strict=strict, debug=debug, threads=threads) as run:
        year = None
        for step in range(len(run.system.years)):
            year = _Year(run, step, year)
            yield year.simulate()


def dispatch_year(model: xr.Dataset, step: int) -> YearOutcome:
    """Dispatch the listed assets of a checked model in one milestone year."""
    with _run(model, look_ahead=False) as run:
        return _Year(run, step, None).simulate()


@contextmanager
def _run(
    model: xr.Dataset, *, strict: bool = False, debug: bool = False, threads: int | None = None, look_ahead: bool = True
) -> Iterator[Run]:
    system = System(model)
    trace = Trace(system) if debug else None
    executor = solver_threads(threads)
    try:
        yield Run(
            system,
            Dispatcher(system, executor, look_ahead=look_ahead),
            AppraisalSolvers(system, executor),
            strict,
            trace,
        )
    except InfeasibleError as error:
        error.debug = trace.tables() if trace else {}
        raise
    finally:
        executor.shutdown(cancel_futures=True)


class _Year:
    """One milestone year. With no year before it, nothing is built or mothballed."""

    def __init__(self, run: Run, step: int, before: "_Year | None") -> None:
        self.run, self.step, self.year = run, step, run.system.years[step]
        self.levies = run.system.levies(step)
        self.layers: list[Layer] = layers(run.system, step)
        self.warnings: list[str] = []
        self.checks: PlausibilityChecks = before.checks if before else PlausibilityChecks()
        self.fleet: Fleet = self._with_arrivals(
            before.fleet.aged(self.year) if before else Fleet.empty(run.system), first=not before
        )
        #: By market and slice: the gap that ``allow_first_year_shortfall`` accepts
        self.shortfall: Floats | None = None
        #: What the next year's agents go by
        self.expected_prices: Prices
        self.consumption: Floats
        self.outlook = None
        if before is not None:
            self.outlook = Outlook.start(
                run, step, self.fleet, before.fleet.standing, before.consumption, before.expected_prices
            )

    def simulate(self) -> YearOutcome:
        """Invest, dispatch and price."""
        system, trace = self.run.system, self.run.trace
        logger.info("Milestone year %d", self.year)
        if trace is not None:
            trace.start(self.year)
        choice, dispatch, policy_price = Choice(), None, np.zeros(system.limits.count)
        if self.outlook is not None:
            choice, dispatch, policy_price = self._iron_out(self.outlook)
            choice.selection = choice.selection[choice.selection.count > 0]
            why = repairs.FOR_LIMITS.format(listing([system.limit_label(limit) for limit in choice.for_limits]))
            choice.note(why if choice.for_limits else repairs.TOP_UP, repairs.topped_up(system, choice.selection))
            self.warnings += repairs.warnings(self.year, choice.repairs)
            self.fleet = self.fleet.selected(choice.selection, self.year)

        if dispatch is None or not dispatch.has_assets(self.fleet.running):
            dispatch = self._dispatch_fleet(invested=dispatch is not None)
        priced = self._priced(dispatch, self.fleet.running.asset, self.step + 1)
        prices = set_prices(self.layers, priced, dispatch, self.levies)
        self.expected_prices = self._without_lost_load(prices, dispatch, self.step + 1)
        self.consumption = dispatch.totals()[1]
        self._warn_of_gaps(dispatch)
        self.warnings += self.checks.of_year(self.step, dispatch, self.expected_prices)
        if self.outlook is not None:
            self.warnings += self.checks.of_investment(
                self.outlook, choice, self.fleet, dispatch, self.expected_prices, policy_price
            )
        if self.shortfall is not None:
            dispatch = replace(dispatch, unmet=dispatch.unmet + self.shortfall)
        for warning in self.warnings:
            logger.warning("%s", warning)
        outcome = year_outcome(self.step, self.fleet, choice, dispatch, priced, prices, policy_price)
        return replace(outcome, warnings=tuple(self.warnings), debug=trace.tables() if trace else {})

    def _dispatch_fleet(self, *, invested: bool) -> Dispatch:
        """Dispatch the whole fleet. If mothballed assets are in the way, leave it to those that the agents chose."""
        system, before = self.run.system, self.fleet.running
        conditions = Conditions(self.step, self.levies, priced=bool(self.run.trace), written_off=self.shortfall)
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
        self.warnings += repairs.warnings(self.year, {repairs.STOOD_DOWN: names})
        return self._dispatch_fleet(invested=False)

    def _with_arrivals(self, fleet: Fleet, *, first: bool) -> Fleet:
        """Commission the listed assets that are due, but for those that are already past their end."""
        system, listed = self.run.system, listed_assets(self.run.system)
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

    def _iron_out(self, outlook: Outlook) -> tuple[Choice, Dispatch, Floats]:
        """Invest again at the prices that the last choice gives, until they settle."""
        system, trace = self.run.system, self.run.trace
        iterations = system.settings.max_ironing_out_iterations
        for iteration in range(iterations):
            if trace is not None:
                trace.prefix = f"ironing out iteration {iteration}; "
            choice, dispatch, policy_price = choose_fleet(outlook, self.layers)
            if iterations == 1 and trace is None:
                break
            priced = self._priced(dispatch, choice.selection.asset, self.step)
            prices = self._without_lost_load(
                set_prices(self.layers, priced, dispatch, self.levies), dispatch, self.step
            )
            moved = outlook.prices.moved(prices, system)
            if not len(moved):
                break
            outlook = replace(outlook, prices=prices)
        else:
            if iterations > 1:
                markets = listing([system.market_label(market) for market in moved])
                self.warnings.append(
                    f"In {self.year}, ironing out did not converge in {iterations} iterations: "
                    f"the prices of {markets} still move."
                )
        if trace is not None:
            trace.prefix = ""
        return choice, dispatch, policy_price

    def _priced(self, dispatch: Dispatch, asset: Ints, probe_step: int) -> Dispatch:
        """Dispatch the same assets again with probes, for the duals, and record both dispatches."""
        conditions = self._pricing_conditions(probe_step)
        priced = self._solve_with_probes(dispatch.holdings, conditions)
        if (trace := self.run.trace) is not None:
            trace.add_dispatch("final without candidates", dispatch, self.fleet, asset)
            if len(conditions.probes):
                trace.add_dispatch("final with candidates", priced, self.fleet, asset)
        return priced

    def _without_lost_load(self, prices: Prices, dispatch: Dispatch, probe_step: int) -> Prices:
        """Return the prices of the demand that was served. Agents do not expect a shortage to last."""
        if not lost_load(dispatch).any():
            return prices
        written_off = dispatch.unmet if self.shortfall is None else dispatch.unmet + self.shortfall
        conditions = replace(self._pricing_conditions(probe_step), written_off=written_off, load_may_be_lost=False)
        return set_prices(self.layers, self._solve_with_probes(dispatch.holdings, conditions), dispatch, self.levies)

    def _pricing_conditions(self, probe_step: int) -> Conditions:
        """Ask for duals, with a probe of each process that can be built in a milestone year."""
        system = self.run.system
        probes = system.buildable(probe_step).ravel() if probe_step < len(system.years) else np.zeros(0, dtype=np.int64)
        return Conditions(
            self.step,
            self.levies,
            probes=probes[probes >= 0],
            balance_epsilon=system.settings.commodity_balance_epsilon,
            priced=True,
            written_off=self.shortfall,
        )

    def _solve_with_probes(self, holdings: Holdings, conditions: Conditions) -> Dispatch:
        """Probes must not make a sound fleet fail, by a demand of their own or by needing what cannot be had."""
        with suppress(Infeasible):
            return self.run.dispatcher.solve(holdings, conditions)
        conditions = replace(conditions, balance_epsilon=0.0, slivers=False)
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
