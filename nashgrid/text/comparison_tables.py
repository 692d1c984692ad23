"""A comparison's tables as a reader sees them, in the terminal and in its report."""

from collections.abc import Iterator

import pandas as pd

from nashgrid.market.analysis.compare import TOTAL
from nashgrid.market.results.digits import rounded, rounded_span
from nashgrid.scenarios.studies.comparing import NOISE, Comparison
from nashgrid.text.words import HEADLINES, account, horizon

PRICES = {**HEADLINES, "daily_spread": "daily spread", "cap_payout": "payout of a cap at 300"}
MONEY = (
    *("consumer_payments", "consumer_surplus", "firm_profit", "congestion_rent", "firm_cost"),
    *("permit_payments", "welfare"),
)
NO_LEVEL = ("consumer_surplus", "welfare")
"""Their levels rest on the demand curve far from any price that was seen."""


def changed_keys(comparison: Comparison, most: int) -> pd.DataFrame:
    keys = comparison.differences
    shown = keys.head(most).rename(columns={"key": "what was changed"})
    if len(keys) > most:
        shown.loc[most] = [f"and {len(keys) - most} more, in differences.csv", "", ""]
    return shown


def tables(comparison: Comparison, most: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its heading. A long one keeps the rows that changed most."""
    table, over = comparison.compare, f"over {horizon(comparison.after)}"
    size = table[["before", "after"]].abs().max(axis=1)
    # A cap that binds on neither side has a price that is all rounding.
    power = size[table["item"] == "mean_price"].max()
    size = size.mask(table.table == "cap", size.clip(lower=power))
    noise = NOISE * size.where(~table["item"].isin(NO_LEVEL), 0)
    for column in table.select_dtypes("number"):
        table.loc[table[column].abs() < noise, column] = 0.0
    table.loc[table["item"].isin(NO_LEVEL), ["before", "after"]] = float("nan")
    whole = table[table.table == TOTAL].set_index("item")
    prices = whole.loc[list(PRICES)].rename(PRICES)
    yield "Prices", _rows(prices[prices.before.ne(0) | prices.after.ne(0)], "all nodes, $/MWh")
    money = whole.loc[[item for item in MONEY if item in whole.index]].rename(account)
    yield "Who gains and who pays", _rows(money[money.change.ne(0)], f"{over}, $")
    parts = [
        ("Who gains and who pays", "owner", "profit", f"profit {over}, $"),
        ("Lines", "line", "mean_flow", "mean flow, MW"),
        ("Caps", "cap", "amount", f"amount under each cap {over}"),
        ("Caps", "cap", "price", "permit price or tax, $ a unit"),
    ]
    if len(comparison.after.case.nodes) > 1:
        parts[:0] = [
            ("Prices", "node", "mean_price", "mean price, $/MWh"),
            ("Prices", "node", "peak", "peak price, $/MWh"),
            ("Who gains and who pays", "node", "consumer_payments", f"consumers pay {over}, $"),
        ]
    for heading, kind, item, label in parts:
        rows = table[(table.table == kind) & (table["item"] == item)].set_index("name")
        if len(rows) > most:
            label += f": the {most} largest changes of {len(rows)}"
            rows = rows.sort_values("change", key=abs, ascending=False).head(most)
        if len(rows):
            yield heading, _rows(rows, label)


def _rows(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    shown = rows[["before", "after", "change"]].map(rounded)
    shown["change"] = shown.change.mask(rows.change > 0, "+" + shown.change)
    if "p10" in rows:
        ends = zip(rows.p10, rows.p90, strict=True)
        shown["in 80% of the draws"] = [
            " to ".join(dict.fromkeys(rounded_span(*each))) for each in ends
        ]
    return shown.reset_index(names=label)
