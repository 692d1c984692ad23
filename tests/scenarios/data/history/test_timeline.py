"""Putting rows on one timeline: clocks, repeats, gaps and the period kept."""

import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import calibrate
from tests.scenarios.data.history.made_up import (
    AEMO,
    AEMO_ROW,
    AUTUMN,
    PLAIN,
    PLAIN_ROW,
    SPRING,
    check,
    rows,
    said,
)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamp", ["{s:%Y-%m-%d %H:%M}", "{e:%Y-%m-%d %H:%M}"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("CET", SPRING), ("CET", AUTUMN), ("US/Central", "2024-11-02"), ("NZ", "2024-09-28")],
)
def test_changes_of_an_unnamed_clock_are_recognised(write, zone, start, stamp, order):
    file = write(PLAIN, rows(stamp + ",{p},{q}", start, 30, zone)[::order])
    made = check(file, first=f"{start} 00:00", stamps="end" if "{e" in stamp else "start")
    assert made.warnings == () and "gap" not in said(made)


@pytest.mark.parametrize("copies", [1, 2])
def test_a_clock_that_never_changes_gains_no_hour(write, copies):
    for start in (SPRING, AUTUMN):
        check(write(PLAIN, rows(PLAIN_ROW, start) * copies), first=f"{start} 00:00")


def test_stated_offsets_and_a_clock_for_the_case(write):
    file = write(PLAIN, rows("{s},{p},{q}", "2024-10-05", zone="Australia/Adelaide"))
    check(file, first="2024-10-05 00:00+09:30")
    check(file, first="2024-10-04 14:30", timezone="UTC")


def test_files_on_different_unnamed_clocks_are_refused(write):
    prices = write("time,price", rows("{s:%Y-%m-%d %H:%M},{p}", SPRING, zone="CET"))
    with pytest.raises(InputError, match=r"line 28.*skip"):
        calibrate([prices, write("time,load", rows("{s},{q}", SPRING))])
    loads = write("time (UTC+1),load", rows("{s},{q}", SPRING))
    with pytest.raises(InputError, match="keeps summer time"):
        calibrate([prices, loads])
    check([prices, loads], first=f"{SPRING} 00:00+01:00", timezone="Europe/Berlin")


def test_repeated_rows_and_overlapping_files_count_once(write):
    lines = rows(PLAIN_ROW)
    made = check([write(PLAIN, lines[:30] + lines[3:5]), write(PLAIN, lines[24:])])
    assert "dropped 2 repeated rows" in said(made) and "overlaps another file by 6 h" in said(made)
    assert made.warnings == ()


def test_of_values_that_disagree_the_later_stands_with_a_warning(write):
    lines = rows(PLAIN_ROW)
    made = check(
        [write(PLAIN, [*lines[:24], "2024-06-14 00:00,99,1024"]), write(PLAIN, lines[24:])]
    )
    assert "disagree at 2024-06-14 00:00" in made.warnings[0]
    assert "disagree" in check(write(PLAIN, ["2024-06-13 00:00,99,1000", *lines])).warnings[0]


def test_places_are_never_merged(write):
    one, other = rows(PLAIN_ROW), rows("{s:%Y-%m-%d %H:%M},1,2")
    with pytest.raises(InputError, match="--node-column"):
        calibrate(write(PLAIN, one + other))
    files = [write(PLAIN, one), write(PLAIN, other)]
    with pytest.raises(InputError, match="NODE=FILE"):
        calibrate(files)
    check([f"a={files[0]}", f"b={files[1]}"], "a")


def test_short_gaps_are_filled_and_told(write):
    lines = rows(PLAIN_ROW)
    lines[20] = "2024-06-13 20:00,-,1020"
    made = check(write(PLAIN, lines[:5] + lines[8:]))
    assert "price: filled 2 gaps by a line: 3 h from 2024-06-13 05:00, 1 h from" in said(made)


def test_a_long_gap_is_filled_only_when_asked(write):
    lines = rows(PLAIN_ROW, hours=72)
    file = write(PLAIN, lines[:30] + lines[40:])
    with pytest.raises(InputError, match=r"no values for 10 h from 2024-06-14 06:00.*--max-gap"):
        calibrate(file)
    assert "filled from the same times" in check(file, hours=72, max_gap="10h").warnings[0]
    check(file, hours=24, end="2024-06-13")
    typical = calibrate(file, typical_day=True)
    assert typical.series["market_price"][6] == (16 + 64) / 2
    assert "left out" in typical.warnings[0]


def test_only_the_shared_period_is_kept(write):
    prices = write("time,price", rows("{s},{p}", hours=60))
    assert "Only the period" in check([prices, write("time,load", rows("{s},{q}"))]).warnings[0]
    with pytest.raises(InputError, match="share no period"):
        calibrate([prices, write("time,load", rows("{s},{q}", "2023-01-01"))])


def test_from_and_to_take_whole_days_or_exact_times(write):
    file = write(AEMO, rows(AEMO_ROW, step=30, hours=72))
    day = calibrate(file, start="2024-06-14", end="2024-06-14").series["time"]
    assert (day.iloc[0], day.iloc[-1]) == ("2024-06-14 00:00", "2024-06-14 23:30")
    hours = calibrate(file, start="2024-06-13 00:30", end="2024-06-13 03:00", step="1h")
    assert hours.series["time"].tolist() == ["2024-06-13 01:00", "2024-06-13 02:00"]


def test_a_typical_day_goes_by_the_start_of_each_interval_on_the_local_clock(write):
    day = calibrate(write(AEMO, rows(AEMO_ROW, step=30)), typical_day=True, step="1h").series
    assert day.iloc[18].tolist() == ["18:00", 10 + 18 + 12, 1000 + 18 + 12]
    file = write(PLAIN, rows(lambda s, **_: f"{s},{s.hour + 1},9", SPRING, zone="CET", hours=71))
    assert calibrate(file, typical_day=True, step="6h").series["market_price"][3] == 21.5


@pytest.mark.parametrize(
    ("zone", "day", "told"),
    [
        ("America/New_York", "2022-11-05", False),
        ("America/New_York", "2022-03-12", False),
        ("Europe/London", "2023-10-28", True),
        ("Europe/London", "2023-03-25", True),
        ("Europe/Helsinki", "2021-10-30", True),
    ],
)
def test_numbered_hours_run_on_through_any_zone_s_change_of_the_clocks(write, zone, day, told):
    def layout(s, p, q, **_):
        return f"{s.date()},{(s - s.normalize()) // pd.Timedelta('1h') + 1},{p},{q}"

    file = write("date,hour,price,load", rows(layout, day, zone=zone, hours=72))
    made = calibrate(file, timezone=zone if told else None)
    assert made.series["market_price"].tolist() == list(range(10, 82))
    assert made.warnings == ()


@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/London", AUTUMN), ("America/Chicago", "2024-11-02")]
)
def test_a_clock_s_name_may_be_one_that_several_share(write, zone, day):
    file = write(PLAIN, rows("{s:%Y-%m-%d %H:%M %Z},{p},{q}", day, zone=zone))
    check(file, first=f"{day} 00:00")
