"""A firm's own `best_response`, and what it sees of the market when it is asked for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint

from nashgrid.agents import Firm, Schedule
from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.game.assembly import Player
from nashgrid.market.engine.problem.adders import NO_ADDERS
from nashgrid.market.engine.problem.callbacks import fault, per_step, read_schedule
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.best_response import Plan
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.nlp.own_programme import own_optimum
from nashgrid.market.engine.solvers.nlp.payoff import Payoff
from nashgrid.market.engine.solvers.state import State


@dataclass(frozen=True)
class View:
    """One scenario, as a player of one firm sees it."""

    _deviation: Deviation
    _scenario: int
    _optimum: Callable[[], Plan]

    def price(self, node: str, injection: ArrayLike = 0.0) -> Array:
        s = self._statement
        if node not in s.nodes:
            raise ValueError(f"it sees prices at its own nodes {s.nodes}, not at {node!r}")
        time = self._deviation.state.tree.time[self._scenario]
        sale = np.zeros(len(self._deviation.state.tree.first))
        sale[time] = np.asarray(injection, dtype=float) - s.fixed[node][self._scenario]
        return np.asarray(self._deviation.price(node, sale)[time])

    def payoff(self, schedule: Schedule) -> float:
        s = self._statement
        if set(schedule) != set(s.names):
            raise ValueError(f"payoff() needs the variables {list(s.names)}, not {list(schedule)}")
        x = self._payoff.now.copy()
        x[self._columns] = [per_step(s.firm, "best_response", schedule[name]) for name in s.names]
        likelihood = self._deviation.state.tree.weight[self._scenario, 0]
        return self._present + self._payoff.value(x) * s.firm.step_hours / float(likelihood)

    def optimum(
        self,
        objective: Callable[[Schedule], float] | None = None,
        constraints: NonlinearConstraint | Iterable[NonlinearConstraint] = (),
    ) -> Schedule:
        given = list(constraints) if isinstance(constraints, Iterable) else [constraints]
        if objective is None and not given:
            return self._schedule(self._optimum().values)
        if isinstance(constraints, dict) or not all(
            isinstance(each, NonlinearConstraint) for each in given
        ):
            raise TypeError("give optimum() each constraint as a scipy NonlinearConstraint")
        limits = [NonlinearConstraint(self._of_variables(c.fun), c.lb, c.ub) for c in given]
        aim = None if objective in (None, self.payoff) else self._of_variables(objective, True)
        return self._schedule(own_optimum(self._payoff, self._columns, aim, limits))

    @property
    def _statement(self) -> Statement:
        return self._deviation.player.statements[0]

    @cached_property
    def _columns(self) -> Index:
        return np.asarray(self._statement.column[:, self._scenario])

    @cached_property
    def _payoff(self) -> Payoff:
        if np.isin(self._columns, np.delete(self._statement.column, self._scenario, 1)).any():
            raise ValueError(
                "payoff(), and optimum() with an objective or constraints, speak of one scenario,"
                " but this firm makes some decisions for several at once (by investing, committing"
                " or before a branch): state its problem in costs() and limits() instead"
            )
        return self._deviation.payoff()

    @cached_property
    def _present(self) -> float:
        """Its profit as things stand, less its offers and its conduct times `P h`."""
        state, s, w = self._deviation.state, self._statement, self._scenario
        schedule = self._payoff.now[s.column]
        net = s.net_injection(schedule)
        rate = (s.adders.fuel * net - s.adders.hourly(net) - s.costs(schedule))[w]
        bought = {name: -permits * net for name, permits in s.adders.permits.items()}
        for name, mw in (s.sales(schedule) | bought).items():
            hedge = s.contracts[name][w] if name in s.contracts else 0.0
            place, premium = state.assembly.place[name], self._deviation.premium
            price = (place.floor + premium[state.markets.span[name]])[place.time[w]] / place.lot
            if place.product == "capacity":
                price = price / HOURS_A_YEAR
            rate = rate + price * (mw[w] - s.conduct * hedge)
        return float(rate.sum() * s.firm.step_hours)

    def _schedule(self, values: Array) -> Schedule:
        return dict(zip(self._statement.names, values[self._columns], strict=True))

    def _of_variables(self, function: Any, single: bool = False) -> Callable[[Array], Array]:
        def call(x: Array) -> Array:
            answer = np.asarray(function(self._schedule(x)), float).ravel()
            if not np.isfinite(answer).all() or (single and len(answer) != 1):
                what = "the objective must give one" if single else "each constraint must give"
                raise ValueError(f"{what} finite value everywhere within the bounds")
            return np.asarray(answer[0]) if single else answer

        return call


def uses_own_response(state: State, player: Player) -> bool:
    """Whether the player's turn is its firm's override of `best_response`. A rule always is.

    A shortcut to the optimum is not asked for the joint optimum of several firms, nor where that
    turns on a zone, a price cap, a fixed demand or an adder to its costs. It knows of none.
    """
    if len(player.statements) > 1 or not player.optimises or responds_as_built(player):
        return not player.optimises
    plain = all(place.sloped and np.isinf(place.cap).all() for place in player.places)
    return plain and player.statements[0].adders is NO_ADDERS and state.problem_of(player).alone


def responds_as_built(player: Player) -> bool:
    """Whether it is a lone firm that does not override `best_response`."""
    s, *others = player.statements
    return not others and type(s.firm).best_response is Firm.best_response


def own_answer(deviation: Deviation, optimum: Callable[[], Plan] | None = None) -> Plan:
    """What a lone firm's `best_response` returns. `optimum` solves its stated problem."""
    (s,), optimum = deviation.player.statements, cache(optimum or deviation.optimum)
    answers = [
        read_schedule(firm, "best_response", s.names, View(deviation, w, optimum))
        for w, firm in enumerate(s.views)
    ]
    schedule = np.stack(answers, axis=1)
    if not responds_as_built(deviation.player) and (breach := s.breach(schedule)):
        raise fault(s.firm, "best_response", f"returned {breach}: keep within its own limits")
    values = s.columns_of(schedule)
    values = deviation.game.within_bounds(np.concatenate([values, s.rows.at(values)]))
    return Plan(values, deviation.now.duals)
