"""Whether times that state no clock are odd only because the clocks change."""

import zoneinfo
from datetime import timedelta
from functools import cache

import pandas as pd


def clocks_change(before: pd.Timestamp, after: pd.Timestamp, hours: float) -> bool:
    """Whether some zone's change puts these times `hours` apart, or makes one time come twice."""
    step, times = timedelta(hours=hours), (before.to_pydatetime(), after.to_pydatetime())
    for zone in _zones():
        # A time that ends an interval may be on the clock that the interval began on.
        first, second = (
            {
                time - (zone.utcoffset((time - back).replace(fold=fold)) or timedelta(0))
                for back in (timedelta(0), timedelta(seconds=1))
                for fold in (0, 1)
            }
            for time in times
        )
        if any(time + step in second for time in first) or (before == after and len(first) > 1):
            return True
    return False


@cache
def _zones() -> tuple[zoneinfo.ZoneInfo, ...]:
    return tuple(map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones())))
