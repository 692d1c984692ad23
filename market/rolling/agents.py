"""Lets a firm's own code, which speaks of the whole horizon, answer for a window."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp
from scipy.sparse import block_array, eye_array

from nashgrid.agents import Schedule
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.callbacks import ask, read_schedule
from nashgrid.market.engine.problem.statement import SLACK, Statement
from nashgrid.market.rolling.limits import Window
from nashgrid.market.rolling.pieces import Piece

OutsidePrice = Callable[[str, int, Array], Array]
"""From a node, a scenario and a change in injection, to the price at every step of the horizon."""

FOLLOWS = 1e-3  # how little a variable that does not trade counts, when a rule must be bent


@dataclass(frozen=True, eq=False)
class WindowAgent:
    """Stands in for a firm in one scenario of a window."""

    statement: Statement
    pieces: Sequence[Piece]
    window: Window
    scenario: int
    schedule: Array
    """Over the whole horizon: what has stood, and then the plan."""
    outside: OutsidePrice

    def __getattr__(self, name: str) -> Any:
        return getattr(self.statement.firm, name)

    def costs(self, schedule: Schedule) -> Array:
        given, first = np.array(list(schedule.values())), self.window.start
        costs = np.zeros(self.window.steps, given.dtype)
        for (s, _), start, stop, _ in self._own_pieces:
            whole = np.clip(0, s.lower[:, self.scenario], s.upper[:, self.scenario])
            whole = whole.astype(given.dtype)
            whole[:, start:stop] = given[:, start - first : stop - first]
            rate = ask(s.views[self.scenario], "costs", dict(zip(s.names, whole, strict=True)))
            costs[start - first : stop - first] = np.broadcast_to(rate, whole.shape[1])[start:stop]
        return costs

    def remarks(self, schedule: Schedule) -> Iterable[str]:
        """They are made once, of the whole schedule."""
        return ()

    def best_response(self, market: Any) -> Schedule:
        """A shortcut to the optimum knows nothing of windows, so only a rule is asked."""
        if self.statement.firm.optimises:
            return dict(market.optimum())
        names, window = self.statement.names, self.window
        wanted = np.empty((len(names), window.steps))
        for (s, _), start, stop, _ in self._own_pieces:
            if start < stop:
                view = _WholeView(self, market, s)
                answer = read_schedule(s.views[self.scenario], "best_response", names, view)
                wanted[:, start - window.start : stop - window.start] = answer[:, start:stop]
        return dict(zip(names, self._nearest_allowed(wanted), strict=True))

    def whole(self, schedule: Schedule) -> Schedule:
        whole = self.schedule[:, self.scenario].copy()
        whole[:, self.window.start : self.window.stop] = [schedule[n] for n in self.statement.names]
        return dict(zip(self.statement.names, whole, strict=True))

    def part(self, series: ArrayLike) -> Array:
        whole = np.broadcast_to(np.asarray(series, float), self.schedule.shape[2])
        return whole[self.window.start : self.window.stop]

    @property
    def _own_pieces(self) -> list[Piece]:
        return [p for p in self.pieces if p.scenarios is None or p.scenarios[self.scenario]]

    def _nearest_allowed(self, wanted: Array) -> Array:
        """A rule may count on a past that did not come about, or on units that are out."""
        s, w = self.statement, self.scenario
        columns, lower, upper = s.column[:, w].ravel(), s.lower[:, w].ravel(), s.upper[:, w].ravel()
        matrix = s.rows.entries.matrix(len(s.rows.lower), len(s.first))
        own = np.diff(matrix[:, columns].indptr) == np.diff(matrix.indptr)
        matrix, low, high = matrix[own][:, columns], s.rows.lower[own], s.rows.upper[own]
        x = np.clip(wanted.ravel(), lower, upper)
        level, slack = matrix @ x, SLACK / 10 * max(abs(x).max(), 1e-3)
        if ((level < low - slack) | (level > high + slack)).any():
            trades = np.any([rate[:, w] for rate in s.rates.values()], axis=0).ravel()
            cost, one = np.where(trades, 1.0, FOLLOWS) / s.column_unit[columns], eye_array(len(x))
            none, unlimited = np.zeros(2 * len(x)), np.full(2 * len(x), np.inf)
            found = milp(
                np.concatenate([0 * x, cost, cost]),
                constraints=LinearConstraint(
                    block_array([[matrix, None, None], [one, one, -one]]),
                    np.append(low, x),
                    np.append(high, x),
                ),
                bounds=Bounds(np.append(lower, none), np.append(upper, unlimited)),
            )
            x = x if found.x is None else found.x[: len(x)]
        return np.asarray(x.reshape(wanted.shape))


@dataclass(frozen=True, eq=False)
class _WholeView:
    """A window's market, with what has stood before it and the plan after it."""

    agent: WindowAgent
    market: Any
    reading: Statement

    def price(self, node: str, injection: ArrayLike = 0.0) -> Array:
        agent, s, w = self.agent, self.reading, self.agent.scenario
        inside = self.market.price(node, agent.part(injection))
        sold = s.fixed[node][w] + (s.rates[node][:, w] * agent.schedule[:, w]).sum(0)
        price = agent.outside(node, w, np.asarray(injection, float) - sold)
        price[agent.window.start : agent.window.stop] = inside
        return price

    def payoff(self, schedule: Schedule) -> float:
        return float(self.market.payoff({n: self.agent.part(v) for n, v in schedule.items()}))

    def optimum(self, objective: Any = None, constraints: Any = ()) -> Schedule:
        def on_window(function: Callable[[Schedule], Any]) -> Callable[[Schedule], Any]:
            return lambda schedule: function(self.agent.whole(schedule))

        if objective is None and constraints == ():
            return self.agent.whole(self.market.optimum())
        given = constraints if isinstance(constraints, Iterable) else [constraints]
        limits = [NonlinearConstraint(on_window(c.fun), c.lb, c.ub) for c in given]
        aim = None if objective in (None, self.payoff) else on_window(objective)
        return self.agent.whole(self.market.optimum(aim, limits))
