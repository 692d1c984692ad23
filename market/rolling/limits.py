"""A firm's limits over the whole horizon, in the order of their last step, to cut windows from.

In a window each limit `lb <= a @ x <= ub` has terms in the past, which are fixed, and may have
terms beyond the end. It is then priced at the plan's multiplier, and the steps that stand need only
leave it possible to meet:

    lb - a @ past - max(a @ beyond)  <=  a @ window  <=  ub - a @ past - min(a @ beyond)

What is decided once, and the level at which a cycle starts, are constants from the plan.
"""

from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.constraints import Rows
from nashgrid.market.engine.problem.sparse import Entries, Index, Mask, add_up
from nashgrid.market.engine.problem.statement import Statement


class Window(NamedTuple):
    """The steps from `start` to `stop`, of which those before `kept` stand."""

    start: int
    kept: int
    stop: int

    @property
    def steps(self) -> int:
        return self.stop - self.start


class Limits:
    """A *line* is one variable in one scenario, and is a row of a schedule laid flat."""

    def __init__(self, s: Statement, planned: Array) -> None:
        (row, column, value), lower, upper = s.stated.rows
        _, scenarios, steps = s.column.shape
        count = len(lower)
        variable, _, step = np.unravel_index(s.first[column], s.column.shape)
        line = variable * scenarios + s.stated.scenario[row]
        once = (np.array(s.scopes) == "once")[variable]
        wraps = _wraps(row, step, ~once & (lower == upper)[row], count, steps)
        self.ends: Index = np.unique((line * steps + step)[wraps])
        """The places in a schedule at which a cycle must come back to its start."""
        settled = once | wraps
        constant = add_up(row, settled * value * planned.ravel()[line * steps + step], count)
        row, line, step, value = (each[~settled] for each in (row, line, step, value))

        first, last = np.full(count, steps), np.full(count, -1)
        np.minimum.at(first, row, step)
        np.maximum.at(last, row, step)
        self.order: Index = np.argsort(last, kind="stable")
        """By row here, the row as it was stated. `rank` is the inverse."""
        self.rank: Index = np.argsort(self.order)
        self.reach = int((last - first).max(initial=0))
        self.first, self.scenario = first[self.order], s.stated.scenario[self.order]
        self.lower, self.upper = (lower - constant)[self.order], (upper - constant)[self.order]
        self.row_at = np.searchsorted(last[self.order], np.arange(steps + 1))
        by_row = np.argsort(self.rank[row], kind="stable")
        self.row, self.line, self.step, self.value = (
            each[by_row] for each in (self.rank[row], line, step, value)
        )
        self.entry_at = np.searchsorted(self.row, np.arange(count + 1))
        self.place = self.line * steps + self.step
        self._bounds = s.lower.ravel(), s.upper.ravel()

    def ending(self, start: int, stop: int) -> slice:
        """The rows whose last step is in this range."""
        return slice(self.row_at[start], self.row_at[min(stop, len(self.row_at) - 1)])

    def cut(self, rows: slice, window: Window, past: Array, scenarios: Mask | None) -> Rows:
        """Over the places of a window's schedule. Rows that it does not need lose their bounds."""
        own = slice(self.entry_at[rows.start], self.entry_at[rows.stop])
        row, value, place = self.row[own] - rows.start, self.value[own], self.place[own]
        step, count = self.step[own] - window.start, rows.stop - rows.start
        fixed = add_up(row, (step < 0) * value * past.ravel()[place], count)
        lower, upper = self.lower[rows] - fixed, self.upper[rows] - fixed
        unwanted = np.zeros(count, bool) if scenarios is None else ~scenarios[self.scenario[rows]]
        beyond = step >= window.steps
        if rows.stop > self.row_at[window.stop]:
            least, most = Entries(row, place, value).only(beyond).reach(*self._bounds, count)
            lower, upper = lower - most, upper - least
            unwanted[row[beyond]] |= self.first[rows][row[beyond]] >= window.kept
        lower[unwanted], upper[unwanted] = -np.inf, np.inf
        entries = Entries(row, self.line[own] * window.steps + step, value)
        return Rows(entries.only((step >= 0) & ~beyond), lower, upper)

    def charges(self, window: Window, multipliers: Array, size: int) -> Array:
        """By place in a window's schedule, the cost from the limits that reach past its end."""
        rows = self.ending(window.stop, window.stop + self.reach)
        own = slice(self.entry_at[rows.start], self.entry_at[rows.stop])
        step = self.step[own] - window.start
        cost = self.value[own] * multipliers[self.order[self.row[own]]]
        inside = (step >= 0) & (step < window.steps)
        return add_up((self.line[own] * window.steps + step)[inside], cost[inside], size)

    def excess(self, schedule: Array) -> tuple[float, int]:
        """The most by which a whole schedule breaks a limit, and the first step that it binds."""
        rows = Rows(Entries(self.row, self.place, self.value), self.lower, self.upper)
        level = rows.at(schedule.ravel())
        size = np.maximum(add_up(self.row, abs(self.value), len(level)), 1e-300)
        excess = np.maximum(self.lower - level, level - self.upper) / size
        excess[: self.row_at[0]] = 0.0
        worst = int(excess.argmax())
        return float(excess[worst]), int(np.searchsorted(self.row_at, worst, "right")) - 1


def _wraps(row: Index, step: Index, counted: Mask, count: int, steps: int) -> Mask:
    """The late terms of equations that join the first steps to the last, the short way round."""
    late = counted & (2 * step >= steps)
    early, last_early, first_late = counted & ~late, np.full(count, -1), np.full(count, steps)
    np.maximum.at(last_early, row[early], step[early])
    np.minimum.at(first_late, row[late], step[late])
    return np.asarray(late & ((last_early >= 0) & (2 * (first_late - last_early) > steps))[row])
