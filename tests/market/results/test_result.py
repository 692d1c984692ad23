import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import build_case, load_case

CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture(scope="module")
def result():
    return solve(load_case(CASES / "two_nodes_half_hourly.toml"))


@pytest.fixture(scope="module")
def monopoly():
    node = {"demand": "linear", "intercept": 100, "slope": 1}
    firm = {"type": "classical", "node": "A", "capacity": 100}
    return solve(build_case({"format": 1, "nodes": {"A": node}, "firms": {"a": firm}}))


def test_each_price_is_in_the_row_of_its_scenario_step_and_node(result):
    known = pd.read_csv(CASES / "two_nodes_half_hourly.prices.csv")
    both = known.merge(result.prices, on=["scenario", "step", "node"])
    assert len(both) == len(known) == result.price.size
    np.testing.assert_allclose(both.price_y, both.price_x, rtol=1e-4)


def test_dispatch_adds_up_to_the_load_at_each_node(result):
    keys = ["scenario", "step", "node"]
    supplied = result.dispatch.groupby(keys).mw.sum()
    consumed = result.prices.set_index(keys).consumption.sort_index()
    np.testing.assert_allclose(supplied, consumed, rtol=1e-6)


def test_a_stores_level_follows_its_flows(result):
    assert result.storage.level.max() > 0
    for _, rows in result.storage.groupby(["scenario", "firm"]):
        inflow = (rows.charge - rows.discharge).cumsum() * result.case.step_hours
        np.testing.assert_allclose(rows.level, inflow, atol=1e-4)


def test_the_summary_agrees_with_the_tables(result):
    summary, prices = result.summary, result.prices
    chance = prices.scenario.map(result.case.scenarios)
    assert summary["mean_price"] == pytest.approx(np.average(prices.price, weights=chance))
    assert summary["peak_price"] == prices.price.max()
    assert summary["max_price_std"] == result.nodes["std"].max()
    assert summary["risk"] == result.risk.set_index("measure").value.to_dict()
    assert summary["accounts"] == result.accounts.set_index("item").value.to_dict()


def test_a_failed_run_says_so_and_its_summary_is_still_json(result):
    failed = replace(result, converged=False, nash_gap=np.inf)
    assert json.loads(json.dumps(failed.summary, allow_nan=False))["nash_gap"] is None
    assert "NOT CONVERGED" in repr(failed)
    assert len(repr(failed)) < 200


def test_one_local_optimum_makes_the_result_local(monopoly):
    assert monopoly.summary["optimum"] == "global"
    local = replace(monopoly, outcomes={"a": replace(monopoly.outcomes["a"], optimum="local")})
    assert local.summary["optimum"] == "local"
    assert "only proven local" in local.notes[0]


def test_times_label_the_steps_where_the_case_has_them(monopoly):
    timed = replace(monopoly, case=replace(monopoly.case, times=("2024-01-01 00:00",)))
    assert "time" not in monopoly.prices
    assert list(timed.prices.time) == list(timed.dispatch.time) == ["2024-01-01 00:00"]


def test_a_market_with_no_store_has_an_empty_storage_table(monopoly):
    assert monopoly.storage.empty
    assert list(monopoly.storage) == ["scenario", "step", "firm", "charge", "discharge", "level"]


def test_one_scenario_points_to_the_other_measures(monopoly, result):
    assert any("cvar" in note for note in monopoly.summary["notes"])
    assert not any("cvar" in note for note in result.summary["notes"])
