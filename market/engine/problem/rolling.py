"""The settings of a rolling horizon."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

type Forecast = Mapping[str, Mapping[str, Any]]
"""By field of a `Setup` and by name, what is expected in place of the truth.

For a firm that is its series, by attribute. The scenarios are those of the case as written.
"""


@dataclass(frozen=True, eq=False)
class Rolling:
    """All lengths are in steps."""

    window: int
    keep: int
    follows_plan: bool
    """Whether limits past a window's end are priced, and cycles are closed, as in the plan."""
    forecasts: tuple[Forecast, ...]
    """One for each `period` after the steps that stand. The plan has the first."""
    period: int
