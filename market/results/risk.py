"""Measures of price risk.

A measure turns prices, shaped (scenarios, nodes, steps), into one number for each node and step,
or for each node alone. Its value is the largest of them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Fixed
from nashgrid.market.engine.problem.setup import Setup

PriceFunction = Callable[[Array], ArrayLike]

MEASURES = (
    *("variance", "std", "peak", "cvar", "cap_payout", "rolling_mean"),
    *("daily_spread", "time_std"),
)
SPREADS = ("variance", "std")
"""The measures that compare scenarios."""

ONE_SCENARIO = (
    "With one scenario the variance of price is zero. Add scenarios, or judge risk by another"
    " measure: peak, cvar, cap_payout, rolling_mean, daily_spread or time_std."
)

_ALIASES = {"standard_deviation": "std", "peak_price": "peak", "cap": "cap_payout"}


@dataclass(frozen=True)
class Measure:
    """A risk measure, tied to one case's probabilities and step length."""

    name: str
    label: str
    unit: str
    cells: Callable[[Array], Array]
    nodes: tuple[str, ...] = ()
    """The nodes that it is taken at, if not all."""

    def __call__(self, price: Array) -> float:
        return float(self.cells(price).max())


def headline_nodes(case: Setup) -> list[str]:
    """The nodes that headline prices and risk measures count: those that consume electricity.

    Nobody pays the price at a junction. If no node would be left, fewer are left out.
    """
    consuming = [
        name
        for name, node in case.nodes.items()
        if not isinstance(node.demand, Fixed) or (node.demand.load + node.extra_load > 0).any()
    ]
    electric = [name for name, node in case.nodes.items() if node.carrier == "electricity"]
    both = set(consuming).intersection(electric)
    return [name for name in consuming if name in both] or electric or consuming or list(case.nodes)


def headline_prices(case: Setup, price: Array) -> Array:
    """Prices shaped (scenarios, nodes, steps), at the headline nodes alone."""
    counted = set(headline_nodes(case))
    return (
        price if len(counted) == len(case.nodes) else price[:, [n in counted for n in case.nodes]]
    )


def variance(price: Array, probabilities: Array) -> Array:
    """Across scenarios, at each node and step."""
    weights = probabilities[:, None, None]
    shifted = price - price[0]  # so that equal prices give exactly 0
    return np.asarray((weights * (shifted - (weights * shifted).sum(0)) ** 2).sum(0))


def cvar(price: Array, probabilities: Array, level: float) -> Array:
    """At each node, the mean of the dearest `1 - level` of all steps and scenarios."""
    _, nodes, steps = price.shape
    pooled = price.transpose(1, 0, 2).reshape(nodes, -1)
    order = np.argsort(-pooled)
    chance = np.repeat(probabilities / steps, steps)[order]
    share = np.diff(np.minimum(chance.cumsum(1) / (1 - level), 1), prepend=0)
    return np.asarray((share * np.take_along_axis(pooled, order, 1)).sum(1))


def cap_payout(price: Array, probabilities: Array, strike: float) -> Array:
    """At each node, the expected excess of price over the strike, averaged over the steps."""
    return np.asarray(probabilities @ np.maximum(price - strike, 0).mean(2))


def rolling_mean(price: Array, window: int) -> Array:
    """At each node, the worst scenario's mean over the window that starts at each step."""
    running = np.concatenate([np.zeros_like(price[..., :1]), price.cumsum(2)], axis=2)
    return np.asarray((running[..., window:] - running[..., :-window]).max(0) / window)


