"""The study's qualitative findings, each checked at every point of our results that bears on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.market.results.digits import rounded
from nashgrid.scenarios.studies.paper.experiments import TOLERANCE
from nashgrid.scenarios.studies.paper.published import (
    LESS_SPREAD,
    LINE,
    SPREAD,
    STD_CAP,
    WEAKER_LINE,
)

SMALL, PLATEAU = 100.0, 500.0  # MWh, as the study states them
ALIKE = 0.05
"""The study says "almost alike", and gives no figure."""


def findings(storage: pd.DataFrame, caps: pd.DataFrame, line: pd.DataFrame) -> pd.DataFrame:
    """finding, verdict, evidence. One that is true at only some points "partly holds"."""
    rows = [*_two_kinds(storage[storage.spread == SPREAD]), *_wind(storage, caps), *_line(line)]
    return pd.DataFrame(rows, columns=["finding", "verdict", "evidence"])


def _verdict(checks: Any) -> str:
    passed = np.ravel(checks)
    return "fails" if not passed.any() else "holds" if passed.all() else "partly holds"


def _two_kinds(storage: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    table = storage.pivot(index="energy", columns="conduct")
    std, peak = table["max_price_std"], table["peak_price"]
    apart = (std.strategic / std.regulated - 1).abs()[(std.index > 0) & (std.index <= SMALL)]
    yield (
        "The two kinds of storage act alike when small",
        _verdict(apart < ALIKE),
        f"up to {SMALL:g} MWh their standard deviations differ by at most {apart.max():.1%}",
    )
    large = peak[peak.index >= PLATEAU]
    change = large.pct_change().iloc[1:]
    yield (
        "Strategic storage reaches a plateau",
        _verdict(change.strategic.abs() < 1e-3),
        _peaks(large.strategic),
    )
    yield (
        "Regulated storage keeps lowering prices",
        _verdict(change.regulated < -1e-3),
        _peaks(large.regulated),
    )
    least = std.min()
    yield (
        "Neither removes all volatility",
        _verdict(least > 1),
        f"the least standard deviation is {rounded(least.regulated)} $/MWh regulated and"
        f" {rounded(least.strategic)} strategic",
    )


def _peaks(peak: pd.Series) -> str:
    return (
        f"the peak price is {rounded(peak.iloc[0])} $/MWh with {rounded(peak.index[0])} MWh and"
        f" {rounded(peak.iloc[-1])} with {rounded(peak.index[-1])} MWh"
    )


def _wind(storage: pd.DataFrame, caps: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    std = storage.pivot(index=["energy", "conduct"], columns="spread", values="max_price_std")
    yield (
        "Less spread of wind gives less volatility",
        _verdict(std[LESS_SPREAD] < std[SPREAD]),
        f"without storage the standard deviation is {rounded(std[LESS_SPREAD].iloc[0])} $/MWh at"
        f" {LESS_SPREAD:.0%} and {rounded(std[SPREAD].iloc[0])} at {SPREAD:.0%}",
    )
    need = caps.pivot(index="conduct", columns="spread", values="energy")
    pairs = (
        f"{rounded(row[LESS_SPREAD])} against {rounded(row[SPREAD])} MWh {conduct}"
        for conduct, row in need.iterrows()
    )
    yield (
        "Less spread of wind needs less storage",
        _verdict(need[LESS_SPREAD] < need[SPREAD]),
        f"a cap of {rounded(STD_CAP)} $/MWh takes {', and '.join(pairs)}",
    )


def _line(line: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    weak, usual = (line[line.availability == x].set_index("cut") for x in (WEAKER_LINE, LINE))
    weak_day, usual_day = (
        table[["peak_price_before", "max_price_std_before"]].to_numpy()[0]
        for table in (weak, usual)
    )
    yield (
        "A weaker line raises the peak price and volatility",
        _verdict(weak_day > usual_day),
        "they are {} and {} $/MWh at {:.0%}, and {} and {} at {:.0%}".format(
            *map(rounded, weak_day), WEAKER_LINE, *map(rounded, usual_day), LINE
        ),
    )
    more = weak.energy > usual.energy
    exceptions = (
        f"; a cut of {cut:.0%} takes {rounded(weak.energy[cut])} MWh at {WEAKER_LINE:.0%} and"
        f" {rounded(usual.energy[cut])} at {LINE:.0%}"
        for cut in more.index[~more]
    )
    yield (
        "A weaker line needs more storage",
        _verdict(more),
        f"at {more.sum()} of {len(more)} cuts{''.join(exceptions)}",
    )
    enough, shared = line.sa_alone <= line.energy + TOLERANCE, line.in_vic > TOLERANCE
    ties = (enough & shared).sum()
    yield (
        "All storage goes to South Australia",
        _verdict(enough),
        f"it does as well there as in any split found, at {enough.sum()} of {len(line)} points"
        + (f"; at {ties} a share in Victoria does equally well" if ties else ""),
    )
