"""A firm's linear limits in all scenarios, as rows over its columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from nashgrid.agents import Firm, Limit
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.callbacks import ask_list, fault, same_keys
from nashgrid.market.engine.problem.sparse import (
    NO_ENTRIES,
    NO_INDEX,
    Entries,
    Index,
    Mask,
    add_up,
    join,
    largest,
)
from nashgrid.market.engine.problem.variables import ROUNDING


class Rows(NamedTuple):
    """`lower <= entries @ values <= upper`"""

    entries: Entries
    lower: Array
    upper: Array

    def at(self, values: Array) -> Array:
        return self.entries.times(values, len(self.lower))

    def excess(self, values: Array) -> float:
        """The most by which these values break a limit."""
        level = self.at(values)
        return float(np.maximum(self.lower - level, level - self.upper).max(initial=0))


NO_ROWS = Rows(NO_ENTRIES, np.zeros(0), np.zeros(0))


class Stated(NamedTuple):
    """The limits as the firm gave them, scenario by scenario."""

    rows: Rows
    scenario: Index
    """By row."""
    named: dict[str, Index]
    """By name, the row at each (scenario, step), or -1. A limit of one row has one column."""


class Reduced(NamedTuple):
    """The rows that the solver needs, each scaled to a largest entry of 1."""

    rows: Rows
    row: Index
    """By stated row, the row whose multiplier it shares, or -1."""
    scale: Array
    """By stated row, what it was divided by."""


def read_limits(views: Sequence[Firm], column: Index) -> Stated:
    variables, scenarios, steps = column.shape
    parts, lows, highs, counts, count = [], [], [], [], 0
    named: dict[str, Index] = {}
    for w, firm in enumerate(views):
        if w == 0 or not same_keys(firm, views[w - 1]):
            limits = [
                (limit, _read(firm, limit, variables * steps))
                for method in ("limits", "coupling_limits")
                for limit in ask_list(firm, method, LinearConstraint)
            ]
            places = _places(firm, limits)
        for i, (limit, ((row, local, value), low, high)) in enumerate(limits):
            if (place := places.get(i)) is not None:
                table = named.setdefault(limit.name, np.full((scenarios, len(place)), -1))
                if table.shape[1] != len(place):
                    raise fault(firm, "limits", f"must give {limit.name!r} alike in each scenario")
                table[w] = np.where(place < 0, -1, place + count)
            parts.append(Entries(row + count, column[:, w].ravel()[local], value))
            lows.append(low)
            highs.append(high)
            count += len(low)
        counts.append(count)
    if not count:
        return Stated(NO_ROWS, NO_INDEX, named)
    rows = Rows(join(parts), np.concatenate(lows), np.concatenate(highs))
    return Stated(rows, np.repeat(np.arange(scenarios), np.diff([0, *counts])), named)


def reduce_rows(
    firm: Firm, rows: Rows, lower: Array, upper: Array, unit: Array, shared: bool
) -> Reduced:
    """Drop the rows that the bounds imply. If columns are `shared`, merge rows that repeat."""
    entries, low, high = rows
    if not (count := len(low)):
        return Reduced(NO_ROWS, NO_INDEX, np.zeros(0))
    same = np.arange(count)
    if shared:
        entries, low, high, same = merge_repeats(rows, len(lower))
    least, most = entries.reach(lower, upper, count)
    ends = np.maximum(least, low), np.minimum(most, high)
    if (impossible := (ends[0] - ends[1] > ROUNDING * (1 + abs(ends[1])))).any():
        i = impossible.argmax()
        raise fault(
            firm,
            "limits",
            f"cannot be met: it asks for {low[i]:g} to {high[i]:g} where the bounds"
            f" allow {least[i]:g} to {most[i]:g}. Widen the limit or the bounds",
        )
    keep = ((least < low) | (most > high)) & (least < most)
    scale = largest(entries.row, abs(entries.value) * unit[entries.column], count)
    number = np.where(keep, np.cumsum(keep) - 1, -1)
    row, column, value = entries.only(keep[entries.row])
    kept = Entries(number[row], column, value / scale[row])
    tightest = (rows.lower == low[same]) & np.isfinite(rows.lower)
    tightest |= (rows.upper == high[same]) & np.isfinite(rows.upper)
    return Reduced(
        Rows(kept, np.minimum(low, high)[keep] / scale[keep], high[keep] / scale[keep]),
        np.where(tightest, number[same], -1),
        scale[same],
    )


def implied_bounds(rows: Rows, given: Mask, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The bounds, tightened by each row that has one of the `given` columns."""
    count, least, most = len(rows.lower), lower.copy(), upper.copy()
    has_given = np.bincount(rows.entries.row, given[rows.entries.column], count) > 0
    row, column, value = rows.entries.only(has_given[rows.entries.row])
    for a, limit in ((value, rows.upper), (-value, -rows.lower)):  # as `a @ x <= limit`
        with np.errstate(invalid="ignore"):
            spare = limit - Entries(row, column, a).reach(lower, upper, count)[0]
            bound = np.where(a > 0, lower[column], upper[column]) + spare[row] / a
        np.fmin.at(most, column[a > 0], bound[a > 0])
        np.fmax.at(least, column[a < 0], bound[a < 0])
    return least, most


