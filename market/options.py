"""How a market is to be solved."""

from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from nashgrid.agents import InputError

METHODS = ("auto", "diagonalization", "newton")
ORDERS = ("gauss-seidel", "jacobi")
RESPONSES = ("scipy", "kkt")


@dataclass(frozen=True)
class Options:
    """The arguments of `solve` that shape its rounds."""

    order: str = "gauss-seidel"
    damping: float | None = None
    accelerate: bool = True
    tolerance: float = 1e-7
    max_rounds: int = 500
    record_gap: bool = False
    watch: tuple[int, ...] | None = None
    responses: str | None = None

    def __post_init__(self) -> None:
        faults = not_one_of("order", self.order, ORDERS)
        if self.responses is not None:
            faults += not_one_of("responses", self.responses, RESPONSES)
        if self.damping is not None and not _within(self.damping, 1e-6, 1):
            faults.append(f"damping = {self.damping!r}: give a number above 0 and at most 1")
        if not _within(self.tolerance, 1e-12, 1e-2):
            faults.append(f"tolerance = {self.tolerance!r}: give a number from 1e-12 to 0.01")
        if not isinstance(self.max_rounds, Integral) or self.max_rounds < 1:
            faults.append(f"max_rounds = {self.max_rounds!r}: give a whole number, 1 or more")
        if faults:
            raise InputError(*faults)


def not_one_of(key: str, value: Any, choices: tuple[str, ...]) -> list[str]:
    """The fault, if the value is none of the choices."""
    if value in choices:
        return []
    near = get_close_matches(str(value), choices, 1)
    remedy = f"did you mean {near[0]!r}?" if near else f"use one of {', '.join(choices[:12])}"
    return [f"{key} = {value!r} is not known: {remedy}"]


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high
