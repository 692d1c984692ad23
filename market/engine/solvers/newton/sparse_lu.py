"""Sparse LU factors of a Schur complement, `M = G + L diag(d) Eᵀ`, whose pattern never changes.

`L` and `E` share one pattern, so that of `M` is symmetric. It is ordered once, and each
factorisation is then left-looking, by supernodes (Ng and Peyton, 1993), with no pivoting. That is
stable for a quasi-definite matrix (Vanderbei, 1995), which `M` is with linear demand and stays near
to with other curves. Newton's next step mends the rest. A symmetric `M` gets an LDL factorisation.
"""

from collections.abc import Callable

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.solvers.newton.ordering import Small, analyse

NOISE = 1e-15  # a pivot below this share of its diagonal entry is all rounding


class Pattern:
    """`L` is given by column: column `j` has the rows `row[start[j]:start[j + 1]]`.

    The factors are one array: the pivots, then the lower triangle by column, then the upper one by
    row. Each term of `M` knows its place in that array.
    """

    def __init__(self, size: int, start: Index, row: Index, extra: tuple[Index, Index]) -> None:
        self.size, self.start = size, start
        first, second = _pairs(start, row)
        one, other = (ends.astype(np.int32) for ends in extra)
        ends = zip((first, second), (np.minimum(one, other), np.maximum(one, other)), strict=True)
        self.order, self.columns, self.below = analyse(size, *map(np.concatenate, ends))
        self.first = _supernodes(self.columns, self.below)
        rank = np.empty(size, np.intp)
        rank[self.order] = np.arange(size)
        self.places = _locate(rank, first, second, self.columns, self.below)
        self.extra = _locate(rank, one, other, self.columns, self.below)

    def factorise(
        self,
        left: Array,
        right: Array,
        scale: Array,
        diagonal: Array,
        extra: Array,
        symmetric: bool,
    ) -> Callable[[Array], Array]:
        """A function that solves `M y = b`. `G` is the diagonal and the extra entries."""
        factors = np.zeros(self.size + 2 * len(self.below))  # untouched pages cost nothing
        factors[: self.size] = diagonal[self.order]
        np.add.at(factors, self.extra, extra)
        end = len(factors) - symmetric * len(self.below)
        _add_terms(factors[:end], self.places, self.start, left, right, scale)
        pivot, lower, upper = np.split(factors, [self.size, self.size + len(self.below)])
        upper = lower if symmetric else upper
        _factorise(self.columns, self.below, self.first, pivot, lower, upper, not symmetric)
        return lambda b: _solve(self.order, self.columns, self.below, pivot, lower, upper, b)


def _supernodes(columns: Index, below: Small) -> Index:
    """By column, the first of a run in which each column has the later rows of the one before."""
    own, counts = np.arange(len(columns) - 1), np.diff(columns)
    parent = np.append(below, -1)[columns[:-2]]
    nested = np.append(False, (counts[:-1] == counts[1:] + 1) & (parent == own[1:]))
    return np.maximum.accumulate(np.where(nested, 0, own))


@compiled
def _pairs(start: Index, row: Index) -> tuple[Small, Small]:
    """The rows of every ordered pair of entries that share a column."""
    count = 0
    for j in range(len(start) - 1):
        count += (start[j + 1] - start[j]) ** 2
    first, second, count = np.empty(count, np.int32), np.empty(count, np.int32), 0
    for j in range(len(start) - 1):
        for a in range(start[j], start[j + 1]):
            for b in range(start[j], start[j + 1]):
                first[count], second[count] = row[a], row[b]
                count += 1
    return first, second


@compiled
def _locate(rank: Index, first: Small, second: Small, columns: Index, below: Small) -> Index:
    places = np.empty(len(first), np.intp)
    for k in range(len(first)):
        i, j = rank[first[k]], rank[second[k]]
        low, high = columns[min(i, j)], columns[min(i, j) + 1]
        while high - low > 1:  # bisection
            middle = (low + high) // 2
            low, high = (middle, high) if below[middle] <= max(i, j) else (low, middle)
        places[k] = i if i == j else len(rank) + low + (len(below) if i < j else 0)
    return places


@compiled
def _add_terms(
    factors: Array, places: Index, start: Index, left: Array, right: Array, scale: Array
) -> None:
    k = np.uint64(0)
    for j in range(len(start) - 1):
        own = range(np.uint64(start[j]), np.uint64(start[j + 1]))
        for a in own:
            weight = left[a] * scale[j]
            for b in own:
                if places[k] < len(factors):
                    factors[np.uint64(places[k])] += weight * right[b]
                k += np.uint64(1)


