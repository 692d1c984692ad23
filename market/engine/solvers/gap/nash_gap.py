"""The Nash gap: the most that any player gains by deviating alone, over the market's turnover.

It is measured at the reported quantities, with prices read back off the demand curves. A player
whose problem is concave gains at most

    sum of |F_j| d_j  +  sum of |λ_i (A x)_i|

where `d_j` is how far `x_j` can move against `F_j`: to its bound, and by no more than its own value
or its natural size. That is the gap function of the variational inequality (Facchinei and Pang,
2003), and is computed for all players at once. Any player that it does not certify solves its
problem again.

An averse owner values any plan at no more than its profit under the present risk weights. So it
gains at most what it gains under those, plus the amount by which they overvalue its present plan.
"""

from dataclasses import dataclass

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import SYSTEM_OPERATOR, Player
from nashgrid.market.engine.problem.callbacks import fault
from nashgrid.market.engine.problem.sparse import Mask, add_up, largest
from nashgrid.market.engine.solvers.best_response import Plan
from nashgrid.market.engine.solvers.gap.concavity import (
    buyers_at_caps,
    doubtful_positions,
    is_global,
)
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.rules import own_answer, uses_own_response
from nashgrid.market.engine.solvers.gap.withholding import is_pivotal, withholding
from nashgrid.market.engine.solvers.newton.kkt import Conditions, column_errors
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.results.outcome import Optimum

MAX_GAP = 1e-7


@dataclass(frozen=True, eq=False)
class Audit:
    """Arrays are by scenario; `gains` by player and scenario. Linked scenarios share a figure."""

    gap: Array
    change: Array
    gains: Array
    optima: tuple[Optimum, ...]
    largest_mover: str
    """The player whose response moves most."""
    unsolved: tuple[str, ...]
    """Players for whom no optimum was found, or whose schedule breaks its limits."""
    pivotal: tuple[str, ...]
    """Players who could lift a price to its cap, or without bound, which the gap leaves out."""
    buyers: tuple[Player, ...]
    """Strategic players who are net buyers at a price cap, or who may gain by reaching it."""
    pooled: bool
    """Whether the player who gains most is strategic in a zone of several nodes."""
    clearing_error: float
    """The worst error in a fixed demand's balance, the voltage law or a cap's rules."""
    at: Conditions
    responses: Array
    duals: Array
    unsettled: tuple[str, ...] = ()
    """Averse owners whose risk weights are not the worst for their profits."""

    def passes(self, tolerance: float) -> bool:
        settled = (self.gap <= MAX_GAP).all() and (self.change <= tolerance).all()
        return bool(settled) and not self.unsolved


def audit(state: State) -> Audit:
    """Measure the present point. `Audit.passes` says whether it is an equilibrium."""
    game, players, tree = state.game, state.players, state.tree
    at, seen = state.conditions(), state.aggregates(state.values)
    hours = state.statements[0].firm.step_hours
    volume = game.markets.volume(seen.consumption)
    spent = game.markets.weight * abs((game.markets.floor + at.point.premium) * volume)
    turnover = np.maximum(add_up(game.markets.part, spent, tree.parts) * hours, 1.0) / hours

    errors = np.nan_to_num(column_errors(game, at), nan=np.inf)
    gains, moves = _gap_function(state, at, errors)
    buying = buyers_at_caps(game, at)
    doubtful = doubtful_positions(game, at)
    certified = (moves.max(1) <= 10 * state.accuracy) & ((gains / turnover).max(1) <= MAX_GAP / 10)
    clearing_error = _clearing_error(state, at, errors)
    if len(game.caps.waived) and clearing_error.max() > MAX_GAP:
        # The gradients take `s` as given. Where it is wrong, they say nothing of the capped price.
        certified &= [not player.conduct for player in players]

    optima: list[Optimum] = []
    unsolved, pivotal, buyers, importance = [], [], [], None
    responses, duals = state.values.copy(), state.duals.copy()
    for i, player in enumerate(players):
        convex = all(s.cost.convex for s in player.statements)
        proven = convex and not _any_of(state, player, doubtful)
        if not (certified[i] and proven and not uses_own_response(state, player)):
            deviation = Deviation(state, player, seen, state.values[player.columns])
            best, proven = _best_deviation(deviation, convex, proven, turnover)
            if player.optimises and not proven and is_pivotal(deviation):
                pivotal.append(player.owner)
            gains[i] = np.maximum(deviation.gain(deviation.now, best), 0)
            if not player.optimises:
                best = own_answer(deviation)
            elif best.solved and uses_own_response(state, player):
                _check_shortcut(deviation, best, turnover)
            responses[player.columns], duals[player.rows] = (
                best.values[: deviation.width],
                best.duals,
            )
            if importance is None:
                trades = state.trades(state.values)
                importance = state.importance(trades, seen.consumption, at.point.premium)
            own = deviation.own
            move = own.game.sold(responses[player.columns] - state.values[player.columns])
            moves[i] = largest(
                own.game.markets.part, abs(move) * importance[own.market], tree.parts
            )
            if not best.solved:
                unsolved.append(player.owner)
            unsolved += [s.firm.name for s in player.statements if s.breach(state.schedule(s))]
        if player.optimises and _any_of(state, player, buying):
            buyers.append(player)
            proven = False
        optima.append(("global" if proven else "local") if player.optimises else "rule")

    overvalued = _overvaluation(state, at)
    gains += overvalued[:, None]
    counted = [player.optimises for player in players]
    return Audit(
        gap=(gains[counted].max(0, initial=0) / turnover)[tree.part],
        change=np.maximum(moves.max(0), clearing_error)[tree.part],
        gains=gains[:, tree.part] * hours,
        optima=tuple(optima),
        largest_mover=players[int(moves.max(1).argmax())].owner,
        unsolved=tuple(dict.fromkeys(unsolved)),
        pivotal=tuple(pivotal),
        buyers=tuple(buyers),
        pooled=not state.problem_of(players[int(gains.max(1).argmax())]).alone,
        clearing_error=float(clearing_error.max()),
        at=at,
        responses=responses,
        duals=duals,
        unsettled=tuple(
            players[i].owner for i in np.flatnonzero(overvalued > MAX_GAP * turnover[0])
        ),
    )


