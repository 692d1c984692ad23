"""What a fit makes least: the mean absolute value of some differences from observed prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.options import not_one_of
from nashgrid.scenarios.studies.backtesting.periods import whole_days
from nashgrid.scenarios.studies.backtesting.scores import Rules, mean_daily_spread

OBJECTIVES = ("mae", "spread")
LEVELS = 200
"""The most points of a duration curve that are compared."""


@dataclass(frozen=True, eq=False)
class _Node:
    place: int
    seen: np.ndarray
    days: np.ndarray
    observed: Array


class Objective:
    """It is shown the fitted period's prices, and no more.

    "mae" is the mean absolute error. That is least for prices that never spike, since a spike in
    the wrong hour counts twice. So at each node "spread" adds up

        mean |t(model) - t(observed)|, by step
        the same between their duration curves
        |t(daily spread of model) - t(of observed)| / 2
        |t(cap payout of model) - t(of observed)| / 2

    where t(p) = s * asinh(p / s) tames spikes, and s is the mean absolute observed price.
    Prices are (samples of outages, steps, nodes), and each term is a mean over the samples.
    """

    def __init__(self, name: str, case: Setup, known: pd.DataFrame, rules: Rules) -> None:
        if faults := not_one_of("objective", name, OBJECTIVES):
            raise InputError(*faults)
        self.name, self.rules, self.step_hours = name, rules, case.step_hours
        self.scale = float(known.abs().mean().mean())
        self.nodes = [
            _Node(
                list(case.nodes).index(str(node)), seen, whole_days(case, seen), prices.to_numpy()
            )
            for node, prices in known.items()
            for seen in [prices.notna().to_numpy()]
        ]

    def errors(self, prices: Array) -> Array:
        """Model less observed, at every known step and node."""
        clipped = self.rules.clipped
        gaps = [
            (clipped(prices[..., n.place]).mean(0) - clipped(n.observed))[n.seen]
            for n in self.nodes
        ]
        return np.concatenate(gaps)

    def differences(self, prices: Array) -> Array:
        """Weighted so that the objective is the sum of their absolute values."""
        if self.name == "mae":
            errors = self.errors(prices)
            return errors / len(errors)
        gaps = [
            np.mean([self._terms(node, own) for own in prices[..., node.place]], axis=0)
            - self._terms(node, node.observed)
            for node in self.nodes
        ]
        return np.asarray(np.concatenate(gaps) / len(gaps))

    def _terms(self, node: _Node, price: Array) -> Array:
        scale = max(abs(node.observed[node.seen]).mean(), 1e-9)

        def tamed(values: Array) -> Array:
            return np.asarray(scale * np.arcsinh(values / scale))

        clipped = self.rules.clipped(price)
        steps = tamed(clipped[node.seen])
        duration = np.array(
            [part.mean() for part in np.array_split(np.sort(steps), min(LEVELS, len(steps)))]
        )
        spread = mean_daily_spread(clipped, node.days, self.step_hours) if len(node.days) else 0
        totals = tamed(np.array([spread, self.rules.payout(price[node.seen])]))
        return np.concatenate([steps / len(steps), duration / len(duration), totals / 2])
