"""Sizing on real equilibria: known answers, and answers checked by solving around them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nashgrid.agents import InputError, StorageFirm
from nashgrid.market import NotConverged, TargetNotMet, size
from nashgrid.market.analysis.markup import markup
from nashgrid.market.results.risk import find_measure
from nashgrid.market.sizing import goal, objective
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import build_case, load_case

CASES = Path(__file__).parents[2] / "cases"
LOAD = [400, 450, 700, 500]
NODE = {"price": [40, 50, 140, 60], "load": LOAD, "elasticity": 0.3}


class Worn(StorageFirm):
    def costs(self, schedule):
        return 0.03 * (schedule["charge"] ** 2 + schedule["discharge"] ** 2)


class Hybrid(StorageFirm):
    """A store with 50 MW of output of its own."""

    def variables(self):
        return {**super().variables(), "own": (0, 50)}

    def injections(self, schedule):
        return {self.node: super().injections(schedule)[self.node] + schedule["own"]}


class Clockwork(StorageFirm):
    """A rule: fill up in the first two steps, and sell half in the third."""

    def best_response(self, market):
        charge, discharge = self.energy * np.array([[0.25, 0.25, 0, 0], [0, 0, 0.5, 0]])
        return {"charge": charge, "discharge": discharge, "level": np.cumsum(charge - discharge)}


def town(values=None):
    """Two plants and a wind farm, whose calm day makes a spike in the third step."""
    wind = {"calm": [0.5, 0.5, 0.1, 0.4], "windy": 0.6}
    firms = {
        "coal": {"type": "classical", "capacity": 330, "cost": 20},
        "gas": {"type": "classical", "capacity": 200, "cost": 45},
        "farm": {"type": "wind", "capacity": 250, "availability": wind},
        "battery": {"type": "storage", "candidate": True, "conduct": "regulated", "cost": 1},
    }
    document = {
        "scenarios": {"calm": 0.3, "windy": 0.7},
        "nodes": {"A": NODE},
        "firms": {name: keys | {"node": "A"} for name, keys in firms.items()},
    }
    case = build_case({"format": 1} | document, firm_types=[Worn, Hybrid, Clockwork])
    return case.with_values(values or {})


def risk_with(sizing, storage, measure="variance"):
    case = sizing.result.case.with_energy(storage)
    return find_measure(case, measure)(solve(case).price)


def assert_least(sizing, measure="variance"):
    ((name, mwh),) = sizing.storage.items()
    assert risk_with(sizing, {name: mwh}, measure) <= sizing.cap * (1 + 1e-6) + 1e-5
    assert risk_with(sizing, {name: mwh - 1}, measure) > sizing.cap + 1e-5


@pytest.fixture(scope="module")
def halved():
    return size(town(), reduce=0.5)


@pytest.mark.parametrize(("conduct", "least"), [("regulated", 164.5), ("strategic", 200.9)])
def test_one_node_has_its_known_answers_within_ten_equilibria(conduct, least):
    sizing = size(load_case(CASES / "one_node.toml"), reduce=0.5, conduct=conduct, method="newton")
    assert sizing.before.summary["max_price_std"] == pytest.approx(182.415, abs=1e-3)
    assert sizing.total_storage == pytest.approx(least, abs=0.5)
    assert sizing.evaluations <= 10


def test_a_cap_out_of_reach_gives_the_dip_not_the_plateau():
    with pytest.raises(TargetNotMet, match=r"MWh, at node N1 in step 18") as caught:
        size(load_case(CASES / "one_node.toml"), reduce=0.8, conduct=1, method="newton")
    sizing = caught.value.sizing
    assert sizing.reached**0.5 == pytest.approx(83.9, abs=0.1)
    assert sizing.total_storage == pytest.approx(510, abs=5)
    assert sizing.steps.value.iloc[sizing.steps.total_storage.argmax()] > 84.5**2


def test_five_nodes_are_sited_within_thirty_equilibria():
    sizing = size(load_case(CASES / "five_nodes.toml"), reduce=0.8, conduct=0, method="newton")
    assert sizing.total_storage == pytest.approx(2527, rel=0.01)
    assert sizing.reached <= 0.2 * sizing.initial
    assert sizing.evaluations <= 30
    assert all(mwh == 0 or mwh > 25 for mwh in sizing.storage.values())
    assert any("local" in note for note in sizing.notes)


def test_the_main_job_finds_the_least_capacity():
    sizing = size(load_case("sa-outage"), reduce=0.8)
    assert sizing.total_storage == pytest.approx(335, abs=5)
    assert_least(sizing)


@pytest.mark.parametrize(
    "values",
    [
        {"firms.battery.conduct": 0.2, "firms.battery.owner": "gas", "firms.gas.conduct": 0.2},
        {"firms.battery.cyclic": True, "firms.gas.contract": 150, "step_hours": 0.5},
        {"nodes.A.price_cap": 170, "firms.battery.initial_level": 0.5},
        {"nodes.A.floor": -300, "firms.farm.conduct": 0, "firms.coal.cost": -60},
        {"nodes.A.demand": "isoelastic", "nodes.A.elasticity": 0.8},
        {"nodes.A.demand": "linear"},
        {"firms.battery.type": "worn"},
        {"firms.battery.type": "clockwork"},
    ],
    ids=lambda values: str(next(iter(values.items()))),
)
def test_the_capacity_is_least_under_any_market_structure(values):
    assert_least(size(town(values), reduce=0.4))


def test_stores_that_follow_a_rule_are_sited_without_derivatives():
    lossy = {"type": "clockwork", "node": "A", "candidate": True, "discharge_efficiency": 0.6}
    one = town({"firms.battery.type": "clockwork"})
    sizing = size(one.with_values({"firms.lossy": lossy}), reduce=0.4)
    assert sizing.storage == pytest.approx(size(one, reduce=0.4).storage | {"lossy": 0}, abs=0.3)


def dearest_spread(price):
    return np.ptp(price, axis=2).max()


@pytest.mark.parametrize(
    ("measure", "cut"),
    [
        ("peak", 0.2),
        ("cvar:80%", 0.2),
        ("cap_payout:250", 1),
        ("rolling_mean:2", 0.1),
        ("daily_spread:1h", 0.3),
        ("time_std", 0.3),
        (dearest_spread, 0.5),
    ],
)
def test_any_measure_can_be_the_target(measure, cut):
    sizing = size(town(), measure=measure, reduce=cut, method="newton")
    assert sizing.cap == pytest.approx((1 - cut) * sizing.initial)
    assert_least(sizing, measure)


def test_a_cap_at_one_node_ignores_a_riskier_one(halved):
    wind = {"type": "wind", "node": "B", "capacity": 600, "availability": {"calm": 0.1, "windy": 1}}
    sizing = size(town({"nodes.B": NODE, "firms.far": wind}), reduce=0.5, nodes=["A"])
    assert sizing.result.summary["risk"]["variance"] > sizing.initial
    assert sizing.total_storage == pytest.approx(halved.total_storage, abs=0.3)
    assert list(sizing.binding.node) == ["A"]
    assert "variance of price at A" in sizing.answer


def test_prices_that_stand_still_while_a_store_displaces_a_price_taker_do_not_end_the_search():
    firms = {
        "coal": {"type": "classical", "capacity": 2000, "cost": 10, "conduct": 0},
        "gas": {"type": "classical", "capacity": 2000, "cost": 100, "conduct": 0},
        "battery": {"type": "storage", "candidate": True, "conduct": 0},
    }
    node = {"demand": "linear", "intercept": [510, 2500], "slope": 1}
    firms = {name: keys | {"node": "A"} for name, keys in firms.items()}
    case = build_case({"format": 1, "nodes": {"A": node}, "firms": firms})
    # 400 MW displace the gas, and 5 MW more lower the price.
    assert 810 <= size(case, measure="peak", limit=95).total_storage <= 811


def test_a_long_case_is_sized_in_few_fresh_solves(monkeypatch, halved):
    monkeypatch.setattr(goal, "SLOW", 0)
    sizing = size(town(), reduce=0.5)
    assert sizing.evaluations < halved.evaluations
    assert np.array_equal(sizing.result.price, solve(sizing.result.case).price)
    assert_least(sizing)


def test_every_way_to_state_a_cap_and_both_searches_agree(halved):
    for target in ({"max_variance": halved.cap}, {"max_std": halved.cap**0.5}):
        assert size(town(), **target).total_storage == pytest.approx(halved.total_storage, abs=0.3)
    stepwise = size(town(), reduce=0.5, search="stepwise", step=10)
    assert list(stepwise.steps.battery[:3]) == [0, 10, 20]
    assert stepwise.total_storage == pytest.approx(halved.total_storage, abs=0.3)


def test_the_worth_of_the_cap_is_what_a_looser_cap_saves(halved):
    looser = size(town(), max_variance=1.1 * halved.cap)
    saved = (halved.total_storage - looser.total_storage) / (looser.reached - halved.reached)
    assert halved.marginal_storage == pytest.approx(saved, rel=0.1)


def test_the_answer_says_where_the_cap_binds_and_who_gains(halved):
    summary = json.loads(json.dumps(halved.summary, allow_nan=False))
    assert summary["binding"] == [{"node": "A", "step": 2, "value": halved.reached}]
    assert summary["evaluations"] == len(halved.steps)
    profit = halved.firms.set_index("firm").change
    assert summary["profit_per_mwh"]["battery"] * halved.total_storage == pytest.approx(
        profit["battery"]
    )
    assert summary["account_changes"]["firm_profit"] == pytest.approx(profit.sum())
    assert np.array_equal(halved.result.price, solve(halved.result.case).price)


def test_profit_per_mwh_leaves_out_what_the_firm_earns_without_storage():
    sizing = size(town({"firms.battery.type": "hybrid"}), reduce=0.5)
    before, after = (
        r.firms.set_index("firm").profit.battery for r in (sizing.before, sizing.result)
    )
    assert before > 10_000
    assert sizing.stores.profit_per_mwh[0] == pytest.approx((after - before) / sizing.total_storage)


def test_the_change_in_mark_up_and_in_owners_profits_is_reported(halved):
    row = markup(halved).iloc[0]
    assert row.markup_before == markup(halved.before).markup[0]
    assert row.markup_change == pytest.approx(markup(halved.result).markup[0] - row.markup_before)
    assert list(halved.owners.after) == list(halved.result.owners.profit)


def test_a_case_has_no_mark_up_until_it_is_solved():
    with pytest.raises(InputError, match="what `solve` or `size` returned"):
        markup(town())


def test_a_case_without_candidates_gets_new_stores_and_keeps_its_own():
    sizing = size(town({"firms.battery.candidate": False, "firms.battery.energy": 10}), reduce=0.5)
    firms = sizing.result.case.firms
    assert list(sizing.storage) == ["store_A"]
    assert firms["battery"].values["energy"] == 10
    assert firms["store_A"].values["charge_efficiency"] == 0.95
    assert "no candidate" in sizing.notes[0]
    assert_least(sizing)


def test_a_candidates_own_energy_plays_no_part(halved):
    assert size(town({"firms.battery.energy": 500}), reduce=0.5).storage == halved.storage


@pytest.mark.parametrize("most", [0, 7.5])
def test_max_energy_is_never_passed(most):
    sizing = size(town({"firms.battery.max_energy": most}), reduce=0.5, strict=False)
    assert not sizing.feasible
    assert sizing.total_storage == sizing.steps.battery.max() == most
    assert "At its `max_energy`: battery." in sizing.notes


def test_a_cap_that_already_holds_needs_one_equilibrium():
    sizing = size(town(), max_std=1e4)
    assert (sizing.feasible, sizing.total_storage, sizing.evaluations) == (True, 0, 1)


def failing(monkeypatch, low, high):
    def unreliable(case, **options):
        fails = low < case.firms["battery"].values["energy"] < high
        return replace(solve(case, **options), converged=not fails)

    monkeypatch.setattr(objective, "solve", unreliable)


def test_the_search_goes_round_a_capacity_with_no_equilibrium(monkeypatch, halved):
    first = halved.steps.battery[1]
    failing(monkeypatch, first - 1, first + 1)
    sizing = size(town(), reduce=0.5)
    assert sizing.total_storage == pytest.approx(halved.total_storage, abs=0.3)
    assert any("no equilibrium" in note for note in sizing.notes)


def test_failures_among_several_sites_keep_the_answer_that_was_found(monkeypatch):
    def only_equal_shares(case, **options):
        a, b = (case.firms[name].values["energy"] for name in ("battery", "twin"))
        return replace(solve(case, **options), converged=a == b)

    monkeypatch.setattr(objective, "solve", only_equal_shares)
    twin = {"type": "storage", "node": "A", "candidate": True, "conduct": 0, "cost": 2}
    sizing = size(town({"firms.twin": twin}), reduce=0.5)
    assert sizing.feasible
    assert any("ended the search early" in note for note in sizing.notes)


def test_a_search_that_cannot_go_round_is_no_answer(monkeypatch):
    failing(monkeypatch, 5, np.inf)
    with pytest.raises(NotConverged, match="stopped at"):
        size(town(), reduce=0.5)
    sizing = size(town(), reduce=0.5, strict=False)
    assert (sizing.summary["converged"], sizing.feasible) == (False, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give a target"),
        ({"reduce": 80}, "0.8 for 80%"),
        ({"reduce": 0.5, "max_std": 3}, "one target"),
        ({"max_std": float("nan")}, "finite"),
        ({"max_std": -1}, "never below 0"),
        ({"max_std": 1, "measure": "peak"}, "use `limit`"),
        ({"reduce": 0.5, "measure": "peek"}, "Did you mean 'peak'"),
        ({"reduce": 0.5, "measure": lambda price: np.nan}, "finite numbers"),
        ({"reduce": 0.5, "conduct": "greedy"}, "regulated"),
        ({"reduce": 0.5, "search": "stepwise", "step": 0}, "above 0"),
    ],
)
def test_a_bad_target_names_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        size(town(), **options)


def test_one_scenario_has_no_variance_to_cut():
    case = town({"scenarios": None, "firms.farm.availability": 0.2})
    with pytest.raises(InputError, match="peak, cvar"):
        size(case, reduce=0.5)


def test_one_site_is_chosen_where_a_split_does_no_better():
    storage = size(load_case("sa-vic"), reduce=0.8).storage
    assert storage["battery_vic"] == 0
