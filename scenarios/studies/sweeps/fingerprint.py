"""All that a sweep's results depend on, in named parts, so that a change can be named."""

import hashlib
import inspect
import pickle
import sys
from annotationlib import Format, get_annotations
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.firm import Firm
from nashgrid.agents.ours import is_ours
from nashgrid.aliases import old_name
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import NAMED
from nashgrid.scenarios.case.faults import dotted
from nashgrid.scenarios.runtime.plugins.own_code import is_users, our_version
from nashgrid.scenarios.studies.sweeps.journal import PYTHON, VERSION
from nashgrid.scenarios.studies.sweeps.plan import Plan
from nashgrid.scenarios.studies.sweeps.work import Work

# What Python and pickle note in a class, some of it only once the class is used.
BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__doc__",
    "__slotnames__",
    "__firstlineno__",
    "__annotations__",
    "__annotations_cache__",
    "__annotate_func__",
    "__static_attributes__",
    "__dataclass_fields__",
    "_abc_impl",
}


def fingerprint(plan: Plan, work: Work) -> dict[str, str]:
    """The values on the axes are left out: each point is saved under its own."""
    parts = case_parts(plan.base)
    for name in (*plan.axes.get("series", ()), *plan.axes.get("fleet", ())):
        with suppress(OSError, TypeError, ValueError):  # its points will say what is wrong
            parts[f"the table {name}"] = (plan.base.source.folder / name).read_bytes()
    parts |= {f"the option {name}": value for name, value in work.options.items()}
    if plan.weather:
        parts |= {f"the wind's {name}": value for name, value in asdict(plan.weather).items()}
    parts["the keys that vary"] = list(plan.axes)
    parts["the function for figures"] = work.figures
    parts[VERSION], parts[PYTHON] = our_version(), sys.version_info[:2]
    return {name: digest(value) for name, value in parts.items()}


def case_parts(case: Case) -> dict[str, Any]:
    """Its tables and the code of its own types, by name."""
    parts = dict[str, Any]()
    for key, value in case.source.document.items():
        if key in (*NAMED, "series"):
            parts |= {dotted((key, name)): table for name, table in value.items()}
        elif key not in ("name", "format", "caveats", "changes"):
            parts[key] = value
    used = {firm.cls for firm in case.firms.values()}
    for name, cls in case.source.types.items():
        if not is_ours(cls) and (cls in used or is_users(cls.__module__)):
            parts[f"the code of the type {name}"] = cls
    return parts


def digest(value: Any) -> str:
    """Alike in every process for like data and code, which a pickle of code or sets is not."""
    total = hashlib.sha256()
    for piece in _pieces(value, {}):
        total.update(piece if isinstance(piece, bytes) else ascii(piece).encode())
        total.update(b"\0")
    return total.hexdigest()[:20]


def _pieces(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """`seen` holds the objects that enclose this one, and all code that has been met."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        yield from (value.shape, value.astype(float).tobytes())
    elif isinstance(value, int | float) and abs(value) < 2**53:
        yield float(value)
    elif isinstance(value, str | bytes | Number | PurePath | range | np.generic | None):
        yield value
    elif isinstance(value, Set):
        yield sorted(map(digest, value))
    elif id(value) not in seen:
        seen[id(value)] = value
        yield "("
        for part in _parts(value):
            yield from _pieces(part, seen)
        yield ")"
        if not isinstance(value, type | FunctionType):
            del seen[id(value)]


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple():
            return list(value)
        case Mapping():
            return sorted(value.items(), key=lambda item: digest(item[0]))
        case np.ndarray():
            return [value.tolist()]
        case pd.DataFrame() | pd.Series():
            return [value.to_csv()]
        case type() if _is_read(value):
            members = {k: v for k, v in vars(value).items() if k not in BOOKKEEPING}
            keys = get_annotations(value, format=Format.FORWARDREF)  # a type may not be imported
            return [value.__bases__, members, list(keys)]
        case FunctionType() if is_users(value.__module__) or _is_in_firm(value):
            return _function_parts(value)
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case type() | FunctionType() | ModuleType():
            module = getattr(value, "__module__", None)
            return [module and old_name(module), value.__name__]
        case property():
            return [value.fget]
        case cached_property():
            return [value.func]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
    if wrapped := inspect.getattr_static(value, "__wrapped__", None):
        return [getattr(value, "__wrapped__", wrapped)]
    if is_users(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    with suppress(Exception):  # a lock or an open file has no content to compare
        return [type(value), pickle.dumps(value)]
    return [type(value)]


def _is_read(cls: type) -> bool:
    """Whether a class counts by its code, and not only by its name."""
    return is_users(cls.__module__) or (issubclass(cls, Firm) and not is_ours(cls))


def _is_in_firm(function: FunctionType) -> bool:
    owner = function.__globals__.get(function.__qualname__.partition(".")[0])
    return isinstance(owner, type) and _is_read(owner)


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code, and every value from outside that the code names."""
    names = sorted(set(_names(function.__code__)))
    outside = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet filled
            outside.append(cell.cell_contents)
    for value in outside:  # it grows, so a module's modules are followed too
        if isinstance(value, ModuleType) and is_users(value.__name__):
            found = (vars(value)[name] for name in names if name in vars(value))
            outside += [item for item in found if not any(item is other for other in outside)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, outside]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
