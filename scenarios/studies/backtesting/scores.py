"""The figures by which a series of prices is set beside the observed one."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.risk import daily_spread
from nashgrid.scenarios.studies.backtesting.periods import Mask, whole_days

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
    days, observed = whole_days(case, steps), rules.clipped(prices["observed"])[steps]
    rows = {}
    for name, price in prices.items():
        own = rules.clipped(price)[steps]
        rows[name] = [
            own.mean(),
            own.std(),
            abs(own - observed).mean(),
            _correlation(own, observed),
            (own < -NOISE).mean(),
            mean_daily_spread(rules.clipped(price), days, case.step_hours),
            rules.payout(price[steps]),
            battery_earnings(price, steps, case.step_hours),
        ]
    return rows


def mean_daily_spread(price: Array, days: np.ndarray, step_hours: float) -> float:
    if not len(days):
        return np.nan
    return float(daily_spread(price[days].reshape(1, 1, -1), np.ones(1), step_hours, HOURS)[0])


def battery_earnings(price: Array, steps: Mask, step_hours: float) -> float:
    """Per MW and year, for a battery that takes and foresees the price, and trades in these steps.

    It maximises the sum of price * (sold - bought), where bought + sold <= 1 MW, and
    level = level before + hours * (e * bought - sold / e) stays from 0 to HOURS MWh.
    Here e^2 is the round trip. It starts each unbroken stretch of steps empty.
    """
    price, count = price[steps], int(steps.sum())
    if not (abs(price) < 1e12).all():
        return np.nan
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
    return float(-best.fun / count * 8760 + 0.0) if best.success else np.nan


def _correlation(one: Array, other: Array) -> float:
    level = any(not np.ptp(price) > 1e-6 * abs(price).max() for price in (one, other))
    return np.nan if level else float(np.corrcoef(one, other)[0, 1])
