"""The operator at least annual cost, and the frontier."""

import json

import numpy as np
import pytest

import nashgrid as ng
from tests.market.sizing.seeded_sites import seeded

BATTERY = {"energy_cost": 30_000, "power_cost": 60_000}


def peaky(hours=3, **stores):
    """Gas at 50 sets the price, but for `hours` in which it is full and each MW takes 1 off 450."""
    load = [1000] * 12 + [1450] * hours
    node = {"demand": "linear", "intercept": load, "slope": 1}
    firms = {"gas": {"type": "classical", "capacity": [5000] * 12 + [1000] * hours, "cost": 50}}
    for name, keys in (stores or {"battery": BATTERY}).items():
        firms[name] = {"type": "storage", "candidate": True} | keys
    firms = {name: {"node": "A", "conduct": 0} | keys for name, keys in firms.items()}
    return ng.build_case({"format": 1, "nodes": {"A": node}, "firms": firms})


def capped(case, **options):
    return ng.size(case, measure="peak", limit=350, **options)


@pytest.fixture(scope="module")
def sized():
    return capped(peaky())


def test_mw_and_mwh_are_chosen_apart(sized):
    assert sized.power["battery"] == pytest.approx(100, rel=0.005)
    assert sized.storage["battery"] == pytest.approx(300, rel=0.005)
    assert sized.annual_cost == 30_000 * sized.total_storage + 60_000 * sized.total_power
    assert sized.marginal_cost == pytest.approx(150_000, rel=0.02)


def test_the_years_accounts_are_the_horizons_scaled_and_say_so(sized):
    summary, times = json.loads(json.dumps(sized.summary, allow_nan=False)), 8760 / 15
    assert summary["power"] == sized.power
    assert summary["market_revenue"] == pytest.approx(times * 300 * (350 - 50), rel=0.005)
    assert summary["consumer_gain"] == pytest.approx(times * 3 * 100 * 1050, rel=0.005)
    assert summary["support_needed"] == 0
    for words in ("(3 hours)", "$15 million a year", "no support", "do not stand for a year"):
        assert words in summary["answer"]


def test_support_closes_the_gap_between_cost_and_revenue():
    sizing = capped(peaky(battery={"energy_cost": 400_000}))
    assert sizing.power == {"battery": sizing.total_storage / 2}
    economics = sizing.economics
    assert economics.support_needed == pytest.approx(300 * (400_000 - 300 * 584), rel=0.01)
    assert "million a year of support" in sizing.answer


@pytest.mark.parametrize(("hours", "chosen"), [(1, "battery"), (10, "hydro")])
def test_the_cheaper_technology_depends_on_how_long_the_peak_lasts(hours, chosen):
    costs = {"battery": BATTERY, "hydro": {"energy_cost": 5_000, "power_cost": 200_000}}
    sizing = capped(peaky(hours, **costs))
    least = 100 * (costs[chosen]["power_cost"] + hours * costs[chosen]["energy_cost"])
    assert sizing.annual_cost == pytest.approx(least, rel=0.005)
    assert [name for name, mw in sizing.power.items() if mw] == [chosen]


@pytest.mark.parametrize("keys", [BATTERY, {"energy_cost": 1, "discharge_rate": 0.25}])
def test_max_power_is_never_passed(keys):
    sizing = capped(peaky(battery=keys | {"max_power": 40}), strict=False)
    assert not sizing.feasible
    assert sizing.steps["battery (MW)"].max() <= 40
    assert "At its `max_power`: battery." in sizing.notes


def test_a_given_power_stays_and_free_energy_is_not_hoarded():
    assert capped(peaky(battery={"energy_cost": 9, "power": 170})).power == {"battery": 170}
    sizing = capped(peaky(battery=BATTERY | {"energy_cost": 0, "max_energy": 9000}))
    assert sizing.total_power == pytest.approx(100, rel=0.005)
    assert sizing.total_storage == pytest.approx(300, rel=0.02)


def test_a_candidate_with_a_given_power_sells_no_capacity_until_it_is_built():
    market = {"demand": "linear", "intercept": 300_000, "slope": 1000}
    case = peaky(battery={"energy_cost": 30_000, "power": 100, "credit": 1})
    sizing = capped(case.with_values({"capacity_markets.firm": market}))
    assert sizing.before.capacity_markets.mw[0] == 0
    earned = 584 * 300 * (350 - 50) + 100 * 200_000
    assert sizing.economics.market_revenue == pytest.approx(earned, rel=0.005)
    assert sizing.built_alone == pytest.approx({"power": 100, "energy": 300})


