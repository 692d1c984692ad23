"""What a run's figures come to over draws of the inputs that are not known."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.results.digits import rounded, rounded_span

FILES = ("draws.csv", "ranges.csv", "drivers.csv")
SHARES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
RANGES = ("figure", "central", *SHARES)
DRIVERS = ("figure", "key", "rank_correlation")
STEADY = 1e-6
"""A figure that varies by less than this share of itself shows only the solver's tolerance."""
LEAST_CORRELATION = 0.2
"""A weaker driver explains under 4% of the variance of a figure's ranks, and is not named."""
MOST_DRIVERS = 3
SCALES = ((1e9, " billion"), (1e6, " million"))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A row of figures for each draw, and the same figures of the case as written."""

    table: pd.DataFrame
    keys: Mapping[str, str]
    """Each uncertain key, with its range in words."""
    central: Mapping[str, float]
    """Each figure that gets a range, in the case as written."""
    labels: Mapping[str, Sequence[str]]
    """The words and unit of the main figures. The answer leads with the first."""
    needs: Sequence[str] = ()
    """The figures that say what it takes to meet a cap. A draw without one ranks above all."""
    fan: Mapping[str, Array] = field(default_factory=dict)
    """By node, the three quantiles of its expected price through the horizon: (3, spans)."""
    confidence: float | None = None
    """The share of the draws in which one design was to meet the cap."""
    cut: float | None = None
    """The share by which each draw's risk was to fall from its own start, if that set its cap."""

    @property
    def unanswered(self) -> int:
        """The draws that have no equilibrium, or no valid case."""
        return int((~self.table.converged).sum())

    @property
    def met(self) -> int | None:
        """The draws in which the cap is met, if there is one."""
        return int(self.table.feasible.sum()) if "feasible" in self.table else None

    def values(self, figure: str) -> Array:
        """One for each draw: infinite where no amount would do, and NaN where it is not known."""
        values = self.table[figure].to_numpy(float)
        return np.where(np.isnan(values), np.inf, values) if figure in self.needs else values

    def is_size(self, figure: str) -> bool:
        """Whether one of the main figures is a least size, which is rounded up."""
        return figure in self.needs and not _is_money(self.labels[figure][1])

    def ranges(self) -> pd.DataFrame:
        rows = [(name, x, *quantiles(self.values(name))) for name, x in self.central.items()]
        return pd.DataFrame(rows, columns=list(RANGES))

    def drivers(self) -> pd.DataFrame:
        rows = [(name, *pair) for name in self.central for pair in self.correlations(name).items()]
        return pd.DataFrame(rows, columns=list(DRIVERS))

    def correlations(self, figure: str) -> dict[str, float]:
        """Spearman's, with each key, the strongest first. NaN where nothing varies."""
        values = self.values(figure)
        known = ~np.isnan(values)
        ranks = _ranks(values[known])
        found = {}
        for key in self.keys:
            other = _ranks(self.table[key].to_numpy(float)[known])
            size = math.sqrt((ranks @ ranks) * (other @ other))
            found[key] = float(ranks @ other / size) if size else math.nan
        return dict(sorted(found.items(), key=lambda item: -abs(np.nan_to_num(item[1]))))

    @property
    def answer(self) -> str:
        """The range of the leading figure, and the inputs that drive it."""
        figure, count = next(iter(self.labels)), len(self.table)
        words = [self.sentence(figure), self.driven(figure)]
        if self.confidence is not None:
            words.insert(0, f"The design meets the cap in {self.met:,} of {count:,} draws.")
        if self.cut is not None:
            words.append(f"Each draw's cap is a {100 * self.cut:g}% cut from its own start.")
        if self.unanswered:
            words.insert(1, f"{self.unanswered:,} of the {count:,} draws found no answer.")
        return " ".join(filter(None, words))

    def sentence(self, figure: str) -> str:
        label, unit = self.labels[figure]
        low, _, high = quantiles(self.values(figure))
        if math.isnan(low):
            return f"No draw gives the {label}."
        if math.isinf(low):
            return "The cap is out of reach in more than 90% of the draws."
        central = self.central[figure]
        stated = amount(central, unit, up=self.is_size(figure))
        written = f" ({stated} as written)" if math.isfinite(central) else ""
        if math.isinf(high):
            missed = int(np.isinf(self.values(figure)).sum())
            return (
                f"The {label} is {self.span(figure)}{written}, with no upper end: nothing was found"
                f" to meet the cap in {missed:,} of {len(self.table):,} draws."
            )
        return f"The {label} is {self.span(figure)} in 80% of the draws{written}."

    def span(self, figure: str) -> str:
        """From the 10th percentile to the 90th, in words."""
        low, _, high = quantiles(self.values(figure))
        unit = self.labels[figure][1]
        if not math.isfinite(low):
            return "out of reach" if math.isinf(low) else "not known"
        if math.isinf(high):
            return f"{amount(low, unit, 2)} or more"
        scale, word = scale_of(max(abs(low), abs(high)), unit)
        ends = dict.fromkeys(rounded_span(low / scale, high / scale))
        return _with_unit(list(ends), word, unit)

    @property
    def chance(self) -> float:
        """Two standard errors of a correlation: a weaker one may be the sample's own."""
        return 2 / math.sqrt(len(self.table))

    def strong(self, figure: str) -> dict[str, float]:
        """The correlations that are worth naming."""
        least = min(max(LEAST_CORRELATION, self.chance), 0.99)
        return {key: x for key, x in self.correlations(figure).items() if abs(x) >= least}

    def driven(self, figure: str) -> str:
        """A sentence that names the keys on which a figure rests most."""
        strong = list(self.strong(figure).items())[:MOST_DRIVERS]
        named = [f"{'higher' if x > 0 else 'lower'} where {key} is higher" for key, x in strong]
        if len(named) < 2:
            return "".join(f"It is {words}." for words in named)
        return f"Above all it is {named[0]}. It is also {', and '.join(named[1:])}."

    @property
    def summary(self) -> dict[str, Any]:
        """The counts and the main ranges. An end that is out of reach is infinite."""
        ranges = {
            name: dict(
                zip(RANGES[1:], (self.central[name], *quantiles(self.values(name))), strict=True)
            )
            for name in self.labels
        }
        found = {"draws": len(self.table), "draws_unanswered": self.unanswered}
        more = {"draws_feasible": self.met, "confidence": self.confidence}
        known = {key: value for key, value in more.items() if value is not None}
        return {**found, **known, "ranges": ranges, "range_answer": self.answer}


