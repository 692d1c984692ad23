"""Decisions that are taken before the scenario is known, worked by hand."""

import numpy as np
import pytest

import nashgrid as ng
from benchmarks.markets import large_market
from tests.market.by_hand import (
    CASES,
    case_of,
    every_method,
    fixed,
    line,
    linear,
    mw,
    near,
    plant,
    prices,
    profit,
    solved,
    store,
    taker,
)

YEAR = 8760
ODDS = {"low": 0.75, "high": 0.25}
TREE = {"scenarios": ODDS, "branches": {"high": {"from": "low", "step": 1}}}
EVENING = {"A": linear({"low": [100, 120], "high": [100, 280]})}  # 160 is expected at step 1


@every_method
def test_a_store_buys_for_the_expected_price_until_the_scenarios_part(method):
    result = solved(EVENING, {"store": store(99, 99, conduct=0)}, method, **TREE)
    assert mw(result, "store") == near([-30, 30, -30, 30])


@every_method
def test_a_committed_firm_sells_for_expected_demand_and_its_rival_adapts(method):
    firms = {"early": plant(500, 10, commits=True), "late": plant(500, 10)}
    result = solved({"A": linear({"low": 120, "high": 280})}, firms, method, scenarios=ODDS)
    assert mw(result, "early") == near([50, 50])
    assert mw(result, "late") == near([30, 110])


@every_method
def test_the_reservoir_of_a_committed_dam_still_follows_the_rain(method):
    rain = {"low": [10, 10], "high": [30, 30]}
    dam = taker(99, type="hydro", reservoir=99, inflow=rain, commits=True)
    result = solved({"A": linear([50, 100])}, {"dam": dam}, method, scenarios=ODDS)
    assert mw(result, "dam") == near([0, 20, 0, 20])
    schedule = result.outcomes["dam"].schedule
    assert schedule["level"][:, 1] + schedule["spill"].sum(1) == near([0, 40])


def test_the_gap_of_linked_scenarios_is_expected_gain_over_expected_turnover():
    nodes = {"A": linear({"low": 120, "high": 280})}
    case = case_of(nodes, {"gen": plant(100, commits=True)}, scenarios=ODDS)
    result = ng.Market(case, start=0.5).result()
    assert result.firms.gain.item() == near(80 * 80 - 50 * 110)
    assert result.nash_gap == near(900 / (50 * 110))


def test_foresight_is_worth_what_the_store_would_add_by_knowing():
    result = solved(EVENING, {"store": store(99, 99)}, **TREE)
    table = ng.foresight(result).set_index("item")
    # A monopolist with a spread of d moves d / 4 MW and earns d^2 / 8.
    actual, foreseen = 60**2 / 8, (0.75 * 20**2 + 0.25 * 180**2) / 8
    row = table.loc["profit.store"]
    assert [row.actual, row.foreseen, row.change] == near([actual, foreseen, foreseen - actual])


def test_foresight_changes_nothing_where_all_is_known_and_needs_a_result():
    result = solved(EVENING, {"store": store(99, 99)}, scenarios=ODDS)
    assert not ng.foresight(result).change.any()
    with pytest.raises(ng.InputError, match="solve"):
        ng.foresight(result.case)


@every_method
@pytest.mark.parametrize(("conduct", "built"), [(0, 150), (0.5, 100), (1, 75)])
def test_the_peak_pays_for_capacity_with_the_owners_mark_up(conduct, built, method):
    firm = plant(0, 10, conduct=conduct, invests=True, capacity_cost=20 * YEAR)
    result = solved({"A": linear([60, 200])}, {"new": firm}, method, step_hours=3)
    # In half the hours, 200 - (1 + conduct) K - 10 = 2 * 20.
    assert result.investment.values.tolist() == [
        ["new", "capacity", near(built), near(built * 20 * YEAR)]
    ]
    assert result.firms.investment_cost.item() == near(built * 20 * 6)
    assert conduct or profit(result, "new") == near(0, 0.01)
    assert any("stands for the whole year" in note for note in result.notes)


@every_method
@pytest.mark.parametrize(("keys", "built"), [({"max_capacity": 70}, 20), ({"cost": 190}, 0)])
def test_a_maximum_counts_what_stands_and_nothing_built_has_a_row(keys, built, method):
    firm = taker(50, 10, invests=True, capacity_cost=20 * YEAR) | keys
    assert solved({"A": linear(200)}, {"new": firm}, method).investment.built.item() == near(built)


