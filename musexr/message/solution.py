"""The optimum of a programme, by the labels of its variables and constraints."""

import numpy as np
import polars as pl

from musexr.message.algebra import VARIABLE, Expression, summed
from musexr.message.programme import Programme
from musexr.solving.highs import LinearProgramme, Vertex


class Solution:
    def __init__(self, lp: Programme, numbers: LinearProgramme, optimum: Vertex) -> None:
        self.lp = lp
        self._value = np.clip(optimum.value, numbers.lower, numbers.upper) + 0.0  # adding 0 turns -0.0 into 0.0
        self._dual = optimum.dual + 0.0
        reduced_cost = numbers.cost - optimum.dual @ numbers.matrix
        self._reduced_cost = np.where(optimum.basic[: len(reduced_cost)], 0.0, reduced_cost)

    def levels(self, variable: str) -> pl.DataFrame:
        """A variable's ``value``, and in ``mrg`` its reduced cost."""
        columns = self.lp.column_numbers(variable)
        return self.lp.columns[variable].with_columns(value=self._value[columns], mrg=self._reduced_cost[columns])

    def duals(self, constraint: str) -> list[pl.DataFrame]:
        """The change in the objective for each unit added to the right-hand side: one table, or none if unstated."""
        if constraint not in self.lp.rows:
            return []
        return [self.lp.rows[constraint].with_columns(value=self._dual[self.lp.row_numbers(constraint)])]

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