def merge_repeats(rows: Rows, columns: int) -> tuple[Entries, Array, Array, Index]:
    """The first of equal rows takes the tightest of their bounds, and the others are emptied."""
    count = len(rows.lower)
    matrix = rows.entries.matrix(count, columns)  # this adds up entries that now share a column
    matrix.eliminate_zeros()
    entries = _entries(matrix)
    # Equal rows, and only those, have equal products with two random vectors.
    real, imaginary = (
        add_up(entries.row, entries.value * probe[entries.column], count)
        for probe in np.random.default_rng(0).random((2, columns))
    )
    _, first, group = np.unique(real + 1j * imaginary, return_index=True, return_inverse=True)
    same = first[group]
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(low, same, rows.lower)
    np.minimum.at(high, same, rows.upper)
    return entries.only(same[entries.row] == entries.row), low, high, same


def _entries(matrix: csr_array) -> Entries:
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return Entries(row, matrix.indices.astype(np.intp), matrix.data)


def _read(firm: Firm, limit: LinearConstraint, columns: int) -> Rows:
    if limit.A.shape[1] != columns:
        raise fault(
            firm,
            "limits",
            f"gave a matrix of {limit.A.shape[1]} columns, not {columns} (variables times steps):"
            " build it from each(), previous() and total()",
        )
    matrix = limit.A
    if not (type(matrix) is csr_array and matrix.dtype == float and matrix.has_canonical_format):
        matrix = csr_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all() or np.isnan(limit.lb).any() or np.isnan(limit.ub).any():
        raise fault(firm, "limits", "gave NaN or an infinite coefficient: give finite numbers")
    return Rows(_entries(matrix).only(matrix.data != 0), limit.lb, limit.ub)


def _places(firm: Firm, limits: Sequence[tuple[LinearConstraint, Rows]]) -> dict[int, Index]:
    """For each limit with a name, its row at each step. A row belongs to its last step."""
    places, names = {}, set()
    for i, (limit, rows) in enumerate(limits):
        if not isinstance(limit, Limit):
            continue
        count, (row, column, _) = len(rows.lower), rows.entries
        place = np.arange(count)
        if count not in (1, firm.steps):
            place = np.full(firm.steps, -1)
            last = largest(row, (column % firm.steps).astype(float), count)
            place[last.astype(int)] = np.arange(count)
        if not isinstance(limit.name, str) or limit.name in names or (place >= 0).sum() < count:
            raise fault(
                firm,
                "limits",
                f"gave the name {limit.name!r:.40} to more than one row a step, or not as text:"
                " give each limit a name of its own",
            )
        places[i] = place
        names.add(limit.name)
    return places
