"""Exchanges' own layouts, put into the plain ones."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.headers import words
from nashgrid.scenarios.data.history.hints import Log
from nashgrid.scenarios.data.tables import Table, read_text
from nashgrid.scenarios.data.tables.table import table_of

JEPX_LEAST_PRICE = 0.01  # yen for a kWh. Its curves show the bids at any price as 0.
HALF_HOURS = {
    n + 1: f"{n // 2}:{n % 2 * 30:02} - {(n + 1) // 2}:{(n + 1) % 2 * 30:02}" for n in range(48)
}
OMIE_OLD_CAP = 18.03  # cents for a kWh, in which its early files count


def plain_layout(table: Table, log: Log) -> Table:
    said = {column: set(words(column)) for column in table.columns}
    if any({"bid", "curve", "chart"} <= each for each in said.values()):
        raise InputError(
            f"{table.source} is Nord Pool's old report, which has the hours across it. Save"
            " it with the columns time, side, price and mw, and with the accepted blocks and the"
            " net flows added to the curves."
        )

    def column(*needed: str) -> str | None:
        return next((name for name in said if said[name] >= set(needed)), None)

    if (split := column("split", "area")) and (price := column("price")):
        return _jepx(table, split, price, log)
    if (state := column("ofertada", "casada")) and (side := column("tipo", "oferta")):
        names = (column("precio"), column("compra", "potencia") or _energy(said))
        if names[0] and names[1]:
            return _omie(table, {"state": state, "side": side}, names[0], names[1], log)
    return table


def nord_pool(path: Any, log: Log) -> Table:
    """Its aggregated bidding curves, which come as JSON."""
    try:
        points = [
            (auction["deliveryStart"], side, point["price"], point["volume"])
            for auction in json.loads(read_text(path))["aggregatedOrderPositions"]
            for side, curve in (("sell", "Supply"), ("buy", "Demand"))
            for point in auction[f"aggregated{curve}Curve"]
        ]
        headings = ("start", "side", "price (EUR/MWh)", "cumulative (MW)")
        columns = dict(zip(headings, zip(*points, strict=True), strict=True))
    except InputError:
        raise
    except ValueError, KeyError, TypeError, RecursionError:
        raise InputError(
            f"{path} is not Nord Pool's JSON of aggregated bidding curves, which has"
            " `aggregatedOrderPositions`. Save other bids as CSV, with time, side, price and mw."
        ) from None
    log.note(
        "Nord Pool: took the curves to hold the accepted blocks and the net flows, and to run in"
        " steps between their points"
    )
    return table_of(columns, len(points), str(path))


def _energy(said: dict[str, set[str]]) -> str | None:
    return next((name for name in said if said[name] & {"energía", "energia"}), None)


def _jepx(table: Table, split: str, price: str, log: Log) -> Table:
    """A blank marks the curve of the whole system. The others are of areas that it split into."""
    whole = [row for row, text in enumerate(table.texts(split)) if not text]
    if not whole:
        raise InputError(f"{table.source} has no rows of the system's curve, with {split!r} blank.")
    if len(whole) < len(table):
        log.note("JEPX: took the curves of the system price, and left out those of split areas")
    table = table.take(whole)
    cells = {name: column for name, column in table.cells.items() if name != split}
    cells[price] = np.maximum(table.numbers(price), JEPX_LEAST_PRICE).tolist()
    # Its products are the half hours, which a part of a day would not show.
    for period in (name for name in cells if words(name) == ["period"]):
        cells[period] = [HALF_HOURS.get(count, "") for count in table.numbers(period)]
    return replace(table, cells=cells)


def _omie(table: Table, columns: dict[str, str], price: str, mw: str, log: Log) -> Table:
    """Each auction is there twice: as it was offered (O), and as it was matched (C).

    Complex conditions strike out some offers that are cheap enough, so the offered curves cross at
    the wrong price. The true curves are the matched blocks, then the offered ones beyond them.
    """
    usual = "," if table.separator == ";" else None
    table = replace(table, usual_decimal=usual, day_first=table.day_first in (None, True))
    rows = pd.DataFrame(
        {
            "date": table.texts("fecha"),
            "period": table.texts(table.find("periodo") or "hora"),
            "sells": np.char.upper(table.texts(columns["side"])) == "V",
            "matched": np.char.upper(table.texts(columns["state"])) == "C",
            "price": table.numbers(price),
            "mw": table.numbers(mw),
            "line": table.lines,
        }
    )
    if rows.matched.any():
        rows = pd.concat(
            _as_matched(each) for _, each in rows.groupby(["date", "period"], sort=False)
        )
        log.note(
            "OMIE: took the matched blocks, and the offered ones beyond them, with Spain and"
            " Portugal as one market and trade with France held. So the curves cross at the matched"
            " price by construction"
        )
    else:
        log.warn(
            f"{table.source} has no matched blocks. The offered ones include those that complex"
            " conditions struck out, so they clear too low."
        )
    unit = "cents/kWh" if rows.price.max() == OMIE_OLD_CAP else "EUR/MWh"
    when = {"period" if table.find("periodo") else "hour": rows.period}
    if (quarters := rows.period.str.extract(r"^H(\d+)Q(\d)$")).notna().all(axis=None):
        when = {"hour": quarters[0], "quarter": quarters[1]}
    cells = {
        "date": rows.date,
        **when,
        "side": rows.sells.map({True: "sell", False: "buy"}),
        f"price ({unit})": rows.price,
        f"block ({'MW' if 'potencia' in words(mw) else 'MWh'})": rows.mw,
    }
    cells = {name: column.tolist() for name, column in cells.items()}
    return replace(table, cells=cells, lines=rows.line.tolist(), units={})


def _as_matched(rows: pd.DataFrame) -> pd.DataFrame:
    matched, offered = rows[rows.matched], rows[~rows.matched]
    parts = [matched]
    for sells, sign in ((True, 1), (False, -1)):
        taken, others = matched[matched.sells == sells], offered[offered.sells == sells]
        last = (sign * taken.price).max() if len(taken) else -np.inf
        at_last = others[sign * others.price == last]
        left = at_last.mw.sum() - taken.mw[sign * taken.price == last].sum()
        parts += [others[sign * others.price > last], at_last[:1].assign(mw=max(left, 0.0))]
    # What the matched blocks do not balance crosses the border, whatever the price.
    exports = matched.mw[matched.sells].sum() - matched.mw[~matched.sells].sum()
    price = rows.price.max() if exports > 0 else rows.price.min()
    return pd.concat([*parts, rows[:1].assign(sells=exports <= 0, price=price, mw=abs(exports))])
