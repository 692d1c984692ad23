"""The Jacobian against finite differences of the KKT conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from nashgrid.market.engine.game.price_cap import limit_shedding
from nashgrid.market.engine.solvers.newton.kkt import Point, conditions
from tests.market.by_hand import case_of, fixed, line, linear, plant, store, taker


class Cogeneration(ng.LocalFirm):
    """Its cost joins two variables, one of which is decided before the scenario is known."""

    def variables(self):
        return {"power": (0, 50), "heat": ng.Variable(0, 5000, scope="step", scale=100)}

    def injections(self, schedule):
        return {self.node: schedule["power"]}

    def costs(self, schedule):
        power, heat = schedule["power"], schedule["heat"] / 100
        return (power + heat) ** 3 / 100 + heat**2


def curved(price, **keys):
    return {"price": price, "load": [100, 140], "elasticity": 0.5, **keys}


ISOELASTIC = {"demand": "isoelastic", "scale": 900, "elasticity": 1.5}
FIRMS = {
    "coal": plant(90, 10, cost_slope=0.2, ramp_up=5, owner="big", contract=8),
    "gas": plant(70, 30, "B", owner="big"),
    "store": store(40, 20, conduct=0.5, charge_efficiency=0.9, cyclic=True),
    "wind": taker(30, node="B"),
    "link": line("A", "B", capacity=20, loss=0.05, conduct=0.3),
}
APART = {"A": curved(50), "B": ISOELASTIC}
POOLED = {"A": curved(50, zone="z"), "B": linear(200, zone="z")}
TREE = {"scenarios": {"a": 0.3, "b": 0.7}, "branches": {"b": {"from": "a", "step": 1}}}
INVESTS = {"invests": True, "capacity_cost": 9e4, "max_capacity": 60}
LOOP = {ends: line(*ends, reactance=x, capacity=40) for x, ends in enumerate(("AB", "BC", "CA"), 1)}
CAP = {"price_cap": 70}

CASES = {
    "straight": ({"A": linear([200, 300]), "B": linear(100)}, FIRMS, {}),
    "curved": (APART, FIRMS, {}),
    "zone": (POOLED, FIRMS, {}),
    "network": (POOLED | {"C": fixed(9, zone="z")}, FIRMS | LOOP | {"c": plant(9, 1, "C")}, {}),
    "cap": (APART | {"A": curved(50, **CAP)}, FIRMS, {}),
    "straight cap": ({"A": linear([200, 300], **CAP), "B": linear(100)}, FIRMS, {}),
    "caps in a zone": ({name: node | CAP for name, node in POOLED.items()}, FIRMS, {}),
    "tree": (APART, FIRMS | {"early": plant(20, commits=True), "new": plant(5, **INVESTS)}, TREE),
    "costs": (APART, FIRMS | {"own": {"type": "cogeneration", "node": "A"}}, TREE),
    "products": (
        APART,
        FIRMS | {"new": plant(5, reserve={"up": 9, "down": 9}, credit=0.9, **INVESTS)},
        TREE
        | {"reserves": {"up": curved(9, direction="raise"), "down": fixed(3, direction="lower")}}
        | {"capacity_markets": {"firm": linear(9e4, 100)}},
    ),
}


def any_point(name):
    nodes, firms, keys = CASES[name]
    rng = np.random.default_rng(0)
    state = ng.Market(case_of(nodes, firms, [Cogeneration], **keys), start=rng).state
    game = state.game
    values = state.values + rng.uniform(0.05, 0.2, len(state.values)) * (state.values == 0)
    premium = rng.uniform(30, 60, game.markets.size)
    return state, Point(values, rng.normal(size=len(game.slack)), premium)


def dense(state, at):
    """By (x, λ, p), the derivatives of (F, the limits' excess, oversupply), from the blocks."""
    jacobian, blocks = state.jacobian, state.jacobian.blocks(at, lowest=-1e9)
    row, column, _ = jacobian.links
    left, right = np.zeros((2, jacobian.count, len(blocks.diagonal)))
    np.add.at(left, (row, column), blocks.left)
    np.add.at(right, (row, column), blocks.right)
    g_diagonal = np.diag(blocks.g_diagonal)
    np.add.at(g_diagonal, jacobian.coupling, blocks.coupling)
    whole = np.block([[np.diag(blocks.diagonal), right.T], [left, -g_diagonal]])
    n = len(blocks.diagonal) + jacobian.prices.stop  # the other links are only a way to write it
    whole = whole[:n, :n] - whole[:n, n:] @ np.linalg.solve(whole[n:, n:], whole[n:, :n])
    whole[:, n - state.markets.size :] *= -state.markets.weight
    return whole


def differences(state, point):
    splits = np.cumsum([len(part) for part in point])[:-1]

    def equations(flat):
        at = conditions(state.game, Point(*np.split(flat, splits)), state.terms)
        return np.concatenate([at.gradient, at.limit_excess, at.oversupply])

    flat = np.concatenate(point)
    moves = 1e-4 * np.eye(len(flat))
    return np.transpose([equations(flat + move) - equations(flat - move) for move in moves]) / 2e-4


@pytest.mark.parametrize("name", CASES)
def test_the_blocks_are_the_derivatives_of_the_conditions(name):
    state, point = any_point(name)
    at = conditions(state.game, point, state.terms)
    assert_allclose(dense(state, at), differences(state, point), rtol=1e-5, atol=1e-6)


def test_they_are_so_above_a_cap_where_all_load_is_shed():
    state, point = any_point("straight cap")
    caps = state.game.caps
    limit_shedding(state.game, np.ones(len(caps.shed), bool))
    point.values[caps.shed], point.premium[caps.market] = caps.load, 90
    free = np.setdiff1d(np.arange(sum(map(len, point))), caps.shed)  # a bound holds the rest
    found = dense(state, conditions(state.game, point, state.terms))
    assert_allclose(found[:, free], differences(state, point)[:, free], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_a_step_solves_the_linear_system_of_the_blocks(name):
    state, point = any_point(name)
    at = conditions(state.game, point, state.terms)
    held = np.arange(len(point.values)) % 7 == 3
    step = state.jacobian.factorise(at, held, 1.0, lowest=-1e9)(at, at.gradient, None)
    left = dense(state, at) @ np.concatenate(step)
    left[: len(held)] += step.values
    wanted = -np.concatenate([at.gradient, at.limit_excess, at.oversupply])
    free = np.r_[~held, np.ones(len(wanted) - len(held), bool)]
    assert not step.values[held].any()
    assert_allclose(left[free], wanted[free], rtol=1e-5, atol=1e-5)