def daily_spread(price: Array, probabilities: Array, step_hours: float, hours: float) -> Array:
    """At each node, the expected mean over days of the dearest `hours` less the cheapest.

    Days count from the first step. A part day is left out, unless it is all that there is.
    """
    day = min(max(round(24 / step_hours), 1), price.shape[2])
    days = price[..., : price.shape[2] // day * day].reshape(*price.shape[:2], -1, day)
    cheapest = np.clip(hours / step_hours - np.arange(day), 0, 1)
    cheapest /= cheapest.sum()
    ordered = np.sort(days)
    return np.asarray(probabilities @ ((ordered[..., ::-1] - ordered) @ cheapest).mean(2))


def time_std(price: Array, probabilities: Array) -> Array:
    """At each node, the standard deviation over all steps and scenarios."""
    shifted = price - price[:1, :, :1]  # so that equal prices give exactly 0
    deviation = shifted - (probabilities @ shifted.mean(2))[:, None]
    return np.asarray(np.sqrt(probabilities @ (deviation**2).mean(2)))


def find_measure(
    case: Setup, wanted: str | PriceFunction, nodes: Iterable[str] | None = None
) -> Measure:
    """The measure for a function of prices, or for a name such as "peak" or "cvar:99%".

    With `nodes`, it sees the prices of those alone, in that order. Otherwise a function sees all,
    and a named measure sees the headline nodes.
    """
    measure = _from_function(wanted) if callable(wanted) else _from_name(case, wanted)
    if nodes is not None:
        return _at_nodes(case, measure, nodes)
    if callable(wanted) or len(counted := headline_nodes(case)) == len(case.nodes):
        return measure
    return replace(_at_nodes(case, measure, counted), label=measure.label)


def _at_nodes(case: Setup, measure: Measure, nodes: Iterable[str]) -> Measure:
    names = tuple(
        dict.fromkeys(
            map(
                str,
                nodes if isinstance(nodes, Iterable) and not isinstance(nodes, str) else [nodes],
            )
        )
    )
    known = list(case.nodes)
    choice = f"Choose from {', '.join(known[:20])}{', ..' * (len(known) > 20)}."
    if not names:
        raise InputError(f"The list of nodes is empty. {choice}")
    if unknown := [name for name in names if name not in case.nodes]:
        raise InputError(*(f"There is no node {name!r}. {choice}" for name in unknown))
    number = {name: i for i, name in enumerate(known)}
    chosen = [number[name] for name in names]
    where = ", ".join(names) if len(names) <= 3 else f"{len(names)} nodes"
    return replace(
        measure,
        label=f"{measure.label} at {where}",
        cells=lambda price: measure.cells(price[:, chosen]),
        nodes=names,
    )


def _from_name(case: Setup, wanted: str) -> Measure:
    given, _, setting = str(wanted).partition(":")
    name = given.strip().lower().replace("-", "_").replace(" ", "_")
    name, weights = _ALIASES.get(name, name), case.probabilities
    if name not in MEASURES:
        near = "".join(f" Did you mean {m!r}?" for m in get_close_matches(name, MEASURES, 1))
        raise InputError(f"There is no measure {given!r}.{near} Choose from {', '.join(MEASURES)}.")
    unit = "$/MWh"
    if name == "cvar":
        remedy = "a level between 0 and 100%, as cvar:99%"
        level = _setting(wanted, setting or "95%", 0, 1, remedy, {"%": 0.01})
        label = f"CVaR at {100 * level:g}%"
        return Measure(name, label, unit, lambda price: cvar(price, weights, level))
    if name == "cap_payout":
        remedy = "a strike, as cap_payout:500"
        strike = _setting(wanted, setting or "300", -np.inf, np.inf, remedy, {})
        label = f"payout of a cap at {strike:g}"
        return Measure(name, label, unit, lambda price: cap_payout(price, weights, strike))
    if name == "rolling_mean":
        remedy = "hours or days above 0, as rolling_mean:24h or rolling_mean:3d"
        hours = _setting(wanted, setting or "7d", 0, np.inf, remedy, {"h": 1, "d": 24})
        window = min(max(round(hours / case.step_hours), 1), case.steps)
        label = f"worst {window * case.step_hours:g}-hour mean price"
        return Measure(name, label, unit, lambda price: rolling_mean(price, window))
    if name == "daily_spread":
        remedy = "hours above 0 and under 24, as daily_spread:4h"
        span = _setting(wanted, setting or "2h", 0, 24, remedy, {"h": 1})
        label = f"mean daily {span:g}-hour price spread"
        return Measure(
            name, label, unit, lambda price: daily_spread(price, weights, case.step_hours, span)
        )
    if setting:
        raise InputError(f"The measure {name} takes no setting: remove ':{setting}'.")
    if name == "peak":
        return Measure(name, "peak price", unit, lambda price: price.max(0))
    if name == "time_std":
        label = "standard deviation of price over time"
        return Measure(name, label, unit, lambda price: time_std(price, weights))
    if name == "std":
        label = "standard deviation of price"
        return Measure(name, label, unit, lambda price: np.sqrt(variance(price, weights)))
    return Measure(name, "variance of price", f"({unit})²", lambda price: variance(price, weights))


def place(
    case: Setup, shape: tuple[int, ...], index: int, nodes: Sequence[str] = ()
) -> dict[str, str | int | None]:
    """The node, step and time of one of a measure's numbers, as far as its shape tells."""
    nodes = nodes or list(case.nodes)
    by_node = len(shape) in (1, 2) and shape[0] == len(nodes)
    by_step = by_node and len(shape) == 2 and shape[1] <= case.steps
    at = np.unravel_index(index, shape)
    where: dict[str, str | int | None] = {
        "node": nodes[int(at[0])] if by_node else None,
        "step": int(at[1]) if by_step else None,
    }
    if case.times:
        where["time"] = case.times[at[1]] if by_step else None
    return where


def _setting(
    measure: str, text: str, low: float, high: float, remedy: str, units: dict[str, float]
) -> float:
    text = text.strip()
    try:
        number = float(text[:-1]) * units[text[-1]] if text[-1:] in units else float(text)
    except ValueError:
        number = np.nan
    if not low < number < high:
        raise InputError(f"The measure {measure!r} has a setting that cannot be: give {remedy}.")
    return number


def _from_function(function: PriceFunction) -> Measure:
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() else "measure"

    def cells(price: Array) -> Array:
        try:
            return np.asarray(function(price.copy()), dtype=float)
        except Exception as error:
            raise InputError(
                f"The function {name} failed with {error!r}. It is given an array of prices shaped"
                f" (scenarios, nodes, steps), here {price.shape}, and returns one or more numbers."
            ) from error

    return Measure(name, name, "", cells)
