"""Inverse demand curves.

A curve gives the *premium*: the price less the node's floor. Keeping the floor out keeps small
premiums exact. Parameters and arguments are arrays of one shape.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import exprel, lambertw, wrightomega

from nashgrid.agents.fields import Array

# Far from equilibrium a price may pass any bound. Stopping at e^±200 keeps its products finite.
LOG_LIMIT = 200.0


def _exp(exponent: Array) -> Array:
    return np.exp(np.minimum(np.maximum(exponent, -LOG_LIMIT), LOG_LIMIT))


@dataclass(frozen=True, eq=False)
class Demand(ABC):
    """How the premium falls with the quantity consumed."""

    positive: ClassVar[bool] = True
    """Whether the price always stays above the floor."""

    unbounded: ClassVar[bool] = False
    """Whether the price grows without bound as consumption falls to nothing."""

    @classmethod
    @abstractmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        """The curve with this elasticity at an observed point."""

    @abstractmethod
    def premium(self, quantity: Array) -> Array:
        """The price above the floor at which this quantity is consumed."""

    @abstractmethod
    def quantity(self, premium: Array) -> Array:
        """What is consumed at this premium."""

    @abstractmethod
    def price_slope(self, premium: Array) -> Array:
        """How far a strategic firm expects the price to fall for one more MW."""

    @abstractmethod
    def curvature(self, premium: Array) -> Array:
        """The derivative of that slope by the premium."""

    @abstractmethod
    def area(self, start: Array, end: Array) -> Array:
        """The area between the curve and the floor, from one quantity to another."""

    def revenue(self, quantity: Array, exposed: Array) -> Array:
        """A Cournot player's payoff before costs, if it sells `exposed` MW beyond its contracts.

        Its derivative by the player's sale is `premium - price_slope * exposed`.
        """
        return self.premium(quantity) * exposed

    def volume(self, quantity: Array) -> Array:
        """The MW that the whole market trades, when so much is consumed along this curve."""
        return quantity

    def expected(self, premium: Array) -> Demand:
        """The curve through this premium that has the slopes which strategic firms expect."""
        return self

    def best_sale(self, rest: Array, conduct: float, cost: Array, slope: Array) -> Array | None:
        """The first sale at which a seller's marginal value falls to `cost + slope * sale`.

        `rest` is consumed without the sale, and `cost` is measured from the floor. The answer is
        infinite where selling more always pays, and None if there is no closed form.
        """
        return None

    def select(self, scenarios: slice, slots: Any) -> Self:
        """The curve at some slots of some scenarios."""
        return type(self)(*(value[scenarios].ravel()[slots] for value in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Fixed(Demand):
    """A load that ignores the price. It is a vertical line, so it sets no price of its own."""

    positive = False

    load: Array

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        return cls(load)

    def premium(self, quantity: Array) -> Array:
        return np.full(np.shape(quantity), np.nan)

    def quantity(self, premium: Array) -> Array:
        return self.load

    def price_slope(self, premium: Array) -> Array:
        return np.full(np.shape(premium), np.inf)

    def curvature(self, premium: Array) -> Array:
        return np.zeros(np.shape(premium))

    def area(self, start: Array, end: Array) -> Array:
        return np.zeros(np.shape(end))


@dataclass(frozen=True, eq=False)
class Exponential(Demand):
    """`alpha * exp(-beta * Q)`"""

    alpha: Array
    beta: Array

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        return cls(premium * np.exp(1 / elasticity), 1 / (elasticity * load))

    def premium(self, quantity: Array) -> Array:
        return _exp(np.log(self.alpha) - self.beta * quantity)

    def quantity(self, premium: Array) -> Array:
        return np.log(self.alpha / premium) / self.beta

    def price_slope(self, premium: Array) -> Array:
        return self.beta * premium

    def curvature(self, premium: Array) -> Array:
        return self.beta

    def area(self, start: Array, end: Array) -> Array:
        mean = self.premium(np.minimum(start, end)) * exprel(-self.beta * abs(end - start))
        return np.asarray(mean * (end - start))

    def best_sale(self, rest: Array, conduct: float, cost: Array, slope: Array) -> Array | None:
        if slope.any():
            return None
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            markup = np.log(self.alpha / abs(cost)) - self.beta * rest  # as a log, with no sale
            if conduct == 0:
                return np.where(cost > 0, markup / self.beta, np.inf)
            # Lambert's W solves exp(-beta * sale) * (1 - conduct * beta * sale) = exp(-markup).
            shift = markup + np.log(conduct)
            exponent = 1 / conduct - shift
            w = wrightomega(exponent)
            if (subsidised := cost < 0).any():
                root = lambertw(-np.exp(np.minimum(exponent, -1 - 1e-15))).real
                w = np.where(subsidised, np.where(exponent < -1, root, -np.inf), w)
            # Two forms of one number: each loses digits where the other does not.
            return np.asarray(np.where(w > 1, np.log(w) + shift, 1 / conduct - w) / self.beta)


@dataclass(frozen=True, eq=False)
class Linear(Demand):
    """`intercept - slope * Q`"""

    positive = False

    intercept: Array
    slope: Array

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        return cls(premium * (1 + 1 / elasticity), premium / (elasticity * load))

    def premium(self, quantity: Array) -> Array:
        return self.intercept - self.slope * quantity

    def quantity(self, premium: Array) -> Array:
        return (self.intercept - premium) / self.slope

    def price_slope(self, premium: Array) -> Array:
        return self.slope

    def curvature(self, premium: Array) -> Array:
        return np.zeros_like(premium)

    def area(self, start: Array, end: Array) -> Array:
        return self.premium((start + end) / 2) * (end - start)

    def best_sale(self, rest: Array, conduct: float, cost: Array, slope: Array) -> Array | None:
        return (self.premium(rest) - cost) / ((1 + conduct) * self.slope + slope)


@dataclass(frozen=True, eq=False)
class Isoelastic(Demand):
    """`scale * Q ** (-1 / elasticity)`"""

    unbounded = True

    scale: Array
    elasticity: Array

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        return cls(premium * load ** (1 / elasticity), elasticity)

    def premium(self, quantity: Array) -> Array:
        return _exp(np.log(self.scale) - self._log(quantity) / self.elasticity)

    def quantity(self, premium: Array) -> Array:
        return _exp(self.elasticity * (np.log(self.scale) - np.log(premium)))

    def price_slope(self, premium: Array) -> Array:
        return premium / (self.elasticity * self.quantity(premium))

    def curvature(self, premium: Array) -> Array:
        return (1 + 1 / self.elasticity) / self.quantity(premium)

    def area(self, start: Array, end: Array) -> Array:
        low, high = np.minimum(start, end), np.maximum(start, end)
        span = self._log(high) - self._log(low)
        spending = self.premium(low) * np.exp(self._log(low))
        size = spending * span * exprel((1 - 1 / self.elasticity) * span)
        return np.asarray(np.sign(end - start) * size)

    @staticmethod
    def _log(quantity: Array) -> Array:
        # The curve ends at zero; beyond it the price stays as high as it gets.
        return np.log(np.maximum(quantity, 1e-30))
