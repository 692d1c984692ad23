"""`python -m benchmarks [PART...]` prints a table, and exits 1 if a target is missed."""

import argparse
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.large import links, mesh, network, piqp, real_year, year
from benchmarks.measures import day, reliability, sizing, start, sweeps

# Sweeps come first: the memory that other parts free would hide any growth.
PARTS = {
    part.__name__: part
    for part in (sweeps, start, day, piqp, year, mesh, links, sizing, reliability)
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--pypsa", type=Path, help="time this network alone, such as scigrid-de")
    parser.add_argument("--nem", type=Path, help="time this case alone, from `scripts.nem`")
    given = parser.parse_args()
    files = [(real_year, given.nem), (network, given.pypsa)]
    runs = [run(path) for run, path in files if path]
    names = given.parts or ([] if runs else list(PARTS))
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()!r}: use any of {', '.join(PARTS)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "mesa"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(f"{libraries}\n\n| work | measured | target |\n|---|---|---|")
    missed = False
    with threadpool_limits(1):
        for rows in [*runs, *(PARTS[name]() for name in names)]:
            for what, figure, target, met in rows:
                print(f"| {what} | {figure} | {target}{'' if met else ': MISSED'} |", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
