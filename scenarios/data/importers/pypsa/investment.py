"""The size of a PyPSA asset, and what more of it may be built."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.pypsa.assets import Asset

LEAST_SHARE = 1e-4  # of its best step. A plant that gives less is taken to be off.


@dataclass(frozen=True)
class Size:
    standing: float
    annual_cost: float | None = None
    """None if it cannot grow."""
    most: float = np.inf

    @property
    def grows(self) -> bool:
        return self.annual_cost is not None

    def keys(self, key: str, scale: float = 1.0) -> dict[str, Any]:
        """A firm's keys, where one unit of PyPSA's is `scale` units of this key."""
        keys: dict[str, Any] = {key: self.standing * scale}
        if self.annual_cost is None:
            return keys
        most = self.most * scale if np.isfinite(self.most) else None
        return keys | {"invests": True, f"{key}_cost": self.annual_cost / scale, f"max_{key}": most}


def size_of(
    asset: Asset,
    nominal: str,
    gives: Any = 1.0,
    forces: bool = False,
    obstacle: str = "",
    holds: float = 0.0,
) -> Size:
    """PyPSA builds an extendable asset anew, so what stands is its least size and not its own.

    Args:
        gives: the MW that one unit of it can give, by which a stand-in for no limit is chosen.
        forces: whether a larger one must do more, as with a least output for each MW.
        obstacle: why this one cannot invest, if it cannot. It then keeps the size that it has.
        holds: what a stand-in for no limit must have room for besides, in its own unit.
    """

    def bounded(size: float) -> float:
        if np.isfinite(size):
            return size
        mw = np.atleast_1d(gives)
        least = mw[mw > LEAST_SHARE * mw.max()].min(initial=1.0)
        return float(draft.bounded(asset.name, size, 1 / least)) + holds

    draft, size = asset.draft, asset[nominal]
    if not asset[f"{nominal}_extendable"]:
        asset.curves.pop("capital_cost", None)
        return Size(bounded(size))
    cost, least, most = asset.annual_cost, asset[f"{nominal}_min"], asset[f"{nominal}_max"]
    if not np.isnan(chosen := asset[f"{nominal}_set"]):
        least, most = max(least, chosen), min(most, chosen)
    if least > most:
        raise InputError(
            f"{asset.kind} {shown(asset.name)} must be built to at least {least:g} and at most"
            f" {most:g}. Mend its `{nominal}_min`, `{nominal}_max` or `{nominal}_set`."
        )
    if asset[f"{nominal}_mod"]:
        asset.omit(f"building in whole modules (`{nominal}_mod`)")
    if cost < 0 or least < 0:
        obstacle = "a negative cost or size"
    if least == most or not (cost or forces or "capital_cost" in asset.curves):
        size = most
    elif obstacle:
        asset.omit(f"investment (`{nominal}_extendable`) together with {obstacle}")
        size = max(size, least)
    else:
        draft.add_constant(cost * least / HOURS_A_YEAR)
        return Size(least, cost, most if cost else max(bounded(most), least))
    draft.add_constant(cost * size / HOURS_A_YEAR if cost and np.isfinite(size) else 0.0)
    return Size(bounded(size))
