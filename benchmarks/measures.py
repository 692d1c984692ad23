"""Each benchmark. It yields rows of what was measured, the figure, and its target if it has one."""

import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

import nashgrid as ng
from agents.fields import Array
from benchmarks import parallel
from benchmarks.markets import large_market, random_market
from benchmarks.plain_loop import plain_loop
from benchmarks.whole_lu import whole_lu

CASES = Path(__file__).parents[1] / "tests" / "cases"
ACCURACY = 1e-4
TARGETS = [
    ("diagonalization", "plain loop", 15),
    ("newton", "plain loop", 40),
    ("newton", "IPOPT", 4),
]
LOPSIDED = {
    "firms.N0_plant1.capacity": 900,
    "firms.N2_wind0.capacity": 1500,
    "nodes.N3.extra_load": 600,
}
LEAST_KNOWN = 2527  # MWh for five_nodes at an 80% cut

Answer = TypeVar("Answer")


class Row(NamedTuple):
    what: str
    figure: str
    target: str = ""
    met: bool = True


def timed(work: Callable[[], Answer], repeats: int = 1) -> tuple[Answer, float]:
    """The answer, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - began)
    return answer, median(seconds)


def error(price: Array, reference: Array) -> float:
    return float(abs(price / reference - 1).max())


def _load(name: str) -> ng.Case:
    return ng.load_case(name if name in ng.bundled_cases() else CASES / f"{name}.toml")


def _checked(what: str, seconds: float, miss: float) -> Row:
    return Row(what, f"{seconds:.3g} s, error {miss:.0e}", "error 1e-4", miss <= ACCURACY)


def _ratio(what: str, ratio: float, target: float) -> Row:
    return Row(what, f"{ratio:.1f} times", f"{target:g} or more", ratio >= target)


def day() -> Iterator[Row]:
    """One day, against the plain loop and IPOPT."""
    for name in ("one_node", "sa-outage"):
        case = _load(name)
        reference = ng.solve(case, tolerance=1e-10).price
        if (known := CASES / f"{name}.prices.csv").exists():
            table = pd.read_csv(known).pivot(index="scenario", columns="step", values="price")
            reference = table.loc[list(case.scenarios)].to_numpy()[:, None]
        yield from _against_peers(name, case, reference)


def _against_peers(name: str, case: ng.Case, reference: Array) -> Iterator[Row]:
    # The loop stops at the loosest tolerance that gives right prices, and checks no gap.
    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6):
        if error(plain_loop(case, tolerance), reference) <= ACCURACY:
            break

    def ours(method: str) -> tuple[Array, float]:
        return timed(lambda: ng.solve(case, method).price, 3)

    solvers: dict[str, Callable[[], tuple[Array, float]]] = {
        "diagonalization": partial(ours, "diagonalization"),
        "newton": partial(ours, "newton"),
        "plain loop": partial(timed, partial(plain_loop, case, tolerance)),
    }
    if find_spec("casadi"):
        from benchmarks.ipopt import ipopt

        solvers["IPOPT"] = partial(ipopt, case)
    else:
        yield Row(f"{name}: IPOPT", "not run: install the extra `benchmark`")
    # They take turns, so that a change in the machine's speed falls on all alike.
    turns = [{solver: run() for solver, run in solvers.items()} for _ in range(5)]
    seconds = {solver: median(turn[solver][1] for turn in turns) for solver in solvers}
    for solver, (price, _) in turns[0].items():
        yield _checked(f"{name}: {solver}", seconds[solver], error(price, reference))
    for method, peer, target in TARGETS:
        if peer in seconds:
            yield _ratio(
                f"{name}: {method} against {peer}", seconds[peer] / seconds[method], target
            )


def year() -> Iterator[Row]:
    """Five nodes, 85 firms and three scenarios, over 876 and 8,760 hours."""
    case = large_market(876)
    result, short = timed(partial(ng.solve, case), 3)
    yield Row("876 steps", f"{short:.1f} s, gap {result.nash_gap:.0e}")
    price, seconds = timed(partial(whole_lu, case))
    yield _checked("876 steps: general sparse LU", seconds, error(price, result.price))
    yield _ratio("876 steps: against the general LU", seconds / short, 2)
    result, long = timed(partial(ng.solve, large_market(8760)))
    yield Row("8,760 steps", f"{long:.1f} s, gap {result.nash_gap:.0e}, {result.optimum} optima")
    yield Row(
        "8,760 against 876 steps", f"{long / short:.1f} times", "13 at most", long <= 13 * short
    )
    lopsided = {f"firms.N{i}_line.capacity": 60 for i in range(5)} | LOPSIDED
    result, seconds = timed(partial(ng.solve, large_market(8760).with_values(lopsided)))
    yield Row("8,760 steps, lines congested", f"{seconds:.1f} s, gap {result.nash_gap:.0e}")
    if find_spec("resource"):
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
        yield Row("peak memory of this run so far", f"{peak:.1f} GB", "under 4", peak < 4)


def sizing() -> Iterator[Row]:
    """The equilibria that the operator needs."""
    for name, cut, most in (("sa-outage", 0.8, 10), ("one_node", 0.5, 10), ("five_nodes", 0.8, 30)):
        found, seconds = timed(partial(ng.size, _load(name), reduce=cut, conduct="regulated"))
        count, total = found.summary["evaluations"], found.summary["total_storage"]
        figure = f"{total:,.1f} MWh, {count} equilibria, {seconds:.1f} s"
        yield Row(f"{name}, a cut of {cut:.0%}", figure, f"{most} equilibria", count <= most)
    excess = total / LEAST_KNOWN - 1
    yield Row("five_nodes against the least known", f"{excess:+.2%}", "within 1%", excess <= 0.01)


def reliability() -> Iterator[Row]:
    """`auto` on 500 seeded random markets, and on 500 with every feature."""
    for rich in (False, True):
        ends: Counter[str] = Counter()
        gaps = []
        for seed in range(500):
            result = ng.solve(random_market(seed, rich), strict=False)
            if result.converged:
                gaps.append(result.nash_gap)
                ends[f"{result.optimum} optima"] += 1
            else:
                pivotal = any("is pivotal" in warning for warning in result.warnings)
                ends["failed with a pivotal seller" if pivotal else "failed otherwise"] += 1
        figure = f"{len(gaps)} of 500, largest gap {np.max(gaps):.0e}"
        name = "markets with every feature" if rich else "random markets"
        yield Row(name, figure) if rich else Row(name, figure, "500", len(gaps) == 500)
        yield from (Row(f"  {end}", str(count)) for end, count in sorted(ends.items()))


def sweeps() -> Iterator[Row]:
    """A second process, a long sweep's memory, and the command line's start."""
    found = parallel.measure()
    seconds = f"{found['one_process_seconds']:.1f} s and {found['two_processes_seconds']:.1f} s"
    yield Row(f"sweep of {found['points']} points, one and two processes", seconds)
    yield _ratio("two processes against one", found["speedup"], 1.6)
    difference = found["largest_price_difference"]
    yield Row("difference between their prices", f"{difference:g}", "0", difference == 0)
    if sys.platform == "linux":
        for points, megabytes in parallel.measure_memory().items():
            yield Row(f"memory after {points:,} points", f"{megabytes:.0f} MB")
    command = [sys.executable, CASES.parents[1] / "run.py", "--help"]
    _, start = timed(partial(subprocess.run, command, capture_output=True, check=True), 5)
    yield Row("nashgrid --help", f"{start:.2f} s")
