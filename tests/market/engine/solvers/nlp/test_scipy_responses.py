"""Players who solve their own programmes with scipy."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import NonlinearConstraint, brentq

import nashgrid as ng
from examples import nonlinear_constraint
from nashgrid.market.engine.solvers.nlp.payoff import Payoff, programme_of
from tests.market.by_hand import (
    CASES,
    case_of,
    fixed,
    line,
    linear,
    mw,
    near,
    plant,
    prices,
    store,
    taker,
)
from tests.market.small_markets import small_market, with_structure

TOWN = {"A": linear([100, 160])}
DUOPOLY = {"a": plant(100, 10), "b": plant(100, 10)}
ZONE = {"A": linear([100, 160], zone="z"), "B": linear(120, zone="z")}
MARKETS = {
    "ramps and a store": lambda: ng.build_case(small_market(3)),
    "owners, contracts and a cap": lambda: ng.build_case(with_structure(small_market(4), 4)),
    "a zone": lambda: case_of(ZONE, DUOPOLY | {"AB": line("A", "B", capacity=10)}),
    "a store's offer": lambda: case_of(TOWN, DUOPOLY | {"s": store(20, 20, offer_slope=0.4)}),
    "investment": lambda: case_of(
        {"A": linear({"low": 60, "high": 200})},
        DUOPOLY | {"a": plant(5, 10, invests=True, capacity_cost=8760 * 20)},
        scenarios={"low": 0.5, "high": 0.5},
    ),
}


@pytest.mark.parametrize("name", MARKETS)
def test_scipy_and_kkt_responses_agree(name):
    case = MARKETS[name]()
    scipy, kkt = (ng.solve(case, "diagonalization", responses=each) for each in ("scipy", "kkt"))
    assert (scipy.summary["responses"], kkt.summary["responses"]) == ("scipy", "kkt")
    assert scipy.price == pytest.approx(kkt.price, rel=1e-5)


@pytest.mark.parametrize("name", MARKETS)
def test_the_gradient_is_that_of_the_payoff(name):
    turns = ng.Market(MARKETS[name](), start=0.4).engine.rounds.turns
    for player in (state := turns.state).players:
        own, now = state.problem_of(player), state.values[player.columns]
        payoff = Payoff(own.game, turns._terms(player, own, own.game.sold(now)), now)
        programme = programme_of(own.game)
        way = np.random.default_rng(0).normal(size=len(payoff.now)) * 1e-3
        way *= programme.lower < programme.upper
        rise = (payoff.value(payoff.now + way) - payoff.value(payoff.now - way)) / 2
        assert rise == pytest.approx(payoff.gradient(payoff.now) @ way, rel=1e-6)


def test_a_built_in_firm_is_stepped_and_answers_by_scipy(monkeypatch):
    calls = []
    for owner, name in ((ng.Firm, "step"), (ng.Firm, "best_response"), (optimize, "minimize")):
        original = getattr(owner, name)

        def spy(*arguments, call=original, name=name, **keys):
            calls.append(name)
            return call(*arguments, **keys)

        monkeypatch.setattr(owner, name, spy)
    market = ng.Market(case_of({"A": linear(100)}, DUOPOLY), start=0.0)
    market.step()
    assert list(dict.fromkeys(calls)) == ["step", "best_response", "minimize"]
    assert calls.count("step") == calls.count("best_response") == 2
    assert market.price.item() == near(32.5)


def test_a_long_store_is_left_to_kkt_unless_scipy_is_asked_for():
    case = case_of({"A": linear([100, 160] * 300)}, {"a": plant(100, 10), "s": store(20, 20)})
    assert ng.solve(case, "diagonalization").responses == "kkt"
    with pytest.raises(ng.InputError, match=r"'s' tie 1,800 decisions.*kkt"):
        ng.solve(case, responses="scipy")


def test_auto_uses_scipy_only_when_asked():
    case = case_of(TOWN, DUOPOLY)
    assert [ng.solve(case, responses=each).responses for each in (None, "scipy")] == [
        "kkt",
        "scipy",
    ]
    with pytest.raises(ng.InputError, match="did you mean 'scipy'"):
        ng.solve(case, responses="scypy")


def test_it_is_said_when_scipy_had_no_turn():
    result = ng.solve(case_of({"A": fixed(5)}, {"a": taker(9, 10)}), responses="scipy")
    assert result.responses == "kkt"
    assert any("no player took a turn alone" in warning for warning in result.warnings)


def responding(rule, nodes=TOWN, scenarios=None, **keys):
    class Own(ng.ClassicalFirm):
        def best_response(self, market):
            return rule(market)

    firms = DUOPOLY | {"a": plant(100, 10, type=Own, **keys)}
    return case_of(nodes, firms, **({"scenarios": scenarios} if scenarios else {}))


def test_a_nonlinear_constraint_binds_at_the_equilibrium_worked_by_hand():
    # With a multiplier m on the sum of squares, q = (intercept - cost) / (1.5 + 4 m).
    margin = np.array([60, 120, 240, 150])
    m = brentq(lambda m: 0.06 * np.sum((margin / (1.5 + 4 * m)) ** 2) - 1000, 0, 10)
    table = nonlinear_constraint.main()
    assert table["gas MW, ample"].tolist() == pytest.approx(margin / 1.5, rel=1e-5)
    assert table["gas MW, tight"].tolist() == pytest.approx(margin / (1.5 + 4 * m), rel=1e-5)


def test_an_objective_of_its_own_is_maximised():
    def rule(market):  # a penalty of q² / 2 acts as a `cost_slope` of 1
        return market.optimum(lambda s: market.payoff(s) - np.sum(s["output"] ** 2) / 2)

    nodes, scenarios = {"A": linear({"x": [100, 160], "y": 70})}, {"x": 0.9, "y": 0.1}
    result = ng.solve(responding(rule, nodes, scenarios, ramp_up=5))
    firms = DUOPOLY | {"a": plant(100, 10, cost_slope=1, ramp_up=5)}
    assert prices(result) == pytest.approx(
        prices(ng.solve(case_of(nodes, firms, scenarios=scenarios))), rel=1e-5
    )
    assert result.outcomes["a"].optimum == "rule"


def test_an_equality_that_is_flat_at_the_start_is_met():
    circle = NonlinearConstraint(lambda s: np.sum(s["output"] ** 2), 34**2, 34**2)
    result = ng.solve(responding(lambda market: market.optimum(constraints=circle)), start=0)
    assert mw(result, "a") == pytest.approx(np.array([3, 5]) * 34**0.5, rel=1e-5)


def test_a_function_is_called_only_within_the_bounds():
    def rule(market):
        return market.optimum(lambda s: -np.sum(np.sqrt(s["output"]) ** 3 + s["output"]))

    assert mw(ng.solve(responding(rule)), "a") == near([0, 0])


def test_the_payoff_is_money_over_the_horizon():
    seen = []

    def rule(market):
        seen.append(market.payoff({"output": [10, 20]}))
        return market.optimum()

    case = responding(rule, contract=4, offer_adder=1).with_values({"step_hours": 2})
    ng.Market(case, start=0.3).step()  # the rival sells 30 MW
    assert seen[0] == near(2 * (60 * 6 + 110 * 16 - 11 * 30))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"constraints": [NonlinearConstraint(lambda s: s["output"] ** 2, 2e4, 3e4)]}, "widen"),
        ({"constraints": [{"type": "ineq"}]}, "NonlinearConstraint"),
        ({"objective": lambda s: s["output"]}, "one finite value"),
        ({"objective": lambda s: np.nan}, "one finite value"),
    ],
)
def test_a_programme_that_cannot_be_solved_is_the_firms_fault(asked, words):
    with pytest.raises(ng.FirmError, match=words):
        ng.solve(responding(lambda market: market.optimum(**asked)))


def test_a_programme_of_one_scenario_is_refused_to_a_firm_that_commits():
    case = responding(
        lambda market: market.optimum(lambda s: 0.0), TOWN, {"x": 0.5, "y": 0.5}, commits=True
    )
    with pytest.raises(ng.FirmError, match="several at once"):
        ng.solve(case)


def test_rounds_that_scipy_cannot_settle_are_finished_unless_it_was_asked_for():
    # A scenario of probability 0 weighs too little in the payoff for scipy to place its optimum.
    odds = {"s1": 0, "s2": 0.25, "s3": 0.5, "s4": 0.25}
    case = ng.load_case(CASES / "averse_entry.toml")
    case = case.with_values({"risk_aversion": None, "scenarios": odds})
    result = ng.solve(case, "diagonalization")
    assert result.price == pytest.approx(ng.solve(case, "newton").price, rel=1e-5)
    market = ng.Market(case, responses="scipy")
    market.run_model()
    assert market.engine.rounds.by_scipy
