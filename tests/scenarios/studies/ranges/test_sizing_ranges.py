"""Ranges on a sizing and a frontier, and one design for most draws."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.agents.operator.follower import Follower
from nashgrid.cli import app
from nashgrid.market.results.uncertainty import FILES
from nashgrid.market.sizing import confidence
from nashgrid.report.first_page import question
from nashgrid.text.range_tables import about_ranges, range_table

PEAK = {"measure": "peak", "limit": 100}


def evening(**store):
    """In the second hour the price is the intercept, less 100 MW of gas and the battery's MWh."""
    gas = {"type": "classical", "node": "town", "capacity": 100, "cost": 10, "conduct": 0}
    battery = {"type": "storage", "node": "town", "candidate": True, "conduct": 0}
    battery |= {"charge_rate": 1, "discharge_rate": 1, **store}
    return ng.build_case(
        {
            "nodes": {"town": {"demand": "linear", "intercept": [20, 240], "slope": 1}},
            "firms": {"gas": gas, "battery": battery},
            "uncertainty": {"nodes.town.intercept": {"factor": [0.9, 1.1]}},
        }
    )


def needs(run):
    return 240 * run.draws["nodes.town.intercept"].to_numpy() - 200


def test_each_draw_is_sized_and_one_out_of_reach_ranks_above_all():
    sizing = ng.size(evening(max_energy=52), **PEAK, ranges=8)
    met, draws = needs(sizing) <= 52, sizing.draws
    assert list(draws.feasible) == list(met)
    assert draws.total_storage[met].to_numpy() == pytest.approx(needs(sizing)[met], rel=0.004)
    assert draws.total_storage[~met].isna().all()
    assert sizing.ranges.set_index("figure").p90["total_storage"] == np.inf
    assert "nothing was found to meet the cap in 2 of 8 draws" in sizing.answer
    assert "(2 here) ranks above all. In the other figures" in about_ranges(sizing.uncertainty)
    units = range_table(sizing.uncertainty).set_index("figure").unit
    assert units["change in welfare, before the design's cost"] == "$ over 2 hours"
    assert question(sizing).endswith("down to 100 $/MWh?")
    ax = ng.plots.spread(sizing, Figure().subplots())
    band = ax.patches[-1]
    assert band.get_x() + band.get_width() == pytest.approx(ax.get_xlim()[1])
    assert "no upper end" in band.get_label()


def test_a_cut_is_told_as_one_from_each_draw_s_own_start():
    sizing = ng.size(evening(), measure="peak", reduce=0.25, ranges=4)
    assert question(sizing).endswith("down by 25% from each draw's own start?")
    assert "Each draw's cap is a 25% cut from its own start." in sizing.headline
    assert "nearest miss" not in about_ranges(sizing.uncertainty)


def test_a_design_is_the_least_that_meets_the_cap_in_so_many_draws(tmp_path, monkeypatch):
    sizing = ng.size(evening(), **PEAK, ranges=8, confidence=0.7, out=tmp_path)
    assert sizing.total_storage == pytest.approx(np.sort(needs(sizing))[5], rel=0.004)
    assert sizing.summary["draws_feasible"] == 6
    assert sizing.result.case.firms["battery"].values["energy"] == sizing.total_storage
    for name in ("starting_point", "excess", "at_design"):
        monkeypatch.delattr(confidence, name)
    again = ng.size(evening(), **PEAK, ranges=8, confidence=0.7, out=tmp_path)
    pd.testing.assert_frame_equal(again.draws, sizing.draws)


def test_under_a_cut_each_draw_has_its_own_cap():
    sizing = ng.size(evening(), measure="peak", reduce=0.25, ranges=4, confidence=1)
    starts = needs(sizing) + 100
    assert sizing.draws.cap.to_numpy() == pytest.approx(0.75 * starts)
    assert sizing.total_storage == pytest.approx(0.25 * starts.max(), rel=0.004)
    assert question(sizing).endswith("own start, in 100% of the draws?")


def test_an_unsolved_draw_is_a_miss(monkeypatch):
    def unless_low(case, start=confidence.starting_point, **arguments):
        if case.nodes["town"].demand.intercept.max() < 228:
            raise RuntimeError("no answer")
        return start(case, **arguments)

    monkeypatch.setattr(confidence, "starting_point", unless_low)
    sizing = ng.size(evening(), **PEAK, ranges=4, confidence=0.5)
    assert sizing.total_storage == pytest.approx(np.sort(needs(sizing))[2], rel=0.004)


def test_a_confidence_that_is_out_of_reach_is_no_success():
    with pytest.raises(ng.TargetNotMet, match="Nothing was found to meet the cap"):
        ng.size(evening(max_energy=45), **PEAK, ranges=4, confidence=1)


@pytest.mark.parametrize(
    ("more", "words"),
    [({"confidence": 0.9}, "also give their number"), ({"confidence": 90, "ranges": 4}, "0.9")],
)
def test_a_bad_confidence_is_refused(more, words):
    with pytest.raises(ng.InputError, match=words):
        ng.size(evening(), **PEAK, **more)


def test_a_frontier_has_a_range_for_each_cap():
    found = ng.frontier(evening(), measure="peak", limit=[110, 100], ranges=2)
    assert found.draws["total_storage.100"].to_numpy() == pytest.approx(needs(found), rel=0.004)
    assert found.draws["total_storage.110"].to_numpy() == pytest.approx(needs(found) - 10, abs=0.2)


def test_the_short_search_scales_its_guess_to_meet_the_cap():
    """The two dear hours need 45 and 30 MW, so the MW bind."""
    case = evening(energy_cost=1000, power_cost=3000, charge_rate=None, discharge_rate=None)
    case = case.with_values({"nodes.town.intercept": [15, 15, 20, 245, 230]})
    guess = {"battery": 60, "battery.power": 30}
    short = ng.size(case, **PEAK, guess=guess, operator=Follower, brief=True)
    assert short.levels == pytest.approx({"battery": 90, "battery.power": 45}, rel=0.01)
    assert short.evaluations <= 5


def test_the_short_search_notices_that_another_store_has_become_cheaper():
    case = evening(energy_cost=1000)
    rival = case.source.document["firms"]["battery"] | {"energy_cost": 500}
    drawn = case.with_values({"firms.rival": rival})
    short = ng.size(drawn, **PEAK, guess={"battery": 38}, operator=Follower)
    assert short.annual_cost == pytest.approx(40 * 500, rel=0.01)


def test_the_command_writes_a_design_with_its_ranges(tmp_path):
    (path := tmp_path / "evening.toml").write_text(evening().to_toml())
    options = f"--measure peak --max 100 --ranges 4 --confidence 75% --no-report --out {tmp_path}/r"
    run = CliRunner().invoke(app, ["size", str(path), *options.split()])
    assert "in 75% of the draws" in " ".join(run.output.split())
    assert json.loads((tmp_path / "r/summary.json").read_bytes())["confidence"] == 0.75
    assert all((tmp_path / "r" / name).exists() for name in FILES)
    assert ng.load_result(tmp_path / "r").draws.feasible.sum() == 3
