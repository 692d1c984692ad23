"""Sampled outages: their statistics, what they do to each kind of firm, and their faults."""

import pickle
import tomllib

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.agents import Firm, LocalFirm
from nashgrid.market.engine.problem.outages import share_in_service

GAS = {"type": "classical", "node": "A", "capacity": 400, "cost": 20, "conduct": 0}
STORE = {"type": "storage", "node": "A", "energy": 200, "conduct": 0}
SWINGS = {"demand": "linear", "intercept": [10, 300] * 6, "slope": 0.1}


def market(firms, failing=None, node=SWINGS, types=(), **more):
    table = {"firms": list(firms)[:1], "rate": 0.3, "hours": 3} | (failing or {})
    document = {"nodes": {"A": node}, "firms": firms, "outages": {"all": table}}
    return ng.build_case({"outage_samples": 6} | document | more, firm_types=types)


def shares(case, firm):
    return case.outages.firms[firm].in_service


def paths(samples=200, steps=2000, step_hours=1.0, hours=24.0, units=1):
    draws = [("base", k) for k in range(samples)]
    return share_in_service("coal", units, 0.08, hours, 0, draws, steps, step_hours)


def test_two_units_shed_load_as_worked_by_hand():
    coal = GAS | {"capacity": 200}
    node = {"demand": "fixed", "load": 150, "price_cap": 1000}
    failing = {"rate": 0.1, "hours": 2, "unit": 100}
    summary = ng.solve(market({"coal": coal}, failing, node, steps=50, outage_samples=100)).summary
    error = summary["mean_price_standard_error"]
    assert 5 < error < 15
    assert abs(summary["mean_price"] - 206.2) < 3 * error
    assert summary["loss_of_load_hours"] == pytest.approx(50 * (summary["mean_price"] - 20) / 980)
    assert any("number of samples" in warning for warning in summary["warnings"])


def test_outages_have_the_stated_rate_and_length():
    out = paths() == 0
    assert out.mean() == pytest.approx(0.08, rel=0.08)
    # Reading once an hour misses the shortest spells, which lengthens the mean by half an hour.
    assert out[:, :-1].sum() / (out[:, :-1] & ~out[:, 1:]).sum() == pytest.approx(24.5, rel=0.08)


def test_the_chain_starts_in_its_steady_state_and_units_are_independent():
    first = paths(samples=20_000, steps=1, units=2)[:, 0]
    seen = [(first == share).mean() for share in (0, 0.5, 1)]
    assert seen == pytest.approx([0.08**2, 2 * 0.08 * 0.92, 0.92**2], abs=0.006)


def test_a_repair_far_shorter_than_a_step_keeps_the_rate():
    assert paths(steps=200, hours=1e-9).mean() == pytest.approx(0.92, abs=0.005)


def test_a_path_does_not_depend_on_the_steps_or_on_other_samples():
    assert np.array_equal(paths(5, 1000, step_hours=0.5)[:, ::2], paths(9, 700)[:5, :500])


def test_outages_stay_the_same_when_a_firm_is_added_and_change_with_the_seed():
    alone = market({"gas": GAS})
    joined = market({"new": GAS, "gas": GAS}, {"firms": ["*"]})
    assert np.array_equal(shares(alone, "gas"), shares(joined, "gas"))
    assert not np.array_equal(shares(joined, "new"), shares(joined, "gas"))
    assert not np.array_equal(shares(alone, "gas"), shares(alone.with_values({"seed": 1}), "gas"))


def test_branches_share_their_roots_outages():
    scenarios = {"a": 0.25, "other": 0.5, "b": 0.25}
    node = SWINGS | {"slope": {"a": 0.1, "other": 0.2, "b": [0.1] * 6 + [0.3] * 6}}
    branches = {"b": {"from": "a", "step": 6}}
    case = market({"gas": GAS}, node=node, scenarios=scenarios, branches=branches)
    share = dict(zip(case.scenarios, shares(case, "gas"), strict=True))
    assert all(np.array_equal(share[f"a#{k}"], share[f"b#{k}"]) for k in range(1, 7))
    assert any(not np.array_equal(share[f"a#{k}"], share[f"other#{k}"]) for k in range(1, 7))
    assert case.branches["b#3"] == ("a#3", 6)
    assert case.scenarios["other#2"] == pytest.approx(0.5 / 6)
    price = dict(zip(case.scenarios, ng.solve(case).price[:, 0, -1], strict=True))
    for name, slope in (("a#1", 0.1), ("b#1", 0.3), ("other#1", 0.2)):
        assert price[name] == pytest.approx(300 - slope * 400 * share[name][-1])


def test_ramps_widen_by_the_mw_lost_or_restored():
    gas = GAS | {"ramp_up": 1, "ramp_down": 1}
    case = market({"gas": gas}, {"unit": 100}, SWINGS | {"intercept": 300}, steps=12)
    output = ng.solve(case).outcomes["gas"].schedule["output"]
    assert np.ptp(shares(case, "gas")) >= 0.5
    assert output == pytest.approx(400 * shares(case, "gas"), abs=1e-4)


def test_ramps_hold_where_no_unit_changes():
    case = market({"gas": GAS | {"ramp_up": 10, "ramp_down": 10}}, {"unit": 100})
    moves = np.diff(ng.solve(case).outcomes["gas"].schedule["output"])
    change = 400 * np.diff(shares(case, "gas"))
    assert (moves <= 10 + np.maximum(change, 0) + 1e-5).all()
    assert (moves >= -10 + np.minimum(change, 0) - 1e-5).all()


