"""The second opinion finds nothing at an equilibrium, and finds what is wrong elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

import nashgrid as ng
from benchmarks.steps import on_steps
from benchmarks.wider_markets import random_network, random_tree
from nashgrid.market.analysis.verify.players import turnover, verify
from nashgrid.market.engine.game import assembly, permits
from nashgrid.market.engine.problem.constraints import NO_ROWS
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.text.verdict import verdict
from tests.market.by_hand import CASES, case_of, fixed, line, linear, near, plant, store, taker

DUOPOLY = {"a": plant(100, 10), "b": plant(100, 10)}
ODDS = {"low": 0.5, "high": 0.5}


def load(name):
    return ng.load_case(CASES / f"{name}.toml")


def worst(result):
    return verify(result).gain.abs().max(skipna=False) / turnover(result)


def test_payoffs_and_gains_are_those_worked_by_hand():
    case = case_of({"A": linear(100)}, DUOPOLY, step_hours=2)
    table = verify(ng.solve(case))
    assert list(table) == ["owner", "payoff", "best_payoff", "gain"]
    assert table.values.tolist() == [[name, near(1800), near(1800), near(0)] for name in "ab"]
    # One round gives 45 and 22.5 MW. The first firm's best answer is then 33.75 MW.
    table = verify(ng.solve(case, "diagonalization", start=0, max_rounds=1, strict=False))
    assert table.payoff.tolist() == near([2 * 45 * 22.5, 2 * 22.5**2])
    assert table.best_payoff.tolist() == near([2 * 33.75**2, 2 * 22.5**2])


@pytest.mark.parametrize(
    "name",
    [
        "cap_exports_shed_load",
        "cap_monopoly",
        "carbon_cap",
        "carbon_cap_expected",
        "line_expansion",
        "meshed_two_zones",
        "pumped_hydro",
        "reserves_and_capacity",
        "table_strategic",
        "tree_and_investment",
    ],
)
def test_nobody_gains_at_a_known_equilibrium(name):
    assert worst(ng.solve(load(name))) <= 1e-8


@pytest.mark.parametrize(
    "document", [random_network(3), random_tree(1), random_tree(5, reserves=True), on_steps(7)]
)
def test_nobody_gains_in_a_seeded_market(document):
    assert worst(ng.solve(ng.build_case(document))) <= 1e-8


@pytest.mark.parametrize("name", ["plants", "remote_plant", "cap_monopoly"])
def test_short_of_an_equilibrium_the_gains_are_the_solvers_own(name):
    result = ng.solve(load(name), "diagonalization", start=0.3, max_rounds=1, strict=False)
    known = {each.owner: result.case.probabilities @ each.gain for each in result.outcomes.values()}
    assert max(known.values()) > 1
    found = dict(verify(result)[["owner", "gain"]].values)
    assert found == pytest.approx(known, rel=1e-4, abs=1e-3)


def test_outages_are_followed():
    firms = {"a": plant(80, 10, ramp_up=10), "b": plant(90, 30), "s": store(40, 20)}
    outages = {"all": {"firms": ["a", "s"], "rate": 0.3, "hours": 2, "unit": 20}}
    nodes = {"A": linear([100, 300, 150, 260])}
    result = ng.solve(case_of(nodes, firms, outages=outages, outage_samples=4))
    assert np.ptp(result.price, axis=0).max() > 1
    assert worst(result) <= 1e-8


def test_an_averse_owner_is_checked_without_the_solvers_weights():
    nodes = {"A": linear({"low": 60, "high": 200})}
    firms = DUOPOLY | {"a": plant(5, 10, invests=True, capacity_cost=8760 * 20, contract=5)}
    averse = case_of(nodes, firms, scenarios=ODDS, risk_aversion={"a": {"weight": 0.4}})
    assert worst(replace(ng.solve(averse), risk_weights_by_owner={})) <= 1e-8
    assert worst(replace(ng.solve(case_of(nodes, firms, scenarios=ODDS)), case=averse)) > 1e-3


def test_a_distant_deviation_is_found_where_a_zone_has_several_peaks():
    result = ng.solve(ng.load_case(CASES / "answers" / "zone_exp.toml"), strict=False)
    assert verify(result).set_index("owner").gain["owner0"] == pytest.approx(5830, rel=1e-3)


def without_contracts(monkeypatch):
    add = assembly.Assembly._add_sales

    def forgetful(self, player, s, *others):
        s.contracts = {}
        add(self, player, s, *others)

    monkeypatch.setattr(assembly.Assembly, "_add_sales", forgetful)
    return case_of({"A": linear(100)}, DUOPOLY | {"a": plant(100, 10, contract=20)})


def without_owners(monkeypatch):
    read = Statement.__init__

    def alone(self, firm, *others):
        read(self, firm, *others)
        self.owner = firm.name

    monkeypatch.setattr(Statement, "__init__", alone)
    return case_of({"A": linear(100)}, {name: plant(100, 10, owner="both") for name in "ab"})


def without_the_voltage_law(monkeypatch):
    monkeypatch.setattr(assembly, "voltage_law", lambda *_: NO_ROWS)
    lines = {a + b: line(a, b, reactance=1, capacity=100) for a, b in ("AB", "BC")}
    lines["AC"] = line("A", "C", reactance=1, capacity=10)
    firms = {"cheap": taker(200, 10), "dear": taker(200, 50, "C")}
    return case_of({"A": {}, "B": {}, "C": fixed(150)}, firms | lines)


def with_the_wrong_rate(monkeypatch):
    def doubled(*arguments):
        sales, fixed = permits.permit_sales(*arguments)
        return sales._replace(value=2 * sales.value), fixed

    monkeypatch.setattr(assembly, "permit_sales", doubled)
    return case_of({"A": linear(100)}, DUOPOLY, caps={"co2": {"at_most": 20, "rates": {"a": 1}}})


def without_limits(monkeypatch):
    add = assembly.Assembly._add_rows
    loose = lambda rows: rows._replace(lower=rows.lower - 99, upper=rows.upper + 99)  # noqa: E731
    monkeypatch.setattr(
        assembly.Assembly, "_add_rows", lambda self, rows, *more: add(self, loose(rows), *more)
    )
    monkeypatch.setattr(Statement, "breach", lambda *_: None)
    return case_of({"A": linear([100, 200])}, DUOPOLY | {"a": plant(100, 10, ramp_up=5)})


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        (without_contracts, "a would gain 100"),
        (without_owners, "both would gain 225"),
        (without_the_voltage_law, "the system operator has a schedule that breaks its limits"),
        (with_the_wrong_rate, "a would gain"),
        (without_limits, "a has a schedule that breaks its limits"),
    ],
)
def test_a_game_that_was_assembled_wrongly_passes_its_own_gap_but_not_this(
    broken, words, monkeypatch
):
    result = ng.solve(broken(monkeypatch), "newton")
    assert result.nash_gap <= 1e-7
    passed, text = verdict(result, verify(result))  # the fault is still in place
    assert not passed
    assert words in text


def test_a_rule_has_a_row_but_does_not_fail_the_check():
    class Flat(ng.ClassicalFirm):
        def best_response(self, market):
            return {"output": 10.0}

    result = ng.solve(case_of({"A": linear(100)}, DUOPOLY | {"a": plant(100, 10, type=Flat)}))
    table = verify(result)
    assert table.gain.tolist() == near([25**2 - 10 * 40, 0])
    assert verdict(result, table)[0]
    assert verdict(result, table)[1].endswith("follow a rule or learn: a.")


def test_what_cannot_be_verified_is_refused():
    with pytest.raises(ng.InputError, match="what `solve` or `size` returned"):
        verify(load("plants"))
    case = case_of({"A": linear([100] * 4)}, DUOPOLY, rolling={"window": 2, "keep": 1})
    with pytest.raises(ng.InputError, match="rolling horizon"):
        verify(ng.solve(case))
