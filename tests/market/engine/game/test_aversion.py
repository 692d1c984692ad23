"""Owners that are averse to risk, against answers by hand and direct optimisation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nashgrid as ng
from benchmarks.averse_markets import random_averse, several_equilibria
from benchmarks.aversion import rests_on_a_tie
from examples import risk_aversion as example
from nashgrid.market.analysis.verify.players import turnover, verify
from nashgrid.market.engine.solvers.newton.kkt import advance, conditions
from nashgrid.market.methods import run
from nashgrid.report.aversion import aversion as section
from nashgrid.report.blocks import Gallery

CASES = Path(__file__).parents[3] / "cases"
ENTRY, DUOPOLY = (ng.load_case(CASES / f"averse_{name}.toml") for name in ("entry", "duopoly"))
METHODS = {
    "auto": {},
    "scipy": {"method": "diagonalization"},
    "jacobi": {"method": "diagonalization", "responses": "kkt", "order": "jacobi"},
}


class Engine(ng.LocalFirm):
    """It books a crew before it knows the scenario, and its fuel use is not quadratic."""

    def variables(self):
        return {"crew": ng.Variable(0, 60, scope="step", cost=9.0), "boost": (0, 40)}

    def injections(self, schedule):
        return {self.node: schedule["crew"] + schedule["boost"]}

    def costs(self, schedule):
        return 0.002 * (schedule["crew"] + 2 * schedule["boost"]) ** 3 + 50


class Follower(ng.ClassicalFirm):
    def best_response(self, market):
        return {"output": np.clip(market.price(self.node) / 2, 0, self.capacity)}


def everything(demand="linear"):
    """A zone, a branch, investment, commitment, three products, a cap, a tax and offers."""
    load = {"dry": [300, 420], "wet": [300, 250], "mild": [260, 330], "hot": [380, 500]}
    node = {"demand": demand, "price": 70, "elasticity": 0.7, "zone": "all", "floor": -20}
    north, south = ({"owner": owner, "conduct": 0.5} for owner in ("North", "South"))
    gas = {"type": "classical", "node": "A", "fuel": "gas", "heat_rate": 2, "cost_slope": 0.05}
    gas |= {"invests": True, "capacity_cost": 90_000, "contract": [20, 60], "credit": 0.9}
    store = {"type": "storage", "node": "B", "energy": 60, "power": 40, "cyclic": True}
    document = {
        "step_hours": 2,
        "scenarios": {"dry": 0.2, "wet": 0.3, "mild": 0.4, "hot": 0.1},
        "branches": {"wet": {"from": "dry", "step": 1}},
        "nodes": {"A": node | {"load": load}, "B": node | {"load": 150}},
        "fuels": {"gas": {"price": {"dry": 12, "wet": 12, "mild": 9, "hot": 20}}},
        "reserves": {"spin": {"direction": "raise", "demand": "fixed", "load": 15}},
        "capacity_markets": {"firm": {"demand": "linear", "intercept": 60_000, "slope": 200}},
        "caps": {
            "co2": {"rates": {"gas": 0.5, "coal": 1}, "at_most": 800, "expected": True},
            "levy": {"rates": {"gas": 1}, "price": 2},
        },
        "firms": {
            "gas": gas | north | {"reserve": {"spin": 30}},
            "store": store | north | {"offer_slope": 0.1},
            "coal": {"type": "classical", "node": "B", "capacity": 250, "cost": 15, "commits": True}
            | south,
            "engine": {"type": "engine", "node": "A"} | south,
            "link": {"type": "transmission", "from": "B", "to": "A", "capacity": 70},
        },
        "risk_aversion": {"North": {"weight": 0.6, "tail": 0.35}, "South": {"weight": 0.4}},
    }
    return ng.build_case(document, firm_types=[Engine])


def built(result):
    return result.investment.set_index("firm").built


def assert_no_gain(result):
    assert result.converged
    gains = verify(result).gain[[optimum != "rule" for optimum in result.owners.optimum]]
    assert gains.max() <= 1e-7 * turnover(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("weight", "mw"), [(0, 1600), (0.25, 2900 / 3), (0.5, 400)])
def test_an_entrant_builds_what_was_worked_out_by_hand(method, weight, mw):
    case = ENTRY.with_values({"risk_aversion.entrant.weight": weight})
    assert built(ng.solve(case, **METHODS[method])).entrant == pytest.approx(mw, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("contract", "mw"), [(0, [292.5, 596.6]), (400, [559.2, 463.3])])
def test_a_duopoly_builds_what_an_independent_solver_found(method, contract, mw):
    result = ng.solve(DUOPOLY.with_values({"firms.f.contract": contract}), **METHODS[method])
    assert_allclose(built(result)[["f", "g"]], mw, atol=0.06)
    assert result.method == METHODS[method].get("method", "newton")


@pytest.mark.parametrize("neutral", [{"weight": 0}, {"weight": 0.7, "tail": 1}])
def test_an_owner_that_is_neutral_after_all_changes_no_digit(neutral):
    without = ng.solve(DUOPOLY.with_values({"risk_aversion": None}))
    result = ng.solve(DUOPOLY.with_values({"risk_aversion": {"f": neutral}}))
    assert_array_equal(result.price, without.price)
    assert (result.iterations, result.warnings) == (without.iterations, without.warnings)
    assert_array_equal(result.risk_weights.weight, result.risk_weights.probability)
    assert without.risk_weights.empty and without.risk_premiums.empty


@pytest.mark.parametrize("method", METHODS)
def test_a_scenario_of_probability_0_is_never_feared(method):
    case = ENTRY.with_values({"scenarios": {"s1": 0, "s2": 0.25, "s3": 0.5, "s4": 0.25}})
    result = ng.solve(case, **METHODS[method])
    assert_allclose(result.risk_weights.weight, [0, 0.4375, 0.375, 0.1875], atol=1e-7)
    assert built(result).entrant == pytest.approx(55 / 0.05625, rel=1e-5)


def test_the_tables_give_the_weights_the_profits_and_the_premium():
    result = ng.solve(ENTRY.with_values({"risk_aversion.entrant.weight": 0.5}))
    assert list(result.risk_weights) == ["owner", "scenario", "probability", "weight"]
    # 400 MW cost 50 an hour each, and earn margins of 0, 20, 60 and 320.
    assert_allclose(result.risk_weights.weight, [0.625, 0.125, 0.125, 0.125], atol=1e-7)
    assert_allclose(result.scenario_profits.profit, 400 * np.array([-50, -30, 10, 270]), rtol=1e-6)
    # A price-taker enters until its expected profit is only the premium.
    row = result.risk_premiums.iloc[0]
    assert_allclose([row.expected_profit, row.cvar, row.premium], [20_000, -20_000, 20_000])
    assert row.risk_adjusted_profit == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "diagonalization"])
def test_weights_at_a_tie_are_solved_for(method):
    """It builds what it has sold: with less it would fear high prices, and with more low ones."""
    result = ng.solve(ENTRY.with_values({"firms.entrant.contract": 1200}), method)
    profit, weight = result.scenario_profits[["profit", "weight"]].to_numpy().T
    assert built(result).entrant == pytest.approx(1200)
    assert_allclose(profit, profit[0], atol=1e-2)
    assert weight @ (result.price[:, 0, 0] - 40) == pytest.approx(50)
    assert "newton" in result.method


def test_the_gap_is_that_of_the_averse_objective():
    """The neutral answer passes every test but that of the weights."""
    neutral = ng.solve(DUOPOLY.with_values({"risk_aversion": None}))
    result = ng.Market(DUOPOLY, start=neutral).result()
    gains = verify(result).set_index("owner").gain
    assert not result.converged and gains.min() > 100
    assert (result.owners.set_index("owner").gain >= gains).all()
    assert "The risk weights of f, g have not settled" in result.diagnosis


def test_it_combines_with_every_other_feature():
    result = ng.solve(case := everything())
    assert_no_gain(result)
    neutral = ng.solve(case.with_values({"risk_aversion": None}))
    assert abs(built(result).gas - built(neutral).gas) > 1
    assert result.caps.price.min() > 1
    profits = result.scenario_profits
    mean = (profits.profit * profits.probability).groupby(profits.owner).sum()
    assert_allclose(mean, result.owners.set_index("owner").profit[mean.index])


def test_the_solver_ranks_scenarios_by_the_profit_that_is_reported():
    market = ng.Market(everything())
    run(market.engine, "newton", from_start=False)
    reported = market.result().scenario_profits.profit.to_numpy().reshape(2, -1)
    own = 2 * market.state.conditions().profits.profit.reshape(2, -1)
    assert_allclose(np.diff(own), np.diff(reported), rtol=1e-7)  # strikes are left out


@pytest.mark.parametrize("demand", ["linear", "exponential"])
def test_a_newton_step_removes_every_error_to_first_order(demand):
    market = ng.Market(everything(demand))
    run(market.engine, "newton", from_start=False)
    state, rng = market.state, np.random.default_rng(0)
    game, at = state.game, state.conditions()
    wanted = rng.normal(size=len(game.lower)) * at.gradient_scale
    held = game.lower == game.upper
    barrier = at.gradient_scale / at.variable_scale
    met = replace(at, limit_excess=0 * at.limit_excess, oversupply=0 * at.oversupply)
    step = state.jacobian.factorise(at, held, barrier, -1e100)(met, -wanted, None)
    # One-sided, since a curved cost ends at its bounds.
    inside = at.point._replace(
        values=np.clip(at.point.values, game.lower + 1e-4, game.upper - 1e-4)
    )
    ends = [conditions(game, advance(game, inside, step, h), at.terms) for h in (0, 1e-8)]
    change = (ends[1].gradient - ends[0].gradient) / 1e-8 + barrier * step.values
    assert_allclose(((change - wanted) / at.gradient_scale)[~held], 0, atol=2e-3)


def test_a_players_own_game_has_its_rows_of_the_whole_game():
    market = ng.Market(everything())
    run(market.engine, "newton", from_start=False)
    state, at = market.state, market.state.conditions()
    for player in state.players:
        problem = state.problem_of(player)
        own, paid = problem.game, np.zeros(len(problem.game.lower))
        own.sales.add_transposed(paid, own.markets.weight * at.point.premium[problem.market])
        own.limits.add_transposed(paid, -state.duals[player.rows])
        exposure = np.append(at.exposure, 0)[problem.position]
        markup = own.zone_weight * at.zone_slope[problem.zone] * exposure
        own.positions.add_transposed(paid, -markup)
        gradient = own.marginal_cost(state.values[player.columns]) - paid
        assert_allclose(gradient, at.gradient[player.columns], atol=1e-8)


@pytest.mark.parametrize("seed", [0, 1, 4, 20, 156])
def test_seeded_markets_leave_no_gain(seed):
    assert_no_gain(ng.solve(random_averse(seed)))


@pytest.mark.parametrize("method", ["auto", "diagonalization"])
def test_multistart_finds_both_fears_that_come_true(method):
    found = ng.multistart(several_equilibria(), method=method).equilibria
    # It builds until the price under its weights is 59, when those are 0.9 on either year.
    # Between the two lies a third equilibrium, at which the years tie.
    ranked = [built(each).plant for each in found if not rests_on_a_tie(each)]
    assert_allclose(sorted(ranked), [100, 81.1 / 0.091], rtol=1e-5)
    for each in found:
        assert_allclose(ng.solve(each.case, start=each).price, each.price)


def test_an_owner_bears_the_risk_of_a_firm_that_follows_a_rule():
    rule = {"type": "follower", "node": "A", "capacity": 300, "cost": 0, "owner": "f"}
    document = DUOPOLY.document()
    document["firms"] |= {"rule": rule, "f": document["firms"]["f"] | {"owner": "f"}}
    result = ng.solve(ng.build_case(document, firm_types=[Follower]))
    profits = result.scenario_profits.query("owner == 'f'")
    assert profits.profit @ profits.probability == pytest.approx(result.owners.profit[0])
    assert verify(result).set_index("owner").gain[["f", "g"]].max() <= 1e-7 * turnover(result)


def test_outages_are_a_risk_that_it_sees():
    values = {"outage_samples": 10, "outages.all": {"firms": "entrant", "rate": 0.2, "hours": 5}}
    sure = {"scenarios": None, "nodes.A.intercept": 200}
    result = ng.solve(ENTRY.with_values(sure | values))
    up = np.mean(result.dispatch.mw > 1)
    assert 0 < up <= 0.9
    # The samples with an outage fill the tail as far as they go.
    weight = 0.75 * up + 0.25 * max(up - 0.75, 0) / 0.25
    assert built(result).entrant == pytest.approx((160 - 50 / weight) / 0.1)


def test_a_rolling_horizon_builds_what_the_averse_plan_does():
    case = ENTRY.with_values({"steps": 3, "rolling": {"window": 2, "keep": 1}})
    result = ng.solve(case)
    assert built(result).entrant == pytest.approx(2900 / 3)
    assert result.risk_weights.weight.iloc[-1] == pytest.approx(0.1875)


def test_branches_link_all_scenarios_however_many():
    """A reservoir keeps water for the dry future that it fears, since it has sold forward."""
    count, steps = 60, 12
    roots = {f"wet {i}": 0.8 / count for i in range(count)}
    dry = {f"dry {i}": 0.2 / count for i in range(count)}
    intercept = dict.fromkeys(roots, 100) | dict.fromkeys(dry, [100] * 6 + [300] * 6)
    dam = {"type": "hydro", "node": "A", "capacity": 200, "reservoir": 600, "initial_level": 1}
    document = {
        "steps": steps,
        "scenarios": roots | dry,
        "branches": {f"dry {i}": {"from": f"wet {i}", "step": 6} for i in range(count)},
        "nodes": {"A": {"demand": "linear", "slope": 1, "intercept": intercept}},
        "firms": {"dam": dam | {"conduct": 0, "contract": 150}},
        "risk_aversion": {"dam": {"weight": 0.25, "tail": 0.2}},
    }
    result = ng.solve(ng.build_case(document))
    # At a weight of 0.4 on the dry future, 100 - q = 0.6 q + 0.4 (200 + q).
    assert_allclose(result.outcomes["dam"].injections["A"][:, :6], 10, rtol=1e-6)
    assert_allclose(result.shadow_prices.query("limit == 'water'").price.max(), 210, rtol=1e-6)


def test_like_plants_are_not_tied_if_one_is_averse():
    plant = ENTRY.document()["firms"]["entrant"] | {"max_capacity": 1000}
    result = ng.solve(ENTRY.with_values({"firms": {"entrant": plant, "bold": plant}}))
    assert_allclose(built(result)[["entrant", "bold"]], [0, 1000], atol=1e-4)


def test_derivatives_count_the_move_in_investment_and_in_the_weights():
    case = everything().with_values({"firms.store.energy": 30})
    result = ng.solve(case, derivatives="store", tolerance=1e-10)
    larger = ng.solve(case.with_energy({"store": 30.01}), tolerance=1e-10)
    slope = (larger.price - result.price) / 0.01
    assert abs(slope).max() > 0.01
    assert_allclose(result.price_derivatives["store"], slope, atol=1e-4)


def test_the_operator_buys_the_contract_cover_that_gets_enough_built():
    lever = {"moves": {"firms.entrant.contract": 1}, "max": 2000, "cost": 1000}
    sizing = ng.size(ENTRY.with_values({"levers.cover": lever}), measure="peak", limit=270)
    # A peak of 270 needs 1,300 MW, and a hedged price-taker builds what it has sold.
    assert sizing.summary["levers"]["cover"] == pytest.approx(1300, rel=2e-3)


def test_sizing_counts_the_investment_that_storage_brings_in():
    store = {"type": "storage", "node": "city", "candidate": True, "conduct": 0, "cyclic": True}
    case = ng.build_case(example.CASE).with_values(example.AVERSE | {"firms.store": store})
    sizing = ng.size(case, measure="peak", limit=480)
    assert sizing.result.price.max() == pytest.approx(480, rel=2e-3)
    assert built(sizing.result).peaker < built(ng.solve(case)).peaker - 10
    assert_no_gain(sizing.result)


def test_it_says_when_there_is_nothing_to_decide_blind():
    case = ENTRY.with_values({"firms.entrant": {"type": "classical", "node": "A", "capacity": 900}})
    result = ng.solve(case)
    assert any("changes nothing for entrant" in warning for warning in result.warnings)
    assert_array_equal(result.price, ng.solve(case.with_values({"risk_aversion": None})).price)
    assert_allclose(result.risk_weights.weight, [0.4375, 0.1875, 0.1875, 0.1875])
    assert not ng.solve(ENTRY).warnings


def test_it_warns_that_a_condensed_year_has_bad_days_and_no_bad_years():
    days = {"scenarios": {"day_1": 0.5, "day_2": 0.5}}
    case = ENTRY.with_values(days | {"nodes.A.intercept": {"day_1": 100, "day_2": 300}})
    assert any("bad days" in warning for warning in ng.solve(case).warnings)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"risk_aversion.entrant.weight": 1}, "below 1"),
        ({"risk_aversion.entrant.tail": 0}, "tail"),
        ({"risk_aversion.entrnt.weight": 0.5}, 'Did you mean "entrant"'),
        ({"firms.entrant.owner": "Fund"}, '"Fund" owns this firm'),
        ({"firms.entrant.contract": {"s1": 0, "s2": 0, "s3": 0, "s4": 9}}, "differs by scenario"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(values, words):
    with pytest.raises(ng.InputError, match=words):
        ENTRY.with_values(values)


def test_a_users_own_contracts_may_not_differ_by_scenario_either():
    class Follows(ng.ClassicalFirm):
        def contracts(self):
            return {self.node: 100 * self.availability}

    keys = {"type": "follows", "availability": {"s1": 1, "s2": 1, "s3": 1, "s4": 0.5}}
    document = ENTRY.document()
    document["firms"]["entrant"] = document["firms"]["entrant"] | keys
    with pytest.raises(ng.FirmError, match="differ by scenario"):
        ng.solve(ng.build_case(document, firm_types=[Follows]))


def test_a_saved_result_keeps_its_weights_and_its_contracts(tmp_path):
    result = ng.solve(DUOPOLY.with_values({"firms.f.contract": 400}))
    ng.save(result, tmp_path)
    assert (tmp_path / "risk_weights.csv").read_text().startswith("owner,scenario,probability,")
    assert ng.load_result(tmp_path).scenario_profits.equals(result.scenario_profits)


def test_the_report_gives_the_premium_and_each_scenario(tmp_path):
    result = ng.solve(ENTRY.with_values({"risk_aversion.entrant.weight": 0.5}))
    _, premiums, picture, fold = section(result, Gallery(tmp_path / "figures"))
    assert premiums.rows == [["entrant", "0.50", "0.25", "20,000", "-20,000", "20,000"]]
    assert [row[1] for row in fold.blocks[0].rows] == ["-20,000", "-12,000", "4,000", "108,000"]
    assert picture.path.exists()


def test_the_example_shows_a_contract_restoring_what_aversion_held_back():
    assert_allclose(example.main()["MW built"], [343, 206, 280, 343, 450], atol=0.1)
