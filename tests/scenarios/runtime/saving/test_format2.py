"""Saved results of format 2, as the release that brought it wrote them. Never write them again."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import nashgrid as ng

FOLDER = Path(__file__).parents[3] / "cases/format2"


def figures(value, path=""):
    """Every number in a summary, by its path."""
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: x for key, part in parts for k, x in figures(part, f"{path}/{key}").items()}
    return {path: value} if isinstance(value, int | float) else {}


@pytest.mark.parametrize("name", ["solved", "sized"])
def test_every_figure_is_as_it_was_saved(name, tmp_path):
    run = ng.load_result(FOLDER / name)
    then = figures(json.loads((FOLDER / name / "summary.json").read_bytes()))
    ng.save(run, tmp_path)
    now = figures(json.loads((tmp_path / "summary.json").read_bytes()))
    assert len(then) > 20
    assert {key: now[key] for key in then} == pytest.approx(then)
    assert ng.load_result(tmp_path).summary == run.summary


def test_packed_arrays_are_still_the_equilibrium():
    result = ng.load_result(FOLDER / "solved")
    again = ng.solve(result.case, "newton")
    assert_allclose(result.price, again.price, rtol=1e-6)
    assert_allclose(result.firms.profit, again.firms.profit, rtol=1e-6)


def test_a_sizing_from_before_levers_knows_what_it_built():
    sizing = ng.load_result(FOLDER / "sized")
    assert sizing.acts and sizing.levers.empty and sizing.gains.empty
    assert_allclose(ng.solve(sizing.result.case).price, sizing.result.price, rtol=1e-5)
