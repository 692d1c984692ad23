"""A rolling horizon: against the whole horizon, and against windows that are built by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from benchmarks.rolling import rolling
from examples import battery_revenue

HERE = Path(__file__).parent
STEPS, HOURS = 16, 6
RANDOM = np.random.default_rng(0)
LEVEL = np.tile([90, 130, 110, 220], 4) + RANDOM.uniform(-25, 25, STEPS)
WIND = RANDOM.random(STEPS)
AT = {"node": "A", "conduct": 0.5}
FIRMS = {
    "gas": AT | {"type": "classical", "capacity": 600, "cost": 30, "cost_slope": 0.1},
    "farm": AT | {"type": "wind", "capacity": 300, "availability": WIND},
    "store": AT | {"type": "storage", "energy": 1500, "power": 100, "charge_efficiency": 0.9},
}
DAM = AT | {"type": "hydro", "capacity": 200, "reservoir": 9000, "inflow": 20, "cyclic": True}
COAL = AT | {"type": "classical", "capacity": 500, "cost": 60, "ramp_up": 8, "ramp_down": 8}


def market(rolling=None, firms=FIRMS, level=LEVEL, **more):
    node = {"demand": "linear", "intercept": level, "slope": 0.2}
    document = {"step_hours": HOURS, "nodes": {"A": node}, "firms": firms, "rolling": rolling}
    return ng.build_case(document | more)


def test_prices_match_an_independent_solver():
    case = ng.load_case(HERE / "rolling.toml")
    result, whole = ng.solve(case), ng.solve(case.with_values({"rolling": None}))
    assert_allclose(result.price.ravel(), pd.read_csv(HERE / "rolling.prices.csv").price, atol=2e-4)
    assert abs(result.price - whole.price).max() == pytest.approx(12.19, abs=0.005)
    planned = ng.solve(case.with_values({"rolling.forecast": None, "rolling.end": "plan"}))
    assert_allclose(planned.price, whole.price, atol=1e-5)
    table = ng.foresight(result).set_index("item")
    assert table.foreseen["mean_price"] == pytest.approx(whole.summary["mean_price"])


@pytest.mark.parametrize(("keep", "window"), [(6, 6), (12, 30), (42, 48)])
def test_with_no_forecast_reservoirs_and_ramps_keep_the_whole_horizon_s_prices(keep, window):
    firms = FIRMS | {"dam": DAM, "coal": COAL}
    result = ng.solve(market({"keep": keep, "window": window}, firms))
    assert_allclose(result.price, ng.solve(market(None, firms)).price, atol=1e-5)
    assert not result.warnings


def test_a_reservoir_keeps_the_value_of_its_water_only_under_the_plan():
    dam = DAM | {"cyclic": False, "initial_level": 0.5, "inflow": 0}
    used = {}
    for end in ("plan", "free"):
        wrong = {"keep": 12, "window": 24, "end": end, "forecast": {"firms.farm.availability": 0.3}}
        output = ng.solve(market(wrong, FIRMS | {"dam": dam})).outcomes["dam"].schedule["output"]
        used[end] = HOURS * output[0, :8].sum() / 4500
    assert used["plan"] < 0.7 < 0.9 < used["free"]


def test_a_cycle_closes_and_ramps_hold_across_windows_on_wrong_forecasts():
    wrong = {"keep": 12, "window": 24, "forecast": {"nodes.A.intercept": "persistence"}}
    result = ng.solve(market(wrong, FIRMS | {"dam": DAM, "coal": COAL}))
    dam = {name: values[0] for name, values in result.outcomes["dam"].schedule.items()}
    arrives = HOURS * (20 - dam["output"] - dam["spill"])
    assert_allclose(dam["level"] - np.roll(dam["level"], 1), arrives, atol=1e-3)
    assert abs(np.diff(result.outcomes["coal"].schedule["output"])).max() < 8 * HOURS + 1e-5
    assert result.nash_gap < 1e-7


def test_persistence_and_outages_match_windows_that_are_built_by_hand():
    """A window reaches over two days ahead, so its end repeats a day that was last seen earlier."""
    keep, window = 2, 9
    table = {"keep": keep * HOURS, "window": window * HOURS, "end": "free"}
    table["forecast"] = {"firms.farm.availability": "persistence"}
    failing = {"gas": {"firms": ["gas"], "rate": 0.3, "hours": 12, "unit": 300}}
    case = market(table, outages=failing, outage_samples=2)
    result = ng.solve(case)
    for sample, share in enumerate(case.outages.firms["gas"].in_service):
        assert len(set(share)) > 1
        held = 0.0
        for start in range(0, STEPS, keep):
            steps, known = np.arange(start, min(start + window, STEPS)), start + keep - 1
            seen = [max(range(t % 4, min(t, known) + 1, 4), default=t % 4) for t in steps]
            firms = {
                "gas": FIRMS["gas"] | {"availability": share[np.minimum(steps, known)]},
                "farm": FIRMS["farm"] | {"availability": WIND[seen]},
                "store": FIRMS["store"] | {"initial_level": held / 1500},
            }
            one = ng.solve(market(None, firms, LEVEL[steps]))
            assert_allclose(
                result.price[sample, 0, steps[:keep]], one.price[0, 0, :keep], atol=1e-4
            )
            held = float(one.outcomes["store"].schedule["level"][0, keep - 1])


def test_a_cap_keeps_the_plan_s_price_and_an_overshoot_is_reported():
    caps = {"co2": {"at_most": 12000, "rates": {"gas": 1}}}
    hopeful = {"keep": 12, "window": 24, "forecast": {"firms.farm.availability": 1}}
    windy = FIRMS | {"farm": FIRMS["farm"] | {"availability": 1}}
    result, plan = ng.solve(market(hopeful, caps=caps)), ng.solve(market(None, windy, caps=caps))
    assert result.caps.price.item() == pytest.approx(plan.caps.price.item())
    assert result.caps.amount.item() > 12100
    assert any("co2" in warning and "missed by" in warning for warning in result.warnings)


def test_what_is_built_is_what_the_plan_builds():
    firms = FIRMS | {"gas": FIRMS["gas"] | {"capacity": 0, "invests": True, "capacity_cost": 2e5}}
    calm = {"keep": 12, "window": 24, "forecast": {"firms.farm.availability": 0}}
    plan = ng.solve(market(None, firms | {"farm": FIRMS["farm"] | {"availability": 0}}))
    built = [
        run.outcomes["gas"].investment["capacity"].built
        for run in (ng.solve(market(calm, firms)), plan)
    ]
    assert built[0] == pytest.approx(built[1])
    assert built[0] > 100


def test_a_keep_that_covers_the_horizon_is_warned_of():
    assert "covers the whole horizon" in ng.solve(market({"keep": 96, "window": 96})).warnings[0]


def test_awkward_markets():
    assert [row.what for row in rolling(1) if not row.met] == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"keep": 30, "window": 24}, "more than the `window`"),
        ({"keep": 7}, "whole number of steps"),
        ({"end": "open"}, "rolling.end"),
        ({"forecast": {"firms.wind.availability": 0.3}}, "no such firm"),
        ({"forecast": {"firms.store.energy": 3}}, "may vary by step"),
        ({"forecast": {"firms.farm.availability": [0.3, 0.2]}}, "rolling.forecast.*16 steps"),
        ({"forecast": {"firms.gas.availability": "persistence"}}, "no value to persist"),
    ],
)
def test_faults_name_their_cause(table, words):
    with pytest.raises(ng.InputError, match=words):
        market(table)


WRONG = {"keep": 24, "window": 48, "forecast": {"firms.farm.availability": "persistence"}}


def test_the_operator_sizes_on_the_rolling_prices():
    case = market(WRONG).with_values({"firms.store.candidate": True, "firms.store.conduct": 0})
    sizing = ng.size(case, measure="time_std", reduce=0.2)
    mwh = sizing.total_storage
    at, less = (ng.solve(case.with_values({"firms.store.energy": x})) for x in (mwh, 0.98 * mwh))
    assert_allclose(sizing.result.price, at.price, atol=1e-5)
    assert at.summary["risk"]["time_std"] <= sizing.cap + 1e-5 < less.summary["risk"]["time_std"]


def test_a_sweep_and_draws_vary_the_rolling_horizon(tmp_path):
    case = market(WRONG, uncertainty={"firms.gas.cost": {"value": [20, 40]}})
    table = ng.sweep(case, {"rolling.window": [24, 48]}).table
    result = ng.solve(case, ranges=2)
    assert table.mean_price[1] == pytest.approx(result.summary["mean_price"])
    assert table["profit.store"][0] != pytest.approx(table["profit.store"][1])
    drawn = case.with_values({"firms.gas.cost": result.draws["firms.gas.cost"][1]})
    assert result.draws["profit.store"][1] == pytest.approx(ng.solve(drawn).firms.profit[2])
    ng.save(result, tmp_path)
    assert_allclose(ng.solve(ng.load_result(tmp_path).case).price, result.price)


def test_a_backtest_scores_the_rolling_prices():
    truth = ng.solve(market(WRONG)).price[0, 0]
    case = market(WRONG, series={"A_price": truth})
    tested = [
        ng.backtest(each, split=8, keep_conduct=True)
        for each in (case, case.with_values({"rolling": None}))
    ]
    assert_allclose(tested[0].result.price[0, 0], truth, atol=1e-5)
    assert abs(tested[1].result.price[0, 0] - truth).max() > 0.1


def test_a_battery_earns_less_the_less_it_foresees():
    foreseen, day_old, surprised = battery_revenue.main()["% of foresight"]
    assert 0 < surprised < day_old - 5 < foreseen - 20


def test_a_spike_from_refilling_at_the_end_is_told():
    # Demand is higher than the plan expected, so the dam has too little water left at the end.
    dam = DAM | {"conduct": 0, "capacity": 400, "inflow": 200, "reservoir": 3000}
    rolling = {"window": 12, "keep": 6, "forecast": {"nodes.A.intercept": 70}}
    case = market(rolling, {"dam": dam}, level=np.full(STEPS, 80.0))
    result = ng.solve(case.with_values({"firms.dam.reservoir": 30_000}))
    assert result.price[..., -2:].max() > 1.5 * result.price[..., :-2].max()
    assert any("must refill" in text for text in result.warnings)
    foreseen = ng.solve(case.with_values({"rolling.forecast": None}))
    assert not any("must refill" in text for text in foreseen.warnings)
