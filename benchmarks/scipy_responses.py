"""Rounds of scipy best responses, against the plain loop and against KKT responses.

Run it as `python -m benchmarks.scipy_responses`.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import nashgrid as ng
from benchmarks.plain_loop import plain_loop
from benchmarks.timing import ACCURACY, Row, at_least, error

CASES = Path(__file__).parents[1] / "tests" / "cases"
AGREEMENT = 1e-5


def speed() -> Iterator[Row]:
    """Scipy rounds to a tolerance of 1e-7, against a plain loop that stops at an error of 1e-4."""
    for name in ("sa-outage", CASES / "one_node.toml"):
        case = ng.load_case(name)
        reference = ng.solve(case, tolerance=1e-10).price
        for tolerance in (1e-3, 1e-4, 1e-5, 1e-6):
            if error(plain_loop(case, tolerance), reference) <= ACCURACY:
                break
        loop = partial(plain_loop, case, tolerance)
        ours = partial(ng.solve, case, "diagonalization", responses="scipy")
        # They take turns, so that a change in the machine's speed falls on both alike.
        ratio = median(_seconds(loop) / _seconds(ours) for _ in range(5))
        yield at_least(f"{Path(name).stem}: scipy rounds against the plain loop", ratio, 3)


def agreement() -> Iterator[Row]:
    """Each bundled and test case of a day or less, by both kinds of response."""
    for name in (*ng.bundled_cases(), *sorted(CASES.glob("*.toml"))):
        case = ng.load_case(name)
        if case.steps * case.step_hours > 24 or case.rolling:
            continue
        if not all(node.sloped for node in case.nodes.values()):
            continue
        kkt, scipy = (
            ng.solve(case, "diagonalization", responses=each, strict=False)
            for each in ("kkt", "scipy")
        )
        size = np.maximum(abs(kkt.price), abs(kkt.price).mean() / 100)
        apart = float((abs(scipy.price - kkt.price) / size).max())
        gain = float(ng.verify(scipy).gain.max())
        figure = f"{apart:.0e} apart, {scipy.iterations} rounds of {scipy.responses}, gain {gain:.0e}"
        met = kkt.converged and scipy.converged and apart <= AGREEMENT
        yield Row(f"{Path(name).stem}: scipy against KKT", figure, f"{AGREEMENT:g} at most", met)


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


if __name__ == "__main__":
    for row in (*speed(), *agreement()):
        print(*row[:3], "" if row.met else "MISSED", sep="  ")
