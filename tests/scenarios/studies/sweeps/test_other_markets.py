"""Sweeps and saved results of networks, trees, investment, reserves and capacity."""

from pathlib import Path

import numpy as np
import pytest

import nashgrid as ng

CASES = Path(__file__).parents[3] / "cases"
TABLES = ("prices", "schedules", "firms", "accounts")
NEWER = ("lines", "shadow_prices", "investment", "reserves", "capacity_markets")


def entry(**more):
    """Free entry: the price is the plant's cost of 20, and 1 for each 8,760 of annual cost."""
    plant = {"type": "classical", "node": "A", "cost": 20, "conduct": 0}
    plant |= {"invests": True, "capacity_cost": 87_600, "credit": 1}
    town = {"demand": "linear", "intercept": 100, "slope": 1}
    return ng.build_case({"nodes": {"A": town}, "firms": {"new": plant}} | more)


def test_a_sweep_has_what_is_built():
    table = ng.sweep(entry(), scale={"firms.*.capacity_cost": [1, 2]}).table
    assert list(table["built.new.capacity"]) == pytest.approx([70, 60], rel=1e-5)
    assert list(table["profit.new"]) == pytest.approx([0, 0], abs=1e-2)
    assert table.welfare_change[1] == pytest.approx((60**2 - 70**2) / 2, rel=1e-4)


def test_a_sweep_has_the_price_of_capacity():
    case = entry(capacity_markets={"firm": {"demand": "fixed", "load": 10}})
    table = ng.sweep(case, {"capacity_markets.firm.load": [76, 90]}).table
    # At 76 MW the price of energy is 24, and at 90 it is 20: capacity pays the rest.
    assert list(table["capacity_price.firm"]) == pytest.approx([6 * 8760, 87_600], rel=1e-5)
    assert list(table["capacity_mw.firm"]) == pytest.approx([76, 90], rel=1e-5)


def test_a_star_prices_only_the_reserves_that_are_offered():
    case = entry(
        reserves={"up": {"direction": "raise", "demand": "fixed", "load": 5}},
        firms={
            "gas": {"type": "classical", "node": "A", "capacity": 500, "reserve": {"up": 50}},
            "other": {"type": "classical", "node": "A", "capacity": 5},
        },
    )
    vary, scale = {"firms.*.reserve_cost.up": [2, 7]}, {"reserves.up.hours": [2]}
    sweep = ng.sweep(case, vary, scale=scale)
    assert list(sweep.table["reserve_price.up"]) == pytest.approx([2, 7], rel=1e-5)
    assert list(sweep.table["reserve_mw.up"]) == pytest.approx([5, 5], rel=1e-5)
    assert sweep.case(0).markets["up"].hours == 1


def test_a_star_passes_over_ac_lines_and_zones_may_vary():
    case = ng.load_case(CASES / "meshed_two_zones.toml")
    vary = {"firms.*.conduct": [0, 1], "nodes.*.zone": ["all"], "firms.*.owner": ["one"]}
    sweep = ng.sweep(case, vary)
    taking, monopoly = sweep.table.mean_price
    assert taking < monopoly
    lines = ng.solve(sweep.case(0)).lines
    mean = lines[lines.line == "line7"].shadow_price.mean()
    assert sweep.table["shadow_price.line7"][0] == pytest.approx(mean) and mean > 1


def test_a_changed_branch_is_named_and_draws_leave_the_sun_alone(tmp_path):
    case = ng.load_case(CASES / "tree_and_investment.toml")
    sweep = ng.sweep(case, {"firms.gas.cost": [88]}, draws=1, out=tmp_path)
    assert list(sweep.table.status) == ["ok"]
    for name, is_kept in ("sun", True), ("wind", False):
        given, drawn = (each.firms[name].values["availability"] for each in (case, sweep.case(0)))
        assert np.array_equal(given, drawn) == is_kept
    sooner = case.with_values({"branches.lull.step": 3})
    with pytest.raises(ng.InputError, match=r"changed: branches\.lull"):
        ng.sweep(sooner, {"firms.gas.cost": [88]}, draws=1, out=tmp_path)


def test_a_cap_that_sheds_load_does_not_pass_for_a_gain():
    sheds, holds = (ng.sweep(entry(), {"nodes.A.price_cap": [cap, 90]}).table for cap in (25, 50))
    assert sheds.unserved_load[0] > 1 and sheds.welfare_change.isna().all()
    assert list(holds.welfare_change) == pytest.approx([0, 0], abs=1e-2)


def test_a_figure_of_ones_own_may_have_the_name_of_a_newer_column():
    own = {"welfare_change": 1.0, "time_std": 2.0}
    table = ng.sweep(entry(), {"firms.new.cost": [1, 2]}, figures=lambda _: own).table
    assert table[list(own)].to_dict("records") == [own, own]


@pytest.mark.parametrize(
    "name", ["meshed_two_zones", "reserves_and_capacity", "tree_and_investment"]
)
def test_a_result_is_saved_and_opens_whole(name, tmp_path):
    ng.save(before := ng.solve(ng.load_case(CASES / f"{name}.toml"), "newton"), tmp_path)
    after = ng.load_result(tmp_path)
    for table in (*TABLES, *NEWER):
        assert getattr(after, table).equals(getattr(before, table)), table
    for table in NEWER:
        assert (tmp_path / f"{table}.csv").exists() == bool(len(getattr(before, table)))
    assert (after.summary, after.case.branches) == (before.summary, before.case.branches)
