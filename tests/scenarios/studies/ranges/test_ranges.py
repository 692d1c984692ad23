"""Ranges on a solve: their figures, their files, and what is refused."""

import inspect
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nashgrid as ng
from nashgrid.market.results.uncertainty import FILES, quantiles
from nashgrid.scenarios.studies.ranges import work
from nashgrid.scenarios.studies.ranges.run import compare_ranges
from nashgrid.scenarios.studies.ranges.runner import Runner
from nashgrid.scenarios.studies.ranges.sample import draw_sample

COSTS = {"firms.gas_*.cost": {"factor": [0.5, 1, 4]}}
BOTH = COSTS | {"nodes.town.intercept": {"value": [90, 110]}}


def duopoly(uncertainty, **more):
    """Cournot's: the price is a third of the intercept and the two costs."""
    plant = {"type": "classical", "node": "town", "capacity": 1000}
    return ng.build_case(
        {
            "nodes": {"town": {"demand": "linear", "intercept": 100, "slope": 1}},
            "firms": {"gas_a": plant | {"cost": 5}, "gas_b": plant | {"cost": 10}},
            "uncertainty": uncertainty,
            **more,
        }
    )


@pytest.fixture(scope="module")
def ranged():
    return ng.solve(duopoly(BOTH), ranges=32)


def test_128_draws_give_the_quantiles_of_a_closed_form():
    result = ng.solve(duopoly(COSTS), ranges=128)
    factor = stats.triang(0.5 / 3.5, 0.5, 3.5).ppf([0.1, 0.5, 0.9])
    row = result.ranges.set_index("figure").loc["mean_price"]
    assert row.central == pytest.approx(115 / 3)
    assert list(row[["p10", "p50", "p90"]]) == pytest.approx((100 + 15 * factor) / 3, rel=0.002)
    assert result.summary["range_answer"] == (
        "The mean price is 38 to 48 $/MWh in 80% of the draws (38.3 $/MWh as written)."
        " It is higher where firms.gas_*.cost is higher."
    )


def test_each_draw_is_the_case_at_its_own_numbers(ranged):
    draws = ranged.draws
    assert list(draws)[:4] == ["draw", *BOTH, "mean_price"]
    costs, intercept = (draws[key] for key in BOTH)
    assert list(draws.mean_price) == pytest.approx(list((intercept + 15 * costs) / 3))
    assert draws.converged.all()
    assert not {"welfare", "consumer_surplus"} & {*draws, *ranged.ranges.figure}
    assert ranged.summary["mean_price"] == pytest.approx(115 / 3)


def test_drivers_are_rank_correlations_and_blank_where_nothing_moves(ranged):
    drivers, draws = ranged.drivers.set_index(["figure", "key"]).rank_correlation, ranged.draws
    for key in BOTH:
        assert drivers["mean_price", key] == pytest.approx(
            stats.spearmanr(draws[key], draws.mean_price)[0]
        )
    assert drivers["unserved_load"].isna().all()


def test_the_sample_follows_the_seed_and_not_the_order_of_the_keys_or_their_count():
    table = draw_sample(16, duopoly(BOTH)).table()
    backwards = draw_sample(40, duopoly(dict(reversed(BOTH.items())))).table()
    pd.testing.assert_frame_equal(backwards[table.columns].head(16), table)
    assert not draw_sample(16, duopoly(BOTH, seed=1)).table().equals(table)


def test_a_key_without_quotes_means_the_same_and_factors_multiply():
    nested = {"firms": {"gas_a": {"cost": {"factor": [2, 2]}}}, "series.c": {"factor": [3, 3]}}
    case = duopoly(nested | {"firms.*.cost": {"factor": [0.5, 0.5]}}, series={"c": [4.0]})
    drawn = draw_sample(2, case.with_values({"firms.gas_a.cost": "c"})).draw(0).case()
    assert [firm.values["cost"].item() for firm in drawn.firms.values()] == [12, 5]


def test_a_result_keeps_its_ranges_when_saved(ranged, tmp_path):
    ng.save(ranged, tmp_path)
    again = ng.load_result(tmp_path)
    for name in ("draws", "ranges", "drivers"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(ranged, name))
        assert list(pd.read_csv(tmp_path / f"{name}.csv")) == list(getattr(ranged, name))
    assert again.summary == ranged.summary
    assert ng.plots.fan(again).get_title("left") == "Expected price at town"
    ng.save(ng.solve(again.case), tmp_path)
    assert not any((tmp_path / name).exists() for name in FILES)


def test_a_draw_with_no_answer_is_counted_and_reported(town):
    town["nodes"]["town"] = {"demand": "fixed", "load": 150}
    town["firms"] = {"gas": town["firms"]["gas"] | {"conduct": 0}}
    town["uncertainty"] = {"nodes.town.load": {"value": [125, 225]}}
    result = ng.solve(ng.build_case(town), ranges=8)
    assert list(result.draws.converged) == list(result.draws["nodes.town.load"] < 200)
    assert "2 of the 8 draws found no answer" in result.summary["range_answer"]
    assert "the true ones may be wider" in result.warnings[0]


def test_an_unbounded_value_ranks_above_all_others():
    assert quantiles(np.array([*range(8), np.inf, np.inf])) == (0.5, 4.5, np.inf)


