"""Chooses among the prices of an equilibrium, and measures the Nash gap at the chosen ones."""

import numpy as np

from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.gap.nash_gap import Audit, audit
from nashgrid.market.engine.solvers.newton.kkt import column_errors
from nashgrid.market.engine.solvers.prices.extremes import extremes
from nashgrid.market.engine.solvers.prices.least_squares import least_squares
from nashgrid.market.engine.solvers.prices.valid import ValidPrices, at_bounds, valid_prices
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.results.risk import headline_nodes

NEAR = 100  # times the tolerance. A point with a larger error is no equilibrium, and has no prices.


def audit_at_chosen_prices(case: Setup, state: State, tolerance: float) -> Audit:
    """Set the state's prices by `least_squares`, unless it is no equilibrium at those."""
    state.other_premiums, state.arbitrary = [], False
    if (valid := _valid(state, tolerance)) is None:
        return audit(state)
    stopped_at = state.values, state.duals, state.balance_price
    if chosen := least_squares(valid, state.markets):
        _, state.duals, state.balance_price = chosen.point
        found = audit(state)
        if not found.passes(tolerance):
            # At these prices, the hair by which the solver missed a bound may be worth something.
            low, high = at_bounds(state, found.at)
            state.values = np.select(
                [low, high], [state.game.lower, state.game.upper], state.values
            )
            found = audit(state)
    if not (chosen and found.passes(tolerance)):  # a firm's rule may not stand them
        (state.values, state.duals, state.balance_price), chosen = stopped_at, None
        found = audit(state)
    if found.passes(tolerance):
        counted = set(headline_nodes(case))
        headline = state.markets.each([place.name in counted for place in state.markets.places])
        state.other_premiums = extremes(chosen or valid, state.markets, headline)
        state.arbitrary = chosen is None
    return found


def _valid(state: State, tolerance: float) -> ValidPrices | None:
    if not state.markets.any_fixed:
        return None
    at = state.conditions()
    errors = column_errors(state.game, at)
    for player in state.players:
        if not player.optimises:
            errors[player.columns] = 0.0
    near = np.append(errors, at.market_error).max() <= NEAR * tolerance
    return valid_prices(state, at) if near else None
