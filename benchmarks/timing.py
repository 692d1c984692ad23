"""What every benchmark shares."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from nashgrid.agents.fields import Array

ACCURACY = 1e-4


class Row(NamedTuple):
    what: str
    figure: str
    target: str = ""
    met: bool = True


def timed[Answer](work: Callable[[], Answer], repeats: int = 1) -> tuple[Answer, float]:
    """The answer, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    return answer, median(seconds)


def error(price: Array, reference: Array) -> float:
    return float(abs(price / reference - 1).max())


def checked(what: str, seconds: float, miss: float) -> Row:
    return Row(what, f"{seconds:.3g} s, error {miss:.0e}", "error 1e-4", miss <= ACCURACY)


def at_least(what: str, times: float, target: float) -> Row:
    return Row(what, f"{times:.2f} times", f"{target:g} or more", times >= target)


def at_most(what: str, times: float, target: float) -> Row:
    return Row(what, f"{times:.2f} times", f"{target:g} at most", times <= target)
