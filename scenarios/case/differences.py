"""The keys in which two cases differ."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import NAMED
from nashgrid.scenarios.case.faults import Key, dotted, shown

UNSET = "not set"
LABELS = ("name", "format", "caveats", "changes")
"""Keys that change nothing in the market."""


def differences(before: Case, after: Case) -> pd.DataFrame:
    """key, before, after: each as it would be typed in a case file. A long list is cut short."""
    old, new = (
        {key: value for key, value in case.document().items() if key not in LABELS}
        for case in (before, after)
    )
    return pd.DataFrame(_differing((), old, new), columns=["key", "before", "after"])


def _differing(key: Key, old: Any, new: Any) -> Iterator[tuple[str, str, str]]:
    if len(key) == 1 and key[0] in NAMED:
        old, new = old or {}, new or {}
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in {**old, **new}:
            yield from _differing((*key, name), old.get(name), new.get(name))
    elif not _same(old, new):
        texts = _text(old), _text(new)
        yield dotted(key), *(texts if texts[0] != texts[1] else (texts[0], "other values"))


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, Exception) and isinstance(new, Exception):  # an unused column of text
        return True
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    return np.array_equal(np.array(old, object), np.array(new, object))


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {shown(item)}' for key, item in value.items())} }}"
    return UNSET if value is None else shown(value)
