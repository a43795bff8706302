"""The dispatch programme of a list of units, built once and solved for many sets of capacities.

It has the constraints of the open programme. Its bounds, costs and right-hand sides are 0 here, and set for each solve.
"""

import linopy
import numpy as np
import pandas as pd

from musexr.outcome import Ints
from musexr.programme.algebra import Axis, add_variable, sum_into
from musexr.programme.constraints import markets, operation
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.programme import Programme
from musexr.system import System


class DispatchProgramme(Programme):
    """The variables and constraints of a dispatch, with the matrix columns and rows of each as arrays.

    A unit's ``capacity`` is the activity of a whole year at full capacity. It is fixed by its bounds, except in the
    last ``resizable`` units. ``mixed`` is the size of each flexible flow, by slice.
    """

    def __init__(self, system: System, technology: Ints, resizable: int = 0) -> None:
        self.technology, self.fixed = technology, len(technology) - resizable
        self.owner, self.flow = system.flows.of(technology)
        #: The positions in ``flow`` of the flexible flows, and the markets that have a balance
        self.flexible: Ints = np.flatnonzero(system.flows.flexible[self.flow])
        self.markets: Ints = np.flatnonzero(system.markets.balanced)
        self.has_peaks = system.settings.seasonal_utilisation_penalty + system.settings.annual_utilisation_penalty > 0
        # Each dispatch says which balances are equalities.
        self._kinds = system.markets.level[self.markets], np.zeros(len(self.markets), dtype=bool)
        with strict_arithmetic():
            super().__init__(self._build(system))

        time = system.time
        self.activity = self.columns("activity", "unit", "timeslice")
        self.capacity = self.columns("capacity", "unit")
        self.unmet = self.columns("unmet", "market", "timeslice")
        self.mixed = self.columns("mixed", "flow", "timeslice") if "mixed" in self else np.zeros((0, time.count), int)
        #: (market, slice): the row of each slice's balance
        self.balance = markets.balance_rows(self, time, *self._kinds)

    @property
    def peak_rows(self) -> Ints:
        """The rows that track each unit's peak activity, for method 2.2's utilisation penalties."""
        seasonal, annual = self.rows("seasonal_peak", "unit", "timeslice"), self.rows("annual_peak", "unit", "season")
        return np.hstack([seasonal, annual])

    def _build(self, system: System) -> linopy.Model:
        lp, time, technology = linopy.Model(), system.time, self.technology
        unit, timeslice = Axis.of("unit", len(technology)), Axis.of("timeslice", time.count)
        market, flexible = Axis.of("market", self.markets), self.flexible

        def variable(name: str, *axes: Axis) -> linopy.LinearExpression:
            return add_variable(lp, name, *axes, upper=0.0)

        activity, capacity = variable("activity", unit, timeslice), variable("capacity", unit)
        unmet = variable("unmet", market, timeslice)
        mixed = variable("mixed", Axis(pd.Index(flexible, name="flow"), {"owner": self.owner[flexible]}), timeslice)
        flows = operation.flow_amounts(system, activity, mixed, self.owner, self.flow, Axis.of("flow", len(self.flow)))

        limits = system.technologies.availability[technology]
        operation.add_slice_availability(lp, activity, capacity, limits, np.arange(self.fixed, len(unit)))
        operation.add_period_availability(lp, activity, capacity, limits, time)
        traded = np.flatnonzero(system.markets.balanced[system.flows.market[self.flow]])
        supply = sum_into(flows, market, traded, np.searchsorted(self.markets, system.flows.market[self.flow[traded]]))
        markets.add_balances(lp, supply + unmet, np.zeros((len(market), time.count)), time, *self._kinds)
        markets.add_pool_limits(lp, system, activity, technology, 0 * technology)
        operation.add_flexible_mix(lp, system, activity, mixed, self.owner[flexible], self.flow[flexible])
        if self.has_peaks:
            seasonal_peak = variable("seasonal_peak", unit, Axis.of("season", time.seasons))
            operation.add_peaks(lp, activity, seasonal_peak, variable("annual_peak", unit), time)
        if count := system.limits.count:
            constraint, row = Axis.of("constraint", count), np.arange(count)[:, None] + 0 * self.flow
            volume = markets.limited_volumes(system, flows, self.flow, row, constraint)
            above, below = variable("above", constraint), variable("below", constraint)
            markets.add_volume_limits(lp, volume, above, below, np.zeros(count), np.zeros(count))
        return lp
