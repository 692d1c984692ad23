"""One name for a market zone, however a publisher spells it."""

import re
import unicodedata

SPELLINGS = {
    "NSW": "NSW1, New South Wales",
    "QLD": "QLD1, Queensland",
    "SA": "SA1, South Australia",
    "TAS": "TAS1, Tasmania",
    "VIC": "VIC1, Victoria",
    "AT": "Österreich, Austria",
    "BE": "Belgien, Belgium",
    "CH": "Schweiz, Switzerland",
    "CZ": "Tschechien, Czech Republic, Czechia",
    # Germany's zone held Austria until October 2018.
    "DE": "DE-LU, DE-AT-LU, Deutschland, Deutschland/Luxemburg, Germany, Germany/Luxembourg,"
    " Deutschland/Österreich/Luxemburg, Germany/Austria/Luxembourg",
    "DK1": "Dänemark 1, Denmark 1",
    "DK2": "Dänemark 2, Denmark 2",
    "ES": "Spain",
    "FI": "Finland",
    "FR": "Frankreich, France",
    "HU": "Ungarn, Hungary",
    "IT-North": "Italien (Nord), Northern Italy, Italy (North), IT-Nord",
    "NL": "Niederlande, Netherlands",
    "NO2": "Norwegen 2, Norway 2",
    "PL": "Polen, Poland",
    "PT": "Portugal",
    "SE4": "Schweden 4, Sweden 4",
    "SI": "Slowenien, Slovenia",
}


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


_CODES = {
    _bare(name): code for code, names in SPELLINGS.items() for name in (code, *names.split(","))
}


def zone_name(text: str) -> str:
    """A known zone's short code, or else the text. ENTSO-E writes BZN|FI or Finland (FI)."""
    name = re.sub(r"(?i)^(BZN|CTY|CTA|MBA)\s*\|", "", text.strip()).strip()
    if _bare(name) not in _CODES and (country := re.fullmatch(r".+ \(([A-Z]{2})\)", name)):
        name = country[1]
    return _CODES.get(_bare(name), name)


def zone_key(text: str) -> str:
    """Equal for all spellings of one zone."""
    return _bare(zone_name(text))


def is_known(text: str) -> bool:
    return zone_key(text) in _CODES
