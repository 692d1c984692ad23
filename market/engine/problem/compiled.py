"""Compiles the solver's inner loops with Numba. They release the GIL, so threads can share them.

The hottest loops index with unsigned integers, which spares a test for negative ones.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # there is no folder to keep the machine code in
        return cast(F, numba.njit(function, **options))