def _overvaluation(state: State, at: Conditions) -> Array:
    """By player, that of its profits under its risk weights. It is 0 unless it is averse."""
    risk, is_averse = state.game.risk, state.assembly.is_averse
    if risk is None or at.profits is None:
        return np.zeros(len(state.players))
    excess = dict(
        zip(risk.owners, risk.overvaluation(state.values, at.profits.profit), strict=True)
    )
    return np.array([excess[each.owner] if is_averse(each) else 0.0 for each in state.players])


def _gap_function(state: State, at: Conditions, errors: Array) -> tuple[Array, Array]:
    """By player and part, the bound on its gain, and its largest KKT residual."""
    game, values, shape = state.game, state.values, (len(state.players), state.tree.parts)
    room = np.where(at.gradient < 0, game.upper - values, values - game.lower)
    gain = abs(at.gradient) * np.minimum(room, np.maximum(abs(values), at.variable_scale))
    gain[game.slack] += abs(state.duals * at.limit_excess)
    counts = [player.columns.stop - player.columns.start for player in state.players]
    own = slice(sum(counts))
    cell = np.repeat(np.arange(shape[0]) * shape[1], counts) + game.column_part[own]
    size = shape[0] * shape[1]
    return add_up(cell, gain[own], size).reshape(shape), largest(cell, errors[own], size).reshape(
        shape
    )


def _clearing_error(state: State, at: Conditions, errors: Array) -> Array:
    """By part."""
    game, caps, parts = state.game, state.game.caps, state.tree.parts
    unowned = slice(state.players[-1].columns.stop, None)
    overshed = (state.values[caps.shed] - caps.load) / at.quantity_scale[caps.market]
    worst = (
        _voltage_law_error(state, at),
        largest(game.column_part[unowned], errors[unowned], parts),
        largest(game.markets.part, at.market_error, parts),
        largest(game.markets.part[caps.market], overshed, parts),
    )
    return np.asarray(np.max(worst, axis=0))


def _voltage_law_error(state: State, at: Conditions) -> Array:
    """By part. A wrong loop flow changes no node's sales, so no best response would show it."""
    game, error = state.game, np.zeros(state.tree.parts)
    for player in state.players:
        if player.owner == SYSTEM_OPERATOR:
            slack = game.slack[player.rows]
            excess = abs(at.limit_excess[player.rows]) / at.variable_scale[slack]
            error = largest(game.column_part[slack], excess, len(error))
    return error


def _any_of(state: State, player: Player, by_position: Mask) -> bool:
    spans = state.markets.zone_span
    return any(
        by_position[first : first + spans[zone].stop - spans[zone].start].any()
        for zone, first in player.positions.items()
    )


def _best_deviation(
    deviation: Deviation, convex: bool, concave: bool, turnover: Array
) -> tuple[Plan, bool]:
    """The best plan found, and whether it is proven the best of all."""
    best = deviation.optimum()
    if best.proven or (best.solved and convex and (concave or is_global(deviation, best))):
        return best, True
    # Look for a better optimum from both ends of its range and at the cap. Take it part by part.
    game = deviation.solver.game
    ends = [deviation.solver.afresh(deviation.terms, end) for end in (game.lower, game.upper)]
    for other in ends + withholding(deviation, best):
        if other.solved and not best.solved:
            best = other
        elif other.solved:
            better = (deviation.gain(best, other) / turnover > MAX_GAP / 100)[game.column_part]
            values = np.where(better, other.values, best.values)
            best = Plan(values, np.where(better[game.slack], other.duals, best.duals))
    return best, False


def _check_shortcut(deviation: Deviation, best: Plan, turnover: Array) -> None:
    """Raise if a `best_response` that claims to be only faster does worse than the optimum."""
    shortfall = (deviation.gain(own_answer(deviation), best) / turnover).max()
    if shortfall > 1e-6:
        raise fault(
            deviation.player.statements[0].firm,
            "best_response",
            f"falls short of the firm's optimum by {shortfall:.1e} of the market's turnover: mend"
            " it, or remove `optimises = True` if it is a rule of thumb",
        )
