"""Moves the averse owners' risk weights by ranking their profits, or in short steps."""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.risk import Risk
from nashgrid.market.engine.solvers.newton.active_set import Watcher, active_set
from nashgrid.market.engine.solvers.newton.interior_point import interior_point
from nashgrid.market.engine.solvers.newton.kkt import Conditions, conditions
from nashgrid.market.engine.solvers.state import State

STEPS = 40
FIRST_STIFFNESS = 3.0  # one standard deviation of profit then moves a weight a third of its range
LOOSEN, TIGHTEN = 3, 8  # after a step that is solved, and after one that is not
LEAST_SPREAD = 1e-3  # of an owner's turnover. Profits that are all alike have none.


def ranked(state: State) -> Array:
    """(owners, scenarios): the weights that the present profits give."""
    with np.errstate(all="ignore"):  # a start may lie off the end of a demand curve
        risk, profits = state.game.risk, state.conditions().profits
        assert risk is not None and profits is not None
        return risk.worst_weights(profits.profit)


def set_weights(state: State, weights: Array) -> None:
    """An owner is left neutral if it could not have these weights, whatever its profits."""
    game, risk, values = state.game, state.game.risk, state.values.copy()
    assert risk is not None
    values[risk.columns] = weights.ravel() / risk.likelihood - 1
    values = game.within_bounds(values)
    risk.by_owner(values[risk.columns])[~(abs(risk.weights(values).sum(1) - 1) < 1e-7)] = 0.0
    # Rounding must leave no excess in a sum whose terms are all held.
    values[risk.columns] -= np.repeat(risk.weights(values).sum(1) - 1, len(risk.probability))
    state.values = values


def set_value_at_risk(state: State) -> None:
    """Give each owner's multiplier the profit at the edge of its tail. No turn does."""
    if (risk := state.game.risk) is None or (profits := state.conditions().profits) is None:
        return
    pairs = zip(risk.owners.values(), risk.by_owner(profits.profit), strict=True)
    state.duals = state.duals.copy()
    state.duals[risk.rows] = [
        -np.quantile(profit, aversion.tail, weights=risk.probability, method="inverted_cdf")
        for aversion, profit in pairs
    ]


def by_proximal_steps(state: State, weights: Array, watch: Watcher | None) -> bool:
    """From these weights to an equilibrium that draws them to it. Says if it got there.

    An owner's weights move prices, and so the profits that set the weights. Where that feeds on
    itself there may be several equilibria, and the central path folds. So each step solves a game
    in which `stiffness * (e - last e)` is added to the condition of each weight, which keeps it
    from folding. This is the proximal point method.
    """
    game, risk, enough = state.game, state.game.risk, 10 * state.accuracy
    assert risk is not None
    set_weights(state, weights)
    if not (at := _with_weights_held(state, risk)).error <= enough:
        return False
    state.take(at.point)
    set_value_at_risk(state)
    last, stiffness = at.point._replace(duals=state.duals), FIRST_STIFFNESS * _scale(state, at)
    for _ in range(STEPS):
        at = active_set(state.jacobian, conditions(game, last, state.terms), state.accuracy, 4)
        if at.error <= enough:
            state.take(at.point)
            return True
        terms = state.terms._replace(anchor=last.values[risk.columns], stiffness=stiffness)
        at = active_set(state.jacobian, conditions(game, last, terms), state.accuracy, 8)
        if not at.error <= enough:
            at = interior_point(state.jacobian, terms, state.accuracy)
        if at.error <= enough:
            last, stiffness = at.point, stiffness / LOOSEN
            state.take(last)
            if watch:
                watch(at)
        else:
            stiffness = stiffness * TIGHTEN
    return False


def _with_weights_held(state: State, risk: Risk) -> Conditions:
    game, own = state.game, risk.columns
    lower, upper = game.lower[own].copy(), game.upper[own].copy()
    game.lower[own] = game.upper[own] = state.values[own]
    try:
        return interior_point(state.jacobian, state.terms, state.accuracy)
    finally:
        game.lower[own], game.upper[own] = lower, upper


def _scale(state: State, at: Conditions) -> Array:
    """By weight, the spread of its owner's profits over its own range."""
    game, risk = state.game, state.game.risk
    assert risk is not None and at.profits is not None
    spread = np.outer(risk.by_owner(at.profits.profit).std(1), risk.probability).ravel()
    spread = np.maximum(spread, LEAST_SPREAD * at.gradient_scale[risk.columns])
    return np.asarray(spread / (game.upper - game.lower)[risk.columns])
