"""Each benchmark. It yields rows of what was measured, the figure, and its target if it has one."""

import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import nashgrid as ng
from benchmarks import parallel
from benchmarks.markets import capped_market, random_market
from benchmarks.plain_loop import plain_loop
from benchmarks.timing import ACCURACY, Row, at_least, at_most, checked, error, timed
from benchmarks.wider_markets import random_network, random_tree
from nashgrid.agents.fields import Array

CASES = Path(__file__).parents[1] / "tests" / "cases"
TARGETS = [
    ("KKT rounds", "plain loop", 15),
    ("newton", "plain loop", 40),
    ("newton", "IPOPT", 4),
]
LEAST_KNOWN = 2527  # MWh for five_nodes at an 80% cut


def _load(name: str) -> ng.Case:
    return ng.load_case(name if name in ng.bundled_cases() else CASES / f"{name}.toml")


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

    def ours(method: str, responses: str | None = None) -> tuple[Array, float]:
        return timed(lambda: ng.solve(case, method, responses=responses).price, 3)

    solvers: dict[str, Callable[[], tuple[Array, float]]] = {
        "KKT rounds": partial(ours, "diagonalization", "kkt"),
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
        yield checked(f"{name}: {solver}", seconds[solver], error(price, reference))
    for method, peer, target in TARGETS:
        if peer in seconds:
            yield at_least(
                f"{name}: {method} against {peer}", seconds[peer] / seconds[method], target
            )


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
    """`auto` on 500 seeded markets of each kind. The last three may have no equilibrium."""
    kinds: dict[str, Callable[[int], ng.Case]] = {
        "random markets": random_market,
        "networks": lambda seed: ng.build_case(random_network(seed)),
        "trees and investment": lambda seed: ng.build_case(random_tree(seed)),
        "reserves and capacity": lambda seed: ng.build_case(random_tree(seed, reserves=True)),
        "markets with every demand curve": partial(random_market, rich=True),
        "markets with tight price caps": capped_market,
        "zones with curved demand": lambda seed: ng.build_case(random_network(seed, True)),
    }
    for i, (name, make) in enumerate(kinds.items()):
        results = (ng.solve(make(seed), strict=False) for seed in range(500))
        ends = [(_end(result), result.nash_gap * result.converged) for result in results]
        counts = Counter(end for end, _ in ends)
        solved = counts["global optima"] + counts["local optima"]
        figure = f"{solved} of 500, largest gap {np.nanmax([gap for _, gap in ends]):.0e}"
        yield Row(name, figure, "500", solved == 500) if i < 4 else Row(name, figure)
        yield from (Row(f"  {end}", str(count)) for end, count in sorted(counts.items()))


def _end(result: ng.Result) -> str:
    if result.converged:
        return f"{result.optimum} optima"
    if any("is pivotal" in warning for warning in result.warnings):
        return "failed with a pivotal seller"
    return "failed: a large deviation pays" if "deviation pays" in result.diagnosis else "failed"


def sweeps() -> Iterator[Row]:
    """A second process, and a long sweep's memory."""
    found = parallel.measure()
    seconds = f"{found['one_process_seconds']:.1f} s and {found['two_processes_seconds']:.1f} s"
    yield Row(f"sweep of {found['points']} points, one and two processes", seconds)
    yield at_least("two processes against one", found["speedup"], 1.6)
    difference = found["largest_price_difference"]
    yield Row("difference between their prices", f"{difference:g}", "0", difference == 0)
    if sys.platform == "linux":
        for points, megabytes in parallel.measure_memory().items():
            yield Row(f"memory after {points:,} points", f"{megabytes:.0f} MB")


def start() -> Iterator[Row]:
    """A small case from the command line, against importing the libraries that it needs."""

    def seconds(*words: str | Path) -> float:
        command = [sys.executable, *words]
        return timed(partial(subprocess.run, command, capture_output=True, check=True))[1]

    program = CASES.parents[1] / "run.py"
    with TemporaryDirectory() as out:
        solve = (program, "solve", "sa-outage", "--no-report", "--out", out)
        commands = [solve, ("-c", "import pandas, scipy.optimize, mesa"), (program, "--help")]
        turns = [[seconds(*words) for words in commands] for _ in range(7)]
    ours, imports, helping = map(median, zip(*turns, strict=True))
    yield Row("nashgrid --help", f"{helping:.2f} s")
    yield Row("nashgrid solve sa-outage --no-report", f"{ours:.2f} s")
    yield at_most("against importing pandas, scipy.optimize and Mesa", ours / imports, 1.5)
