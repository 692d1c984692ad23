"""The response test finds a known slope, and intervals cover the truth as often as they claim."""

import numpy as np
import pandas as pd
import pytest

from nashgrid.scenarios import backtest, build_case
from nashgrid.scenarios.studies.backtesting.resampling import resampled, with_interval
from nashgrid.scenarios.studies.backtesting.response import slopes
from nashgrid.text.backtest_answers import volatility

DAYS = 40
TIME = pd.date_range("2024-06-11", periods=4 * DAYS, freq="6h")
DAY = np.arange(4 * DAYS) // 4


def town(**more):
    """The model's price rises by 5 for 100 MW, and the observed one by 10."""
    random = np.random.default_rng(0)
    load, wind = random.normal(1000, 80, len(TIME)), random.uniform(0, 200, len(TIME))
    price = 0.1 * (load - wind) + 2 * TIME.hour + 30 * (TIME.month == 7)
    series = pd.DataFrame({"time": TIME, "load": load, "wind": wind, "town_price": price})
    at = {"node": "town", "conduct": 0}
    firms = {
        "gas": at | {"type": "classical", "capacity": 4000, "cost": 20, "cost_slope": 0.05},
        "farm": at | {"type": "wind", "capacity": "wind"},
    }
    nodes = {"town": {"demand": "fixed", "load": "load", "price_cap": 2000}}
    return build_case({"step_hours": 6, "series": series, "nodes": nodes, "firms": firms} | more)


@pytest.fixture(scope="module")
def test():
    return backtest(town(), keep_conduct=True, split="25%")


def test_the_slopes_on_residual_load_ignore_the_month_and_the_time_of_day(test):
    rows = test.response.query("period == 'scored' and below == 300").set_index("model")
    assert set(rows["hours"]) == {"evening", "all"}
    for model, slope in (("observed", 10), ("fitted", 5)):
        assert rows.loc[model, ["slope", "low", "high"]].to_numpy() == pytest.approx(slope, 1e-4)
    assert "0.5 times as strongly below 300" in volatility(test)


def test_every_score_lies_in_its_interval_and_is_saved(test, tmp_path):
    rows = test.intervals.query("model == 'fitted' and figure in ('mean', 'mae', 'daily_spread')")
    assert len(rows) == 6
    assert ((rows["low"] < rows["value"]) & (rows["value"] < rows["high"])).all()
    test.save(tmp_path / "out")
    for name in ("intervals", "response"):
        pd.testing.assert_frame_equal(
            pd.read_csv(tmp_path / f"out/{name}.csv"), getattr(test, name), check_dtype=False
        )


def test_a_node_s_slope_is_on_its_own_load_and_blank_if_that_has_no_life_of_its_own():
    loads = np.random.default_rng(1).normal(size=(len(DAY), 2)) @ [[1, 0.8], [0, 0.6]]
    once, prices = np.ones((1, DAYS)), loads @ [[0.03], [0.5]]
    assert slopes(prices, loads, 0, 0 * DAY, DAY, once) == pytest.approx(3)
    assert np.isnan(slopes(prices, loads[:, [0, 0]], 0, 0 * DAY, DAY, once)).all()


def test_intervals_cover_the_true_slope_when_whole_days_err_together():
    counts, covered = resampled(town(), np.ones(len(DAY), bool)).counts, []
    for seed in range(100):
        load, error = np.random.default_rng(seed).normal(size=(2, DAYS, 1))[:, DAY]
        _, low, high = with_interval(slopes(load + error, load, 0, 0 * DAY, DAY, counts)[:, 0])
        covered.append(low < 100 < high)
    assert 0.8 <= np.mean(covered) <= 0.97  # steps drawn one by one would cover about 0.6


def test_the_spikes_of_sampled_outages_count_in_full():
    outages = {"gas": {"firms": "gas", "rate": 0.1, "hours": 6}}
    test = backtest(town(outages=outages, outage_samples=3), keep_conduct=True)
    price = test.result.price[:, 0, test.scored]
    row = test.scores.query("period == 'scored' and model == 'fitted'").iloc[0]
    assert row["cap_payout"] == pytest.approx(np.maximum(price - 300, 0).mean())
    assert row["cap_payout"] > 100