@every_method
def test_a_store_builds_power_and_energy_apart(method):
    costs = {"energy_cost": 2 * YEAR, "power_cost": 4 * YEAR}
    firm = store(0, 0, conduct=0, invests=True, **costs)
    result = solved({"A": linear([100, 200])}, {"new": firm}, method, step_hours=4)
    # A MW with its 4 MWh costs 12 an hour for 8 hours, and earns the spread for 4.
    assert prices(result) == near([138, 162])
    assert result.investment.set_index("key").built.to_dict() == near({"energy": 152, "power": 38})


@every_method
@pytest.mark.parametrize(("conduct", "built"), [(0, 45), (1, 22.5)])
def test_a_link_is_built_until_its_rent_pays_for_it_in_both_directions(conduct, built, method):
    link = line("A", "B", invests=True, capacity_cost=10 * YEAR, conduct=conduct)
    result = solved({"A": linear([100, 200]), "B": linear([200, 100])}, {"link": link}, method)
    assert result.investment.built.item() == near(built)
    assert result.lines.flow.tolist() == near([built, -built])


def test_what_is_built_on_a_tree_and_with_foresight_matches_an_independent_solver():
    case = ng.load_case(CASES / "tree_and_investment.toml")
    assert ng.solve(case).investment.built.tolist() == [
        near(82.31, 0.005),
        near(1295.2, 0.05),
        near(239.63, 0.005),
    ]
    known = case.with_values({"branches": {}, "firms.coal.commits": False})
    assert ng.solve(known).investment.built.tolist() == pytest.approx([70.5, 1305, 246.6], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"firms.gen.capacity_cost": -1}, "capacity_cost"),
        ({"firms.gen.capacity_cost": 0}, "without end"),
        ({"firms.gen.max_capacity": 5}, "is a total"),
        ({"firms.store.invests": True}, "`energy_cost` or `power_cost`"),
        ({"firms.store.invests": True, "firms.store.power_cost": -1}, "power_cost"),
        ({"branches.low": {"from": "high", "step": 1}}, "loop"),
        ({"branches.high.from": "high"}, "loop"),
        ({"branches.high.from": "lo"}, "no such scenario.*low"),
        ({"branches.high.step": 2}, "intercept.*at step 1"),
        ({"firms.gen.cost": {"low": 1, "high": 2}}, r"gen\.cost.*at step 0"),
    ],
)
def test_a_tree_or_an_investment_that_makes_no_sense_is_refused(changes, words):
    firms = {"gen": plant(10, invests=True, capacity_cost=1), "store": store(9, 9)}
    case = case_of(EVENING, firms, **TREE)
    with pytest.raises(ng.InputError, match=words):
        case.with_values(changes)


@pytest.mark.parametrize(("rate", "years"), [(0.07, 20), (0, 25), (1e-12, 10), (-0.01, 30)])
def test_an_annuitys_payments_are_worth_the_capital(rate, years):
    worth = sum((1 + rate) ** -year for year in range(1, years + 1))
    assert ng.annuity(rate, years) * worth == pytest.approx(1)


@pytest.mark.parametrize("arguments", [(7, 20), ("7%", 20), (0.07, 0), (float("nan"), 20)])
def test_an_annuity_refuses_a_percentage_or_no_lifetime(arguments):
    with pytest.raises(ng.InputError, match="give a"):
        ng.annuity(*arguments)


def test_a_seasonal_store_far_larger_than_the_load_is_found_in_few_iterations():
    days = 364
    summer = [1.0] * (days // 2) + [0.0] * (days // 2)
    built = {"node": "A", "conduct": 0, "invests": True}
    firms = {
        "sun": built | {"type": "solar", "capacity_cost": 50_000, "availability": summer},
        "cavern": built | {"type": "storage", "energy_cost": 20, "power_cost": 1e5, "cyclic": True},
    }
    result = solved({"A": fixed(100)}, firms, step_hours=24)
    assert result.investment.built.tolist() == near([200, 100 * 24 * days / 2, 100])
    assert result.iterations <= 25


@pytest.mark.parametrize("invests", [False, True])
def test_a_cost_of_building_that_plays_no_part_is_warned_of(invests):
    case = case_of({"A": linear(100)}, {"gas": plant(10, capacity_cost=5e4, invests=invests)})
    assert any("no part for gas" in warning for warning in case.warnings) != invests


def test_investment_adds_few_iterations_on_exponential_demand():
    wind = np.random.default_rng(0).random(1000)
    standing = large_market(1000).with_values(
        {"scenarios": {"base": 1.0}, "firms.*_wind*.availability": wind}
    )
    building = {"firms.*_plant9.invests": True, "firms.*_plant9.capacity_cost": 20_000}
    building |= {"firms.*_store.invests": True, "firms.*_store.energy_cost": 5_000}
    assert ng.solve(standing.with_values(building)).iterations <= 35
