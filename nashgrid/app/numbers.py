"""Numbers as people type them, and as the controls write them."""

import math
import re

NUMBER = re.compile(r"-?(?:[1-9]\d{0,2}(?:[, ]\d{3})+(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)")
"""A comma only parts thousands: "1,5" and "0,125" may be meant as decimals, and are refused."""


def typed(text: str, unit: str = "") -> float | None:
    """The number in a text such as "1,200" or "$1200", which may end with its unit."""
    text = " ".join(text.lower().replace("\N{MINUS SIGN}", "-").split())
    text = text.removesuffix(unit.lower()).strip().removeprefix("$")
    if not NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "").replace(" ", ""))
    return number if math.isfinite(number) else None


def written(value: float) -> str:
    """With all the digits that anyone would type, and none of a float's noise."""
    return f"{float(f'{value:.7g}') + 0:,.15g}"
