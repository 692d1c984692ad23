"""A table of bids and offers, or of a merit order, as blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.scenarios.data.calibration.bids.auctions import Auctions, find_auctions
from nashgrid.scenarios.data.calibration.bids.clearing import differenced, share_in_order
from nashgrid.scenarios.data.history.headers import QUANTITIES, vocabulary, words
from nashgrid.scenarios.data.history.hints import Hints, Log, counted, listed
from nashgrid.scenarios.data.history.quantities import unit_for
from nashgrid.scenarios.data.history.units import Unit, read_unit
from nashgrid.scenarios.data.tables import Table

SELL = vocabulary(
    "sell sells selling sale sales supply offer offers ask asks venta venda vente vendita verkauf"
    " angebot"
)
BUY = vocabulary(
    "buy buys buying purchase purchases demand bid bids compra achat acquisto kauf nachfrage"
)
SIDE_CODES = {"s": True, "v": True, "o": True, "off": True, "b": False, "c": False, "d": False}
SIDE_CODES |= {"generator": True, "generation": True, "load": False, "consumption": False}
SIDE = vocabulary("side type direction curve purpose") | SELL | BUY
AMOUNT = vocabulary("volume quantity qty size capacity energy power amount available cumulative")
SOLD = vocabulary("dispatched dispatch cleared accepted matched scheduled")
NO_AMOUNT = vocabulary("from to min minimum id number wind solar forecast imports")
CUMULATIVE = vocabulary("cumulative cumulated cum accumulated acumulada")
OF_BLOCKS = vocabulary("block band asset unit duid plant generator participant")
# The shares of changes in MW that run the right way, in blocks and in cumulative curves.
AT_RANDOM, IN_ORDER = 0.65, 0.8


@dataclass(frozen=True, eq=False)
class Curves:
    """Arrays are by auction."""

    times: Table
    blocks: pd.DataFrame
    """As `clearing.py` has them, with prices per MWh and amounts still in their own unit."""
    load: Array | None
    """What is bought at any price. None for a merit order that does not say."""
    observed: Array | None
    price_unit: Unit
    mw_unit: Unit
    told: str
    """How the price is found."""
    mended: int


def price_columns(table: Table, hints: Hints) -> list[str]:
    if named := [column for name in hints.price_column if (column := table.find(name))]:
        return named
    return [
        column
        for column in _numeric(table)
        if QUANTITIES["price"] & set(words(column)) or _unit(table, column).is_price
    ]


def read_curves(table: Table, hints: Hints, log: Log) -> Curves | None:
    """None if the table has one price for each time, as a history does."""
    prices = price_columns(table, hints)
    amounts = _amount_columns(table, prices, hints)
    if not prices or not amounts:
        return None
    auctions = find_auctions(table, prices[0], hints)
    bid = [column for column in prices if auctions.varies(table.numbers(column))]
    if not bid:
        return None
    amounts = [column for column in amounts if column not in auctions.times.columns]
    demand = _demand_column(table, amounts, auctions, hints)
    sold = [column for column in amounts if SOLD & set(words(column))]
    sides = _sides(table, bid, [c for c in amounts if c not in (demand, *sold)] or sold)
    price_unit = unit_for("price", table, sides[0][0], hints)
    mw_unit = unit_for("load", table, sides[0][1], hints)
    points = pd.concat(
        [_points(table, auctions, side, mw_unit, hints) for side in sides], ignore_index=True
    )

    mended, names = 0, [repr(name) for name in dict.fromkeys(side[1] for side in sides)]
    cumulative = _is_cumulative(table, points, [side[1] for side in sides], hints, log)
    if cumulative:
        points, mended = differenced(points)
    if mended:
        log.warn(
            f"{table.source}: dropped {counted(mended, 'row')} at which a cumulative curve ran"
            " backwards."
        )
    load: Array | None = np.zeros(len(auctions))
    told = f"where {' meets '.join(names)}" if names[1:] else f"where the sides of {names[0]} meet"
    if points.sells.all():
        given = demand if hints.load_column or not sold or cumulative else sold[0]
        load, told = None, f"where {names[0]} meets the load"
        if given:
            values = table.numbers(given) * _in_unit(table, given, mw_unit, hints)
            load = auctions.first(values) if given == demand else auctions.total(values)
            told = f"where {names[0]} meets {given!r}"
    observed = [
        auctions.first(table.numbers(c)) * (unit if unit.text else price_unit).factor
        for c in prices
        if c not in bid
        for unit in [unit_for("price", table, c, hints)]
    ]
    told += f" ({'cumulative curves' if cumulative else 'blocks'})"
    return Curves(
        auctions.times, points, load, next(iter(observed), None), price_unit, mw_unit, told, mended
    )


def _numeric(table: Table) -> list[str]:
    return [column for column in table.columns if column[:1] != "#" and table.is_numeric(column)]


def _unit(table: Table, column: str) -> Unit:
    return read_unit(f"{column} {table.units.get(column, '')}")


def _in_unit(table: Table, column: str, unit: Unit, hints: Hints) -> float:
    """What turns a column of MW into the unit of the blocks."""
    own = unit_for("load", table, column, hints)
    if own.text and own.is_energy != unit.is_energy:
        raise InputError(
            f"{table.source}: {column!r} is in {own.text}, unlike the offers. Give both as MW."
        )
    return own.factor / unit.factor if own.text else 1.0


def _amount_columns(table: Table, prices: Sequence[str], hints: Hints) -> list[str]:
    named = [table.find(name) for name in (*hints.volume_column, *hints.load_column)]
    found = [
        column
        for column in _numeric(table)
        for said in [set(words(column))]
        if column not in prices and not said & (NO_AMOUNT | QUANTITIES["price"])
        if said & (AMOUNT | SELL | BUY | SOLD | QUANTITIES["load"]) or _unit(table, column).text
    ]
    if any(map(table.find, hints.volume_column)):
        found = [c for c in found if set(words(c)) & (SOLD | QUANTITIES["load"])]
    return list(dict.fromkeys([*filter(None, named), *found]))


def _demand_column(
    table: Table, amounts: Sequence[str], auctions: Auctions, hints: Hints
) -> str | None:
    """One that gives the whole auction's load on each of its rows."""
    named = [table.find(name) for name in hints.load_column]
    whole = [
        column
        for column in amounts
        if column in named or set(words(column)) & (QUANTITIES["load"] | SOLD | {"ail"})
        if not auctions.varies(table.numbers(column))
    ]
    return next(iter(whole), None)


