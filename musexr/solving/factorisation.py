"""A sparse LDL factorisation, in numpy, for the linear systems of the interior-point method.

Each system is ``[[-C, A.T], [A, R]]``, where ``A`` is the programme's matrix and the positive diagonals ``C`` and ``R``
change at each iteration. Such a matrix is quasi-definite, so its pivots can be taken in any order (Vanderbei, SIAM
Journal on Optimization 5, 1995). Its *nodes* are the programme's columns and then its rows.

Nearly all the nodes of an energy model belong to one time slice and have few neighbours. They are eliminated in
*levels*: sets of nodes of which no two are neighbours, so that a level takes a few array operations. What is left, the
capacities and the rows that many of them share, is factorised as dense matrices.
"""

from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.linalg import LinAlgError, blas, cholesky
from scipy.sparse.csgraph import connected_components

from musexr.arrays import expand
from musexr.outcome import Bools, Floats, Ints

# Levels take nodes with at most this many neighbours, or with more if the dense part would be too large otherwise.
_DEGREES = (4, 8, 16, 32, 48, 96, 192)
# Where round-off gives a pivot the wrong sign, the factorisation is tried again with each pivot larger by this part.
_MARGINS = (0.0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7)
_FEW_NODES = 150
_DENSE_NODES = 4500
# A dense part beyond both of these shows a programme with few time slices, on which HiGHS is faster.
_FEW_DENSE_NODES, _DENSE_SHARE = 1000, 0.04
# Each product of two entries that a factorisation takes needs about 50 bytes while the levels are worked out.
_MOST_PRODUCTS = 20_000_000


class TooDense(Exception):
    """The factors would take more time or memory than the method can save."""


class _Pivots(NamedTuple):
    """Nodes that are eliminated together. A *slot* is a place in the one array that holds all the matrix's entries."""

    node: Ints
    #: The entries off the diagonal, sorted by pivot: where each pivot's begin, and each entry's slot and other node
    start: Ints
    slot: Ints
    neighbour: Ints
    #: (changed slot, entry): each product of two entries of one pivot. Its data is filled from the ``partner`` entry.
    products: scipy.sparse.csr_array
    partner: Ints
    changed: Ints


class _Level:
    """The factor's columns for some pivots. ``place`` is each node's place in the order of elimination."""

    def __init__(self, pivots: _Pivots, place: Ints, sign: Floats) -> None:
        self.sign = sign[pivots.node]
        self.pivots, self.span = pivots, slice(place[pivots.node[0]], place[pivots.node[-1]] + 1)
        later = (place[pivots.neighbour] - self.span.stop).astype(np.int32)
        #: (later node, pivot): the entries divided by their pivots. The transpose shares its data.
        self.multipliers = scipy.sparse.csc_array(
            (np.zeros(len(later)), later, pivots.start.astype(np.int32)),
            shape=(len(place) - self.span.stop, len(pivots.node)),
        )
        self.transposed, self._owner = self.multipliers.T, np.repeat(np.arange(len(pivots.node)), np.diff(pivots.start))

    def eliminate(self, value: Floats, inverse_pivot: Floats) -> None:
        """Work out the multipliers, and subtract the pivots' products from the ``value`` of the later slots."""
        pivots, entries = self.pivots, value.take(self.pivots.slot, mode="clip")
        np.multiply(entries, inverse_pivot.take(self._owner, mode="clip"), out=self.multipliers.data)
        entries.take(pivots.partner, out=pivots.products.data, mode="clip")
        np.subtract.at(value, pivots.changed, pivots.products @ self.multipliers.data)


