"""Zones, fixed loads and AC lines, on networks small enough to work by hand."""

import numpy as np
import pytest

import nashgrid as ng
from tests.market.by_hand import (
    CASES,
    case_of,
    every_method,
    fixed,
    line,
    linear,
    mw,
    near,
    plant,
    prices,
    solved,
    store,
    taker,
)


def names_zone(result):
    return any("`zone`" in note for note in result.notes)


@every_method
@pytest.mark.parametrize(
    ("zone", "expected"), [({"zone": "z"}, [22.5442, 25.1268, 23.8355]), ({}, [29.6578] * 3)]
)
def test_two_cournot_firms_on_a_triangle(zone, expected, method):
    curves = {"1": (40, 0.08), "2": (40, 0.08), "3": (32, 0.0516)}
    firms = {"one": plant(1000, 15, "1"), "two": plant(1000, 20, "2")}
    firms["12"] = line("1", "2", reactance=1, capacity=25)
    firms |= {ends: line(*ends, reactance=1) for ends in ("13", "23")}
    result = solved({bus: linear(*curve, **zone) for bus, curve in curves.items()}, firms, method)
    assert prices(result) == near(expected)


@every_method
def test_five_joined_nodes_are_one_market_only_in_one_zone_and_a_note_says_so(method):
    case = ng.load_case(CASES / "copper_plate_5.toml")
    apart, one_zone, one_node = (
        ng.solve(each, method)
        for each in (
            case,
            case.with_values({"nodes.*.zone": "all"}),
            ng.load_case(CASES / "copper_plate_1.toml"),
        )
    )
    assert prices(apart) == near([281.66] * 5, 0.005)
    assert prices(one_node) == near([46.75], 0.005)
    assert prices(one_zone) == near(prices(one_node) * 5)
    assert [names_zone(result) for result in (apart, one_zone, one_node)] == [True, False, False]


@every_method
def test_a_remote_plant_sells_to_the_city_once_they_share_a_zone(method):
    case = ng.load_case(CASES / "remote_plant.toml")
    apart = ng.solve(case, method)
    assert mw(apart, "coal") == near([16], 0.5)
    assert names_zone(apart)
    joined = ng.solve(case.with_values({"nodes.*.zone": "all"}), method)
    assert prices(joined) == near([380 / 3] * 2)
    assert mw(joined, "coal") == near([(380 / 3 - 20) * 10.1])


def test_there_is_no_note_on_zones_where_the_line_is_full_or_no_one_is_strategic():
    case = ng.load_case(CASES / "remote_plant.toml")
    assert not names_zone(ng.solve(case.with_values({"firms.line.capacity": 0.1})))
    assert not names_zone(ng.solve(case.with_values({"firms.*.conduct": 0})))


def test_parallel_lines_share_by_reactance_and_the_weaker_limits_both():
    firms = {"cheap": taker(500, 10), "dear": taker(500, 50, "B")}
    firms["short"] = line("A", "B", reactance=1, capacity=60)
    firms["long"] = line("B", "A", reactance=3)
    result = solved({"A": {}, "B": fixed(200)}, firms)
    assert prices(result) == near([10, 50])
    assert result.lines.flow.tolist() == near([60, -20])
    assert result.lines.shadow_price.tolist() == near([40 * 4 / 3, 0])


@pytest.mark.parametrize(
    ("keys", "flows"),
    [
        ({"reactance": 1, "shift": 20}, [40, 60]),
        ({"reactance": -3}, [-50, 150]),
        ({"reactance": 1, "availability": 0}, [0, 100]),
    ],
    ids=["shift", "negative reactance", "out of service"],
)
def test_a_loop_obeys_the_voltage_law(keys, flows):
    firms = {"gen": taker(500, 10), "odd": line("A", "B", capacity=500, **keys)}
    result = solved({"A": {}, "B": fixed(100)}, firms | {"plain": line("A", "B", reactance=1)})
    assert result.lines.flow.tolist() == near(flows)


@every_method
def test_an_outage_takes_a_line_out_of_its_loops_for_those_steps_alone(method):
    firms = {"gen": taker(500, 10), "AB": line("A", "B", reactance=1, availability=[1, 0, 1])}
    firms["AC"] = line("A", "C", reactance=1, availability=[1, 1, 0])
    firms["BC"] = line("B", "C", reactance=1)
    result = solved({"A": linear(20), "B": linear(100), "C": linear(40)}, firms, method)
    assert result.lines.flow.tolist() == near([70, 50, -20, 0, 120, -90, 120, 0, 30])


def test_islands_and_isolated_buses_each_have_their_own_price():
    nodes = {"A": {}, "B": fixed(50), "C": fixed(-10), "D": linear(100), "E": fixed(5), "F": {}}
    firms = {"a": taker(99, 10), "d": plant(99, 20, "D"), "e": taker(99, 70, "E")}
    firms |= {ends: line(*ends, reactance=1) for ends in ("AB", "CD")}
    result = solved(nodes, firms)
    assert prices(result)[:5] == near([10, 10, 55, 55, 70])
    assert result.lines.flow.tolist() == near([50, 10])
    assert 0 <= prices(result)[5] <= 70  # nothing sets it, so it must not set the peak