@dataclass(frozen=True, eq=False, repr=False)
class Ranged:
    """A result that may have ranges. Without them, its three tables have no rows."""

    uncertainty: Uncertainty | None = field(default=None, kw_only=True)

    @property
    def draws(self) -> pd.DataFrame:
        """draw, the number drawn for each uncertain key, and that draw's figures."""
        return self.uncertainty.table.copy() if self.uncertainty else pd.DataFrame(columns=["draw"])

    @property
    def ranges(self) -> pd.DataFrame:
        """figure, its central value in the case as written, and p10, p50 and p90 of the draws."""
        return self.uncertainty.ranges() if self.uncertainty else pd.DataFrame(columns=RANGES)

    @property
    def drivers(self) -> pd.DataFrame:
        """figure, key, and their rank_correlation over the draws."""
        return self.uncertainty.drivers() if self.uncertainty else pd.DataFrame(columns=DRIVERS)


def range_tables(run: Any) -> dict[str, pd.DataFrame]:
    """By the name of their file."""
    return {
        name: getattr(run, name.removesuffix(".csv"))
        for name in FILES
        if getattr(run, "uncertainty", None)
    }


def range_summary(run: Ranged) -> dict[str, Any]:
    return run.uncertainty.summary if run.uncertainty else {}


def quantiles(values: Array) -> tuple[float, ...]:
    """Those of `SHARES`, where the i-th of n sorted values stands at the share (i - 1/2) / n.

    An even sample puts one value in each n-th of the probability, so this is the unbiased rule.
    """
    ordered = np.sort(values[~np.isnan(values)])
    if not ordered.size:
        return (math.nan,) * len(SHARES)
    found = []
    for share in SHARES.values():
        place = min(max(round(share * ordered.size - 0.5, 9), 0), ordered.size - 1)
        low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
        found.append(float(high if math.isinf(high) else low + (high - low) * (place % 1)))
    return tuple(found)


def amount(value: float, unit: str, digits: int = 3, up: bool = False) -> str:
    """With its unit, as "131 $/MWh" or "$45.2 million a year"."""
    scale, word = scale_of(abs(value), unit)
    return _with_unit([rounded(value / scale, digits, up)], word, unit)


def _is_money(unit: str) -> bool:
    return unit.partition(" ")[0] == "$"


def scale_of(size: float, unit: str) -> tuple[float, str]:
    """The number by which money of this size is divided, and its word."""
    return next((each for each in SCALES if _is_money(unit) and size >= each[0]), (1.0, ""))


def _with_unit(numbers: list[str], word: str, unit: str) -> str:
    if _is_money(unit):
        sums = (f"${number}".replace("$-", "-$") for number in numbers)
        return f"{' to '.join(sums)}{word}{unit[1:]}"
    if unit == "%":
        return " to ".join(f"{number}%" for number in numbers)
    return f"{' to '.join(numbers)} {unit}".strip()


def _ranks(values: Array) -> Array:
    """Centred on zero, and shared by values that differ only by the solver's tolerance."""
    size = abs(values[np.isfinite(values)]).max(initial=0)
    ranks = pd.Series(np.round(values / max(STEADY * size, 1e-9))).rank().to_numpy()
    return np.asarray(ranks - (len(ranks) + 1) / 2)
