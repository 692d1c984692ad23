"""A sparse matrix as its list of entries (COO). Small problems spend less on this than scipy's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.compiled import compiled

type Index = NDArray[np.intp]
type Mask = NDArray[np.bool_]

NO_INDEX: Index = np.zeros(0, np.intp)


def add_up(where: Index, values: Array, size: int) -> Array:
    return np.bincount(where, values, size).astype(float, copy=False)


def largest(where: Index, values: Array, size: int) -> Array:
    """The largest value at each place, and at least 0. A NaN counts as infinite."""
    found = np.zeros(size)
    _raise_to(found, where, values)
    return found


class Entries(NamedTuple):
    """Repeated entries add up."""

    row: Index
    column: Index
    value: Array

    def times(self, vector: Array, rows: int) -> Array:
        product = np.zeros(rows)
        _add_product(product, self.row, self.column, self.value, vector)
        return product

    def add_transposed(self, total: Array, vector: Array) -> None:
        """`total += self' @ vector`"""
        _add_product(total, self.column, self.row, self.value, vector)

    def shifted(self, rows: int, columns: int = 0) -> Entries:
        return Entries(self.row + rows, self.column + columns, self.value)

    def only(self, keep: Mask | Index | slice) -> Entries:
        return Entries(self.row[keep], self.column[keep], self.value[keep])

    def reach(self, lower: Array, upper: Array, rows: int) -> tuple[Array, Array]:
        """The least and the most of each row, with the columns between these bounds."""
        ends = self.value * lower[self.column], self.value * upper[self.column]
        return add_up(self.row, np.minimum(*ends), rows), add_up(self.row, np.maximum(*ends), rows)

    def matrix(self, rows: int, columns: int) -> csr_array:
        return csr_array((self.value, (self.row, self.column)), shape=(rows, columns))


NO_ENTRIES = Entries(NO_INDEX, NO_INDEX, np.zeros(0))


def join(parts: Sequence[Entries]) -> Entries:
    row, column, value = map(np.concatenate, zip(NO_ENTRIES, *parts, strict=True))
    return Entries(row, column, value)


@compiled
def _add_product(total: Array, row: Index, column: Index, value: Array, vector: Array) -> None:
    for i in range(len(row)):
        total[np.uint64(row[i])] += value[i] * vector[np.uint64(column[i])]


@compiled
def _raise_to(found: Array, where: Index, values: Array) -> None:
    for i in range(len(where)):
        found[where[i]] = np.inf if np.isnan(values[i]) else max(found[where[i]], values[i])
