"""One milestone year of a plan: the simulation's own dispatch, with capacities that are left open."""

from dataclasses import replace

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.operation.dispatch import Conditions, Dispatch, Resizable
from musexr.muse2.operation.members import Members
from musexr.muse2.operation.programme import DispatchProgramme
from musexr.muse2.operation.statement import Statement
from musexr.outcome import Floats, Ints
from musexr.planning.translation.stock import Stock
from musexr.solving.programme import Solution
from musexr.system import System
from musexr.system.fleet import Holdings


class Year:
    """Interchangeable assets run as one unit, whatever their vintage, so the dispatch does not grow with the years."""

    def __init__(self, system: System, stock: Stock, step: int) -> None:
        self.system, self.stock, self.step = system, stock, step
        #: The stints of this year, and whether the capacity of each one's unit is a choice
        self.stints: Ints = np.flatnonzero(stock.step == step)
        asset = stock.asset[self.stints]
        technology, rate = stock.technology[asset], system.technologies.capacity_to_activity
        self.is_open = ~stock.is_settled[self.stints] & (rate[technology] > 0)

        _, first, kind = np.unique(
            system.representative[technology[self.is_open]], return_index=True, return_inverse=True
        )
        classes = technology[self.is_open][first]
        nothing = np.zeros(len(classes))
        resizable = Resizable(classes, 1 / rate[classes], nothing, nothing + np.inf, nothing > 0, nothing)
        settled = self._holdings(asset[~self.is_open], stock.given[asset[~self.is_open]])
        if not len(asset):  # linopy cannot state a programme with no units
            settled = Holdings.of(np.array([0]), np.array([-1]), np.array([-1]), np.zeros(1), np.ones(1))

        conditions = Conditions(step, system.levies(step), priced=True)
        members = Members(system, settled, conditions, resizable if len(classes) else None)
        units = len(members.unit_technology)
        self.programme = DispatchProgramme(system, members.unit_technology, len(classes))
        self.statement = Statement(system, self.programme, np.arange(units), members, conditions)
        #: By stint of this year
        self.unit: Ints = np.zeros(len(asset), dtype=np.int64)
        self.unit[self.is_open] = units - len(classes) + kind
        self.unit[~self.is_open] = members.unit[: (~self.is_open).sum()]

    def dispatch(self, solution: Solution, capacity: Floats) -> Dispatch:
        """Share the units' activity among the assets that run, given the capacity of every stint."""
        system, whole = self.system, self.statement.read(solution)
        runs = capacity[self.stints] > 0
        holdings = self._holdings(self.stock.asset[self.stints[runs]], capacity[self.stints[runs]])
        unit, most = self.unit[runs], holdings.capacity * system.technologies.capacity_to_activity[holdings.technology]
        pools = slice(whole.assets, None)
        return replace(
            whole,
            holdings=holdings,
            assets=len(holdings),
            technology=np.append(holdings.technology, whole.technology[pools]),
            capacity=np.append(holdings.capacity, whole.capacity[pools]),
            unit=np.append(unit, whole.unit[pools]),
            share=np.append(ratio(most, np.bincount(unit, most)[unit]), whole.share[pools]),
        )

    def _holdings(self, asset: Ints, capacity: Floats) -> Holdings:
        return Holdings.of(self.stock.technology[asset], self.stock.agent[asset], asset, capacity, np.ones(len(asset)))
