"""What the operator may pull."""

import math
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Lever:
    """A direction in the case's keys, with a price. A candidate store's size is one too."""

    moves: Mapping[tuple[str, ...], float]
    """By the path to each key, how far it rises for one unit of level."""
    max: float = math.inf
    cost: float = 0.0
    """Money a year for each unit of level."""
    unit: str = ""
    step: float | None = None
    """The level is a multiple of this, if it is given."""
    level: float = 0.0

    @property
    def most(self) -> float:
        """The highest level that may be chosen."""
        if not self.step or math.isinf(self.max):
            return self.max
        return min(math.floor(round(self.max / self.step, 9)) * self.step, self.max)

    def fault(self, level: float) -> str:
        """Why it cannot stand at this level, if it cannot."""
        if not 0 <= level <= self.max or math.isinf(level):
            return "must be at least 0" + (
                f" and at most its `max`, {self.max:g}" if math.isfinite(self.max) else ""
            )
        if self.step and round(level / self.step, 9) % 1:
            return f"must be a multiple of its `step`, {self.step:g}"
        return ""
