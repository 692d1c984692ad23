"""Where each node goes on a map."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path

from nashgrid.agents.fields import Array

PIVOTS = 50
MOST_REFINED = 1500
"""Nodes. Refining an island takes time in the square of their number."""


def positions(given: Array, edges: Sequence[tuple[int, int]]) -> Array:
    """(nodes, 2), from coordinates that are NaN where a node has none.

    Such a node goes beside its neighbours. If no two places differ, the lines alone decide.
    """
    start, end = np.array(edges, dtype=int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(start)), (start, end)), (len(given),) * 2).tocsr()
    graph = (graph + graph.T).sign()
    if not has_coordinates(given):
        return _from_lines(graph)
    xy, known = np.nan_to_num(given), np.isfinite(given.sum(1))
    span = np.ptp(xy[known], axis=0).max()
    turn = 2.4 * np.arange(len(xy))  # the golden angle keeps a node's satellites apart
    aside = 0.04 * span * np.column_stack([np.cos(turn), np.sin(turn)])
    while (reached := ~known & ((count := graph @ known) > 0)).any():
        xy[reached] = (graph @ (xy * known[:, None]))[reached] / count[reached, None] + aside[
            reached
        ]
        known |= reached
    row = np.linspace(xy[known, 0].min(), xy[known, 0].max(), (~known).sum())
    xy[~known] = np.column_stack([row, np.full_like(row, xy[known, 1].min() - 0.08 * span)])
    return xy


def has_coordinates(given: Array) -> bool:
    return len(np.unique(given[np.isfinite(given).all(1)], axis=0)) > 1


def _from_lines(graph: coo_array) -> Array:
    """The islands in rows, the largest first."""
    _, island = connected_components(graph)
    xy, sizes = np.zeros((len(island), 2)), np.bincount(island)
    left = top = bottom = 0.0
    width = 1.5 * np.sqrt(len(island))
    for number in np.argsort(-sizes, kind="stable"):
        members = np.flatnonzero(island == number)
        own = _island(graph[members][:, members])
        if left > width:
            left, top = 0.0, bottom - 1
        xy[members] = own - [own[:, 0].min() - left, own[:, 1].max() - top]
        left, bottom = xy[members, 0].max() + 1, min(bottom, xy[members, 1].min())
    return xy


def _island(graph: coo_array) -> Array:
    """Distances on the page follow the number of lines between two nodes.

    Classical scaling on a few pivots gives a start, and stress majorisation refines it.
    """
    count = graph.shape[0]
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    pivots = np.linspace(0, count - 1, min(count, PIVOTS)).astype(int)
    squares = shortest_path(graph, unweighted=True, indices=pivots).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(values[:2])
    xy *= np.sqrt(squares.max()) / np.ptp(xy[:, 0])
    xy += np.random.default_rng(0).normal(0, 0.01, xy.shape)  # twins would never part
    if count > MOST_REFINED:
        return np.asarray(xy)
    hops = shortest_path(graph, unweighted=True) + np.diag(np.full(count, np.inf))
    weight, z = hops**-2, xy[:, 0] + 1j * xy[:, 1]
    for _ in range(int(np.clip(20_000 / count, 20, 200))):
        pull = 1 / (hops * np.maximum(abs(z[:, None] - z), 1e-9))
        aim = (weight - pull) @ z.real + 1j * ((weight - pull) @ z.imag) + pull.sum(1) * z
        z += 0.8 * (aim / weight.sum(1) - z)
    return np.column_stack([z.real, z.imag])
