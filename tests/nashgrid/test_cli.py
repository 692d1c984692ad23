"""The commands, as a user runs them."""

import importlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.commands.common import out_folder, parse_value
from nashgrid.market.results.digits import rounded
from nashgrid.market.sizing.result import percent_cut

ROOT = Path(__file__).parents[2]
COLUMNS = {
    "prices": "scenario step node price",
    "dispatch": "scenario step firm node mw",
    "storage": "scenario step firm charge discharge level",
    "firms": "firm revenue cost profit gain",
    "convergence": "scenario iteration change",
}
KEYS = "converged method iterations nash_gap max_price_std peak_price mean_price solve_seconds"

pytestmark = pytest.mark.usefixtures("town_file")


def nashgrid(line, status=0):
    ended = CliRunner().invoke(app, line, catch_exceptions=False)
    assert ended.exit_code == status, ended.output
    return ended


def summary(folder="results/town"):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize("words", ["--help", "cases", "cases --json", "new sa-outage copy"])
def test_quick_commands_import_none_of_the_numerical_stack(words, tmp_path):
    command = [sys.executable, "-X", "importtime", ROOT / "run.py", *words.split()]
    ended = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, cwd=tmp_path)
    imported = set(re.findall(r"\| +(\w+)", ended.stderr))
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "mesa", "numba"}


def test_solve_answers_with_units_and_writes_its_files():
    ended = nashgrid("solve town.toml --no-report")
    assert "the mean price is 72 $/MWh, and the peak 90 $/MWh" in ended.stdout
    assert re.search(r"town +72.00 +90.00 +4.90 +20.00 +52.00\n", ended.stdout)
    assert set(KEYS.split()) <= set(summary())
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(pd.read_csv(f"results/town/{name}.csv"))
    assert not [path for path in Path("results").rglob("*") if path.suffix in (".html", ".png")]


def test_json_is_alone_on_standard_output_even_if_a_plugin_prints():
    Path("loud.py").write_text("import nashgrid\nprint('hi')\nclass Loud(nashgrid.WindFirm): ...")
    ended = nashgrid("solve town.toml --no-report --json --plugin loud.py")
    assert json.loads(ended.stdout) == summary()
    assert "hi" in ended.stderr


def test_quiet_leaves_the_answer_alone():
    ended = nashgrid("solve town.toml --no-report --quiet")
    assert (ended.stdout.count("\n"), ended.stderr) == (1, "")


