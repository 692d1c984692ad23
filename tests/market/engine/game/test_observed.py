"""Nodes whose demand is a table of observed prices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nashgrid as ng
from benchmarks.observed import price_error
from nashgrid.market.results.accounts import changes

CASES = Path(__file__).parents[3] / "cases"
METHODS = ["auto", "newton", "diagonalization"]
TABLE = {"demand": "table", "shifts": [-200, -100, 0, 100, 300], "prices": [90, 60, 50, 50, 20]}
"""Flat from 0 to 100 MW. Its mean slope over 200 MW each way is (90 - 35) / 400."""
SLOPE = 0.1375


def market(node=(), nodes=(), firms=(), **plant):
    plant = {"type": "classical", "node": "A", "capacity": 1000, "conduct": 0} | plant
    return ng.build_case(
        {"nodes": {"A": TABLE | dict(node), **dict(nodes)}, "firms": {"g": plant, **dict(firms)}}
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("node", "plant", "mw", "price"),
    [
        ({}, {"cost": 35}, 200, 35),
        ({}, {"cost": 70}, 0, 50),
        ({}, {"cost": 10}, 400, 10),  # beyond the end, at that side's mean slope of 0.1
        ({"extra_load": 150}, {"cost": 80}, 0, 75),
        ({"floor": -500}, {"cost": 35}, 200, 35),
        ({}, {"cost": 39, "conduct": 1}, 11 / SLOPE, 50),  # it withholds on the flat too
        ({}, {"cost": 47.25, "conduct": 0.5, "contract": 20}, 60, 50),
        ({"arc": 100}, {"cost": 47, "conduct": 1}, 60, 50),
        ({"prices": [50] * 5}, {"cost": 30, "conduct": 1, "capacity": 250}, 250, 50),
    ],
)
def test_by_hand(node, plant, mw, price, method):
    result = ng.solve(market(node, **plant), method=method)
    assert (result.dispatch.mw[0], result.price.item()) == pytest.approx((mw, price), abs=1e-4)
    assert any("outside the table" in text for text in result.warnings) == (mw > 300)
    assert len(result.warnings) == (mw > 300)


@pytest.mark.parametrize("method", METHODS)
def test_a_strategic_store_matches_an_independent_solver(method):
    result = ng.solve(ng.load_case(CASES / "table_strategic.toml"), method=method)
    known = pd.read_csv(CASES / "table_strategic.prices.csv").price
    assert result.price.ravel() == pytest.approx(known, rel=1e-6)
    assert result.optimum == "global"


@pytest.mark.parametrize("method", METHODS)
def test_seeded_markets_match_an_independent_programme(method):
    assert max(price_error(seed, method) for seed in range(8)) < 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_a_zone_adds_the_mean_slope_to_the_others(method):
    town = {"demand": "linear", "intercept": 100, "slope": 0.5, "zone": "z"}
    line = {"type": "transmission", "from": "A", "to": "B", "capacity": 900, "conduct": 0}
    cost = 50 - 150 / (1 / SLOPE + 1 / 0.5)  # so it sells 150 MW, of which the town takes 100
    case = market({"zone": "z"}, {"B": town}, {"line": line}, cost=cost, conduct=1)
    result = ng.solve(case, method=method)
    assert result.consumption.ravel() == pytest.approx([50, 100], abs=1e-3)


def test_the_gap_is_what_a_firm_gains_in_area_over_the_market_s_turnover():
    # From nothing to 200 MW it gains 15 a MW on the flat, and half of that on the slope.
    for node, volume in (({}, 300), ({"load": 5000}, 5000)):
        idle = ng.Market(market(node, cost=35), start=0.0).result()
        assert idle.nash_gap == pytest.approx(2250 / (50 * volume))


def test_accounts():
    blank = ng.solve(market(cost=35)).nodes
    assert blank[["consumer_payments", "consumer_surplus", "served_load"]].isna().all(axis=None)
    before, after = (ng.solve(market({"load": 5000}, cost=cost)) for cost in (70, 35))
    assert after.nodes.consumer_payments[0] == pytest.approx(35 * 5000)
    change = changes(after.case, before, after).set_index("item").change
    # Most of what consumers gain, the auction's other sellers lose.
    assert (change.consumer_surplus, change.welfare) == pytest.approx((15 * 5000, 2250))


def test_sizing_crosses_a_flat_stretch():
    # A store must trade 100 MW to move either price, and 50 more to narrow the spread by 15.
    prices = [[50, 130], [20, 100], [20, 100], [20, 100], [-10, 70]]
    node = {"demand": "table", "shifts": [-300, -100, 0, 100, 300], "prices": prices}
    store = {"type": "storage", "node": "A", "energy": 0, "candidate": True, "conduct": 0}
    store |= {"charge_rate": 1, "discharge_rate": 1}
    case = ng.build_case({"nodes": {"A": node}, "firms": {"store": store}})
    assert ng.size(case, measure="time_std", limit=32.5).total_storage == pytest.approx(150, abs=1)


def test_a_table_that_varies_by_scenario_is_saved_whole(tmp_path):
    prices = [90, [60, 70], {"wet": 50, "dry": [55, 60]}, 50, 20]
    document = {"scenarios": {"wet": 0.5, "dry": 0.5}, "nodes": {"A": TABLE | {"prices": prices}}}
    plant = {"type": "classical", "node": "A", "capacity": 50, "cost": 10}
    result = ng.solve(ng.build_case(document | {"firms": {"g": plant}}))
    assert result.price[:, 0] == pytest.approx(np.array([[50, 50], [52.5, 55]]))
    ng.save(result, tmp_path / "saved")
    assert ng.solve(ng.load_result(tmp_path / "saved").case).price == pytest.approx(result.price)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ({"shifts": [-100, -200, 0, 100, 300]}, "must ascend"),
        ({"shifts": [0, 1, 2, 3, 4]}, "0 and both signs"),
        ({"shifts": []}, "0 and both signs"),
        ({"prices": [90, 50]}, "has 2 entries"),
        ({"prices": [90, 60, 61, 50, 20]}, "rises from 60 to 61"),
        ({"prices": [90, 60, "nothing", 50, 20]}, "nodes.A.prices"),
        ({"prices": None}, "takes shifts \\+ prices"),
        ({"arc": 0}, "nodes.A.arc"),
        ({"load": -1}, "cannot be negative"),
        ({"price_cap": 80}, "sheds no load"),
        ({"elasticity": 0.1}, "takes shifts"),
        ({"demand": "linear"}, 'Did you mean `demand = "table"`'),
    ],
)
def test_faults_are_named(node, message):
    with pytest.raises(ng.InputError, match=message):
        market(node, cost=1)
