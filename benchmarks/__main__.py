"""`python -m benchmarks [PART...]` prints its figures, and exits 1 if a target is missed."""

import argparse
import os
import platform
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import aversion, caps, observed, steps
from benchmarks.draws import confidence, draws, nem_draws
from benchmarks.large import links, mesh, network, piqp, real_year, year
from benchmarks.levers import levers
from benchmarks.measures import day, reliability, sizing, start, sweeps
from benchmarks.responses import responses
from benchmarks.rolling import rolling
from benchmarks.timing import Row

# Sweeps come first: the memory that other parts free would hide any growth.
SPEED = (sweeps, start, day, responses, piqp, year, mesh, links, draws, nem_draws, sizing)
TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    **{part.__name__: part for part in (*SPEED, reliability, levers, rolling, confidence)},
    "bids": observed.rows,
}


def _imports() -> int:
    from benchmarks import pypsa_networks  # PyPSA is slow to import

    return pypsa_networks.main(100, 2000)


CHECKS: dict[str, Callable[[], int]] = {
    "prices": partial(steps.main, 200),
    "caps": partial(caps.main, 500),
    "aversion": aversion.main,
    "imports": _imports,
}
"""These print sentences, and return 0 if all is well."""


def main() -> int:
    parts = [*TABLES, *CHECKS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--pypsa", type=Path, help="time this network alone, such as scigrid-de")
    parser.add_argument("--nem", type=Path, help="time this case alone, from `scripts.nem`")
    given = parser.parse_args()
    files = [(real_year, given.nem), (network, given.pypsa)]
    runs = [run(path) for run, path in files if path]
    names = given.parts or ([] if runs else parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no part is called {unknown.pop()!r}: use any of {', '.join(parts)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "mesa"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(f"{libraries}\n\n| work | measured | target |\n|---|---|---|")
    missed = False
    with threadpool_limits(1):
        for rows in [*runs, *(TABLES[name]() for name in names if name in TABLES)]:
            for what, figure, target, met in rows:
                print(f"| {what} | {figure} | {target}{'' if met else ': MISSED'} |", flush=True)
                missed |= not met
        for name in filter(CHECKS.__contains__, names):
            print(f"\n{name}:")
            missed |= bool(CHECKS[name]())
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
