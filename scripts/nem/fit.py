"""Fit the model and its price-taking rival: python -m scripts.nem.fit DATA

Each starts from its values in fitted.toml. The held-out months are neither solved nor compared.
"""

from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import tomli_w
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import expit

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import daily_spread
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import build_case
from nashgrid.scenarios.runtime.saving.output import write_text
from nashgrid.scenarios.studies.backtesting.periods import Mask
from scripts.nem.arguments import run
from scripts.nem.data import read_prices
from scripts.nem.market import STRIKE, Nem
from scripts.nem.parameters import BOUNDS, FITTED, HELD_OUT, YEAR, Parameters, read_fitted

CLIP = (-100, 300)
HELD = {"model": (), "price_taking": ("conduct", "cap_cover")}
SPREAD_WEIGHT = np.array([11, 11, 11, 11, 4])
"""By region. TAS has the least need of storage."""
MONTH_WEIGHT = 0.15


def fitted_hours(nem: Nem) -> Mask:
    """The whole days of the months that are not held out."""
    time = nem.data.time
    whole = time.to_series().groupby(time.normalize()).transform("size") == 24
    return np.asarray(whole & (time.year == YEAR) & ~time.month.isin(HELD_OUT))


def solved(nem: Nem, fitted: Parameters, hours: Mask, start: Result | None = None) -> Result:
    """The equilibrium of these hours, laid end to end."""
    document = {
        section: {
            name: {key: v[hours] if isinstance(v, np.ndarray) else v for key, v in table.items()}
            for name, table in tables.items()
        }
        for section, tables in nem.tables(fitted).items()
    }
    return solve(build_case(document), "newton", start=start)


def errors(ours: Array, observed: Array, month: NDArray[np.intp]) -> Array:
    """The sum of their squares is a smoothed mean absolute error, plus the errors in volatility.

    The first alone would flatten prices, since a spike in the wrong hour counts twice.
    """
    gap = (ours.clip(*CLIP) - observed.clip(*CLIP)).ravel()
    hourly = gap / np.sqrt((np.hypot(gap, 20) + 20) * gap.size)
    by_month = [
        MONTH_WEIGHT * (_volatility(ours[:, hours]) - _volatility(observed[:, hours]))
        for hours in month == np.unique(month)[:, None]
    ]
    return np.concatenate([hourly, _volatility(ours) - _volatility(observed), *by_month])


def _volatility(price: Array) -> Array:
    """By region the daily spread, the share below zero and the cap payout; and the total payout."""
    spread = daily_spread(price.clip(*CLIP)[None], np.ones(1), 1, 2)
    payout = np.maximum(price - STRIKE, 0).mean(1)
    parts = [SPREAD_WEIGHT * np.log(spread + 1), 12 * expit(-price / 5).mean(1)]
    return np.concatenate([*parts, 0.7 * np.log(payout + 30), [3 * np.log(payout.sum() + 50)]])


def fit(
    errors_at: Callable[[Parameters], Array], start: Parameters, held: Collection[str] = ()
) -> Parameters:
    """Bounded least squares, to a local best. Those that are `held` keep their values."""
    free = [name for name in BOUNDS if name not in held]
    low, high = np.array([BOUNDS[name] for name in free]).T
    first = np.array([getattr(start, name) for name in free])
    scale = np.maximum(abs(first), 0.01 * (high - low))

    def at(x: Array) -> Parameters:
        return replace(start, **dict(zip(free, (first + (x - 1) * scale).tolist(), strict=True)))

    bounds = (1 + (low - first) / scale, 1 + (high - first) / scale)
    found = least_squares(
        lambda x: errors_at(at(x)),
        np.ones(len(free)),
        bounds=bounds,
        diff_step=0.01,
        ftol=2e-3,
        xtol=2e-3,
    )
    return Parameters(
        **{name: round(float(f"{x:.3g}"), 6) for name, x in asdict(at(found.x)).items()}
    )


def refit(nem: Nem, data: Path, out: Path) -> None:
    hours = fitted_hours(nem)
    if not hours.any():
        raise InputError(f"{data} has no whole day of {YEAR} outside the months {HELD_OUT}.")
    observed = read_prices(data, nem.data.time[hours]).to_numpy().T

    last: Result | None = None

    def errors_at(fitted: Parameters) -> Array:
        nonlocal last
        last = solved(nem, fitted, hours, last)
        found = errors(last.price[0], observed, nem.data.month[hours])
        print(f"Objective {found @ found:.3f}", flush=True)
        return found

    tables = {}
    for name, held in HELD.items():
        last = None
        tables[name] = asdict(fit(errors_at, read_fitted(name), held))
    write_text("# Written by `python -m scripts.nem.fit`.\n\n" + tomli_w.dumps(tables), out)
    print(f"Wrote {out}")


if __name__ == "__main__":
    run(refit, __doc__, FITTED)
