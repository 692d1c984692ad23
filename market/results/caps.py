"""What each cap binds, its price, and who pays it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.adders import cap_place, rate_of
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.outcome import Outcome


def permit_price(outcome: Outcome, cap: str) -> Array:
    """(scenarios, steps): the price of one unit of the cap's amount. Only a tax varies by step."""
    return outcome.market_price[cap_place(cap)]


def amounts(case: Setup, outcome: Outcome, cap: str) -> Mapping[str, Array]:
    """By firm that has a rate, its amount in each scenario and step."""
    return {
        name: rate * case.step_hours * np.sum(list(firm.injections.values()), axis=0)
        for name, firm in outcome.outcomes.items()
        if (rate := rate_of(case.caps[cap], name, case.firms[name]))
    }


def cap_payments(case: Setup, outcome: Outcome, cap: str) -> dict[str, Array]:
    """By firm and scenario, what it pays under one cap. What it earns is negative."""
    price = case.caps[cap].sign * permit_price(outcome, cap)
    return {name: (price * each).sum(1) for name, each in amounts(case, outcome, cap).items()}


def permit_payments(case: Setup, outcome: Outcome) -> dict[str, Array]:
    """By firm and scenario, what it pays under all the caps and taxes."""
    paid = dict.fromkeys(outcome.outcomes, np.zeros(len(case.scenarios)))
    for cap in case.caps:
        paid |= {name: paid[name] + more for name, more in cap_payments(case, outcome, cap).items()}
    return paid


def cap_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    """One row for each scenario and cap. A tax that varies is given as its mean over the amount."""
    rows = []
    for cap in case.caps:
        price = permit_price(outcome, cap)
        amount = sum(amounts(case, outcome, cap).values(), np.zeros_like(price))
        for w, scenario in enumerate(case.scenarios):
            mean = price[w, 0]
            if np.ptp(price[w]):
                mean = np.average(price[w], weights=abs(amount[w]) if amount[w].any() else None)
            rows.append((w, scenario, cap, amount[w].sum(), mean))
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame([row[1:] for row in rows], columns=["scenario", "cap", "amount", "price"])
