import gc

import mesa
import numpy as np
import pandas as pd
import pytest

import nashgrid as ng
from nashgrid.scenarios.studies.sweeps.wind import Weather


def test_a_grid_has_every_combination_in_order(duopoly):
    costs = {"firms.gas_a.cost": np.array([10, 16]), "firms.gas_b.cost": (x for x in (20, 26, 5))}
    table = ng.sweep(duopoly, costs).table
    assert list(table["firms.gas_a.cost"]) == [10, 10, 10, 16, 16, 16]
    assert list(table["firms.gas_b.cost"]) == [20, 26, 5] * 2
    assert list(table.mean_price) == pytest.approx(list((100 + table[list(costs)].sum(axis=1)) / 3))


@pytest.mark.parametrize("key", ["firms.*.cost", "firms.gas_a.cost,firms.gas_b.cost"])
def test_many_firms_move_together(duopoly, key):
    assert list(ng.sweep(duopoly, {key: [10, 40]}).table.mean_price) == pytest.approx([40, 60])


def test_every_firms_conduct_varies(duopoly):
    table = ng.sweep(duopoly, {"firms.*.conduct": ["regulated", 1]}).table
    assert list(table.mean_price) == pytest.approx([10, 130 / 3])


def test_a_star_passes_over_firms_that_have_no_such_key(windy):
    assert ng.sweep(windy, {"firms.*.energy": [7]}).case(0).firms["store"].values["energy"] == 7


def test_scaling_keeps_the_firms_proportions(duopoly):
    table = ng.sweep(duopoly, scale={"firms.gas_*.cost": [0.5, 2]}).table
    assert list(table["firms.gas_*.cost (factor)"]) == [0.5, 2]
    assert list(table.mean_price) == pytest.approx([115 / 3, 160 / 3])


def test_scaling_reaches_columns_scenarios_and_defaults(windy):
    case = windy.with_values({"series": {"fuel": [10, 30]}, "firms.gas.cost": "fuel"})
    keys = "firms.*.cost,series.fuel,firms.farm.availability.calm,firms.gas.availability"
    firms = ng.sweep(case, scale={keys: [0.5]}).case(0).firms
    assert firms["gas"].values["cost"].tolist() == [[5, 15]] * 2
    assert firms["gas"].values["availability"].tolist() == [[0.5, 0.5]] * 2
    assert firms["farm"].values["availability"].tolist() == [[0.15, 0.05], [0.3, 0.6]]


def test_one_number_fills_a_column_of_the_series(duopoly):
    case = duopoly.with_values({"series": {"fuel": [10, 30]}, "firms.*.cost": "fuel"})
    table = ng.sweep(case, {"series.fuel": [10, 40]}).table
    assert list(table.peak_price) == pytest.approx([40, 60])


def test_none_stands_for_no_such_key(duopoly):
    caps = {"nodes.town.price_cap": [None, 30]}
    for case in (duopoly, duopoly.with_values({"nodes.town.price_cap": 25})):
        assert list(ng.sweep(case, caps).table.mean_price) == pytest.approx([130 / 3, 30])


def test_a_target_sizes_each_point_and_may_vary(windy):
    result = ng.sweep(windy, {"reduce": [0.2, 0.5]})
    alone = [ng.size(windy, reduce=share).total_storage for share in (0.2, 0.5)]
    assert list(result.table.total_storage) == list(result.table["storage.store"]) == alone
    assert 0 < alone[0] < alone[1]


def test_a_target_out_of_reach_is_a_row(windy):
    result = ng.sweep(windy, {"firms.store.max_energy": [0.01, 500]}, reduce=0.2)
    assert list(result.table.status) == ["target not met", "ok"]
    assert result.summary["converged"] and not result.summary["feasible"]


def test_points_that_fail_are_rows_with_their_reasons(study):
    study.order("raise-1")
    table = ng.sweep(study.case(), {"firms.plant.tag": ["x", 1, 2]}).table
    assert list(table.status) == ["invalid", "error", "ok"]
    assert list(table.converged) == [False, False, True]
    assert "firms.plant.tag" in table.reason[0] and "the dam is dry" in table.reason[1]


def test_a_point_with_no_equilibrium_has_no_prices(duopoly):
    options = {"method": "diagonalization", "max_rounds": 1}
    (row,) = ng.sweep(duopoly, {"firms.gas_a.cost": [10]}, **options).table.itertuples()
    assert (row.status, row.iterations) == ("not converged", 1)
    assert pd.isna(row.mean_price) and "rounds" in row.reason


def test_a_function_adds_figures(duopoly):
    def figures(result):
        return {"output": result.dispatch.mw.sum()}

    table = ng.sweep(duopoly, {"firms.*.cost": [10, 40]}, figures=figures).table
    assert list(table.output) == pytest.approx([60, 40])


