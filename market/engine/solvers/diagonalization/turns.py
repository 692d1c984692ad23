"""Diagonalization: each player in turn solves its own problem, with the others held fixed.

It maximises its payoff with scipy, or solves its KKT conditions. Either way, that is the nonlinear
Gauss-Seidel method on the whole game's conditions, or Jacobi's if all answer the same point (Pang
and Chan, 1982; Gabriel, Conejo, Fuller, Hobbs and Ruiz, 2013).
"""

from functools import partial

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Player
from nashgrid.market.engine.game.game import Terms
from nashgrid.market.engine.game.player_problem import PlayerProblem
from nashgrid.market.engine.problem.sparse import add_up
from nashgrid.market.engine.solvers.best_response import BestResponse, Plan
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.rules import (
    own_answer,
    responds_as_built,
    uses_own_response,
)
from nashgrid.market.engine.solvers.nlp.payoff import ScipyResponse
from nashgrid.market.engine.solvers.state import State


class Turns:
    """Lets players respond, and writes their responses into the state."""

    def __init__(self, state: State, in_turn: bool, by_scipy: bool = False) -> None:
        self.state, self.in_turn, self.by_scipy = state, in_turn, by_scipy
        self.scipy_answered = False
        """Whether the state's multipliers are older than its values."""
        self._solvers: dict[PlayerProblem, BestResponse] = {}
        self._programmes: dict[PlayerProblem, ScipyResponse] = {}
        self.look(state.values)

    def look(self, values: Array) -> None:
        """From now on, players answer these values."""
        self._seen = self.state.aggregates(values)

    def respond(self, player: Player) -> None:
        state, seen, own = self.state, self._seen, self.state.problem_of(player)
        last = Plan(state.values[player.columns], state.duals[player.rows])
        sales = own.game.sold(last.values)
        plan = self._plan(player, last, sales)
        self.scipy_answered |= self.by_scipy
        if not plan.solved and not np.isfinite(plan.values).all():
            return
        state.values[player.columns], state.duals[player.rows] = plan.values, plan.duals
        if self.in_turn:
            move = own.game.sold(plan.values) - sales
            seen.consumption[own.market] += move
            if player.positions:
                seen.open_positions[own.position] += own.by_zone(move)
                seen.open_positions[-1] = 0.0

    def find_multipliers(self) -> None:
        """Solve each player's KKT conditions from where it stands, for their multipliers alone."""
        state = self.state
        self.look(state.values)
        for player in state.players:
            if player.optimises and player.rows.stop > player.rows.start:
                own = state.problem_of(player)
                last = Plan(state.values[player.columns], state.duals[player.rows])
                terms = self._terms(player, own, own.game.sold(last.values))
                if (plan := self._solver(player).optimum(terms, last)).solved:
                    state.duals[player.rows] = plan.duals

    def shed_load(self) -> None:
        """Each price cap supplies what is still demanded at that price."""
        state, caps = self.state, self.state.game.caps
        if not len(caps.shed):
            return
        at_cap = caps.load - state.markets.gather("extra_load")[caps.market]
        short = state.values[caps.shed] + at_cap - self._seen.consumption[caps.market]
        state.values[caps.shed] = np.clip(short, 0, state.game.upper[caps.shed])

    def programme(self, player: Player) -> ScipyResponse:
        if (own := self.state.problem_of(player)) not in self._programmes:
            self._programmes[own] = ScipyResponse(own.game)
        return self._programmes[own]

    def _plan(self, player: Player, last: Plan, sales: Array) -> Plan:
        state = self.state
        if uses_own_response(state, player):
            deviation = Deviation(state, player, self._seen, last.values)
            if self.by_scipy and not deviation.capped.any():  # scipy needs a smooth payoff
                response = ScipyResponse(deviation.game)
                return own_answer(deviation, partial(response.optimum, deviation.terms, last))
            return own_answer(deviation)
        terms = self._terms(player, state.problem_of(player), sales)
        if not self.by_scipy:
            return self._solver(player).optimum(terms, last)
        optimum = partial(self._by_scipy, player, terms, last)
        if responds_as_built(player):
            return own_answer(Deviation(state, player, self._seen, last.values), optimum)
        return optimum()

    def _by_scipy(self, player: Player, terms: Terms, last: Plan) -> Plan:
        response = self.programme(player)
        plan = response.optimum(terms, last)
        if response.runs_off_the_curve(terms, plan):
            return self._solver(player).optimum(terms, last)
        return plan

    def _solver(self, player: Player) -> BestResponse:
        if (own := self.state.problem_of(player)) not in self._solvers:
            self._solvers[own] = BestResponse(own.game, player.statements, self.state.accuracy)
        return self._solvers[own]

    def _terms(self, player: Player, own: PlayerProblem, sales: Array) -> Terms:
        state, seen = self.state, self._seen
        hedge = own.by_zone(sales) - seen.open_positions[own.position]
        terms = Terms(seen.consumption[own.market] - sales, hedge)
        if not player.conduct or (own.alone and not len(state.game.caps.waived)):
            return terms
        response = 1 / state.markets.price_slope(state.premium(seen.consumption))
        response[own.market] = 0.0
        elsewhere = add_up(state.markets.zone, response, state.markets.zones)
        return terms._replace(share=seen.share[own.zone], elsewhere=elsewhere[own.zone])
