"""Tables as people save them give what a clean file gives, or say why not."""

from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios.data.tables import read_table, rows, text

CLEAN = (
    "time,price €,load\n"
    "2024-03-12 23:00,-4.5,1204.25\n2024-03-13 00:00,61.25,987\n2024-03-13 01:00,1300.5,12040\n"
)
TIMES = pd.date_range("2024-03-12 23:00", periods=3, freq="h")
GERMAN = (
    "time;price €;load\n"
    "12.03.2024 23:00;-4,5;1.204,25\n13.03.2024 00:00;61,25;987\n13.03.2024 01:00;1.300,5;12.040\n"
)
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": GERMAN.encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "quoted thousands": CLEAN.replace("1204.25", '"1,204.25"')
    .replace("12040", '"12,040"')
    .encode(),
    "spaced thousands": GERMAN.replace("1.", "1\u202f").replace("12.040", "12 040").encode(),
    "headers": CLEAN.replace("time,price €,load", " TIME ,Price  €, Load").encode(),
    "title": ("Prices, loads, and other figures, by hour\nMade today\n\n" + CLEAN).encode(),
    "padded title": ("Report;;\n;;\n" + GERMAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "separator line": ("sep=;\n" + GERMAN).encode(),
    "units": CLEAN.replace("load\n", "load\n,EUR/MWh,MW\n").encode(),
    "total": (CLEAN + "Total,1357.25,14231.25\n").encode(),
    "source at the foot": (CLEAN + "\nSource: the exchange\nAll rights reserved\n").encode(),
    "accountant's minus": CLEAN.replace("-4.5", "($4.50)").encode(),
}


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


def assert_clean(table):
    assert list(table.times("time")) == list(TIMES)
    assert table.numbers("price €").tolist() == [-4.5, 61.25, 1300.5]
    assert table.numbers("load").tolist() == [1204.25, 987, 12040]


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_values(table, name):
    assert_clean(table(SAVED[name]))


def test_a_workbook_gives_the_same_values(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["See the next sheet"])
    sheet = book.create_sheet("Data")
    for row in (["A title"], [], ["Time", "Price €", "Load"]):
        sheet.append(row)
    for row in zip(TIMES, (-4.5, "61.25", 1300.5), (1204.25, 987, 12040), strict=True):
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert_clean(read_table(path))
    assert_clean(read_table(path, sheet="data"))
    assert "'Data'" in read_table(path).notes[0]
    with pytest.raises(InputError, match="no sheet 'Other'"):
        read_table(path, sheet="Other")


def test_a_formula_that_was_never_computed_is_not_a_blank(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "load"], [datetime(2024, 1, 1), 5], [datetime(2024, 1, 2), "=B2*2"]):
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"line 3.*=B2"):
        read_table(path).numbers("load")


@pytest.mark.parametrize(
    "cells",
    [
        ("12/03/2024 23:00", "13/03/2024", "13/03/2024 1:00"),
        ("3/12/24 11:00 PM", "3/13/24 12:00 AM", "3/13/24 1:00 AM"),
        ("12-Mar-24 23:00", "12-Mar-24 24:00", "13-Mar-24 01:00"),
        ("45363.958333", "45364", "45364.041667"),
        ("202403122300", "202403130000", "202403130100"),
        ("1710284400", "1710288000", "1710291600"),
        ("2024-03-12T23:00:00.000Z", "2024-03-13T00:00:00Z", "2024-03-13T01:00Z"),
        ("2024-03-12 23:00-00:00", "2024-03-13 00:00-01:00", "2024-03-13 01:00-02:00"),
    ],
)
def test_dates_as_programs_rewrite_them(table, cells):
    stamps = table("time\n" + "\n".join(cells)).stamps("time")
    assert list(stamps.clock) == list(TIMES)
    assert stamps.offset is None or not stamps.offset.total_seconds().any()


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("+10:00", 10), ("-0530", -5.5), (" UTC+1", 1), (" (CEST)", 2), (" AEDT", 11)],
)
def test_an_offset_from_utc_is_kept(table, zone, hours):
    assert table(f"time\n2024-03-12 23:00{zone}").stamps("time").offset[0] == pd.Timedelta(
        hours=hours
    )


def test_day_and_month_are_never_guessed(table):
    content = "time\n01/02/2024 10:00\n01/02/2024 11:00\n"
    with pytest.raises(InputError, match="--day-first or --month-first"):
        table(content).times("time")
    assert table(content, day_first=True).times("time")[0].month == 2
    assert table(content, day_first=False).times("time")[0].month == 1


