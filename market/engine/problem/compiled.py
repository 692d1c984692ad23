"""Compiles the solver's inner loops with Numba. They release the GIL, so threads can share them.

The hottest loops index with unsigned integers, which spares a test for negative ones.
"""

import logging
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import numba
from numba.core import caching, serialize

COMPILING = "Compiling the solver. This happens once after installing, and takes a few seconds."


def compiled[F: Callable[..., Any]](function: F) -> F:
    loop = numba.njit(function, nogil=True, error_model="numpy")
    with suppress(RuntimeError, OSError):  # there is no folder to keep the machine code in
        loop._cache = _Cache(function)
    return cast(F, loop)


class _Checksummed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """zlib's checksum stops machine code that is damaged from being run."""

    def reduce(self, result: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(result)), 1)

    def rebuild(self, context: Any, payload: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(payload)))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's own cache, except that whatever goes wrong with it costs only a compile."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        try:
            found = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file may raise anything
            with suppress(OSError):
                self.flush()
        if found is None:
            logging.getLogger("nashgrid").info(COMPILING)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
