"""What the firms do: dispatch, stored energy and flows."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import HydroFirm
from nashgrid.market.results.result import Result
from nashgrid.plots import fuels, style
from nashgrid.plots.choices import Run, drawable, marked, one_of, result_of
from nashgrid.plots.pricing import in_scenario
from nashgrid.plots.timeline import Timeline, pens

MOST_LAYERS = 10
MOST_FUELS = 13
HATCHES = (None, "///", "...", "\\\\\\", "xx", "++", "--", "||", "oo", "**")
FILLS = {"wind": style.GREEN, "classical": style.ORANGE, "storage": style.PURPLE}
FILLS |= {"solar": style.YELLOW, "hydro": style.BLUE}
"""The built-in types keep their colours from one case to the next."""


def dispatch(
    run: Run,
    ax: Axes | None = None,
    *,
    node: str | None = None,
    scenario: str | None = None,
    by: str | None = None,
    steps: range | None = None,
) -> Axes:
    """Output stacked by "fuel", "type", "owner" or "firm", under the load. Purchases are below 0.

    By default it is the whole market's, as a mean over the scenarios, and by fuel if any is given.
    """
    result = result_of(run)
    case, nodes = result.case, list(result.case.nodes) if node is None else [node]
    places = [one_of("node", name, case.nodes) for name in nodes]
    by = grouping(result) if by is None else by
    one_of("by", by, ("fuel", "type", "owner", "firm"))
    unserved = result.unserved[:, places].sum(1)
    load = result.consumption[:, places].sum(1) + sum(case.nodes[n].extra_load for n in nodes)
    load, words = in_scenario(result, load, scenario)
    layers = _layers(result, nodes, by)
    hatched = {"facecolor": "white", "edgecolor": style.RED, "hatch": "xxxx"}
    layers.append((_both_ways(unserved), {"label": "unserved load", **hatched}))

    time, noise = Timeline(case, steps), 1e-5 * np.nan_to_num(abs(load)).max()
    layers = [(time.mean(in_scenario(result, mw, scenario)[0]), fill) for mw, fill in layers]
    layers = [(mw, fill) for mw, fill in layers if (abs(mw) > noise).any()]
    where = "" if node is None else f" at {style.short(node)}"
    title = marked(f"Dispatch by {by}{where}{words}", result)
    if len(time.steps) == 1 and layers:  # with no time to stack along, each layer gets a bar
        ax = style.axes(ax, style.size_for_rows(len(layers)))
        for row, (mw, fill) in enumerate(layers):
            ax.barh(row, mw[:, 0], height=0.7, linewidth=0, **fill)
        ax.set_yticks(range(len(layers)), [fill["label"] for _, fill in layers], **style.font(9))
        ax.set_ylim(len(layers) - 0.5, -0.5)
        return style.finish(ax, title, "power, MW", key=False)

    size = style.SIZE[0], max(style.SIZE[1], 1.1 + 0.22 * len(layers))  # room for the legend
    ax, edges = style.axes(ax, size), np.zeros((2, len(time.edges) - 1))
    key: list[Artist] = []
    for mw, fill in layers:
        areas = [
            time.area(ax, low, high, **fill) for low, high in zip(edges, edges + mw, strict=True)
        ]
        key, edges = areas[:1] + key, edges + mw
    key.insert(0, time.line(ax, load, color=style.INK, linewidth=1.2, label="load"))
    return time.finish(ax, title, "power, MW", key)


def storage(
    run: Run, ax: Axes | None = None, *, firm: str | None = None, steps: range | None = None
) -> Axes:
    """The energy held in one store or reservoir, or in all stores together, in each scenario."""
    result = result_of(run)
    case, names = result.case, stores(result)
    dams = [name for name, spec in case.firms.items() if issubclass(spec.cls, HydroFirm)]
    if not names and not dams:
        raise InputError("The case has no store with a level to draw.")
    if firm is not None:
        one_of("firm", firm, names + dams)
    names = [firm] if firm is not None else names or dams
    level = np.sum([result.outcomes[name].schedule["level"] for name in names], axis=0)
    time, ax = Timeline(case, steps), style.axes(ax)
    key: list[Artist] = []
    if time.block > 1:
        key = time.scenarios(ax, level)
    else:
        # A level is that at the end of its step, and moves evenly during it.
        opening = sum(_opening_level(result, name) for name in names)
        path = np.column_stack([opening, level])[:, time.steps.start : time.steps.stop + 1]
        key = [ax.plot(time.edges, row, **pen)[0] for row, pen in pens(case, drawable(path))]
        if len(key) < len(path):
            fill: Any = {"color": style.SKY, "alpha": 0.25, "linewidth": 0, "label": "full range"}
            key.append(ax.fill_between(time.edges, path.min(0), path.max(0), **fill))
    sizes: list[Any] = [
        case.firms[name].values.get("reservoir" if name in dams else "energy") for name in names
    ]
    if all(isinstance(mwh, int | float) for mwh in sizes):
        sizes += [_built(result, name, "energy") for name in names]
        key.append(ax.axhline(np.sum(sizes), **style.CAPACITY, label="capacity"))
    which = style.short(names[0]) if len(names) == 1 else f"all {len(names)} stores"
    return time.finish(ax, marked(f"Level of {which}", result), "energy, MWh", key)


def flows(
    run: Run, ax: Axes | None = None, *, line: str | None = None, steps: range | None = None
) -> Axes:
    """The flow on a line in each scenario, between its limits. By default the busiest line."""
    result = result_of(run)
    if not (names := lines(result)):
        raise InputError("The case has no lines, so there are no flows to draw.")
    line = names[0] if line is None else names[one_of("line", line, names)]
    time, ax = Timeline(result.case, steps), style.axes(ax)
    key = time.scenarios(ax, flow(result, line))
    if limits := flow_limits(result, line):
        time.line(ax, limits[0].min(0), **style.CAPACITY)
        key.append(time.line(ax, limits[1].max(0), **style.CAPACITY, label="limits"))
    start, *_, end = (style.short(node, 16) for node in result.outcomes[line].injections)
    title = marked(f"Flow on {style.short(line)}, from {start} to {end}", result)
    return time.finish(ax, title, "flow, MW", key)


def output(
    run: Run, ax: Axes | None = None, *, firm: str | None = None, steps: range | None = None
) -> Axes:
    """What a firm of any type injects in each scenario. By default the largest firm."""
    result = result_of(run)
    net = {name: np.sum(list(f.injections.values()), 0) for name, f in result.outcomes.items()}
    firm = _largest_first(net)[0] if firm is None else firm
    one_of("firm", firm, net)
    time, ax = Timeline(result.case, steps), style.axes(ax)
    key = time.scenarios(ax, net[firm])
    title = marked(f"Output of {style.short(firm)}", result)
    return time.finish(ax, title, "net injection, MW", key)


def grouping(result: Result) -> str:
    """What dispatch is best stacked by."""
    return "fuel" if any(firm.fuel != firm.type for firm in result.outcomes.values()) else "type"


def stores(result: Result) -> list[str]:
    """The stores that have a level, the one that ever holds most energy first."""
    firms = result.outcomes.items()
    kept = {name: f.schedule for name, f in firms if f.role == "storage" and "level" in f.schedule}
    return _largest_first({name: schedule["level"].max() for name, schedule in kept.items()})


def lines(result: Result) -> list[str]:
    """The firms that join nodes, the busiest first."""
    firms = result.outcomes.items()
    names = [name for name, f in firms if f.role == "transmission" and len(f.injections) > 1]
    return _largest_first({name: flow(result, name) for name in names})


def unbuilt(result: Result) -> list[str]:
    """The lines that are only proposed, as for a lever: they have no capacity, and got none."""
    firms = result.case.firms
    return [
        name
        for name in lines(result)
        if "capacity" in (keys := firms[name].values)
        and not (np.any(keys["capacity"]) or np.any(keys.get("reverse_capacity")))
        and abs(flow(result, name)).max() < 1e-6
    ]


def flow(result: Result, line: str) -> Array:
    """MW as they are sent, positive from the line's first node to its last."""
    start, *_, end = result.outcomes[line].injections.values()
    return np.where(end > start, -start, end)


