"""What must be true on seeded networks, scenario trees and markets with reserves."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from benchmarks.wider_markets import random_network, random_tree
from tests.market.first_order import assert_first_order
from tests.market.small_markets import with_all_firms

KINDS = {
    "network": random_network,
    "tree": random_tree,
    "reserves": lambda seed: random_tree(seed, reserves=True),
}
every_seed = pytest.mark.parametrize("seed", range(8))


def solved(document, method="auto"):
    return ng.solve(ng.build_case(document), method)


@cache
def example(kind, seed, takers=False):
    document = KINDS[kind](seed)
    document = with_all_firms(document, conduct=0.0) if takers else document
    return document, solved(document)


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def accounts(result):
    return result.accounts.set_index("item").value


def assert_same_prices(one, other):
    assert_allclose(one, other, atol=1e-5 * abs(other).max())


@every_seed
@pytest.mark.parametrize("kind", KINDS)
def test_markets_clear_every_limit_holds_and_no_player_can_gain(kind, seed):
    """The limits include Kirchhoff's laws, equal decisions until scenarios part, that no MW is
    sold twice, and that a store can deliver what it holds."""
    assert_first_order(*example(kind, seed))


@pytest.mark.parametrize(
    ("kind", "keys", "verdict"),
    [
        ("network", {"shift": 0.01}, "limit is broken"),
        ("tree", {"commits": True}, "limit is broken"),
        ("tree", {"conduct": 0.9}, "can gain"),
        ("reserves", {"reserve": {}}, "limit is broken"),
        ("reserves", {"reserve_cost": {"lower": 5}}, "can gain"),
    ],
)
def test_the_independent_check_refuses_the_answer_to_another_market(kind, keys, verdict):
    document, result = example(kind, 5)
    with pytest.raises(AssertionError, match=verdict):
        assert_first_order(with_all_firms(document, **keys), result)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["tree", "reserves"])
def test_diagonalization_finds_the_same_prices(kind, seed):
    document, result = example(kind, seed)
    assert_same_prices(solved(document, "diagonalization").price, result.price)


@every_seed
def test_one_zone_with_no_line_full_is_the_market_of_one_node(seed):
    document, rng = random_network(seed), np.random.default_rng(seed)
    price = next(keys["cost"] for keys in document["firms"].values() if "cost" in keys)
    plants = {name: keys for name, keys in document["firms"].items() if "node" in keys}
    names, size = list(document["nodes"]), max(keys.get("capacity", 0) for keys in plants.values())
    loads = size * rng.uniform(0.1, 0.5, (len(names), document["steps"]))
    curve = {"demand": "linear", "price": price, "elasticity": 0.4, "zone": "all"}
    lines = {
        f"{end} {j}": {"type": "transmission", "from": names[rng.integers(i)], "to": end}
        | {"reactance": rng.uniform(0.1, 1)}
        for i, end in enumerate(names[1:], 1)
        for j in range(2)
    }
    nodes = {name: curve | {"load": load} for name, load in zip(names, loads, strict=True)}
    meshed = solved(document | {"nodes": nodes, "firms": plants | lines})
    together = document | {"nodes": {"A": curve | {"load": loads.sum(0)}}, "firms": plants}
    one = solved(with_all_firms(together, node="A"))
    assert_same_prices(meshed.price, np.broadcast_to(one.price, meshed.price.shape))


@every_seed
def test_congestion_rent_is_shadow_prices_times_limits(seed):
    document = random_network(seed)
    firms = {name: without(keys, "shift", "loss") for name, keys in document["firms"].items()}
    result = solved(document | {"firms": firms})
    lines, paid = result.lines, abs(result.price * result.consumption).sum()
    limits = lines.line.map(lambda name: firms[name].get("capacity", 0))
    rent = accounts(result).congestion_rent
    assert lines.shadow_price @ limits == pytest.approx(rent, abs=1e-6 * max(paid, 1))


@every_seed
@pytest.mark.parametrize("kind", ["tree", "reserves"])
def test_price_takers_have_no_gain_left_from_building_or_from_switching_products(kind, seed):
    assert_first_order(*example(kind, seed, takers=True))


@every_seed
def test_a_price_taking_entrant_earns_exactly_its_cost(seed):
    document = random_tree(seed)
    price = document["nodes"]["N0"]["price"]
    entrant = {"type": "classical", "node": "N0", "conduct": 0}
    document["firms"]["entrant"] = entrant | {"invests": True, "capacity_cost": 8760 * price / 20}
    row = solved(document).firms.set_index("firm").loc["entrant"]
    assert row.investment_cost > 1
    assert row.profit == pytest.approx(0, abs=1e-5 * row.investment_cost)


@every_seed
def test_foresight_never_lowers_the_welfare_of_price_takers(seed):
    table = ng.foresight(example("tree", seed, takers=True)[1]).set_index("item")
    assert table.change.welfare >= -1e-7 * abs(table.actual.consumer_payments)


@every_seed
def test_a_lone_strategic_generator_builds_no_more_than_a_price_taker(seed):
    document = random_tree(seed)
    node = document["nodes"]["N0"] | {"demand": "linear"}
    firm = {"type": "classical", "node": "N0", "invests": True, "cost": node["price"] / 4}
    firm["capacity_cost"] = 8760 * node["price"] / 4
    taker, strategic = (
        solved(document | {"nodes": {"N0": node}, "firms": {"new": firm | {"conduct": conduct}}})
        for conduct in (0, 1)
    )
    assert 0 < strategic.investment.built.item() <= taker.investment.built.item() * (1 + 1e-6)


@every_seed
def test_payments_equal_revenues_in_each_product(seed):
    document, result = example("reserves", seed)
    firms, reserves, capacity = result.firms, result.reserves, result.capacity_markets
    hours = reserves.scenario.map(document["scenarios"]) * document["step_hours"]
    close = {"abs": 1e-6 * firms.revenue.abs().sum()}
    assert firms.energy_revenue.sum() == pytest.approx(accounts(result).consumer_payments, **close)
    assert firms.reserve_revenue.sum() == pytest.approx(hours @ (reserves.price * reserves.mw))
    if len(capacity):
        paid = capacity.price @ capacity.mw * 24 / 8760
        assert firms.capacity_revenue.sum() == pytest.approx(paid, **close)


@every_seed
def test_a_market_with_no_demand_changes_nothing(seed):
    document, none = random_tree(seed, reserves=True), {"demand": "fixed", "load": 0}
    document["reserves"] = {way: none | {"direction": way} for way in document["reserves"]}
    result = solved(document | {"capacity_markets": {"firm_mw": none}})
    assert_same_prices(result.price, example("tree", seed)[1].price)
    assert result.reserves.price.abs().max() <= 1e-6 * abs(result.price).max()


def test_diagonalization_that_crawls_on_a_grid_ends_with_a_joint_turn_and_says_so():
    case = ng.build_case(random_network(106))
    result = ng.solve(case, "diagonalization")
    assert result.method == "diagonalization+newton"
    assert result.price == pytest.approx(ng.solve(case, "newton").price, rel=1e-6)
