from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nashgrid as ng
from benchmarks.markets import large_market, random_market
from nashgrid.market.methods import run

CASES = Path(__file__).parents[1] / "cases"
KNOWN = sorted(path.name.removesuffix(".prices.csv") for path in CASES.glob("*.prices.csv"))


def load(name):
    return ng.load_case(CASES / f"{name}.toml")


@cache
def solved(name, method):
    case = load(name)
    # scipy takes seconds on the large ones, which `benchmarks.responses` runs.
    return ng.solve(case, method, responses="kkt" if len(case.firms) > 20 else None)


def assert_known_prices(name, result):
    known = pd.read_csv(CASES / f"{name}.prices.csv")
    prices = pd.concat([result.prices, result.reserves.rename(columns={"market": "node"})])
    both = known.merge(prices, on=["scenario", "step", "node"])
    assert len(both) == len(known)
    np.testing.assert_allclose(both.price_y, both.price_x, rtol=1e-4)
    assert result.converged
    assert result.nash_gap <= 1e-7


@pytest.mark.parametrize("method", ["auto", "newton", "diagonalization"])
@pytest.mark.parametrize("name", KNOWN)
def test_prices_match_an_independent_solver(name, method):
    if name.startswith(("meshed", "line_expansion")) and method == "diagonalization":
        with pytest.raises(ng.InputError, match=r"'B1' is a fixed load or a junction.*'auto'"):
            solved(name, method)
        return
    result = solved(name, method)
    assert_known_prices(name, result)
    assert result.optimum == "global" or name == "meshed_one_zone"
    has_bound = any(cap.bound is not None for cap in result.case.caps.values())
    assert method in ("auto", result.method) or has_bound


@pytest.mark.parametrize(
    "options",
    [
        {"order": "jacobi"},
        {"order": "jacobi", "damping": 0.25, "accelerate": False},
        {"accelerate": False},
        {"damping": 0.7},
        {"start": 0},
        {"start": 1},
        {"start": np.random.default_rng(1)},
    ],
)
def test_every_order_and_start_reaches_the_same_prices(options):
    result = ng.solve(load("one_node"), "diagonalization", responses="kkt", **options)
    assert_known_prices("one_node", result)
    case = load("plants")
    assert_known_prices("plants", ng.solve(case, "diagonalization", responses="scipy", **options))


CORNERED = (3, True)


@pytest.mark.parametrize(
    ("seed", "rich"),
    [(seed, rich) for seed in range(12) for rich in (False, True) if (seed, rich) != CORNERED],
)
def test_auto_converges_on_random_markets(seed, rich):
    case = random_market(seed, rich)
    result, other = ng.solve(case), ng.solve(case, "newton", start=0.1)
    np.testing.assert_allclose(result.price, other.price, 1e-4, 1e-8 * abs(other.price).max())


def test_a_random_market_in_which_withholding_up_to_the_cap_pays_is_refused():
    with pytest.raises(ng.NotConverged, match=r"N4_1 moves most\. It is pivotal"):
        ng.solve(random_market(*CORNERED))


@pytest.mark.parametrize("seed", [56, 70, 132])
def test_newton_copes_with_idle_stores_and_gluts_of_free_wind(seed):
    assert ng.solve(random_market(seed), "newton").nash_gap <= 1e-7


def test_acceleration_saves_rounds():
    case = load("one_node")
    fast, plain = (
        ng.solve(case, "diagonalization", accelerate=on, responses="kkt") for on in (True, False)
    )
    assert fast.iterations < plain.iterations


def test_auto_says_what_ran():
    assert solved("one_node", "auto").method == "diagonalization"
    assert solved("five_nodes", "auto").method == "newton"
    switched = solved("price_takers", "auto")
    assert switched.method == "diagonalization+newton"
    assert list(dict.fromkeys(switched.convergence.method)) == [
        "diagonalization",
        "newton",
        "check",
    ]


def test_a_start_at_the_answer_needs_one_round():
    case = load("one_node")
    assert ng.solve(case, "diagonalization", start=ng.solve(case, "newton")).iterations == 1


def test_the_gap_is_the_gain_from_deviating_over_turnover():
    firm = {"type": "classical", "node": "A", "capacity": 100, "cost": 10}
    nodes = {"A": {"demand": "linear", "intercept": 100, "slope": 1}}
    case = ng.build_case({"step_hours": 2, "nodes": nodes, "firms": {"a": firm, "b": firm}})
    result = ng.solve(case, "diagonalization", start=0, max_rounds=1, strict=False)
    # One round gives 45 and 22.5 MW. The first firm's best answer is then 33.75 MW.
    gain = 2 * (33.75**2 - 45 * 22.5)
    assert result.firms.gain.tolist() == pytest.approx([gain, 0])
    assert result.nash_gap == pytest.approx(gain / (2 * 67.5 * 32.5))


