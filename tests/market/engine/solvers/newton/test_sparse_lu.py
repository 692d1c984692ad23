"""The factors solve their system under either order of elimination."""

import numpy as np
import pytest
from scipy.sparse import csc_array, diags_array

from nashgrid.market.engine.solvers.newton import ordering
from nashgrid.market.engine.solvers.newton.sparse_lu import Pattern


def links(rng, steps, chains, cyclic, border):
    """By variable its rows: a price and two steps of a chain, and some rows of a border."""
    prices, columns = steps * chains, []
    for chain in range(chains):
        for t in range(steps):
            rows = [chain * steps + t, prices + t]
            if cyclic or t + 1 < steps:
                rows.append(chain * steps + (t + 1) % steps)
            columns.append(rows + [prices + steps + b for b in range(border) if rng.random() < 0.5])
    start = np.cumsum([0, *map(len, columns)])
    return prices + steps + border + 1, start, np.concatenate(columns)  # one row has no links


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(
    ("chains", "cyclic", "border"), [(1, False, 0), (7, True, 0), (7, False, 2)]
)
@pytest.mark.parametrize("banded", [True, False])
def test_the_factors_solve_the_system(monkeypatch, banded, chains, cyclic, border, symmetric):
    if banded:
        monkeypatch.setattr(ordering, "LONG", 0)
        monkeypatch.delattr(ordering, "qdldl")
    rng = np.random.default_rng(chains)
    size, start, row = links(rng, 400, chains, cyclic, border)
    left = rng.normal(size=len(row))
    right = left if symmetric else left * rng.uniform(0.9, 1.1, len(row))
    scale, diagonal, b = rng.random(len(start) - 1), 1 + rng.random(size), rng.normal(size=size)
    pattern = Pattern(size, start, row, (np.array([3, 9]), np.array([9, 3])))
    y = pattern.factorise(left, right, scale, diagonal, np.full(2, 0.25), symmetric)(b)

    one, other = (csc_array((value, row, start), (size, len(scale))) for value in (left, right))
    product = one @ diags_array(scale) @ (other.T @ y) + diagonal * y
    product[[3, 9]] += 0.25 * y[[9, 3]]
    assert product == pytest.approx(b, abs=1e-10)
