"""The programme of a whole horizon: the constraints that join the years, followed by each year's dispatch."""

import linopy
import numpy as np
import pandas as pd
import scipy.sparse

from musexr.muse2.operation.constraints import flow_expression
from musexr.outcome import Floats, Ints
from musexr.planning.translation import constraints
from musexr.planning.translation.stock import Stock
from musexr.planning.translation.terms import Terms
from musexr.planning.translation.year import Year
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.programme import Problem, Programme, Solution
from musexr.system import System

#: The constraints that are labelled by stint
BY_STINT = ("retirement", "return_from_mothballs", "addition_limit", "total_capacity_limit", "capacity_growth_limit")
# In the choice among equally cheap plans, the weight of capacity beside that of the order of dispatch
_CAPACITY_WEIGHT = 1e3


class PlanProgramme(Programme):
    """The joining constraints have variables for the units of all years, end to end, which each year shares."""

    def __init__(self, system: System, terms: Terms) -> None:
        self.system, self.terms, self.stock = system, terms, Stock(system)
        self.years = [Year(system, self.stock, step) for step in range(len(system.years))]
        self._technology = np.concatenate([year.programme.technology for year in self.years])
        self._unit_step = np.repeat(np.arange(len(self.years)), [len(year.programme.technology) for year in self.years])
        self._owner, self._flow = system.flows.of(self._technology)
        with strict_arithmetic():
            self._joining = self._state()
            super().__init__(self._joining)
        self.capacity: Ints = self.columns("capacity", "stint")[:-1]
        #: For each year, where its columns and its rows are
        self.year_columns: list[Ints] = []
        self.year_rows: list[Ints] = []
        self._append_years()

    def labels(self, constraint: str, dim: str) -> Ints:
        """Return the labels of a joining constraint's rows."""
        stated = self._joining.constraints
        return stated[constraint].labels[dim].values if constraint in stated else np.zeros(0, dtype=np.int64)

    def window(self, first: int, last: int, earlier: Floats | None) -> Problem:
        """Return the problem of the steps from ``first`` to ``last``. Those before keep their ``earlier`` values."""
        stock, (height, width) = self.stock, self.matrix.shape
        no_limit = np.full(height, np.inf)
        problem = Problem(np.zeros(width), np.zeros(width), np.zeros(width), -no_limit, no_limit)
        joining = super().problem()
        for name, dim, step_of in [
            *((name, "stint", stock.step) for name in BY_STINT),
            ("unit_capacity", "unit", self._unit_step),
            ("emission_budget", "commodity", np.full(self.system.markets.commodities, first)),
        ]:
            steps = step_of[self.labels(name, dim)]
            rows = self.rows(name, dim)[(first <= steps) & (steps <= last)]
            problem.row_lower[rows], problem.row_upper[rows] = joining.row_lower[rows], joining.row_upper[rows]
        self._set_capacities(problem, first, last)
        for step in range(first, last + 1):
            self._set_dispatch(problem, step)
        if earlier is not None:
            decided = np.concatenate([self.capacity[stock.step < first], *self.year_columns[:first]])
            problem.lower[decided] = problem.upper[decided] = earlier[decided]
        problem.weigh_duals = lambda value: self._dual_weights(value, first, last)
        return problem

    def part(self, solution: Solution, step: int) -> Solution:
        """Return one year's share of a solution, with undiscounted duals."""
        value, dual = solution.value[self.year_columns[step]], solution.dual[self.year_rows[step]]
        return Solution(value, dual / self.terms.weight[step], float(self.years[step].statement.problem.cost @ value))

    def _state(self) -> linopy.Model:
        lp, system, stock = linopy.Model(sparse=True), self.system, self.stock
        unit, timeslice = (
            pd.RangeIndex(len(self._technology), name="unit"),
            pd.RangeIndex(system.time.count, name="timeslice"),
        )
        # The last stint is a spare, since linopy cannot state a variable with no entries.
        capacity = lp.add_variables(lower=0, coords=[pd.RangeIndex(len(stock.step) + 1, name="stint")], name="capacity")
        unit_capacity = lp.add_variables(lower=0, coords=[unit], name="unit_capacity")

        open_unit = np.full(len(stock.step), -1)
        for year in self.years:
            open_unit[year.stints[year.is_open]] = np.searchsorted(self._unit_step, year.step) + year.unit[year.is_open]
        if (open_unit >= 0).any():
            constraints.add_unit_capacity(lp, system, stock, capacity, unit_capacity, open_unit)
        constraints.add_retirement(lp, system, stock, capacity)
        constraints.add_return_from_mothballs(lp, stock, capacity)
        constraints.add_addition_limit(lp, system, stock, capacity)
        constraints.add_total_capacity_limit(lp, system, stock, capacity)
        constraints.add_capacity_growth_limit(lp, system, stock, capacity)

        commodity = system.markets.commodity[system.flows.market[self._flow]]
        counted = np.flatnonzero(np.isin(commodity, list(self.terms.budget)) & ~system.flows.from_pool[self._flow])
        if len(counted):
            activity = lp.add_variables(lower=0, coords=[unit, timeslice], name="activity")
            flexible = pd.Index(np.flatnonzero(system.flows.flexible[self._flow]), name="flow")
            mixed = lp.add_variables(lower=0, coords=[flexible, timeslice], name="mixed") if len(flexible) else None
            flows = flow_expression(system, activity, mixed, self._owner, self._flow)
            length = self.terms.length[self._unit_step[self._owner]]
            constraints.add_emission_budget(lp, flows, counted, commodity, length, self.terms.budget)
        return lp

    def _append_years(self) -> None:
        flexible_step = self._unit_step[self._owner[self.system.flows.flexible[self._flow]]]
        shared = [
            ("unit_capacity", ("unit",), self._unit_step, [year.programme.capacity for year in self.years]),
            ("activity", ("unit", "timeslice"), self._unit_step, [year.programme.activity for year in self.years]),
            ("mixed", ("flow", "timeslice"), flexible_step, [year.programme.mixed for year in self.years]),
        ]
        height, width = self.matrix.shape
        joining = self.matrix.tocoo()
        entries = [(joining.data, joining.row, joining.col)]
        for year in self.years:
            own = year.programme.matrix.tocoo()
            column = np.full(own.shape[1], -1)
            for name, dims, step, in_year in shared:
                if name in self:
                    column[in_year[year.step]] = self.columns(name, *dims)[step == year.step]
            unshared = np.flatnonzero(column < 0)
            column[unshared] = width + np.arange(len(unshared))
            self.year_columns.append(column)
            self.year_rows.append(height + np.arange(own.shape[0]))
            entries.append((own.data, height + own.row, column[own.col]))
            height, width = height + own.shape[0], width + len(unshared)
        data, row, column = map(np.concatenate, zip(*entries, strict=True))
        self.matrix = scipy.sparse.csc_array((data, (row, column)), shape=(height, width))
        self.integer = np.zeros(width, dtype=bool)

    def _set_capacities(self, problem: Problem, first: int, last: int) -> None:
        """What is built owes its annuity in every milestone of its life that is in view, even if it retires early."""
        stock, technologies = self.stock, self.system.technologies
        stint = np.flatnonzero((first <= stock.step) & (stock.step <= last))
        asset, column = stock.asset[stint], self.capacity[stint]
        technology, weight = stock.technology[asset], self.terms.weight[stock.step[stint]]
        owed = technologies.annuity[technology] * np.bincount(asset, weight)[asset] * stock.is_built[stint]
        problem.cost[column] = owed + weight * technologies.fixed_cost[technology]
        problem.lower[column] = np.where(stock.is_settled[stint], stock.given[asset], 0)
        problem.upper[column] = stock.given[asset]
        # Among equally cheap plans, have the least capacity, and use what stands before building.
        rank = 1 + np.sqrt((1 + asset) / (1 + len(stock.first)))
        problem.prefer(column, _CAPACITY_WEIGHT * rank * np.maximum(technologies.capacity_to_activity[technology], 1))

    def _set_dispatch(self, problem: Problem, step: int) -> None:
        own, columns, rows = self.years[step].statement.problem, self.year_columns[step], self.year_rows[step]
        problem.cost[columns] = self.terms.weight[step] * own.cost
        problem.lower[columns], problem.upper[columns] = own.lower, own.upper
        problem.row_lower[rows], problem.row_upper[rows] = own.row_lower, own.row_upper
        for preference in own.preferences:
            problem.prefer(columns[preference.column], preference.weight, preference.share)

    def _dual_weights(self, value: Floats, first: int, last: int) -> Floats:
        weight = np.zeros(self.matrix.shape[0])
        weight[self.rows("emission_budget", "commodity")] = -1.0
        for year in self.years[first : last + 1]:
            if weigh := year.statement.problem.weigh_duals:
                weight[self.year_rows[year.step]] = weigh(value[self.year_columns[year.step]])
        return weight
