"""What the market adds to a firm's marginal cost from outside: fuel, offers, taxes and permits.

Each is a price on the firm's net injection `q`, summed over its nodes. The firm acts as if it paid

    (fuel + offer + tax + sum over caps of rate * permit price) * q  +  offer_slope * q² / 2

an hour, on top of its own costs. Fuel is a real cost, and taxes and permits are real payments.
Offers are neither, so the accounts leave them out.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nashgrid.agents.fields import Amount, Array, Series
from nashgrid.agents.newer_keys import aliases
from nashgrid.market.engine.problem.setup import Cap, FirmSpec, Setup


class AdderKeys:
    """Keys that any firm takes, unless its class declares one of the same name."""

    heat_rate: Amount = 0.0
    """The units of its `fuel` that it burns for each MWh. Their price is added to its cost."""
    offer_adder: Series = 0.0
    """It acts as if its marginal cost were higher by so many $/MWh. The accounts leave this out."""
    offer_slope: Annotated[Series, Field(ge=0)] = 0.0
    """The same for each MW that it injects, in $/MWh for each MW."""


@dataclass(frozen=True, eq=False)
class Adders:
    """One firm's, in $/MWh. Each is a number or is (scenarios, steps)."""

    fuel: Array | float = 0.0
    offer: Array | float = 0.0
    offer_slope: Array | float = 0.0
    tax: Array | float = 0.0
    permits: Mapping[str, float] = field(default_factory=dict)
    """By the place of each cap that has a bound, the permits that it must buy for one MWh."""

    def hourly(self, mw: Array) -> Array:
        """What it acts as if it paid for this net injection, before permits."""
        return np.asarray((self.fuel + self.offer + self.tax + self.offer_slope * mw / 2) * mw)


NO_ADDERS = Adders()


def read_adders(case: Setup, name: str, scenarios: slice = slice(None)) -> Adders:
    firm = case.firms[name]
    given = adder_values(firm)
    rates = {key: rate for key, cap in case.caps.items() if (rate := rate_of(cap, name, firm))}
    if not (given or rates):
        return NO_ADDERS
    fuel: Array | float = 0.0
    if heat_rate := given.get("heat_rate"):
        fuel = heat_rate * case.fuels[fuel_of(firm)][scenarios]
    offer, slope = (
        given[key][scenarios] if given.get(key) is not None else 0.0
        for key in ("offer_adder", "offer_slope")
    )
    tax: Array | float = 0.0
    permits = {}
    for key, rate in rates.items():
        cap = case.caps[key]
        if cap.price is None:
            permits[cap_place(key)] = cap.sign * rate
        else:
            tax = tax + cap.sign * rate * cap.price[scenarios]
    return Adders(fuel, offer, slope, tax, permits)


def adder_keys(cls: Any) -> tuple[str, ...]:
    """Those of `AdderKeys` whose names the class has left to the market."""
    return _adder_keys(cls)


@lru_cache(maxsize=256)
def _adder_keys(cls: Any) -> tuple[str, ...]:
    own = set(cls.declared_keys()).union(*map(aliases, cls.__mro__))
    return tuple(key for key in AdderKeys.__annotations__ if key not in own)


def adder_values(firm: FirmSpec) -> dict[str, Any]:
    """Those that the case gives this firm. Its `values` hold no defaults for the others."""
    return {key: firm.values[key] for key in adder_keys(firm.cls) if key in firm.values}


def fuel_of(firm: FirmSpec) -> str:
    """Its `fuel`, or else its type."""
    fuel = firm.values.get("fuel", getattr(firm.cls, "fuel", None))
    return fuel if isinstance(fuel, str) and fuel else firm.cls.type_name


def first_match(patterns: Iterable[str], name: str, firm: FirmSpec) -> str | None:
    """The first pattern that matches the firm's name or its fuel. `*` matches any text."""
    words = name, fuel_of(firm)
    for pattern in patterns:
        if pattern in words or ("*" in pattern and any(fnmatchcase(w, pattern) for w in words)):
            return pattern
    return None


def rate_of(cap: Cap, name: str, firm: FirmSpec) -> float:
    """What one MWh of this firm counts for under the cap."""
    pattern = first_match(cap.rates, name, firm)
    return 0.0 if pattern is None else cap.rates[pattern]


def cap_place(name: str) -> str:
    """The name of a cap's market, which is kept apart from those of nodes and reserves."""
    return f"caps.{name}"
