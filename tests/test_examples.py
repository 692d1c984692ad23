"""The examples of users' own firms and studies say what their output shows."""

import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from examples import (
    demand_response,
    five_firms,
    hydro,
    learning_agent,
    merger,
    reserves_and_capacity,
    rule_based_battery,
)


@pytest.mark.parametrize(
    "example",
    [demand_response, five_firms, hydro, learning_agent, merger, rule_based_battery],
    ids=lambda example: Path(example.__file__).stem,
)
def test_each_runs_as_a_script_and_prints_a_table(example, capsys):
    runpy.run_path(example.__file__, run_name="__main__")
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) >= 4
    assert "NaN" not in printed
    assert "..." not in printed


def test_hydro_spends_all_its_water_and_strategy_moves_it_off_the_peak():
    table = hydro.main()
    taker, strategic = table["regulated"], table["strategic"]
    for run in (taker, strategic):
        assert 4 * run["hydro MW"].sum() == pytest.approx(4000)
    # Water has one value: to a price-taker the price, to a strategic firm its marginal revenue.
    assert_allclose(taker.price[taker["hydro MW"] > 0.01], taker.price.max(), rtol=1e-5)
    assert_allclose(strategic.price - 0.25 * strategic["hydro MW"], 55, rtol=1e-5)
    assert_allclose(taker["water value"], taker.price.max(), rtol=1e-5)
    assert_allclose(strategic["water value"], 55, rtol=1e-5)
    assert strategic["hydro MW"][4] < taker["hydro MW"][4] / 2


def test_demand_response_keeps_its_energy_and_flattens_prices():
    table = demand_response.main()
    assert table["relief MW"].sum() == pytest.approx(0, abs=1e-5)
    assert table["relief MW"][4] == pytest.approx(80)
    # Each of two Cournot rivals takes back a third of any MW, so the price moves by a third.
    fall = table["price before"] - table["price after"]
    assert_allclose(fall, 0.25 * table["relief MW"] / 3, atol=1e-4)


def test_the_rule_based_battery_earns_less_than_it_could():
    table = rule_based_battery.main()
    assert 0 < table.rule["profit"] < table.optimiser["profit"]
    assert table.rule["gain from deviating"] > 1000
    assert table.optimiser["gain from deviating"] < 0.01
    assert table.rule["peak price"] > table.optimiser["peak price"]


def test_a_firm_that_learns_its_contract_becomes_the_stackelberg_leader():
    table = learning_agent.main()
    # Cournot firms sell 30 MW each. A leader sells 45 and its follower 22.5, as a contract of 22.5
    # brings about (Allaz and Vila, 1993).
    assert_allclose(table.iloc[-1], [22.5, 45, 22.5, 32.5], atol=1e-4)
    assert table.contract.is_monotonic_increasing


def test_the_five_firms_produce_what_was_published():
    assert_allclose(five_firms.main().mw, [36.912, 41.842, 43.705, 42.665, 39.182], atol=0.03)


def test_scarce_reserves_raise_the_storage_needed_and_a_capacity_market_brings_some():
    table = reserves_and_capacity.main()
    alone, plentiful, scarce, scarcest = table["MWh for the cap"]
    assert alone == pytest.approx(334, abs=1)
    assert alone == pytest.approx(plentiful, abs=1)
    assert alone + 10 < scarce < scarcest
    assert (table["built unaided"] + 10 < table["with a capacity market"]).all()


def test_the_merger_raises_prices_and_each_remedy_lowers_them():
    table = merger.main()
    today, merged, some_sold, more_sold, divested = table["mean price"]
    assert today < more_sold < some_sold < merged
    assert today < divested < merged
    change = table.loc["merger"] - table.loc["today"]
    assert change["HHI"] > 0 > change["lowest RSI %"]
    assert 0 < change["profits"] < -change["consumers' gain"]