@pytest.mark.parametrize("method", ["auto", "newton", "diagonalization"])
def test_a_run_cut_short_never_looks_like_an_answer(method):
    with pytest.raises(ng.NotConverged, match="max-rounds") as caught:
        ng.solve(load("one_node"), method, max_rounds=3)
    result = caught.value.result
    assert not result.converged
    assert result.iterations == 3
    assert result.nash_gap > 1e-7


@pytest.mark.parametrize("method", ["auto", "newton", "diagonalization"])
def test_a_monopolist_facing_inelastic_demand_has_no_equilibrium(method):
    nodes = {"A": {"demand": "isoelastic", "price": 50, "load": 100, "elasticity": 0.5}}
    firm = {"type": "classical", "node": "A", "capacity": 200, "cost": 10}
    with pytest.raises(ng.NotConverged):
        ng.solve(ng.build_case({"nodes": nodes, "firms": {"a": firm}}), method, max_rounds=60)


@pytest.mark.parametrize("method", ["newton", "diagonalization"])
@pytest.mark.parametrize(("firms", "elasticity"), [(1, 1.01), (1, 1.5), (2, 0.75), (5, 0.21)])
def test_isoelastic_markups_follow_the_textbook(firms, elasticity, method):
    nodes = {"A": {"demand": "isoelastic", "price": 50, "load": 100, "elasticity": elasticity}}
    firm = {"type": "classical", "node": "A", "capacity": 1e9, "cost": 40}
    case = ng.build_case({"nodes": nodes, "firms": {f"f{i}": firm for i in range(firms)}})
    price = 40 / (1 - 1 / (firms * elasticity))
    assert ng.solve(case, method).price.item() == pytest.approx(price, rel=1e-5)


def test_a_seller_who_could_corner_an_isoelastic_market_is_named():
    node = {"demand": "isoelastic", "scale": 500, "elasticity": 2, "extra_load": 5}
    firm = {"type": "classical", "node": "A", "capacity": 1000, "cost": 10}
    result = ng.solve(ng.build_case({"nodes": {"A": node}, "firms": {"a": firm}}), strict=False)
    assert result.optimum == "local"
    assert any(warning.startswith("a is pivotal") for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "newton", "diagonalization"])
def test_a_subsidised_seller_floods_the_market_if_that_beats_its_first_peak(method):
    nodes = {"A": {"alpha": 100, "beta": 0.1}}
    farm = {"type": "wind", "node": "A", "capacity": [60, 1000], "cost": -2}
    result = ng.solve(ng.build_case({"nodes": nodes, "firms": {"farm": farm}}), method)
    for capacity, mw in zip(farm["capacity"], result.dispatch.mw, strict=True):
        grid = np.linspace(0, capacity, 1_000_001)
        best = grid[np.argmax((100 * np.exp(-0.1 * grid) + 2) * grid)]
        assert mw == pytest.approx(best, rel=1e-4)


def test_the_gap_is_recorded_by_round_on_request(town):
    case = ng.build_case(town)
    assert ng.solve(case, record_gap=True).convergence.gap.notna().all()
    assert solved("one_node", "auto").convergence.gap.notna().sum() == 3


def test_a_long_case_keeps_a_window_of_history_and_spreads_over_an_executor():
    case = large_market(310)
    with ThreadPoolExecutor(1) as executor:
        result = ng.solve(case, executor=executor)
    assert result.price.shape == (3, 5, 310)
    for w, path in enumerate(result.trajectories.values()):
        assert len(path.steps) == 48
        np.testing.assert_allclose(path.price[-1], result.price[w][:, path.steps])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "newtn"}, "did you mean 'newton'"),
        ({"order": "random"}, "gauss-seidel, jacobi"),
        ({"damping": 0}, "above 0"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"max_rounds": 0}, "1 or more"),
        ({"watch": [2]}, "0 to 1"),
        ({"derivatives": ["gas"]}, "battery"),
        ({"start": "low"}, "share"),
    ],
)
def test_a_bad_option_is_named(town, options, message):
    with pytest.raises(ng.InputError, match=message):
        ng.solve(ng.build_case(town), **options)


def test_the_built_in_formulas_pass_the_probes_that_subclasses_get():
    case = load("owners_contracts_losses")
    firms = {
        name: replace(firm, cls=type("Heir", (firm.cls,), {})) for name, firm in case.firms.items()
    }
    assert len({firm.cls for firm in case.firms.values()}) == 4
    result = ng.solve(replace(case, firms=firms), "newton")
    assert result.optimum == "global"
    assert_known_prices("owners_contracts_losses", result)


def test_scenarios_that_fail_together_are_solved_apart(monkeypatch):
    def only_alone(engine, *arguments, **options):
        if len(engine.rounds.scenarios) == 1:
            run(engine, *arguments, **options)

    expected = solved("one_node", "newton")
    monkeypatch.setattr("nashgrid.market.solve.run", only_alone)
    np.testing.assert_allclose(ng.solve(load("one_node"), "newton").price, expected.price, 1e-7)
