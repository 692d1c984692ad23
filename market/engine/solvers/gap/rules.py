"""The answer of a firm that has a `best_response` of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents import Firm, Schedule
from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Player
from nashgrid.market.engine.problem.adders import NO_ADDERS
from nashgrid.market.engine.problem.callbacks import fault, read_schedule
from nashgrid.market.engine.solvers.best_response import Plan
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.state import State


@dataclass(frozen=True)
class View:
    """One scenario, as a player of one firm sees it."""

    _deviation: Deviation
    _scenario: int
    _optimum: Callable[[], Plan]

    def price(self, node: str, injection: ArrayLike = 0.0) -> Array:
        (s,) = self._deviation.player.statements
        if node not in s.nodes:
            raise ValueError(f"it sees prices at its own nodes {s.nodes}, not at {node!r}")
        time = self._deviation.state.tree.time[self._scenario]
        sale = np.zeros(len(self._deviation.state.tree.first))
        sale[time] = np.asarray(injection, dtype=float) - s.fixed[node][self._scenario]
        return np.asarray(self._deviation.price(node, sale)[time])

    def optimum(self) -> Schedule:
        (s,) = self._deviation.player.statements
        return dict(zip(s.names, self._optimum().values[s.column[:, self._scenario]], strict=True))


def uses_own_response(state: State, player: Player) -> bool:
    """Whether the player's turn is its firm's `best_response`. A rule always is.

    A shortcut to the optimum is not asked for the joint optimum of several firms, nor where that
    turns on a zone, a price cap, a fixed demand or an adder to its costs. It knows of none.
    """
    s, *others = player.statements
    if others or not player.optimises or type(s.firm).best_response is Firm.best_response:
        return not player.optimises
    plain = all(place.sloped and np.isinf(place.cap).all() for place in player.places)
    plain = plain and s.adders is NO_ADDERS
    return plain and state.problem_of(player).alone


def own_answer(deviation: Deviation) -> Plan:
    (s,), optimum = deviation.player.statements, cache(deviation.optimum)
    answers = [
        read_schedule(firm, "best_response", s.names, View(deviation, w, optimum))
        for w, firm in enumerate(s.views)
    ]
    schedule = np.stack(answers, axis=1)
    if breach := s.breach(schedule):
        raise fault(s.firm, "best_response", f"returned {breach}: keep within its own limits")
    values = s.columns_of(schedule)
    values = deviation.game.within_bounds(np.concatenate([values, s.rows.at(values)]))
    return Plan(values, deviation.now.duals)
