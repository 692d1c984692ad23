"""A nonlinear programme, and the blocks into which it falls apart.

maximise f(x)    subject to    lower <= x <= upper,    low <= A x <= high,    limits on g(x)
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index

PACKED = 40  # small blocks are solved together up to this many variables, to save calls


class Objective(Protocol):
    """What is to be maximised."""

    size: Array
    """By variable, a move that is large."""

    def value(self, x: Array) -> float:
        """Only its differences matter."""

    def gradient(self, x: Array) -> Array: ...

    def curvature(self, x: Array) -> tuple[Array, Array]:
        """`d > 0` and `k >= 0`, so that `diag(d) + linksᵀ diag(k) links` is about `-f''`."""


class Constraint(NamedTuple):
    """`low <= value(x) <= high`, in rows whose slopes are about 1 for a move of full size."""

    value: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    low: Array
    high: Array

    def breach(self, x: Array) -> float:
        value = self.value(x)
        return float(np.maximum(self.low - value, value - self.high).max(initial=0))


class Block(NamedTuple):
    """Variables that no row or link joins to any others."""

    columns: Index
    rows: Index
    links: Index


@dataclass(frozen=True, eq=False)
class Programme:
    """The linear limits, and the sums of variables through which the objective bends."""

    lower: Array
    upper: Array
    rows: csr_array
    low: Array
    high: Array
    links: csr_array
    whole: bool = False
    """Whether the objective or `g` may join any variables, so that there is one block."""

    @property
    def loose(self) -> Index:
        """The variables that only their bounds limit."""
        return self._split[0]

    @property
    def blocks(self) -> list[Block]:
        return self._split[1]

    @property
    def largest_block(self) -> int:
        return max((len(block.columns) for block in self.blocks), default=0)

    def room(self, x: Array, size: Array) -> Array:
        """By row, how far it is from its nearer limit, as a share of its variables' sizes."""
        if not len(self.low):
            return self.low
        level, reach = self.rows @ x, np.maximum(self._absolute_rows @ size, 1e-300)
        return np.asarray(np.minimum(level - self.low, self.high - level) / reach)

    @cached_property
    def _absolute_rows(self) -> csr_array:
        return abs(self.rows)

    @cached_property
    def squared_links(self) -> csr_array:
        """(variables, links)"""
        return csr_array(self.links.multiply(self.links).T)

    @cached_property
    def dense(self) -> list[tuple[Array, Array]]:
        """Each block's rows and links, over its own variables."""
        return [
            (self.rows[rows][:, columns].toarray(), self.links[links][:, columns].toarray())
            for columns, rows, links in self.blocks
        ]

    @cached_property
    def _split(self) -> tuple[Index, list[Block]]:
        free, count = np.flatnonzero(self.lower < self.upper), len(self.low)
        if self.whole and len(free):
            rows = np.unique(self.rows[:, free].nonzero()[0])
            return free[:0], [Block(free, rows, np.arange(self.links.shape[0]))]
        if not (count and len(free)):
            return free, []
        joins = block_array([[self.rows], [self.links]], format="csr")[:, free]
        label = connected_components(block_array([[None, joins.T], [joins, None]]) != 0)[1]
        of_column, of_row, of_link = np.split(label, [len(free), len(free) + count])
        sizes, pack = np.bincount(of_column, minlength=label.max() + 1), np.full(len(label), -1)
        packs, filled = 0, PACKED + 1
        for component in np.intersect1d(of_column, of_row):
            if filled + sizes[component] > PACKED:
                packs, filled = packs + 1, 0
            pack[component], filled = packs - 1, filled + int(sizes[component])
        groups = (_groups(pack[each], packs) for each in (of_column, of_row, of_link))
        blocks = [Block(free[c], r, k) for c, r, k in zip(*groups, strict=True)]
        return free[pack[of_column] < 0], blocks


def _groups(label: Index, count: int) -> list[Index]:
    """For each label from 0 up, where it occurs."""
    order = np.argsort(label, kind="stable")
    return np.split(order, np.searchsorted(label[order], np.arange(count + 1)))[1:-1]
