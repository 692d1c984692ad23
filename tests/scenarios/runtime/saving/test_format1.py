"""A case and saved results of format 1, which every later version must open."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng

FOLDER = Path(__file__).parents[3] / "cases/format1"


def saved_prices(name):
    return pd.read_csv(FOLDER / name / "prices.csv").price


@pytest.mark.parametrize("name", ["case.toml", "solved/case.toml"])
def test_the_case_still_means_the_same_market(name):
    case = ng.load_case(FOLDER / name)
    assert case.times == ("2024-07-01 17:00", "2024-07-01 17:30")
    assert_allclose(ng.solve(case).prices.price, saved_prices("solved"), rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "more"), [("solved", ()), ("sized", ("feasible", "storage", "evaluations"))]
)
def test_saved_results_still_open_and_save_again(name, more, tmp_path):
    run = ng.load_result(FOLDER / name)
    summary = json.loads((FOLDER / name / "summary.json").read_bytes())
    for key in ("converged", "method", "iterations", "max_price_std", "mean_price", *more):
        assert run.summary[key] == pytest.approx(summary[key]), key
    ng.save(run, tmp_path)
    assert_allclose(pd.read_csv(tmp_path / "prices.csv").price, saved_prices(name))
