"""Three Cournot problems from the literature, against their published figures."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from examples.five_firms import PowerLaw

PUBLISHED = json.loads((Path(__file__).parents[3] / "cases" / "published.json").read_text())
PROBLEMS = {problem["id"]: problem for problem in PUBLISHED["cases"]}


@pytest.fixture(
    params=[
        {"method": "auto"},
        {"method": "newton"},
        {"method": "diagonalization"},
        {"method": "diagonalization", "order": "jacobi"},
        {"method": "diagonalization", "accelerate": False},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def solve(request):
    def at_one_node(demand, firms):
        placed = {f"firm {i}": {"node": "market", **keys} for i, keys in enumerate(firms)}
        case = ng.build_case({"nodes": {"market": demand}, "firms": placed}, firm_types=[PowerLaw])
        return ng.solve(case, **request.param)

    return at_one_node


def linear(inputs):
    return {"demand": "linear", "intercept": inputs["demand"]["a"], "slope": inputs["demand"]["b"]}


def plants(inputs, key):
    return [
        {"type": "classical", "cost": c, "cost_slope": d, "capacity": most, key: value}
        for c, d, most, value in zip(*(inputs[k] for k in ("c", "d", "capacity", key)), strict=True)
    ]


def assert_quantities(result, variant):
    assert_allclose(result.dispatch.mw, variant["published"]["q"], rtol=0, atol=variant["abs_tol"])
    assert_allclose(result.dispatch.mw, variant["computed"]["q"], rtol=1e-4)
    assert_allclose(result.prices.price, variant["computed"]["price"], rtol=1e-4)


def test_five_firms_with_power_law_costs(solve):
    problem = PROBLEMS["mss_five_firm"]
    inputs = problem["inputs"]
    spending, gamma = inputs["demand"]["A"], inputs["demand"]["gamma"]
    demand = {"demand": "isoelastic", "scale": spending ** (1 / gamma), "elasticity": gamma}
    firms = [
        {"type": "power_law", "cost": cost, "scale": scale, "beta": beta}
        for cost, scale, beta in zip(inputs["c"], inputs["L"], inputs["beta"], strict=True)
    ]
    assert_quantities(solve(demand, firms), *problem["variants"])


def test_three_owners_of_six_units(solve):
    problem = PROBLEMS["three_firms_six_units"]
    inputs = problem["inputs"]
    assert_quantities(solve(linear(inputs), plants(inputs, "owner")), *problem["variants"])


@pytest.mark.parametrize(
    "variant", PROBLEMS["pypsa_imperfect_competition"]["variants"], ids=lambda v: v["name"]
)
def test_two_gas_producers_and_price_taking_solar(solve, variant):
    inputs = PROBLEMS["pypsa_imperfect_competition"]["inputs"] | variant["inputs"]
    solar = {"type": "wind", "capacity": inputs["fixed_supply"], "conduct": 0}
    result = solve(linear(inputs), [*plants(inputs, "conduct"), solar])
    gas, accounts = result.firms.query("type == 'classical'"), result.summary["accounts"]
    figures = {
        "mean_price": result.summary["mean_price"],
        "total_output": gas.mwh.sum(),
        "total_demand": accounts["served_load"],
        "production_cost": accounts["firm_cost"],
        "consumer_expenditure": accounts["consumer_payments"],
        "producer_profit": gas.profit.sum(),
        "consumer_surplus": accounts["consumer_surplus"],
        "welfare": accounts["consumer_surplus"] + gas.profit.sum(),  # theirs leaves out solar
    }
    assert figures == pytest.approx(variant["published"], abs=variant["abs_tol"])
    output = result.dispatch.mw.to_numpy().reshape(3, -1)[:, :2]
    assert_allclose(output, np.array(variant["computed"]["q"]), rtol=1e-4)
