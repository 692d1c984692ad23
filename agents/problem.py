"""The parts from which a firm states its problem."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

Scope = Literal["tree", "step", "once"]


@dataclass(frozen=True, eq=False)
class Variable:
    """A decision that needs more said of it than its bounds."""

    lower: ArrayLike | None = 0.0
    upper: ArrayLike | None = None
    _: KW_ONLY
    scope: Scope = "tree"
    """When it is decided. "tree": at each step, knowing what has happened so far. "step": for each
    step, before the scenario is known. "once": one value for all steps and scenarios."""
    scale: float | None = None
    """How much of it matters as much as one MW. By default this is read off the firm's problem."""
    cost: ArrayLike = 0.0
    """Money per hour for each unit, on top of the firm's `costs`."""
    annual_cost: float | None = None
    """Money per year for each unit. This makes it an investment, which is decided once."""


Variables = Mapping[str, tuple[ArrayLike | None, ArrayLike | None] | Variable]


class Limit(LinearConstraint):  # type: ignore[misc]
    """A linear limit with a name, under which its shadow price is reported."""

    def __init__(
        self, name: str, rows: Any, lb: ArrayLike = -np.inf, ub: ArrayLike = np.inf
    ) -> None:
        super().__init__(rows, lb, ub)
        self.name = name


class Product(Protocol):
    """What a firm knows of a reserve or capacity market."""

    @property
    def product(self) -> str:
        """ "raise", "lower" or "capacity"."""

    @property
    def nodes(self) -> Collection[str]:
        """Where it may be sold from."""

    @property
    def hours(self) -> float:
        """For how long a store must be able to deliver it."""