@compiled
def _factorise(
    columns: Index, below: Small, first: Index, pivot: Array, lower: Array, upper: Array, both: bool
) -> None:
    """In place, `M = (I + lower) diag(pivot) (I + upper)`. Unless `both`, the two are one array.

    Column `j` belongs to the supernode that begins at `first[j]`.
    """
    size = len(pivot)
    down, across, dense = np.zeros(size), np.zeros(size), np.zeros(size + 1)
    # Each finished supernode waits, in a linked list, at the next row in which it has an entry.
    waiting, following, reached = np.full(size, -1), np.full(size, -1), columns[:-1].copy()
    for j in range(size):
        diagonal, k = pivot[j], waiting[j]
        if first[j] < j:  # the columns so far of its own supernode
            following[j - 1], k = k, j - 1
        while k >= 0:
            q, after, end = reached[k], following[k], columns[k + 1]
            if first[k] == k:
                factor = upper[q] * pivot[k]
                for t in range(np.uint64(q), np.uint64(end)):
                    down[np.uint64(below[t])] += lower[t] * factor
                factor = lower[q] * pivot[k]
                for t in range(np.uint64(q), np.uint64(end if both else q)):
                    across[np.uint64(below[t])] += upper[t] * factor
            else:
                _update(columns, below, first[k], k + 1, q, pivot, lower, upper, dense, down)
                if both:
                    _update(columns, below, first[k], k + 1, q, pivot, upper, lower, dense, across)
            if q + 1 < end and first[k] != first[j]:
                reached[k], following[k], waiting[below[q + 1]] = q + 1, waiting[below[q + 1]], k
            k = after
        pivot[j] -= down[j]
        if abs(pivot[j]) <= NOISE * abs(diagonal):
            pivot[j] = 10 * NOISE * diagonal
        inverse = 1 / pivot[j]
        for t in range(np.uint64(columns[j]), np.uint64(columns[j + 1])):
            i = np.uint64(below[t])
            lower[t], down[i] = (lower[t] - down[i]) * inverse, 0.0
            if both:
                upper[t], across[i] = (upper[t] - across[i]) * inverse, 0.0
        if columns[j] < columns[j + 1] and first[j + 1] != first[j]:
            following[j], waiting[below[columns[j]]] = waiting[below[columns[j]]], j


@compiled
def _update(
    columns: Index,
    below: Small,
    start: int,
    stop: int,
    q: int,
    pivot: Array,
    own: Array,
    other: Array,
    dense: Array,
    total: Array,
) -> None:
    """Add to `total` what the columns of a supernode take off. All end in the rows from `q` on."""
    count, c = np.uint64(columns[stop] - q), start
    # Rows with no gaps, as in a band, need not be gathered and scattered.
    gapless = below[columns[stop] - 1] - below[q] == columns[stop] - 1 - q
    into, at = (total, np.uint64(below[q])) if gapless else (dense, np.uint64(0))
    while c + 4 <= stop:  # four at a time, to spare the traffic to memory
        a, b = np.uint64(columns[c + 1]) - count, np.uint64(columns[c + 2]) - count
        d, e = np.uint64(columns[c + 3]) - count, np.uint64(columns[c + 4]) - count
        fa, fb = other[a] * pivot[c], other[b] * pivot[c + 1]
        fd, fe = other[d] * pivot[c + 2], other[e] * pivot[c + 3]
        for t in range(count):
            into[at + t] += own[a + t] * fa + own[b + t] * fb + (own[d + t] * fd + own[e + t] * fe)
        c += 4
    for k in range(c, stop):
        a = np.uint64(columns[k + 1]) - count
        factor = other[a] * pivot[k]
        for t in range(count):
            into[at + t] += own[a + t] * factor
    for t in range(np.uint64(0) if gapless else count):
        total[np.uint64(below[np.uint64(q) + t])] += dense[t]
        dense[t] = 0.0


@compiled
def _solve(
    order: Index, columns: Index, below: Small, pivot: Array, lower: Array, upper: Array, b: Array
) -> Array:
    y, answer = np.empty(len(b)), np.empty(len(b))
    for j in range(len(b)):
        y[j] = b[order[j]]
    for j in range(len(b)):
        known = y[j]
        for t in range(np.uint64(columns[j]), np.uint64(columns[j + 1])):
            y[np.uint64(below[t])] -= lower[t] * known
    for j in range(len(b) - 1, -1, -1):
        total = y[j] / pivot[j]
        for t in range(np.uint64(columns[j]), np.uint64(columns[j + 1])):
            total -= upper[t] * y[np.uint64(below[t])]
        y[j] = answer[order[j]] = total
    return answer
