"""The report is one offline file that opens with the answer and keeps users' text as text."""

import base64
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.report import write_report
from nashgrid.report.blocks import Table

PLUGIN = """
import nashgrid as ng

class Tidal(ng.WindFirm):
    depth: float = 3.0
"""


class Page(HTMLParser):
    """A report as a browser would read it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.sections, self.texts = set(), [], [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]
        self.sections += [dict(attributes)["id"]] if tag == "section" else []

    def handle_data(self, data):
        if data.strip() and self.lasttag not in ("style", "title"):
            self.texts.append(data.strip())


def test_a_sizing_s_report_is_whole_offline_and_literal(town, tmp_path):
    name = "<script>alert(1)</script> {{ 7*7 }} $x^$"
    town["name"] = name
    town["nodes"][name] = {"demand": "linear", "intercept": 90, "slope": 2}
    town["firms"]["<img src=x>"] = {"type": "transmission", "from": "town", "to": name}
    town["firms"]["<img src=x>"]["capacity"] = 1
    sizing = ng.size(ng.build_case(town), reduce=0.5)
    page = Page(write_report(sizing, tmp_path))

    assert page.texts[0] == name and page.texts[2] == sizing.answer
    assert any(f"variance of price is {sizing.cap:.3g} " in text for text in page.texts)
    assert "script" not in page.tags and "<img src=x>" in page.texts
    assert page.sections == (
        [
            "prices",
            "dispatch",
            "storage",
            "lines",
            "shadow-prices",
            "who-gains",
            "market-power",
            "search",
            "convergence",
            "warnings",
            "inputs",
        ]
    )
    images = [link for link in page.links if link[1:] not in page.sections]
    assert all(link.startswith("data:image/") for link in images)
    saved = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert {base64.b64decode(link.split(",")[1]) for link in images} == set(saved.values())
    assert {"prices.png", "convergence.png", "risk_curve.png", "settling.gif"} <= set(saved)


def test_a_run_that_did_not_converge_is_never_shown_as_an_answer(town, tmp_path):
    town["nodes"]["town"]["intercept"] = 100
    town["firms"] = dict.fromkeys(("gas", "coal"), town["firms"]["gas"])
    result = ng.solve(ng.build_case(town), "diagonalization", max_rounds=1, strict=False)
    page = Page(write_report(result, tmp_path))
    assert page.texts[1] == "Not converged" and result.diagnosis in page.texts
    assert page.sections == ["convergence", "prices", "dispatch", "warnings", "inputs"]
    assert "At equilibrium" not in page.text


def test_a_long_horizon_gets_duration_curves_and_heat_maps(town, tmp_path):
    town["nodes"]["town"]["intercept"] = (100 + 30 * np.sin(np.arange(500) / 4)).tolist()
    town["firms"] = {"gas": town["firms"]["gas"]}
    path = write_report(ng.solve(ng.build_case(town)), tmp_path)
    figures = {file.stem for file in (tmp_path / "figures").iterdir()}
    assert {"price_duration", "price_map", "prices_week"} <= figures
    assert path.stat().st_size < 2e6


def test_the_command_redraws_saved_results_without_their_plugin(town_file, tmp_path):
    (tmp_path / "tidal.py").write_text(PLUGIN)
    changes = "--set firms.farm.type=tidal --set firms.farm.depth=7.5"
    solve = f"solve town.toml --plugin tidal.py {changes} --out run --no-report"
    assert CliRunner().invoke(app, solve).exit_code == 0
    before = {path: path.read_bytes() for path in (tmp_path / "run").glob("[!.]*")}

    done = CliRunner().invoke(app, "report run")
    assert done.exit_code == 0 and "report.html" in done.stdout
    page = Page(tmp_path / "run" / "report.html")
    assert "the peak 90 $/MWh" in page.texts[2] and "mark-up" in page.texts
    assert re.search(r"depth\s7.5", page.text) and "curves are not drawn" in page.text
    assert (tmp_path / "run" / "figures" / "output.png").exists()
    assert all(path.read_bytes() == content for path, content in before.items())


def test_the_command_needs_saved_results(tmp_path):
    done = CliRunner().invoke(app, ["report", str(tmp_path)])
    assert done.exit_code == 2 and "no saved results" in done.stderr


def test_a_report_of_the_user_s_own_is_not_replaced(town, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(ng.InputError, match="would be overwritten"):
        write_report(ng.solve(ng.build_case(town)), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_table_lines_up_its_decimals_and_hides_the_solver_s_traces():
    columns = {"rent": [78264.0, -3.7e-9, 976.58], "MW": [1987.0, np.nan, 47.9]}
    table = Table.of("", columns | {"gap": [2e-8, 3e-3, 0.5], "none": [None] * 3})
    assert table.headers == ["rent", "MW", "gap"]
    assert table.rows == [
        ["78,260", "1,987", "2e-08"],
        ["0", "", "0.003"],
        ["977", "47.90", "0.50"],
    ]


@pytest.mark.parametrize(("contract", "explained"), [(20, False), (180, True)])
def test_a_negative_mark_up_is_explained(town_file, contract, explained):
    command = f"solve town.toml --no-report --set firms.gas.contract={contract}"
    assert ("mark-up is negative" in CliRunner().invoke(app, command.split()).stdout) == explained


def test_millions_get_no_cents():
    assert Table.of("", {"change": [-2698499.59, -28.92]}).rows == [["-2,698,000"], ["-28.92"]]
