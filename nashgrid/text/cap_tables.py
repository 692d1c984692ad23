"""What each cap binds, its price, and who pays it, for the terminal and the report.

Figures are expected values over the horizon. A table is empty where the case has no caps.
"""

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.results.caps import amounts, cap_payments, permit_price
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result

EXPLAINED = (
    "A cap's price is that of one permit, and is 0 where the cap does not bind. Firms pay it on"
    " their amounts, or earn it under a target, and pass some of it on in prices. The payments"
    " lower their profit, and leave welfare as it is."
)
NOISE = 1e-6  # as a share of the mean price of power, or of the largest amount


def caps(result: Result) -> pd.DataFrame:
    """One row for each cap, target or tax."""
    case, table, rows = result.case, result.caps, []
    for name, cap in case.caps.items():
        own, binds = table[table.cap == name], _binds(result, name)
        paid = sum(cap_payments(case, result, name).values(), np.zeros(len(case.scenarios)))
        limit, chance = "a tax", ""
        if cap.bound is not None:
            limit = f"{'at most' if cap.sign > 0 else 'at least'} {rounded(cap.bound)}"
            limit += " expected" if cap.expected else ""
            likely = float(case.probabilities @ binds)
            chance = (
                "yes" if binds.all() else f"{rounded(100 * likely)}% likely" if likely else "no"
            )
        price, paid = (case.probabilities @ (each * binds) for each in (own.price.to_numpy(), paid))
        rows.append((name, limit, case.probabilities @ own.amount, chance, price, paid))
    heads = ["cap", "bound", "amount", "binds", "price, $ a unit", "firms pay, $"]
    return pd.DataFrame(rows, columns=heads)


def payers(result: Result) -> pd.DataFrame:
    """One row for each owner under each cap that has a price. The largest payments come first."""
    case, rows = result.case, []
    for cap in case.caps:
        if not _binds(result, cap).any():
            continue
        paid = cap_payments(case, result, cap)
        for firm, amount in amounts(case, result, cap).items():
            figures = (case.probabilities @ each for each in (amount.sum(1), paid[firm]))
            rows.append((result.outcomes[firm].owner, cap, *figures))
    table = pd.DataFrame(rows, columns=["owner", "cap", "amount", "pays, $"])
    table = table.groupby(["owner", "cap"], sort=False, as_index=False).sum()
    largest = table.amount.abs().groupby(table.cap).transform("max")
    table = table[table.amount.abs() > NOISE * largest]
    return table.sort_values("pays, $", key=abs, ascending=False, kind="stable")


def _binds(result: Result, cap: str) -> Array:
    """By scenario, whether it adds anything to the cost of a MWh."""
    rate = max(map(abs, result.case.caps[cap].rates.values()))
    added = rate * abs(permit_price(result, cap)).max(1)
    return np.asarray(added > NOISE * max(abs(result.price).mean(), 1.0))
