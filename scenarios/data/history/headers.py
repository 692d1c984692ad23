"""What a column's heading says: its quantity, its zone and its unit."""

import re
from dataclasses import dataclass

from nashgrid.scenarios.data.history.languages import in_english
from nashgrid.scenarios.data.history.units import (
    OTHER_UNIT,
    Unit,
    price_unit,
    read_unit,
    spaced,
    without_units,
)
from nashgrid.scenarios.data.history.zones import is_known, zone_name


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


QUANTITIES = {
    "price": vocabulary(
        "price prices rrp lmp lbmp hoep smp mcp spot spotprice preis preise strompreis spotpreis"
        " prix precio prezzo prijs pris cena hinta preço preco pun pld ptf"
    ),
    "load": vocabulary(
        "load loads demand totaldemand consumption netzlast last verbrauch stromverbrauch"
        " consommation demanda carico consumo carga förbrukning forbruk forbrug kulutus verbruik"
        " zapotrzebowanie tüketim"
    ),
    "wind": vocabulary("wind windpower"),
    "solar": vocabulary("solar pv photovoltaik"),
}

# With one of these a column is something else, such as a forecast or the price of a fuel.
OTHER = vocabulary(
    "forecast forecasted predicted prognose prognostiziert residual residuallast pumpspeicher"
    " pumped dispatchable gas coal oil fuel carbon co2 eua intraday imbalance congestion loss"
    " losses anrainer neighbours neighbors cap floor status flag speed direction rooftop max"
    " curtailed curtailment installed emissions shed shedding"
    " embedded changed updated update modified retail reserve fcas log lag"
)

# These say nothing about the place.
PLAIN = vocabulary(
    "actual total gesamt grid system net gross operational scheduled day ahead dayahead da rt real"
    " time auction wholesale market electricity power energy pool clearing average avg mean"
    " volume weighted hourly value values observed regional reference settlement point of the per"
    " original resolutions calculated originalauflösungen berechnete auflösungen aggregated entsoe"
    " transparency generation output onshore offshore utility capacity factor cf availability"
    " eur aud usd gbp nzd cad chf dkk nok sek pln currency area"
)

AMOUNTS = vocabulary("volume volumes quantity traded cleared bought sold purchases sales")
SHARES = vocabulary("cf factor availability")

_PER_UNIT = re.compile(r"\bp\.?u\b", re.I)


@dataclass(frozen=True)
class Heading:
    quantity: str | None
    zone: str
    sure: bool
    """Whether `zone` is surely a place, and not just words that were left over."""
    unit: Unit


def words(text: str) -> list[str]:
    """In small letters, also from TotalLoadValue or total_load."""
    return [word.casefold() for word in _split(text)]


def _split(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", spaced(in_english(text)))


def read_heading(name: str, unit_row: str = "") -> Heading:
    unit = read_unit(whole := f"{name} {unit_row}")
    name, *area = re.split(r"(?i)(?=\b(?:BZN|CTY|CTA)\|)", name, maxsplit=1)
    name = re.sub(r" - (?=.+ \([A-Z]{2}\)$)", "\0", name)
    name, *area = name.split("\0") + area
    parts = _split(without_units(name))
    said = {part.casefold() for part in parts}
    kinds = [kind for kind, names in QUANTITIES.items() if said & names]
    if unit.is_price and not set(kinds) - {"price"}:
        kinds = ["price"]
    # "Price (MW)" may be the MW on offer at a price, but no price is for so many MWh.
    if kinds == ["price"] and (unit.is_energy or not unit.text) and not said & AMOUNTS:
        unit = price_unit(whole)
    unfit = said & OTHER or (kinds == ["load"] and "factor" in said)
    unfit = unfit or ("capacity" in said and "factor" not in said and unit.text != "%")
    unfit = unfit or (bool(unit.text) and (kinds == ["price"]) != unit.is_price)
    unfit = unfit or (kinds == ["load"] and (unit.text == "%" or bool(_PER_UNIT.search(whole))))
    unfit = unfit or (
        not read_unit(whole).text and bool(OTHER_UNIT.search(whole.replace("_", " ")))
    )
    rest = "_".join(
        part for part in parts if part.casefold() not in PLAIN.union(OTHER, *QUANTITIES.values())
    )
    zone = zone_name(area[0] if area else rest)
    quantity = kinds[0] if len(kinds) == 1 and not unfit else None
    return Heading(quantity, zone, bool(area) or is_known(zone), unit)
