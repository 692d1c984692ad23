"""Where quantities and prices go, round by round."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from nashgrid.agents.fields import Array
from nashgrid.market.results.result import Result
from nashgrid.plots import scales, style
from nashgrid.plots.choices import Run, drawable, marked, one_of, pick_moment, result_of, slowest
from nashgrid.plots.rounds import round_axis, shade_methods, which
from nashgrid.plots.timeline import moment

MOST_NAMED = 10
MOST_ROWS = 30


def quantity_paths(
    run: Run,
    ax: Axes | None = None,
    *,
    step: int | None = None,
    scenario: str | None = None,
    firms: Iterable[str] | None = None,
    named_by: Result | None = None,
) -> Axes:
    """Each firm's MW by round, at one step. Among many, those that travel furthest are named.

    `named_by` is an earlier round's result. If it chooses the names, colours hold still.
    """
    result = result_of(run)
    scenario, step = pick_moment(result, scenario, step)
    path, names = result.trajectories[scenario], list(result.outcomes)
    chosen = names if firms is None else [firms] if isinstance(firms, str) else list(firms)
    columns = [one_of("firm", name, names) for name in chosen]
    ax = style.axes(ax)
    mw = path.quantity[:, columns, path.steps.index(step)]
    key = _by_round(ax, mw, chosen, "firms", _rounds(named_by, scenario))
    title = marked(f"Quantities by round{at(result, scenario, step)}", result)
    return style.finish(
        ax, title, "round", "net injection, MW", key + shade_methods(ax, path.method)
    )


def price_paths(
    run: Run,
    ax: Axes | None = None,
    *,
    step: int | None = None,
    scenario: str | None = None,
    named_by: Result | None = None,
) -> Axes:
    """Each node's price by round, at one step. `named_by` is as in `quantity_paths`."""
    result = result_of(run)
    scenario, step = pick_moment(result, scenario, step)
    path, ax = result.trajectories[scenario], style.axes(ax)
    price = path.price[:, :, path.steps.index(step)]
    key = _by_round(ax, price, list(result.case.nodes), "nodes", _rounds(named_by, scenario))
    y = scales.price_axis(ax, drawable(price))
    title = marked(f"Prices by round{at(result, scenario, step)}", result)
    return style.finish(ax, title, "round", y, key + shade_methods(ax, path.method))


def moves(run: Run, ax: Axes | None = None, *, scenario: str | None = None) -> Axes:
    """A heat map of each firm's largest move in each round. The last to settle are at the top."""
    result = result_of(run)
    scenarios, names = slowest(result, scenario), list(result.outcomes)
    mw = np.max([result.trajectories[name].moves[1:] for name in scenarios], axis=0).T
    mw = np.nan_to_num(drawable(mw))
    most = mw.max() or 1.0
    still = most * max(result.tolerance / 10, 1e-12)
    # Later rounds weigh more, so those who move last come first.
    lateness = np.log(np.maximum(mw / still, 1)) @ np.linspace(0.1, 1, mw.shape[1]) ** 4
    order = np.argsort(-lateness, kind="stable")[: style.rows_that_fit(ax, MOST_ROWS)]
    rest = np.delete(mw, order, axis=0)
    rows, labels = mw[order], [names[i] for i in order]
    if len(rest):
        rows, labels = np.vstack([rows, rest.max(0)]), [*labels, f"largest of {len(rest)} others"]
    ax = style.axes(ax, style.size_for_rows(len(rows), 0.17))
    image = ax.imshow(
        np.ma.masked_less(rows, still),
        cmap=style.HEAT + "_r",
        norm=LogNorm(float(rows[rows >= still].min(initial=most / 10)), float(most)),
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, rows.shape[1] + 0.5, len(rows) - 0.5, -0.5),
    )
    scales.colour_bar(ax, image, "largest move, MW (blank: still)")
    style.name_rows(ax, labels)
    round_axis(ax)
    title = marked(f"Who is still moving{which(result, scenarios)}", result)
    return style.finish(ax, title, "round", key=False)


def at(result: Result, scenario: str, step: int) -> str:
    """Words for a title that say which step and scenario are shown."""
    when = f" at {moment(result.case, step)}" if result.case.steps > 1 else ""
    return when + which(result, [scenario])


def travelled(values: Array) -> Array:
    """How far each column of (rounds, items) moves after its first answer to the start."""
    steps = abs(np.diff(np.nan_to_num(drawable(values)), axis=0))
    return np.asarray(steps[1:].sum(0) + 1e-6 * steps[:1].sum(0))


def _rounds(result: Result | None, scenario: str) -> slice:
    return slice(result and len(result.trajectories[scenario].method))


def _by_round(
    ax: Axes, values: Array, names: Sequence[str], things: str, judged: slice
) -> list[Artist]:
    """A line for each column of (rounds, items). Returns what the legend should list."""
    values = drawable(values)
    count = len(names) if len(names) <= MOST_NAMED else len(style.COLOURS)
    named = np.sort(np.argsort(-travelled(values[judged]), kind="stable")[:count])
    key: list[Artist] = []
    for i, column in enumerate(named):
        pen = style.pen(i, marker="o" if len(values) <= 40 else "", markersize=3)
        key += ax.plot(values[:, column], **pen, label=style.literal(names[column]))
    if (rest := np.delete(values, named, axis=1)).size:
        key.append(ax.plot(rest, color="silver", linewidth=0.7, zorder=1.5)[0])
        key[-1].set_label(f"{rest.shape[1]} other {things}")
    round_axis(ax)
    return key
