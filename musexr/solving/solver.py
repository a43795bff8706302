"""A solver that stays alive over many solves of one programme."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from musexr.outcome import Floats, Ints
from musexr.solving.block import Block
from musexr.solving.cores import cores
from musexr.solving.highs import LinearProgramme, NoOptimum
from musexr.solving.programme import Preference, Programme, ProgrammeData, Solution
from musexr.solving.ranges import check_coefficients, check_numbers
from musexr.solving.watch import Watch

#: Independent parts are solved together up to about this many columns. Fewer, and the calls cost more than they save.
BLOCK_COLUMNS = 3000
_MOST_THREADS = 8


def solver_threads(count: int | None = None) -> ThreadPoolExecutor:
    """Return the threads on which to solve: by default one for each core that this process may use."""
    return ThreadPoolExecutor(count or min(cores(), _MOST_THREADS), "musexr-solver")


class Part(NamedTuple):
    """A block of a problem, with the positions of its columns and rows in the whole.

    ``part`` numbers its columns and then its rows by the independent part of the block that each belongs to.
    """

    columns: Ints
    rows: Ints
    lp: LinearProgramme
    part: Ints
    preference: Preference


class Solver:
    """Solves many problems on one matrix, each with a warm start from the last basis.

    HiGHS runs only on the executor's threads, where it has a scheduler of its own and cannot meet the user's.
    """

    #: Whether to start from the last basis. The answers are the same without.
    warm_starts = True

    def __init__(self, programme: Programme, executor: Executor, options: Mapping[str, object]) -> None:
        check_coefficients(programme)
        self.programme = programme
        self._executor, self._options = executor, options
        rows, columns = programme.matrix.shape
        self._basic_column, self._basic_row = np.zeros(columns, dtype=bool), np.ones(rows, dtype=bool)
        self._has_basis = False

    def solve(self, problem: ProgrammeData) -> Solution:
        """Return the preferred optimum, or raise ``NoOptimum``."""
        check_numbers(self.programme, problem)
        watch = Watch(self._options)

        def solved(part: Part) -> Block:
            block = Block(part.lp, part.part, self.programme.integer[part.columns], part.preference, watch)
            basic = np.concatenate([self._basic_column[part.columns], self._basic_row[part.rows]])
            block.solve(basic if self._has_basis and self.warm_starts else None)
            return block

        solution, blocks = solve_in_blocks(self.programme.matrix, problem, solved, self._executor, watch)
        for part, block in blocks:
            self._basic_column[part.columns], self._basic_row[part.rows] = np.split(block.basic, [len(part.columns)])
        self._has_basis = True
        return solution


def solve_in_blocks(
    matrix: scipy.sparse.csc_array,
    problem: ProgrammeData,
    solved: Callable[[Part], Block],
    executor: Executor,
    watch: Watch,
) -> tuple[Solution, list[tuple[Part, Block]]]:
    """Leave out the fixed columns and the free rows, and solve the independent blocks of the rest in parallel."""
    value, whole, column, row = without_fixed(matrix, problem)
    parts = list(_parts(problem, whole, column, row))
    blocks = list(zip(parts, watch.map(executor, solved, parts), strict=True))
    dual = np.zeros(matrix.shape[0])
    for part, block in blocks:
        value[part.columns], dual[part.rows] = block.value, block.dual
    if problem.weigh_duals is not None:
        weight, watch.stage = problem.weigh_duals(value), "choosing among equally valid prices"
        duals = watch.map(executor, lambda each: each[1].preferred_duals(weight[each[0].rows]), blocks)
        for part, preferred in zip(parts, duals, strict=True):
            dual[part.rows] = preferred
    taking_part = np.flatnonzero(value)
    return Solution(value, dual, float((problem.cost[taking_part] * value[taking_part]).sum())), blocks


def without_fixed(matrix: scipy.sparse.csc_array, problem: ProgrammeData) -> tuple[Floats, LinearProgramme, Ints, Ints]:
    """Move the fixed columns to the right-hand side.

    Return their values, the problem with only the other columns in its matrix, those columns, and their rows.
    """
    free = problem.lower < problem.upper
    value = np.where(free, 0.0, problem.lower)
    settled = np.flatnonzero(value)
    fixed = matrix[:, settled]
    shift, round_off = fixed @ value[settled], 1e-12 * (abs(fixed) @ np.abs(value[settled]))
    row_lower, row_upper = problem.row_lower - shift, problem.row_upper - shift

    column = np.flatnonzero(free)
    active = matrix[:, column]
    used = np.bincount(active.indices, minlength=len(shift)) > 0
    if (~used & ((row_lower > round_off) | (row_upper < -round_off))).any():
        raise NoOptimum
    row = np.flatnonzero(used & (np.isfinite(row_lower) | np.isfinite(row_upper)))
    return value, LinearProgramme(active, problem.cost, problem.lower, problem.upper, row_lower, row_upper), column, row


def _parts(problem: ProgrammeData, whole: LinearProgramme, column: Ints, row: Ints) -> Iterator[Part]:
    """Split the problem into blocks."""
    if not len(column):
        return
    matrix = whole.matrix[row]
    column_part, row_part = _independent_parts(matrix)
    column_block, row_block = _batches(column_part, row_part)
    by_column, by_row = np.argsort(column_block, kind="stable"), np.argsort(row_block, kind="stable")
    column, row, column_block = column[by_column], row[by_row], column_block[by_column]
    edges = np.arange(column_block[-1] + 2)
    column_start, row_start = np.searchsorted(column_block, edges), np.searchsorted(row_block[by_row], edges)
    matrix = matrix[:, by_column]
    row_place = np.argsort(by_row).astype(np.int32)[matrix.indices]

    place = np.full(len(problem.cost), -1)
    place[column] = np.arange(len(column))
    preference = _sorted_pieces(problem.preferences, place)
    piece_start = np.searchsorted(preference.column, column_start)

    for block in edges[:-1]:
        (first, last), (top, bottom) = column_start[block : block + 2], row_start[block : block + 2]
        columns, rows, pieces = column[first:last], row[top:bottom], slice(*piece_start[block : block + 2])
        entries = slice(matrix.indptr[first], matrix.indptr[last])
        part = (matrix.data[entries], row_place[entries] - top, matrix.indptr[first : last + 1] - entries.start)
        lp = LinearProgramme(
            scipy.sparse.csc_array(part, shape=(len(rows), len(columns))),
            *(array[columns] for array in (whole.cost, whole.lower, whole.upper)),
            *(array[rows] for array in (whole.row_lower, whole.row_upper)),
        )
        own = Preference(preference.column[pieces] - first, preference.weight[pieces], preference.share[pieces])
        parts = np.concatenate([column_part[by_column[first:last]], row_part[by_row[top:bottom]]])
        yield Part(columns, rows, lp, parts - parts.min(), own)


def _independent_parts(matrix: scipy.sparse.csc_array) -> tuple[Ints, Ints]:
    """Return each column's and each row's independent part."""
    rows, columns = matrix.shape
    # Joining each entry's row to the first row of its column connects the rows that share a column.
    entries = np.diff(matrix.indptr)
    anchor = np.append(matrix.indices, rows)[np.where(entries > 0, matrix.indptr[:-1], -1)]
    joined = np.repeat(anchor, entries)
    apart = joined != matrix.indices
    joins = scipy.sparse.coo_array(
        (np.ones(apart.sum(), dtype=bool), (joined[apart], matrix.indices[apart])), shape=(rows + 1, rows + 1)
    )
    part = connected_components(joins, directed=False)[1]
    return part[anchor], part[:rows]


def _batches(column_part: Ints, row_part: Ints) -> tuple[Ints, Ints]:
    """Gather the parts into blocks, numbered from 0. Return each column's and each row's block."""
    size = np.bincount(column_part, minlength=row_part.max(initial=0) + 1)
    block = (np.cumsum(size) - size) // BLOCK_COLUMNS
    block = np.searchsorted(np.unique(block[size > 0]), block)
    return block[column_part], block[row_part]


def _sorted_pieces(preferences: list[Preference], place: Ints) -> Preference:
    """Join the preferences for the columns that take part, renumbered by ``place`` and sorted."""
    column = place[np.concatenate([np.zeros(0, dtype=np.int64), *(each.column for each in preferences)])]
    order = np.flatnonzero(column >= 0)
    order = order[np.argsort(column[order], kind="stable")]
    weight = np.concatenate([np.zeros(0), *(each.weight for each in preferences)])
    share = np.concatenate([np.zeros(0), *(each.share for each in preferences)])
    return Preference(column[order], weight[order], share[order])
