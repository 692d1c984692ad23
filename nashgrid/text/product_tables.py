"""Reserves, capacity, investment, shadow prices and foresight, for the terminal and the report.

A table is empty where the case has no such thing.
"""

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.results.products import markets_of, sold, time_mean
from nashgrid.market.results.result import Result
from nashgrid.text.terminal import figure
from nashgrid.text.words import account, built_unit, moved

REVENUES = {
    "energy_revenue": "energy, $",
    "reserve_revenue": "reserves, $",
    "capacity_revenue": "capacity, $",
}
STORED = "state_of_charge"
FORESEEN = ("mean_price", "consumer_payments", "firm_profit", "unserved_load", "curtailed_wind")
ONLY_CHANGES = ("consumer_surplus", "welfare")
"""Their levels rest on the curve far from any observed price."""
NOISE = 1e-6


def reserves(result: Result) -> pd.DataFrame:
    case, rows = result.case, []
    for name in markets_of(case, capacity=False):
        price, held, short = (
            time_mean(case, each)
            for each in (result.market_price[name], sold(result, name), _short(result, name))
        )
        peak = result.market_price[name].max()
        rows.append((name, case.markets[name].product, price, peak, held, short))
    heads = ["reserve", "direction", "mean price, $/MW/h", "peak", "mean MW held", "mean MW short"]
    return _tidied(pd.DataFrame(rows, columns=heads), heads[-1])


def capacity(result: Result) -> pd.DataFrame:
    table = result.capacity_markets
    table["short"] = [_short(result, name).max() for name in table.market]
    heads = ["capacity market", "price, $/MW-year", "MW sold", "MW short"]
    return _tidied(table.set_axis(heads, axis=1), heads[-1])


def investment(result: Result) -> pd.DataFrame:
    """The dearest first, with a firm's rows together."""
    table = result.investment
    spent = table.groupby("firm").annual_cost.transform("sum")
    table = table.loc[spent.sort_values(ascending=False, kind="stable").index]
    is_built = table.built > NOISE * abs(result.consumption).max()
    return pd.DataFrame(
        {
            "investor": table.firm,
            "adds": table.key,
            "built": table.built.where(is_built, 0.0),
            "unit": table.key.map(built_unit),
            "cost, $ a year": table.annual_cost.where(is_built, 0.0),
        }
    )


def revenues(result: Result) -> pd.DataFrame:
    """By firm and product, the largest first."""
    firms = result.firms.sort_values("revenue", ascending=False, kind="stable")
    heads = {"firm": "firm", **{key: head for key, head in REVENUES.items() if key in firms}}
    heads |= {"cost": "cost, $", "profit": "profit, $"}
    table = _tidied(firms[list(heads)].rename(columns=heads))
    return table if result.case.markets else table.head(0)


def shadow_prices(result: Result) -> pd.DataFrame:
    """Each named limit that is ever worth anything. The dearest first."""
    rows, noise = [], NOISE * abs(result.price).mean()
    for name, firm in result.outcomes.items():
        limits = dict(firm.shadow_prices)
        if firm.role == "storage" and firm.schedule.get("level", np.ones(1)).max() < NOISE:
            limits.pop(STORED, None)  # with no room, any price will do
        for limit, prices in limits.items():
            known = ~np.isnan(prices)
            if (abs(prices[known]) > noise).any():
                weights = (result.case.probabilities[:, None] * known)[known]
                mean = weights @ prices[known] / weights.sum() if weights.any() else np.nan
                rows.append((name, limit, mean, prices[known].min(), prices[known].max()))
    table = pd.DataFrame(rows, columns=["firm", "limit", "mean shadow price", "lowest", "highest"])
    return _tidied(table.sort_values("mean shadow price", key=abs, ascending=False, kind="stable"))


def foresight(table: pd.DataFrame) -> pd.DataFrame:
    """The market's rows of what `foresight` returns."""
    table = table.set_index("item").loc[[*FORESEEN, *ONLY_CHANGES]]
    table.loc[list(ONLY_CHANGES), ["actual", "foreseen"]] = np.nan
    table = table[(table[["actual", "foreseen", "change"]].abs() > 5e-3).any(axis=1)]
    return _compared("expected", [account(item) for item in table.index], table)


def foresight_by_firm(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["item"].str.startswith("profit.")]
    table = table.sort_values("change", key=abs, ascending=False, kind="stable")
    return _compared("profit of", list(table["item"].str.removeprefix("profit.")), table)


def value_of_foresight(table: pd.DataFrame, span: str) -> str:
    change = table.set_index("item").change
    welfare, consumers = change["welfare"], change["consumer_surplus"]
    text = (
        f"If every firm knew all that is to come, welfare over {span} would {moved(welfare)}, and"
        f" consumers' surplus would {moved(consumers)}."
    )
    if welfare < -NOISE * abs(table.set_index("item").actual["consumer_payments"]):
        text += " It can fall, since strategic firms may use what they know to withhold."
    return text


def _compared(head: str, names: list[str], table: pd.DataFrame) -> pd.DataFrame:
    columns = {"as it is": table.actual, "with foresight": table.foreseen}
    text = {name: [figure(x) for x in column] for name, column in columns.items()}
    change = [figure(round(x, 2), signed=True) for x in table.change]
    return pd.DataFrame({head: names, **text, "change": change, "unit": list(table.unit)})


def _short(result: Result, market: str) -> Array:
    return result.market_shortfall.get(market, np.zeros_like(result.market_price[market]))


def _tidied(table: pd.DataFrame, *only_if_any: str) -> pd.DataFrame:
    """Without the solver's traces, which would be shown as 1e-08."""
    for name, column in table.select_dtypes(float).items():
        table = table.assign(**{name: column.mask(column.abs() < 1e-4, 0.0)})
    return table.drop(columns=[name for name in only_if_any if not table[name].any()])
