"""The order in which to eliminate the rows of a sparse matrix, and the pattern of its factors.

The usual choice is approximate minimum degree (Amestoy, Davis and Duff, 1996, through QDLDL). A
long horizon on few nodes is nearly a band, though. There it is quicker both to find and to use
another order: the rows with few neighbours, and then the rest along the band.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import NO_INDEX, Index, Mask

Small = NDArray[np.int32]

LONG = 20_000  # rows, from which a band is tried
FEW = (4, 10)  # neighbours
NARROW = 2500  # the most that a band's columns may cost: the mean of their squared lengths


class Elimination(NamedTuple):
    """Column `j` of the lower factor has the rows `below[columns[j]:columns[j + 1]]`."""

    order: Index
    columns: Index
    below: Small


def analyse(size: int, first: Small, second: Small) -> Elimination:
    """For a symmetric pattern, given by at least its entries above the diagonal."""
    above, own = first < second, np.arange(size)
    row, column = (np.concatenate([ends[above], own], dtype=np.int32) for ends in (first, second))
    # Only the pattern matters. Zeros off the diagonal make QDLDL's factorisation safe.
    matrix = csc_array((1.0 * (row == column), (row, column)), shape=(size, size))
    return _in_copies(matrix) or _order(matrix)


def _order(upper: csc_array) -> Elimination:
    if upper.shape[0] >= LONG and (found := _as_band(upper)):
        return found
    factor, _, order = qdldl.Solver(upper, upper=True).factors()
    return Elimination(
        order.astype(np.intp), factor.indptr.astype(np.intp), factor.indices.astype(np.int32)
    )


def _in_copies(upper: csc_array) -> Elimination | None:
    """Scenarios that are not linked mostly repeat one pattern, which is then ordered once."""
    if upper.shape[0] < LONG:
        return None
    count, part = connected_components(upper, directed=False)
    if count == 1 or np.ptp(np.bincount(part)):
        return None
    rows = np.argsort(part, kind="stable").reshape(count, -1)
    one, *others = (upper[:, own][own] for own in rows)
    if not all(
        np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)
        for other in others
    ):
        return None
    order, columns, below = _order(one)
    shifts = np.arange(count, dtype=np.int32)[:, None] * len(order)
    columns = np.append(0, np.cumsum(np.tile(np.diff(columns), count)))
    return Elimination(rows[:, order].ravel(), columns, (below + shifts).ravel())


class Band(NamedTuple):
    order: Index
    length: Index
    """By column of the lower factor."""
    neighbours: Index
    """The rows of the columns before the band, as numbered in the matrix."""
    first: int
    border: int
    """The number of rows that span the horizon, such as an investment's. They come last."""


def _as_band(upper: csc_array) -> Elimination | None:
    """None if the band is too wide."""
    band, size = min(_bands(upper), key=lambda band: band.length.sum()), upper.shape[0]
    if (band.length.astype(float) ** 2).mean() > NARROW:
        return None
    columns, rank = np.concatenate([[0], np.cumsum(band.length)]), np.empty(size, np.int32)
    rank[band.order] = np.arange(size)
    rows = rank[band.neighbours]
    early = csc_array((rows >= 0, rows, columns[: band.first + 1]), (size, band.first))
    below = np.empty(columns[-1], np.int32)
    below[: len(rows)] = early.sorted_indices().indices
    _fill_band(below, columns, band.first, band.border)
    return Elimination(band.order, columns, below)


def _bands(upper: csc_array) -> Iterator[Band]:
    """The more rows go first, the shorter and the wider is the band that they leave."""
    half = csr_array((np.ones(upper.nnz, bool), upper.indices, upper.indptr), upper.shape)
    graph, size = half + half.T, upper.shape[0]
    rest, order, lengths, neighbours = np.arange(size), [], [], [NO_INDEX]
    for few in FEW:
        while (
            taken := _apart(graph.indptr, graph.indices, few + _on_dense(graph, size))
        ).sum() > size / 20:
            own, kept = graph[taken][:, ~taken], graph[~taken][:, ~taken]
            order.append(rest[taken])
            rest = rest[~taken]
            lengths.append(np.diff(own.indptr))
            neighbours.append(rest[own.indices])
            graph = kept + own.T @ own  # eliminating a row joins all its neighbours
        dense = _dense(graph, size)
        (along, reach), border = _envelope(graph[~dense][:, ~dense]), int(dense.sum())
        yield Band(
            np.concatenate([*order, rest[~dense][along], rest[dense]]),
            np.concatenate([*lengths, reach + border, np.arange(border)[::-1]]),
            np.concatenate(neighbours),
            size - len(rest),
            border,
        )


def _dense(graph: csr_array, size: int) -> Mask:
    """The rows that span the horizon, such as an investment's or a cap's."""
    return np.asarray(np.diff(graph.indptr) > 10 * size**0.5)


def _on_dense(graph: csr_array, size: int) -> Index:
    """By row, its dense neighbours. They come last whatever the order, so they do not count."""
    return np.bincount(graph[_dense(graph, size)].indices, minlength=graph.shape[0])


def _envelope(graph: csr_array) -> tuple[Index, Index]:
    """The reverse Cuthill-McKee order, and how far below the diagonal each column then reaches."""
    size = graph.shape[0]
    if not size:
        return NO_INDEX, NO_INDEX
    order, rank = reverse_cuthill_mckee(graph, symmetric_mode=True), np.empty(size, np.intp)
    rank[order] = np.arange(size)
    last = np.maximum.accumulate(np.maximum.reduceat(rank[graph.indices], graph.indptr[:-1])[order])
    return order, last - np.arange(size)


@compiled
def _apart(start: Small, neighbour: Small, few: Index) -> Mask:
    """Rows with few neighbours, no two of which are neighbours. Each row lists itself too."""
    taken, blocked = np.zeros(len(start) - 1, np.bool_), np.zeros(len(start) - 1, np.bool_)
    for i in range(len(taken)):
        if not blocked[i] and start[i + 1] - start[i] <= few[i] + 1:
            taken[i] = True
            for k in range(start[i], start[i + 1]):
                blocked[neighbour[k]] = True
    return taken


@compiled
def _fill_band(below: Small, columns: Index, first: int, border: int) -> None:
    """From `first` on, a column has the rows just under its diagonal, and then the border."""
    size = len(columns) - 1
    for j in range(first, size):
        for k in range(columns[j], columns[j + 1]):
            left = columns[j + 1] - k
            below[k] = size - left if left <= border else j + 1 + k - columns[j]
