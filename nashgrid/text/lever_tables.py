"""A mix of levers as tables, for the terminal and the report."""

from typing import Any

import pandas as pd

from nashgrid.market.sizing.result import Sizing

HEADS = {
    "lever": "lever",
    "level": "level",
    "unit": "unit",
    "power": "MW",
    "annual_cost": "$ a year",
    "alone_level": "level alone",
    "alone_power": "MW alone",
    "alone_cost": "$ a year alone",
}
MOST_OF_A_KIND = 6
"""Of nodes, and of owners, so many with the largest changes are named. The rest share a row."""


def lever_columns(sizing: Sizing) -> dict[str, list[Any]]:
    """Ranked by what each would cost alone, which is blank where the cap is then out of reach."""
    table = sizing.levers
    if "alone_cost" in table:
        table = table.sort_values("alone_cost", kind="stable")
    shown = [key for key in HEADS if key in table and (key != "unit" or table.unit.any())]
    return {HEADS[key]: list(table[key]) for key in shown}


def gain_columns(sizing: Sizing) -> dict[str, list[Any]]:
    gains, rows = sizing.gains, list[tuple[str, float]]()
    for kind, words, rest in (
        ("node", "consumers at {}", "consumers at {} other nodes"),
        ("owner", "{}", "{} other owners"),
    ):
        each = gains[gains.kind == kind].set_index("name").change
        each = each[each.round() != 0].sort_values(key=abs, ascending=False, kind="stable")
        named = each if len(each) <= MOST_OF_A_KIND + 1 else each.head(MOST_OF_A_KIND)
        rows += [(words.format(name), change) for name, change in named.items()]
        if len(named) < len(each):
            rows.append((rest.format(len(each) - len(named)), each.iloc[len(named) :].sum()))
    others = gains[~gains.kind.isin(["node", "owner"])]
    names = others.name.replace({"cost": "the operator, for the levers", "net": "all together"})
    table = pd.DataFrame([*rows, *zip(names, others.change, strict=True)])
    return {"who gains and who pays": list(table[0]), "$ a year": list(table[1])}
