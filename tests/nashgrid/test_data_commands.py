"""`calibrate` and `backtest`, as a user runs them."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from nashgrid.cli import app


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def downloads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day in (13, 14):
        times = pd.date_range(f"2024-06-{day} 00:30", periods=48, freq="30min")
        table = {"REGION": "SA1", "SETTLEMENTDATE": times, "TOTALDEMAND": 1000 + 10 * times.hour}
        pd.DataFrame(table | {"RRP": 70 + times.hour + day}).to_csv(f"sa{day}.csv", index=False)
    Path("plants.csv").write_text("name,fuel,capacity\na,gas,900\nb,gas,900\nc,wind,300\n")


def test_from_files_to_a_backtest():
    made = run(
        "calibrate sa*.csv --step 6h --fleet plants.csv --cost gas=50 --phi 40% --out my --json"
    )
    summary = json.loads(made.stdout)
    assert (summary["steps"], summary["firms"], len(summary["scenarios"])) == (8, 3, 3)
    assert "AEMO" in made.stderr

    tested = run("backtest my/case.toml --split 2024-06-14 --out test")
    assert tested.exit_code == 0 and "against the naive forecast's 1" in tested.stdout
    assert json.loads(Path("test/summary.json").read_text())["scored_steps"] == 4
    assert Path("test/backtest.png").read_bytes().startswith(b"\x89PNG")
    assert run("check test/case.toml").exit_code == 0

    refused = run("backtest my/case.toml --out my")
    assert refused.exit_code == 2 and "is an input" in refused.stderr


def test_without_a_fleet_it_says_what_is_needed():
    made = run("calibrate sa13.csv --out my")
    assert made.exit_code == 0 and "--fleet" in made.stderr


@pytest.mark.parametrize("options", ["missing.csv", "--phi lots", "--cost 70", "--conduct 2"])
def test_bad_input_writes_nothing(options):
    made = run(f"calibrate sa13.csv {options} --out my")
    assert made.exit_code == 2 and options.split()[0] in made.stderr
    assert not Path("my").exists()


def test_from_bids_to_a_size():
    rows = [f"2024-06-13 {h:02}:00,sell,{10 * n},200" for h in range(24) for n in range(1, 21)]
    rows += [f"2024-06-13 {h:02}:00,buy,900,{1500 + 70 * h}" for h in range(24)]
    Path("bids.csv").write_text("\n".join(["time,side,price,mw", *rows]))
    made = run("calibrate --bids bids.csv --shifts 200,400 --out my --json")
    assert json.loads(made.stdout)["bids"]["shifts"] == [-400, -200, 0, 200, 400]
    sized = run("size my --measure daily_spread --reduce 20% --out sized --no-report")
    assert sized.exit_code == 0 and "bids stay as they were" in " ".join(sized.stdout.split())


def test_a_fleet_s_code_page_and_the_price_of_its_fuel():
    fleet = "name,fuel,capacity,Heat rate (GJ/MWh)\nPątnów,coal,3000,10\n"
    Path("fleet.csv").write_text(fleet, "cp1250")
    run("calibrate sa13.csv --fleet fleet.csv --encoding cp1250 --fuel-price coal=3/GJ --out my")
    case = tomllib.loads(Path("my/case.toml").read_text("utf-8"))
    assert (case["fuels"]["coal"]["price"], case["firms"]["Pątnów"]["heat_rate"]) == (3, 10)