@pytest.mark.parametrize(("chance", "rare"), [(0.3, False), (0.02, True)])
def test_weighted_days_are_not_called_too_few_but_rare_earnings_are_named(chance, rare):
    days = {"tight": chance} | {f"mild {i}": (1 - chance) / 9 for i in range(9)}
    capacity = dict.fromkeys(days, 5000) | {"tight": [5000] * 12 + [1000] * 3}
    answer = capped(peaky().with_values({"scenarios": days, "firms.gas.capacity": capacity})).answer
    assert "15 hours in 10 scenarios" in answer
    assert "do not stand for a year" not in answer
    assert ("earnings come in 23 hours a year" in answer) == rare  # 2 of 15 hours on 2% of days


@pytest.mark.parametrize(
    ("seed", "measure", "costs"),
    [(1, "time_std", (8e3, 300e3)), (5, "peak", (50e3, 20e3)), (8, "variance", (30e3, 70e3))],
)
def test_no_duration_meets_the_cap_for_one_percent_less(seed, measure, costs):
    case = seeded(seed, sites=1, store=dict(zip(BATTERY, costs, strict=True)))

    def risk(mwh, mw):
        built = case.with_values({"firms.s0.energy": mwh, "firms.s0.power": mw})
        return ng.solve(built, method="newton").summary["risk"][measure]

    sizing = ng.size(case, measure=measure, limit=0.3 * risk(0, 0) + 0.7 * risk(900, 300))
    assert risk(sizing.total_storage, sizing.total_power) <= sizing.cap * (1 + 1e-6)
    for hours in np.geomspace(0.7, 10, 16):
        mw = 0.99 * sizing.annual_cost / (costs[1] + hours * costs[0])
        assert risk(hours * mw, mw) > sizing.cap


def test_alone_a_price_taker_builds_until_the_spread_just_pays(sized):
    spread = 150_000 / 3 / 584  # a MW and three MWh earn it in three hours, 584 times a year
    assert sized.built_alone == pytest.approx(
        {"power": 400 - spread, "energy": 1200 - 3 * spread}, rel=1e-4
    )
    assert sized.crowded_out is None


def test_the_operator_makes_up_for_the_private_storage_that_it_crowds_out():
    private = BATTERY | {"candidate": False, "invests": True}
    sizing = ng.size(peaky(battery=BATTERY, private=private), measure="peak", limit=100)
    assert sizing.total_power == pytest.approx(350, rel=0.005)
    assert sizing.built_alone["power"] == pytest.approx(400 - 150_000 / 3 / 584, rel=1e-4)
    assert sizing.crowded_out == pytest.approx(sizing.built_alone, abs=0.01)
    assert "crowds out 314 MW" in sizing.answer


def test_a_saved_sizing_reopens_with_its_power(sized, tmp_path):
    ng.save(sized, tmp_path)
    back = ng.load_result(tmp_path)
    assert back.summary == sized.summary
    assert back.before.case.firms["battery"].values["power"] == 0
    for case in (back.result.case, ng.load_case(tmp_path)):
        assert ng.solve(case).price == pytest.approx(sized.result.price)


@pytest.mark.parametrize(
    ("stores", "options", "message"),
    [
        ({"a": BATTERY, "b": {}}, {}, "'b' has no `energy_cost`"),
        ({"a": {"power_cost": 5}}, {}, "'a' has no `energy_cost`"),
        ({"a": {"energy_cost": 0}}, {}, "no `max_energy`"),
        ({"a": {"power": 50, "max_power": 10}}, {}, "above its `max_power`"),
        ({"a": BATTERY}, {"search": "stepwise"}, "adds only MWh"),
    ],
)
def test_costs_that_cannot_be_compared_are_refused(stores, options, message):
    with pytest.raises(ng.InputError, match=message):
        capped(peaky(**stores), **options)


def test_the_frontier_follows_the_known_cost_and_ends_at_the_lowest_risk():
    found = ng.frontier(peaky(), measure="peak", limit=[250, 400, 20, 10])
    table = found.table
    assert list(table.cap) == pytest.approx([450, 400, 250, 20])
    assert list(table.feasible) == [True, True, True, False]
    assert table.reached.iloc[-1] == pytest.approx(50, abs=0.1)
    assert list(table.annual_cost[:3]) == pytest.approx([0, 7.5e6, 30e6], rel=0.005)
    assert "No deeper cut" in found.answer


def test_a_frontier_that_ends_early_still_has_points():
    table = ng.frontier(peaky(battery={"max_energy": 60}), measure="peak").table
    assert len(table) == 6
    assert list(table.total_storage) == pytest.approx(list(3 * (450 - table.reached)), abs=0.01)
    assert table.total_storage.is_monotonic_increasing


@pytest.mark.parametrize("caps", [{"reduce": []}, {"reduce": [80]}, {"reduce": [1], "limit": [2]}])
def test_a_frontier_refuses_bad_caps(caps):
    with pytest.raises(ng.InputError, match=r"one or more|from 0 to 1|not both"):
        ng.frontier(peaky(), measure="peak", **caps)
