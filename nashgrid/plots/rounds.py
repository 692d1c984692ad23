"""How fast the iteration settles."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.analysis.multistart import MultiStart
from nashgrid.market.engine.solvers.gap.nash_gap import MAX_GAP
from nashgrid.market.results.result import Result
from nashgrid.plots import scales, style
from nashgrid.plots.choices import Run, drawable, marked, one_of, result_of, slowest

ROUNDING = 1e-14
"""Anything smaller is rounding error."""
LEAST_GAP = 1e-9
"""The check of the gap solves to this accuracy. Below it a gap jumps about, and is drawn as 0."""
MOST_MARKERS = 60
MOST_NAMED = 12
METHOD_FILLS = {"diagonalization": style.ORANGE, "newton": style.GREEN}
WORDS = {"change": "largest move, share of the market", "gap": "Nash gap, share of turnover"}


def convergence(run: Run, ax: Axes | None = None, *, scenario: str | None = None) -> Axes:
    """The largest move and the Nash gap by round, against their tolerances.

    By default the worst of the scenarios. Where methods took turns, each one's rounds are shaded.
    """
    result = result_of(run)
    names, ax = slowest(result, scenario), style.axes(ax)
    curves = [
        (_worst(result, names, "change"), style.pen(0, label="largest move")),
        (_worst(result, names, "gap"), style.pen(1, label="Nash gap", marker="D")),
    ]
    limits = {"tolerance": result.tolerance}
    if result.tolerance != MAX_GAP:
        limits = {"tolerance on moves": result.tolerance, "tolerance on the gap": MAX_GAP}
    methods = result.trajectories[names[0]].method
    key = _falling(ax, curves, limits) + shade_methods(ax, methods)
    first, *others = dict.fromkeys(_leading(methods))
    of = "" if others else f" of {first}".replace("newton", "Newton's method")
    what = "Convergence" if result.converged else "Rounds"
    title = marked(f"{what}{of}{which(result, names)}", result)
    return style.finish(ax, title, "round", "share of the market or of turnover", key)


def compare(
    runs: Mapping[str, Run] | Sequence[Run] | MultiStart,
    ax: Axes | None = None,
    *,
    show: str = "change",
    scenario: str | None = None,
) -> Axes:
    """Several methods, orders or starts in one plot: the "change" or the "gap" by round."""
    one_of("show", show, WORDS)
    if isinstance(runs, MultiStart):
        runs = runs.results
    if not isinstance(runs, Mapping | Sequence) or not runs:
        raise InputError('Give results by name, as {"in turn": first, "all at once": second}.')
    if not isinstance(runs, Mapping):
        runs = {f"{i}: {result_of(run).method}": run for i, run in enumerate(runs, 1)}
    results = {name: result_of(run) for name, run in runs.items()}
    values = [_worst(result, slowest(result, scenario), show) for result in results.values()]
    tolerance = MAX_GAP if show == "gap" else min(result.tolerance for result in results.values())
    ax = style.axes(ax)
    key = _falling(ax, list(zip(values, _pens(results), strict=True)), {"tolerance": tolerance})
    return style.finish(ax, "Convergence compared", "round", WORDS[show], key)


def starts(check: MultiStart, ax: Axes | None = None) -> Axes:
    """How far each start's prices are from those of the first equilibrium, by round."""
    if not isinstance(check, MultiStart):
        raise InputError(f"Give what `multistart` returned, not {check!r:.60}.")
    curves = list(zip(map(check.distances, check.results), _pens(check.results), strict=True))
    ax = style.axes(ax)
    key = _falling(ax, curves, {"the same prices": check.within})
    return style.finish(ax, check.verdict, "round", "largest difference in price, as a share", key)


def which(result: Result, names: Sequence[str]) -> str:
    """Words for a title that say which scenarios are shown."""
    if len(result.trajectories) == 1:
        return ""
    if len(names) == 1:
        return f", scenario {style.short(names[0])}"
    some = f"{len(names)} of the " if len(names) < len(result.trajectories) else ""
    return f", worst of {some}{len(result.trajectories)} scenarios"