def flow_limits(result: Result, line: str) -> tuple[Array, Array] | None:
    """The least and most `flow`, if the line has the keys of the built-in type."""
    keys, zero = result.case.firms[line].values, np.zeros_like(result.price[:, 0])
    if any(keys.get(key) is None for key in ("capacity", "availability", "from_node")):
        return None
    ahead = keys["capacity"] + _built(result, line, "capacity")
    back = ahead if keys.get("reverse_capacity") is None else keys["reverse_capacity"]
    return zero - back * keys["availability"], zero + ahead * keys["availability"]


def _built(result: Result, firm: str, key: str) -> float:
    new = result.outcomes[firm].investment.get(key)
    return new.built if new else 0.0


def _opening_level(result: Result, store: str) -> Array:
    schedule = result.outcomes[store].schedule
    inflow = schedule.get("charge", np.nan) - schedule.get("discharge", np.nan)
    return np.asarray(schedule["level"] - inflow * result.case.step_hours)[:, 0]


def _layers(result: Result, nodes: list[str], by: str) -> list[tuple[Array, dict[str, Any]]]:
    """From the bottom up, each layer's MW as `_both_ways` gives them, and its fill."""
    groups: dict[str, Array] = defaultdict(lambda: _both_ways(0 * result.unserved[:, 0]))
    carried, is_line = np.zeros_like(result.price[:, 0]), set(lines(result))
    for name, firm in result.outcomes.items():
        if here := [mw for node, mw in firm.injections.items() if node in nodes]:
            if name in is_line:
                carried += sum(here)
            else:
                groups[name if by == "firm" else getattr(firm, by)] += _both_ways(np.sum(here, 0))
    names = _largest_first(groups)
    most = MOST_FUELS if by == "fuel" else MOST_LAYERS
    count = most - (len(names) > most)
    names, rest = names[:count], names[count:]
    fixed = {name: FILLS[name] for name in names if by == "type" and name in FILLS}
    if by == "fuel":
        fixed = fuels.customary(names)
        names = [name for name in names if name not in fixed] + list(fixed)
    free = [c for c in (*style.COLOURS[:5], style.YELLOW) if c not in fixed.values()]
    fills = product(HATCHES[by == "fuel" and bool(fixed) :], free)  # no plain colour mimics a fuel
    layers: list[tuple[Array, dict[str, Any]]] = []
    for name in names:
        hatch, colour = (None, fixed[name]) if name in fixed else next(fills)
        fill = {"facecolor": colour, "edgecolor": "white", "hatch": hatch}
        layers.append((groups[name], fill | {"label": style.literal(name)}))
    if rest:
        others = np.sum([groups[name] for name in rest], axis=0)
        layers.append((others, {"facecolor": "silver", "label": f"{len(rest)} others"}))
    label = "line losses" if len(nodes) == len(result.case.nodes) else "imports and exports"
    return [*layers, (_both_ways(carried), {"facecolor": style.SKY, "label": label})]


def _both_ways(mw: Array) -> Array:
    """(scenarios, 2, steps): what is sold and what is bought, apart so that means keep both."""
    return np.stack([np.maximum(mw, 0), np.minimum(mw, 0)], axis=1)


def _largest_first(values: Mapping[str, ArrayLike]) -> list[str]:
    return sorted(values, key=lambda name: -np.nansum(abs(drawable(values[name]))))
