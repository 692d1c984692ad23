"""Any key can be fitted, whole months held out, and volatility judged."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.scenarios.studies.backtesting.scores import Rules, battery_earnings, scored

TIMES = pd.date_range("2024-01-29", "2024-03-03 18:00", freq="6h")
LOAD = np.resize([500.0, 700, 1100, 800], len(TIMES)) + 4 * (np.arange(len(TIMES)) % 23)
FEBRUARY = np.asarray(TIMES.month == 2)


def town(prices=None, values=None):
    """Unless they are given, the observed prices are those of the town as it stands here."""
    plant = {"type": "classical", "node": "a", "conduct": 0}
    document = {
        "step_hours": 6,
        "series": pd.DataFrame({"time": TIMES, "extra": LOAD - 700, "fuel": 50 + TIMES.day}),
        "nodes": {"a": {"price": 60, "load": 700, "elasticity": 0.2, "extra_load": "extra"}},
        "firms": {
            "coal": plant | {"capacity": 650, "cost": 20, "cost_slope": 0.02},
            "gas_1": plant | {"capacity": 200, "cost": "fuel"},
            "gas.2": plant | {"capacity": 150, "cost": 90},
        },
    }
    case = ng.build_case(document)
    prices = ng.solve(case).price[0, 0] if prices is None else prices
    return case.with_values({"series.a_price": prices} | (values or {}))


def test_a_value_and_a_factor_are_recovered_from_the_other_months():
    wrong = {"nodes.a.elasticity": 0.5, "firms.gas_1.cost": (50 + TIMES.day) / 1.25}
    test = ng.backtest(
        town(values=wrong | {'firms."gas.2".cost': 72}),
        hold_out="February",
        fit={"nodes.*.elasticity": (0.05, 1)},
        factors={"firms.gas*.cost": (0.5, 2)},
        objective="spread",
    )
    assert list(test.fitted["fitted"]) == pytest.approx([0.2, 1.25], rel=0.01)
    assert test.case.firms["gas.2"].values["cost"][0, 0] == pytest.approx(90, rel=0.01)
    assert (test.scored == FEBRUARY).all()
    assert test.summary["scored_steps"] == 29 * 4
    assert test.errors["fitted"].item() < 0.5


def test_the_held_out_prices_change_nothing_but_the_scores():
    true, tests = town().series["a_price"], []
    for held_out in (true, 30 * true[::-1]):
        case = town(np.where(FEBRUARY, held_out, 1.1 * true), {"nodes.a.price": "a_price"})
        factors = {"firms.coal.availability": (0.5, 1)}
        tests.append(ng.backtest(case, hold_out=["2024-02"], factors=factors, objective="spread"))
    one, other = (test.forecasts.drop(columns="observed") for test in tests)
    assert one.equals(other)


def test_the_spread_objective_keeps_spikes_that_come_at_the_wrong_time():
    late = np.roll(town().series["a_price"], 1)
    spreads = {}
    for objective in ("mae", "spread"):
        fit = {"nodes.a.elasticity": (0.05, 5)}
        scores = ng.backtest(town(late), fit=fit, objective=objective).summary["scores"]["a"]
        spreads[objective] = scores["fitted"]["daily_spread"] / scores["observed"]["daily_spread"]
    assert spreads["mae"] < 0.5
    assert spreads["spread"] == pytest.approx(1, abs=0.2)


def test_conduct_is_fitted_with_a_key_and_within_its_bounds():
    strategic = {"firms.*.conduct": 0.12}
    prices = ng.solve(town(values=strategic)).price[0, 0]
    case = town(prices, {"firms.*.conduct": 1, "firms.coal.cost": 35})
    test = ng.backtest(case, fit={"conduct": (0.1, 0.3), "firms.coal.cost": (0, 50)})
    assert list(test.fitted["fitted"]) == pytest.approx([0.12, 20], rel=0.02)
    kept = ng.backtest(town(prices, strategic), keep_conduct=True)
    assert (kept.conduct, len(kept.fitted), len(kept.trials)) == ({"a": 0.12}, 0, 3)
    assert kept.errors["fitted"].item() < 1e-3 < kept.errors["price_taking"].item()


def test_a_key_at_its_bound_or_without_effect_is_pointed_out():
    fit = {"firms.coal.capacity": (300, 600), "nodes.a.price_cap": (1e5, 2e5)}
    bound, idle = ng.backtest(town(), fit=fit).warnings
    assert "firms.coal.capacity stopped at its bound of 600" in bound
    assert "nodes.a.price_cap moved no price" in idle


def test_the_figures_by_hand():
    case, steps = town(), np.arange(len(TIMES)) < 9
    price = np.resize([-50.0, 10, 900, 40, 0, 20, 100, 0, 5000], len(TIMES))
    row = scored(case, {"observed": price}, steps, Rules((-20, 200), 300))["observed"]
    mean, _, mae, correlation, below_zero, spread, payout, _ = row
    assert (mean, mae, correlation) == pytest.approx((550 / 9, 0, 1))
    assert (below_zero, spread, payout) == pytest.approx((1 / 9, (220 + 100) / 2, 5300 / 9))


def test_the_battery_earns_what_it_can_and_carries_nothing_over_a_gap():
    price, steps = np.array([10.0, 10, 10, 100, 100, 100]), np.ones(6, dtype=bool)
    each_way = 0.85**0.5
    earned = 2 * (100 * each_way - 10 / each_way)
    assert battery_earnings(price, steps, 1) == pytest.approx(earned / 6 * 8760)
    steps[3] = False
    assert battery_earnings(price, steps, 1) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": {"firms.cole.cost": (0, 1)}}, 'Did you mean "coal"'),
        ({"fit": {"firms.coal.costs": (0, 1)}}, 'Did you mean "cost"'),
        ({"fit": {"firms.coal.cost": (5, 1)}}, "the lower first"),
        ({"fit": ["firms.coal.cost"]}, "with their bounds"),
        ({"factors": {"firms.coal.availability": (0.5, 2)}}, "as far as 2"),
        ({"factors": {"firms.coal.ramp_up": (0.5, 2)}}, "Fit it by value"),
        ({"fit": {"firms.*.cost": (0, 9), "firms.coal.cost": (0, 9)}}, "would both fit"),
        ({"hold_out": "June"}, "no step in it"),
        ({"hold_out": "spring"}, "no month"),
        ({"hold_out": [1, 2, 3]}, "Every month"),
        ({"hold_out": 2, "split": 0.5}, "not both"),
        ({"keep_conduct": True, "objective": "rmse"}, "spread"),
        ({"keep_conduct": True, "per_node": True}, "cannot be fitted"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(ng.InputError, match=message):
        ng.backtest(town(LOAD), **options)


def test_the_command_fits_keys_and_writes_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town.toml").write_text(town(values={"firms.coal.cost": 25, "name": "<b>"}).to_toml())
    line = "backtest town.toml --hold-out 1,3 --clip -100:300 --out test --fit firms.coal.cost"
    assert "two bounds" in CliRunner().invoke(app, line).stderr
    ended = CliRunner().invoke(app, f"{line}=0:50")
    assert "Its daily spread is 100% of the observed one" in " ".join(ended.stdout.split())
    summary = json.loads(Path("test/summary.json").read_text())
    assert summary["fitted"][0]["fitted"] == pytest.approx(20, abs=0.1)
    durations = pd.read_csv("test/durations.csv").query("period == 'scored'")
    assert durations["observed"].is_monotonic_decreasing
    page = Path("test/report.html").read_text("utf-8")
    assert page.count("<img") == 2
    assert "Backtest of &lt;b&gt;" in page
