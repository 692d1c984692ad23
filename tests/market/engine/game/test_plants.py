"""Minimum outputs, stores' ratings and losses, and lines' costs, on markets worked by hand."""

import pytest

import nashgrid as ng
from tests.market.by_hand import case_of, line, linear, mw, near, prices, solved, store, taker


def test_a_minimum_gives_way_to_what_is_available_and_below_0_draws_power():
    dear = taker(100, 500, minimum=[30, 30, -20], availability=[1, 0.1, 1])
    result = solved({"A": linear(200)}, {"dear": dear, "must": taker(50, minimum=50)})
    assert mw(result, "dear") == near([30, 10, -20])


def test_a_minimum_binds_only_the_capacity_that_stands():
    new = taker(10, 50, minimum=40, invests=True, capacity_cost=8760 * 25)
    result = solved({"A": linear([20, 200])}, {"new": new})
    assert mw(result, "new") == near([10, 100])


def test_a_stores_power_is_at_the_grid_and_its_standing_loss_is_by_the_hour():
    keys = {"charge_efficiency": 0.8, "discharge_efficiency": 0.5, "standing_loss": 0.5}
    firms = {"store": store(999, 10, conduct=0, **keys), "coal": taker(50)}
    result = solved({"A": linear([50, 900])}, firms, step_hours=2)
    assert mw(result, "store") == near([-10, 10 * 0.8 * 0.5**2 * 0.5])


def test_a_store_takes_a_power_or_rates_but_not_both():
    with pytest.raises(ng.InputError, match="`power` and `charge_rate` both set its MW: remove"):
        case_of({"A": linear(9)}, {"store": store(9, 9, charge_rate=1)})


def test_a_link_pays_its_cost_both_ways_and_builds_no_more_of_a_given_reverse_capacity():
    link = line("A", "B", cost=5, reverse_capacity=10, invests=True, capacity_cost=8760 * 10)
    firms = {"link": link, "a": taker([900, 0]), "b": taker([0, 900], node="B")}
    result = solved({"A": linear(100), "B": linear(100)}, firms)
    assert prices(result) == near([0, 90, 25, 0])
    assert list(result.lines.flow) == near([75, -10])
    assert list(result.lines.shadow_price) == near([20, 85])
