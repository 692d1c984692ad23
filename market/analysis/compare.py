"""What differs between two equilibria: in the headline, and by node, owner, line and cap.

The two may have other firms, nodes, steps or scenarios, since every figure is an expected mean or
total.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nashgrid.market.engine.problem.setup import Node, Setup
from nashgrid.market.results.accounts import expected, welfare
from nashgrid.market.results.products import line_flows, time_mean
from nashgrid.market.results.result import Result
from nashgrid.market.results.welfare import CEILING, has_level, surplus

COLUMNS = ["table", "name", "item"]
TOTAL = "headline"
Figures = dict[tuple[str, str, str], float]


def compare_results(before: Result, after: Result) -> pd.DataFrame:
    """table, name, item, before, after, change. Money is a total over the horizon.

    `table` is "headline", "node", "owner", "line" or "cap". An owner, a line, an account or a
    permit price that one side lacks counts as 0 there. A change in surplus is blank where
    `unlike_demand` names the node.
    """
    old, new = _figures(before), _figures(after)
    table = pd.DataFrame(
        [(*key, old.get(key, _absent(key)), new.get(key, _absent(key))) for key in {**old, **new}],
        columns=[*COLUMNS, "before", "after"],
    )
    # A level of surplus may be blank, or vast, where its change is neither.
    old, new, unlike = _surpluses(before), _surpluses(after), unlike_demand(before.case, after.case)
    gains = {key: new.get(key, np.nan) - level for key, level in old.items()}
    gains |= {key: np.nan for key in gains if key[1] in unlike or (unlike and key[0] == TOTAL)}
    keys = zip(table.table, table.name, table["item"], table.after - table.before, strict=True)
    table["change"] = [gains.get((kind, name, item), plain) for kind, name, item, plain in keys]
    order = {kind: i for i, kind in enumerate((TOTAL, "node", "owner", "line", "cap"))}
    return table.sort_values("table", key=lambda c: c.map(order), kind="stable", ignore_index=True)


def unlike_demand(before: Setup, after: Setup) -> list[str]:
    """The nodes and markets whose demand differs, and has no finite worth to compare instead."""
    old, new = _buyers(before), _buyers(after)
    return [
        name
        for name in {**old, **new}
        if not all(_has_worth(side[name]) for side in (old, new) if name in side)
        if not (name in old and name in new and _alike(before, old[name], after, new[name]))
    ]


def _figures(result: Result) -> Figures:
    case, summary = result.case, result.summary
    headline = {key: summary[key] for key in ("mean_price", "peak_price", "max_price_std")}
    headline |= {key: value for key, value in summary["risk"].items() if key not in ("peak", "std")}
    headline |= summary["accounts"]
    figures = {(TOTAL, "", item): np.nan if x is None else x for item, x in headline.items()}
    figures |= dict(_cells("node", result.nodes.set_index("node")))
    owners = result.owners.set_index("owner")
    figures |= dict(_cells("owner", owners[["revenue", "cost", "profit", "mwh"]]))
    rent = result.firms.set_index("firm").revenue
    for name, flow in line_flows(result).items():
        figures["line", name, "mean_flow"] = time_mean(case, flow)
        figures["line", name, "congestion_rent"] = rent[name]
    for name, rows in result.caps.groupby("cap", sort=False):
        for item in ("amount", "price"):
            figures["cap", str(name), item] = float(case.probabilities @ rows[item])
    return figures


def _cells(kind: str, table: pd.DataFrame) -> Iterator[tuple[tuple[str, str, str], float]]:
    for name, row in table.select_dtypes("number").to_dict("index").items():
        yield from (((kind, name, item), value) for item, value in row.items())


def _absent(key: tuple[str, str, str]) -> float:
    return np.nan if key[0] == "node" or (key[0], key[2]) == ("cap", "amount") else 0.0


def _surpluses(result: Result) -> Figures:
    case = result.case
    levels = {(TOTAL, "", item): level for item, level in welfare(case, result).items()}
    for i, (name, node) in enumerate(case.nodes.items()):
        hourly = surplus(node, result.price[:, i], result.consumption[:, i])
        levels["node", name, "consumer_surplus"] = expected(case, hourly)
    return levels


def _buyers(case: Setup) -> Mapping[str, Node]:
    return {**case.nodes, **{name: market.buyer for name, market in case.markets.items()}}


def _has_worth(node: Node) -> bool:
    if not (has_level(node) and node.sloped):
        return has_level(node)
    return bool((node.demand.quantity(np.full_like(node.floor, CEILING)) <= 0).all())


def _alike(before: Setup, old: Node, after: Setup, new: Node) -> bool:
    """Whether the two would have the same surplus at one price. Their scenarios may differ."""

    def at_one_price(case: Setup, node: Node) -> list[float]:
        premium = np.ones_like(node.floor)
        demanded = node.demand.quantity(premium)
        worth = surplus(node, node.floor + premium, demanded)
        return [expected(case, each) for each in (worth, demanded, node.floor, node.extra_load)]

    return type(old.demand) is type(new.demand) and np.allclose(
        at_one_price(before, old), at_one_price(after, new), rtol=1e-12, atol=0, equal_nan=True
    )
