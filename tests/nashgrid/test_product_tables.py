import json
import re
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.plots.operation import flow_limits
from nashgrid.report import workings
from nashgrid.text import product_tables
from nashgrid.text.words import moved

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.usefixtures("town_file")


@pytest.fixture(autouse=True)
def without_slow_figures(monkeypatch):
    monkeypatch.setattr(workings, "convergence", lambda *_: ())


def run(*words):
    outcome = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0 and "could not be drawn" not in outcome.stderr, outcome.output
    return outcome


def solved(name, *more):
    words = ("solve", CASES / f"{name}.toml", "--method", "newton", "--no-markup", "--out", "out")
    return " ".join(run(*words, *more).stdout.split())


def page():
    return " ".join(re.sub("<[^>]+>", " ", Path("out/report.html").read_text("utf-8")).split())


def test_reserves_capacity_and_investment_are_shown():
    shown = solved("reserves_and_capacity")
    price = pd.read_csv("out/reserves.csv").groupby("market").price.mean()
    for text in shown, page():
        assert f"up raise {price['up']:.2f}" in text and "firm_power 68,47" in text
        assert "peaker capacity 354.9 MW" in text and "stands for the whole year" in text
        assert re.search(r"peaker 0 0 98,\d+0 34,0\d0 64,8\d0", text) and "dam water" in text
    assert Path("out/figures/reserve_prices.png").exists()


def test_foresight_is_shown_saved_and_drawn_again():
    shown = solved("tree_and_investment", "--foresight", "--no-report")
    case = ng.load_case(CASES / "tree_and_investment.toml")
    known = case.with_values({"branches": None, "firms.coal.commits": False})
    before, after = (ng.solve(each).summary["accounts"]["welfare"] for each in (case, known))
    change = pd.read_csv("out/foresight.csv").set_index("item").change["welfare"]
    assert change == pytest.approx(after - before, rel=1e-3)
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert summary["foresight"]["welfare"]["change"] == pytest.approx(change)
    run("report", "out")
    assert all(f"would {moved(change)}," in text for text in (shown, page()))


def test_foresight_says_when_firms_already_have_it():
    assert "already knows" in run("solve", "town.toml", "--foresight", "--no-report").stderr


def test_a_shortfall_is_shown_only_if_there_is_one(town):
    town["reserves"] = {"up": {"direction": "raise", "demand": "fixed", "price_cap": 500}}
    town["firms"]["gas"]["reserve"] = {"up": 10}
    for load, short in (8, []), (25, [15]):
        town["reserves"]["up"]["load"] = load
        table = product_tables.reserves(ng.solve(ng.build_case(town)))
        assert list(table.get("mean MW short", [])) == pytest.approx(short)


def test_a_lines_limit_counts_what_it_builds(town):
    town["nodes"]["far"] = {"demand": "linear", "intercept": 300, "slope": 1}
    line = {"type": "transmission", "from": "town", "to": "far"}
    town["firms"]["link"] = line | {"invests": True, "capacity_cost": 9000}
    result = ng.solve(ng.build_case(town))
    assert flow_limits(result, "link")[1].max() == pytest.approx(result.lines.flow.max())


def test_a_sweep_shows_and_draws_what_is_built():
    case, key = CASES / "reserves_and_capacity.toml", "capacity_markets.firm_power.intercept"
    words = ("--vary", f"{key}=3e5,3.8e5", "--method", "newton", "--out", "out")
    for text in run("sweep", case, *words).stdout, page():
        assert "peaker builds, MW" in text and "354.9" in text
    ax = ng.plots.sweep(ng.load_sweep("out"), column="capacity_price.firm_power")
    assert "MW-year" in ax.get_xlabel() and "MW-year" in ax.get_ylabel()