class Factorisation:
    """Works out the order of elimination once. ``is_weak`` marks the nodes whose diagonal is almost 0."""

    def __init__(self, matrix: scipy.sparse.csc_array, is_weak: Bools) -> None:
        rows, columns = matrix.shape
        entries = matrix.tocoo()
        self._nodes = nodes = columns + rows
        self._entries, self._sign = entries.data, np.repeat([-1.0, 1.0], [columns, rows])
        # The entries above the diagonal that are still to be eliminated. Slot 0 holds 0, and the diagonal follows.
        self._first, self._second = entries.col.astype(np.int64), columns + entries.row.astype(np.int64)
        self._slot, self._slots = 1 + nodes + np.arange(entries.nnz), 1 + nodes + entries.nnz
        levels: list[_Pivots] = []
        left, is_weak = np.ones(nodes, dtype=bool), is_weak.copy()
        shuffled = np.random.default_rng(0).permutation(nodes)
        for most in _DEGREES:
            if most > 48 and left.sum() <= _DENSE_NODES:
                break
            while left.sum() > _FEW_NODES:
                degree = np.bincount(self._first, minlength=nodes) + np.bincount(self._second, minlength=nodes)
                rank = degree * nodes + shuffled
                pivots = self._independent(left & ~is_weak & (degree <= most), rank)
                if pivots.sum() <= left.sum() // 200:
                    break
                if sum(len(each.partner) for each in levels) + (degree[pivots] ** 2).sum() / 2 > _MOST_PRODUCTS:
                    raise TooDense
                levels.append(self._eliminate(pivots))
                left &= ~pivots
                is_weak[levels[-1].neighbour] = False
        if left.sum() > max(_FEW_DENSE_NODES, _DENSE_SHARE * nodes):
            raise TooDense
        self._dense = _DensePart(np.flatnonzero(left), columns, self._first, self._second, self._slot)
        self._order = np.concatenate([*(each.node for each in levels), self._dense.order])
        self._place = np.empty(nodes, dtype=np.int64)
        self._place[self._order] = np.arange(nodes)
        self._levels, self._inverse_pivot = [_Level(each, self._place, self._sign) for each in levels], np.ones(nodes)

    def factorise(self, diagonal: Floats) -> None:
        """Factorise the system whose ``C`` and then ``R`` are ``diagonal``, or raise ``LinAlgError``."""
        for margin in _MARGINS[:-1]:
            with suppress(LinAlgError):
                return self._factorise(diagonal, margin)
        return self._factorise(diagonal, _MARGINS[-1])

    def _factorise(self, diagonal: Floats, margin: float) -> None:
        value = np.zeros(self._slots)
        np.multiply(self._sign, diagonal, out=value[1 : 1 + self._nodes])
        value[1 + self._nodes :][: len(self._entries)] = self._entries
        for level in self._levels:
            pivot = value[1:].take(level.pivots.node, mode="clip")
            if not (pivot * level.sign).min() > 0:
                raise LinAlgError
            level.eliminate(value, np.divide(1 - margin, pivot, out=self._inverse_pivot[level.span]))
        self._dense.factorise(value, margin)

    def solve(self, right: Floats) -> Floats:
        """Return the solution of the system that was last factorised."""
        x = right.take(self._order, mode="clip")
        for level in self._levels:
            x[level.span.stop :] -= level.multipliers @ x[level.span]
        self._dense.solve_in_place(x[self._nodes - len(self._dense.order) :])
        x *= self._inverse_pivot
        for level in reversed(self._levels):
            x[level.span] -= level.transposed @ x[level.span.stop :]
        return x.take(self._place, mode="clip")

    def _independent(self, allowed: Bools, rank: Ints) -> Bools:
        """Choose among the allowed nodes, those of lowest rank first, so that no two are neighbours."""
        chosen, first, second = np.zeros_like(allowed), self._first, self._second
        for _ in range(3):
            both = allowed[first] & allowed[second]
            first, second = first[both], second[both]
            lowest = allowed.copy()
            lowest[np.where(rank[first] > rank[second], first, second)] = False
            chosen |= lowest
            allowed = allowed & ~lowest
            allowed[first[lowest[second]]] = allowed[second[lowest[first]]] = False
        return chosen

    def _eliminate(self, is_pivot: Bools) -> _Pivots:
        """Take some nodes out of the pattern, and join the neighbours of each."""
        first, second, nodes = self._first, self._second, self._nodes
        goes = is_pivot[first] | is_pivot[second]
        own = np.where(is_pivot[first], first, second)[goes]
        other = (first + second)[goes] - own
        order = np.argsort(own * nodes + other)
        pivot, owner, other = np.flatnonzero(is_pivot), (np.cumsum(is_pivot) - 1)[own[order]], other[order]
        start = np.searchsorted(owner, np.arange(len(pivot) + 1))

        # Pair each entry with itself and with the later ones of its pivot. Sorting brings together what changes a slot.
        entry, partner = expand(np.arange(len(owner)), start[owner + 1] - np.arange(len(owner)))
        key = other[entry] * nodes + other[partner]
        by_key = np.argsort(key)
        key = key[by_key]
        begins = np.flatnonzero(np.diff(key, prepend=-1))
        pattern = entry[by_key].astype(np.int32), np.append(begins, len(key)).astype(np.int32)
        products = scipy.sparse.csr_array((np.zeros(len(key)), *pattern), shape=(len(begins), len(owner)))
        slot = self._slot[goes][order]
        return _Pivots(pivot, start, slot, other, products, partner[by_key], self._fill(key[begins], ~goes))

    def _fill(self, key: Ints, stays: Bools) -> Ints:
        """Return the slots of some entries, given as ``first * nodes + second``. New ones join the pattern."""
        known, slot = (self._first * self._nodes + self._second)[stays], self._slot[stays]
        order = np.argsort(known, kind="stable")
        known, slot = np.append(known[order], self._nodes**2), np.append(slot[order], -1)
        at, (first, second) = np.searchsorted(known, key), np.divmod(key, self._nodes)
        found = np.where(first == second, 1 + first, slot[at])
        new = (known[at] != key) & (first != second)
        found[new] = self._slots + np.arange(new.sum())
        self._slots += int(new.sum())
        self._first, self._second = np.divmod(np.append(known[:-1], key[new]), self._nodes)
        self._slot = np.append(slot[:-1], found[new])
        return found


