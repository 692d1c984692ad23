"""The published study, on a few points of each of its curves."""

import json
import math
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.scenarios.studies.paper import experiments, published, variants
from nashgrid.scenarios.studies.paper import study as paper


@pytest.fixture(scope="module")
def study():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "CUTS", (0.5,))
        patch.setattr(paper, "ENERGIES", (0, 100, 500, experiments.AMPLE))
        patch.setattr(paper, "ASSUMPTIONS", {"lossy": variants.ASSUMPTIONS["efficiency 0.85"]})
        return ng.reproduce()


def test_the_nine_fitted_prices_are_within_seven_percent(study):
    fitted = study.comparison.query("kind == 'fitted'")
    assert len(fitted) == 9
    assert fitted.difference.abs().max() < 0.07


def test_regulated_storage_is_predicted_within_ten_percent(study):
    row = study.comparison.query("kind == 'predicted' and paper == 340")
    assert row.ours.item() == pytest.approx(340, rel=0.1)


def test_the_table_has_the_largest_standard_deviation_of_any_hour(study):
    ours = study.comparison.set_index("figure").ours["regular: largest standard deviation"]
    result = ng.solve(ng.load_case("sa-regular"), "diagonalization")
    assert ours == pytest.approx(result.summary["max_price_std"], rel=1e-4)


def test_the_further_predictions_are_those_of_cases_solved_apart(study):
    ours = study.comparison.query("kind == 'predicted'").set_index("paper").ours
    outage, stored = ng.load_case("sa-outage"), {"firms.battery.energy": 500}
    weaker = ng.solve(ng.load_case("sa-vic", {"firms.interconnector.availability": 0.6})).summary
    with_500 = ng.solve(outage.with_values(stored | {"firms.battery.conduct": 0})).summary
    assert [ours[919], ours[1406], ours[303]] == pytest.approx(
        [with_500["max_price_std"], weaker["peak_price"], weaker["max_price_std"]], rel=1e-4
    )
    calm, usual = (
        ng.solve(variants.with_spread(outage, x)).summary["max_price_std"] for x in (0.4, 0.5)
    )
    regulated, strategic = (ng.size(outage, max_std=1200, conduct=x).total_storage for x in (0, 1))
    assert list(ours[70]) == pytest.approx([100 * calm / usual, strategic - regulated], abs=1)


def test_the_papers_findings_hold(study):
    assert study.findings.query("verdict != 'holds'").to_dict("records") == []


def test_strategic_storage_needs_more_and_so_does_a_lossy_store(study):
    usual, lossy = (row for _, row in study.sensitivity.iterrows())
    assert usual.regulated_mwh < usual.strategic_mwh
    # The store is emptied in the peak, where only what it delivers counts.
    assert 0.85 * lossy.regulated_mwh == pytest.approx(0.95 * usual.regulated_mwh, abs=1)


@pytest.mark.parametrize(
    ("table", "rows", "column", "value", "finding", "verdict"),
    [
        ("storage", "energy == 100 and conduct == 'strategic'", "max_price_std", 1e4, 0, "fails"),
        ("storage", "energy > 500", "peak_price", 100, 1, "fails"),
        ("storage", "energy >= 500", "peak_price", 100, 2, "fails"),
        ("storage", "energy > 500", "max_price_std", 0, 3, "fails"),
        ("storage", "spread == 0.4 and energy == 0", "max_price_std", 1e4, 4, "partly holds"),
        ("caps", "spread == 0.4", "energy", math.nan, 5, "fails"),
        ("line", "availability == 0.6", "peak_price_before", 1, 6, "partly holds"),
        ("line", "availability == 0.6", "energy", 1, 7, "fails"),
        ("line", "availability == 0.6", "sa_alone", 1e4, 8, "partly holds"),
    ],
)
def test_each_finding_can_fail(study, table, rows, column, value, finding, verdict):
    changed = getattr(study, table).copy()
    changed.loc[changed.query(rows).index, column] = value
    assert replace(study, **{table: changed}).findings.verdict[finding] == verdict


def test_a_cut_beyond_the_plateau_has_no_capacity():
    assert math.isnan(experiments.for_cut("strategic", 0.9)[0]["energy"])


def test_the_bundled_wind_has_the_papers_spread():
    case = variants.bundled("sa-outage")
    given, rebuilt = (
        c.firms["wind_sa_1"].values["availability"]
        for c in (case, variants.with_spread(case, published.SPREAD))
    )
    np.testing.assert_allclose(given, rebuilt, atol=2e-4)  # the file has four decimals


def test_assumed_costs_change_alone():
    case = variants.bundled("sa-vic")
    doubled = variants.ASSUMPTIONS["assumed coal costs x 2"](case)
    before, after = (tomllib.loads(c.to_toml())["firms"] for c in (case, doubled))
    assert {name for name in before if before[name] != after[name]} == {"hazelwood", "morwell"}
    assert after["morwell"]["cost"] == 2 * before["morwell"]["cost"]


def test_plots_draw_our_results_and_refuse_an_unknown_day(study):
    line = ng.plots.paper.two_nodes(study).lines[0]
    assert line.get_xydata()[-1].tolist() == [50, study.line.energy[0]]
    with pytest.raises(ng.InputError, match="sa-regular"):
        ng.plots.paper.hourly_prices(study, day="monday")


@pytest.fixture
def command(study, tmp_path, monkeypatch):
    """Runs `nashgrid reproduce` in an empty folder, on the study that is already solved."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(paper, "reproduce", lambda progress: study)
    return lambda *options: CliRunner().invoke(app, ["reproduce", *options])


def test_the_command_shows_the_table_and_writes_five_plots(command, study, tmp_path):
    run, folder = command(), tmp_path / "results/paper"
    assert run.exit_code == 0
    assert all(text in run.stdout for text in ("reconstruction", "9,634", "predicted", "holds"))
    assert len(list(folder.glob("figures/*.png"))) == 5
    assert (folder / "report.html").read_text("utf-8").count("data:image/png") == 5
    pd.testing.assert_frame_equal(pd.read_csv(folder / "comparison.csv"), study.comparison)


def test_json_is_the_summary_alone(command, study, tmp_path):
    run = command("--json", "--no-report", "--quiet", "--out", "here")
    saved = json.loads((tmp_path / "here/summary.json").read_text("utf-8"))
    assert json.loads(run.stdout) == saved == study.summary
    assert not run.stderr
    assert {path.suffix for path in (tmp_path / "here").iterdir()} == {".csv", ".json"}


def test_a_users_file_stops_the_command_before_the_long_work(command, tmp_path):
    (tmp_path / "prices.csv").write_text("mine")
    run = command("--out", ".")
    assert (run.exit_code, run.stdout) == (2, "")
    assert "prices.csv would be overwritten" in run.stderr
    assert (tmp_path / "prices.csv").read_text() == "mine"
