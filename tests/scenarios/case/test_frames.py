"""A DataFrame gets the checks that a CSV file gets."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import build_case

GAS = {"type": "classical", "node": "a", "capacity": 900, "cost": 30}


def built(series=None, load="load", **top):
    node = {"price": 80, "load": load, "elasticity": 0.4}
    return build_case({"series": series, "nodes": {"a": node}, "firms": {"gas": GAS}} | top)


def loads(index):
    return pd.DataFrame({"load": 500.0 + np.arange(len(index))}, index=index)


def hours(start="2024-06-03", periods=6, freq="h", tz=None):
    return pd.date_range(start, periods=periods, freq=freq, tz=tz)


@pytest.fixture(
    params=["index", "text index", "column", "text", "file", "file with another heading"]
)
def given(request, tmp_path):
    def as_series(frame):
        frame = frame.rename_axis("Timestamp" if "heading" in request.param else "time")
        frame.to_csv(tmp_path / "series.csv")
        return {
            "index": frame.rename_axis(None),
            "text index": frame.set_axis(frame.index.astype(str).rename(None)),
            "column": frame.reset_index(),
            "text": frame.reset_index().astype(str).rename(columns={"time": "Time"}),
        }.get(request.param, tmp_path / "series.csv")

    return as_series


def test_the_spacing_of_rows_is_held_to_step_hours(given):
    series = given(loads(hours(freq="2h")))
    case = built(series)
    assert "Set `step_hours = 2`" in case.warnings[0]
    assert case.with_values({"firms.gas.cost": 1}).warnings == case.warnings
    assert built(series, step_hours=2).warnings == ()


def test_newest_first_is_reversed_once(given):
    case = built(given(loads(hours())[::-1]))
    for each in (case, case.with_values({"firms.gas.cost": 1}), pickle.loads(pickle.dumps(case))):
        assert each.series["load"].tolist() == [500, 501, 502, 503, 504, 505]
        assert "reversed" in each.notes[0]
        assert each.warnings == ()


@pytest.mark.parametrize("rows", [[0, 1, 3, 4, 5], [0, 1, 1, 2, 3], [0, 1, 3, 2, 4, 5, 6, 7]])
@pytest.mark.parametrize("day", ["2024-06-03", "2024-06-09"])  # a Sunday night is no excuse
def test_missing_repeated_and_shuffled_rows_are_pointed_out(given, rows, day):
    (warning,) = built(given(loads(hours(day, 8)).iloc[rows])).warnings
    assert "does not follow evenly" in warning


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney", "Asia/Jerusalem"])
@pytest.mark.parametrize(("freq", "step"), [("30min", 0.5), ("h", 1), ("3h", 3), ("D", 24)])
@pytest.mark.parametrize("stated", [True, False])
def test_a_change_of_the_clocks_is_neither_a_gap_nor_a_duplicate(zone, freq, step, stated):
    for start in ("2024-03-28", "2024-10-05"):
        index = hours(start, int(24 * 24 / step), freq, zone)
        index = index if stated else index.tz_localize(None)
        assert built(loads(index), step_hours=step).warnings == ()


def test_an_hour_that_is_lost_as_the_clocks_change_is_a_gap(given):
    frame = loads(hours("2024-10-27", 8, tz="Europe/Berlin")).iloc[[0, 1, 2, 4, 5, 6, 7]]
    assert "does not follow evenly" in built(given(frame)).warnings[0]


def test_an_index_of_periods():
    assert "every 2 hours" in built(loads(hours(freq="2h").to_period())).warnings[0]


def test_a_series_with_an_index_of_times():
    load = loads(hours(freq="2h"))["load"]
    case, forwards = built(load=load[::-1]), built(load=load.tolist())
    assert case.to_toml() == forwards.to_toml()
    assert "nodes.a.load has a row every 2 hours" in case.warnings[0]
    assert "not spaced like" in built(loads(hours()), load=load).warnings[0]


def test_a_list_beside_a_reversed_frame_is_pointed_out():
    frame = loads(hours())[::-1]
    assert "nodes.a.load was not" in built(frame, load=frame["load"].tolist()).warnings[0]
    assert built(frame, load=frame["load"]).warnings == ()


def test_times_that_are_written_in_the_case_are_checked_and_never_reordered():
    document = tomllib.loads(built(loads(hours(freq="2h"))).to_toml())
    assert "every 2 hours" in build_case(document).warnings[0]
    document["series"] = {name: column[::-1] for name, column in document["series"].items()}
    case = build_case(document)
    assert case.series["load"][0] == 505
    assert "out of order" in case.warnings[0]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (
            pd.DataFrame({"load": [1, None]}, dtype="Float64"),
            "no number at step 1, in series, row 1",
        ),
        (pd.DataFrame({"load": ["1", "lots"]}), "row 1, column 'load': 'lots' is not a number"),
        (pd.DataFrame([[1, 2]], columns=["load", "load"]), "several columns 'load'"),
        (loads(pd.to_datetime(["2024-01-01", None])), "row 1, column 'time'"),
        (pd.DataFrame({"load": []}), "one value a step"),
    ],
)
def test_a_fault_is_named(frame, message):
    with pytest.raises(InputError, match=message):
        built(frame)


def test_a_fleet_is_read_as_loosely_and_as_strictly_as_a_file():
    columns = ["Name", " Type", "NODE", "Capacity", "Owner"]
    fleet = pd.DataFrame([["coal ", "classical", "a ", 5, ""]], columns=columns)
    coal = built(load=500, fleet=fleet).firms["coal"].values
    assert (coal["node"], coal["capacity"].item(), coal["owner"]) == ("a", 5, None)
    with pytest.raises(InputError, match="several columns 'Capacity'"):
        built(load=500, fleet=fleet.set_axis([*columns[:4], "Capacity"], axis=1))


def test_a_fleet_may_head_a_reserve_in_any_letter_case():
    fleet = pd.DataFrame([GAS | {"name": "peaker", "RESERVE.UP": 40}])
    up = {"direction": "raise", "demand": "fixed", "load": 10}
    case = built(load=500, fleet=fleet, reserves={"up": up})
    assert case.firms["peaker"].values["reserve"] == {"up": 40}
