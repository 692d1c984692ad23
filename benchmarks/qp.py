"""PIQP on the one convex quadratic programme that a game with linear demand is.

    maximise  consumers' gross surplus - costs - sum of conduct * P'z * (open position)² / 2

Its KKT conditions are the game's (Hobbs, 2001).
"""

import time

import numpy as np
import piqp
from scipy.sparse import block_array, csc_matrix, diags_array, eye_array, hstack

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.model import Market


def quadratic_programme(case: Setup) -> tuple[Array, float]:
    """Prices as (scenarios, nodes, steps), and the seconds spent inside PIQP alone."""
    states = (Market(case, scenarios=slice(w, w + 1)).state for w in range(len(case.scenarios)))
    prices, seconds = zip(*map(_scenario, states), strict=True)
    return np.concatenate(prices), sum(seconds)


def _scenario(state: State) -> tuple[Array, float]:
    """The variables are the firms' own and consumption. Limits are rows, with no slacks."""
    game, markets, terms, width = state.game, state.markets, state.terms, len(state.values)
    own = np.delete(np.arange(width), game.slack)
    sales = game.sales.matrix(markets.size, width)[:, own]
    positions = game.positions.matrix(len(game.conduct), width)[:, own]
    limits = game.limits.matrix(len(game.slack), width)[:, own]
    intercept, slope = markets.premium(0 * markets.floor), markets.price_slope(markets.floor)
    impact = game.conduct * markets.zone_slope(slope)[game.position_zone]
    firms = diags_array(game.columns.slope[own]) + positions.T @ diags_array(impact) @ positions
    linear = game.columns.linear[own] - positions.T @ (impact * terms.hedge)
    low, high = game.lower[game.slack], game.upper[game.slack]
    equal, free = low == high, np.full(markets.size, np.inf)
    problem = (
        csc_matrix(block_array([[firms, None], [None, diags_array(slope)]])),
        np.concatenate([linear, -intercept]),
        csc_matrix(block_array([[-sales, eye_array(markets.size)], [limits[equal], None]])),
        np.concatenate([terms.rest, low[equal]]),
        csc_matrix(hstack([limits[~equal], csc_matrix((int((~equal).sum()), markets.size))])),
        low[~equal],
        high[~equal],
        np.concatenate([game.lower[own], -free]),
        np.concatenate([game.upper[own], free]),
    )
    began = time.perf_counter()
    solver = piqp.SparseSolver()
    solver.setup(*problem)
    solver.solve()
    seconds = time.perf_counter() - began
    return state.by_slot(markets.floor + intercept - slope * solver.result.x[len(own) :]), seconds
