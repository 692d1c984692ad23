"""What a column's heading says: its quantity, its zone and its unit."""

import re
from dataclasses import dataclass

from nashgrid.scenarios.data.history.zones import is_known, zone_name


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


QUANTITIES = {
    "price": vocabulary(
        "price prices rrp lmp lbmp hoep smp mcp spot spotprice preis preise strompreis spotpreis"
        " prix precio prezzo prijs pris"
    ),
    "load": vocabulary(
        "load loads demand totaldemand consumption netzlast last verbrauch stromverbrauch"
        " consommation demanda carico"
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
    " eur aud usd gbp nzd cad chf dkk nok sek pln currency"
)

SHARES = vocabulary("cf factor availability")

_MONEY = r"(?:[a-z]{0,2}[$€£¢]|(?<![a-z])(?:[a-z]{3}|euros?|currency|ct?|cents?|p|øre|öre|rp\.?))"
_PRICE_UNIT = re.compile(
    rf"(?P<money>{_MONEY})?\s*(?:/|[ _]per[ _]|(?<=eur|aud|usd|gbp|_ct)_)\s*(?P<size>[km])whr?",
    re.I,
)
_POWER_UNIT = re.compile(
    r"(?<![a-z])(?P<size>[kmg]|t(?=wh)|(?<=[(\[])(?=wh?[)\]]))(?:(?:ilo|ega|iga)watts?|w)"
    r"(?P<energy>[·-]?hr?(?!/h)|[ -]?hours?)?(?:h/h)?(?![a-z])",
    re.I,
)
_OTHER_UNIT = re.compile(r"(/|[ _]per[ _])\s*(therm|m?mbtu|gj|bbl|t|tonne)\b|m/s|km/h|\bmph", re.I)
"""Of a fuel's price, or of the wind's speed."""
_PER_UNIT = re.compile(r"\bp\.?u\b", re.I)
MULTIPLE = re.compile(r"(thousand|million|tausend|\b1?000|10\^\d)s?( of)?( ?[kmg]w|[)\]])", re.I)
"""As in "('000 MWh)"."""
_CENTS = vocabulary("c ct cent cents ¢ p øre öre ore snt rp rp.")
_CURRENCIES = {"€": "EUR", "EURO": "EUR", "£": "GBP"}
_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}


@dataclass(frozen=True)
class Unit:
    text: str = ""
    factor: float = 1.0
    """To MW, to MWh, or to money per MWh."""
    is_price: bool = False
    is_energy: bool = False
    currency: str = ""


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
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


def read_unit(text: str) -> Unit:
    if found := _PRICE_UNIT.search(text):
        money = found["money"] or ""
        cents = money.casefold() in _CENTS
        currency = _CURRENCIES.get(money.upper(), money.upper())
        return Unit(
            found[0].strip(),
            (0.01 if cents else 1) / _MEGA[found["size"].lower()],
            is_price=True,
            currency=currency if re.fullmatch("[A-Z]{3}", currency) else "",
        )
    if found := _POWER_UNIT.search(" ".join(re.split(r"(?<=[a-z]{2})(?=[A-Z])", text))):
        return Unit(found[0], _MEGA[found["size"].lower()], is_energy=bool(found["energy"]))
    return Unit("%", 0.01) if "%" in text else Unit()


def read_heading(name: str, unit_row: str = "") -> Heading:
    unit = read_unit(whole := f"{name} {unit_row}")
    name, *area = re.split(r"(?i)(?=\b(?:BZN|CTY|CTA)\|)", name, maxsplit=1)
    name = re.sub(r" - (?=.+ \([A-Z]{2}\)$)", "\0", name)
    name, *area = name.split("\0") + area
    parts = _split(_POWER_UNIT.sub(" ", _PRICE_UNIT.sub(" ", name)))
    said = {part.casefold() for part in parts}
    kinds = [kind for kind, names in QUANTITIES.items() if said & names]
    if unit.is_price and not set(kinds) - {"price"}:
        kinds = ["price"]
    unfit = said & OTHER or (kinds == ["load"] and "factor" in said)
    unfit = unfit or ("capacity" in said and "factor" not in said and unit.text != "%")
    unfit = unfit or (bool(unit.text) and (kinds == ["price"]) != unit.is_price)
    unfit = unfit or (kinds == ["load"] and (unit.text == "%" or bool(_PER_UNIT.search(whole))))
    unfit = unfit or (not unit.text and bool(_OTHER_UNIT.search(whole)))
    rest = "_".join(
        part for part in parts if part.casefold() not in PLAIN.union(OTHER, *QUANTITIES.values())
    )
    zone = zone_name(area[0] if area else rest)
    quantity = kinds[0] if len(kinds) == 1 and not unfit else None
    return Heading(quantity, zone, bool(area) or is_known(zone), unit)