def test_days_that_join_up_show_which_comes_first(table):
    read = table("time\n02/01/2024 23:00\n02/02/2024 00:00\n")
    assert read.times("time")[0] == pd.Timestamp("2024-02-01 23:00")
    assert "month first" in read.notes[0]


def test_dates_that_a_spreadsheet_half_converted_are_refused(table):
    with pytest.raises(InputError, match="swapped"):
        table("time\n2024-11-03 00:00\n2024-12-03 00:00\n13/03/2024 00:00\n").times("time")


def test_a_decimal_mark_is_never_guessed(table):
    content = "name;load\na;1.204\nb;1.350\n"
    with pytest.raises(InputError, match="--decimal"):
        table(content).numbers("load")
    assert table(content, decimal=",").numbers("load").tolist() == [1204, 1350]
    assert table(content, decimal=".").numbers("load").tolist() == [1.204, 1.35]


def test_a_mark_within_the_text_is_not_the_separator(table):
    assert table("area,b\nBZN|FI,1\nBZN|FI,2\n").texts("area") == ["BZN|FI"] * 2
    assert table("fuel,b\ngas; oil,1\ncoal; oil,2\n").numbers("b").tolist() == [1, 2]


def test_missing_values_are_nan(table):
    assert np.isnan(table("a,b\n1,-\n2,n/e\n3,\n4,N/A\n").numbers("b")).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"1,2\n3,4\n", "no header"),
        (b"a,b\n1,2\n1,2,5\n", "line 3: 3 cells"),
        (b"a,b\n1,2\n2,12 MW\n", "line 3, column 'b': '12 MW'"),
        (b"a,b\n1,2\n2,inf\n", "line 3"),
        (b"a;b\n1;2,5\n2;2.5\n", "another decimal mark"),
        (b"a,b,b\n1,2,3\n", "several columns"),
        (b'a,b\n1,"2\n3,4\n5,6\n', "close its quote"),
        (bytes(range(256)), "save it as UTF-8"),
        (b"\xd0\xcf\x11\xe0....", "old or locked Excel"),
        (b"PK\x03\x04....", "zip"),
    ],
)
def test_a_fault_is_named(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("b")


def test_limits_on_size(table, monkeypatch):
    monkeypatch.setattr(rows, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        table(CLEAN)
    monkeypatch.setattr(text, "MAX_BYTES", 20)
    with pytest.raises(InputError, match=r"limit of .* MB"):
        table(CLEAN)


@pytest.mark.parametrize("saved", ["a,b,\n1,2,9\n3,4,\n", "a,b\n1,2,check this\n3,4\n"])
def test_a_last_column_needs_no_heading(tmp_path, saved):
    (tmp_path / "table.csv").write_text(saved)
    assert read_table(tmp_path / "table.csv").numbers("b").tolist() == [2, 4]


@pytest.mark.parametrize(
    "saved",
    ["a,b\n1,2,500\n3,4\n", "a,b,\n1,2,500,\n3,4,\n", "a,b\n1,500,up\n3,down\n", "a,b\n1,500,up\n"],
)
def test_a_value_that_was_split_is_no_unnamed_column(tmp_path, saved):
    (tmp_path / "table.csv").write_text(saved)
    with pytest.raises(InputError, match="line 2: 3 cells under a header of 2"):
        read_table(tmp_path / "table.csv")


def test_a_workbook_may_hold_each_whole_line_in_one_cell(tmp_path):
    book = openpyxl.Workbook()
    for line in CLEAN.splitlines():
        book.active.append([line])
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx")
    assert (table.numbers("load").tolist(), table.lines) == ([1204.25, 987, 12040], [2, 3, 4])


def test_names_that_look_the_same_are_the_same(tmp_path):
    saved = "owner,mw\n\u00c9 b,1\nE\u0301\u00a0b,2\n"
    (tmp_path / "table.csv").write_text(saved, encoding="utf-8")
    assert read_table(tmp_path / "table.csv").texts("owner") == ["\u00c9 b"] * 2


def test_short_files_that_were_joined_with_a_blank_line_lose_no_rows(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n1,2\n\na,b\n3,4\n")
    assert read_table(tmp_path / "table.csv").numbers("b").tolist() == [2, 4]
