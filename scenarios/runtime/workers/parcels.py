"""Calls and their answers, packed so that a worker needs none of the user's files."""

import inspect
import io
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from types import FunctionType
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.scenarios.runtime.plugins.own_code import is_users, our_version

_CACHED_FUNCTION = type(cache(len))


class WorkerLost(InputError):
    """Every worker that took one call died."""

    def __init__(self, *faults: str) -> None:
        super().__init__(
            *faults
            or [
                "Each worker that took this work died. It may have run out of memory, or a"
                " plugin may have crashed. Try fewer jobs at once."
            ]
        )


def pack(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """A call, for `answer`."""
    file = io.BytesIO()
    pickle.dump(our_version(), file)
    try:
        _Pickler(file).dump((function, arguments))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"Your code cannot be sent to the workers: {error}. Open files, locks and connections"
            " inside the method that uses them, or run in one process."
        ) from error
    return file.getvalue()


def answer(parcel: bytes) -> bytes:
    """On a worker: make the call. Its value or its error is for `unpack`."""
    try:
        function, arguments = _opened(parcel)
        _use_one_thread()
        return bytes(cloudpickle.dumps((function(*arguments), None)))
    except Exception as error:
        error.add_note(f"On the worker:\n{''.join(traceback.format_tb(error.__traceback__))}")
        return bytes(cloudpickle.dumps((None, error)))


def unpack(reply: bytes) -> Any:
    value, error = pickle.loads(reply)
    if error is not None:
        raise error
    return value


def not_installed(error: Exception) -> InputError:
    return InputError(
        f"A worker cannot load the work: {error}. Install this version of nashgrid, and every"
        " package that your plugins import, on all the workers."
    )


def _opened(parcel: bytes) -> Any:
    file = io.BytesIO(parcel)
    if (version := pickle.load(file)) != our_version():
        raise InputError(
            f"This is nashgrid {version}, but a worker has {our_version()}. Install one version."
        )
    try:
        return pickle.load(file)
    except (ImportError, AttributeError) as error:
        raise not_installed(error) from None


@cache
def _use_one_thread() -> None:
    """The workers already fill the cores."""
    os.environ["OMP_NUM_THREADS"] = "1"  # which the solver's own threads obey
    for library in ThreadpoolController().lib_controllers:
        if library.num_threads != 1:
            library.set_num_threads(1)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends all of a user's code whole, where cloudpickle would send most of it by name."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, cached_property):  # it holds a lock
            return _cached_property, (value.func, value.attrname)
        if isinstance(value, _CACHED_FUNCTION) and is_users(value.__module__):
            return _cached_function, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, type) and issubclass(value, Firm):
            _settle_annotations(value)
        if isinstance(value, type | FunctionType):
            _send_whole(value.__module__)
        elif isinstance(value, type(sys)):
            _send_whole(value.__name__)
        return super().reducer_override(value)


def _settle_annotations(cls: type) -> None:
    """A worker reads a firm's keys, and has no module in which to look up those that are text."""
    for base in cls.__mro__:
        if is_users(base.__module__):
            with suppress(NameError):  # then no case has this type
                base.__annotations__ = inspect.get_annotations(base, eval_str=True)


def _send_whole(name: str) -> None:
    module = sys.modules.get(name)
    # Compiled code cannot travel, and what has no file may be part of an installed package.
    if is_users(name) and str(getattr(module, "__file__", "")).endswith(".py"):
        cloudpickle.register_pickle_by_value(module)


def _cached_property(function: Callable[[Any], Any], name: str | None) -> cached_property[Any]:
    rebuilt = cached_property(function)
    rebuilt.attrname = name
    return rebuilt


def _cached_function(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
