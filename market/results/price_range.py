"""Warns where a figure rests on a choice among prices that all clear the market."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.plausibility import first_of
from nashgrid.market.results.risk import Measure, headline_nodes, headline_prices

MATTERS = 0.01  # the share of a figure by which its range must be wide to be told
ENDLESS = 1e40
"""Stands for a price with no limit, so that measures stay numbers. Its root counts as none."""
ARBITRARY = (
    "Other prices would clear the same quantities, and those nearest zero could not be confirmed"
    " as an equilibrium, as when a firm's rule answers to them. These are the ones at which the"
    " solver stopped. A sloped demand curve makes prices unique."
)


def measure_range(measure: Callable[[Array], float], outcome: Outcome) -> tuple[float, float]:
    """The least and the most of a measure that were found among the valid prices."""
    values = [measure(outcome.price)]
    if outcome.valid_prices is not None:
        others = np.clip(outcome.valid_prices, -ENDLESS, ENDLESS).swapaxes(0, 1)
        values += [measure(price) for price in others]
    known = [np.copysign(np.inf, v) if abs(v) > ENDLESS**0.5 else v for v in values]
    return float(np.nanmin(known)), float(np.nanmax(known))


def headline_warning(case: Setup, outcome: Outcome) -> Iterator[str]:
    if outcome.valid_prices is None:
        return

    def mean(price: Array) -> float:
        return float(case.probabilities @ headline_prices(case, price).mean((1, 2)))

    def peak(price: Array) -> float:
        return float(headline_prices(case, price).max())

    spans = [
        f"the {name} could be {_anything(*ends)}"
        for name, figure in (("mean price", mean), ("peak", peak))
        if _matters(figure(outcome.price), *(ends := measure_range(figure, outcome)))
    ]
    if spans:
        chosen = "" if ARBITRARY in outcome.warnings else " Those nearest zero are reported."
        yield (
            f"{_where(case, outcome, headline_nodes(case))}: a range of prices clears the same"
            f" quantities, as when a fixed load sits on a step of the merit order.{chosen} Within"
            f" that range {', and '.join(spans)}."
        )


def sizing_warning(case: Setup, outcome: Outcome, measure: Measure) -> Iterator[str]:
    """For the equilibrium at which an answer was judged."""
    value, (low, high) = measure(outcome.price), measure_range(measure, outcome)
    if _matters(value, low, high):
        yield (
            f"The answer rests on a choice among prices. {_where(case, outcome, measure.nodes)}:"
            f" a range of them clears the same quantities, so the {measure.label}, given as"
            f" {rounded(value)}, could be {_anything(low, high)}. A little more capacity than the"
            " answer usually settles the price."
        )


def join_valid_prices(pieces: Sequence[Outcome], axis: int = 0) -> Array | None:
    """Those of consecutive batches, or of consecutive windows if `axis` is -1."""
    if not (given := [each.valid_prices for each in pieces if each.valid_prices is not None]):
        return None
    return np.concatenate(
        [
            np.repeat(each.price[:, None], given[0].shape[1], 1)
            if each.valid_prices is None
            else each.valid_prices
            for each in pieces
        ],
        axis,
    )


def _matters(value: float, low: float, high: float) -> bool:
    return high - low > MATTERS * abs(value) + 1e-6


def _anything(low: float, high: float) -> str:
    if np.isfinite(high):
        return (
            f"anything{f' from {rounded(low)}' if np.isfinite(low) else ''} up to {rounded(high)}"
        )
    return f"anything from {rounded(low)} up" if np.isfinite(low) else "anything"


def _where(case: Setup, outcome: Outcome, nodes: Sequence[str]) -> str:
    """The node among these whose prices have the widest range, and its steps that have one."""
    assert outcome.valid_prices is not None
    names = list(case.nodes)
    room = abs(outcome.valid_prices - outcome.price[:, None]).max(1)
    widest = max(map(names.index, nodes or names), key=lambda i: room[:, i].max())
    wide = room[:, widest] > 1e-6 * (1 + abs(outcome.price[:, widest]))
    return f'Node "{names[widest]}", {first_of(wide, case.scenarios)}'
