"""The network on a map."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.results.result import Result
from nashgrid.plots import scales, style
from nashgrid.plots.choices import Run, marked, result_of
from nashgrid.plots.layout import has_coordinates, positions
from nashgrid.plots.operation import unbuilt
from nashgrid.plots.pricing import in_scenario
from nashgrid.text.network_tables import ac_lines, congested

MOST_NAMES = 30
RINGS = "short lines"


def network(
    run: Run, ax: Axes | None = None, *, scenario: str | None = None, step: int | None = None
) -> Axes:
    """Nodes coloured by price and sized by load, with the congested lines in red.

    By default it shows the mean over steps and scenarios. Nodes stand at their `x` and `y`.
    """
    result = result_of(run)
    case, index = result.case, {name: i for i, name in enumerate(result.case.nodes)}
    if step is not None and step not in range(case.steps):
        raise InputError(f"step = {step!r}: give a step from 0 to {case.steps - 1}.")
    steps = slice(None) if step is None else slice(int(step), int(step) + 1)

    def mean(values: Array) -> Array:
        return np.asarray(in_scenario(result, values[..., steps], scenario)[0].mean(-1))

    absent = unbuilt(result)
    full = {line: binds for line, binds in congested(result).items() if line not in absent}
    ends = [[index[node] for node in result.outcomes[line].injections] for line in full]
    edges = [(nodes[0], nodes[-1]) for nodes in ends]
    given = np.array([(node.x, node.y) for node in case.nodes.values()], dtype=float)
    xy = positions(given, edges)
    on_earth = has_coordinates(given) and (abs(xy) <= (180, 85)).all()
    aspect = 1 / np.cos(np.radians(xy[:, 1].mean())) if on_earth else 1.0
    margin = (0.14 if len(xy) <= MOST_NAMES else 0.03) * (np.ptp(xy, axis=0).max() or 1)
    width, height = np.ptp(xy, axis=0) + 2 * margin
    tallest = 5 if len(xy) <= MOST_NAMES else 7.5
    ax = style.axes(ax, (style.SIZE[0], np.clip(1 + 5.5 * aspect * height / width, 3, tallest)))

    shares = np.array([mean(at_limit) for at_limit in full.values()])
    key = _lines(ax, result, xy[np.array(edges, dtype=int).reshape(-1, 2)], list(full), shares)
    largest = np.clip(9000 / len(xy) ** 0.75, 25, 420)
    _circle_short_lines(
        ax, xy, [edge for edge, s in zip(edges, shares, strict=True) if s > 0], largest
    )
    price, load = mean(result.price), np.nan_to_num(mean(result.consumption)).clip(0)
    size = largest * (0.2 + 0.8 * np.sqrt(load / (load.max() or 1)))
    order = np.argsort(-size, kind="stable")  # a small node may share a large one's place
    dots = ax.scatter(
        xy[order, 0],
        xy[order, 1],
        s=size[order],
        c=price[order],
        cmap=style.HEAT,
        norm=_norm(price),
        edgecolors="white",
        linewidths=0.4,
        zorder=3,
    )
    scales.colour_bar(ax, dots, style.PRICE)
    if len(xy) <= MOST_NAMES:
        _names(ax, list(index), xy, size)
    ax.update_datalim([xy.min(0) - margin, xy.max(0) + margin])
    ax.margins(0)
    ax.set_aspect(aspect, adjustable="datalim")
    when = "" if step is None else f" at {case.times[step] if case.times else f'step {step}'}"
    what = "Mean price" if step is None and case.steps > 1 else "Price"
    title = f"{what} by node{when}{in_scenario(result, result.price[:, 0], scenario)[1]}"
    style.finish(ax, marked(title, result), key=False)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    if key:
        below: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "ncols": len(key),
        }
        ax.legend(handles=key, frameon=False, fontsize=9, **below)
    return ax


def _lines(
    ax: Axes, result: Result, segments: Array, names: list[str], shares: Array
) -> list[Artist]:
    """A congested line is wider the more of the time it is so. Returns the legend."""
    is_ac = np.isin(names, ac_lines(result))
    thin, key = 1.4 if len(names) <= 100 else 0.6, list[Artist]()
    for kind, label, dashes in ((is_ac, "AC line", "-"), (~is_ac, "link", (0, (3, 1.5)))):
        free, full = kind & ~(shares > 0), kind & (shares > 0)
        pen: dict[str, Any] = {"color": "darkgrey", "linestyle": dashes, "linewidth": thin}
        ax.add_collection(LineCollection(list(segments[free]), **pen))
        red = pen | {"color": style.RED, "linewidth": thin + 0.6 + 2 * shares[full]}
        ax.add_collection(LineCollection(list(segments[full]), **red, zorder=2.5, gid="congested"))
        if kind.any():
            key.append(Line2D([], [], label=label, **pen))
    if count := (shares > 0).sum():
        label = f"congested ({count:,} of {len(names):,})"
        if np.ptp(shares[shares > 0]) > 1e-9:
            label += ", wider if more often"
        key.append(Line2D([], [], color=style.RED, linewidth=2.6, label=label))
    return key


def _circle_short_lines(ax: Axes, xy: Array, edges: list[tuple[int, int]], size: float) -> None:
    """A congested transformer has no length, and would hide under its nodes."""
    if short := [start for start, end in edges if _near(xy, start)[end]]:
        x, y = xy[short].T
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": style.RED, "lw": 1.6}
        ax.scatter(x, y, s=1.6 * size, **ring, zorder=3.5, gid=RINGS)


def _near(xy: Array, node: int) -> Array:
    return np.asarray(abs(xy - xy[node]).max(1) <= 0.01 * np.ptp(xy, axis=0).max())


def _norm(price: Array) -> Normalize:
    """Rounding errors must not colour a network that has one price."""
    known = price[np.isfinite(price)]
    if known.size and np.ptp(known) < (room := max(0.01 * abs(known).max(), 0.01)):
        return Normalize(known.mean() - room, known.mean() + room)
    return scales.price_norm(price)


def _names(ax: Axes, names: list[str], xy: Array, size: Array) -> None:
    """Nodes at one place have their names one above another."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.6}
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom"}
    for i, name in enumerate(names):
        near = np.flatnonzero(_near(xy, i))
        above = np.sqrt(size[near].max()) / 2 + 4 + 11 * (near < i).sum()
        ax.annotate(
            style.literal(name, 16),
            xy[i],
            (0, above),
            bbox=box,
            zorder=4,
            **place,
            **style.font(8.5),
        )
