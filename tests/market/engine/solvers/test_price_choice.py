"""Where a range of prices clears, those nearest zero are reported, and the range is told."""

import numpy as np
import pytest

import nashgrid as ng
from benchmarks import steps
from nashgrid.market.engine.solvers.prices import choice
from tests.market.by_hand import CASES, case_of, fixed, line, linear, near, prices, solved, taker

STACK = {"coal": taker(100, 20), "gas": taker(100, 80)}


def answer(name, values=(), method="auto"):
    return ng.solve(
        ng.load_case(CASES / "answers" / f"{name}.toml").with_values(dict(values)), method
    )


def told(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize(("name", "known"), [("step", [20, 20, 80, 80]), ("commit", [20] * 4)])
def test_a_load_on_a_step_pays_the_lower_cost(name, known, method):
    result = answer(name, method=method)
    assert prices(result) == near(known)
    assert told(result, "a range of prices clears")


def test_a_junction_is_left_out_of_the_headline_and_of_sizing():
    result = answer("oneway")
    assert [result.summary["mean_price"], result.summary["peak_price"]] == near([30, 60])
    assert not result.warnings
    assert ng.size(result.case, measure="peak", limit=60.01).total_storage == 0


def test_a_store_that_just_meets_the_load_is_paid_the_lower_price():
    result = answer("size_step", {"firms.battery.energy": 50, "firms.battery.power": 50})
    assert result.summary["peak_price"] == near(80)
    assert told(result, "the peak could be anything from 80 up to 10,000")


@pytest.mark.parametrize(("costs", "price"), [((-30, -10), -10), ((-30, 50), 0), ((10, 50), 10)])
def test_the_price_nearest_zero_need_not_be_a_cost(costs, price):
    firms = {name: taker(100, cost) for name, cost in zip("ab", costs, strict=True)}
    assert prices(solved({"A": fixed(100)}, firms)) == near([price])


def test_a_shared_decision_spreads_its_cost_over_the_scenarios_evenly():
    firms = {"base": taker(100, 30, commits=True)}
    result = solved({"A": fixed(50)}, firms, scenarios={"usual": 0.9, "odd": 0.1})
    assert prices(result) == near([30, 30])  # and not 0 and 300, which would also clear


def test_a_range_with_no_end_is_told_as_such():
    result = solved({"A": fixed(200)}, STACK)
    assert prices(result) == near([80])
    assert told(result, "anything from 80 up")


@pytest.mark.parametrize("method", ["auto", "newton", "diagonalization"])
def test_a_reserve_on_a_step_pays_the_lower_offer_under_every_method(method):
    firms = {
        name: taker(500, 60, reserve={"up": 25}, reserve_cost={"up": cost})
        for name, cost in (("a", 3), ("b", 9))
    }
    reserves = {"up": fixed(25, direction="raise", price_cap=300)}
    assert solved({"A": linear(100)}, firms, method, reserves=reserves).reserves.price[0] == near(3)


def test_permits_are_priced_after_power():
    # Any permit price from 0 up supports the cap, at a price of power of 20 more.
    caps = {"co2": {"rates": {"coal": 1}, "at_most": 50}}
    result = solved({"A": fixed(50)}, STACK, caps=caps)
    assert [*prices(result), result.caps.price.item()] == near([20, 0])


def test_the_choice_holds_when_a_rule_makes_it_a_matter_of_rounds():
    class Flat(ng.ClassicalFirm):
        def best_response(self, market):
            return {"output": 10.0}

    result = solved({"A": fixed(110)}, STACK | {"flat": taker(10, type=Flat)})
    assert prices(result) == near([20])


def test_other_carriers_are_left_out_of_the_headline():
    nodes = {"A": fixed(50), "B": fixed(50, carrier="gas")}
    result = solved(nodes, STACK | {"well": taker(100, 5, "B"), "none": line("A", "B", capacity=0)})
    assert result.summary["mean_price"] == near(20)


def test_unique_prices_cost_no_programme(monkeypatch):
    monkeypatch.setattr(choice, "least_squares", None)
    monkeypatch.setattr(choice, "extremes", None)
    result = ng.solve(case_of({"A": fixed([50, 150])}, STACK))
    assert prices(result) == near([20, 80])
    assert result.valid_prices is None


@pytest.mark.parametrize("seed", range(10))
def test_seeded_markets_match_an_independent_least_squares_in_any_order(seed):
    assert steps.compared(seed)[0] <= steps.TOLERANCE


def test_a_dam_with_no_water_holds_no_reserve():
    result = answer("dry_dam")
    assert result.reserves[["price", "mw"]].values.tolist() == [near([500, 0])] * 2


def test_a_dam_holds_no_more_reserve_than_its_water_could_deliver():
    keys = {"firms.dry.reservoir": 20, "firms.dry.initial_level": 1, "reserves.up.hours": 2}
    assert answer("dry_dam", keys).reserves.mw.tolist() == near([10, 10])


def test_a_store_with_no_energy_sells_no_capacity_that_must_last():
    assert told(answer("empty_battery"), "of capacity in firm_power, but holds only 0 MWh")
    result = answer("empty_battery", {"capacity_markets.firm_power.hours": 4})
    assert result.capacity_markets.price.item() == pytest.approx(110_000 / 0.95)
    assert np.max(result.outcomes["battery"].offers["firm_power"]) == near(0)
    assert not result.warnings


def test_a_river_counts_for_what_it_could_give():
    screens = answer("rsi").screens.iloc[0]
    assert [screens.min_rsi, screens.pivotal_share] == near([155 / 300, 0.5])


def test_a_zone_with_no_equilibrium_shows_the_deviation():
    with pytest.raises(ng.NotConverged, match=r"owner0 would gain 5,830.*plant_B4 from 561 to 752"):
        answer("zone_exp")
