"""Networks, reserves, investment and trees that others have solved. The file credits each."""

import json
from itertools import product

import pytest

from tests.market.by_hand import CASES, every_method, fixed, line, linear, mw, plant, solved, taker

PUBLISHED = json.loads((CASES / "published_wider.json").read_text())


def by_scenario(values):
    return {f"s{w}": value for w, value in enumerate(values)}


@pytest.mark.parametrize("variant", PUBLISHED["most_three_bus_reserves"]["variants"])
def test_three_buses_with_a_reserve_requirement(variant):
    problem = PUBLISHED["most_three_bus_reserves"]
    given, answer = problem["inputs"], variant["published"]
    load = given["load"]
    nodes = {"1": {}, "2": {}, "3": fixed(load["max"], price_cap=load["value"])}
    firms, reserves = {}, {}
    for i, bus in enumerate(given["gen_bus"]):
        firms[f"g{i}"] = taker(given["capacity"][i], 0, str(bus), cost_slope=2 * given["quad"][i])
        if variant["reserves"]:
            reserves["up"] = fixed(given["requirement"], direction="raise")
            firms[f"g{i}"] |= {"reserve": {"up": given["reserve_max"][i]}}
            firms[f"g{i}"] |= {"reserve_cost": {"up": given["reserve_cost"][i]}}
    for i, each in enumerate(given["lines"]):
        limit = {"capacity": each["limit"]} if variant["limits"] else {}
        firms[f"l{i}"] = line(*map(str, each["ends"]), reactance=each["x"], **limit)
    result = solved(nodes, firms, reserves=reserves)
    found = {
        "objective": result.firms.cost.sum() - load["value"] * load["max"],
        "g": [mw(result, f"g{i}")[0] for i in range(3)],
        "price": result.price.ravel(),
    }
    if reserves:
        found["R"] = [result.outcomes[f"g{i}"].offers["up"].item() for i in range(3)]
        found["reserve_price"] = result.reserves.price.item()
    for key, value in answer.items():
        assert found[key] == pytest.approx(value, abs=problem["abs_tol"]), key


@every_method
def test_competitive_investment_under_uncertain_demand(method):
    problem = PUBLISHED["daertrycke_2017_investment"]
    given = problem["inputs"]
    result = solved(
        {"A": linear(by_scenario(given["A"]), given["B"])},
        {"new": taker(0, given["cost"], invests=True, capacity_cost=given["capital_cost"])},
        method,
        scenarios=by_scenario(given["probability"]),
    )
    found = {"capacity": result.investment.built.item(), "Q": mw(result, "new")}
    found["price"] = result.price.ravel()
    for key, value in problem["published"].items():
        assert found[key] == pytest.approx(value, abs=problem["abs_tol"]), key


@every_method
@pytest.mark.parametrize("variant", PUBLISHED["cournot_investment_small"]["variants"])
def test_cournot_investment(variant, method):
    given, answer = variant["inputs"], variant["published"]
    firms = {
        f"f{i}": plant(standing, given["c"], invests=True, capacity_cost=8760 * given["F"])
        for i, standing in enumerate(given["K0"])
    }
    nodes = {"A": linear(by_scenario(given["alpha"]), given["beta"])}
    result = solved(nodes, firms, method, scenarios=by_scenario(given["probability"]))
    assert result.investment.built.tolist() == pytest.approx(answer["investment"], abs=1e-3)
    for name, output in zip(firms, answer["q"], strict=True):
        assert mw(result, name) == pytest.approx(output, abs=1e-3)


def test_a_reservoir_on_a_tree_of_27_scenarios():
    problem = PUBLISHED["sddp_hydro_thermal"]
    given = problem["inputs"]
    paths = {"s" + "".join(map(str, path)): path for path in product(range(3), repeat=3)}
    branches = {}
    for name, path in paths.items():
        if step := max(t for t in range(3) if path[t] or not t):
            branches[name] = {"from": name[: step + 1].ljust(4, "0"), "step": step}
    dam = taker(1000, type="hydro", reservoir=given["volume_max"])
    dam["initial_level"] = given["volume_initial"] / given["volume_max"]
    dam["inflow"] = {name: [given["inflow"][i] for i in path] for name, path in paths.items()}
    result = solved(
        {"A": fixed(given["demand"])},
        {"dam": dam, "thermal": taker(1000, given["fuel_cost"])},
        scenarios=dict.fromkeys(paths, 1 / 27),
        branches=branches,
    )
    expected = problem["published"]["expected_cost"]
    assert result.firms.cost.sum() == pytest.approx(expected, abs=problem["abs_tol"])
