"""Fit four parameters to the study's nine prices without storage: python -m scripts.fit DATA"""

import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, replace

import numpy as np
import tomli_w
from scipy.optimize import least_squares

from nashgrid.agents.fields import Array
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.runtime.saving.output import write_text
from nashgrid.scenarios.studies.paper.published import PEAK_PRICES
from scripts.arguments import read_arguments
from scripts.build_cases import FITTED, Parameters, case_text
from scripts.regions import Region

Cases = Callable[[str, Parameters], Case]
"""Builds the case of this name, with these parameters."""

TARGETS = np.array([list(prices.values()) for prices in PEAK_PRICES.values()])

# A change in each parameter that matters about as much as the others.
SCALE = asdict(Parameters(beta_load=10, wind=400, extra_load=1000, cost_factor=1))
LOWEST = asdict(Parameters(beta_load=2, wind=31, extra_load=-1100, cost_factor=0.1))


def cases_from(regions: Mapping[str, Region]) -> Cases:
    return lambda name, fitted: build_case(tomllib.loads(case_text(name, regions, fitted)))


def peak_prices(cases: Cases, fitted: Parameters) -> Array:
    """SA's highest price, by day and by wind."""
    results = (solve(cases(day, fitted), "newton") for day in PEAK_PRICES)
    return np.array([result.price[:, 0].max(axis=1) for result in results])


def fit(
    cases: Cases, start: Parameters, held: Collection[str] = (), targets: Array = TARGETS
) -> Parameters:
    """Least squares on the logarithm of price, so that each of the nine counts alike.

    The parameters that are `held` keep their values in `start`.
    """
    free = [name for name in SCALE if name not in held]
    scale, first = (np.array([table[name] for name in free]) for table in (SCALE, asdict(start)))
    lowest = np.array([LOWEST[name] for name in free])

    def values(x: Array) -> dict[str, float]:
        return dict(zip(free, (first + (x - 1) * scale).tolist(), strict=True))

    def errors(x: Array) -> Array:
        return np.log(peak_prices(cases, replace(start, **values(x))) / targets).ravel()

    # Case files round their numbers, so the differences must span many roundings.
    bounds = (1 + (lowest - first) / scale, 3)
    found = least_squares(errors, np.ones(len(free)), "3-point", bounds, diff_step=0.02, xtol=1e-4)
    if not found.success:
        raise RuntimeError(f"The fit did not settle: {found.message}")
    return replace(start, **{name: float(f"{x:.4g}") for name, x in values(found.x).items()})


def main() -> None:
    regions, arguments = read_arguments(__doc__, FITTED)
    cases = cases_from(regions)
    fitted = fit(cases, Parameters())
    for day, ours, theirs in zip(PEAK_PRICES, peak_prices(cases, fitted), TARGETS, strict=True):
        cells = (f"{a:6.0f} ({a / b - 1:+.1%})" for a, b in zip(ours, theirs, strict=True))
        print(f"{day:15}", *cells)
    text = "# Written by `python -m scripts.fit`.\n" + tomli_w.dumps(asdict(fitted))
    write_text(text, arguments.out)
    print(f"{fitted}\nWrote {arguments.out}")


if __name__ == "__main__":
    main()
