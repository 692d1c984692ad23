"""Sizing on networks, at fixed loads and price caps, on trees, and beside other markets."""

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.market.results.risk import find_measure
from nashgrid.market.sizing.investors import investors_sites
from nashgrid.market.sizing.objective import Objective
from tests.market.by_hand import case_of, fixed, line, taker
from tests.market.sizing.seeded_sites import meshed
from tests.market.sizing.test_sizing import assert_least, risk_with, town

SAME_START = {"firms.farm.availability.windy": [0.5, 0.5, 0.6, 0.6]}
PEAKER = {"type": "classical", "node": "A", "cost": 150, "invests": True, "capacity_cost": 2e4}
DESIGNS = {
    "a cap that binds": {"nodes.A.price_cap": 200},
    "a zone with a junction": {
        "nodes.A.zone": "all",
        "nodes.B": {"zone": "all"},
        "firms.line": {"type": "transmission", "from": "B", "to": "A", "reactance": 0.1},
        "firms.battery.node": "B",
    },
    "a tree": SAME_START | {"branches.calm": {"from": "windy", "step": 2}},
    "a plant that invests": {"firms.peaker": PEAKER | {"max_capacity": 20}},
    "reserves": {
        "reserves.up": {"direction": "raise", "demand": "linear", "intercept": 400, "slope": 2},
        "firms.battery.reserve": {"up": 500},
    },
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_capacity_is_least_under_any_design(design):
    sizing = ng.size(town(DESIGNS[design]), reduce=0.4)
    assert sizing.total_storage > 1
    assert sizing.before.unserved.any() == (design == "a cap that binds")
    assert_least(sizing)


def test_at_a_fixed_load_the_storage_just_displaces_the_plant_that_sets_the_price():
    firms = {
        "coal": {"type": "classical", "capacity": 1000, "cost": 20},
        "oil": {"type": "classical", "capacity": 1000, "cost": 300},
        "battery": {"type": "storage", "candidate": True, "energy_cost": 3e4, "power_cost": 6e4},
    }
    firms = {name: keys | {"node": "A", "conduct": 0} for name, keys in firms.items()}
    node = {"demand": "fixed", "load": [500, 500, 500, 1080, 1080, 1040]}
    sizing = ng.size(
        ng.build_case({"nodes": {"A": node}, "firms": firms}), measure="peak", limit=99
    )
    assert (sizing.total_power, sizing.total_storage) == pytest.approx((80, 200), rel=0.01)


def test_at_fixed_loads_investors_point_to_the_bus_that_relieves_a_line_most():
    # The line A-C is 30 MW over its limit. A MW at C takes 2/3 of a MW off it, and one at B 1/3.
    nodes = {"A": {}, "B": {}, "C": fixed([0, 195], price_cap=1000)}
    firms = {a + b: line(a, b, reactance=1) for a, b in ("AB", "BC")}
    firms |= {"AC": line("A", "C", reactance=1, capacity=100), "coal": taker(500, 20)}
    keys = {"type": "storage", "candidate": True, "conduct": 0, "charge_rate": 1}
    firms |= {node: keys | {"node": node, "discharge_rate": 1} for node in "BC"}
    case = case_of(nodes, firms)
    market = Objective(case, find_measure(case, "peak"), None, {})
    guess = next(investors_sites(market, market.without_storage()))
    assert guess == pytest.approx([0, 45], abs=1)


def test_a_capacity_payment_counts_as_revenue():
    costed = {"firms.battery.energy_cost": 1e6}
    market = {"demand": "linear", "intercept": 1e5, "slope": 100}
    paid = costed | {"capacity_markets.firm": market, "firms.battery.credit": 1}
    without, sizing = (ng.size(town(values), reduce=0.4) for values in (costed, paid))
    mw = sizing.total_power
    more = sizing.economics.market_revenue - without.economics.market_revenue
    assert more == pytest.approx(mw * (1e5 - 100 * mw), rel=0.01)


def test_thirty_candidates_on_a_hundred_buses_beat_equal_shares_with_none_to_spare():
    sizing = ng.size(meshed(2, steps=4), measure="peak", reduce=0.05)
    built = {name: mwh for name, mwh in sizing.storage.items() if mwh}
    equal = dict.fromkeys(sizing.storage, sizing.total_storage / 30)
    assert risk_with(sizing, equal, "peak") > sizing.cap >= sizing.reached * (1 - 1e-6)
    for name, mwh in built.items():
        assert risk_with(sizing, {name: np.floor(0.97 * mwh)}, "peak") > sizing.cap
