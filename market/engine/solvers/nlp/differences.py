"""Derivatives of a user's function, by calling it only within the bounds."""

from collections.abc import Callable

import numpy as np

from nashgrid.agents.fields import Array

STEP = 1e-5  # of a variable's size: the parabola's error and the rounding are then both 1e-10


def slopes(
    function: Callable[[Array], Array | float], x: Array, lower: Array, upper: Array, size: Array
) -> Array:
    """(outputs, variables): the slope of a parabola through three close points."""
    here = np.atleast_1d(function(x))
    found = np.zeros((len(here), len(x)))
    for j in np.flatnonzero(lower < upper):
        step = min(STEP * size[j], (upper[j] - lower[j]) / 4)
        near, far = step, -step
        if x[j] + step > upper[j]:
            near, far = -step, -2 * step
        elif x[j] - step < lower[j]:
            far = 2 * step
        chords = []
        for move in (near, far):
            there = x.copy()
            there[j] += move
            chords.append((function(there) - here) / move)
        found[:, j] = (chords[0] * far - chords[1] * near) / (far - near)
    return found
