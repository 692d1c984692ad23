"""What a result must say where prices are read off a table of observed bids."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import Setup

SAME_BIDS = (
    "Prices at {} are read off observed bids, on the assumption that everyone else's bids stay as"
    " they were. Rivals who learned of a lasting change might bid otherwise."
)
ROUNDING = 1e-6  # of the largest shift


def observed_nodes(case: Setup) -> list[str]:
    return [name for name, node in case.nodes.items() if isinstance(node.demand, Observed)]


def beyond_table(name: str, table: Observed, shift: Any) -> Iterator[str]:
    """A warning if firms trade more than the table has prices for."""
    low, high = table.shifts[..., 0], table.shifts[..., -1]
    past = np.maximum(low - shift, shift - high)
    if (outside := past > ROUNDING * table.reach).any():
        yield (
            f'Node "{name}": in {outside.any(0).sum():,} of {outside.shape[1]:,} steps the net'
            f" injection is outside the table's {low.min():,g} to {high.max():,g} MW, by up to"
            f" {past.max():,.4g} MW. Prices there go on at the mean slope of that side, which is a"
            " guess. Give the table wider `shifts`."
        )
