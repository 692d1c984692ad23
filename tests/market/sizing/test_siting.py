"""Siting where risk is flat or has several valleys, against scans of the market."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

from nashgrid.market import size
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import load_case
from tests.market.sizing.seeded_sites import seeded

CASES = Path(__file__).parents[2] / "cases/sizing"
SITES = ("s0", "s1", "s2")


def variance(case, sizes):
    case = case.with_energy(dict(zip(SITES, map(float, sizes), strict=True)))
    return np.var(solve(case, method="newton").price, axis=0).max()


def assert_no_site_can_shrink(sizing):
    sizes = np.array([sizing.storage[name] for name in SITES])
    for i, share in product(np.flatnonzero(sizes), (0, 0.5, 0.97)):
        less = np.where(np.arange(3) == i, share * sizes, sizes)
        assert variance(sizing.result.case, less) > sizing.cap


def test_a_plateau_does_not_leave_sites_with_idle_storage():
    sizing = size(load_case(CASES / "three_sites.toml"), max_variance=3277)
    assert sizing.total_storage <= 300
    assert_no_site_can_shrink(sizing)


@pytest.mark.parametrize("seed", [2, 4])
def test_siting_is_no_worse_than_a_scan(seed):
    case = seeded(seed)
    scan = {sizes: variance(case, sizes) for sizes in product((0, 60, 200), repeat=3)}
    cap = 0.4 * scan[0, 0, 0] + 0.6 * min(scan.values())
    sizing = size(case, max_variance=cap)
    assert 0 < sizing.total_storage <= min(sum(sizes) for sizes in scan if scan[sizes] <= cap)
    assert_no_site_can_shrink(sizing)
