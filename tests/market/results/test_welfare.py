import numpy as np
import pytest

import nashgrid as ng
from nashgrid.market.results.accounts import changes

CURVES = [("exponential", e) for e in (0.003, 0.02, 0.05, 2)] + [
    ("linear", 1e-5),
    ("isoelastic", 0.02),
    ("isoelastic", 1),
    ("isoelastic", 3),
]
ENERGY = "firms.battery.energy"


def market(demand="exponential", elasticity=0.02):
    """Each MWh stored is bought at 20 and sold at 150, and moves neither price."""
    plant = {"type": "classical", "node": "n", "conduct": 0}
    node = {"demand": demand, "price": [20, 150], "load": [1000, 2000], "elasticity": elasticity}
    firms = {
        "base": plant | {"capacity": 1500, "cost": 20},
        "peak": plant | {"capacity": 1000, "cost": 150},
        "battery": {"type": "storage", "node": "n", "energy": 0, "conduct": 0},
    }
    return ng.build_case({"nodes": {"n": node}, "firms": firms})


@pytest.mark.parametrize(("demand", "elasticity"), CURVES)
def test_a_sweep_has_exact_changes_at_any_elasticity(demand, elasticity):
    table = ng.sweep(market(demand, elasticity), {ENERGY: [0, 400, 800]}).table
    for found in (table.welfare_change, table.welfare - table.welfare[0]):
        assert list(found) == pytest.approx([0, 26_000, 52_000], abs=0.5)


@pytest.mark.parametrize("elasticity", [0.003, 0.02, 0.5])
def test_two_levels_differ_by_the_integral_of_demand_over_price(elasticity):
    case = market(elasticity=elasticity)
    before, after = (ng.solve(case.with_values({"firms.peak.cost": c})) for c in (150, 100))
    prices = np.linspace(100, 150, 100_001)
    exact = 50 * np.mean(2000 * (1 - elasticity * np.log(prices / 150)))
    levels = [each.summary["accounts"]["consumer_surplus"] for each in (before, after)]
    assert levels[1] - levels[0] == pytest.approx(exact, rel=1e-5)
    table = changes(case, before, after).set_index("item")
    assert table.change["consumer_surplus"] == pytest.approx(exact, rel=1e-5)


def test_only_points_with_the_same_demand_are_compared():
    elasticities = {"nodes.n.elasticity": [0.02, 0.2]}
    assert ng.sweep(market(), elasticities).table.welfare_change.isna().all()
    table = ng.sweep(market(), {ENERGY: [-1, 0, 400]} | elasticities).table
    expected = [np.nan, np.nan, 0, 0, 26_000, 26_000]
    assert list(table.welfare_change) == pytest.approx(expected, abs=0.5, nan_ok=True)
