"""Time zones by name."""

import re
import zoneinfo
from datetime import UTC, timedelta, timezone, tzinfo

from nashgrid.agents.errors import InputError

CHANGING = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "America/Sao_Paulo",
    "America/Mexico_City",
    "Asia/Jerusalem",
    "Africa/Cairo",
)
"""One zone for each usual rule of when the clocks change."""

FIXED = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d)", re.I)


def find_zone(name: str) -> tzinfo:
    if fixed := FIXED.fullmatch(name):
        ahead = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(ahead if fixed[1] == "+" else -ahead)
    try:
        return UTC if name.upper() == "UTC" else zoneinfo.ZoneInfo(name)
    except zoneinfo.ZoneInfoNotFoundError, ValueError, OSError:
        raise InputError(
            f"--timezone {name}: no such zone. Write it as Europe/Berlin, UTC or UTC+10."
        ) from None