def test_a_figure_cannot_take_the_name_of_a_varied_key(duopoly):
    table = ng.sweep(duopoly, {"step_hours": [2]}, figures=lambda _: {"step_hours": 3}).table
    assert list(table.step_hours) == [2] and "a new name" in table.reason[0]


PEAK = {"measure": "peak", "reduce": 0.1}
COSTS = {"vary": {"firms.gas_a.cost": [1, 2]}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"vary": {"firms.gas_a.cots": [1, 2]}}, 'Did you mean "cost"'),
        ({"vary": {"firms.gas_a.cost": 5}}, "list of values"),
        ({"vary": {"firms.gas_a.cost": []}}, "no values"),
        ({"vary": {"firms.gas_a.cost": [object()]}}, "case file could hold"),
        ({"vary": {"firms.gas_a.cost": range(2000), "step_hours": range(2000)}}, "4,000,000"),
        ({"scale": {"firms.*.ramp_up": [2]}}, "no value there"),
        ({"scale": {"firms.gas_a.node": [2]}}, "only numbers"),
        ({"draws": 2}, "no wind"),
        ({"draws": 0}, "whole number"),
        ({"draws": 2, "wind_spread": 30}, "0.3 for 30%"),
        (COSTS | {"seed": 1}, "number of draws"),
        (COSTS | {"tolerence": 1e-6}, "did you mean 'tolerance'"),
        (COSTS | {"tolerance": 5}, "tolerance = 5"),
        (COSTS | {"conduct": 0}, "for sizing"),
        (COSTS | {"reduce": 0.5}, "scenario"),
        (COSTS | PEAK | {"conduct": "greedy"}, "The conduct is 'greedy'"),
        (COSTS | PEAK | {"step": 5}, "Only the stepwise search"),
        (COSTS | {"jobs": 0}, "number of processes"),
        ({"vary": {"reduce": [0.5]}, "reduce": 0.2}, "both varied and given"),
    ],
)
def test_a_fault_of_the_whole_sweep_stops_it_before_any_work(duopoly, tmp_path, arguments, message):
    with pytest.raises(ng.InputError, match=message):
        ng.sweep(duopoly, **arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_draw_depends_on_its_seed_and_number_alone(windy):
    few = ng.sweep(windy, draws=2, seed=7)
    more = ng.sweep(windy, {"firms.gas.cost": [5, 20]}, draws=3, seed=7).table
    assert list(few.table.mean_price) == list(more.mean_price[3:5])
    assert list(more.wind_mwh[:3]) == list(more.wind_mwh[3:]) and more.wind_mwh.nunique() == 3
    assert ng.sweep(windy, draws=1, seed=8).table.wind_mwh[0] != few.table.wind_mwh[0]
    assert ng.solve(few.case(1)).summary["mean_price"] == few.table.mean_price[1]


def test_drawn_wind_has_the_stated_mean_spread_persistence_and_correlation():
    node = {"demand": "linear", "intercept": 100, "slope": 1}
    farm = {"type": "wind", "capacity": 1, "availability": 0.1}
    firms = {"a": farm | {"node": "A"}, "b": farm | {"node": "B"}}
    firms["full"] = farm | {"node": "A", "availability": 0.9}
    document = {"steps": 40_000, "step_hours": 0.5, "nodes": {"A": node, "B": node}, "firms": firms}
    drawn = Weather(spread=0.4, hours=2, correlation=0.7).drawn(ng.build_case(document), 0)
    a, b, full = (firm.values["availability"][0] for firm in drawn.firms.values())
    assert (a.mean(), a.std()) == pytest.approx((0.1, 0.04), abs=0.002)
    assert np.corrcoef(np.log(a[4:]), np.log(a[:-4]))[0, 1] == pytest.approx(1 / np.e, abs=0.03)
    assert np.corrcoef(np.log(a), np.log(b))[0, 1] == pytest.approx(0.7, abs=0.03)
    np.testing.assert_allclose(full, np.minimum(9 * a, 1))


def test_no_model_or_result_outlives_its_point(windy):
    gc.freeze()  # so that only what is made from here on is seen
    try:
        result = ng.sweep(windy, {"firms.gas.cost": [10, 20, 30]}, reduce=0.2)
        gc.collect()
        alive = {type(each) for each in gc.get_objects()}
        cases = sum(type(each) is ng.Case for each in gc.get_objects())
    finally:
        gc.unfreeze()
    assert result.summary["failed"] == 0
    assert not [kind for kind in alive if issubclass(kind, mesa.Model | mesa.Agent | ng.Result)]
    assert cases == 1  # the sweep's own copy
