"""The figures by which a series of prices is set beside the observed one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.risk import daily_spread
from nashgrid.scenarios.studies.backtesting.periods import Mask, whole_days
from nashgrid.scenarios.studies.backtesting.resampling import Resamples, resampled

FIGURES = {
    "mean": "mean",
    "std": "standard deviation",
    "mae": "mean absolute error",
    "correlation": "correlation",
    "below_zero": "share of time below zero",
    "daily_spread": "daily spread",
    "cap_payout": "cap payout",
    "battery": "battery's earnings",
}
HOURS = 2
"""Of the daily spread, and of the battery."""
ROUND_TRIP = 0.85
NOISE = 1e-3
"""A price that a solver leaves this near to zero is not below it."""


@dataclass(frozen=True)
class Rules:
    """How prices are judged."""

    clip: tuple[float, float] | None = None
    """They are held between these, except for the cap payout and the battery."""
    strike: float = 300.0

    def clipped(self, price: Array) -> Array:
        return price if self.clip is None else price.clip(*self.clip)

    def payout(self, price: Array) -> float:
        return float(np.maximum(price - self.strike, 0).mean())


def scored(
    case: Setup, prices: dict[str, Array], steps: Mask, rules: Rules
) -> dict[str, list[float]]:
    """Each series' `FIGURES` over these steps. One of the series is "observed"."""
    found = resampled_scores(case, prices, steps, rules, resampled(case, steps))
    return {name: [float(row[0]) for row in rows] for name, rows in found.items()}


def resampled_scores(
    case: Setup, prices: Mapping[str, Array], steps: Mask, rules: Rules, resamples: Resamples
) -> dict[str, Array]:
    """For each series, (FIGURES, resamples).

    A series may be (samples of outages, steps). Its error and its correlation are then those of
    the samples' mean, and each other figure takes in every sample.
    """
    days, observed = whole_days(case, steps), rules.clipped(prices["observed"])[steps]

    def mean(values: np.ndarray, at: np.ndarray = steps) -> Array:
        over_samples = np.atleast_2d(values).mean(0)
        return resamples.totals(over_samples, at) / resamples.totals(np.ones(len(over_samples)), at)

    def covariance(one: Array, other: Array) -> Array:
        one, other = one - one.mean(), other - other.mean()
        return mean(one * other) - mean(one) * mean(other)

    rows = {}
    for name, series in prices.items():
        price = np.atleast_2d(series)
        own = rules.clipped(price)[:, steps]
        expected = own.mean(0)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.sqrt(covariance(expected, expected) * covariance(observed, observed))
            if _is_level(expected) or _is_level(observed):
                scale *= np.nan
            figures = [
                mean(own),
                np.sqrt(covariance(own, own).clip(0)),
                mean(abs(expected - observed)),
                (covariance(expected, observed) / scale).clip(-1, 1),
                mean(own < -NOISE),
                mean(daily_spreads(rules.clipped(price), days, case.step_hours), days[:, 0]),
                mean(np.maximum(price[:, steps] - rules.strike, 0)),
                mean(np.array([_battery(one, steps, case.step_hours) for one in price])),
            ]
        rows[name] = np.array(figures)
    return rows


def daily_spreads(price: Array, days: np.ndarray, step_hours: float) -> Array:
    """(samples, days)."""
    if not len(days):
        return np.zeros((len(price), 0))
    flat = price[:, days].reshape(1, -1, days.shape[1])
    return daily_spread(flat, np.ones(1), step_hours, HOURS).reshape(len(price), -1)


def mean_daily_spread(price: Array, days: np.ndarray, step_hours: float) -> float:
    if not len(days):
        return np.nan
    return float(daily_spread(price[days].reshape(1, 1, -1), np.ones(1), step_hours, HOURS)[0])


def battery_earnings(price: Array, steps: Mask, step_hours: float) -> float:
    """Per MW and year, for a battery that takes and foresees the price in these steps."""
    return float(_battery(price, steps, step_hours).mean() + 0.0)


def _battery(price: Array, steps: Mask, step_hours: float) -> Array:
    """What it earns in each of these steps, as a rate per MW and year.

    It maximises the sum of price * (sold - bought), where bought + sold <= 1 MW, and
    level = level before + hours * (e * bought - sold / e) stays from 0 to HOURS MWh.
    Here e^2 is the round trip. It starts each unbroken stretch of steps empty.
    """
    price, count = price[steps], int(steps.sum())
    if not (abs(price) < 1e12).all():
        return np.full(count, np.nan)
    one, each_way = sparse.eye_array(count), ROUND_TRIP**0.5
    follows = (np.diff(np.flatnonzero(steps)) == 1).astype(float)
    rise = one - sparse.diags_array(follows, offsets=-1, shape=(count, count))
    best = linprog(
        np.concatenate([price, -price, np.zeros(count)]),
        A_ub=sparse.hstack([one, one, 0 * one]),
        b_ub=np.ones(count),
        A_eq=sparse.hstack([-step_hours * each_way * one, step_hours / each_way * one, rise]),
        b_eq=np.zeros(count),
        bounds=np.repeat([(0, 1), (0, 1), (0, HOURS)], count, axis=0),
    )
    if not best.success:
        return np.full(count, np.nan)
    bought, sold, _ = best.x.reshape(3, count)
    return np.asarray(HOURS_A_YEAR * price * (sold - bought))


def _is_level(price: Array) -> bool:
    return not np.ptp(price) > 1e-6 * abs(price).max()