def test_a_saved_run_repeats_with_its_changes_and_is_not_overwritten():
    nashgrid("solve town.toml --no-report --set firms.gas.cost=40 --set firms.farm.capacity=0")
    nashgrid("solve results/town/case.toml --no-report")
    assert summary("results/town-again")["mean_price"] == pytest.approx(85)
    ended = nashgrid("solve results/town/case.toml --out results/town", status=2)
    assert "is an input" in ended.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve twon.toml", 'Did you mean "town.toml"'),
        ("solve town.toml --set firms.gas.cost", "write KEY=VALUE"),
        ("solve town.toml --set firms.gas.cost=nan --json", "cost = nan"),
        ("solve town.toml --damping 7", "damping = 7"),
        ("solve town.toml --plugin absent.py", "absent.py"),
        ("solve town.toml --out town.toml", "is a file"),
        ("check town.toml --set format=2", "format = 2"),
        ("new sa-outge mine", 'Did you mean "sa-outage"'),
        ("report ~nobody-at-all/x", "nobody-at-all"),
        ("sweep town.toml --vary firms.gas.cost=0..40", "start:stop:step"),
        ("--json solve town.toml", "after the command"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(line, message):
    ended = nashgrid(line, status=2)
    assert message in ended.stderr
    assert not ended.stdout
    assert [path.name for path in Path().iterdir()] == ["town.toml"]


def test_no_equilibrium_exits_3_with_the_best_point_marked():
    ended = nashgrid("solve town.toml --no-report --method diagonalization --max-rounds 1", 3)
    assert "NO EQUILIBRIUM" in ended.stdout
    assert "$/MWh" not in ended.stdout
    assert "--max-rounds" in ended.stderr
    assert summary()["converged"] is False


def test_a_search_with_no_equilibrium_gives_its_diagnosis_once():
    line = "size town.toml --no-report --reduce 50% --method diagonalization --max-rounds 1"
    ended = nashgrid(line, status=3)
    assert "NO EQUILIBRIUM" in ended.stdout
    assert ("--max-rounds" in ended.stdout, "--max-rounds" in ended.stderr) == (False, True)


def test_solve_says_when_a_candidate_takes_no_part():
    assert "take no part: battery." in nashgrid("solve town.toml --no-report").stdout
    ended = nashgrid("solve town.toml --no-report --set firms.battery.energy=5")
    assert "take no part" not in ended.stdout


def test_a_target_out_of_reach_exits_4_with_the_best_point_marked():
    ended = nashgrid("size town.toml --no-report --measure peak --max 1", status=4)
    assert "TARGET NOT MET" in ended.stdout
    assert summary()["feasible"] is False


def test_the_main_job_shows_that_a_little_less_misses_the_cap():
    ended = nashgrid("--no-report --out main")
    found, (first, second, *_) = summary("main"), ended.stdout.splitlines()
    assert first == (
        f"sa-outage: {found['total_storage']:g} MWh of storage cuts the variance of price by 80%,"
        f" and its standard deviation from {rounded(found['before']['max_price_std'])}"
        f" to {rounded(found['max_price_std'])} $/MWh."
    )
    assert re.match(r"With \d+ MWh the cut is 79\.\d%, which misses the cap\.", second)
    assert "binds at SA in steps 16, 17 and 18." in ended.stdout


def test_another_measure_is_told_in_its_own_units():
    ended = nashgrid("size town.toml --no-report --measure peak --max 81")
    assert re.search(r"cuts the peak price by 10(\.\d)?%, from 90 to 8[\d.]+ \$/MWh", ended.stdout)
    assert "The cap on the peak price is 81 $/MWh, and binds at town in step 1." in ended.stdout


@pytest.mark.parametrize(
    ("after", "text"),
    [(20, "80%"), (20.17, "79.8%"), (0.01, "99.99%"), (99.98, "0.02%"), (0, "100%")],
)
def test_a_cut_is_never_rounded_to_none_or_all(after, text):
    assert percent_cut(100, after) == text


def test_copies_of_a_bundled_case_do_not_replace_its_results_or_each_others():
    nashgrid("new sa-regular mine")
    Path("other.toml").write_bytes(Path("mine/case.toml").read_bytes())
    for name in ("sa-regular", "mine", "other.toml", "results/mine"):
        nashgrid(f"solve {name} --no-report --no-markup --method newton")
    folders = {path.name for path in Path("results").iterdir()}
    assert folders == {"sa-regular", "mine", "other", "mine-again"}


def test_check_finds_a_fault_in_a_users_firm():
    Path("own.py").write_text(
        "import nashgrid\n"
        "class Own(nashgrid.WindFirm):\n"
        "    def injections(self, schedule):\n"
        "        return {self.node: schedule['ouput']}\n"
    )
    ended = nashgrid("check town.toml --plugin own.py --set firms.farm.type=own", status=2)
    assert "Own.injections() raised KeyError" in ended.stderr


def refuse(*_, **__):
    raise ng.InputError("The scheduler is gone.")


def test_a_missing_markup_is_put_down_to_its_real_cause(monkeypatch):
    monkeypatch.setattr(
        importlib.import_module("nashgrid.market.analysis.markup"), "markup", refuse
    )
    ended = nashgrid("solve town.toml --no-report")
    assert "no mark-up to show: The scheduler is gone." in ended.stderr


def test_a_plot_that_refuses_does_not_lose_the_results(monkeypatch):
    monkeypatch.setattr(ng.plots, "prices", refuse)
    assert "could not be drawn" in nashgrid("solve town.toml").stderr
    assert summary()["converged"]


def test_a_bundled_case_is_listed_copied_once_and_checked():
    assert set(json.loads(nashgrid("cases --json").stdout)["cases"]) == set(ng.bundled_cases())
    nashgrid("new sa-outage mine")
    assert json.loads(nashgrid("check mine/case.toml --json").stdout)["steps"] == 24
    Path("mine/case.toml").write_text("edited")
    nashgrid("new sa-outage mine", status=2)
    assert Path("mine/case.toml").read_text() == "edited"


def test_names_are_shown_as_text():
    ended = nashgrid(["check", "town.toml", "--set", r'name="[red]:smile:\u001b[2J"'])
    assert r"[red]:smile:\x1b[2J is a valid case" in ended.stdout


@pytest.mark.parametrize(
    ("name", "folder"),
    [("../../up", "up"), ("a/b: c", "a-b-c"), ("..", "case"), ("NUL", "case-NUL")],
)
def test_a_name_cannot_lead_out_of_results(name, folder):
    assert out_folder(None, name) == Path("results", folder)


@pytest.mark.parametrize(
    ("text", "value"),
    [("70%", 0.7), (".5", 0.5), ("[1, 2]", [1, 2]), ("SA", "SA"), ("True", True), ("", None)],
)
def test_a_setting_is_read_as_people_type_it(text, value):
    assert parse_value(text) == value


def test_the_page_of_commands_has_every_command_and_the_shared_options():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    commands = get_command(app).commands
    options = [option for name in ("solve", "size") for option in commands[name].params]
    words = [*commands, *(option.opts[0] for option in options if option.opts[0][0] == "-")]
    assert [word for word in words if not re.search(f"`{word}[ `]", page)] == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_stopped_run_leaves_earlier_results_whole():
    nashgrid("solve town.toml --no-report")
    before = {path: path.read_bytes() for path in Path("results/town").iterdir()}
    Path("slow.py").write_text(
        "import time, nashgrid\n"
        "class Slow(nashgrid.WindFirm):\n"
        "    def best_response(self, market):\n"
        "        print('thinking', flush=True)\n"
        "        for _ in range(600):\n"  # one long sleep could miss a signal at its start
        "            time.sleep(0.1)\n"
    )
    line = "solve town.toml --plugin slow.py --set firms.farm.type=slow"
    command = [sys.executable, ROOT / "run.py", *line.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"thinking\n"
        process.send_signal(signal.SIGTERM)
        _, errors = process.communicate()
    assert process.returncode == 130
    assert b"Traceback" not in errors
    assert {path: path.read_bytes() for path in Path("results/town").iterdir()} == before


def test_the_python_page_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in dir(ng) if not re.search(rf"`(ng\.)?{name}\b", page)] == []
    with pytest.raises(AttributeError, match="slove"):
        _ = ng.slove


def test_a_reader_that_closes_the_pipe_does_not_lose_the_results():
    command = [sys.executable, ROOT / "run.py", "solve", "town.toml", "--no-report"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert summary()["converged"]


@pytest.mark.parametrize("command", ["solve", "size", "sweep", "check", "report", "new"])
def test_a_missing_argument_is_named(command):
    outcome = CliRunner().invoke(app, [command])
    assert outcome.exit_code == 2 and "Missing argument" in outcome.stderr
