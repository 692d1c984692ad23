"""Diagonalization: each player in turn solves its own KKT conditions, with the others held fixed.

That is the nonlinear Gauss-Seidel method on the whole game's conditions, or Jacobi's if all answer
the same point (Pang and Chan, 1982; Gabriel, Conejo, Fuller, Hobbs and Ruiz, 2013).
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Player
from nashgrid.market.engine.game.game import Terms
from nashgrid.market.engine.game.player_problem import PlayerProblem
from nashgrid.market.engine.problem.sparse import add_up
from nashgrid.market.engine.solvers.best_response import BestResponse, Plan
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.rules import own_answer, uses_own_response
from nashgrid.market.engine.solvers.state import State


class Turns:
    """Lets players respond, and writes their responses into the state."""

    def __init__(self, state: State, in_turn: bool) -> None:
        self.state, self.in_turn = state, in_turn
        self._solvers: dict[Player, BestResponse] = {}
        self.look(state.values)

    def look(self, values: Array) -> None:
        """From now on, players answer these values."""
        self._seen = self.state.aggregates(values)

    def respond(self, player: Player) -> None:
        state, seen, own = self.state, self._seen, self.state.problem_of(player)
        last = Plan(state.values[player.columns], state.duals[player.rows])
        sales = own.game.sold(last.values)
        if uses_own_response(state, player):
            plan = own_answer(Deviation(state, player, seen, last.values))
        else:
            plan = self._solver(player).optimum(self._terms(player, own, sales), last)
        if not plan.solved and not np.isfinite(plan.values).all():
            return
        state.values[player.columns], state.duals[player.rows] = plan.values, plan.duals
        if self.in_turn:
            move = own.game.sold(plan.values) - sales
            seen.consumption[own.market] += move
            if player.positions:
                seen.open_positions[own.position] += own.by_zone(move)
                seen.open_positions[-1] = 0.0

    def shed_load(self) -> None:
        """Each price cap supplies what is still demanded at that price."""
        state, caps = self.state, self.state.game.caps
        if not len(caps.shed):
            return
        at_cap = caps.load - state.markets.gather("extra_load")[caps.market]
        short = state.values[caps.shed] + at_cap - self._seen.consumption[caps.market]
        state.values[caps.shed] = np.clip(short, 0, state.game.upper[caps.shed])

    def _solver(self, player: Player) -> BestResponse:
        if player not in self._solvers:
            game, accuracy = self.state.problem_of(player).game, self.state.accuracy
            self._solvers[player] = BestResponse(game, player.statements, accuracy)
        return self._solvers[player]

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
