"""The headline prices, each with the place that it is from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nashgrid.market.results.result import Result

COLUMNS = {
    "mean_price": ("mean_price", "mean price"),
    "peak_price": ("peak", "peak price"),
    "max_price_std": ("std", "largest standard deviation"),
}
"""By the summary's name for it, the column of `Result.nodes` and its words."""
MOST_NAMED = 3


class Headline(NamedTuple):
    """A figure in $/MWh."""

    key: str
    label: str
    """With the nodes that it covers, if the case has several."""
    value: float
    node: str
    """Where it is found, if it is the largest of several nodes' figures."""


def headlines(result: Result, nodes: Sequence[str] = ()) -> list[Headline]:
    """At these nodes, or else over the whole market, as in the summary."""
    table, found = result.nodes.set_index("node"), []
    table, summary = (table.loc[list(nodes)], {}) if nodes else (table, result.summary)
    where = "" if len(result.case.nodes) == 1 else f" {place(nodes)}"
    for key, (column, label) in COLUMNS.items():
        if key == "max_price_std" and len(result.case.scenarios) == 1:
            continue
        own, is_mean = table[column], key == "mean_price"
        value = float(summary.get(key, own.mean() if is_mean else own.max()) or 0)
        node = ""
        if len(own) > 1 and not is_mean:
            node = str(own.index[np.argmin(abs(own.to_numpy() - value))])
        found.append(Headline(key, label + where, value, node))
    return found


def place(nodes: Sequence[str]) -> str:
    if not nodes:
        return "across the nodes"
    return (
        f"at {', '.join(map(_named, nodes))}"
        if len(nodes) <= MOST_NAMED
        else f"at {len(nodes)} nodes"
    )


def at(node: str) -> str:
    return f" at {_named(node)}" if node else ""


def _named(node: str) -> str:
    """A bus that is called 489 would read as a figure."""
    return f"node {node}" if node[:1].isdigit() else node
