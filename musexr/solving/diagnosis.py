"""Why a programme has no optimum: the constraints that conflict, or the variables along which it is unbounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse

from musexr.errors import InfeasibleError, Shortfall
from musexr.outcome import Floats, Ints
from musexr.solving.extension import ZERO, added_by_user
from musexr.solving.gateway import solve_matrix
from musexr.solving.highs import LinearProgramme, NoOptimum
from musexr.solving.programme import Programme, ProgrammeData
from musexr.solving.scaling import full_scaling
from musexr.solving.wording import MOST_LISTED, Labelled, Wording, listed

_MOST_LINES = 40
_NOISE = 1e-9


def explain_failure(
    programme: Programme, problem: ProgrammeData, failure: NoOptimum, subject: str = "The plan"
) -> InfeasibleError:
    """Return the error to raise for a failed solve, in the words of ``programme.wording``.

    A solver may not know whether a programme is infeasible or unbounded. Afterwards, ``failure.unbounded`` says.
    """
    if failure.gave_up:
        return InfeasibleError(f"{subject} was not found: the solver ended with the status '{failure}'.")
    bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    lp = LinearProgramme(programme.matrix, problem.cost, *bounds)
    if conflict := _find_conflict(lp):
        failure.unbounded = False
        return _infeasible(programme, lp, *conflict, subject)
    if len(ray := _find_ray(lp)):
        failure.unbounded = True
        own, users = _split(programme, programme.column_labels(ray))
        lines = [line for name, table in users.items() for line in listed(f"your variable {name}", table)]
        return InfeasibleError(
            "\n".join(
                [
                    f"{subject} is unbounded: its cost falls without end as these change together:",
                    *_indented([*lines, *programme.wording.ray(own)]),
                    "Look for a revenue, subsidy or negative cost that exceeds the costs, and give it a limit.",
                ]
            )
        )
    if programme.integer.any():
        names = ", ".join(programme.column_labels(np.flatnonzero(programme.integer)))
        return InfeasibleError(f"{subject} is infeasible: its constraints can hold, but not with {names} whole.")
    return InfeasibleError(f"{subject} was not found: the solver ended with the status '{failure}'.")


def _infeasible(
    programme: Programme, lp: LinearProgramme, weight: Floats, push: Floats, subject: str
) -> InfeasibleError:
    wording, row = programme.wording, np.flatnonzero(weight)
    can_move = (lp.lower != 0) | (lp.upper != 0)
    rows = programme.row_labels(
        row,
        _limit=np.where(weight > 0, lp.row_lower, lp.row_upper)[row],
        _empty=(abs(lp.matrix) @ can_move == 0)[row],
    )
    bound = np.where(push > 0, lp.upper, lp.lower)
    side = np.where(lp.lower == lp.upper, "fixed at", np.where(push > 0, "at most", "at least"))
    column = np.flatnonzero((push != 0) & np.isfinite(bound) & ((side != "at least") | (bound != 0)))
    columns = programme.column_labels(column, _bound=bound[column], _side=side[column])
    columns.pop(ZERO, None)

    (rows, users_rows), (columns, users_columns) = _split(programme, rows), _split(programme, columns)
    lines = [
        *(line for name, table in users_rows.items() for line in listed(f"your constraint {name}", table)),
        *(
            line
            for name, table in users_columns.items()
            for line in listed(f"the bounds of your variable {name}", table)
        ),
        *(line for name, table in rows.items() for line in wording.constraint(name, table)),
        *(line for name, table in columns.items() for line in wording.bound(name, table)),
    ]
    shortfalls = _shortfalls(programme, lp, wording)
    heading = f"{subject} is infeasible. These cannot all hold:"
    message = [heading, *_indented(lines), *_unmet_lines(shortfalls), *wording.advice(rows, columns)]
    return InfeasibleError("\n".join(message), shortfalls)


def _split(programme: Programme, tables: Labelled) -> tuple[Labelled, Labelled]:
    """Separate the planner's own constraints or variables from the user's."""
    users = {name: table for name, table in tables.items() if added_by_user(programme.lp, name)}
    return {name: table for name, table in tables.items() if name not in users}, users


def _indented(lines: list[str]) -> list[str]:
    lines = list(lines)
    rest = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
    return [f"  {line}" for line in lines[:_MOST_LINES] + rest]


def _unmet_lines(shortfalls: list[Shortfall]) -> Iterator[str]:
    if shortfalls:
        yield "It would be feasible with this much less demand:"
    for short in shortfalls[:MOST_LISTED]:
        slices = (
            ", ".join(short.timeslices) if len(short.timeslices) <= MOST_LISTED else f"{len(short.timeslices)} slices"
        )
        place = f"{short.commodity} in {short.region} in {short.year} ({slices})"
        yield f"  {place}: {short.amount:.6g} of {short.demand:.6g}"
    if len(shortfalls) > MOST_LISTED:
        yield f"  and {len(shortfalls) - MOST_LISTED} more"


def _find_conflict(lp: LinearProgramme) -> tuple[Floats, Floats] | None:
    """Find an irreducible infeasible set: rows that cannot hold together, but can without any one of them.

    Every row is loosened by the same least amount. The rows with a dual at a vertex of that problem are such a set.
    Return a weight for each row, positive for a lower limit, and for each column the way that those rows push it.
    """
    if (crossed := lp.lower > lp.upper).any():
        return np.zeros(len(lp.row_lower)), crossed.astype(float)
    lp = full_scaling(lp).apply(lp)
    below, above = np.flatnonzero(np.isfinite(lp.row_lower)), np.flatnonzero(np.isfinite(lp.row_upper))
    rows = scipy.sparse.csr_array(lp.matrix)
    at_least = scipy.sparse.vstack([rows[below], -rows[above]])
    limit = np.concatenate([lp.row_lower[below], -lp.row_upper[above]])
    loosened = replace(lp, matrix=at_least, row_lower=limit, row_upper=np.full(len(limit), np.inf))
    optimum = solve_matrix(_with_slack(loosened, scipy.sparse.csc_array(np.ones((len(limit), 1)))))
    if optimum.value[-1] <= 0 or not optimum.dual.any():
        return None
    dual = np.where(optimum.dual > _NOISE * optimum.dual.max(), optimum.dual, 0)
    weight = np.zeros(len(lp.row_lower))
    weight[below] += dual[: len(below)]
    weight[above] -= dual[len(below) :]
    push = dual @ at_least
    return weight, np.where(np.abs(push) > _NOISE * (dual @ abs(at_least)), push, 0)


def _shortfalls(programme: Programme, lp: LinearProgramme, wording: Wording) -> list[Shortfall]:
    """Find the least cut in demand that makes the programme feasible. There is none if no cut would do."""
    rows = np.unique(wording.demand_rows())
    rows = rows[rows >= 0]
    rows = rows[lp.row_lower[rows] > 0]
    if not len(rows):
        return []
    demand = lp.row_lower[rows]
    supply = scipy.sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(lp.row_lower), len(rows)))
    try:
        amount = solve_matrix(_with_slack(lp, supply, most=demand)).value[len(lp.cost) :]
    except NoOptimum:
        return []
    short = amount > _NOISE * demand
    tables = programme.row_labels(rows[short], _amount=amount[short], _demand=demand[short])
    return list(wording.shortfalls(tables)) if tables else []


def _find_ray(lp: LinearProgramme) -> Ints:
    """Return columns that can move together without end while the cost falls. There are none if it is bounded."""

    def cone(bound: Floats) -> Floats:
        return np.where(np.isfinite(bound), 0, bound)

    lp = full_scaling(lp).apply(lp)
    matrix = scipy.sparse.csc_array(scipy.sparse.vstack([lp.matrix, scipy.sparse.csc_array(lp.cost[None])]))
    row_bounds = (np.append(cone(bound), -1) for bound in (lp.row_lower, lp.row_upper))
    try:
        ray = solve_matrix(LinearProgramme(matrix, 0 * lp.cost, cone(lp.lower), cone(lp.upper), *row_bounds)).value
    except NoOptimum:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(np.abs(ray) > _NOISE * np.abs(ray).max())


def _with_slack(lp: LinearProgramme, slack: scipy.sparse.csc_array, most: Floats | float = np.inf) -> LinearProgramme:
    """Return the problem of using as little as possible of some more columns."""
    count = slack.shape[1]
    return replace(
        lp,
        matrix=scipy.sparse.csc_array(scipy.sparse.hstack([lp.matrix, slack])),
        cost=np.append(0 * lp.cost, np.ones(count)),
        lower=np.append(lp.lower, np.zeros(count)),
        upper=np.append(lp.upper, np.broadcast_to(most, count)),
    )
