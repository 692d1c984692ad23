"""What all firms that invest have in common."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.problem import Variable

HOURS_A_YEAR = 8760


def annuity(rate: float, years: float) -> float:
    """The share of a capital cost to be paid each year: `rate / (1 - (1 + rate) ** -years)`.

    `annuity(0.07, 20) * 300_000` turns 300,000 a MWh into 28,318 a MWh and year.
    """
    if not isinstance(rate, Real) or not -1 < rate < 1:
        raise InputError(f"rate = {rate!r}: give a share a year below 1, such as 0.07 for 7%")
    if not isinstance(years, Real) or not years > 0:
        raise InputError(f"years = {years!r}: give a lifetime above 0")
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def addition(standing: ArrayLike, most: float | None, annual_cost: float) -> Variable:
    """What may be built, up to a total of `most`."""
    upper = None if most is None else max(most - float(np.max(standing)), 0.0)
    return Variable(0.0, upper, annual_cost=annual_cost)


def share_of(total: ArrayLike, share: ArrayLike) -> Array:
    """`share * total`, where none of an unlimited total is 0."""
    return np.asarray(np.where(np.equal(share, 0), 0.0, total) * share)


def fullest(standing: ArrayLike, new: Variable | None) -> Array:
    """The total if all that may be built is built."""
    extra = 0.0 if new is None else np.inf if new.upper is None else new.upper
    return np.asarray(np.add(standing, extra))


def investment_conflicts(given: Mapping[str, Any], *keys: str) -> Iterator[str]:
    """Faults in the costs and maxima of a firm that may invest in these keys."""
    if not given.get("invests"):
        return
    costs = {key: given[f"{key}_cost"] for key in keys if f"{key}_cost" in given}
    if not costs:
        names = " or ".join(f"`{key}_cost`" for key in keys)
        yield f"it invests, so give its {names}, in money a year for each unit built"
    for key, cost in costs.items():
        most, standing = given.get(f"max_{key}"), given.get(key)
        if cost == 0 and most is None:
            yield (
                f"`{key}_cost` is 0 and there is no `max_{key}`, so it could build without end:"
                " give a cost above 0, or a maximum"
            )
        if isinstance(standing, Real) and most is not None and most < standing:
            yield (
                f"`max_{key}` is {most:g}, below the {standing:g} that it has: the maximum is a"
                " total, which includes what stands"
            )
