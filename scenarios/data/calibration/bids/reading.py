"""From files of bids, and any histories beside them, to one record of prices by shift."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.calibration.bids.auctions import place_column, rows_at
from nashgrid.scenarios.data.calibration.bids.clearing import clear
from nashgrid.scenarios.data.calibration.bids.curves import Curves, read_curves
from nashgrid.scenarios.data.calibration.bids.joining import whole_auctions
from nashgrid.scenarios.data.calibration.bids.publishers import nord_pool, plain_layout
from nashgrid.scenarios.data.calibration.bids.sensitivities import Sensitivities, read_sensitivities
from nashgrid.scenarios.data.history.columns import Column, Rows, find_columns
from nashgrid.scenarios.data.history.files import File, open_tables, placed
from nashgrid.scenarios.data.history.hints import HOUR, Hints, Log, counted, listed
from nashgrid.scenarios.data.history.pairing import UNNAMED, check_named, check_one_each
from nashgrid.scenarios.data.history.publishers import Publisher, recognise
from nashgrid.scenarios.data.history.quantities import unit_for
from nashgrid.scenarios.data.history.record import Record
from nashgrid.scenarios.data.history.units import Unit
from nashgrid.scenarios.data.history.zones import zone_key, zone_name
from nashgrid.scenarios.data.tables import Table

CLEARED, VOLUME, OBSERVED = "cleared", "volume", "observed price"
SHIFTS_A_SIDE = 6
WIDEST = 0.25  # of the mean volume. Rivals would not sit still for a larger newcomer.
MW = Unit("MW")


@dataclass(frozen=True, eq=False)
class Derived(Column):
    """Values that were worked out from a table, one for each of its `rows`."""

    told: str
    found: Array

    @property
    def name(self) -> str:
        return self.told

    @cached_property
    def values(self) -> Array:
        return self.found


@dataclass
class Files:
    """What the files hold."""

    node: str
    curves: list[Curves] = field(default_factory=list)
    sensitivities: list[Sensitivities] = field(default_factory=list)
    history: dict[str, list[Column]] = field(default_factory=dict)
    """The columns of price and of load in the other files."""

    @property
    def mended(self) -> int:
        return sum(c.mended for c in self.curves) + sum(s.mended for s in self.sensitivities)


def shift_name(shift: float) -> str:
    return f"{'sell' if shift > 0 else 'buy'}_{abs(shift):g}" if shift else CLEARED


def read_files(files: Sequence[File], node: str, hints: Hints, log: Log) -> Files:
    found, others, opened = Files(node), [], []
    for file in files:
        place, source = placed(file)
        is_json = isinstance(source, Path) and source.suffix.lower() == ".json"
        tables = [nord_pool(source, log)] if is_json else open_tables(source, hints, bool)
        opened += tables
        read = [_read(table, node or place, hints, log) for table in tables]
        if all(each is None for each, _ in read):
            others.append(file)
        for each, stated in read:
            if each is None:
                continue
            if isinstance(each, Curves):
                found.curves.append(each)
            else:
                found.sensitivities.append(each)
            own = place or zone_name(stated)
            if own and found.node and zone_key(own) != zone_key(found.node):
                raise InputError(
                    f"The bids are of {own} and {found.node}. Give those of one market."
                )
            found.node = found.node or own
    found.curves = whole_auctions(found.curves, log)
    check_named(opened, hints)
    if bool(found.curves) == bool(found.sensitivities):
        raise _no_bids(opened, both=bool(found.curves))
    _add_history(found, find_columns(others, hints, log)[0])
    return found


def _read(
    table: Table, node: str, hints: Hints, log: Log
) -> tuple[Curves | Sensitivities | None, str]:
    """Its bids, if it has any, and their place."""
    if recognise(table).name != Publisher().name and not hints.volume_column:
        return None, ""  # a known history
    table = plain_layout(table, log)
    table, place = rows_at(table, place_column(table, hints), node)
    return read_sensitivities(table, hints, log) or read_curves(table, hints, log), place


def _no_bids(tables: Sequence[Table], both: bool) -> InputError:
    if both:
        return InputError("Give either curves or a table of sensitivities, and not both.")
    return InputError(
        f"No bids were found: {tables[0].source} has {listed([*map(repr, tables[0].columns)], 20)}."
        " Curves need a time, a price and MW, with many rows for each time: name their columns with"
        " --price-column and --volume-column. Sensitivities need a price and columns such as"
        " buy_500 and sell_500."
    )


def _add_history(found: Files, columns: Sequence[Column]) -> None:
    """Those of the node, or else those that name no other place."""
    sure = list(dict.fromkeys(c.zone for c in columns if c.sure and c.quantity == "price"))
    if not found.node and len(sure) > 1:
        raise InputError(f"The prices are of {listed(sure)}. Say whose the bids are with --node.")
    found.node = found.node or next(iter(sure), UNNAMED)
    for quantity in ("load",) if found.sensitivities else ("price", "load"):
        some = [column for column in columns if column.quantity == quantity]
        own = [column for column in some if zone_key(column.zone) == zone_key(found.node)]
        if group := own or [column for column in some if not column.sure]:
            found.history[quantity] = group
    if all(curves.load is not None for curves in found.curves) and found.curves:
        found.history.pop("load", None)
    check_one_each({(found.node, quantity): group for quantity, group in found.history.items()})


def by_shift(
    found: Files, asked: Sequence[float], max_gap: int, hints: Hints, log: Log
) -> tuple[Array, Record]:
    """The shifts, and a record of the price at each, the volume and any observed price."""
    columns: dict[str, list[Column]] = {}

    def add(key: str, rows: Rows, told: str, values: Array, unit: Unit) -> None:
        quantity = "load" if key == VOLUME else "price"
        columns.setdefault(key, []).append(
            Derived(rows, (), quantity, "", True, unit, told, values)
        )

    if found.sensitivities:
        shifts = found.sensitivities[0].shifts
        if asked or any(not np.array_equal(t.shifts, shifts) for t in found.sensitivities):
            raise InputError(
                "A table of sensitivities has its own shifts. Leave out --shifts, and give every"
                " file the same ones."
            )
        for each in found.sensitivities:
            rows = Rows(each.table, Publisher(), hints)
            for shift, prices in zip(shifts, each.prices.T, strict=True):
                add(shift_name(shift), rows, repr(each.column), prices, each.unit)
            if each.load:
                unit = unit_for("load", each.table, each.load, hints)
                own = Column(rows, ((each.load, 1),), "load", "", True, unit)
                columns.setdefault(VOLUME, []).append(own)
        columns |= {VOLUME: found.history["load"]} if "load" in found.history else {}
    else:
        markets = [_in_mw(curves, found, max_gap, hints) for curves in found.curves]
        shifts = _shifts(asked, [clear(*market[1:], np.zeros(0))[1] for market in markets])
        for curves, (rows, blocks, load) in zip(found.curves, markets, strict=True):
            table, volume, spare = clear(blocks, load, shifts)
            _note_ends(spare, shifts, log)
            for shift, prices in zip(shifts, table.T, strict=True):
                add(shift_name(shift), rows, curves.told, prices, curves.price_unit)
            add(VOLUME, rows, "what clears", volume, curves.mw_unit)
            if curves.observed is not None:
                add(OBSERVED, rows, curves.told, curves.observed, curves.price_unit)
        columns |= {OBSERVED: found.history["price"]} if "price" in found.history else {}
    chosen = {(found.node, key): group for key, group in _in_one_unit(columns, log).items()}
    return shifts, Record.of(chosen, hints.timezone, log)


def _in_mw(
    curves: Curves, found: Files, max_gap: int, hints: Hints
) -> tuple[Rows, pd.DataFrame, Array]:
    rows, unit = Rows(curves.times, Publisher(), hints), curves.mw_unit
    hours = rows.timing.length / HOUR if unit.is_energy else np.ones(len(curves.times))
    scale = unit.factor / hours
    blocks = curves.blocks.assign(mw=curves.blocks.mw * scale[curves.blocks.auction])
    if curves.load is not None:
        return rows, blocks, curves.load * scale
    if "load" not in found.history:
        raise InputError(
            f"{curves.times.source} is a merit order, with nothing to say how much of it was"
            " bought. Give it a column of dispatched MW or of load, or add a file of loads."
        )
    # A record puts each auction on one clock with the loads.
    number = Derived(rows, (), "load", "", True, MW, "", np.arange(len(scale), dtype=float))
    keys = (found.node, "offers"), (found.node, "load")
    record = Record.of({keys[0]: [number], keys[1]: found.history["load"]}, hints.timezone, Log())
    span, auctions = record.between(None, None, max_gap, Log()), record.readings[keys[0]][0]
    loads = record.table(span, int(auctions.length.min()), max_gap, True, Log())[keys[1]]
    load = np.full(len(scale), np.nan)
    times = pd.to_datetime(auctions.start * 60, unit="s", utc=True)
    load[auctions.value.astype(int)] = loads.tz_convert("UTC").reindex(times)
    return rows, blocks, load


def _shifts(asked: Sequence[float], volumes: Sequence[Array]) -> Array:
    """Both ways. By default they are round numbers, closest where a small store would trade."""
    sizes = sorted({abs(float(mw)) for mw in asked} - {0})
    if not all(map(math.isfinite, sizes)) or (asked and not sizes):
        raise InputError("--shifts: give MW above 0, as in 100,500,1000.")
    known = np.concatenate(volumes)
    if not (known > 0).any():
        raise InputError("Nothing clears in any auction. Check which side buys and which sells.")
    most = WIDEST * np.nanmean(known)
    powers = range(math.floor(math.log10(most)) - 2, math.floor(math.log10(most)) + 1)
    round_numbers = [float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)]
    sizes = sizes or [mw for mw in round_numbers if mw <= most][-SHIFTS_A_SIDE:]
    return np.array([*(-mw for mw in reversed(sizes)), 0.0, *sizes])


def _note_ends(spare: Array, shifts: Array, log: Log) -> None:
    if short := int((spare < -shifts[0]).sum()):
        log.note(
            f"In {counted(short, 'auction')} the offers run out before {-shifts[0]:,g} MW more are"
            " bought. Past that, the price stays at the dearest offer's"
        )


def _in_one_unit(columns: Mapping[str, list[Column]], log: Log) -> dict[str, list[Column]]:
    """Bids and observed prices are of one market, so a unit that only one states may suit both."""
    same = dict(columns)
    if OBSERVED in columns:
        bids, seen = columns[CLEARED][0], columns[OBSERVED][0]
        for bare, stated in ((bids, seen), (seen, bids)):
            level, other = (np.nanmean(abs(column.values)) for column in (bare, stated))
            scaled = level * stated.unit.factor
            if not bare.unit.text and stated.unit.factor != 1 and other / 3 < scaled < other * 3:
                keys = [OBSERVED] if bare is seen else columns.keys() - {OBSERVED, VOLUME}
                return same | {key: [_in(stated.unit, c) for c in columns[key]] for key in keys}
    if not columns[CLEARED][0].unit.text:
        log.note("The bids' prices were taken as per MWh; else give --price-unit, as JPY/kWh")
    return same


def _in(unit: Unit, column: Column) -> Column:
    if isinstance(column, Derived):
        return replace(column, unit=unit, found=column.found * unit.factor)
    return replace(column, unit=unit)
