"""`--excel`."""

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.scenarios.runtime.saving import workbook
from nashgrid.scenarios.runtime.saving.output import staged, write_csv


@pytest.mark.parametrize("names", [("=1+1", "NA", "@x"), ("007", "1e3", "2024")])
def test_names_stay_text_and_numbers_stay_numbers(town, tmp_path, names):
    town["firms"] = dict(zip(names, town["firms"].values(), strict=True))
    result = ng.solve(ng.build_case(town))
    ng.save(result, tmp_path, excel=True)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert set(book.sheetnames) == {path.stem for path in tmp_path.glob("*.csv")}
    _, *rows = book["firms"].rows
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in names]
    assert [row[1].value for row in rows] == pytest.approx(list(result.firms.revenue), rel=1e-14)


def test_a_table_too_long_for_a_sheet_is_left_out_with_a_note(town_file, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 12)  # dispatch has 12 rows, and its heading
    ended = CliRunner().invoke(app, "solve town.toml --no-report --excel")
    assert "dispatch.csv is too large for a sheet" in ended.stderr
    sheets = pd.read_excel("results/town/results.xlsx", None)
    assert "dispatch" not in sheets
    assert len(sheets["prices"]) == 4
    assert sheets["notes"].note.str.contains("dispatch.csv").any()


def test_a_later_run_leaves_no_stale_workbook_and_a_folder_named_like_one_gets_a_hint(town_file):
    CliRunner().invoke(app, "solve town.toml --no-report --excel --out a.xlsx")
    assert (town_file.parent / "a.xlsx/results.xlsx").is_file()
    ended = CliRunner().invoke(app, "solve town.toml --no-report --out a.xlsx")
    assert (ended.exit_code, "give --excel" in ended.stderr) == (0, True)
    assert not (town_file.parent / "a.xlsx/results.xlsx").exists()


def test_infinity_is_no_blank_and_a_number_among_words_stays_a_number(tmp_path):
    keys = {"key": list("abc"), "before": ["not set", "46000", "-5"], "after": ["true"] * 3}
    with staged(tmp_path) as stage:
        write_csv(pd.DataFrame(keys), stage / "differences.csv")
        write_csv(pd.DataFrame({"p50": [None, 1], "p90": [float("inf"), 2]}), stage / "ranges.csv")
    workbook.write_workbook(tmp_path)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert [cell.value for cell in book["differences"]["B"]] == ["before", "not set", 46000, -5]
    assert list(book["ranges"].values)[1:] == [(None, "inf"), (1, 2)]
