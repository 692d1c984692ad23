"""Two firms' best responses to each other, and the iteration's path between them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.analysis.reaction_curves import response_curve
from nashgrid.market.results.result import Result
from nashgrid.plots import style
from nashgrid.plots.choices import Run, drawable, marked, one_of, pick_moment, result_of
from nashgrid.plots.paths import at, travelled


def best_responses(
    run: Run,
    ax: Axes | None = None,
    *,
    firms: Sequence[str] | None = None,
    step: int | None = None,
    scenario: str | None = None,
    points: int = 25,
) -> Axes:
    """Two firms' best-response curves at one step, with the path of the iteration over them.

    Each curve holds all other firms at their final quantities, and costs `points` best responses.
    By default the firms are two rivals that moved most.
    """
    result = result_of(run)
    scenario, step = pick_moment(result, scenario, step)
    path = result.trajectories[scenario]
    quantity = drawable(path.quantity[:, :, path.steps.index(step)])
    firms = _rivals(result, quantity, scenario, step) if firms is None else firms
    if isinstance(firms, str) or len(firms) != 2:
        raise InputError(f'firms = {firms!r:.60}: name two, as firms=("coal", "gas").')
    if not isinstance(points, int) or points < 2:
        raise InputError(f"points = {points!r}: give a whole number, 2 or more.")
    first, second = firms
    x, y = (quantity[:, one_of("firm", name, result.outcomes)] for name in firms)
    least = 0.05 * np.nan_to_num(abs(quantity[-1])).max()
    across, up = _span(x, least, points), _span(y, least, points)
    curves = (
        (first, response_curve(result, first, second, scenario, step, up), up),
        (second, across, response_curve(result, second, first, scenario, step, across)),
    )

    ax = style.axes(ax, (style.SIZE[0], 4.4))
    for i, (name, xs, ys) in enumerate(curves):
        label = f"{style.literal(name)}:\nbest response"
        ax.plot(drawable(xs), drawable(ys), **style.pen(i, linewidth=2.2, label=label))
    by_newton = np.isin(path.method, ("newton", "check"))
    for rounds, look, label in ((~by_newton, "o-", "rounds"), (by_newton, "^:", "Newton's rounds")):
        if (ends := np.flatnonzero(rounds[1:]) + 1).size:
            # Each move is a piece of its own, since the methods may take turns.
            pieces = (np.column_stack([mw[ends - 1], mw[ends], np.nan * ends]) for mw in (x, y))
            pen = style.pen(0, color=style.INK, linewidth=0.8, markersize=3, label=label)
            pen |= {"marker": look[0], "linestyle": look[1], "markevery": slice(1, None, 3)}
            ax.plot(*map(np.ravel, pieces), **pen)
    _number_rounds(ax, x, y)
    ax.plot(x[0], y[0], "s", color=style.INK, markerfacecolor="white", label="start")
    end = "equilibrium" if result.converged else "last round"
    ax.plot(x[-1], y[-1], "*", color=style.INK, markersize=12, label=end)
    title = marked(f"Best responses{at(result, scenario, step)}", result)
    return style.finish(ax, title, f"{style.short(first)}, MW", f"{style.short(second)}, MW")


def _rivals(result: Result, quantity: Array, scenario: str, step: int) -> tuple[str, str]:
    """The firm that moved most, and its most restless rival, at the same node if it has one."""
    names, firms = list(result.outcomes), result.outcomes
    w, final = list(result.case.scenarios).index(scenario), abs(np.nan_to_num(quantity[-1]))
    spare = np.array([firm.spare[w, step] for firm in firms.values()])
    # A firm that ends idle or at full power has a flat curve, so it comes last.
    is_flat = np.minimum(final, spare) <= 1e-4 * final.max()
    first, *others = (names[i] for i in np.lexsort((-travelled(quantity), is_flat)))
    rivals = [name for name in others if firms[name].owner != firms[first].owner]
    if not rivals:
        raise InputError("The case has only one player, who has no rival to respond to.")
    near = [name for name in rivals if firms[name].injections.keys() & firms[first].injections]
    return first, (near or rivals)[0]


def _span(mw: Array, least: float, points: int) -> Array:
    """MW that cover the path with a margin. They include its end, where the curves cross."""
    mw = np.nan_to_num(mw)
    margin = 0.25 * max(np.ptp(mw), abs(mw[-1]), least) or 1.0
    low = mw.min() - margin if mw.min() < -1e-3 * margin else max(mw.min() - margin, 0)
    return np.union1d(np.linspace(low, mw.max() + margin, points), mw[-1:])


def _number_rounds(ax: Axes, x: Array, y: Array) -> None:
    """Number the first rounds, where there is room."""
    ax.autoscale_view()
    places = np.column_stack([x / np.ptp(ax.get_xlim()), y / np.ptp(ax.get_ylim())])
    taken = [places[0], places[-1]]
    for k, place in enumerate(places[:10]):
        if np.min(np.hypot(*(place - taken).T)) > 0.06:
            ax.annotate(str(k), (x[k], y[k]), (4, 4), textcoords="offset points", **style.font(8))
            taken.append(place)
