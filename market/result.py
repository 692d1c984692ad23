"""The result of a solve, as tables."""

from dataclasses import dataclass

from market.outcome import Outcome
from market.setup import Setup


@dataclass(frozen=True, eq=False)
class Result(Outcome):
    """An equilibrium, or the best point found if `converged` is false."""

    case: Setup
