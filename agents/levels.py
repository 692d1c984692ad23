"""How full a reservoir can be, and refusals of levels that cannot be kept."""

from typing import Any

import numpy as np

from nashgrid.agents.errors import FirmError
from nashgrid.agents.fields import Array
from nashgrid.agents.firm import Firm
from nashgrid.agents.newer_keys import newer

ROUNDING = 1e-6  # the share of its water by which a reservoir may seem to fall short


def fullest(opening: Any, gain: Array, top: Any) -> Array:
    """`level = min(level before + gain, top)` at the end of each step, along the last axis."""
    risen = opening + gain.cumsum(-1)
    return np.asarray(risen - np.maximum.accumulate(np.maximum(risen - top, 0), -1))


def check_water(dam: Firm) -> None:
    """Refuse a `minimum` that would empty the reservoir, even if it never made more."""
    least = np.minimum(newer(dam).minimum, dam.capacity * dam.availability)
    gain = np.broadcast_to(dam.inflow - least, dam.steps) * dam.step_hours
    opening = dam.reservoir * (1.0 if dam.cyclic else dam.initial_level or 0.0)
    noise = ROUNDING * (1 + abs(least).sum() * dam.step_hours)
    # A cyclic reservoir must also get through a second round, from the level that it ends at.
    dry = fullest(opening, np.tile(gain, 2 if dam.cyclic else 1), dam.reservoir) < -noise
    if dry.any() or (dam.cyclic and gain.sum() < -noise):
        when = "over the cycle" if dam.cyclic else f"at step {dry.argmax()}"
        raise FirmError(
            f"firm {dam.name!r}: it runs out of water for its `minimum` {when}. Lower"
            " `minimum`, or raise `inflow`, `reservoir` or `initial_level`."
        )


def check_levels(store: Firm) -> None:
    if (crossed := np.atleast_1d(store.min_level > store.max_level)).any():
        raise FirmError(
            f"firm {store.name!r}: its `min_level` is above its `max_level` at step"
            f" {crossed.nonzero()[-1][0]}. Lower the one, or raise the other."
        )
