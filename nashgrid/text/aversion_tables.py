"""Owners that are averse to risk, for the terminal and the report."""

import pandas as pd

from nashgrid.market.results.result import Result
from nashgrid.text.words import horizon

NOISE = 1e-7  # of the market's turnover. An idle owner's profit of 1e-09 is shown as 0.


def premiums(result: Result) -> pd.DataFrame:
    """It is empty unless some owner is averse."""
    table = result.risk_premiums
    table = table[table.owner.isin(list(result.case.averse))]
    return pd.DataFrame(
        {
            "averse owners": table.owner,
            "weight": table.weight,
            "tail": table["tail"],
            "expected profit, $": _money(result, table.expected_profit),
            "in the tail, $": _money(result, table.cvar),
            "risk premium, $": _money(result, table.premium),
        }
    )


def profits(result: Result, owner: str) -> pd.DataFrame:
    """One owner's scenarios, the worst first."""
    table = result.scenario_profits
    table = table[table.owner == owner].sort_values("profit", kind="stable")
    return pd.DataFrame(
        {
            "scenario": table.scenario,
            f"profit over {horizon(result)}, $": _money(result, table.profit),
            "probability, %": 100 * table.probability,
            "its weight, %": 100 * table.weight,
        }
    )


def _money(result: Result, money: pd.Series) -> pd.Series:
    turnover = abs(result.price * result.consumption).sum((1, 2)).mean() * result.case.step_hours
    return money.mask(money.abs() <= NOISE * turnover, 0.0)
