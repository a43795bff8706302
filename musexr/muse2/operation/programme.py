"""The dispatch programme of a list of units, built once and solved for many sets of capacities."""

import linopy
import numpy as np
import pandas as pd

from musexr.muse2.operation import constraints
from musexr.outcome import Ints
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.programme import Programme
from musexr.system import System


class DispatchProgramme(Programme):
    """The variables and constraints of a dispatch, with the columns and rows of each as arrays.

    A unit's ``capacity`` is the activity of a whole year at full capacity. For the last units, as many as are
    ``resizable``, it can be a choice.
    """

    def __init__(self, system: System, technology: Ints, resizable: int = 0) -> None:
        self.technology, self.fixed = technology, len(technology) - resizable
        self.owner, self.flow = system.flows.of(technology)
        #: The positions in ``flow`` of the flexible flows, and the markets that have a balance
        self.flexible: Ints = np.flatnonzero(system.flows.flexible[self.flow])
        self.markets: Ints = np.flatnonzero(system.markets.balanced)
        self.has_peaks = system.settings.seasonal_utilisation_penalty + system.settings.annual_utilisation_penalty > 0
        with strict_arithmetic():
            super().__init__(self._state(system))

        time = system.time
        self.activity = self.columns("activity", "unit", "timeslice")
        self.capacity = self.columns("capacity", "unit")
        self.unmet = self.columns("unmet", "market", "timeslice")
        self.mixed = self.columns("mixed", "flow", "timeslice") if "mixed" in self else np.zeros((0, time.count), int)
        #: (market, slice): the row of each slice's balance
        self.balance = self.rows_by_slice("balance", "market", time.group, system.markets.level[self.markets])

    @property
    def peak_rows(self) -> Ints:
        """The rows that track the peaks."""
        seasonal, annual = self.rows("seasonal_peak", "unit", "timeslice"), self.rows("annual_peak", "unit", "season")
        return np.hstack([seasonal, annual])

    def _state(self, system: System) -> linopy.Model:
        lp, time = linopy.Model(sparse=True), system.time
        unit, timeslice = pd.RangeIndex(len(self.technology), name="unit"), pd.RangeIndex(time.count, name="timeslice")

        def variable(name: str, *coords: pd.Index) -> linopy.Variable:
            return lp.add_variables(lower=0, upper=0, coords=list(coords), name=name)

        activity, capacity = variable("activity", unit, timeslice), variable("capacity", unit)
        unmet = variable("unmet", pd.Index(self.markets, name="market"), timeslice)
        mixed = variable("mixed", pd.Index(self.flexible, name="flow"), timeslice) if len(self.flexible) else None
        flows = constraints.flow_expression(system, activity, mixed, self.owner, self.flow)

        limits = system.technologies.availability[self.technology]
        if self.fixed < len(unit):
            constraints.add_slice_availability(lp, activity, capacity, limits, np.arange(self.fixed, len(unit)))
        constraints.add_period_availability(lp, activity, capacity, limits, time)
        constraints.add_commodity_balances(lp, system, flows, system.flows.market[self.flow], unmet)
        constraints.add_pool_limits(lp, system, activity, self.technology)
        if mixed is not None:
            constraints.add_flexible_mix(
                lp, system, activity, mixed, self.owner[self.flexible], self.flow[self.flexible]
            )
        if self.has_peaks:
            seasonal_peak = variable("seasonal_peak", unit, pd.RangeIndex(time.seasons, name="season"))
            constraints.add_peaks(lp, activity, seasonal_peak, variable("annual_peak", unit), time)
        if system.limits.count:
            constraint = pd.RangeIndex(system.limits.count, name="constraint")
            above, below = variable("above", constraint), variable("below", constraint)
            constraints.add_volume_limits(lp, system, flows, self.flow, above, below)
        return lp
