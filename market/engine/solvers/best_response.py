"""One player's best response to its residual demand.

With `rest`, its rivals' supply, fixed, a player of conduct `θ` chooses its sales `q` to maximise

    θ P(rest + q) (q - h)  +  (1 - θ) ∫ P(rest + q) dq  -  cost

whose KKT conditions are its rows of the whole game's. At `θ = 1` that is its profit, and at `θ = 0`
it takes the price.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Game, Terms
from nashgrid.market.engine.game.markets import Markets
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.newton.active_set import active_set
from nashgrid.market.engine.solvers.newton.interior_point import interior_point
from nashgrid.market.engine.solvers.newton.jacobian import Jacobian
from nashgrid.market.engine.solvers.newton.kkt import Conditions, Point, conditions


class Plan(NamedTuple):
    """A player's variables and multipliers, laid out as in its game."""

    values: Array
    duals: Array
    solved: bool = True
    """Whether it meets the player's KKT conditions."""
    proven: bool = False
    """Whether the way it was found shows that no other plan is better."""


class BestResponse:
    """Solves the game of one player."""

    def __init__(self, game: Game, statements: Sequence[Statement], accuracy: float) -> None:
        self.game, self.statements, self.accuracy = game, statements, accuracy
        self.fixed = bool((game.lower == game.upper).all())

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.game)

    def optimum(self, terms: Terms, last: Plan) -> Plan:
        """By formula if there is one, else by Newton's method from the last plan."""
        if self.fixed:
            return last._replace(proven=True)
        # A limit that bound last time is likely to bind again, and the formula ignores limits.
        limited = last.duals.any()
        if not limited and (plan := self._by_formula(terms)):
            return plan
        premium = self.game.markets.premium(terms.rest + self.game.sold(last.values))
        at = conditions(self.game, Point(last.values, last.duals, premium), terms)
        if not at.error <= self.accuracy:
            at = active_set(self.jacobian, at, self.accuracy, tries=8)
        if at.error <= self.accuracy:
            return self._plan(at)
        if limited and (plan := self._by_formula(terms)):
            return plan
        return self.afresh(terms)

    def afresh(self, terms: Terms, near: Array | None = None) -> Plan:
        """An optimum found without a warm start."""
        plan = self._plan(interior_point(self.jacobian, terms, self.accuracy, near))
        if not plan.solved:
            for statement in self.statements:
                statement.check_feasible()
        return plan

    def _plan(self, at: Conditions) -> Plan:
        # Rounding can hold the error a little above a very fine accuracy.
        solved = at.error <= max(self.accuracy, 1e-8)
        return Plan(self.game.within_bounds(at.point.values), at.point.duals, solved)

    @cached_property
    def _seller(self) -> tuple[Array, Array, Array, Array, Array] | None:
        """If it sells one quantity in each market: its rate, cost, slope and bounds in MW."""
        game, count = self.game, self.game.markets.size
        row, column, rate = game.sales
        one_each = len(game.lower) - len(game.slack) == len(row) == count and (row == column).all()
        convex = all(s.cost.convex for s in self.statements)
        if not (one_each and convex and len(game.markets.places) == 1 and (rate > 0).all()):
            return None
        own = game.columns.only(slice(count))
        cost, slope = own.linear / own.weight / rate, own.slope / own.weight / rate**2
        return rate, cost, slope, own.lower * rate, own.upper * rate

    def _by_formula(self, terms: Terms) -> Plan | None:
        plain = isinstance(terms.share, float) or not np.any(terms.elsewhere + (terms.share != 1))
        if self._seller is None or not plain:
            return None
        game, (rate, cost, slope, least, most) = self.game, self._seller
        demand, conduct, hedge = game.markets.places[0].demand, game.conduct[0], terms.hedge
        exposed = demand.best_sale(terms.rest + hedge, conduct, cost + slope * hedge, slope)
        if exposed is None:
            return None
        sale = np.minimum(np.maximum(hedge + exposed, least), most)
        if not np.isfinite(sale).all():
            return None
        if conduct and demand.positive and cost.min() < 0:
            # Paid to produce even at the floor price, it may do better by flooding the market.
            if not np.isfinite(most).all():
                return None
            more = benefit(game.markets, game.conduct, terms, sale, most) - cost * (most - sale)
            sale = np.where((cost < 0) & (more > 0), most, sale)
        values, none = sale / rate, np.zeros(len(game.slack))
        if len(none):
            levels = game.limits.times(np.concatenate([values, none]), len(none))
            if ((levels < game.lower[len(sale) :]) | (levels > game.upper[len(sale) :])).any():
                return None
            values = np.concatenate([values, levels])
        return Plan(values, none, proven=True)


def benefit(
    markets: Markets,
    conduct: Array,
    terms: Terms,
    start: Array,
    end: Array,
    cap: Array | None = None,
) -> Array:
    """By market, what a change of sales adds to the objective before costs, at a floor of zero."""
    before, after, flat = terms.rest + start, terms.rest + end, np.zeros(len(end))
    if cap is not None:  # below `least`, load is shed and the price stays at the cap
        capped, level = np.isfinite(cap), np.where(np.isfinite(cap), cap, 1.0)
        least = np.where(capped, markets.quantity(level), -np.inf)
        flat = level * (np.maximum(least - before, 0) - np.maximum(least - after, 0))
        before, after = np.maximum(before, least), np.maximum(after, least)
    revenue = markets.revenue(after, end - terms.hedge)
    revenue -= markets.revenue(before, start - terms.hedge)
    if (conduct == 1).all():
        return revenue
    return np.asarray(conduct * revenue + (1 - conduct) * (markets.area(before, after) + flat))
