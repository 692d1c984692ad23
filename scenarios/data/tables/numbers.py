"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from nashgrid.scenarios.data.tables.rows import Cell

FAILED = {"nan", "#n/a", "#nv"}
"""What a calculation leaves where it has no answer."""
MISSING = {
    "",
    "-",
    "--",
    "_",
    "\u2013",
    "\u2014",
    "n/a",
    "n.a.",
    "na",
    "n/e",
    "null",
    "none",
    *FAILED,
}

_SPACES = " \u00a0\u202f\u2009'\u2019"
_WIDE = re.compile("[\uff01-\uff5e]")  # digits as East Asian keyboards type them
_CURRENCY = re.compile(r"(?:AU?|US|NZ|C)?[$€£¥]\s*|\s*(?:EUR|AUD|USD|GBP)\s*|\s+(?=[$€£¥%])")
_SLIP = re.compile(
    r"=|#[A-Z]|-?inf(inity)?$|(about|approx\.?|ca?\.|[~<>]=?)? ?[-+$€£]?\d[\d.,]*([^\d:/.,-]|$)",
    re.I,
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_BARE = {mark: re.compile(rf"-?\d{{1,15}}(?:[{mark}]\d+)?") for mark in ".,"}  # most cells
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def looks_numeric(cell: Cell) -> bool:
    """A number or a slip for one, such as "5 MW", "about 5" or a failed formula. Not a date."""
    if not isinstance(cell, str) or number(cell, ".") is not None or number(cell, ",") is not None:
        return True
    return bool(_SLIP.match(cell))


def number(cell: Cell, decimal: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it is missing, None if it is no number."""
    if not isinstance(cell, str):
        return cell
    if _BARE[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_missing(cell):
        return math.nan
    text, divisor = _undress(cell)
    if not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN[decimal])) / divisor
    return value if math.isfinite(value) else None


def _undress(cell: str) -> tuple[str, int]:
    """Without a currency sign, a percent sign or an accountant's minus; and what to divide by."""
    text = (
        _CURRENCY.sub("", unicodedata.normalize("NFKC", cell) if _WIDE.search(cell) else cell)
        .replace("\u2212", "-")
        .replace("\u2013", "-")
    )
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    return (text[:-1], 100) if text.endswith("%") else (text, 1)


def marks_shown(cells: Iterable[Cell]) -> dict[str, Cell]:
    """Each decimal mark that some cell can only be read with, and the first such cell."""
    shown: dict[str, Cell] = {}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            if any(_BARE[mark].fullmatch(cell) for mark in shown):
                continue
            fits = [mark for mark in ".," if number(cell, mark) is not None]
            if len(fits) == 1:
                shown.setdefault(fits[0], cell)
    return shown