def test_an_interrupted_run_solves_only_what_is_left(ranged, tmp_path, monkeypatch):
    def stop(now):
        if now.done == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ng.solve(ranged.case, ranges=32, out=tmp_path, progress=stop)
    seen = []
    again = ng.solve(ranged.case, ranges=32, out=tmp_path, progress=seen.append)
    assert [now.done for now in seen] == list(range(20, 33))
    pd.testing.assert_frame_equal(again.draws, ranged.draws, check_exact=True)
    dearer = ranged.case.with_values({"firms.gas_a.cost": 6})
    assert (
        ng.solve(dearer, ranges=2, out=tmp_path).draws.mean_price > again.draws.mean_price[:2]
    ).all()


def test_the_files_are_the_same_on_two_workers_and_after_a_kill(ranged, tmp_path):
    ng.save(ranged, tmp_path / "one")
    (tmp_path / "case.toml").write_text(ranged.case.to_toml())
    out, journal = tmp_path / "two", tmp_path / "two" / "draws.jsonl"
    command = ["solve", tmp_path / "case.toml", "--ranges", "5000", "--no-report", "--out", out]
    with subprocess.Popen(
        [sys.executable, "-c", "import nashgrid.cli as c; c.main()", *command]
    ) as run:
        while run.poll() is None and not (journal.exists() and journal.stat().st_size > 3000):
            time.sleep(0.01)
        run.kill()
    assert run.returncode in (-getattr(signal, "SIGKILL", 0), 1)
    seen = []
    case = ng.load_case(tmp_path / "case.toml")
    ng.save(ng.solve(case, ranges=32, out=out, jobs=2, progress=seen.append), out)
    assert seen[0].done > 0
    for name in FILES:
        assert (out / name).read_bytes() == (tmp_path / "one" / name).read_bytes()


def test_any_executor_will_do(ranged):
    with ThreadPoolExecutor(1) as executor:
        draws = ng.solve(ranged.case, ranges=4, executor=executor).draws
    assert list(draws.mean_price) == pytest.approx(list(ranged.draws.mean_price[:4]))


def test_two_cases_are_compared_on_the_same_draws():
    before = duopoly(BOTH | {"firms.gas_b.capacity": {"factor": [1, 2]}})
    after = before.with_values({"firms.gas_b": None, "uncertainty": None})
    runner = Runner(draw_sample(8, before, after))
    found, _ = compare_ranges(ng.solve(before), ng.solve(after), runner, {})
    factor, intercept = (found.table[key] for key in BOTH)
    change = (intercept + 5 * factor) / 2 - (intercept + 15 * factor) / 3
    assert list(found.table.mean_price) == pytest.approx(list(change))
    assert (found.table["owner.gas_b.profit"] < 0).all()


def test_a_drawn_value_may_not_erase_what_is_compared():
    case = duopoly(BOTH)
    with pytest.raises(ng.InputError, match="would make them the same"):
        draw_sample(8, case, case.with_values({"nodes.town.intercept": 120}))


@pytest.mark.parametrize(
    ("table", "count", "words"),
    [
        ({"firms.gas_a.cost": {"factor": [2, 1]}}, 8, "rising order"),
        ({"firms.gas_a.cost": {"factor": [1]}}, 8, "two numbers"),
        ({"firms.gas_a.cost": {"factor": [-0.2, 0.2]}}, 8, "20% less is 0.8"),
        ({"firms.gas_a.cost": {"factor": [1, 2], "value": [1, 2]}}, 8, "one of"),
        ({"firms.gas_a.cost": {"facter": [1, 2]}}, 8, 'Did you mean "factor"'),
        ({"firms.gas_a.cost": [1, 2]}, 8, "give a `factor` or a `value`"),
        ({"firms.coal*.cost": {"factor": [1, 2]}}, 8, r'cost": no such firm'),
        ({"fuels.oil.price": {"value": [1, 2]}}, 8, 'no "oil" under `fuels`'),
        ({"series.wind": {"value": [1, 2]}}, 8, 'no "wind" under `series`'),
        ({"firms.gas_a.cots": {"value": [1, 2]}}, 8, 'Did you mean "cost"'),
        ({"nodes.town.elasticity": {"factor": [1, 2]}}, 8, "no value there"),
        ({"firms.gas_a.conduct": {"value": [0.5, 1.5]}}, 8, "at the value 1.5"),
        ({"steps": {"value": [1, 3]}}, 8, "whole number"),
        ({}, 8, "does not say what is uncertain"),
        (COSTS, 0, "from 2 to"),
        (COSTS, 10**9, "from 2 to"),
        (COSTS, 500_000, "do not fit in 1 GB"),
    ],
)
def test_a_bad_range_is_refused_before_any_solving(table, count, words, monkeypatch):
    monkeypatch.setenv("NASHGRID_MEMORY_GB", "1")
    monkeypatch.setattr("nashgrid.scenarios.studies.ranges.api.solve_once", None)
    with pytest.raises(ng.InputError, match=words):
        ng.solve(duopoly(table), ranges=count)


def test_a_row_does_not_grow_with_the_horizon():
    result = ng.solve(duopoly(COSTS, steps=1000))
    assert work.profiles(result, ["town"]).shape == (1, 91)


def test_the_public_function_shows_all_its_arguments():
    assert {"case", "method", "tolerance", "ranges"} <= set(inspect.signature(ng.solve).parameters)
