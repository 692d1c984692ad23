"""A table that already gives the price at each shift, as some exchanges publish."""

import re
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.calibration.bids.curves import BUY, SELL, price_columns
from nashgrid.scenarios.data.history.headers import read_heading, words
from nashgrid.scenarios.data.history.hints import Hints, Log, counted, listed
from nashgrid.scenarios.data.history.languages import in_english
from nashgrid.scenarios.data.history.quantities import unit_for
from nashgrid.scenarios.data.history.units import Unit, read_unit
from nashgrid.scenarios.data.tables import Table

SHIFT = re.compile(
    r"(?P<sign>[-+\u2212]|plus|minus|up|down)?[ _]?(?P<mw>\d+(?:,\d{3})*(?:\.\d+)?) ?(?P<giga>gw)?",
    re.I,
)
"""As in buy_500, "Sell 1 GW" or "+500 MW"."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    table: Table
    shifts: Array
    prices: Array
    """(rows, shifts)"""
    column: str
    """Of the price as it cleared."""
    unit: Unit
    mended: int
    load: str | None
    """The column of the MW that cleared, if there is one."""


def read_sensitivities(table: Table, hints: Hints, log: Log) -> Sensitivities | None:
    """None if no two headings name a shift."""
    found = {c: shift for c in table.columns if c[:1] != "#" and (shift := _shift(c))}
    if len(found) < 2:
        return None
    plain = [c for c in price_columns(table, hints) if c not in found]
    plain = plain or [c for c in table.columns if re.fullmatch(r"(?i)0 ?(MW)?|base", c)]
    if len(plain) != 1:
        raise InputError(
            f"{table.source}: cannot tell which column is the price as it cleared. Name it with"
            " --price-column."
        )
    unit = unit_for("price", table, plain[0], hints)
    base = table.numbers(plain[0]) * unit.factor
    prices = {c: table.numbers(c) * _factor(table, c, unit, hints) for c in found}
    if (blank := np.isnan([base, *prices.values()]).any(axis=0)).all():
        empty = min([plain[0], *found], key=lambda c: np.isfinite(table.numbers(c)).sum())
        raise InputError(
            f"{table.source} has no row with every price. Fill in the column {empty!r}, or start"
            " its heading with #."
        )
    if blank.any():
        log.warn(f"{table.source}: left out {counted(int(blank.sum()), 'row')} with a blank price.")
    # No price at which more is bought lies nearer to 0 than to the price that cleared.
    if all(np.nanmedian(abs(p)) < np.nanmedian(abs(p - base)) for p in prices.values()):
        log.note(f"{table.source}: the shifts' columns were taken as changes in {plain[0]!r}")
        prices = {column: base + change for column, change in prices.items()}
    shifts = _signed(table, found, {c: float(np.nanmean(p - base)) for c, p in prices.items()})
    order = sorted(found, key=shifts.__getitem__)
    zero = sum(shifts[column] < 0 for column in order)
    if not 0 < zero < len(order) or len(set(shifts.values())) < len(order):
        raise InputError(
            f"{table.source} has prices for {listed([*map(repr, order)], 20)}. Give one column for"
            " each shift, with some for more bought and some for more sold, as buy_500 and"
            " sell_500."
        )
    given = np.insert(np.array([prices[column] for column in order]).T, zero, base, axis=1)
    given[blank] = np.nan
    # The price that cleared is a fact, so the others give way, outwards from it.
    mended = given.copy()
    mended[:, zero::-1] = np.maximum.accumulate(given[:, zero::-1], axis=1)
    mended[:, zero:] = np.minimum.accumulate(given[:, zero:], axis=1)
    if count := int((abs(mended - given) > 0).any(axis=1).sum()):
        log.warn(
            f"{table.source}: in {count:,} of {len(table):,} rows, selling more raised the price or"
            " buying more lowered it. Each such price was set to that of the shift before it, by up"
            f" to {np.nanmax(abs(mended - given)):,.6g}."
        )
    mw = np.insert([shifts[column] for column in order], zero, 0.0)
    loads = [c for name in hints.load_column if (c := table.find(name))] or [
        column
        for column in table.columns
        if column not in found and table.is_numeric(column)
        if read_heading(column).quantity == "load" or "volume" in words(column)
    ]
    return Sensitivities(table, mw, mended, plain[0], unit, count, next(iter(loads), None))


def _shift(heading: str) -> tuple[float, bool] | None:
    """Its MW, and whether a word says that they are sold or bought, and not just a sign."""
    if not (found := SHIFT.search(in_english(heading))):
        return None
    said = set(words(re.sub(r"\d", " ", heading)))
    mw = float(found["mw"].replace(",", "")) * (1000 if found["giga"] else 1)
    sign = -1 if (found["sign"] or "").lower() in ("-", "\u2212", "minus", "down") else 1
    if not mw:
        return None
    if said & (SELL | BUY):
        # Less demand is more supply. A dash after "buy" is only a hyphen.
        less = sign < 0 and bool(said & {"demand", "supply"})
        return (mw if bool(said & SELL) != less else -mw), True
    return (sign * mw, False) if found["sign"] else None


def _signed(
    table: Table, found: dict[str, tuple[float, bool]], rises: dict[str, float]
) -> dict[str, float]:
    """A bare plus may be of load or of supply, and the prices show which."""
    lean = sum(np.sign(mw) * rises[column] for column, (mw, _) in found.items())
    if lean > 0 and any(worded for _, worded in found.values()):
        raise InputError(
            f"{table.source}: prices rise with the MW sold, and fall with those bought. Check the"
            " headings: buy_500 is the price if a newcomer buys 500 MW."
        )
    return {column: -mw if lean > 0 else mw for column, (mw, _) in found.items()}


def _factor(table: Table, column: str, usual: Unit, hints: Hints) -> float:
    """The MW in such a heading are its shift, and no unit of price."""
    own = read_unit(f"{column} {table.units.get(column, '')}")
    return own.factor if own.is_price and hints.price_unit is None else usual.factor
