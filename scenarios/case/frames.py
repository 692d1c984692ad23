"""What a case keeps of pandas objects, so that they get the checks that a file gets."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError

DATE = re.compile(r"\d+([-/.])\w+\1\d+")


class Frame(dict[str, Any]):
    """The columns of a DataFrame that is yet to be checked."""


class Timed(np.ndarray[Any, Any]):
    """The numbers of a Series that has an index of times, and is yet to be checked."""

    times: tuple[str, ...] = ()


def holds_times(index: pd.Index) -> bool:
    """pandas leaves dates as text unless it is told to parse them, or if their offsets differ."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    first = DATE.match(str(index[0])) if len(index) else None
    return bool(first and re.search(r"(19|20)\d\d", first[0]))


def columns_of(frame: pd.DataFrame) -> dict[str, Any]:
    """A frame's columns. An index that has a name or holds times is one of them."""
    if holds_times(frame.index) and "time" not in frame:
        frame = frame.rename_axis("time")
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    columns: dict[str, Any] = {}
    for name, column in frame.items():
        values: Any = column.reset_index(drop=True)
        if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
            values = labels_of(pd.Index(column))
        elif column.dtype.kind in "iuf" and column.hasnans:
            values = column.to_numpy(float, na_value=np.nan)
        if str(name) in columns and not pd.Series(values).equals(pd.Series(columns[str(name)])):
            values = InputError(f"the DataFrame has several columns {name!r}: rename all but one")
        columns[str(name)] = values
    return columns


def labels_of(index: pd.Index) -> list[str]:
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return [
        time.isoformat(" ", "seconds" if time.second else "minutes")
        if isinstance(time, datetime)
        else str(time)
        for time in times
    ]
