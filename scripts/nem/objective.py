"""What the fit lowers: errors in prices, their volatility and response, and gas's energy."""

import numpy as np
from scipy.special import expit

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.response import EVENING, PER_MW
from scripts.nem.data import REGIONS
from scripts.nem.market import Nem

CLIP = (-100, 300)
TOPS = (300, 1000, np.inf)
"""The prices below which all are held, for the spread and the response."""
SCALE = 300
"""An outcome holds asinh(price / SCALE), in which a spike is nearer to linear in a parameter."""
SMOOTH = 20
"""$/MWh. Errors well above this count by their size, and not by its square."""

# Weights, on logarithms but for the share below zero. The first three are by top and by region.
SPREAD = np.outer([7, 1, 0.2], [1.2, 1, 1, 1, 0.4])
RESPONSE = np.outer([2, 2, 0], [1, 1, 1, 1, 0.4])
MAINLAND_RESPONSE = np.array([5, 5, 0.5])
BELOW_ZERO = 12
GAS = 8
MONTH = 0.15
"""Of each month's spread, beside that of all."""


def outcome(case: Setup, price: Array) -> Array:
    """In one row: the logarithm of gas's mean MW on offer at these prices, then each price."""
    mw, nodes = 1.0, list(case.nodes)
    for name, firm in case.firms.items():
        if firm.key("fuel") == "gas":
            keys, adders = firm.values, read_adders(case, name)
            margin = price[:, nodes.index(keys["node"])] - keys["cost"] - adders.fuel - adders.offer
            offered = np.maximum(margin / adders.offer_slope, keys["minimum"])
            mw += np.minimum(offered, keys["capacity"] * keys["availability"]).mean()
    return np.append(np.log(mw), np.arcsinh(price / SCALE))


class Objective:
    """Over some whole days. `counts` says how often each is drawn, by default once."""

    def __init__(self, nem: Nem, hours: Mask, observed: Array, counts: Array | None = None) -> None:
        data, self.observed = nem.data, observed.reshape(1, len(REGIONS), -1, 24)
        counts = np.ones(self.observed.shape[2]) if counts is None else counts
        self.weight = counts / counts.sum()
        month = data.month[hours][::24]
        months = (month == np.unique(month[counts > 0])[:, None]) * counts
        self.months = months / months.sum(1, keepdims=True)
        gas = sum(plant.output[hours].mean() for plant in nem.plants if plant.fuel == "gas")
        self.gas = np.log(1 + gas)

        # The response is linear in prices, so the regression is solved once.
        residual = (data.load - data.wind - data.solar)[hours].to_numpy()
        evening = residual.reshape(len(month), 24, -1)[:, slice(*EVENING)]
        means = np.tensordot(self.months, evening, 1)[self.months.argmax(0)]
        root = np.sqrt(counts).repeat(evening.shape[1])
        loads = (evening - means).reshape(len(root), -1) * root[:, None]
        self.regression = PER_MW * np.linalg.pinv(loads) * root
        self.targets = self._figures(self.observed)

    def __call__(self, outcome: Array) -> Array:
        """The sum of their squares is a smoothed mean absolute error, plus the other errors.

        The first alone would flatten prices, since a spike in the wrong hour counts twice.
        """
        price = self.prices(outcome)
        gap = price.clip(*CLIP).mean(0) - self.observed[0].clip(*CLIP)
        share = self.weight[:, None] / (24 * len(REGIONS))
        hourly = gap * np.sqrt(share / (np.hypot(gap, SMOOTH) + SMOOTH))
        gas = GAS * (outcome[:1] - self.gas)
        return np.concatenate([hourly.ravel(), gas, self._figures(price) - self.targets])

    def prices(self, outcome: Array) -> Array:
        """(samples, regions, days, hours)."""
        tamed = outcome[1:].reshape(-1, *self.observed.shape[1:])
        return np.asarray(SCALE * np.sinh(tamed.clip(-1, 5)))

    def spreads(self, price: Array) -> Array:
        """(tops, regions, days)."""
        ends = np.sort(price)[..., [0, 1, -2, -1]]
        return np.array([ends.clip(CLIP[0], top).mean(0) @ [-0.5, -0.5, 0.5, 0.5] for top in TOPS])

    def responses(self, price: Array) -> Array:
        """(tops, regions)."""
        evening = price[..., slice(*EVENING)].reshape(len(price), len(REGIONS), -1)
        held = np.array([evening.clip(CLIP[0], top).mean(0) for top in TOPS])
        return np.asarray((held * self.regression).sum(2))

    def _figures(self, price: Array) -> Array:
        spread, response = self.spreads(price) + 1, self.responses(price)
        parts = [
            SPREAD * np.log(spread @ self.weight),
            MONTH * SPREAD[0, :, None] * np.log(spread[0] @ self.months.T),
            RESPONSE * np.arcsinh(response),
            MAINLAND_RESPONSE * np.arcsinh(response[:, :-1].sum(1)),
            BELOW_ZERO * expit(-price / 5).mean((0, 3)) @ self.weight,
        ]
        return np.concatenate([part.ravel() for part in parts])
