"""`compare`, on a monopolist whose equilibria can be worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.text.comparison_tables import tables

MONOPOLY = {
    "nodes": {"town": {"demand": "linear", "intercept": 100, "slope": 1}},
    "firms": {"gas": {"type": "classical", "node": "town", "capacity": 200, "cost": 20}},
}
RIVAL = {"type": "classical", "node": "town", "capacity": 200, "cost": 20}


def nashgrid(line, status=0):
    ended = CliRunner().invoke(app, line, catch_exceptions=False)
    assert ended.exit_code == status, ended.output
    return ended


def changes(values, base=None):
    case = ng.build_case(MONOPOLY).with_values(base or {})
    comparison = ng.compare(case, case.with_values(values))
    return comparison, comparison.compare.set_index(["table", "name", "item"]).sort_index()


def test_ending_a_monopoly_moves_its_profit_and_the_deadweight_loss_to_consumers():
    comparison, table = changes({"firms.gas.conduct": 0})
    assert list(table.loc["headline", "", "mean_price"]) == pytest.approx([60, 20, -40])
    assert table.change["owner", "gas", "profit"] == pytest.approx(-1600)
    assert table.change["node", "town", "consumer_surplus"] == pytest.approx(2400)
    assert table.change["headline", "", "welfare"] == pytest.approx(800)
    assert comparison.differences.to_numpy().tolist() == [["firms.gas.conduct", "not set", "0"]]
    assert "falls by 40 $/MWh, to 20" in comparison.answer
    assert "consumers gain $2,400; firms and lines lose $1,600" in comparison.answer


def test_an_entrant_had_no_profit_before():
    _, table = changes({"firms.new": RIVAL})
    profit = (80 / 3) ** 2
    assert list(table.loc["owner", "new", "profit"]) == pytest.approx([0, profit, profit])


def test_the_two_sides_may_have_other_scenarios():
    curved = {"nodes.town": {"price": 60, "load": 40, "elasticity": 0.05}, "firms.gas.conduct": 0}
    _, plain = changes({"firms.gas.cost": 30}, curved)
    _, split = changes({"firms.gas.cost": 30, "scenarios": {"a": 0.3, "b": 0.7}}, curved)
    welfare = ("headline", "", "welfare")
    assert -450 < plain.change[welfare] < -400  # $10 more on about 42 MWh
    assert split.change[welfare] == pytest.approx(plain.change[welfare])


def test_more_demand_on_a_steep_curve_leaves_welfare_blank_and_says_why():
    curved = {"nodes.town": {"price": 60, "load": 40, "elasticity": 0.05}, "firms.gas.conduct": 0}
    comparison, table = changes({"nodes.town.load": 50}, curved)
    assert np.isnan(table.change["headline", "", "welfare"])
    assert "welfare" not in comparison.answer
    assert any("Demand differs at town" in text for text in comparison.warnings)
    _, straight = changes({"nodes.town.intercept": 120})
    assert straight.change["headline", "", "welfare"] == pytest.approx(1.5 * (50**2 - 40**2))


@pytest.mark.usefixtures("town_file")
def test_the_command_takes_a_change_two_cases_or_saved_results():
    nashgrid("compare town.toml --set firms.gas.cost=40 --set firms.gas.owner=<b>x --out one")
    page = Path("one/report.html").read_text(encoding="utf-8")
    assert page.index("firms.gas.cost") < page.index("mean price</td>")
    assert "<b>x" not in page
    nashgrid("solve town.toml --no-report --out a")
    nashgrid("solve one/after.toml --no-report --out b")
    printed = nashgrid("compare a b --no-report --out two --json").stdout
    assert json.loads(printed)["headline"]["mean_price"]["change"] == pytest.approx(10)
    one, two = (pd.read_csv(f"{name}/compare.csv") for name in ("one", "two"))
    assert list(one) == ["table", "name", "item", "before", "after", "change"]
    pd.testing.assert_frame_equal(one, two, atol=1e-4)
    assert "holds saved results" in nashgrid("compare a b --out b", 2).stderr
    assert "--set" in nashgrid("compare town.toml", 2).stderr


def test_both_sides_get_the_same_draws():
    unsure = {'uncertainty."nodes.town.intercept"': {"value": [60, 140]}}
    case = ng.build_case(MONOPOLY).with_values(unsure)
    comparison = ng.compare(case, case.with_values({"firms.gas.cost": 30}), ranges=32)
    table = comparison.compare.set_index(["table", "name", "item"])[["p10", "p50", "p90"]]
    # Half of a cost is passed on, whatever the demand. Profit is (intercept - cost)² / 4.
    assert list(table.loc["headline", "", "mean_price"]) == pytest.approx([5, 5, 5])
    lost = [((a - 30) ** 2 - (a - 20) ** 2) / 4 for a in (132, 100, 68)]
    assert list(table.loc["owner", "gas", "profit"]) == pytest.approx(lost, rel=0.03)


def test_the_command_gives_each_change_its_range(town_file):
    with town_file.open("a") as file:
        file.write('[uncertainty]\n"nodes.town.slope" = { factor = [0.5, 1, 2] }\n')
    printed = nashgrid("compare town.toml --set firms.farm.capacity=40 --ranges 4 --out c").stdout
    assert "in 80% of the draws" in printed.splitlines()[0]
    assert len(pd.read_csv("c/draws.csv")) == 4
    assert pd.read_csv("c/compare.csv").p90.notna().all()
    assert "nodes.town.slope" in Path("c/report.html").read_text(encoding="utf-8")


def test_a_cap_has_its_amount_and_its_permit_price():
    loose = {"caps.co2": {"at_most": 50, "rates": {"gas": 1}}}
    comparison, table = changes({"caps.co2.at_most": 30}, loose)
    assert list(table.loc["cap", "co2", "amount"]) == pytest.approx([40, 30, -10])
    # At 30 MW the marginal revenue is 40, and the cost 20.
    assert list(table.loc["cap", "co2", "price"]) == pytest.approx([0, 20, 20], abs=1e-5)
    assert dict(tables(comparison, 6))["Caps"].to_numpy().tolist() == [["co2", "0", "20", "+20"]]
    comparison, table = changes(loose)
    assert np.isnan(table.before["cap", "co2", "amount"])
    assert dict(tables(comparison, 6))["Caps"].to_numpy().tolist() == [["co2", "0", "0", "0"]]
