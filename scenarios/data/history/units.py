"""The unit that a heading states.

What it means depends on what the column is for. "kWh" over a load is energy an interval, and over
a price it is what the money buys.
"""

import re
from dataclasses import dataclass

from nashgrid.scenarios.data.history.languages import with_latin_units

_MEGA = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_MYRIADS = {
    "百万": 1e6,
    "万": 1e4,
    "萬": 1e4,
    "만": 1e4,
    "千": 1e3,
    "천": 1e3,
    "億": 1e8,
    "亿": 1e8,
}
_CURRENCIES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP"}

_SPELT = re.compile(
    r"(?P<size>kilo|mega|giga|tera)[ -]?(?:watts?|vatios?)"
    r"(?P<hour>[ -]?(?:hours?|stunden?|heures?|horas?|ora)|(?=h\b))?",
    re.I,
)
_POWER = re.compile(
    rf"(?P<times>{'|'.join(_MYRIADS)})? *"
    r"(?<![a-z])(?:a(?=mw))?(?P<size>[kmg]|t(?=wh)|(?<=[(\[])(?=wh?[)\]]))w"
    r"(?P<energy>[·*. -]?(?:hours?|hrs?|h)(?!/h))?(?:h/h|el?|[ad]c|p|med)?(?![a-z])",
    re.I,
)
_MAJOR = (
    r"[a-z]{0,2}[$€£¥₹₩]|(?<![a-z])(?:eur|aud|usd|gbp|nzd|cad|chf|dkk|nok|sek|pln|inr|jpy|krw|cny"
    r"|euros?|dollars?|pounds?|rupees?|yen|rs\.?|currency)"
)
# Hundredths. The short ones mean other things too, so they count only right before the energy.
_MINOR = re.compile(
    r"¢|(?<![a-z])(?<!per )(?:(?:euro)?cents?|centimes?|centavos?|c[eé]ntimos?|centesimi|pence"
    r"|penny|pais[ae]|(?:[øö]|oe)re[rn]?|aurar|rappen|grosz[ye]?|kuru[sş]|kopec?ks?|sentt?i[aä]?"
    r"|satang|agorot|hal[eé][rř][eu]?|fill[eé]r|halalas?|kobo|stotinki|centi)(?![a-z])",
    re.I,
)
_SHORT = r"(?<![a-z])(?:(?:us|au|nz|eur)?(?:c|cts?|ctm)|p|gbx|ore|snt|rp|gr|sen|fen|bani)\.?"
_SHORT_MINOR = re.compile(rf"{_SHORT} ?(?:€|eur|usd)? *$", re.I)
_WHOLE = re.compile(rf"(?i:{_MAJOR}|kr\.?|kroner|kronor|zł|kč|ft|tl|r|won|yuan|php|per)|[A-Z]{{3}}")
_BRACKETED = re.compile(r"[(\[] *([^ (\[]+)$")
_DAILY = re.compile(r" ?(?:/|per) ?d(?:ay)?\b", re.I)
_MILLS = re.compile(r"(?<![a-z])mills? *$", re.I)
_THOUSANDS = re.compile(r"(?:(?<![a-z])(?:k(?:[$€£]|eur|usd)|teur)|[$€£]k|(?:千|천) *\w*) *$", re.I)
_PER = r" *(?:/|(?<![a-z])(?:per|pro|par|por|je) ) *"
_PRICE = re.compile(
    rf"(?:(?P<money>(?:{_MAJOR}|(?<![a-z])[a-z]{{1,3}}\.?|{_MINOR.pattern})?){_PER}"
    rf"|(?P<beside>{_MAJOR}|(?<![a-z])ct|{_MINOR.pattern}) +)"
    r"(?P<size>[kmg])w[·*. -]?h(?:ou)?r?",
    re.I,
)
_PER_UNIT = re.compile(rf"(?<![a-z])(rs\.?|inr|rupees?|pais[ae]|₹|p|pence){_PER}unit\b", re.I)
"""In India and Britain, a unit is a kWh."""
OTHER_UNIT = re.compile(
    rf"{_PER}(therm|m?mbtu|gj|bbl|t|tonne)\b|m/s|km/h|\bmph|m[3³]\b|cumecs?\b", re.I
)
"""Of a fuel's price, of the wind's speed, or of water."""
MULTIPLE = re.compile(
    r"(thousand|million|tausend|tsd\.?|mio\.?|lakh|crore|(?<![a-z\d.,])x?'?(?:1?,?000|10\^\d))s?"
    r"( of)?( ?[kmg]w|[)\]]| ?([$€£]|[a-z]{3}) ?/)|[(\[] ?[x\u00d7]? ?100{0,3} ?[kmg]w|\(MUs?\)",
    re.I,
)
"""As in "('000 MWh)"."""


