"""The operator's choice among levers, against answers worked by hand and against scans."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from benchmarks.levers import beaten, cheaper_levels, cheaper_stores, with_levers, with_store

CASES = Path(__file__).parents[2] / "cases"
PEAK = {"measure": "peak", "limit": 80}
"""In the town the peak is 90, and each MW of cover, of storage or of a new plant takes 0.5 off."""


def lever(key, rate=1, **keys):
    return {"moves": {key: rate}, **keys}


COVER = {"levers.cover": lever("firms.gas.contract", max=100, cost=10)}
PLANT = {
    "firms.new": {"type": "classical", "node": "town", "capacity": 0, "cost": 30, "conduct": 0},
    "levers.build": lever("firms.new.capacity", max=60, cost=6, step=15, unit="MW"),
}


@pytest.fixture
def bare(town):
    return ng.build_case(town).with_values({"firms.battery": None})


@pytest.fixture(scope="module")
def two():
    return ng.size(ng.load_case(CASES / "sizing/levers.toml"), measure="peak", limit=104)


def test_the_mix_costs_less_than_either_lever_alone(two):
    assert two.annual_cost == pytest.approx(10.33e6, rel=0.003)
    assert two.summary["levers"] == pytest.approx({"build": 92.6, "cover": 238.7}, rel=0.01)
    alone = two.levers.set_index("lever").alone_level
    assert alone.build == pytest.approx(249.1, rel=0.003)
    assert pd.isna(alone.cover)
    assert "out of reach for cover alone" in two.answer
    assert two.evaluations <= 12 and not two.storage


def test_more_of_a_lever_can_raise_the_risk(two):
    case = two.before.case
    peaks = [ng.solve(case.with_levels({"cover": mw})).price.max() for mw in (0, 50, 500)]
    assert peaks[1] < peaks[0] and peaks[1] < peaks[2]


def test_gains_are_by_node_and_owner_and_add_up_to_welfare_less_the_cost(two):
    gains = two.gains.set_index("name").change
    profit = two.owners.set_index("owner").change
    assert_allclose(gains[profit.index], 365 * profit, rtol=1e-9, atol=1)
    welfare = [run.summary["accounts"]["welfare"] for run in (two.before, two.result)]
    assert gains.net == pytest.approx(365 * (welfare[1] - welfare[0]) - two.annual_cost)
    assert gains.drop("net").sum() == pytest.approx(gains.net)


def test_the_saved_case_has_each_level(two, tmp_path):
    ng.save(two, tmp_path)
    assert_allclose(ng.solve(ng.load_case(tmp_path)).price, two.result.price, rtol=1e-6)
    assert json.loads((tmp_path / "summary.json").read_text())["levers"] == two.levels
    columns = ["lever", "level", "annual_cost", "alone_level", "alone_cost"]
    assert list(pd.read_csv(tmp_path / "levers.csv"))[:5] == columns


def test_a_cheap_step_is_topped_up_by_a_dear_lever(bare):
    sizing = ng.size(bare.with_values(COVER | PLANT), **PEAK)
    assert sizing.levels == pytest.approx({"cover": 5, "build": 15}, rel=0.01)
    assert list(sizing.levers.alone_cost) == pytest.approx([200, 180], rel=0.003)


def test_a_store_is_one_more_lever(town):
    costs = {"firms.battery.energy_cost": 5, "firms.battery.power_cost": 3}
    case = ng.build_case(town).with_values(COVER | costs | {"firms.battery.max_power": 12})
    sizing = ng.size(case, **PEAK)
    assert sizing.levels == pytest.approx({"battery": 12, "battery.power": 12, "cover": 8}, 0.01)


def test_a_free_lever_is_used_first_and_no_further_than_it_helps(bare):
    free = {"levers.cover": lever("firms.gas.contract", max=100)}
    sizing = ng.size(bare.with_values(free | PLANT), **PEAK)
    assert sizing.levels == pytest.approx({"cover": 20, "build": 0}, rel=0.003)
    assert sizing.annual_cost == sizing.marginal_cost == 0


@pytest.mark.parametrize(
    ("key", "more", "level"),
    [
        ("firms.gas.conduct", {}, 0.25),
        ("nodes.town.extra_load", {}, 20),
        ("nodes.town.intercept", {}, 20),
        ("nodes.town.price_cap", {"nodes.town.price_cap": 120}, 40),
        ("firms.gas.offer_adder", {"firms.gas.offer_adder": 10}, 30),
        ("caps.co2.price", {"caps.co2": {"price": 0, "rates": {"gas": 1}}}, 20),
        ("fuels.oil.price", {"fuels.oil.price": 0, "firms.gas.fuel": "oil"}, 10),
    ],
)
def test_any_numeric_key_may_move_down(bare, key, more, level):
    fuel = {"firms.gas.heat_rate": 2} if key.startswith("fuels") else {}
    start = {"caps.co2.price": 30, "fuels.oil.price": 15}.get(key, 0)
    values = more | fuel | ({key: start} if start else {})
    values["levers.it"] = lever(key, -1, max=start or (1 if level < 1 else 50), cost=1)
    sizing = ng.size(bare.with_values(values), measure="peak", limit=95 if start else 80)
    assert sizing.levels["it"] == pytest.approx(level, rel=0.004)


class Works(ng.ClassicalFirm):
    upgrades: int = 0

    def costs(self, schedule):
        return super().costs(schedule) - 8 * self.upgrades * schedule["output"]


def test_a_whole_number_key_of_a_users_own_firm_moves_in_steps(bare):
    case = bare.with_values({"firms.gas.type": Works})
    upgrades = lever("firms.gas.upgrades", max=5, cost=1)
    assert (
        ng.size(case.with_values({"levers.it": upgrades | {"step": 1}}), **PEAK).levels["it"] == 3
    )
    with pytest.raises(ng.InputError, match=r"levers\.it .* Give it a `step`"):
        ng.size(case.with_values({"levers.it": upgrades}), **PEAK)


def test_a_lever_may_make_outages_rarer(bare):
    outages = {"outages.gas": {"firms": "gas", "rate": 0.5, "hours": 4}, "outage_samples": 6}
    case = bare.with_values(outages | {"levers.care": lever("outages.gas.rate", -1, max=0.5)})
    sizing = ng.size(case, measure="peak", limit=100)
    assert sizing.initial == pytest.approx(160) and sizing.reached == pytest.approx(90)
    less = case.with_levels({"care": 0.99 * sizing.levels["care"]})
    assert ng.solve(less).price.max() > 100


def test_at_a_fixed_load_the_cheaper_lever_is_used_up_though_no_slope_points_to_it():
    peaker = {"type": "classical", "node": "town", "capacity": 0, "cost": 300, "conduct": 0}
    values = {"firms.battery": None, "firms.peaker": peaker}
    values["levers.build"] = lever("firms.peaker.capacity", max=200, cost=80_000)
    values["levers.shed"] = lever("nodes.town.load", -1, max=30, cost=50_000)
    case = ng.load_case(CASES / "answers/size_step.toml", values)
    sizing = ng.size(case, measure="peak", limit=3000, brief=True)
    assert sizing.annual_cost == pytest.approx(30 * 50_000 + 20 * 80_000, rel=0.01)
    assert sizing.marginal_cost is None


def test_a_cap_out_of_reach_gives_the_nearest_miss(bare):
    with pytest.raises(ng.TargetNotMet, match=r"lowest reached is 40 .* cover at 100") as caught:
        ng.size(bare.with_values(COVER), measure="peak", limit=10)
    assert caught.value.sizing.levers.alone_cost.isna().all()


def test_size_ignores_the_level_that_solve_uses(bare):
    case = bare.with_values(COVER | {"levers.cover.level": 60})
    assert ng.solve(case).price.max() == pytest.approx(60)
    assert ng.size(case, **PEAK).levels == pytest.approx({"cover": 20}, rel=0.003)


def test_the_frontier_shows_the_mix_changing(bare):
    case = bare.with_values(COVER | PLANT | {"levers.build.max": 15})
    found = ng.frontier(case, measure="peak", limit=[87, 83, 75])
    assert list(found.table["levers.build"]) == [0, 0, 15, 15]
    assert list(found.table["levers.cover"]) == pytest.approx([0, 6, 0, 15], rel=0.005)
    assert_allclose(found.costs.sum(axis=1), found.table.annual_cost)


@pytest.mark.parametrize("seed", [0, 49, 74])
def test_no_scan_of_levers_finds_one_percent_less(seed):
    case, target = with_levers(seed, 3 if seed else 2)
    cost = ng.size(case, **target, brief=True).annual_cost
    assert not beaten(case, target, cheaper_levels(case, 0.99 * cost, 7))


def test_five_levers_take_few_equilibria():
    case, target = with_levers(100, 5)
    assert ng.size(case, **target).evaluations <= 30


def test_no_scan_of_durations_finds_half_a_percent_less():
    case, target = with_store(43)
    cost = ng.size(case, **target, brief=True).annual_cost
    assert not beaten(case, target, cheaper_stores(case, 0.995 * cost, 25))


def test_max_power_does_not_stop_the_mwh():
    sizing = ng.size(ng.load_case(CASES / "sizing/max_power.toml"), measure="peak", limit=410)
    assert (sizing.total_power, sizing.total_storage) == pytest.approx((60, 150), rel=0.003)


def test_a_longer_store_in_another_valley_is_found():
    case = ng.load_case(CASES / "sizing/duration.toml")
    sizing = ng.size(case, measure="time_std", nodes=["N1"], limit=13.3729, brief=True)
    assert sizing.annual_cost < 4.4e6


def test_the_price_at_an_idle_farm_is_not_chased():
    sizing = ng.size(ng.load_case(CASES / "answers/oneway.toml"), measure="peak", reduce=0.2)
    assert sizing.initial == pytest.approx(60)
    assert sizing.total_storage == pytest.approx(6 * 30, rel=0.003)
    assert sizing.marginal_storage is None


def test_an_answer_on_a_step_of_the_merit_order_warns_of_the_other_prices():
    case = ng.load_case(CASES / "answers/size_step.toml")
    values = {"firms.battery.power_cost": None, "firms.battery.power": 50}
    sizing = ng.size(case.with_values(values), measure="peak", limit=100)
    assert (sizing.reached, sizing.total_storage) == pytest.approx((80, 50), rel=0.003)
    assert "from 80 up to 10,000" in sizing.warnings[0]
