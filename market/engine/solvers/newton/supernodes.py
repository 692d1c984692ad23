"""Sparse triangular factors, kept and computed by supernodes (Ng and Peyton, 1993).

A supernode is a run of columns that have the same rows below them, so it is one dense block. The
factors `M = (I + lower) diag(pivot) (I + upper)` are one array. It has each block of `lower` in
turn, row by row, with the pivots on its diagonal. The blocks of `upper`, transposed, follow from
the index `upper` on. That index is 0 for a symmetric matrix, whose two factors are one.
"""

from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Index, Mask
from nashgrid.market.engine.solvers.newton.ordering import Small

NOISE = 1e-15  # a pivot below this share of its diagonal entry is all rounding
ZEROS = 0.25  # the share of a block that may be padding, since wide blocks are quicker
WIDTH, ROWS = 32, 256  # the largest product: it fits the cache, and BLAS starts no threads for it
DENSE = 400  # multiplications, from which an update repays a call of BLAS

U: Any = np.uint64  # Numba need not check such an index for its sign, and so can vectorise


class Supernodes(NamedTuple):
    """Supernode `s` begins at column `first[s]`, and its block at `offset[s]`.

    Its rows are `rows[start[s]:start[s + 1]]`, which begin with its own columns.
    """

    first: Index
    start: Index
    rows: Small
    offset: Index
    of: Small
    """By column, its supernode."""


def supernodes(columns: Index, below: Small) -> Supernodes:
    """For a lower factor whose column `j` has the rows `below[columns[j]:columns[j + 1]]`."""
    first = np.flatnonzero(_begins(columns, below))
    width, last = np.diff(first), first[1:] - 1
    height = width + columns[last + 1] - columns[last]
    start, offset = (np.append(0, np.cumsum(each)) for each in (height, height * width))
    # Each row's place, counted from the first that lies below the supernode's own columns.
    place = np.arange(start[-1]) - np.repeat(start[:-1] + width, height)
    rows, under = (place + np.repeat(first[1:], height)).astype(np.int32), place >= 0
    rows[under] = below[(place + np.repeat(columns[last], height))[under]]
    of = np.repeat(np.arange(len(width), dtype=np.int32), width)
    return Supernodes(first, start, rows, offset, of)


@compiled
def _begins(columns: Index, below: Small) -> Mask:
    """From the last column back, each joins the supernode after it if that holds its parent."""
    begins, end, height, zeros, entries = np.ones(len(columns), np.bool_), 0, 0, 0, 0
    for j in range(len(columns) - 2, -1, -1):
        count = columns[j + 1] - columns[j]
        zeros, entries = zeros + height - count, entries + height
        if count and below[columns[j]] < end <= j + WIDTH and zeros <= ZEROS * entries:
            begins[j + 1], height = False, height + 1
        else:
            end, height, zeros, entries = j + 1, count + 1, 0, count
    return begins


@compiled
def locate(nodes: Supernodes, rank: Index, row: Small, column: Small) -> Index:
    """Where in the factors these entries stand, once `rank` has renumbered rows and columns."""
    first, start, rows, offset, of = nodes
    places = np.empty(len(row), np.intp)
    for k in range(len(row)):
        i, j = rank[row[k]], rank[column[k]]
        s = of[min(i, j)]
        low, high = start[s], start[s + 1]
        while high - low > 1:  # bisection
            middle = (low + high) // 2
            low, high = (middle, high) if rows[middle] <= max(i, j) else (low, middle)
        within = (low - start[s]) * (first[s + 1] - first[s]) + min(i, j) - first[s]
        places[k] = offset[s] + within + (offset[-1] if i < j else 0)
    return places


@compiled
def factorise(nodes: Supernodes, factors: Array, upper: int) -> None:
    """In place, left-looking, and with no pivoting.

    For each supernode in turn, `taken` sums what the earlier ones take off its entries. It holds
    them column by column, for `lower` and then for `upper`.
    """
    first, start, rows, offset, of = nodes
    count, tallest, sides = len(first) - 1, (start[1:] - start[:-1]).max(), 2 if upper else 1
    taken, scratch = np.zeros(sides * WIDTH * tallest), np.empty(WIDTH * (WIDTH + ROWS))
    position, local = np.empty(len(of), U), np.empty(tallest, U)
    # Each finished supernode waits, in a linked list, at the next one that its rows reach.
    waiting, following, reached = np.full(count, -1), np.full(count, -1), np.empty(count, np.intp)

    def wait(k: int, q: int) -> None:
        if q < start[k + 1]:
            s = of[U(rows[U(q)])]
            reached[k], following[k], waiting[s] = q, waiting[s], k

    for j in range(count):
        width, height, k = first[j + 1] - first[j], start[j + 1] - start[j], waiting[j]
        for t in range(height if k >= 0 else 0):
            position[U(rows[U(start[j] + t)])] = t
        while k >= 0:
            # Supernode k is `deep` columns. Of its `tall` rows from q on, `wide` are j's columns.
            q, after, deep = reached[k], following[k], first[k + 1] - first[k]
            tall, wide, at = start[k + 1] - q, 0, offset[k] + (q - start[k]) * deep
            for t in range(tall):
                local[U(t)] = position[U(rows[U(q + t)])]
                wide += local[U(t)] < width
            for side in range(sides):
                own, other, into = at + side * upper, at + (1 - side) * upper, side * width * height
                if deep > 1 and deep * wide * tall >= DENSE:
                    blocks, shape = (offset[k], own, other, into), (deep, wide, tall, height)
                    _dense_update(factors, taken, scratch, local, blocks, shape)
                    continue
                for c in range(deep):
                    pivot = factors[U(offset[k] + c * (deep + 1))]
                    for a in range(wide):
                        by = factors[U(other + a * deep + c)] * pivot
                        column = U(into) + local[U(a)] * U(height)
                        for t in range(a, tall):
                            taken[column + local[U(t)]] += factors[U(own + t * deep + c)] * by
            wait(k, q + wide)
            k = after
        _finish(factors, taken, offset[j], upper, width, height)
        wait(j, start[j] + width)


