"""The problem that a player faces if it deviates alone.

- For a strategic player, a deviation shifts all of a zone's prices by the one amount that clears
  its total.
- A net seller faces the capped price `min(cap, P(Q))`. For a net buyer that kink bends the wrong
  way, so it takes the shed load as given and uses the share `s` of its conduct.
- A price-taker at a fixed load faces a nearly flat curve through the present price.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Player
from nashgrid.market.engine.game.game import Terms
from nashgrid.market.engine.game.markets import Markets, Place
from nashgrid.market.engine.game.price_cap import with_price_caps
from nashgrid.market.engine.problem.demand import Linear
from nashgrid.market.engine.problem.sparse import Index, Mask, add_up
from nashgrid.market.engine.solvers.best_response import BestResponse, Plan, benefit
from nashgrid.market.engine.solvers.gap.pooled import pooled
from nashgrid.market.engine.solvers.nlp.payoff import Payoff
from nashgrid.market.engine.solvers.state import Aggregates, State

FLAT = 1e-2  # the slope of that flat curve, in natural sizes of price and MW


class Deviation:
    """`game` has a market for each zone in which the player is strategic, and each other place."""

    def __init__(self, state: State, player: Player, seen: Aggregates, values: Array) -> None:
        self.state, self.player, self.own = state, player, state.problem_of(player)
        own, self._consumption = self.own, seen.consumption
        self.width = len(values)
        self.to: Index = own.game.markets.zone if player.conduct else np.arange(len(own.market))
        """By market of the player's own, the one that stands for it here."""
        self.game, self.shift = own.game, np.zeros(len(own.market))
        """By market of its own, how far the premium lies above the one here."""
        consumption = seen.consumption[own.market]
        markets = own.game.markets
        if not own.alone or markets.any_fixed or markets.zones < markets.size:
            consumption = self._restate()
        size, sales = self.game.markets.size, self.game.sold(values)
        strategic = bool(player.conduct)
        self.share = seen.share[own.zone] if strategic else np.ones(size)
        self.open = seen.open_positions[own.position] if strategic else sales
        self.cap, self.shed = np.full(size, np.inf), np.zeros(size)
        if strategic and len(state.game.caps.shed):
            self._find_caps(self.game.markets.premium(consumption))
        self._terms = Terms(consumption - sales, sales - self.open)
        self.capped = np.isfinite(self.cap) & (self.open >= 0)
        self.now = self._plan(self.solver, values)

    @cached_property
    def terms(self) -> Terms:
        return self._under(self.capped, np.where(self.capped, 1.0, self.share))

    @cached_property
    def solver(self) -> BestResponse:
        return self._solver(self.capped)

    def optimum(self) -> Plan:
        return self.solver.optimum(self.terms, self.now)

    def payoff(self) -> Payoff:
        cap = np.where(self.capped, self.cap, np.inf) if self.capped.any() else None
        return Payoff(self.game, self.terms, self.now.values[: self.width], cap)

    def gain(self, old: Plan, new: Plan) -> Array:
        """By part, the expected money for each hour of a step that it gains by changing plans."""
        return self._gain(old.values, new.values, self.terms, self.capped)

    def true_gain(self) -> Array:
        """By part, the most that it is found to gain at the capped price in all its markets."""
        everywhere, now = np.isfinite(self.cap), self.now.values[: self.width]
        markets, ones = self.game.markets, np.ones(len(self.cap))
        premium = markets.premium(self._terms.rest + self.game.sold(now))
        marginal = premium - self.game.conduct * markets.price_slope(premium) * self.open
        buying = ~self.capped & (marginal > self.cap)
        truth, gains = self._under(everywhere, ones), [np.zeros(self.state.tree.parts)]
        # It may buy more at the flat price, or buy so much less that the price leaves the cap.
        for capped, terms in (
            (everywhere, truth._replace(share=np.where(buying, 0.0, 1.0))),
            (self.capped, truth),
        ):
            solver = self._solver(capped)
            best = solver.optimum(terms, self._plan(solver, now))
            for length in (1.0, 0.5, 0.1) if best.solved else ():
                trial = now + length * (best.values[: self.width] - now)
                gains.append(self._gain(now, trial, truth, everywhere))
        return np.asarray(np.max(gains, axis=0))

    def price(self, node: str, sale: Array) -> Array:
        """By time, the price at a node if the player's variables sell so much there."""
        own, span = self.own.game, self.own.game.markets.span[node]
        if own.markets.fixed[span.start] and not self.player.conduct:
            return np.asarray((own.markets.floor + self.state.balance_price[self.own.market])[span])
        sales = own.sold(self.now.values)
        sales[span] = sale
        quantity = self._terms.rest + add_up(self.to, sales, self.game.markets.size)
        premium = self.game.markets.premium(quantity)[self.to] + self.shift
        if len(self.state.game.caps.shed):
            shed = add_up(self.to, self.state.shed()[self.own.market], self.game.markets.size)
            unshed = self.game.markets.premium(quantity - np.maximum(shed, self.shed))[self.to]
            # The price may stand above the cap, where all load is shed.
            cap = np.maximum(own.markets.gather("cap"), self.premium[self.own.market])
            premium = np.minimum(
                unshed + self.shift, np.minimum(cap, self.cap[self.to] + self.shift)
            )
        return np.asarray((own.markets.floor + premium)[span])

    @cached_property
    def premium(self) -> Array:
        """By market of the whole game, as things stand."""
        return self.state.premium(self._consumption)

    def _under(self, capped: Mask, share: Array) -> Terms:
        return self._terms._replace(rest=self._terms.rest - capped * self.shed, share=share)

    def _solver(self, capped: Mask) -> BestResponse:
        game = with_price_caps(self.game, np.where(capped, self.cap, np.inf))
        return BestResponse(game, self.player.statements, self.state.accuracy)

    def _plan(self, solver: BestResponse, values: Array) -> Plan:
        """The player's values, and the present ones of the columns that caps add to its game."""
        caps = solver.game.caps
        added = self.shed[caps.market], 1 - self.share[caps.waived_market]
        return Plan(np.concatenate([values, *added]), self.state.duals[self.player.rows])

    def _gain(self, old: Array, new: Array, terms: Terms, capped: Mask) -> Array:
        game, parts, old, new = (
            self.game,
            self.state.tree.parts,
            old[: self.width],
            new[: self.width],
        )
        markets, columns = game.markets, game.columns
        cap = np.where(capped, self.cap, np.inf) if capped.any() else None
        conduct = game.conduct * terms.share
        earned = benefit(markets, conduct, terms, game.sold(old), game.sold(new), cap)
        spent = (columns.linear + columns.slope * (old + new) / 2) * (new - old)
        gain = add_up(markets.part, markets.weight * earned, parts)
        gain -= add_up(game.column_part, spent, parts)
        for statement, column, weight in game.nonquadratic:
            rise = (statement.cost.rise(old[column], new[column]) * weight).sum(1)
            gain -= add_up(self.state.tree.part, rise, parts)
        return gain

    def _restate(self) -> Array:
        """Put its sales into the markets that it faces. Returns the consumption in those."""
        own, whole, strategic = self.own.game, self.state.markets, bool(self.player.conduct)
        faced: dict[object, tuple[Place, Array, Array]] = {}
        for place in own.markets.places:
            if (key := place.zone if strategic else place.name) not in faced:
                members = (
                    [p for p in whole.places if p.zone == place.zone] if strategic else [place]
                )
                one, premium, mw = self._as_one(members)
                faced[key] = replace(one, weight=place.weight), premium, mw  # as it weighs them
        places, premiums, consumption = zip(*faced.values(), strict=True)
        markets = Markets(places, whole.scale)
        self.shift = self.premium[self.own.market] - np.concatenate(premiums)[self.to]
        linear = own.columns.linear.copy()
        own.sales.add_transposed(linear, -own.markets.weight * self.shift)
        self.game = replace(
            own,
            markets=markets,
            columns=own.columns._replace(linear=linear, home=self.to[own.columns.home]),
            sales=own.sales._replace(row=self.to[own.sales.row]),
            position_zone=np.arange(markets.size),
            conduct=own.conduct if strategic else np.zeros(markets.size),
        )
        return np.concatenate(consumption)

    def _as_one(self, members: list[Place]) -> tuple[Place, Array, Array]:
        """One place for these, with its premium and consumption."""
        whole, first = self.state.markets, members[0]
        place, span = replace(first, zone=("", first.name)), whole.span[first.name]
        if len(members) == 1 and first.sloped:
            return place, self.premium[span], self._consumption[span]
        if sloped := [member for member in members if member.sloped]:
            premiums = np.array([self.premium[whole.span[member.name]] for member in sloped])
            demand, premium = pooled([member.demand for member in sloped], premiums)
            unlimited = np.full(len(premium), np.inf)  # the nodes say what they may shed
            place = replace(place, demand=demand, extra_load=unlimited)
            return place, premium, demand.quantity(premium)
        premium, load = self.premium[span], self._consumption[span]
        level, mw = Markets([first], whole.scale).scales(premium, load)
        slope = FLAT * level / mw
        flat = Linear(premium + slope * load, slope)
        return replace(place, demand=flat, least_scale=level), premium, load

    def _find_caps(self, premium: Array) -> None:
        """A zone's prices can rise until the first of them meets its cap."""
        state, caps, zone = self.state, self.state.game.caps, self.own.zone
        room, of_shed = np.full(state.markets.zones, np.inf), state.markets.zone[caps.market]
        np.minimum.at(room, of_shed, caps.premium - self.premium[caps.market])
        above = self.premium[caps.market] > caps.premium
        room[of_shed[above & (state.values[caps.shed] >= caps.load * (1 - 1e-9))]] = np.inf
        cap = np.where(self.own.position < 0, np.inf, premium + room[zone])
        self.cap = np.where(self.game.markets.positive, np.maximum(cap, 1e-3 * premium), cap)
        shed = add_up(state.markets.zone, state.shed(), state.markets.zones)[zone]
        self.shed = np.where(np.isfinite(cap), shed, 0.0)
