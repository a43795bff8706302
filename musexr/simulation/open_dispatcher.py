"""The dispatch of methods 2.1 and 2.2 on the open programme, for a user who adds to it or chooses its solver."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from linopy import LinearExpression

from musexr.muse2.dispatch.conditions import DispatchConditions
from musexr.muse2.dispatch.dispatcher import Dispatcher
from musexr.muse2.dispatch.infeasibility import Infeasible
from musexr.muse2.dispatch.instance import DispatchInstance
from musexr.muse2.dispatch.result import Dispatch
from musexr.programme.algebra import Axis, add_variable
from musexr.programme.constraints.operation import add_peaks
from musexr.programme.formulation import Formulation, Objective
from musexr.programme.layout import Layout
from musexr.programme.optimum import SolveOptions, solve
from musexr.programme.outcome import SolvedYear
from musexr.programme.stock import Stock
from musexr.solving.extension import UserResults, user_results
from musexr.solving.highs import NoOptimum
from musexr.system import System
from musexr.system.fleet import Holdings


class PenalisedFormulation(Formulation):
    """The programme with method 2.2's utilisation penalties, which steer the dispatch but are no real cost."""

    def _perceived_costs(self) -> LinearExpression:
        settings, time, units = self.system.settings, self.system.time, self.layout.units
        if not settings.seasonal_utilisation_penalty + settings.annual_utilisation_penalty:
            return super()._perceived_costs()
        seasonal = add_variable(self.lp, "seasonal_peak", units.axis, Axis.of("period", time.periods[:-1]))
        annual = add_variable(self.lp, "annual_peak", units.axis)
        add_peaks(self.lp, self.activity, seasonal, annual, time)
        technologies = self.system.technologies
        rate = technologies.capacity_to_activity[units.technology]
        per_peak = np.divide(~technologies.is_pool[units.technology], rate, out=np.zeros(len(rate)), where=rate > 0)
        by_season = settings.seasonal_utilisation_penalty * np.outer(per_peak, time.over_seasons(time.duration))
        on_annual = self.by_year(annual, units.step, settings.annual_utilisation_penalty * per_peak)
        return self.by_year(seasonal, units.step, by_season) + on_annual


class OpenDispatcher(Dispatcher):
    """Solves each dispatch twice: by the fast path, which diagnoses a shortage, and then with the user's options.

    A year has a dispatch of its assets, and then one with probes for the prices. ``found`` gets the values of the
    user's variables from the first, and the duals of their constraints from the second.
    """

    def __init__(self, system: System, executor: Executor, *, options: SolveOptions, found: UserResults) -> None:
        super().__init__(system, executor, look_ahead=False)
        self._options, self._found = options, found

    def solve(self, holdings: Holdings, conditions: DispatchConditions, *_: Any) -> Dispatch:  # type: ignore[override]
        system, step, instances = self.system, conditions.step, list[DispatchInstance]()
        fast = super().solve(holdings, conditions, None, instances.append)
        count = len(holdings) + len(conditions.probes)
        # The last try at pricing leaves the probes no capacity, so that they cannot break a user's constraint.
        capacity = fast.capacity[:count] * ((np.arange(count) < len(holdings)) | conditions.probes_must_run)
        stock = Stock.of_assets(system, fast.technology[:count], capacity)
        layout = Layout(stock, range(step, step + 1))
        market = layout.balances.market
        layout.balances.demand = instances[0].demand[market] * system.time.part[system.markets.level[market]]
        formulation = PenalisedFormulation(layout, Objective(np.ones(len(system.years))))
        self._options.prepare(formulation)
        may_try_again = conditions.priced and conditions.probes_must_run
        subject = None if may_try_again else f"The dispatch of {system.years[step]}"
        try:
            optimum = solve(formulation, self._options.solver, subject)
        except NoOptimum:
            raise Infeasible(fast, fast.unmet) from None
        for name, result in user_results(optimum.matrix, optimum.solution).items():
            if (name in formulation.lp.variables) != conditions.priced:
                self._found.setdefault(name, result)

        # Each participant is reported as a unit of its own. Those with no capacity are not in ``year``.
        year = SolvedYear(optimum, step, stock.decided(step, np.arange(count), capacity))
        ran, every = np.append(year.asset, np.arange(count, len(fast.technology))), np.arange(len(fast.technology))
        activity, reduced_cost = np.zeros((2, len(every), system.time.count))
        activity[ran], reduced_cost[ran] = year.operation.activity, year.reduced_cost()
        owner = system.flows.of(fast.technology)[0]
        flows = np.zeros((len(owner), system.time.count))
        flows[np.isin(owner, ran)] = year.operation.amount
        return replace(
            fast,
            unit=every,
            share=np.ones(len(every)),
            unit_technology=fast.technology,
            unit_activity=activity,
            unit_flows=flows,
            unmet=year.operation.unmet,
            shadow_price=year.price,
            limit_levy=year.limit_levy,
            breach=year.operation.breach,
            objective=optimum.solution.objective,
            unit_reduced_cost=lambda: reduced_cost,
        )
