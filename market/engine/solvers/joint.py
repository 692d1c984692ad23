"""Solves the MCP of `newton/kkt.py` for all players at once.

First comes the interior-point method. If that fails under price caps, it guesses which caps bind.
If a market then sheds more load than it has, that is bounded and all is solved again.

With averse owners it falls back on short steps of their weights. Given a start it tries those
first, since such a game may have several equilibria, and the central path forgets where it began.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.price_cap import conduct_share, limit_shedding
from nashgrid.market.engine.solvers.newton.active_set import Watcher, active_set
from nashgrid.market.engine.solvers.newton.interior_point import interior_point
from nashgrid.market.engine.solvers.newton.kkt import Conditions
from nashgrid.market.engine.solvers.risk_weights import by_proximal_steps
from nashgrid.market.engine.solvers.state import State

REGIMES = 8  # the most guesses at which zones are at their caps
SOONER = 0.01  # any delay gives the same answer, and on a shorter one the path folds less often
NEARLY_NONE = 0.02  # the `s` below which a path that has folded was likely on its way to 0
LITTLE = 0.1  # the same for a later path, which is tried where the first shows no such zone


def solve_jointly(state: State, near: Array | None, watch: Watcher | None = None) -> bool:
    """Follow the central path, and take the point at which it ends. Says if that is a solution."""
    while _solve(state, near, watch):
        if not _limit_shedding(state):
            return True
    return False


def refine(state: State, watch: Watcher | None = None) -> bool:
    """Take active-set steps from the present point. Says if they end at a solution."""
    at = active_set(state.jacobian, state.conditions(), state.accuracy, 10, watch)
    return _take(state, at) and not _limit_shedding(state)


def _solve(state: State, near: Array | None, watch: Watcher | None) -> bool:
    risk = state.game.risk
    if risk and near is not None and by_proximal_steps(state, risk.weights(near), watch):
        return True
    at = interior_point(state.jacobian, state.terms, state.accuracy, near, watch)
    if _take(state, at) or _by_regimes(state, watch):
        return True
    return bool(risk and near is None and by_proximal_steps(state, risk.likelihood, watch))


def _take(state: State, at: Conditions) -> bool:
    if np.isfinite(at.error):
        state.take(at.point)
    return at.error <= 10 * state.accuracy


def _by_regimes(state: State, watch: Watcher | None) -> bool:
    """Solve with most of the caps' shares `s` held at 0 or 1.

    With net buyers or loop flows a lower `s` can raise a price, and the central path then folds.
    So `s` stays 1 until a price passes its cap, then becomes 0, and is left free only if no load is
    shed at 0. There the price crosses the cap between the two. If the path folds even so, the zones
    in which the first path had nearly reached 0 go back there.
    """
    game, caps, markets = state.game, state.game.caps, state.markets
    waived, zone = caps.waived, markets.zone[caps.waived_market]
    cap, upper = markets.gather("cap")[caps.waived_market], game.upper[waived]
    held, free = np.zeros(len(waived)), np.zeros(markets.zones, bool)
    delay, folded = caps.delay.copy(), conduct_share(game, state.values) < NEARLY_NONE
    for _ in range(REGIMES if len(waived) else 0):
        game.lower[waived] = np.where(free[zone], 0.0, held)
        game.upper[waived] = np.where(free[zone], upper, held)
        caps.delay[:] = SOONER * delay
        try:
            at = interior_point(state.jacobian, state.terms, state.accuracy, None, watch)
        finally:
            game.lower[waived], game.upper[waived], caps.delay[:] = 0.0, upper, delay
        if not _take(state, at):
            stuck = free & (folded if (free & folded).any() else at.share < LITTLE)
            if not stuck.any():
                return False
            zones, one = np.unique(zone, return_index=True)
            held[one[stuck[zones]]], free[stuck], folded[:] = 1.0, False, False
            continue
        excess = (at.point.premium[caps.waived_market] - cap) / at.price_scale[caps.waived_market]
        highest = np.full(markets.zones, -np.inf)
        np.maximum.at(highest, zone, excess)
        over, under = (highest > 1e-8) & (at.share > 0.5), (highest < -1e-8) & (at.share < 0.5)
        free |= under
        # The waived conduct stands at one market of a zone: the one that is furthest over its cap.
        first = np.unique(np.where(excess == highest[zone], zone, -1), return_index=True)
        held[:] = 0.0
        held[first[1][first[0] >= 0]] = 1.0
        held *= (over | (at.share < 0.5))[zone]
        if not (over | under).any():
            state.values[waived] = np.where(free[zone], state.values[waived], held)
            return True
    return False


def _limit_shedding(state: State) -> bool:
    """Bound the load that may be shed, once some market has shed more than it has.

    The bound comes late because a market that sheds all its load and cannot export would meet it
    at any price above the cap. It is set first at those times alone, and then everywhere.
    """
    game, caps, markets = state.game, state.game.caps, state.markets
    over = state.values[caps.shed] > caps.load * (1 + 1e-9)
    if not over.any():
        return False
    slot = markets.gather("first")[caps.market]
    least = game.sales.reach(game.lower, game.upper, markets.size)[0]
    exports = (state.terms.rest + markets.gather("extra_load") + least)[caps.market] < 0
    again = np.isfinite(game.upper[caps.shed]).any()
    limit_shedding(game, over | (exports & (again | np.isin(slot, slot[over]))))
    return True
