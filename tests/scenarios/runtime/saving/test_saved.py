"""Saved results load whole, and saving loses nothing."""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from nashgrid.scenarios.runtime.saving.output import staged


def assert_same(one, other):
    if isinstance(one, ng.Case):
        for part in ("name", "step_hours", "scenarios", "times", "nodes", "firms"):
            assert_same(getattr(one, part), getattr(other, part))
    elif is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other)
    elif isinstance(one, dict):
        assert list(one) == list(other)
        for key in one:
            assert_same(one[key], other[key])
    else:
        np.testing.assert_equal(one, other)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def result(town_file):
    return ng.solve(ng.load_case(town_file))


@pytest.mark.parametrize(
    "run",
    [
        lambda case: ng.solve(case, "newton", record_gap=True, derivatives=["battery"]),
        lambda case: ng.solve(case, "diagonalization", max_rounds=1, strict=False),
        lambda case: ng.size(case, reduce=0.5, conduct=0.25),
        lambda case: ng.size(case.with_values({"firms.battery": None}), reduce=0.3),
        lambda case: ng.size(case, measure=lambda price: price.max(), limit=1, strict=False),
    ],
    ids=["newton", "not converged", "sized", "default candidates", "target not met"],
)
def test_a_run_loads_whole(town_file, run):
    done = run(ng.load_case(town_file))
    ng.save(done, "out")
    loaded = ng.load_result("out")
    assert_same(done, loaded)
    assert loaded.summary == done.summary


GAS = {"fuels.gas.price": 2, "firms.gas.fuel": "gas", "firms.gas.heat_rate": 3}
COVER = {"moves": {"firms.gas.contract": 1}, "max": 100, "cost": 10}
COSTED = {"firms.battery.energy_cost": 5, "firms.battery.power_cost": 3}
UNSURE = {"uncertainty": {"firms.gas.cost": {"factor": [0.8, 1.2]}}}
TABLE = {"demand": "table", "shifts": [-200, 0, 200], "prices": [300, [100, 160], 0]}
NEWER = {
    "caps": (GAS | {"caps.co2": {"at_most": 80, "rates": {"gas": 1}}}, {}),
    "outages": ({"outages.gas": {"firms": "gas", "rate": 0.3, "hours": 2}}, {}),
    "rolling": ({"rolling": {"window": 2, "keep": 1}}, {}),
    "aversion": ({"risk_aversion.gas": {"weight": 0.5}}, {}),
    "bids": ({"nodes.town": TABLE}, {}),
    "ranges": (UNSURE, {"ranges": 4}),
    "levers": (COSTED | {"levers.cover": COVER}, {"measure": "peak", "limit": 80}),
    "max_power": (
        {"firms.battery.max_power": 20, "firms.battery.discharge_rate": 2},
        {"measure": "peak", "limit": 81},
    ),
    "confidence": (
        UNSURE | {"firms.battery": None, "levers.cover": COVER},
        {"measure": "peak", "limit": 80, "ranges": 4, "confidence": 0.75},
    ),
}


@pytest.mark.parametrize("feature", NEWER)
def test_every_table_of_a_case_and_of_its_result_is_the_same_when_saved_again(town_file, feature):
    values, options = NEWER[feature]
    done = (ng.size if "limit" in options else ng.solve)(ng.load_case(town_file, values), **options)
    ng.save(done, "first")
    loaded = ng.load_result("first")
    assert_same(done, loaded)
    ng.save(loaded, "second")
    first, second = (
        {path.name: path.read_bytes() for path in Path(name).iterdir() if path.suffix != ".npz"}
        for name in ("first", "second")
    )
    assert first == second


