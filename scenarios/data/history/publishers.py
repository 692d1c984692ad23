"""What each publisher's files mean, and do not say."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.headers import read_heading, words
from nashgrid.scenarios.data.history.hints import Log
from nashgrid.scenarios.data.history.units import read_unit
from nashgrid.scenarios.data.history.zones import is_known, zone_name
from nashgrid.scenarios.data.tables import Table

OPENNEM = re.compile(r"wind - (mw|gwh)|[co]cgt|rooftop|distillate|discharging")
ROOFTOP = (
    "its one column of solar includes rooftops, so the load includes what they serve, which the"
    " market never sees. Download it again with each technology apart"
)
# UIGF is what the wind and sun could give, before any is curtailed.
AEMO = {"price": "RRP", "load": "TOTALDEMAND", "wind": "SS_WIND_UIGF", "solar": "SS_SOLAR_UIGF"}


@dataclass(frozen=True)
class Publisher:
    name: str = "a table"
    clock: str | None = None
    ending: bool | None = None
    """Whether a stamp is the end of its interval, if that is known."""
    zone: str = ""
    """Of the columns that name none."""
    load_parts: tuple[tuple[str, int], ...] = ()
    """Where there is no load: the columns that add up to it, and -1 for those that only take."""
    decimal: str | None = None
    """In its files as downloaded, which have semicolons."""
    own: Mapping[str, str] = field(default_factory=dict)
    """By quantity: the column that holds it, among several that look as if they might."""
    doubts: tuple[str, ...] = ()
    sampled_since: str | None = None
    """From this day, a price over more than five minutes may be one sample and not their mean."""


def recognise(table: Table) -> Publisher:
    keys = {squeezed(column) for column in table.columns}
    headings = " ; ".join(table.columns).casefold()
    stamped = keys & {"settlementdate", "intervaldatetime"}
    if stamped and keys & {"rrp", "totaldemand", "regionid", "scheduleddemandmw"}:
        return Publisher("AEMO", "UTC+10", ending=True, own=_own(table, AEMO))
    if keys >= {"settlementperiod", "nd"}:
        return Publisher("NESO", own=_own(table, {"load": "ND"}))
    if re.search(r"bzn\||\bmtu\b|actual total load", headings) or "mapcode" in keys:
        areas = [column for column in table.columns if re.match(r"(?i)(BZN|CTY|CTA)\|", column)]
        return Publisher("ENTSO-E", ending=False, zone=zone_name(areas[0]) if areas else "")
    if re.search(
        r"\] *(original|berechnete|calculated)|(luxemb\w+|residual ?l\w+|netzlast\)?) *\[", headings
    ):
        decimal = "," if "datum" in headings else "."
        totals = [column for column in table.columns if re.match(r"(?i)(gesamt|total) *\[", column)]
        parts = tuple((column, 1) for column in totals if "residual" in headings)
        return Publisher("SMARD", "Europe/Berlin", False, "DE", parts, decimal)
    sources = [column for column in table.columns if re.search("(?i)[ _(](MW|GWh)[)]?$", column)]
    if "date" in keys and len(sources) > 1 and OPENNEM.search(headings):
        daily = read_unit(sources[0]).is_energy
        zone = re.sub(r"^[\d\W_]+|\(\d+\)$", "", Path(table.source).stem)
        zone = zone_name(zone) if is_known(zone) else ""
        parts = tuple(_load_parts(sources))
        merged = any(set(words(c)) - {"mw", "gwh", "wh", "g"} == {"solar"} for c, _ in parts)
        doubts = (ROOFTOP,) if merged and "rooftop" not in headings else ()
        return Publisher(
            "OpenNEM", None, not daily, zone, parts, doubts=doubts, sampled_since="2021-10-01"
        )
    return Publisher()


def is_regional(headings: Sequence[str]) -> bool:
    """Whether a table in one of AEMO's reports has a region's price or load."""
    return not {AEMO["price"], AEMO["load"]}.isdisjoint(headings)


def _own(table: Table, names: Mapping[str, str]) -> dict[str, str]:
    return {quantity: column for quantity, name in names.items() if (column := table.find(name))}


def _load_parts(sources: list[str]) -> Iterator[tuple[str, int]]:
    """Rooftop solar is behind the meter, so the market never sees the load that it serves."""
    has_halves = any("discharging" in words(column) for column in sources)
    for column in sources:
        said = set(words(column))
        if said & {"rooftop", "curtailment", "curtailed", "total", "net", "renewables"}:
            continue
        if read_heading(column).quantity == "load" or (has_halves and said == {"battery", "mw"}):
            continue
        yield column, -1 if said & {"exports", "charging", "pumps"} else 1


# By column: the rows to leave out, and what they are.
SIDE_ROWS: dict[str, tuple[Callable[[str], object], str]] = {
    "periodtype": (re.compile("forecast|pd", re.I).fullmatch, "forecasts"),
    "type": (re.compile("forecast", re.I).fullmatch, "forecasts"),
    "intervention": (re.compile("1").fullmatch, "intervention runs, which set no price"),
    "sequence": (re.compile(r"\D*[2-9]").fullmatch, "a second auction"),
    "areatypecode": (re.compile("(?!.*BZN).+", re.I).fullmatch, "areas that are no bidding zone"),
    "contracttype": (re.compile("intraday", re.I).fullmatch, "intraday auctions"),
}


def market_rows(table: Table, log: Log) -> Table:
    """Without the rows that are not what the market cleared at."""
    first = table.columns[0]
    if first == "I" and "I" in (kinds := table.texts(first)):  # AEMO's reports mark each header so
        raise InputError(
            table.fault(first, kinds.index("I"), "starts another table: save each in its own file")
        )
    for column in table.columns:
        if squeezed(column) in SIDE_ROWS:
            is_aside, what = SIDE_ROWS[squeezed(column)]
            kept = [row for row, text in enumerate(table.texts(column)) if not is_aside(text)]
            if not kept:
                log.warn(f"{table.source}: by its column {column!r}, it holds only {what}.")
            elif len(kept) < len(table):
                log.note(f"{table.source}: left out {len(table) - len(kept):,} rows of {what}")
                table = table.take(kept)
    return table


def squeezed(column: str) -> str:
    return "".join(words(column))
