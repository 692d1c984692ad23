"""Caps, floors, ramps, stores and losses, on markets whose answers can be worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from tests.market.formulas import assert_equilibrium


@pytest.fixture(params=["diagonalization", "newton"])
def solve(request):
    def checked(nodes, firms, **top):
        document = {"nodes": nodes, "firms": firms, **top}
        result = ng.solve(ng.build_case(document), request.param)
        assert_equilibrium(document, result)
        return result

    return checked


def linear(intercept, **keys):
    return {"demand": "linear", "intercept": intercept, "slope": 1.0, **keys}


def taker(kind="classical", node="A", **keys):
    return {"type": kind, "node": node, "conduct": 0.0, **keys}


def link(**keys):
    return {"type": "transmission", "from": "A", "to": "B", **keys}


def assert_schedule(result, firm, **expected):
    for variable, values in expected.items():
        assert_allclose(result.outcomes[firm].schedule[variable][0], values, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("hours", [0.25, 1.0, 2.0])
def test_ramps_are_per_hour_and_start_at_the_second_step(solve, hours):
    # Each MW of ramp is used in full: the two prices then miss the cost by equal amounts.
    plant = taker(capacity=500, cost=20, ramp_up=10, ramp_down=30)
    rising = solve({"A": linear([120, 220])}, {"gas": plant}, step_hours=hours)
    assert_schedule(rising, "gas", output=[150 - 5 * hours, 150 + 5 * hours])
    falling = solve({"A": linear([220, 120])}, {"gas": plant}, step_hours=hours)
    assert_schedule(falling, "gas", output=[150 + 15 * hours, 150 - 15 * hours])


def test_a_stored_level_survives_many_short_steps(solve):
    cost = [10.0] + [50.0] * 10 + [90.0]
    store = taker("storage", energy=12, cost=[0, *[50] * 10, 0])
    firms = {"gas": taker(capacity=500, cost=cost), "store": store}
    result = solve({"A": linear(200)}, firms, step_hours=1 / 12)
    assert_schedule(result, "store", level=[0.5] * 11 + [0], discharge=[0] * 11 + [6])


@pytest.mark.parametrize("keys", [{"conduct": 0.0}, {"conduct": 1.0, "owner": "one"}])
def test_the_first_of_several_identical_plants_does_not_win(solve, keys):
    plants = {name: taker(capacity=100, cost=20) | keys for name in "xyz"}
    result = solve({"A": linear(140)}, plants)
    assert_allclose(result.dispatch.mw, 40 / (1 + keys["conduct"]), rtol=1e-5)


def test_a_price_cap_holds_and_what_it_supplies_is_unserved_load(solve):
    nodes = {"A": linear([150, 500], price_cap=300, extra_load=[0, 20])}
    result = solve(nodes, {"gas": taker(capacity=100, cost=20)}, step_hours=0.5)
    assert_allclose(result.prices.price, [50, 300], rtol=1e-6)
    assert_allclose(result.prices.unserved, [0, 120], atol=1e-4)
    accounts = result.summary["accounts"]
    assert accounts["unserved_load"] == pytest.approx(60)
    assert accounts["consumer_payments"] == pytest.approx((50 + 300) * 100 * 0.5)
    assert list(result.firms.firm) == ["gas"]


def test_a_strategic_firm_does_not_withhold_for_a_price_that_cannot_rise(solve):
    # Uncapped it would sell 190, 290 and 40 MW. At the cap it sells all that it can.
    plant = taker(capacity=[1000, 250, 1000], cost=20) | {"conduct": 1.0}
    result = solve({"A": linear([400, 600, 100], price_cap=100)}, {"gas": plant})
    assert_schedule(result, "gas", output=[300, 250, 40])
    assert_allclose(result.unserved[0, 0], [0, 250, 0], atol=1e-5)
    assert result.optimum == "global"


@pytest.mark.parametrize(
    "demand",
    [
        linear(250),
        {"alpha": 400, "beta": 0.01},
        {"demand": "isoelastic", "scale": 1e4, "elasticity": 0.9},
    ],
    ids=["linear", "exponential", "isoelastic"],
)
def test_a_floor_lets_subsidised_wind_drive_the_price_below_zero(solve, demand):
    result = solve({"A": demand | {"floor": -100}}, {"farm": taker("wind", capacity=900, cost=-30)})
    assert_allclose(result.price, -30, rtol=1e-6)
    curtailed = result.summary["accounts"]["curtailed_wind"]
    assert curtailed == pytest.approx(900 - result.consumption.item())


@pytest.mark.parametrize(
    ("keys", "level"),
    [({}, [0, 0]), ({"initial_level": 0.25}, [0, 0]), ({"cyclic": True}, [0, 40])],
    ids=["empty", "initial", "cyclic"],
)
def test_a_store_can_sell_in_the_first_step_only_what_it_starts_with(solve, keys, level):
    store = taker("storage", energy=40, charge_rate=1, discharge_rate=1, cost=1, **keys)
    result = solve({"A": linear(300)}, {"gas": taker(capacity=500, cost=[90, 10]), "store": store})
    opening = 40 if keys.get("cyclic") else 40 * keys.get("initial_level", 0)
    assert_schedule(result, "store", level=level, discharge=[opening, 0], charge=[0, level[1]])


def test_a_store_narrows_prices_to_its_losses_and_cost(solve):
    store = taker("storage", energy=1000, charge_efficiency=0.8, discharge_efficiency=0.9, cost=2)
    firms = {"gas": taker(capacity=[900, 100], cost=20), "store": store}
    result = solve({"A": linear(300)}, firms)
    assert_allclose(result.prices.price, [20, (20 / 0.8 + 2 * 2) / 0.9], rtol=1e-6)
    assert not result.warnings


def test_a_line_loses_its_share_and_keeps_each_of_its_limits(solve):
    firms = {
        "a": taker(capacity=1000, cost=[18, 18, 90]),
        "b": taker(node="B", capacity=1000, cost=[90, 90, 10]),
        "link": link(capacity=[500, 60, 60], reverse_capacity=20, availability=0.5, loss=0.1),
    }
    result = solve({"A": linear(200), "B": linear(200)}, firms)
    assert_allclose(result.price[0], [[18, 18, 90], [20, 90, 10]], rtol=1e-6)
    assert_schedule(result, "link", forward=[200, 30, 0], reverse=[0, 0, 10])
    rent = 30 * (0.9 * 90 - 18) + 10 * (0.9 * 90 - 10)
    assert result.summary["accounts"]["congestion_rent"] == pytest.approx(rent, rel=1e-5)
    assert not result.warnings


def test_it_is_said_when_negative_prices_make_wasting_energy_pay(solve):
    firms = {
        "a": taker("wind", capacity=900, cost=-30),
        "b": taker("wind", node="B", capacity=900, cost=-30),
        "store": taker("storage", energy=40, initial_level=1.0, charge_efficiency=0.8),
        "link": link(capacity=50, loss=0.1),
    }
    result = solve({"A": linear(100), "B": linear(100)}, firms)
    assert_schedule(result, "store", charge=20, discharge=20)
    assert_schedule(result, "link", forward=50, reverse=50)
    said = " ".join(result.warnings)
    assert "store charges and discharges at once in 1 of 1 steps" in said
    assert "link carries power both ways in 1 of 1 steps" in said


def test_it_is_said_when_an_owner_wastes_energy_to_lift_its_price(solve):
    # Its ramps force the plant to flood the first step, if it is to sell in the second.
    owned = {"owner": "one", "conduct": 1.0}
    firms = {
        "coal": taker(capacity=500, ramp_up=0) | owned,
        "store": taker("storage", energy=10, initial_level=1.0, charge_efficiency=0.5) | owned,
    }
    result = solve({"A": linear([150, 290])}, firms)
    assert result.price.min() > 0
    assert "store charges and discharges at once in 1 of 2 steps" in " ".join(result.warnings)


def test_opposed_flows_that_change_nothing_are_not_reported(solve):
    firms = {
        "gas": taker(capacity=150, cost=20),
        "store": taker("storage", energy=500),
        "link": link(capacity=500),
    }
    result = solve({"A": linear([100, 160]), "B": linear([100, 160])}, firms)
    assert np.minimum(result.storage.charge, result.storage.discharge).max() < 1e-9
    assert_schedule(result, "link", reverse=0)
    assert not result.warnings
