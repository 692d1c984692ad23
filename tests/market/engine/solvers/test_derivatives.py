from pathlib import Path

import numpy as np
import pytest

import nashgrid as ng
from tests.market.sizing.seeded_sites import seeded

CASES = Path(__file__).parents[3] / "cases"


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("one_node", "diagonalization"),
        ("one_node", "newton"),
        ("two_nodes_half_hourly", "newton"),
        ("price_takers", "newton"),
        ("owners_contracts_losses", "newton"),
    ],
)
def test_derivatives_agree_with_finite_differences(name, method):
    case = ng.load_case(CASES / f"{name}.toml")
    sizes = {n: 0.3 * f.values["energy"] for n, f in case.firms.items() if "energy" in f.values}
    case = case.with_energy(sizes)
    found = ng.solve(case, method, derivatives=sizes).price_derivatives
    assert sizes
    for store, mwh in sizes.items():
        above, below = (
            ng.solve(case.with_energy({store: mwh + step}), "newton", tolerance=1e-10).price
            for step in (1e-3, -1e-3)
        )
        expected = (above - below) / 2e-3
        assert abs(expected).max() > 1e-3
        np.testing.assert_allclose(found[store], expected, atol=1e-4 * abs(expected).max())


def test_derivatives_by_several_stores_at_once_are_each_stores_own():
    case = seeded(2, store={"energy": 70, "power": 23})
    result = ng.solve(case, derivatives=["s0", "s1", "s1.power", "s2.power"], method="newton")
    assert any(abs(each).max() > 1e-3 for each in result.price_derivatives.values())
    for size, derivative in result.price_derivatives.items():
        name, _, key = size.partition(".")
        more = {"energy": 70.001} if not key else {"power": 23.001}
        moved = ng.solve(case.with_firm_keys({name: more}), method="newton", tolerance=1e-10)
        assert derivative == pytest.approx((moved.price - result.price) / 0.001, abs=1e-4)
