"""Appraisal as a linear programme, for the options that the closed form cannot settle."""

from collections import Counter
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import linopy
import numpy as np

from musexr.arrays import ratio
from musexr.errors import InfeasibleError
from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import Axis, add_variable, labelled
from musexr.programme.constraints.markets import add_balances, balance_rows
from musexr.programme.constraints.operation import add_period_availability, add_slice_availability
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Programme
from musexr.solving.solver import Solver
from musexr.system import System
from musexr.system.availability import Availability
from musexr.system.records import Records
from musexr.system.timeslices import Timeslices

#: Building the programme is slow and an unused place costs nothing, so it gets this many for each that is needed.
_SPARE = 4


@dataclass
class AppraisalInputs(Records):
    """Options to appraise. Each maximises ``merit * activity - capacity_cost * capacity - lost_load * unserved``."""

    limits: Availability  #: per unit of capacity
    output: Floats
    level: Ints
    merit: Floats
    variable_size: Bools
    unit_size: Floats  #: NaN unless its capacity is a choice in whole units
    capacity_cost: Floats
    lost_load: Floats

    @cached_property
    def tranche(self) -> Floats:
        """The capacity for which the programme's variable counts one."""
        return np.nan_to_num(self.unit_size, nan=1.0)

    @cached_property
    def structures(self) -> list[bytes]:
        """A key to each option's matrix coefficients. Options with the same key can reuse the same rows."""
        rows = np.column_stack([*vars(self.limits).values(), self.output, self.level, self.unit_size])
        return [row.tobytes() for row in rows]


class _AppraisalProgramme(Programme):
    def __init__(self, time: Timeslices, inputs: AppraisalInputs) -> None:
        unit, timeslice = Axis.of("unit", len(inputs.level)), Axis.of("timeslice", time.count)
        limits = inputs.limits.times(inputs.tranche)
        with strict_arithmetic():
            lp = linopy.Model()
            activity, unserved, spilled = (
                add_variable(lp, name, unit, timeslice, upper=0.0) for name in ("activity", "unserved", "spilled")
            )
            capacity = add_variable(lp, "capacity", unit, upper=0.0)
            add_slice_availability(lp, activity, capacity, limits, np.arange(len(unit)))
            add_period_availability(lp, activity, capacity, limits, time)
            # Each option has a market of its own, in which all of the demand that is left is accounted for.
            supply = labelled(inputs.output, unit, timeslice) * activity + unserved - spilled
            exact = np.ones(len(unit), dtype=bool)
            add_balances(lp, supply, np.zeros_like(inputs.output), time, inputs.level, exact)
            super().__init__(lp)
        self.activity, self.unserved, self.spilled = (
            self.columns(name, "unit", "timeslice") for name in ("activity", "unserved", "spilled")
        )
        self.capacity = self.columns("capacity", "unit")
        self.integer[self.capacity] = ~np.isnan(inputs.unit_size)
        self.demand = balance_rows(self, time, inputs.level, exact)


class AppraisalSolvers:
    """Keeps one programme for a whole run. It has independent blocks (places), of which each option takes one."""

    def __init__(self, system: System, executor: Executor) -> None:
        self._system, self._executor = system, executor
        self._live: tuple[AppraisalInputs, _AppraisalProgramme, Solver] | None = None
        self._places: dict[bytes, list[int]] = {}

    def solve(self, inputs: AppraisalInputs, bound: Floats, need: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each option's capacity and activity, and whether its minimum load forced a surplus."""
        time, variable_size, tranche = self._system.time, inputs.variable_size, inputs.tranche
        programme, solver, row = self._placed(inputs)
        problem, activity, capacity = programme.problem(), programme.activity[row], programme.capacity[row]
        # Each option is scaled to its own demand, so that the solver's tolerance means the same for all.
        largest = np.maximum(need.max(-1), np.finfo(float).tiny)
        scale = np.where(programme.integer[capacity], 1.0, 2.0 ** -np.ceil(np.log2(np.maximum(largest, 1e-9 * bound))))
        problem.row_lower[programme.demand[row]] = problem.row_upper[programme.demand[row]] = need * scale[:, None]
        most = np.where(programme.integer[capacity], np.rint(bound / tranche), bound * scale)
        problem.lower[capacity], problem.upper[capacity] = np.where(variable_size, 0.0, most), most
        problem.cost[capacity] = inputs.capacity_cost * tranche * variable_size
        problem.upper[activity], problem.cost[activity] = np.inf, -inputs.merit

        first = time.is_first(inputs.level)
        problem.upper[programme.unserved[row][first]] = np.inf
        problem.cost[programme.unserved[row]] = inputs.lost_load[:, None]
        # Only a minimum load at a given capacity can force a surplus, and that is never worth more than it costs.
        problem.upper[programme.spilled[row][first & ~variable_size[:, None]]] = np.inf
        worth = ratio(np.abs(inputs.merit), inputs.output).max(-1)
        problem.cost[programme.spilled[row]] = (inputs.lost_load + 100 * (worth + 1))[:, None]

        # Among equals: run more, in the later slices, with the most capacity.
        problem.prefer(activity, -1 - 1e-3 * np.sqrt(np.arange(time.count) / time.count))
        problem.prefer(capacity, -1e-6)
        try:
            value = solver.solve(problem).value
        except NoOptimum as error:
            raise InfeasibleError(
                f"The solver could not finish an appraisal ({error}). Look for availabilities or costs that are many "
                "orders of magnitude apart, and for solver options in model.toml."
            ) from None
        spilled = value[programme.spilled[row]].max(-1) / scale > 1e-7 * largest
        return value[capacity] * tranche / scale, value[activity] / scale[:, None], spilled

    def _placed(self, inputs: AppraisalInputs) -> tuple[_AppraisalProgramme, Solver, Ints]:
        """Give each option a place. A programme with too few is built again, with some to spare."""
        wanted, first = Counter(inputs.structures), {key: row for row, key in enumerate(inputs.structures)}
        short = [key for key, count in wanted.items() if count > len(self._places.get(key, ()))]
        if short or self._live is None:
            held = inputs[np.array([first[key] for key in short for _ in range(_SPARE * wanted[key])])]
            if self._live is not None:
                held = self._live[0] + held
            self._places = {}
            for row, key in enumerate(held.structures):
                self._places.setdefault(key, []).append(row)
            programme = _AppraisalProgramme(self._system.time, held)
            self._live = held, programme, Solver(programme, self._executor, self._system.settings.appraisal_options)
        places = {key: iter(self._places[key]) for key in wanted}
        return *self._live[1:], np.array([next(places[key]) for key in inputs.structures])
