"""Changing a case, and what it carries along."""

import json

import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app


class Peaker(ng.ClassicalFirm):
    pass


def test_a_star_reaches_a_firm_whose_class_is_set_in_the_same_change(town):
    case = ng.build_case(town).with_values({"firms.gas.type": Peaker, "firms.*.conduct": 0.25})
    assert [firm.values["conduct"] for firm in case.firms.values()] == [0.25] * 3


def test_a_mistyped_case_is_offered_only_cases(town_file):
    (town_file.parent / "pyproject.toml").write_text('[project]\nname = "nodes"\n')
    with pytest.raises(ng.InputError) as error:
        ng.load_case("project")
    assert "town.toml" in str(error.value)
    assert "pyproject" not in str(error.value)


def test_every_run_prints_a_case_s_caveats_and_saves_them(town_file):
    town_file.write_text(f'caveats = ["Not for pricing caps."]\n{town_file.read_text()}')
    for line in (
        "solve town.toml --no-report --quiet --out a",
        "size town.toml --reduce 10% --no-report --out b",
        "solve a/case.toml --no-report --out c",
        "compare a b --no-report",
    ):
        assert "Not for pricing caps." in CliRunner().invoke(app, line).stderr, line
    summary = json.loads((town_file.parent / "b/summary.json").read_text())
    assert summary["caveats"] == ["Not for pricing caps."]