Side = tuple[str, str, Mask]
"""The columns of price and of MW, and whether each row sells."""


def _sides(table: Table, prices: list[str], amounts: list[str]) -> list[Side]:
    def on(side: frozenset[str], columns: list[str]) -> list[str]:
        # A bid may be to sell, so a word for selling decides.
        others = frozenset() if side is SELL else SELL
        return [c for c in columns if side & set(words(c)) and not others & set(words(c))]

    if on(SELL, amounts) and on(BUY, amounts):
        return [
            (
                _one(table, (on(side, prices) if prices[1:] else []) or prices, "price"),
                _one(table, on(side, amounts), "volume"),
                np.full(len(table), side is SELL),
            )
            for side in (SELL, BUY)
        ]
    price, amount = _one(table, prices, "price"), _one(table, amounts, "volume")
    return [(price, amount, _sells(table, not on(BUY - {"bid", "bids"}, [amount])))]


def _one(table: Table, columns: list[str], what: str) -> str:
    """A block may be offered in full and yet be available only in part."""
    available = [column for column in columns if "available" in words(column)]
    own = [column for column in columns if not CUMULATIVE & set(words(column))]
    columns = available or own or columns
    if len(columns) != 1:
        could = f"could be {listed([*map(repr, columns)])}" if columns else "was not found"
        raise InputError(f"{table.source}: the bids' {what} {could}. Pick with --{what}-column.")
    return columns[0]


def _sells(table: Table, usual: bool) -> Mask:
    """By the column that gives each row's side. Without one, all rows are on the usual side."""
    for column in (c for c in table.columns if c[:1] != "#"):
        said = set(words(column))
        is_side = "side" in said or bool(said & SELL and said & BUY and not said - SELL - BUY)
        if table.is_numeric(column) and not is_side:
            continue
        texts = table.texts(column)
        sides = {text: _side(text, bool(said & SIDE)) for text in set(texts)}
        if (
            {True, False} <= set(sides.values())
            or (said & SIDE and False in sides.values())
            or is_side
        ):
            if odd := [row for row, text in enumerate(texts) if sides[text] is None]:
                raise InputError(table.fault(column, odd[0], "is no side: write buy or sell"))
            return np.array([sides[text] for text in texts])
    return np.full(len(table), usual)


def _side(text: str, coded: bool) -> bool | None:
    said = set(words(text))
    if said & (SELL | BUY) and len(said) <= 2:
        return bool(said & SELL)
    return SIDE_CODES.get(text.lower()) if coded else None


def _points(table: Table, auctions: Auctions, side: Side, unit: Unit, hints: Hints) -> pd.DataFrame:
    price, amount, sells = side
    prices = table.numbers(price) * unit_for("price", table, price, hints).factor
    mw = table.numbers(amount) * _in_unit(table, amount, unit, hints)
    if (negative := (mw < 0) & sells).any():
        problem = "is negative: give MW as positive numbers, with a column `side` of buy or sell"
        raise InputError(table.fault(amount, int(negative.argmax()), problem))
    if (unpriced := np.isnan(prices) & (abs(mw) > 0)).any():
        problem = "is no price: give a bid at any price the market's highest or lowest"
        raise InputError(table.fault(price, int(unpriced.argmax()), problem))
    columns = {"auction": auctions.of_row, "price": prices.round(9), "mw": abs(mw), "sells": sells}
    return pd.DataFrame(columns).dropna()


def _is_cumulative(
    table: Table, points: pd.DataFrame, amounts: list[str], hints: Hints, log: Log
) -> bool:
    if hints.curves:
        return hints.curves == "cumulative"
    if CUMULATIVE & set(words(amounts[0])):
        return True
    if any(OF_BLOCKS & set(words(c)) for c in table.columns):
        return False
    share = share_in_order(points)
    if AT_RANDOM < share < IN_ORDER:
        raise InputError(
            f"{table.source}: {amounts[0]!r} could be each block's MW or their running total. Say"
            " which with --curves blocks or --curves cumulative."
        )
    kind, other = ("cumulative", "blocks") if share >= IN_ORDER else ("blocks", "cumulative")
    log.note(f"By how the MW change with the price, they are {kind}; else give --curves {other}")
    return share >= IN_ORDER
