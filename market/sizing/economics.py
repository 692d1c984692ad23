"""The operator's storage as an investment: its accounts for a year, in figures and in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result

FEW_HOURS = 28 * 24
"""A shorter horizon is too short to stand for a year."""
MANY_SCENARIOS = 8
"""But so many scenarios of it may be a year's representative days."""
NEARLY_A_YEAR = 0.01
"""A horizon within this share of 8,760 hours, as a leap year is, needs no word on scaling."""
FEW_OF_THE_HOURS = 0.01
"""Revenue rests on a few hours if half of it comes in this share of them."""


@dataclass(frozen=True)
class Economics:
    """Money is a year's, for which the horizon stands."""

    annual_cost: float
    market_revenue: float
    """What the storage adds to its firms' profit: sales, less charging and running costs."""
    support_needed: float
    consumer_gain: float
    """The rise in consumer surplus, before anyone pays the support."""
    built_alone: Mapping[str, float] | None
    """The `energy` and `power` that investors would build with no operator, if that is known."""
    crowded_out: Mapping[str, float] | None
    """How much less of each they build beside the operator's, if the case has any who do."""

    def sentences(self) -> Iterator[str]:
        earned = f"It earns {money(self.market_revenue)} a year in the market, net of running costs"
        if self.market_revenue <= -1:
            earned = f"It loses {money(self.market_revenue)} a year in the market"
        if self.support_needed:
            yield f"{earned}, so it needs {money(self.support_needed)} a year of support."
        else:
            yield f"{earned}, so it needs no support."
        verb = "gain" if self.consumer_gain > -1 else "lose"
        yield f"Consumers {verb} {money(self.consumer_gain)} a year."
        if self.built_alone is None:
            return
        alone = f"Alone, the market would build {_rounded(self.built_alone) or 'no storage'}."
        if self.crowded_out is not None and (lost := _rounded(self.crowded_out)):
            alone += f" The operator's storage crowds out {lost} of that."
        yield alone


def horizons_a_year(case: Setup) -> float:
    return HOURS_A_YEAR / (case.steps * case.step_hours)


def basis(result: Result, stores: Sequence[str]) -> str:
    """What the annual figures rest on, unless that is a year of many telling hours."""
    case = result.case
    hours, count = case.steps * case.step_hours, int((case.probabilities > 0).sum())
    span = f"{hours:,g} hours in {count} scenarios" if count > 1 else f"{hours:,g} hours"
    scaled = f"The year's earnings and gains are those of {span}, scaled to 8,760."
    if hours < FEW_HOURS and count < MANY_SCENARIOS:
        return (
            f"{scaled} So few hours do not stand for a year unless they are typical of it,"
            " as stressed ones are not."
        )
    words = [] if abs(hours / HOURS_A_YEAR - 1) <= NEARLY_A_YEAR else [scaled]
    if hours < FEW_HOURS:
        words.append(
            "That is sound if the scenarios are a whole year's days, weighted as in a condensed"
            " case, but not if they are all stressed ones."
        )
    if stores and (share := _share_for_half(result, stores)) <= FEW_OF_THE_HOURS:
        words.append(
            f"Half of its energy earnings come in {share * HOURS_A_YEAR:.2g} hours a year,"
            " so another year's may be far from them."
        )
    return " ".join(words)


def _share_for_half(result: Result, stores: Sequence[str]) -> float:
    """The least share of the time in which the stores make half of their net sales."""
    case = result.case
    price = dict(zip(case.nodes, result.price.swapaxes(0, 1), strict=True))
    flows = [flow for name in stores for flow in result.outcomes[name].injections.items()]
    sales = np.ravel(sum(price[node] * mw for node, mw in flows))
    order = np.argsort(-sales)
    share = np.repeat(case.probabilities / case.steps, case.steps)[order]
    best = (share * sales[order]).cumsum()
    return float(share.cumsum()[np.argmax(best >= best[-1] / 2)]) if best[-1] > 0 else 1.0


def money(amount: float) -> str:
    """Its size, to three figures."""
    size = float(f"{abs(amount):.3g}")
    for scale, word in ((1e9, "billion"), (1e6, "million")):
        if size >= scale:
            return f"${size / scale:,g} {word}"
    return f"${size:,.0f}"


def size_in_words(mw: float, mwh: float, up: bool = False) -> str:
    hours = f" ({float(f'{mwh / mw:.2g}'):g} hours)".replace("(1 hours", "(1 hour") if mw else ""
    return f"{rounded(mw, up=up)} MW and {rounded(mwh, up=up)} MWh{hours}"


def _rounded(size: Mapping[str, float]) -> str:
    mw, mwh = (max(round(size[key], 1), 0) for key in ("power", "energy"))
    return size_in_words(mw, mwh) if mwh else ""
