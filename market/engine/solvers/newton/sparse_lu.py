"""Sparse LU factors of a Schur complement, `M = G + L diag(d) Eᵀ`, whose pattern never changes.

`L` and `E` share one pattern, so that of `M` is symmetric. It is ordered once, and then factorised
with no pivoting. That is stable for a quasi-definite matrix (Vanderbei, 1995), which `M` is with
linear demand and stays near to with other curves. Newton's next step mends the rest. A symmetric
`M` gets an LDL factorisation.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.solvers.newton.ordering import Small, analyse
from nashgrid.market.engine.solvers.newton.supernodes import (
    Supernodes,
    factorise,
    locate,
    substitute,
    supernodes,
)

REUSED = 500  # rows, from which a pattern is likely a whole market's and not one player's


class Layout(NamedTuple):
    """The order of elimination, the shape of the factors, and where each term of `M` goes."""

    order: Index
    rank: Index
    nodes: Supernodes
    terms: Index
    diagonal: Index
    extra: Index


class Pattern:
    """`L` is given by column: column `j` has the rows `row[start[j]:start[j + 1]]`."""

    def __init__(self, size: int, start: Index, row: Index, extra: tuple[Index, Index]) -> None:
        self.size, self.start = size, start
        given = (each.astype(np.int32).tobytes() for each in (start, row, *extra))
        self.layout = (recent_layout if size >= REUSED else _layout)(size, *given)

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
        order, rank, nodes, terms, on_diagonal, of_extra = self.layout
        half = int(nodes.offset[-1])
        factors = np.zeros(2 * half)  # untouched pages cost nothing
        factors[on_diagonal] = diagonal
        np.add.at(factors, of_extra, extra)
        upper = 0 if symmetric else half
        _add_terms(factors[: half + upper], terms, self.start, left, right, scale)
        factorise(nodes, factors, upper)

        def solve(b: Array) -> Array:
            y = b.take(order)
            substitute(nodes, factors, upper, y)
            return y.take(rank)

        return solve


def _layout(size: int, *given: bytes) -> Layout:
    start, row, one, other = (np.frombuffer(each, np.int32).copy() for each in given)
    first, second = _pairs(start, row)
    ends = zip((first, second), (np.minimum(one, other), np.maximum(one, other)), strict=True)
    order, columns, below = analyse(size, *map(np.concatenate, ends))
    nodes, own, rank = (
        supernodes(columns, below),
        np.arange(size, dtype=np.int32),
        np.empty_like(order),
    )
    rank[order] = own
    places = (locate(nodes, rank, *ends) for ends in ((first, second), (own, own), (one, other)))
    return Layout(order, rank, nodes, *places)


recent_layout = lru_cache(maxsize=2)(_layout)
"""Batches of scenarios, draws, windows and the operator's trials mostly repeat one pattern."""


@compiled
def _pairs(start: Small, row: Small) -> tuple[Small, Small]:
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