@compiled
def _dense_update(
    factors: Array,
    taken: Array,
    scratch: Array,
    local: Array,
    blocks: tuple[int, int, int, int],
    shape: tuple[int, int, int, int],
) -> None:
    """`taken += other diag(pivot) ownᵀ`, by BLAS."""
    (pivots, own, other, into), (deep, wide, tall, height) = blocks, shape
    scaled = scratch[: wide * deep].reshape(wide, deep)
    for c in range(deep):
        pivot = factors[U(pivots + c * (deep + 1))]
        for a in range(wide):
            scaled[U(a), U(c)] = factors[U(other + a * deep + c)] * pivot
    for top in range(0, tall, ROWS):
        count = min(ROWS, tall - top)
        product = scratch[WIDTH * WIDTH :][: wide * count].reshape(wide, count)
        np.dot(scaled, factors[own + top * deep :][: count * deep].reshape(count, deep).T, product)
        gapless = local[top + count - 1] - local[top] == count - 1  # as in a band
        for a in range(U(wide)):
            column = U(into) + local[a] * U(height)
            if gapless:
                column += local[top]
                for t in range(U(count)):
                    taken[column + t] += product[a, t]
            else:
                for t in range(U(count)):
                    taken[column + local[U(top) + t]] += product[a, t]


@compiled
def _finish(factors: Array, taken: Array, at: int, upper: int, width: int, height: int) -> None:
    """Factorise the block at `at`. Each finished column replaces its sums in `taken`."""
    sides, size = 2 if upper else 1, width * height
    for a in range(width):
        for side in range(sides):
            own, other = side * size + a, (sides - 1 - side) * size + a
            into = U(own + a * height)
            for c in range(a):
                by = taken[U(other + c * height)] * factors[U(at + c * (width + 1))]
                column = U(own + c * height)
                for t in range(U(height - a)):
                    taken[into + t] += taken[column + t] * by
        diagonal = factors[U(at + a * (width + 1))]
        pivot = diagonal - taken[U(a * height + a)]
        if abs(pivot) <= NOISE * abs(diagonal):
            pivot = 10 * NOISE * diagonal
        factors[U(at + a * (width + 1))], inverse = pivot, 1 / pivot
        for side in range(sides):
            own, sums = at + side * upper + a, side * size + a * height
            for t in range(a + 1, height):
                value = (factors[U(own + t * width)] - taken[U(sums + t)]) * inverse
                factors[U(own + t * width)] = taken[U(sums + t)] = value
    for t in range(U(sides * size)):
        taken[t] = 0.0


@compiled
def substitute(nodes: Supernodes, factors: Array, upper: int, y: Array) -> None:
    """Solve in place, forward and then back. Most supernodes are one column, which is quicker."""
    first, start, rows, offset, _ = nodes
    for s in range(len(first) - 1):
        j, width, at = U(first[s]), U(first[s + 1] - first[s]), U(offset[s])
        top, height, known = U(start[s]), U(start[s + 1] - start[s]), y[j]
        if width == 1:
            for t in range(U(1), height):
                y[U(rows[top + t])] -= factors[at + t] * known
            y[j] = known / factors[at]
            continue
        for t in range(U(1), height):
            total = 0.0
            for c in range(min(t, width)):
                total += factors[at + t * width + c] * y[j + c]
            y[U(rows[top + t])] -= total
        for c in range(width):
            y[j + c] /= factors[at + c * width + c]
    for s in range(len(first) - 2, -1, -1):
        j, width, at = U(first[s]), U(first[s + 1] - first[s]), U(offset[s] + upper)
        top, height, total = U(start[s]), U(start[s + 1] - start[s]), y[j]
        if width == 1:
            for t in range(U(1), height):
                total -= factors[at + t] * y[U(rows[top + t])]
            y[j] = total
            continue
        for back in range(U(1), height):
            t = height - back
            known = y[U(rows[top + t])]
            for c in range(min(t, width)):
                y[j + c] -= factors[at + t * width + c] * known