class _DensePart:
    """The nodes that no level takes. The columns fall into independent groups, which are eliminated before the rows."""

    def __init__(self, nodes: Ints, columns: int, first: Ints, second: Ints, slot: Ints) -> None:
        column, row, size = nodes[nodes < columns], nodes[nodes >= columns], nodes.max(initial=0) + 1
        slots = scipy.sparse.csr_array(
            (np.append(slot, 1 + nodes), (np.append(first, nodes), np.append(second, nodes))), shape=(size, size)
        )
        group = connected_components(slots[column][:, column], directed=False)[1]
        count = np.bincount(group)
        if max(count.max(initial=0), len(row)) > _DENSE_NODES or len(column) * len(row) > _DENSE_NODES**2:
            raise TooDense
        # Small groups are taken together.
        group = ((np.cumsum(count) - count) // 64)[group]
        groups = [column[group == each] for each in np.unique(group)]
        self.order, self._first_row = np.concatenate([*groups, row]), len(column)
        self._spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, groups)]))]
        self._own = [slots[each][:, each].toarray() for each in groups]
        self._shared, self._among_rows = (slots[each][:, row].toarray() for each in (self.order[: len(column)], row))

    def factorise(self, value: Floats, margin: float) -> None:
        self._factors, self._coupling = [_cholesky(-value[own], margin) for own in self._own], value[self._shared]
        for span, factor in zip(self._spans, self._factors, strict=True):
            self._coupling[span] = blas.dtrsm(1, factor, self._coupling[span].T, side=1).T
        self._row_factor = _cholesky(value[self._among_rows] + self._coupling.T @ self._coupling, margin)

    def solve_in_place(self, x: Floats) -> None:
        by_column, by_row = x[: self._first_row], x[self._first_row :]
        for span, factor in zip(self._spans, self._factors, strict=True):
            x[span] = blas.dtrsv(factor, x[span], trans=1)
        if len(by_row):
            by_row[:] = blas.dtrsv(self._row_factor, by_row + by_column @ self._coupling, trans=1)
            by_row[:] = blas.dtrsv(self._row_factor, by_row)
        by_column[:] = self._coupling @ by_row - by_column
        for span, factor in zip(self._spans, self._factors, strict=True):
            x[span] = blas.dtrsv(factor, x[span])


def _cholesky(upper: Floats, margin: float) -> Floats:
    """Factorise a matrix that is given by its upper triangle."""
    np.fill_diagonal(upper, upper.diagonal() * (1 + 10 * margin))
    return cholesky(upper, check_finite=False)
