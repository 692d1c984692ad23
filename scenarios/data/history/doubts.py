"""What is suspect in the rows as they stand, before any mean can hide it."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from nashgrid.scenarios.data.history.clocks import Clock
from nashgrid.scenarios.data.history.headers import vocabulary, words
from nashgrid.scenarios.data.history.hints import HOUR, Log, counted, listed
from nashgrid.scenarios.data.history.steps import Readings

Series = Mapping[tuple[str, str], Sequence[Readings]]

ENERGY = vocabulary("energy consumption volume verbrauch stromverbrauch")
NET = re.compile(r"(?<![a-z])net[ _]?(load|demand)", re.I)
PADDING = 3
NO_VALUE = {-9999, -99999, -999999, 99999, 999999}
"""What databases write for a blank. Prices of -999 and 9999 are real."""
MOST_MW = 2e6
"""More than any market's load."""
LEAST_PRICE = 2.0
"""No market's prices stay under this per MWh."""


def without_placeholders(series: Series, clock: Clock, log: Log) -> Series:
    """A row in which price and load are both exactly 0 has no values."""
    kept = {key: list(group) for key, group in series.items()}
    for node in (node for node, quantity in series if quantity == "price"):
        prices, loads = kept[node, "price"], kept[node, "load"]
        of_rows = {load.column.rows: at for at, load in enumerate(loads)}
        for at, price in enumerate(prices):
            if (mate := of_rows.get(price.column.rows)) is None:
                continue
            load = loads[mate]
            blank = np.intersect1d(price.start[price.value == 0], load.start[load.value == 0])
            rest = [each.where(~np.isin(each.start, blank)) for each in (price, load)]
            if len(blank) and all(len(each.start) for each in rest):
                prices[at], loads[mate] = rest
                log.warn(
                    f"{price.column.source}: price and load are both exactly 0 in"
                    f" {counted(len(blank), 'row')} from {clock.at(blank[0])}. That was taken for"
                    " no value."
                )
    return kept


def check_rows(series: Series, period: range, clock: Clock, log: Log) -> None:
    for (node, quantity), group in series.items():
        group = [readings.within(period.start, period.stop) for readings in group]
        group = [readings for readings in group if len(readings.start)]
        for readings in group:
            _check_reading(readings, clock, log)
        if quantity == "load" and group:
            load = pd.concat([pd.Series(readings.value, readings.start) for readings in group])
            _check_load(node, load[~load.index.duplicated(keep="last")].sort_index(), clock, log)


def _check_reading(readings: Readings, clock: Clock, log: Log) -> None:
    column, publisher = readings.column, readings.column.rows.publisher
    source, unitless = column.source, not column.unit.text and publisher.name == "a table"
    if column.quantity == "price":
        if column.unit.doubt:
            log.warn(f"{source}: {column.name} {column.unit.doubt}. If not, give --price-unit.")
        since = publisher.sampled_since
        recent = since is not None and clock.at(int(readings.start.max())) >= since
        if recent and 5 < readings.length.max() <= HOUR:
            log.warn(
                f"{source}: each price may be one five-minute sample, yet is taken for the mean of"
                f" its {readings.length.max()} minutes. Download five-minute prices."
            )
        ends = (readings.value[:PADDING], readings.value[-PADDING:])
        if any(len(end) == PADDING and not end.any() for end in ends):
            log.warn(
                f"{source}: {column.name} starts or ends with a run of exactly 0, which was kept."
                " If 0 stands for no value, blank those cells."
            )
        if codes := NO_VALUE.intersection(readings.value.tolist()):
            log.warn(
                f"{source}: {column.name} holds {min(codes):.0f}, which was kept. If that stands"
                " for no value, blank those cells."
            )
        if unitless and 0 < abs(readings.value).max() < LEAST_PRICE:
            log.warn(
                f"{source}: {column.name} was taken as per MWh, but is low enough to be per kWh."
                " Write its unit in the heading, as (EUR/kWh), or give --price-unit."
            )
        return
    for doubt in publisher.doubts if len(column.parts) > 1 else ():
        log.warn(f"{source}: {doubt}.")
    if NET.search(column.name):
        log.warn(
            f"{source}: {column.name} may be net of wind and solar. If so, leave them out of the"
            " fleet, or they count twice."
        )
    energy = ENERGY & set(words(column.name)) and (readings.length != HOUR).any()
    if unitless and (energy or readings.value.mean() > MOST_MW):
        log.warn(
            f"{source}: {column.name} was taken as MW, but could be"
            f" {'MWh an interval' if energy else 'kW'}. Say which with --load-unit."
        )


def _check_load(node: str, load: pd.Series, clock: Clock, log: Log) -> None:
    """Spikes in price are real. A lone leap in load seldom is."""
    if len(zeros := load.index[load == 0]) > 1:
        log.warn(
            f"{node}: load is exactly 0 in {len(zeros):,} steps from {clock.at(zeros[0])},"
            " and was kept so. If 0 stands for no value, blank those cells."
        )
    around = load.rolling(5, center=True, min_periods=3).median()
    usual = max(0.6 * load.abs().median(), 5 * load.diff().abs().median())
    if len(leaps := load[abs(load - around) > usual]):
        told = [f"{mw:,.0f} MW at {clock.at(start)}" for start, mw in leaps.items()]
        log.warn(
            f"{node}: load leaps to {listed(told, 3)}, and was kept so. If that is a fault in the"
            " data, blank the cell and it is filled."
        )
