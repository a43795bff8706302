"""Linear expressions over sparse index sets, held as tables.

A set is a table of index columns and a parameter has ``value`` as well. Indices are matched by name, so a product is
a join, and nothing is ever stored for a combination of labels that does not occur.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import polars as pl

#: In a table of terms, linopy's label of the variable. A table without it holds constants.
VARIABLE = "variable"

Sign = Literal["<=", ">=", "=="]


def index_of(table: pl.DataFrame) -> list[str]:
    return [column for column in table.columns if column not in ("value", VARIABLE)]


def join(left: pl.DataFrame, right: pl.DataFrame, how: Literal["inner", "semi", "anti"] = "inner") -> pl.DataFrame:
    """Match two tables on all the index columns that they share."""
    shared = [column for column in index_of(left) if column in right.columns]
    if how != "inner" and (left.is_empty() or right.is_empty()):
        return left if how == "anti" else left.clear()
    if not shared:
        return left.join(right, how="cross", maintain_order="left_right")
    return left.join(right, on=shared, how=how, maintain_order="left")


def members(index: Iterable[str], *tables: pl.DataFrame) -> pl.DataFrame:
    """The set of the combinations of labels that occur in any of the tables."""
    columns = list(index)
    return pl.concat([table[columns] for table in tables if len(table)] or [tables[0][columns]]).unique(
        maintain_order=True
    )


def nonzero(parameter: pl.DataFrame) -> pl.DataFrame:
    return parameter.filter(pl.col("value") != 0)


def reciprocal(parameter: pl.DataFrame) -> pl.DataFrame:
    return parameter.with_columns(value=1 / pl.col("value"))


def summed(parameter: pl.DataFrame, index: Iterable[str]) -> pl.DataFrame:
    """Add a parameter up over all columns but those of ``index``."""
    return parameter.group_by(*index, maintain_order=True).agg(pl.col("value").sum())


def look_up(rows: pl.DataFrame, default: float | None = 0.0, **parameters: pl.DataFrame) -> pl.DataFrame:
    """Give ``rows`` a column for each parameter, with ``default`` where it has no row."""
    for name, parameter in parameters.items():
        if parameter.is_empty():
            rows = rows.with_columns(pl.lit(default, pl.Float64).alias(name))
            continue
        rows = rows.join(parameter.rename({"value": name}), on=index_of(parameter), how="left", maintain_order="left")
        if default is not None:
            rows = rows.with_columns(pl.col(name).fill_null(default))
    return rows


def computed(rows: pl.DataFrame, value: pl.Expr, default: float = 0.0, **parameters: pl.DataFrame) -> pl.DataFrame:
    """A parameter over ``rows``, worked out from others, to which ``value`` refers by their keywords."""
    return look_up(rows, default, **parameters).select(*index_of(rows), value=value)


def product(left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    """Multiply a parameter or a table of terms by a parameter, or restrict it to a set and spread it over that."""
    if "value" not in right.columns:
        return join(left, right)
    return join(left, right).with_columns(pl.col("value") * pl.col("value_right")).drop("value_right")


class Expression:
    """A sum of tables of terms. A constraint adds each up over the indices that the constraint itself lacks."""

    def __init__(self, *parts: pl.DataFrame) -> None:
        self.parts = [part for part in parts if not part.is_empty()]

    def __add__(self, other: "Expression | pl.DataFrame") -> "Expression":
        return Expression(*self.parts, *(other.parts if isinstance(other, Expression) else [other]))

    def __sub__(self, other: "Expression | pl.DataFrame") -> "Expression":
        return self + (Expression() + other) * -1

    def __mul__(self, factor: pl.DataFrame | float) -> "Expression":
        if isinstance(factor, pl.DataFrame):
            return Expression(*(product(part, factor) for part in self.parts if not factor.is_empty()))
        return Expression(*(part.with_columns(pl.col("value") * factor) for part in self.parts))

    def __le__(self, other: "Expression | pl.DataFrame") -> "Comparison":
        return Comparison(self - other, "<=")

    def __ge__(self, other: "Expression | pl.DataFrame") -> "Comparison":
        return Comparison(self - other, ">=")

    def equals(self, other: "Expression | pl.DataFrame") -> "Comparison":
        return Comparison(self - other, "==")

    def within(self, side: str, limit: "Expression | pl.DataFrame") -> "Comparison":
        """At most ``limit`` for the side ``"up"``, at least ``limit`` for ``"lo"``."""
        return self <= limit if side == "up" else self >= limit

    def where(self, condition: pl.Expr) -> "Expression":
        return Expression(*(part.filter(condition) for part in self.parts))

    def rename(self, **names: str) -> "Expression":
        return Expression(*(part.rename(names) for part in self.parts))

    def sum_over(self, *columns: str) -> "Expression":
        """Forget indices, so that a constraint or a factor with the same index is not matched on them."""
        return Expression(*(part.drop(columns) for part in self.parts))

    def domain(self, index: Iterable[str], *also: pl.DataFrame) -> pl.DataFrame:
        """The combinations of labels for which there is a term, or a row in one of the other tables."""
        columns = list(index)
        schema = {column: pl.Int64 if column.startswith(("year", "vintage")) else pl.String for column in columns}
        return members(columns, pl.DataFrame(schema=schema), *self.parts, *also)


@dataclass(frozen=True)
class Comparison:
    """``difference`` is at most, at least or exactly 0."""

    difference: Expression
    sign: Sign
