"""A node with `demand = "table"`, made into a curve."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.results.plausibility import first_of
from nashgrid.scenarios.case.dimensions import Dimensions

NEEDED = ("shifts", "prices")
OPTIONAL = ("arc", "load")


def table_faults(values: Mapping[str, Any], dimensions: Dimensions) -> Iterator[tuple[str, str]]:
    """Each key that does not fit a table, and why."""
    shifts, prices = values["shifts"], values["prices"]
    if values["price_cap"] is not None:
        yield (
            "price_cap",
            "a table sheds no load, and already holds the auction's own cap. Remove this key, and"
            " lower the `prices` that are above it.",
        )
    if values["load"] is not None and (values["load"] < 0).any():
        yield "load", "the MW that cleared cannot be negative."
    if (np.diff(shifts) <= 0).any():
        yield "shifts", "must ascend, from the most MW bought (negative) to the most MW sold."
    elif 0 not in shifts[1:-1]:
        yield "shifts", "must hold 0 and both signs, as in [-100, 0, 100]."
    elif len(prices) != len(shifts):
        yield "prices", f"has {len(prices)} entries, but `shifts` has {len(shifts)}. Give one each."
    else:
        for i in range(1, len(prices)):
            if (rises := prices[i] > prices[i - 1]).any():
                yield (
                    "prices",
                    f"at {first_of(rises, dimensions.scenarios)} the price rises from"
                    f" {prices[i - 1][rises][0]:g} to {prices[i][rises][0]:g} between shifts of"
                    f" {shifts[i - 1]:g} and {shifts[i]:g} MW. Selling more cannot raise a price:"
                    " check their order, or let `nashgrid calibrate --bids` mend the table.",
                )
                return


def table_curve(values: Mapping[str, Any]) -> Observed:
    shifts, floor = np.array(values["shifts"], float), values["floor"]
    premiums = np.stack(values["prices"], axis=-1) - floor[..., None]
    load = np.broadcast_to(np.nan, floor.shape) if values["load"] is None else values["load"]
    return Observed.of(shifts, premiums, values["arc"] or default_arc(shifts), load)


def default_arc(shifts: Any) -> float:
    """The largest shift that both sides reach."""
    return float(min(-shifts[0], shifts[-1]))
