"""Fit four parameters to the study's nine prices without storage: python -m scripts.fit DATA"""

import argparse
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np
import tomli_w
from scipy.optimize import least_squares

from agents.fields import Array
from market.solve import solve
from scenarios.case import Case, build_case
from scenarios.paper.published import PEAK_PRICES
from scripts.build_cases import FITTED, Parameters, case_text
from scripts.regions import Region, read_regions

Cases = Callable[[str, Parameters], Case]
"""Builds the case of this name, with these parameters."""

TARGETS = np.array([list(prices.values()) for prices in PEAK_PRICES.values()])

# A change in each parameter that matters about as much as the others.
SCALE = np.array([10.0, 400.0, 1000.0, 1.0])


def cases_from(regions: Mapping[str, Region]) -> Cases:
    return lambda name, fitted: build_case(tomllib.loads(case_text(name, regions, fitted)))


def peak_prices(cases: Cases, fitted: Parameters) -> Array:
    """SA's highest price, by day and by wind."""
    results = (solve(cases(day, fitted), "newton") for day in PEAK_PRICES)
    return np.array([result.price[:, 0].max(axis=1) for result in results])


def fit(cases: Cases, targets: Array = TARGETS) -> Parameters:
    """Least squares on the logarithm of price, so that each of the nine counts alike."""

    def parameters(x: Array) -> Parameters:
        return Parameters(*(astuple(Parameters()) + (x - 1) * SCALE).tolist())

    def errors(x: Array) -> Array:
        return np.log(peak_prices(cases, parameters(x)) / targets).ravel()

    # Case files round their numbers, so the differences must span many roundings.
    found = least_squares(
        errors, np.ones(4), "3-point", ([0.2, 0, -0.1, 0.1], 3), diff_step=0.02, xtol=1e-4
    )
    if not found.success:
        raise RuntimeError(f"The fit did not settle: {found.message}")
    return Parameters(*(float(f"{value:.4g}") for value in astuple(parameters(found.x))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/paper.md describes")
    parser.add_argument("--out", type=Path, default=FITTED, help="where to write the parameters")
    arguments = parser.parse_args()
    cases = cases_from(read_regions(arguments.data))
    fitted = fit(cases)
    for day, ours, theirs in zip(PEAK_PRICES, peak_prices(cases, fitted), TARGETS, strict=True):
        cells = (f"{a:6.0f} ({a / b - 1:+.1%})" for a, b in zip(ours, theirs, strict=True))
        print(f"{day:15}", *cells)
    text = "# Written by `python -m scripts.fit`.\n" + tomli_w.dumps(asdict(fitted))
    arguments.out.write_text(text, encoding="utf-8", newline="\n")
    print(f"{fitted}\nWrote {arguments.out}")


if __name__ == "__main__":
    main()
