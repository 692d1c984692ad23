"""IPOPT, through casadi, on all firms' optimality conditions. For exponential demand.

It minimises the complementarity gap. Like our own method it has the price as a variable, and its
variables are scaled.
"""

import time
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csc_matrix

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Entries
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.model import Market

MW, MONEY = 100.0, 100.0  # the units that IPOPT works in
START = 0.2  # of each range; from 0.5, IPOPT ends at wrong prices on sa-outage


def ipopt(case: Setup) -> tuple[Array, float]:
    """Prices as (scenarios, nodes, steps), and the seconds spent inside IPOPT alone."""
    states = [Market(case, scenarios=slice(w, w + 1)).state for w in range(len(case.scenarios))]
    prices, seconds = zip(*map(_scenario, states), strict=True)
    return np.array(prices), sum(seconds)


def _scenario(state: State) -> tuple[Array, float]:
    game, markets = state.game, state.markets
    columns, rows, cells = len(game.lower), len(game.slack), markets.size

    def matrix(entries: Entries, height: int) -> casadi.DM:
        row, column, value = entries
        return casadi.DM(csc_matrix((value, (row, column)), shape=(height, columns)))

    sales, limits = matrix(game.sales, cells), matrix(game.limits, rows)
    positions = matrix(game.positions, len(game.conduct))
    alpha, beta = np.hstack([list(vars(place.demand).values()) for place in markets.places])
    sizes = {"x": columns, "low": columns, "high": columns, "dual": rows, "price": cells}
    x, low, high, dual, price = unknowns = [casadi.SX.sym(*each) for each in sizes.items()]

    lower, upper = game.lower / MW, game.upper / MW
    exposure = game.conduct * (positions @ x * MW - state.terms.hedge)
    revenue = sales.T @ price - positions.T @ ((beta * price)[game.position_zone] * exposure)
    marginal_cost = (game.columns.linear + game.columns.slope * x * MW) / MONEY
    demand = casadi.log(alpha / (price * MONEY)) / beta
    conditions = casadi.vertcat(
        marginal_cost - revenue + limits.T @ dual - low + high,
        limits @ x,
        (state.terms.rest + sales @ x * MW - demand) / MW,
    )
    gap = casadi.dot(low, x - lower) + casadi.dot(high, upper - x)
    quiet: dict[str, Any] = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    problem = {"x": casadi.vertcat(*unknowns), "f": gap, "g": conditions}
    solver = casadi.nlpsol("conditions", "ipopt", problem, quiet)
    rest = list(sizes.values())[1:]
    began = time.perf_counter()
    found = solver(
        x0=np.append(lower + START * (upper - lower), np.repeat([1, 1, 0, 1], rest)),
        lbx=np.append(lower, np.repeat([0, 0, -np.inf, 1e-6], rest)),
        ubx=np.append(upper, np.full(sum(rest), np.inf)),
        lbg=0,
        ubg=0,
    )
    seconds = time.perf_counter() - began
    premium = np.array(found["x"])[-cells:].ravel() * MONEY
    return state.by_slot(markets.floor + premium)[0], seconds
