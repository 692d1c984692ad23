"""Points at which to try a firm's formulas. Values are (variables, scenarios, steps)."""

from collections.abc import Callable

import numpy as np

from nashgrid.agents.fields import Array

PROBE_WIDTH = 1e3  # MW; a wider probe would lose the linear term's digits


def box(lower: Array, upper: Array, width: float = PROBE_WIDTH) -> tuple[Array, Array]:
    """The bounds, with each infinite one brought in."""
    return (
        np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - width),
        np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + width),
    )


def scattered(lower: Array, upper: Array, shift: float = 0.0) -> Array:
    """A point inside the bounds that has no pattern for a formula to match by luck."""
    low, high = box(lower, upper)
    golden = (np.arange(1, lower.size + 1).reshape(lower.shape) * 0.6180339887 + shift) % 1
    return np.asarray(low + (0.05 + 0.9 * golden) * (high - low))


def spread(lower: Array, upper: Array) -> list[Array]:
    """Scattered points: enough to cover the range, however few the steps."""
    count = 1 if lower[0].size >= 50 else 5
    return [scattered(lower, upper, i / count) for i in range(count)]


def axes(size: Array) -> Array:
    """For each variable, a move of that variable alone."""
    return np.asarray(np.eye(len(size))[:, :, None, None] * size)


def find_break(
    function: Callable[[Array], Array], low: Array, high: Array
) -> tuple[str, float, int] | None:
    """A "jump" or "kink" in a function of (scenarios, steps), with its place and step.

    It zooms in where the slope changes most. In a smooth function the change dies away.
    """
    start, end, bends, least = low, high, [], None
    for _ in range(6):
        grid = np.linspace(start, end, 33)
        cell = np.where(grid[1] > grid[0], grid[1] - grid[0], np.inf)
        values = np.array([function(point) for point in grid])
        slopes = np.diff(values, axis=0) / cell
        if least is None:
            least = 1e-4 * abs(slopes).max(0)
        bend = abs(slopes[2:] - slopes[:-2])
        worst = bend.argmax(0)[None]
        start, end = (np.take_along_axis(grid, worst + side, 0)[0] for side in (0, 3))
        bends.append(bend.max(0))
        suspect = bends[-1] > least + 1e-13 * abs(values).max(0) / cell
        if not suspect.any():
            return None
    # The slope may be infinite at a bound, as a square root's is.
    kink = suspect & (bends[-1] > 0.95 * bends[-2]) & (start > low) & (end < high)
    jump = suspect & (bends[-1] > 0.95 * 32 / 3 * bends[-2])
    for kind, found in (("jump", jump), ("kink", kink)):
        if found.any():
            at = np.unravel_index(found.argmax(), found.shape)
            digits = 4 - int(np.log10(high[at] - low[at]))
            return kind, round(float(start[at]), digits) + 0.0, int(at[1])
    return None
