"""The stretches of a window, each of which comes from one reading of a firm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.rolling.limits import Limits, Window


class Reading(NamedTuple):
    """A firm's problem over the whole horizon, on the truth or on one forecast."""

    statement: Statement
    limits: Limits | None


class Piece(NamedTuple):
    reading: Reading
    start: int
    stop: int
    scenarios: Mask | None = None
    """Those that it holds for, if not all."""


def splice(pieces: Sequence[Piece], window: Window, get: Callable[[Statement], Array]) -> Array:
    """A window's part of an array whose last axes are scenarios and steps. Do not change it."""
    first = pieces[0]
    found = get(first.reading.statement)[..., window.start : window.stop]
    if len(pieces) > 1:
        found = found.copy()
    for (statement, _), start, stop, scenarios in pieces[1:]:
        rows = slice(None) if scenarios is None else scenarios
        own = slice(start - window.start, stop - window.start)
        found[..., rows, own] = get(statement)[..., rows, start:stop]
    return np.asarray(found)
