"""Solving a plan's linear programme, and finding out why if it has no optimum."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from musexr.errors import Shortfall
from musexr.outcome import Floats, Ints
from musexr.solving.highs import LinearProgramme, NoOptimum, Vertex, optimise
from musexr.solving.watch import Watch

MOST_LISTED = 6  # entries of one kind in a message

# A plan is solved once, from cold and unscaled, which is what HiGHS's own defaults are made for.
_OPTIONS = {
    "presolve": "on",
    "simplex_dual_edge_weight_strategy": -1,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
}
_BARRIER_ROWS = 10_000  # above this many rows, the barrier method with crossover is the faster
_NOISE = 1e-9


@dataclass(frozen=True)
class Conflict:
    """Rows and bounds of columns that cannot hold together."""

    rows: Ints
    columns: Ints


def solve(lp: LinearProgramme, options: Mapping[str, object] | None = None) -> Vertex:
    """Return a basic optimum or raise ``NoOptimum``. HiGHS gets a thread of its own, away from the user's scheduler."""
    options = {**_OPTIONS, **(options or {})}
    with ThreadPoolExecutor(1) as executor:
        if len(lp.row_lower) > _BARRIER_ROWS:
            with suppress(NoOptimum):  # only the simplex method is trusted to say that there is no optimum
                return executor.submit(optimise, lp, Watch({"solver": "ipm", **options})).result()
        return executor.submit(optimise, lp, Watch(options)).result()


def find_conflict(lp: LinearProgramme) -> Conflict | None:
    """One set of rows that cannot hold together, but can without any one of them. None if the programme is feasible.

    Every row is loosened by the same least amount. The rows with a dual at a vertex of that problem are such a set.
    """
    below, above = np.flatnonzero(np.isfinite(lp.row_lower)), np.flatnonzero(np.isfinite(lp.row_upper))
    rows = scipy.sparse.csr_array(lp.matrix)
    at_least = scipy.sparse.vstack([rows[below], -rows[above]])
    limit = np.concatenate([lp.row_lower[below], -lp.row_upper[above]])
    loosened = replace(lp, matrix=at_least, row_lower=limit, row_upper=np.full(len(limit), np.inf))
    vertex = solve(_with_slack(loosened, scipy.sparse.csc_array(np.ones((len(limit), 1)))))
    if vertex.value[-1] <= _NOISE:
        return None
    weight = np.where(vertex.dual > _NOISE * vertex.dual.max(), vertex.dual, 0)
    held = (np.abs(weight @ at_least) > _NOISE) & (lp.lower == lp.upper)
    return Conflict(np.unique(np.concatenate([below, above])[weight > 0]), np.flatnonzero(held))


def find_shortfalls(lp: LinearProgramme, rows: Ints) -> Floats:
    """The least that must be added to each of ``rows``, which are demands, to make the programme feasible.

    All are 0 if no amount would do.
    """
    supply = scipy.sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(lp.row_lower), len(rows)))
    try:
        short = solve(_with_slack(lp, supply, most=lp.row_lower[rows])).value[len(lp.cost) :]
    except NoOptimum:
        return np.zeros(len(rows))
    return np.where(short > _NOISE * lp.row_lower[rows], short, 0)


def unmet_lines(shortfalls: list[Shortfall]) -> Iterator[str]:
    """Word the shortfalls that would make a plan feasible."""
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


def find_ray(lp: LinearProgramme) -> Ints:
    """Columns that can move together without end while the cost falls. There are none if the cost is bounded."""

    def cone(bound: Floats) -> Floats:
        return np.where(np.isfinite(bound), 0, bound)

    matrix = scipy.sparse.csc_array(scipy.sparse.vstack([lp.matrix, scipy.sparse.csc_array(lp.cost[None])]))
    row_bounds = (np.append(cone(bound), -1) for bound in (lp.row_lower, lp.row_upper))
    try:
        ray = solve(LinearProgramme(matrix, 0 * lp.cost, cone(lp.lower), cone(lp.upper), *row_bounds)).value
    except NoOptimum:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(np.abs(ray) > _NOISE * np.abs(ray).max())


def _with_slack(lp: LinearProgramme, slack: scipy.sparse.csc_array, most: Floats | float = np.inf) -> LinearProgramme:
    """The problem of using as little as possible of some more columns."""
    count = slack.shape[1]
    return replace(
        lp,
        matrix=scipy.sparse.csc_array(scipy.sparse.hstack([lp.matrix, slack])),
        cost=np.append(0 * lp.cost, np.ones(count)),
        lower=np.append(lp.lower, np.zeros(count)),
        upper=np.append(lp.upper, np.broadcast_to(most, count)),
    )
