"""Types for the keys that a firm reads from a case file.

A firm declares a key as an annotated class attribute. Any type that pydantic knows will do; the
two marked here mean more. Ranges are pydantic's: `Annotated[Series, Field(ge=0)]`.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

# Plain aliases, since the keys of a class are read from them at run time.
Array = NDArray[np.float64]

Schedule = Mapping[str, Array]
"""A firm's decisions in one scenario: each variable's value at every step."""


class Mark(Enum):
    """Tells the case reader how to treat a key."""

    SERIES = "series"
    NODE = "node"
    CONDUCT = "conduct"
    NEWER = "newer"


# Any, since a default is written as a plain number and arrives as an array.
Series = Annotated[Any, Mark.SERIES]
"""A number, a list, a column or a table by scenario. The firm sees one number a step."""

NodeName = Annotated[str, Mark.NODE]
"""The name of one of the case's nodes."""

T = TypeVar("T")
Newer = Annotated[T, Mark.NEWER]
"""A key that was built in after users could take its name. Mark no more: see `newer_keys`."""

Conduct = Annotated[float, Mark.CONDUCT, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
AmountSeries = Annotated[Series, Field(ge=0)]
ShareSeries = Annotated[Series, Field(ge=0, le=1)]

CONDUCTS = {"strategic": 1.0, "regulated": 0.0}


def has_mark(annotation: Any, mark: Mark) -> bool:
    """Whether the mark stands in the annotation, at whatever depth."""
    return annotation is mark or any(has_mark(part, mark) for part in get_args(annotation))
