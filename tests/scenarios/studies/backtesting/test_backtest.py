"""The fit finds a known conduct, and the scored prices never reach the model."""

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.market.errors import NotConverged
from nashgrid.scenarios import backtest, build_case, calibrate

STEPS = 16  # four days of four steps
TIMES = pd.date_range("2024-06-01", periods=STEPS, freq="6h")
LOAD = np.resize([800.0, 1000, 1200, 900], STEPS)
MODELS = ["fitted", "price_taking", "cournot", "naive"]


def duopolies(conduct, **firms):
    """Two firms a node. Each node's observed price is the equilibrium at its conduct."""
    nodes = {}
    for node, value in conduct.items():
        # Each sells half the load where price - conduct * slope * load / 2 is its cost.
        nodes[node] = {"demand": "linear", "slope": 0.2, "load": LOAD}
        nodes[node]["price"] = 30 + value * 0.2 * LOAD / 2
        plant = {"type": "classical", "node": node, "capacity": 5000, "cost": 30}
        firms = {f"{node}{number}": plant for number in (1, 2)} | firms
    series = {"time": list(TIMES.strftime("%Y-%m-%d %H:%M"))}
    return build_case({"step_hours": 6, "series": series, "nodes": nodes, "firms": firms})


@pytest.fixture(scope="module")
def known():
    return backtest(duopolies({"a": 0.35}))


def test_a_known_conduct_is_recovered(known):
    assert known.conduct["a"] == pytest.approx(0.35, abs=0.004)
    assert known.case.firms["a1"].values["conduct"] == known.conduct["a"]
    assert (known.split, known.converged) == (8, True)


def test_price_taking_and_cournot_stand_beside_it(known):
    observed = 30 + 0.035 * LOAD
    assert known.forecasts["price_taking"].to_numpy() == pytest.approx(30)
    assert known.forecasts["cournot"].to_numpy() == pytest.approx((observed + 0.2 * LOAD + 60) / 3)
    row = known.scores.query("period == 'scored' and model == 'price_taking'").iloc[0]
    assert row[["mean", "std", "mae"]].tolist() == pytest.approx([30, 0, 34.125], abs=1e-4)


def test_one_conduct_for_each_node():
    line = {"type": "transmission", "from": "a", "to": "b", "capacity": 0}
    test = backtest(duopolies({"a": 0.15, "b": 0.7}, line=line), per_node=True)
    assert test.conduct == pytest.approx({"a": 0.15, "b": 0.7}, abs=0.004)
    assert test.case.firms["line"].values["conduct"] == 0


def test_an_owner_at_two_nodes_keeps_one_conduct():
    far = {"type": "classical", "node": "b", "capacity": 10, "cost": 30, "owner": "a1"}
    test = backtest(duopolies({"a": 0.15, "b": 0.7}, far=far), per_node=True)
    assert test.case.firms["far"].values["conduct"] == test.conduct["a"] != test.conduct["b"]


def test_changing_the_scored_prices_changes_nothing_but_the_scores(tmp_path):
    """Not through the anchor, the floor, or a key that names the column."""
    first = np.array([50.0, 70, 95, -5, 54, 80, 105, 65])
    store = {"type": "storage", "node": "SA", "energy": 300}
    plant = {"type": "classical", "node": "SA", "capacity": 900, "cost": 30}
    firms = {"one": plant, "two": plant, "store": store, "imports": plant | {"cost": "SA_price"}}
    tests = []
    for second in (first + 3, np.array([-900.0, 14000, 3, 0, 500, 20, -40, 77])):
        table = pd.DataFrame({"time": TIMES, "SA_price": [*first, *second], "SA_load": LOAD})
        table.to_csv(tmp_path / "history.csv", index=False)
        tests.append(backtest(calibrate(tmp_path / "history.csv").with_firms(firms)))
    one, other = tests
    assert one.conduct == other.conduct
    assert one.forecasts[MODELS].equals(other.forecasts[MODELS])
    assert one.forecasts["naive"].tolist() == [52, 75, 100, 30] * 4
    assert other.errors["naive"].item() > 100 * one.errors["naive"].item()


@pytest.mark.parametrize(("split", "step"), [(5, 5), (0.75, 12), ("2024-06-02", 4)])
def test_the_split_is_a_step_a_share_or_a_date(split, step):
    test = backtest(duopolies({"a": 0}), split=split)
    assert test.forecasts["period"].tolist() == ["fit"] * step + ["scored"] * (STEPS - step)
    assert "limit of 0" in test.warnings[0]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({}, {"split": 16}, "periods empty"),
        ({}, {"split": "2030-01-01"}, "periods empty"),
        ({}, {"split": "soon"}, "write a date"),
        ({"firms.*.conduct": 0}, {}, "no conduct to fit"),
        ({"nodes.a.price": 60}, {}, "no observed prices"),
    ],
)
def test_what_cannot_be_tested_is_refused(values, options, message):
    with pytest.raises(InputError, match=message):
        backtest(duopolies({"a": 0.3}).with_values(values), **options)


def test_prices_that_are_no_equilibrium_are_never_passed_off():
    options = {"method": "diagonalization", "max_rounds": 1, "damping": 0.1}
    with pytest.raises(NotConverged):
        backtest(duopolies({"a": 0.3}), **options)
    test = backtest(duopolies({"a": 0.3}), strict=False, **options)
    assert not test.summary["converged"] and "no equilibrium" in test.warnings[0]


def point(**more):
    return {"price": "a_price", "load": LOAD, "elasticity": 0.5} | more


ROUTES = {
    "alpha": lambda price: ({"alpha": price * np.e**2, "beta": 2 / LOAD}, 30),
    "intercept": lambda price: ({"demand": "linear", "intercept": price + LOAD, "slope": 1}, 30),
    "floor": lambda price: (point(floor=price - 20), 30),
    "list": lambda price: (point(price=price), price),
    "copy": lambda price: (point(), "copy"),
    "copy by scenario": lambda price: (point(), {"base": price}),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_case_written_by_hand_lets_no_scored_price_through(route):
    first, forecasts = np.array([50.0, 70, 95, 45, 54, 80, 105, 65]), []
    for second in (first + 3, 9 * first[::-1]):
        price = np.r_[first, second]
        node, cost = ROUTES[route](price)
        plant = {"type": "classical", "node": "a", "capacity": 600, "cost": 30}
        case = {
            "step_hours": 6,
            "series": {"a_price": price, "a_load": LOAD, "copy": price},
            "nodes": {"a": node},
            "firms": {"one": plant, "two": plant | {"cost": cost}},
        }
        forecasts.append(backtest(build_case(case)).forecasts[MODELS])
    pd.testing.assert_frame_equal(*forecasts)


def test_a_slope_that_may_hold_the_scored_prices_is_pointed_out():
    case = duopolies({"a": 0.3}).with_values({"nodes.a.slope": 200 / LOAD})
    assert "used as it is" in backtest(case).warnings[0]
