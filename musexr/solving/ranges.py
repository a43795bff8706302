"""Refusing the numbers that no solver can take, by the labels of the row or variable that holds them."""

from collections.abc import Iterator

import numpy as np

from musexr import errors
from musexr.outcome import Bools, Floats
from musexr.solving.extension import added_by_user
from musexr.solving.programme import Programme, ProgrammeData
from musexr.solving.wording import MOST_LISTED, Labelled, Wording

#: HiGHS refuses coefficients from this size, and takes other numbers from ``INFINITE`` as infinite.
LARGEST_COEFFICIENT = 1e15
INFINITE = 1e20
_HINT = "Check the inputs that it is made from, or state them in larger units."


def check_coefficients(programme: Programme) -> None:
    """Raise ``ModelError`` if the matrix has a coefficient that is too large, or is not a number."""
    matrix = programme.matrix
    bad = np.flatnonzero(~(np.abs(matrix.data) < LARGEST_COEFFICIENT))
    # One wrong input is repeated in each slice, so each number is named once.
    bad = np.sort(bad[np.unique(matrix.data[bad], return_index=True)[1]])[:MOST_LISTED]
    found = []
    for entry in bad.tolist():
        column = np.searchsorted(matrix.indptr, [entry], side="right") - 1
        variable = next(_names(programme, programme.column_labels(column)))
        row = next(_names(programme, programme.row_labels(matrix.indices[[entry]])))
        cause = f"the coefficient of {variable} is {_too_large(matrix.data[entry], LARGEST_COEFFICIENT)}"
        found.append(errors.Problem(row, cause, hint=_HINT))
    if found:
        raise errors.ModelError(found, programme.wording.source)


def check_numbers(programme: Programme, problem: ProgrammeData) -> None:
    """Raise ``ModelError`` for a cost, or a quantity that must be reached, that is too large or is not a number."""
    found = []

    def check(what: str, numbers: Floats, fine: Bools, *, of_rows: bool) -> None:
        for position in [] if fine.all() else np.flatnonzero(~fine)[:MOST_LISTED, None]:
            labels = programme.row_labels(position) if of_rows else programme.column_labels(position)
            cause = f"its {what} is {_too_large(numbers[position[0]], INFINITE)}"
            found.append(errors.Problem(next(_names(programme, labels)), cause, hint=_HINT))

    takes_no_part = (problem.lower == 0) & (problem.upper == 0)
    check("cost", problem.cost, (np.abs(problem.cost) < INFINITE) | takes_no_part, of_rows=False)
    check("lower bound", problem.lower, problem.lower < INFINITE, of_rows=False)
    check("upper bound", problem.upper, problem.upper > -INFINITE, of_rows=False)
    check("right-hand side", problem.row_lower, problem.row_lower < INFINITE, of_rows=True)
    check("right-hand side", problem.row_upper, problem.row_upper > -INFINITE, of_rows=True)
    if found:
        raise errors.ModelError(dict.fromkeys(found), programme.wording.source)


def _too_large(number: float, limit: float) -> str:
    return "not a number." if np.isnan(number) else f"{number:.6g}, and a solver needs less than {limit:g} in size."


def _names(programme: Programme, tables: Labelled) -> Iterator[str]:
    for name, table in tables.items():
        labels = {str(key): column.iloc[0] for key, column in table.items()}
        yield (Wording() if added_by_user(programme.lp, name) else programme.wording).entry(name, labels)