def test_the_saved_case_repeats_a_sizing_with_no_other_file(town_file):
    series = town_file.with_name("series.csv")
    series.write_text("time,fuel,remark\nnoon,20,a\ndusk,22,b\n")
    values = {"series": "series.csv", "firms.gas.cost": "fuel", "firms.battery": None}
    sizing = ng.size(ng.load_case(town_file, values), reduce=0.3)
    ng.save(sizing, "out")
    series.unlink()
    case = ng.load_case("out/case.toml")
    assert case.times == ("noon", "dusk")
    assert case.firms["store_town"].values["energy"] == sizing.total_storage > 0
    assert_allclose(ng.solve(case).price, sizing.result.price, rtol=1e-5)


def test_a_tilde_is_the_home_folder(result, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    ng.save(result, "~/out")
    assert (tmp_path / "home/out/prices.csv").exists() and not Path("~").exists()
    assert ng.load_result("~/out").summary == result.summary


def test_a_key_named_candidate_makes_no_store_of_a_plant(town, tmp_path):
    class Proposed(ng.ClassicalFirm):
        candidate: bool = True

    town["firms"]["gas"]["type"] = Proposed
    result = ng.solve(ng.build_case(town))
    ng.save(result, tmp_path)
    assert ng.load_result(tmp_path).summary == result.summary


def test_a_new_run_replaces_all_of_the_last_and_keeps_the_users_files(result):
    ng.save(ng.size(result.case, reduce=0.5), "out")
    Path("out/notes.txt").write_text("mine")
    ng.save(result, "out")
    assert not Path("out/sizing.csv").exists()
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["case.toml", "prices.csv"])
def test_a_file_that_no_run_wrote_is_not_overwritten(result, name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(ng.InputError, match=f"{name} would be overwritten"):
        ng.save(result, "out")
    assert contents("out") == {Path("out", name): b"mine"}


def test_a_saved_case_is_kept_once_it_is_an_input_or_is_edited(result):
    ng.save(result, "out")
    with pytest.raises(ng.InputError, match="is an input"):
        ng.save(ng.solve(ng.load_case("out/case.toml")), "out")
    Path("out/case.toml").write_text("# edited")
    with pytest.raises(ng.InputError, match="not as nashgrid wrote it"):
        ng.save(result, "out")
    assert ng.load_result("out").summary == result.summary


def test_a_failure_while_writing_leaves_earlier_results_whole(result):
    ng.save(result, "out")
    before = contents("out")
    with pytest.raises(ng.InputError, match="No space"), staged("out") as stage:
        (stage / "prices.csv").write_text("half")
        raise OSError("No space left on device")
    assert contents("out") == before


@pytest.mark.parametrize("moves", [0, 1, 7, 15, 25])
def test_an_interrupt_while_files_move_leaves_earlier_results_whole(result, monkeypatch, moves):
    ng.save(result, "out")
    before, replace, count = contents("out"), Path.replace, iter(range(1000))

    def interrupted(source, target):
        replace(source, target)
        if next(count) == moves:
            raise KeyboardInterrupt

    other = ng.solve(result.case.with_values({"firms.gas.cost": 30}))
    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ng.save(other, "out")
    assert contents("out") == before


def test_names_stay_text_in_a_spreadsheet(town, tmp_path):
    town["firms"]["=1+1"] = town["firms"].pop("gas")
    ng.save(ng.solve(ng.build_case(town)), tmp_path)
    for table in ("firms", "dispatch"):
        assert "'=1+1" in set(pd.read_csv(tmp_path / f"{table}.csv").firm)
    assert "=1+1" in ng.load_result(tmp_path).outcomes


def test_what_cannot_be_loaded_says_why(result):
    with pytest.raises(ng.InputError, match="no saved results"):
        ng.load_result("out")
    ng.save(result, "out")
    path = Path("out/result.npz")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ng.InputError, match="damaged"):
        ng.load_result("out")
    np.savez(path, outline=np.frombuffer(json.dumps({"format": 9}).encode(), np.uint8))
    with pytest.raises(ng.InputError, match="Upgrade"):
        ng.load_result("out")
