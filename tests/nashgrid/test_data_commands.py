"""`calibrate` and `backtest`, as a user runs them."""

import json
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
