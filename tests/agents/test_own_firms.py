"""A short subclass works everywhere that a built-in firm does."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import nashgrid as ng
from examples.rule_based_battery import ThresholdBattery
from tests.agents.own_firms import (
    OPTIMISERS,
    RULES,
    Follower,
    OffshoreHub,
    QuickPlant,
    Reservoir,
    WornBattery,
    curve,
)
from tests.market.formulas import assert_equilibrium, scenarios
from tests.market.small_markets import small_market

KEYS = OPTIMISERS | RULES
METHODS = ("diagonalization", "newton")


def each_of(types):
    return pytest.mark.parametrize("cls", types, ids=lambda cls: cls.__name__)


def plant(node, capacity, cost):
    return {"type": "classical", "node": node, "capacity": capacity, "cost": cost}


def market(cls, **keys):
    """Two nodes, with a firm of this type named "own"."""
    wind = {"calm": 0.1, "windy": [0.9, 0.5, 0.8, 0.6]}
    return {
        "step_hours": 0.5,
        "scenarios": {"calm": 0.5, "windy": 0.5},
        "nodes": {
            "A": {"alpha": [250, 500, 1100, 400], "beta": 0.005},
            "B": {"demand": "linear", "intercept": [300, 150, 200, 250], "slope": 0.5},
        },
        "firms": {
            "gas": plant("A", 250, 40),
            "coal": plant("B", 300, 25),
            "farm": {"type": "wind", "node": "A", "capacity": 120, "availability": wind},
            "own": {"type": cls.type_name, **KEYS.get(cls, {}), **keys},
        },
    }


def case(cls, **keys):
    return ng.build_case(market(cls, **keys), firm_types=[cls])


@each_of(OPTIMISERS)
@pytest.mark.parametrize("keys", [{"conduct": 0.0}, {"owner": "farm"}], ids=["taker", "owned"])
def test_both_methods_find_the_equilibrium(cls, keys):
    first, second = (ng.solve(case(cls, **keys), method) for method in METHODS)
    assert_equilibrium(market(cls, **keys), first)
    assert_allclose(first.price, second.price, rtol=1e-5)
    assert abs(first.dispatch.query("firm == 'own'").mw).max() > 1


@each_of([cls for cls in OPTIMISERS if cls.__name__ in ("RootUtility", "UnlimitedSteep")])
@pytest.mark.parametrize("method", METHODS)
def test_steep_costs_under_isoelastic_demand(cls, method):
    document = small_market(2, ["base"])
    assert "isoelastic" in [node["demand"] for node in document["nodes"].values()]
    document["firms"]["own"] = {"type": cls.type_name, "node": "A"}
    result = ng.solve(ng.build_case(document, firm_types=[cls]), method, max_rounds=40)
    assert_equilibrium(document, result)


@each_of([Reservoir, OffshoreHub, WornBattery])
def test_the_gain_of_an_unfinished_run_is_that_of_a_direct_optimisation(cls):
    document = market(cls)
    document["firms"] = dict(reversed(document["firms"].items()))  # it moves first, and so is stale
    built = ng.build_case(document, firm_types=[cls])
    result = ng.solve(built, "diagonalization", max_rounds=1, start=0.0, strict=False)
    assert not result.converged
    for scenario, gain in zip(
        scenarios(document, result), result.outcomes["own"].gain, strict=True
    ):
        own = scenario.player("own")
        direct = scenario.hours * (own.objective(own.optimum(own.x)) - own.objective(own.x))
        assert direct > 1
        assert gain == pytest.approx(direct, rel=1e-4)
        assert result.nash_gap >= 0.999 * direct / (scenario.hours * scenario.turnover)


@pytest.mark.parametrize("size", [1e-3, 1.0, 1e4])
@pytest.mark.parametrize("method", METHODS)
def test_a_cost_with_no_complex_form_is_right_in_a_market_of_any_size(size, method):
    cls = curve("Fees", lambda q: size * abs(q / size) ** 1.5, (0, np.inf))
    document = {
        "nodes": {"A": {"demand": "linear", "intercept": 10, "slope": 1 / size}},
        "firms": {"own": {"type": "fees", "node": "A"}},
    }
    result = ng.solve(ng.build_case(document, firm_types=[cls]), method)
    expected = size * brentq(lambda q: 10 - 2 * q - 1.5 * q**0.5, 0, 5)
    assert result.dispatch.mw.item() == pytest.approx(expected, rel=1e-5)


def test_a_cost_that_bends_only_far_out_is_not_taken_for_a_line():
    cls = curve("Far", lambda q: 10 * q + np.maximum(q - 2000, 0) ** 2, (0, np.inf))
    document = {
        "nodes": {"A": {"demand": "linear", "intercept": 110, "slope": 0.01}},
        "firms": {"own": {"type": "far", "node": "A"}},
    }
    result = ng.solve(ng.build_case(document, firm_types=[cls]))
    assert result.dispatch.mw.item() == pytest.approx(4100 / 2.02)


@each_of(RULES)
def test_auto_keeps_to_a_rule_and_the_rivals_optimise_against_it(cls):
    result = ng.solve(case(cls))
    assert result.method == "diagonalization"
    assert_equilibrium(market(cls), result, rules=["own"])
    own = result.firms.set_index("firm").loc["own"]
    assert own.optimum == "rule"
    assert own.gain > 1
    with pytest.raises(ng.InputError, match="'own' follows a rule"):
        ng.solve(case(cls), "newton")


def test_a_rule_sees_the_prices_that_its_rivals_leave():
    result = ng.solve(case(Follower))
    output = result.outcomes["own"].schedule["output"]
    without = result.price[:, 0] * np.exp(0.005 * output)
    assert_allclose(output, 200 * np.clip(without / 300, 0, 1), rtol=1e-5)


def test_an_owners_other_firms_count_what_a_rule_sells():
    result = ng.solve(case(Follower, owner="gas", capacity=50))
    gas, own = (result.outcomes[name].injections["A"] for name in ("gas", "own"))
    assert own.min() > 10
    assert_allclose(result.price[:, 0] * (1 - 0.005 * (gas + own)), 40, rtol=1e-5)


def test_a_rule_may_start_from_the_optimum():
    class Timid(ng.ClassicalFirm):
        def best_response(self, market):
            return {"output": market.optimum()["output"] / 2}

    result = ng.solve(case(Timid, node="B", capacity=500, cost=25))
    assert_allclose(
        result.outcomes["own"].schedule["output"],
        np.tile([275, 125, 175, 225], (2, 1)) / 3.5,
        rtol=1e-5,
    )


def test_a_faster_response_is_used_and_changes_nothing():
    calls = []

    class Counted(QuickPlant):
        optimises = True

        def best_response(self, market):
            calls.append(self.name)
            return super().best_response(market)

    quick = ng.solve(case(Counted, **KEYS[QuickPlant]), "diagonalization")
    plain = ng.solve(case(ng.ClassicalFirm, **KEYS[QuickPlant]), "diagonalization")
    assert len(calls) >= 2 * quick.iterations
    assert quick.optimum == "global"
    assert_allclose(quick.price, plain.price, rtol=1e-5)


@pytest.mark.parametrize(
    ("cls", "store"),
    [
        (WornBattery, "own"),
        (ThresholdBattery, "own"),
        (Reservoir, "store"),
        (Follower, "store"),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_sizing_finds_the_least_storage(cls, store):
    added = {"type": "storage", "node": "A"} if store != "own" else market(cls)["firms"]["own"]
    sized = case(cls).with_values({f"firms.{store}": added | {"candidate": True, "conduct": 0}})
    sizing = ng.size(sized, measure="peak", reduce=0.05)
    energy = sizing.storage[store]
    peaks = [ng.solve(sized.with_energy({store: mwh})).price.max() for mwh in (energy, energy - 1)]
    assert peaks[0] <= sizing.cap * (1 + 1e-6) < peaks[1]


def test_tables_hold_its_variables_nodes_and_money():
    result = ng.solve(case(OffshoreHub, owner="gas"))
    decided = result.schedules.query("firm == 'own'").groupby("variable").value.sum()
    sold = result.dispatch.query("firm == 'own'").merge(result.prices)
    assert_allclose(sold.groupby("node").mw.sum(), [decided["near"], 0.95 * decided["far"]])
    firms = result.firms.set_index("firm")
    assert firms.type["own"] == "offshore_hub"
    assert firms.profit["own"] == pytest.approx(sold.mw @ sold.price * 0.5 * 0.5)
    assert result.owners.set_index("owner").profit["gas"] == firms.profit[["gas", "own"]].sum()
    assert set(ng.solve(case(WornBattery)).storage.firm) == {"own"}


@each_of([OffshoreHub, Follower])
def test_figures_show_it(cls):
    result = ng.solve(case(cls))
    ax = ng.plots.output(result, Figure().subplots(), firm="own")
    total = sum(result.outcomes["own"].injections.values())
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert all(np.isclose(drawn, mw).any() for mw in total.ravel())
    ax = ng.plots.dispatch(result, Figure().subplots(), node="A")
    assert cls.type_name in [text.get_text() for text in ax.get_legend().get_texts()]
