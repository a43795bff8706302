"""The optimum of a scenario's programme, by the labels of its variables and constraints."""

import numpy as np
import polars as pl

from musexr.message.algebra import VARIABLE, Expression, summed
from musexr.message.formulation import ScenarioFormulation
from musexr.solving.extension import store_solution, user_results
from musexr.solving.programme import Programme, ProgrammeData, Solution

# A reduced cost this small, relative to the terms that it is the sum of, is rounding
_NOISE = 1e-12


class ScenarioSolution:
    """Levels and marginals, as tables under the short column names."""

    def __init__(
        self, lp: ScenarioFormulation, programme: Programme, problem: ProgrammeData, optimum: Solution
    ) -> None:
        self.lp, self.objective = lp, optimum.objective
        self.user_results = user_results(programme, optimum)
        self._programme, self._optimum = programme, optimum
        self._value = np.clip(optimum.value, problem.lower, problem.upper) + 0.0  # adding 0 turns -0.0 into 0.0
        self._row_value = programme.matrix @ self._value + 0.0
        terms = np.abs(problem.cost) + np.abs(optimum.dual) @ abs(programme.matrix)
        self._reduced_cost = np.where(np.abs(optimum.reduced_cost) > _NOISE * terms, optimum.reduced_cost, 0.0)

    def store_in_linopy(self) -> None:
        """Let the user read ``.solution`` and ``.dual`` from the linopy model."""
        store_solution(self._programme, self._optimum)

    def levels(self, variable: str) -> pl.DataFrame:
        """A variable's ``value``, and in ``mrg`` its reduced cost."""
        columns = self._programme.columns(variable, f"{variable}_row")
        return self.lp.columns[variable].with_columns(value=self._value[columns], mrg=self._reduced_cost[columns])

    def equations(self) -> dict[str, pl.DataFrame]:
        """Each equation's ``value``, which is that of its terms with variables, and in ``mrg`` its dual.

        A dual is the change in the objective for each unit added to the right-hand side.
        """
        tables = {}
        for name in self.lp.stated():
            rows = self._programme.rows(name, f"{name}_row")
            tables[name] = self.lp.rows[name].with_columns(value=self._row_value[rows], mrg=self._optimum.dual[rows])
        return tables

    def evaluate(self, expression: Expression, index: tuple[str, ...]) -> list[pl.DataFrame]:
        """An expression's value over ``index``, in which a label that a term lacks is blank: one table, or none."""
        parts = [
            part.select(
                *(column if column in part.columns else pl.lit("").alias(column) for column in index),
                pl.col("value") * (self._value[part[VARIABLE].to_numpy()] if VARIABLE in part.columns else 1.0),
            )
            for part in expression.parts
        ]
        return [summed(pl.concat(parts), index)] if parts else []
