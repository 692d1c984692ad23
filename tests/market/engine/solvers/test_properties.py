"""What must be true of any equilibrium, on seeded random markets."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from tests.market.formulas import Player, assert_equilibrium, scenarios
from tests.market.small_markets import small_market, with_all_firms, with_structure

SEEDS = range(6)
METHODS = ("diagonalization", "newton")

every_seed = pytest.mark.parametrize("seed", SEEDS)
every_method = pytest.mark.parametrize("method", METHODS)


def solved(document, method):
    return ng.solve(ng.build_case(document), method)


@cache
def example(seed, method, structured=False):
    document = small_market(seed)
    if structured:
        document = with_structure(document, seed)
    return document, solved(document, method)


def without(keys, *names):
    return {key: value for key, value in keys.items() if key not in names}


def assert_same_prices(one, other):
    assert_allclose(one, other, rtol=1e-4)


@every_seed
@every_method
@pytest.mark.parametrize("structured", [False, True])
def test_every_limit_holds_and_no_sampled_deviation_pays(seed, method, structured):
    assert_equilibrium(*example(seed, method, structured))


def test_the_independent_check_refuses_the_equilibrium_of_a_slightly_different_market():
    document, result = example(0, "newton")
    with pytest.raises(AssertionError, match="can gain"):
        assert_equilibrium(with_all_firms(document, conduct=0.99), result)
    with pytest.raises(AssertionError, match="breaks a limit"):
        assert_equilibrium(with_all_firms(document, ramp_up=0.1), result)


@every_seed
@pytest.mark.parametrize("structured", [False, True])
def test_the_methods_agree(seed, structured):
    assert_same_prices(*(example(seed, method, structured)[1].price for method in METHODS))


@every_seed
@every_method
def test_the_order_of_firms_does_not_change_prices(seed, method):
    document, result = example(seed, method)
    names = np.random.default_rng(seed).permutation(list(document["firms"]))
    shuffled = document | {"firms": {str(name): document["firms"][name] for name in names}}
    assert_same_prices(solved(shuffled, method).price, result.price)


@every_seed
@every_method
def test_identical_strategic_plants_produce_alike(seed, method):
    document = small_market(seed, ["base"])
    plant = document["firms"]["plant A0"] | {"cost": 10.0}
    document["firms"] |= {"plant A0": plant, "twin": plant}
    outcomes = solved(document, method).outcomes
    first, second = (outcomes[name].schedule["output"] for name in ("plant A0", "twin"))
    assert first.max() > 10
    assert_allclose(first, second, atol=1e-4 * first.max())


@every_method
def test_a_store_with_a_running_cost_never_charges_and_discharges_at_once(method):
    stores = [example(seed, method)[1].storage for seed in SEEDS]
    assert all(np.minimum(store.charge, store.discharge).max() <= 1e-6 for store in stores)
    assert sum(min(store.charge.max(), store.discharge.max()) > 1 for store in stores) >= 3


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 3])
@every_method
def test_a_regulated_line_with_room_to_spare_equalises_prices(seed, method):
    document = small_market(seed, ["base"])
    document["firms"]["line AB"] |= {"capacity": 1e4, "reverse_capacity": 1e4, "loss": 0.0}
    result = solved(document, method)
    assert abs(result.outcomes["line AB"].injections["B"]).max() > 1
    assert_same_prices(result.price[:, 0], result.price[:, 1])


@every_seed
@every_method
def test_halving_the_step_changes_nothing_where_no_ramp_binds(seed, method):
    def halved(value):
        if isinstance(value, dict):
            return {key: halved(item) for key, item in value.items()}
        return np.repeat(value, 2) if isinstance(value, np.ndarray) else value

    document = small_market(seed, ["base"])
    for name, keys in document["firms"].items():
        document["firms"][name] = without(keys, "ramp_up", "ramp_down")
    coarse = solved(document, method)
    fine = solved(halved(document) | {"step_hours": document["step_hours"] / 2}, method)
    assert_same_prices(fine.price, np.repeat(coarse.price, 2, axis=2))
    assert_allclose(fine.firms.profit, coarse.firms.profit, atol=1e-4 * coarse.firms.profit.max())


@every_seed
@every_method
def test_contracts_for_the_price_taking_output_make_it_the_equilibrium(seed, method):
    document = small_market(seed)
    takers = solved(with_all_firms(document, conduct=0.0), "newton")
    for name, keys in document["firms"].items():
        if "node" in keys:
            mw = takers.outcomes[name].injections[keys["node"]]
            keys |= {"conduct": 1.0, "contract": dict(zip(document["scenarios"], mw, strict=True))}
    assert_same_prices(solved(document, method).price, takers.price)


@every_seed
@pytest.mark.parametrize(
    "keys", [{"conduct": 0.0}, {"conduct": 1.0, "owner": "all"}], ids=["welfare", "monopoly"]
)
def test_price_takers_maximise_welfare_and_one_owner_of_everything_its_profit(seed, keys):
    document = with_all_firms(small_market(seed, ["base"]), **keys)
    results = [solved(document, method) for method in METHODS]
    (scenario,) = scenarios(document, results[0])
    planner = Player(scenario, list(scenario.plants.values()))
    best = planner.optimum(start=np.clip(20.0, planner.lower, planner.upper))
    for result in results:
        assert_same_prices(result.price[0], planner.prices(best))


@every_seed
@every_method
def test_payments_equal_revenues_plus_rents(seed, method):
    document, result = example(seed, method, structured=True)
    paid, revenue = 0.0, dict.fromkeys(document["firms"], 0.0)
    for scenario in scenarios(document, result):
        weight = document["scenarios"][scenario.name] * scenario.hours
        paid += weight * sum(scenario.price(n) @ scenario.consumption(n) for n in scenario.nodes)
        for name in revenue:
            plant = scenario.plants[name]
            for node, matrix in plant.injects.items():
                revenue[name] += weight * scenario.price(node) @ matrix @ plant.x
    rent = sum(value for name, value in revenue.items() if name.startswith("line"))
    accounts = result.accounts.set_index("item").value
    assert accounts.consumer_payments == pytest.approx(paid)
    assert accounts.congestion_rent == pytest.approx(rent, abs=1e-6 * paid)
    assert accounts.firm_revenue + accounts.congestion_rent == pytest.approx(paid)
    assert_allclose(result.firms.revenue, list(revenue.values()), atol=1e-6 * paid)
