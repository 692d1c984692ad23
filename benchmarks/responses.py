"""`python -m benchmarks.responses`: scipy's best responses against KKT's and the plain loop."""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.plain_loop import plain_loop
from benchmarks.timing import ACCURACY, Row, at_least, error
from nashgrid.agents import InputError
from nashgrid.market.analysis.verify.players import turnover, verify
from nashgrid.market.solve import solve
from nashgrid.scenarios import load_case
from nashgrid.scenarios.bundled import bundled_cases

CASES = Path(__file__).parents[1] / "tests" / "cases"
AGREEMENT, NO_GAIN = 1e-5, 1e-7
FEW = 10  # a case with more scenarios than this is a year, condensed into days


def responses() -> Iterator[Row]:
    yield from _agreement()
    yield _speed(CASES / "one_node.toml")
    yield _speed("sa-outage")


def _agreement() -> Iterator[Row]:
    """On each bundled and test case of a day or less that diagonalization takes."""
    apart, gains = [], []
    for path in [*bundled_cases().values(), *sorted(CASES.glob("*.toml"))]:
        case = load_case(path)
        if case.steps * case.step_hours > 24 or case.rolling or len(case.scenarios) > FEW:
            continue
        try:
            kkt = solve(case, "diagonalization", responses="kkt")
        except InputError:  # it has a fixed load
            continue
        scipy = solve(case, "diagonalization", responses="scipy")
        scale = np.maximum(abs(kkt.price), 1e-3 * abs(kkt.price).mean())
        apart.append((abs(scipy.price - kkt.price) / scale).max())
        gains.append(verify(scipy).gain.max(skipna=False) / turnover(scipy))
    for what, worst, target in (
        ("prices by scipy and by KKT responses differ", np.max(apart), AGREEMENT),
        ("`verify` finds a gain, over turnover", np.max(gains), NO_GAIN),
    ):
        yield Row(
            f"{what}, on {len(apart)} cases", f"{worst:.0e}", f"{target:g}", bool(worst <= target)
        )


def _speed(name: Path | str) -> Row:
    """The plain loop gets the loosest tolerance that is right to 1e-4. We keep our 1e-7."""
    case = load_case(name)
    reference = solve(case, "newton", tolerance=1e-10).price
    tolerances = (1e-3, 1e-4, 1e-5, 1e-6)
    enough = next(t for t in tolerances if error(plain_loop(case, t), reference) <= ACCURACY)
    sides: list[Callable[[], object]] = [
        lambda: plain_loop(case, enough),
        lambda: solve(case, "diagonalization", responses="scipy"),
    ]
    seconds = np.zeros((3, 2))
    for repeat, side in np.ndindex(3, 2):
        began = time.process_time()
        sides[side]()
        seconds[repeat, side] = time.process_time() - began
    plain, ours = np.median(seconds, axis=0)
    return at_least(f"{Path(name).stem}: scipy rounds against the plain loop", plain / ours, 3)


def main() -> int:
    rows = list(responses())
    for row in rows:
        print(f"{row.what}: {row.figure} (target {row.target})")
    return int(not all(row.met for row in rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