@dataclass(frozen=True)
class Unit:
    text: str = ""
    factor: float = 1.0
    """To MW, to MWh, or to money per MWh."""
    is_price: bool = False
    is_energy: bool = False
    currency: str = ""
    doubt: str = ""
    """What had to be assumed."""


def read_unit(heading: str) -> Unit:
    """For a column whose purpose is not known. Only money for each MWh makes it a price."""
    text = _plain(heading)
    if _PRICE.search(text):
        return price_unit(heading)
    if found := _POWER.search(text):
        factor = _MEGA[found["size"].lower()] * _MYRIADS.get(found["times"], 1.0)
        if found["energy"] and (daily := _DAILY.match(text, found.end())):
            return Unit(found[0].strip() + daily[0], factor / 24)
        return Unit(found[0].strip(), factor, is_energy=bool(found["energy"]))
    return Unit("%", 0.01) if "%" in text else Unit()


def price_unit(heading: str) -> Unit:
    """For a column of money, in which any power or energy is what the money buys."""
    text = _plain(heading)
    stated = _PRICE.search(text)
    found = stated or _POWER.search(text)
    if found is None:
        if minor := _MINOR.search(text):
            doubt = f"gives {minor[0]} but no energy, so it was taken as {minor[0]} for each kWh"
            return Unit(f"{minor[0]}/kWh", 10.0, is_price=True, doubt=doubt)
        return Unit()
    before = re.sub(rf"(?i)({_PER}|[ (\[]*)$", "", text[: found.start("size")])
    share, doubt = 1.0, ""
    if _MINOR.search(text) or _SHORT_MINOR.search(before) or before.endswith("GBp"):
        share = 0.01
        if before.lower().endswith("rp"):
            doubt = "was taken as Swiss Rappen, which are hundredths, and not as rupiah"
    elif _MILLS.search(before):
        share = 0.001
    elif _THOUSANDS.search(before):
        share = 1000.0
    elif (coin := _BRACKETED.search(before)) and not _WHOLE.fullmatch(coin[1]):
        doubt = f"is in {coin[1]!r}, which was taken as a whole currency and not as its hundredth"
    money = (stated["money"] or stated["beside"] or "").upper() if stated else ""
    currency = _CURRENCIES.get(money, money)
    return Unit(
        found[0].strip().replace(" /", "/"),
        float(f"{share / _MEGA[found['size'].lower()]:.12g}"),
        is_price=True,
        currency=currency if share == 1 and re.fullmatch("[A-Z]{3}", currency) else "",
        doubt=doubt,
    )


def without_units(heading: str) -> str:
    return _POWER.sub(" ", _MINOR.sub(" ", _PRICE.sub(" ", _plain(heading))))


def spaced(text: str) -> str:
    """With spaces between the words of TotalLoadValue."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)


def _plain(heading: str) -> str:
    """With each unit as its symbol, and apart from the words around it."""

    def symbol(found: re.Match[str]) -> str:
        size = found["size"][0].upper().replace("K", "k")
        return f" {size}W{'h' if found['hour'] else ''}"

    text = re.sub(r"(?<=[A-Za-z])(?=[kMGT]Wh)|(?<=[a-z])(?=kW)", " ", with_latin_units(heading))
    text = re.sub(r"(?<=[A-Z]{3})(?=[Pp]er ?[kMGT]W)", " ", text.replace("_", " "))
    text = re.sub(r"(?i)\b([kmg]) (?=wh\b)", r"\1", text)
    return _PER_UNIT.sub(r"\1/kWh", _SPELT.sub(symbol, spaced(text)))
