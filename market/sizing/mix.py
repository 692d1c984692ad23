"""A mix of levers: each beside what it would need alone, and who gains and who pays."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.choices import Choices, Levels, built
from nashgrid.market.sizing.economics import horizons_a_year, money

COLUMNS = ["lever", "level", "annual_cost", "alone_level", "alone_cost", "unit"]
MOST_NAMED = 3
"""A sentence names so many of the levers that would do alone. The table has them all."""
GAINS = {"node": "consumer_surplus", "owner": "profit"}


def lever_table(
    case: Setup, choices: Choices, levels: Levels, alone: Mapping[str, Levels | None] | None
) -> pd.DataFrame:
    """A row for each candidate and each lever, if the case has levers."""
    if not case.levers:
        return pd.DataFrame(columns=COLUMNS)
    rows = []
    for site, shares in zip(choices.sites, choices.shares, strict=True):
        own = [name for name, share in zip(choices.levers, shares, strict=True) if share]
        row: dict[str, str | float] = {"lever": site, "unit": choices.levers[site].unit}
        for at, keys in (
            (levels, ("level", "annual_cost", "power")),
            ((alone or {}).get(site), ("alone_level", "alone_cost", "alone_power")),
        ):
            if at is not None:
                part = {name: at[name] for name in own}
                row |= {keys[0]: at[site], keys[1]: choices.cost(part)}
                if site in choices.names:
                    row[keys[2]] = choices.power(built(case, part))[site]
        rows.append(row)
    columns = [*COLUMNS, "power", "alone_power"] if choices.names else COLUMNS
    table = pd.DataFrame(rows, columns=columns)
    return table if alone is not None else table.drop(columns=table.filter(like="alone_").columns)


def gain_table(compared: pd.DataFrame, after: Result, annual_cost: float) -> pd.DataFrame:
    """kind, name, change: money a year. The last row is the sum of all that comes before it."""
    changes, times = compared, horizons_a_year(after.case)
    changes = changes.assign(kind=changes.table, change=times * changes.change)
    rows = changes[changes["item"] == changes.table.map(GAINS)][["kind", "name", "change"]]
    total = changes[changes.table == "headline"].set_index("item").change
    more = []
    if after.case.markets:
        buyers = total["consumer_surplus"] - rows.change[rows.kind == "node"].sum()
        more.append(("markets", "buyers of reserves and capacity", buyers))
    if "permit_payments" in total:
        more.append(("caps", "permits and taxes", total["permit_payments"]))
    more += [("operator", "cost", -annual_cost), ("total", "net", total["welfare"] - annual_cost)]
    return pd.concat([rows, pd.DataFrame(more, columns=rows.columns)], ignore_index=True)


def mix_in_words(levers: pd.DataFrame) -> str:
    used = levers[levers.level > 0].to_dict("records")
    return listed([_amount(row, row["level"], row.get("power")) for row in used]) or "nothing"


def alone_in_words(levers: pd.DataFrame) -> Iterator[str]:
    """The levers ranked by what each would cost alone."""
    if len(levers) < 2 or "alone_cost" not in levers:
        return
    able = levers.dropna(subset="alone_cost").sort_values("alone_cost", kind="stable")
    ways = [
        f"{_amount(row, row['alone_level'], row.get('alone_power'))} for {money(row['alone_cost'])}"
        for row in able.head(MOST_NAMED).to_dict("records")
    ]
    if not ways:
        yield "No lever was found to meet the cap alone."
        return
    yield f"Alone, it would take {', or '.join(ways)} a year."
    if unable := list(levers.lever[levers.alone_cost.isna()]):
        names = listed(unable) if len(unable) <= MOST_NAMED else f"{len(unable)} of the others"
        yield f"The cap is out of reach for {names} alone."


def gains_in_words(gains: pd.DataFrame) -> Iterator[str]:
    cost, net = -gains.change.iloc[-2], gains.change.iloc[-1]
    if np.isfinite(net):
        yield (
            f"Welfare {_verb(net + cost, 'rises', 'falls')} by {money(net + cost)} a year before"
            f" that cost, and {_verb(net, 'rises', 'falls')} by {money(net)} after it."
        )
    for kind, who, those in (("node", "Consumers", "those at "), ("owner", "Owners", "")):
        each = gains[gains.kind == kind].set_index("name").change
        if each.isna().any():
            continue
        words = f"{who} {_verb(each.sum(), 'gain', 'lose')} {money(each.sum())} a year"
        ends = [
            f"{what} goes to {those}{name} ({money(each[name])})"
            for what, sign, name in (("gain", 1, each.idxmax()), ("loss", -1, each.idxmin()))
            if sign * each[name] >= 1
        ]
        if ends and len(each) > 1:
            words += f" in all. The largest {', and the largest '.join(ends)}"
        yield f"{words}."


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def _verb(change: float, up: str, down: str) -> str:
    return up if change > -1 else down


def _amount(row: Mapping[str, str], level: float, mw: float | None) -> str:
    """A store is rounded up, as it is when sized alone, so that as read it still does."""
    if mw is not None and mw > 0:
        return f"{row['lever']} at {rounded(mw, up=True)} MW and {rounded(level, up=True)} MWh"
    return f"{row['lever']} at {rounded(level)} {row['unit']}".strip()