def round_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _worst(result: Result, scenarios: Sequence[str], field: str) -> Array:
    paths = (result.trajectories[name] for name in scenarios)
    worst = np.max([getattr(path, field) for path in paths], axis=0)
    return np.where(worst < LEAST_GAP, 0, worst) if field == "gap" else np.asarray(worst)


def _pens(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    pens = []
    for i, (name, result) in enumerate(results.items()):
        label = style.literal(name) + ("" if result.converged else "\n(not converged)")
        if len(results) <= MOST_NAMED or i < MOST_NAMED - 1:
            pens.append(style.pen(i, label=label, marker="osD^v"[i % 5]))
        else:
            label = f"{len(results) - i} more" if i == MOST_NAMED - 1 else "_"
            pens.append({"color": "silver", "linewidth": 0.8, "zorder": 1.5, "label": label})
    return pens


def _falling(
    ax: Axes, curves: Sequence[tuple[Array, dict[str, Any]]], limits: Mapping[str, float]
) -> list[Artist]:
    """Values by round on a log scale, which has no place for zero: that is drawn at the foot."""
    every = drawable(np.concatenate([values for values, _ in curves]))
    least = min([*every[every > ROUNDING], *limits.values()])
    foot = 10.0 ** (np.floor(np.log10(least)) - 1)
    key: list[Artist] = []
    for values, pen in curves:
        rounds = np.flatnonzero(np.isfinite(drawable(values)))
        if not len(rounds):
            continue
        zero = values[rounds] <= ROUNDING
        look: dict[str, Any] = {"marker": "o", "markersize": 3.5 if len(rounds) > 3 else 6, **pen}
        if len(rounds) > MOST_MARKERS:
            look |= {"marker": "", "linewidth": min(pen["linewidth"], 1.3)}
        elif len(rounds) < len(values) - 1 or len(rounds) == 1:
            look["linestyle"] = "none"  # a line would claim rounds that were not measured
        (line,) = ax.plot(rounds, np.where(zero, foot, values[rounds]), **look)
        key += [] if pen["label"] == "_" else [line]
    ax.update_datalim([(1, 1)], updatex=False)  # a run that starts at the answer has no height
    for (label, limit), dashes in zip(limits.items(), ("--", ":"), strict=False):
        key.append(ax.axhline(limit, color=style.GREY, lw=1.1, linestyle=dashes, label=label))
    scales.log_scale(ax)  # its ticks depend on what has been drawn
    if (every <= ROUNDING).any():
        scales.zero_at(ax, foot)
    last = max(len(values) for values, _ in curves) - 1
    ax.set_xlim(-0.02 * last - 0.1, 1.02 * last + 0.5)
    round_axis(ax)
    return key


def _leading(methods: Sequence[str]) -> list[str]:
    """The method in charge of each round from the first. A check ends a turn of Newton's."""
    return ["newton" if method == "check" else method for method in methods[1:]]


def shade_methods(ax: Axes, methods: Sequence[str]) -> list[Artist]:
    """Show where one method took over from another. Returns what the legend should list."""
    turns = [(method, len(list(rounds))) for method, rounds in groupby(_leading(methods))]
    key: dict[str, Artist] = {}
    edge = 0.5
    for method, count in turns if len(turns) > 1 else ():
        fill: Any = {"color": METHOD_FILLS[method], "alpha": 0.13, "linewidth": 0}
        key[method] = ax.axvspan(edge, edge + count, **fill, label=method.replace("newt", "Newt"))
        if edge > 1:
            key["switch"] = ax.axvline(edge, color=style.GREY, lw=0.8, label="switch of method")
        edge += count
    return sorted(key.values(), key=lambda artist: isinstance(artist, Line2D))