@pytest.mark.parametrize(
    "size", [{"power": 50}, {"charge_rate": 0.25, "discharge_rate": 0.25}], ids=["power", "rate"]
)
def test_a_store_loses_power_and_keeps_its_energy(size):
    case = market({"store": STORE | size | {"initial_level": 1}}, {"unit": 25})
    schedule, most = ng.solve(case).outcomes["store"].schedule, 50 * shares(case, "store")
    assert case.outages.firms["store"].units == 2
    assert (schedule["charge"] <= most + 1e-6).all()
    assert schedule["discharge"][:, 1] == pytest.approx(most[:, 1], abs=1e-5)
    assert schedule["level"][most == 0].max() > 100


def test_power_that_a_store_builds_shares_its_outages():
    store = STORE | {"energy": 1e5, "initial_level": 1, "power": 10, "invests": True}
    store |= {"power_cost": 1000, "max_power": 500, "cost": 1}
    case = market({"store": store}, {"unit": 5}, SWINGS | {"intercept": 40}, steps=12)
    found = ng.solve(case).outcomes["store"]
    power = 10 + found.investment["power"].built
    assert power > 300
    assert (found.schedule["discharge"] <= power * shares(case, "store") + 1e-5).all()


def test_a_store_that_is_out_holds_no_reserve():
    store = STORE | {"power": 50, "initial_level": 1, "reserve": {"up": 50}}
    reserves = {"up": {"direction": "raise", "demand": "linear", "intercept": 500, "slope": 1}}
    case = market({"store": store}, reserves=reserves)
    held = ng.solve(case).outcomes["store"].offers["up"]
    assert held[shares(case, "store") == 0].max() < 1e-5 < held.max()


def test_a_line_fails():
    line = {"type": "transmission", "from": "B", "to": "A", "capacity": 100}
    nodes = {"A": SWINGS | {"intercept": 300}, "B": SWINGS | {"intercept": 10}}
    case = market({"line": line, "gas": GAS | {"node": "B"}}, nodes=nodes, steps=12)
    flow = ng.solve(case).outcomes["line"].injections["A"]
    assert flow == pytest.approx(100 * shares(case, "line"), abs=1e-5)


class Turbine(LocalFirm):
    power: float

    def variables(self):
        return {"made": (0, self.power)}

    def injections(self, schedule):
        return {self.node: schedule["made"]}


class Sink(Firm):
    node: str

    def variables(self):
        return {"taken": (0, 1)}


def test_a_users_own_type_fails():
    turbine = {"type": "turbine", "node": "A", "power": 60, "conduct": 0}
    case = market({"own": turbine}, {"unit": 20}, types=[Turbine])
    made = ng.solve(case).outcomes["own"].schedule["made"]
    assert made == pytest.approx(60 * shares(case, "own"), abs=1e-5)


def test_units_are_counted_from_the_case_as_written():
    lever = {"moves": {"firms.gas.capacity": 1}, "max": 400, "cost": 1, "level": 400}
    case = market({"gas": GAS}, {"unit": 100})
    drawn = case.with_drawn({"firms.gas.capacity": 800})
    for moved in (drawn, case.with_values({"levers.more": lever})):
        assert moved.firms["gas"].values["capacity"].max() == 800
        assert np.array_equal(shares(moved, "gas"), shares(case, "gas"))
    assert case.with_values({"firms.gas.capacity": 800}).outages.firms["gas"].units == 8


def test_a_sized_store_is_saved_with_its_units():
    case = market({"store": STORE}, {"unit": 50}).with_energy({"store": 1000.0})
    for again in (ng.build_case(tomllib.loads(case.to_toml())), pickle.loads(pickle.dumps(case))):
        assert again.firms["store"].values["energy"] == 1000
        assert np.array_equal(shares(again, "store"), shares(case, "store"))


def test_the_operator_sees_outages():
    firms = {"gas": GAS | {"capacity": 3000}, "store": STORE | {"candidate": True, "cyclic": True}}
    case = market(firms, {"unit": 500}, SWINGS | {"intercept": 300}, steps=12, outage_samples=3)
    sizing = ng.size(case, measure="peak", reduce=0.1)
    assert sizing.result.price.max() == pytest.approx(
        0.9 * ng.solve(case.with_energy({"store": 0.0})).price.max(), rel=1e-3
    )


@pytest.mark.parametrize(
    ("firm", "failing", "more", "message"),
    [
        (GAS, {"firms": ["gass"]}, {}, "no firm has this fuel or name. Did you mean"),
        (GAS, {"firms": []}, {}, "names no firm"),
        (GAS, {"rate": 8}, {}, "For 8%, write 0.08"),
        (GAS, {"hours": 0}, {}, "must be above 0"),
        (GAS, {"unit": 0.01}, {}, "40,000 units"),
        (GAS, {"units": {"coal": 2}}, {}, "not one of this table's firms"),
        (GAS | {"commits": True}, {}, {}, "Remove `commits`"),
        ({"type": "sink", "node": "A"}, {}, {}, "has no `availability` or `power`"),
        (GAS, {}, {"outage_samples": 10**10}, "samples do not fit in memory"),
    ],
)
def test_faults_name_their_cause(firm, failing, more, message):
    with pytest.raises(ng.InputError, match=message):
        market({"gas": firm}, failing, types=[Sink], **more)
