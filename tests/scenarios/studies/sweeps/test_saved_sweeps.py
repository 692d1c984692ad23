import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.scenarios.studies.sweeps import fingerprint

FORMAT_1 = Path(__file__).parents[3] / "cases/format1"


@pytest.mark.parametrize("name", ["swept", "swept_sizes"])
def test_a_sweep_of_format_1_opens_whole_and_is_drawn(name, tmp_path):
    folder = shutil.copytree(FORMAT_1 / name, tmp_path / name)
    sweep, saved = ng.load_sweep(folder), (folder / "sweep.csv").read_text("utf-8")
    assert sweep.table.to_csv(index=False, lineterminator="\n") == saved
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary == {"format": 1, **sweep.summary}
    assert CliRunner().invoke(app, ["report", str(folder)]).exit_code == 0
    assert "data:image/png" in (folder / "report.html").read_text("utf-8")
    assert (folder / "sweep.csv").read_text("utf-8") == saved


def test_a_point_of_format_1_has_its_case_unless_its_wind_was_drawn():
    sweep = ng.load_sweep(FORMAT_1 / "swept_sizes")
    assert sweep.case(1).firms["gas"].values["cost"].max() == 30
    with pytest.raises(ng.InputError, match="seed"):
        ng.load_sweep(FORMAT_1 / "swept").case(0)


def test_a_sweep_comes_back_as_it_was(windy, tmp_path):
    vary = {"firms.gas.cost": [None, 2.5, [10, 30], "=A1"], "firms.store.cyclic": [True, False]}
    vary["firms.gas.owner"] = ["NA"]
    before = ng.sweep(windy, vary, draws=1, seed=3, figures=lambda _: {"-x": "@y"}, out=tmp_path)
    after = ng.load_sweep(tmp_path)
    pd.testing.assert_frame_equal(after.table, before.table, check_exact=True)
    assert after.summary == before.summary
    assert after.case(4).to_toml() == before.case(4).to_toml()


def test_a_new_version_repeats_a_finished_sweep_but_adds_no_point(study, monkeypatch):
    study.sweep(2)
    monkeypatch.setattr(fingerprint, "our_version", lambda: "99")
    assert study.sweep(2).resumed == 2
    with pytest.raises(ng.InputError, match="version"):
        study.sweep(3)
    assert list(ng.load_sweep(study.out).table.mean_price) == study.prices(2)


def test_a_finished_sweep_of_format_1_is_repeated_without_solving(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "swept", tmp_path / "swept")
    case = ng.load_case(shutil.copy(folder / "case.toml", tmp_path))
    vary = {"firms.battery.energy": [-1, 0, 2.5]}
    vary["firms.battery.conduct"] = ["regulated", "strategic"]
    assert ng.sweep(case, vary, draws=2, out=folder).resumed == 12


def test_code_that_another_python_saved_cannot_be_compared(windy, tmp_path, monkeypatch):
    ng.sweep(windy, draws=1, figures=lambda _: {"x": 1}, out=tmp_path)
    monkeypatch.setattr(fingerprint, "sys", SimpleNamespace(version_info=(3, 99)))
    again = ng.sweep(windy, draws=1, figures=lambda _: {"x": 2}, out=tmp_path)
    assert again.resumed == 1
    assert "the function for figures could not be compared" in again.warnings[0]
    with pytest.raises(ng.InputError, match="the function for figures"):
        ng.sweep(windy, draws=2, figures=lambda _: {"x": 2}, out=tmp_path)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", None, "not finished"),
        ("summary.json", lambda text: text.replace('"format": 1', '"format": 99'), "Upgrade"),
        ("summary.json", lambda text: "[]", "not as the sweep wrote"),
        ("sweep.csv", None, "not as the sweep wrote"),
        ("sweep.csv", lambda text: text[: text.rindex("\n", 0, -1)], "not as the sweep wrote"),
        ("sweep.csv", lambda text: text.replace(",", ";"), "not as the sweep wrote"),
    ],
)
def test_a_sweep_that_is_not_whole_is_refused(name, change, message, tmp_path):
    path = shutil.copytree(FORMAT_1 / "swept", tmp_path / "copy") / name
    path.write_text(change(path.read_text("utf-8")), "utf-8") if change else path.unlink()
    with pytest.raises(ng.InputError, match=message):
        ng.load_sweep(path.parent)
