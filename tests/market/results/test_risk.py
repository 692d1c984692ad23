import numpy as np
import pytest

from nashgrid import build_case
from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.risk import find_measure, place

NODE = build_case(
    {
        "nodes": {"A": {"demand": "linear", "intercept": 9, "slope": 1}},
        "firms": {"f": {"type": "classical", "node": "A", "capacity": 1, "cost": 1}},
    }
).nodes["A"]
CASE = Setup("", 4, 0.5, {"calm": 0.75, "tight": 0.25}, {"A": NODE, "B": NODE}, {}, tuple("wxyz"))
PRICE = np.array(
    [[[100, 100, 200, 100], [-20, 10, 10, 10]], [[100, 500, 1000, 300], [-20, 10, 10, 50]]], float
)


@pytest.mark.parametrize(
    ("name", "by_node"),
    [
        ("variance", [120_000, 300]),
        ("std", [120_000**0.5, 300**0.5]),
        ("peak", [1000, 50]),
        ("cvar", [1000, 50]),
        ("cvar:87.5%", [750, 30]),
        ("cvar:0.9", [0.625 * 1000 + 0.375 * 500, 0.625 * 50 + 0.375 * 10]),
        ("cap_payout", [0.25 * 900 / 4, 0]),
        ("Cap-Payout:150", [(0.75 * 50 + 0.25 * 1350) / 4, 0]),
        ("rolling_mean", [475, 12.5]),
        ("rolling_mean:1", [750, 30]),
        ("rolling_mean:1h", [750, 30]),
        ("rolling_mean:1d", [475, 12.5]),
        ("rolling_mean:0.01", [1000, 50]),
        ("daily_spread", [0, 0]),
        ("daily_spread:1h", [0.75 * 50 + 0.25 * 550, 0.75 * 15 + 0.25 * 35]),
        ("daily_spread:0.75", [0.75 * 200 / 3 + 0.25 * 2000 / 3, 0.75 * 20 + 0.25 * 140 / 3]),
        ("time_std", np.concatenate(PRICE[[0, 0, 0, 1]], axis=1).std(1)),
    ],
)
def test_measures_match_their_definitions(name, by_node):
    measure = find_measure(CASE, name)
    assert measure.cells(PRICE).reshape(2, -1).max(1) == pytest.approx(by_node)
    assert measure(PRICE) == pytest.approx(max(by_node))


def test_the_daily_spread_is_taken_within_each_whole_day():
    price = np.zeros((1, 1, 110))
    price[0, 0, [3, 4, 50, 51, 52, 53, 54, 60, 100]] = [400, 200, *[80] * 5, -40, 1e4]
    case = Setup("", 110, 0.5, {"only": 1.0}, {"A": NODE}, {})
    assert find_measure(case, "daily_spread")(price) == pytest.approx((150 + 90) / 2)
    assert find_measure(case, "daily_spread:4h")(price) == pytest.approx((75 + 55) / 2)


def test_a_measure_at_some_nodes_sees_only_their_prices():
    measure = find_measure(CASE, "peak", "B")
    cells = measure.cells(PRICE)
    assert (measure(PRICE), measure.label) == (50, "peak price at B")
    assert place(CASE, cells.shape, cells.argmax(), measure.nodes)["node"] == "B"
    with pytest.raises(InputError, match=r"no node 'C'\. Choose from A, B"):
        find_measure(CASE, "peak", ["A", "C"])


def test_equal_scenarios_have_exactly_no_variance():
    assert find_measure(CASE, "variance")(np.full((2, 2, 4), 1e9 / 7)) == 0


def test_the_worst_place_is_named_as_far_as_the_measure_tells():
    cells = find_measure(CASE, "std").cells(PRICE)
    assert place(CASE, cells.shape, cells.argmax()) == {"node": "A", "step": 2, "time": "y"}
    assert place(CASE, (2,), 1) == {"node": "B", "step": None, "time": None}
    assert place(CASE, (), 0) == {"node": None, "step": None, "time": None}


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("varience", "Did you mean 'variance'"),
        ("cvar:95", "between 0 and 100%"),
        ("cap_payout:nan", "a strike"),
        ("rolling_mean:a week", "hours or days above 0"),
        ("peak:3", "takes no setting"),
    ],
)
def test_a_bad_measure_is_refused_with_a_remedy(name, remedy):
    with pytest.raises(InputError, match=remedy):
        find_measure(CASE, name)


def test_a_function_cannot_change_the_prices():
    def doubled(price):
        price *= 2
        return price.max()

    assert find_measure(CASE, doubled)(PRICE) == 2000
    assert PRICE.max() == 1000


def test_a_function_that_fails_is_told_what_it_was_given():
    with pytest.raises(InputError, match=r"\(scenarios, nodes, steps\), here \(2, 2, 4\)"):
        find_measure(CASE, lambda table: table["price"])(PRICE)
