"""Curves from several tables, since an exchange may give each auction or each side a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.calibration.bids.curves import Curves
from nashgrid.scenarios.data.history.hints import Log, counted, listed


def whole_auctions(tables: Sequence[Curves], log: Log) -> list[Curves]:
    """One for each layout."""
    alike: dict[object, list[Curves]] = {}
    for each in tables:
        layout = each.times.columns, each.told, each.mw_unit, each.observed is None
        alike.setdefault((*layout, each.blocks.sells.any(), each.load is None), []).append(each)
    layouts = [_joined(parts) for parts in alike.values()]
    found = [each for each in layouts if each.blocks.sells.any()]
    for bids in (each for each in layouts if not each.blocks.sells.any()):
        if len(found) != 1 or not found[0].blocks.sells.all() or found[0].mw_unit != bids.mw_unit:
            raise InputError(
                f"{bids.times.source} has no offers to sell. Add a table of those, in the same"
                " layout and units."
            )
        found = [_with_bids(found[0], bids)]
    return [_two_sided(each, log) for each in found]


def _joined(parts: Sequence[Curves]) -> Curves:
    first, starts = parts[0], np.cumsum([0, *(len(part.times) for part in parts)])
    times = replace(
        first.times,
        source=listed([part.times.source for part in parts], 2),
        cells={c: [x for part in parts for x in part.times.cells[c]] for c in first.times.columns},
        lines=[line for part in parts for line in part.times.lines],
    )
    blocks = (
        p.blocks.assign(auction=p.blocks.auction + at) for p, at in zip(parts, starts, strict=False)
    )
    arrays: dict[str, Any] = {
        key: None if getattr(first, key) is None else np.hstack([getattr(p, key) for p in parts])
        for key in ("load", "observed")
    }
    mended = sum(part.mended for part in parts)
    return replace(first, times=times, blocks=pd.concat(blocks), mended=mended, **arrays)


def _with_bids(offers: Curves, bids: Curves) -> Curves:
    """Auctions are matched by how their times are written. One that comes twice keeps its order."""

    def labels(curves: Curves) -> pd.MultiIndex:
        times = pd.Series(list(zip(*map(curves.times.texts, curves.times.columns), strict=True)))
        return pd.MultiIndex.from_arrays([times, times.groupby(times).cumcount()])

    auction = labels(offers).get_indexer(labels(bids))[bids.blocks.auction]
    return replace(
        offers,
        blocks=pd.concat([offers.blocks, bids.blocks.assign(auction=auction)[auction >= 0]]),
        load=np.zeros(len(offers.times)),
        told=f"where these offers meet the bids in {bids.times.source}",
        mended=offers.mended + bids.mended,
    )


def _two_sided(curves: Curves, log: Log) -> Curves:
    """An auction that lacks a side would clear at its first price, so it counts as missing."""
    if curves.load is None or curves.load.any():  # a merit order
        return curves
    sides = curves.blocks.groupby("auction").sells.nunique().reindex(range(len(curves.times)))
    if (lacking := (sides != 2).to_numpy()).any():
        log.warn(
            f"{curves.times.source}: left out {counted(int(lacking.sum()), 'auction')} with no"
            f" offers or no bids, the first on line {curves.times.lines[int(lacking.argmax())]}."
        )
    return replace(curves, load=np.where(lacking, np.nan, 0.0))