def test_a_strategic_plant_at_a_junction_sees_its_zones_demand():
    nodes = {"A": {"zone": "z"}, "B": linear(100, zone="z"), "C": fixed(20, zone="z")}
    firms = {ends: line(*ends, reactance=1) for ends in ("AB", "BC")}
    assert prices(solved(nodes, firms | {"gen": plant(200, 10)})) == near([65] * 3)


def test_a_store_prices_a_fixed_load_at_what_its_energy_cost():
    firms = {"gen": taker(100, 10), "store": store(99, 99, conduct=0, charge_efficiency=0.8)}
    assert prices(solved({"A": fixed([20, 130])}, firms)) == near([10, 12.5])


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize(
    ("firms", "words"),
    [
        ({"AB": line("A", "B", reactance=1, capacity=70)}, r'"B".*step 1.*30 MW short.*price_cap'),
        ({}, r'"B".*step 0.*50 MW short.*price_cap'),
        (
            {"AB": line("A", "B", capacity=200), "must": taker(80, minimum=80)},
            r"step 0.*30 MW.*nowhere to go.*minimum",
        ),
        (
            {
                "AB": line("A", "B", reactance=1, capacity=200, shift=1000),
                "BA": line("B", "A", reactance=1, capacity=200),
            },
            "voltage law.*shift",
        ),
    ],
    ids=["weak line", "no line", "too much", "shift"],
)
def test_a_network_that_cannot_balance_says_where_when_and_what_to_do(firms, words, method):
    with pytest.raises(ng.InputError, match=words):
        solved({"A": {}, "B": fixed([50, 100])}, {"gen": taker(500, 10)} | firms, method)


def test_diagonalization_gives_its_reason_for_refusing_a_fixed_load():
    with pytest.raises(ng.InputError, match=r"demand curve.*'A'.*'auto'"):
        solved({"A": fixed(50)}, {"gen": taker(99, 10)}, "diagonalization")


@pytest.mark.parametrize(
    ("firm", "words"),
    [
        (plant(99, 10), r"(?s)conduct.*zone|zone.*conduct"),
        (line("A", "B", reactance=0), "cannot be 0"),
        (line("A", "B", reactance=1, owner="me"), "takes no `owner`"),
        (line("A", "B", reactance=1, conduct=1), "takes no `conduct`"),
        (line("A", "B", reactance=1, loss=0.1), "takes no `loss`"),
        (line("A", "B", capacity=1, shift=1), "give it a `reactance`"),
    ],
)
def test_what_a_network_cannot_mean_is_refused(firm, words):
    with pytest.raises(ng.InputError, match=words):
        ng.solve(case_of({"A": fixed(50), "B": linear(100)}, {"gen": taker(99), "odd": firm}))


def test_flows_that_break_the_voltage_law_are_no_equilibrium():
    firms = {"gen": taker(100, 10), **{name: line("A", "B", reactance=1) for name in "xy"}}
    case = case_of({"A": linear(50), "B": linear(200)}, firms)
    other = case.with_values({"firms.x.reactance": 3})
    stale = ng.solve(other, "newton", start=ng.solve(case), max_rounds=1, strict=False)
    assert mw(stale, "x") == near(mw(stale, "y"))
    assert not stale.converged


def test_token_costs_do_not_set_the_scale_of_prices():
    firms = {f"wind{i}": taker(10, 1e-5) for i in range(5)}
    firms |= {"coal": taker(100, 30), "gas": taker(100, 90)}
    result = solved({"A": fixed([40, 100, 200])}, firms)
    assert prices(result) == near([1e-5, 30, 90], 1e-8)
    assert ng.Market(result.case).state.markets.scale.price == 60


@pytest.mark.parametrize("junctions", [False, True])
def test_a_grid_whose_nodes_pass_on_far_more_than_they_demand_needs_few_iterations(junctions):
    rng, names = np.random.default_rng(0), [f"n{i}" for i in range(12)]
    nodes, firms = {}, {}
    for i, name in enumerate(names):
        load = (1000 if i % 4 == 0 else 1) * rng.uniform(0.7, 1.3, 24)
        curve = {"demand": "linear", "price": 60, "load": load, "elasticity": 0.02}
        nodes[name] = {"zone": "z"} | ({} if junctions and i % 4 == 2 else curve)
        firms[f"wind{i}"] = taker(900 * rng.random(24), 1e-4 * (1 + i), name)
        firms[f"store{i}"] = store(400, 100, name, conduct=0, charge_efficiency=0.9)
        for j in (1, 5):
            ends = name, names[(i + j) % 12]
            firms[f"line{i}_{j}"] = line(*ends, reactance=rng.random(), capacity=400)
    assert solved(nodes, firms).iterations <= 40
