"""The arithmetic of investment."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array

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


def share_of(total: ArrayLike, share: ArrayLike) -> Array:
    """`share * total`, where none of an unlimited total is 0."""
    return np.asarray(np.where(np.equal(share, 0), 0.0, total) * share)
