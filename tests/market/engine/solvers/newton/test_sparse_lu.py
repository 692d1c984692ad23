"""The factors solve their system under either order of elimination."""

import numpy as np
import pytest
from scipy.sparse import csc_array, diags_array

from nashgrid.market.engine.solvers.newton import ordering
from nashgrid.market.engine.solvers.newton.sparse_lu import Pattern, recent_layout
from nashgrid.market.engine.solvers.newton.supernodes import ROWS, WIDTH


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
    ("chains", "cyclic", "border"), [(1, False, 0), (7, True, 0), (7, False, 2), (60, True, 1)]
)
@pytest.mark.parametrize("banded", [True, False])
def test_the_factors_solve_the_system(monkeypatch, banded, chains, cyclic, border, symmetric):
    recent_layout.cache_clear()
    if banded:
        monkeypatch.setattr(ordering, "LONG", 0)
        monkeypatch.setattr(ordering, "NARROW", np.inf)
        monkeypatch.delattr(ordering, "qdldl")
    rng = np.random.default_rng(chains)
    size, start, row = links(rng, 400 if chains < 10 else 40, chains, cyclic, border)
    left = rng.normal(size=len(row))
    right = left if symmetric else left * rng.uniform(0.9, 1.1, len(row))
    scale, diagonal, b = rng.random(len(start) - 1), 1 + rng.random(size), rng.normal(size=size)
    pattern = Pattern(size, start, row, (np.array([3, 9]), np.array([9, 3])))
    y = pattern.factorise(left, right, scale, diagonal, np.full(2, 0.25), symmetric)(b)

    one, other = (csc_array((value, row, start), (size, len(scale))) for value in (left, right))
    product = one @ diags_array(scale) @ (other.T @ y) + diagonal * y
    product[[3, 9]] += 0.25 * y[[9, 3]]
    assert product == pytest.approx(b, abs=1e-10)


@pytest.mark.parametrize("symmetric", [True, False])
def test_blocks_too_tall_for_one_product_are_factorised_in_pieces(symmetric):
    rng, size = np.random.default_rng(0), 700
    row = np.concatenate([rng.choice(size, 6, replace=False) for _ in range(size)])
    start, left = np.arange(0, len(row) + 1, 6), rng.normal(size=len(row))
    right = left if symmetric else left * rng.uniform(0.9, 1.1, len(row))
    pattern, b = Pattern(size, start, row, (row[:0], row[:0])), rng.normal(size=size)
    assert np.diff(pattern.layout.nodes.start).max() > ROWS + WIDTH
    y = pattern.factorise(left, right, np.ones(size), np.ones(size), np.zeros(0), symmetric)(b)
    one, other = (csc_array((value, row, start), (size, size)) for value in (left, right))
    assert one @ (other.T @ y) + y == pytest.approx(b, abs=1e-10)


@pytest.mark.parametrize("alike", [True, False])
def test_parts_that_repeat_a_pattern_are_ordered_once(monkeypatch, alike):
    recent_layout.cache_clear()
    sizes, order = [], ordering._order
    monkeypatch.setattr(ordering, "LONG", 0)
    monkeypatch.setattr(ordering, "_order", lambda m: sizes.append(m.shape[0]) or order(m))
    rng = np.random.default_rng(0)
    size, start, row = links(rng, 30, 3, True, 0)
    size -= 1
    last = row if alike else rng.permutation(size)[row]
    row = np.concatenate([3 * row, 3 * row + 1, 3 * last + 2])
    start, value = np.arange(0, len(row) + 1, 3), rng.normal(size=len(row))
    scale, b = np.ones(len(start) - 1), rng.normal(size=3 * size)
    pattern = Pattern(3 * size, start, row, (row[:0], row[:0]))
    y = pattern.factorise(value, value, scale, np.ones(3 * size), np.zeros(0), True)(b)
    matrix = csc_array((value, row, start), (3 * size, len(scale)))
    assert matrix @ (matrix.T @ y) + y == pytest.approx(b, abs=1e-10)
    assert sizes == [size if alike else 3 * size]
