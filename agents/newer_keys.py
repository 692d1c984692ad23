"""Keeps a user's class its meaning when a name that it uses becomes a built-in key.

A subclass may have a `minimum` of its own, in MWh. The built-in formulas therefore read each key
that is marked `Newer` through this module, which gives them its default wherever a user's class
declares, defines or assigns that name.

The list of such keys is closed, and the released classes gain no more. What is new goes in a new
type of firm, or in a table of the case that the market applies to a firm from outside.
"""

import dis
import inspect
from collections.abc import Iterator, Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, get_args

from pydantic.fields import FieldInfo

from nashgrid.agents.fields import Mark
from nashgrid.agents.ours import is_ours


def newer(firm: Any) -> Any:
    """What to read a firm's newer keys from, as attributes, to get their built-in meaning."""
    cls: Any = type(firm)
    if len(_left(cls)) == len(_defaults(cls)):
        return firm
    return SimpleNamespace(**_defaults(cls) | {key: getattr(firm, key) for key in _left(cls)})


def built_in(cls: Any, values: Mapping[str, Any], key: str) -> Any:
    """One of a firm's `values`, in its built-in meaning. None if its type has no such key."""
    if key in newer_keys(cls):
        return values.get(key, _defaults(cls)[key])
    if key in _defaults(cls):
        return _defaults(cls)[key]
    ours = any(key in inspect.get_annotations(base) for base in cls.__mro__ if is_ours(base))
    return values.get(key) if ours else None


def newer_given(cls: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the keys in a case that are newer, and have their built-in meaning."""
    return {key: value for key, value in given.items() if key in newer_keys(cls)}


def newer_keys(cls: Any) -> frozenset[str]:
    """The newer keys that the class has left to us."""
    return _left(cls)


@lru_cache(maxsize=256)
def _left(cls: type) -> frozenset[str]:
    taken = {name for base in cls.__mro__ if not is_ours(base) for name in _names(base)}
    return frozenset(_defaults(cls).keys() - taken)


def taken_keys(cls: Any) -> set[str]:
    """The newer keys whose names the class uses for its own ends."""
    return _defaults(cls).keys() - newer_keys(cls)


def undeclared(cls: Any) -> set[str]:
    """Newer keys whose names the class uses for something that is no key."""
    declared = (inspect.get_annotations(base) for base in cls.__mro__ if not is_ours(base))
    return taken_keys(cls).difference(*declared)


def has_default(cls: Any, key: str) -> bool:
    """A user's own key does not inherit the default of ours."""
    own = key in taken_keys(cls)
    return any(key in vars(base) for base in cls.__mro__ if not (own and is_ours(base)))


@lru_cache(maxsize=256)
def _defaults(cls: type) -> dict[str, Any]:
    return {
        key: vars(base)[key]
        for base in filter(is_ours, cls.__mro__)
        for key, annotation in inspect.get_annotations(base).items()
        if any(note is Mark.NEWER for note in get_args(annotation))
    }


def aliases(cls: type) -> Iterator[str]:
    """The keys that a class reads into attributes of other names."""
    annotations = inspect.get_annotations(cls)
    notes = (note for annotation in annotations.values() for note in get_args(annotation))
    for note in (*notes, *vars(cls).values()):
        if isinstance(note, FieldInfo) and note.alias:
            yield note.alias


def _names(cls: type) -> Iterator[str]:
    yield from (*inspect.get_annotations(cls), *vars(cls), *aliases(cls))
    for name, member in vars(cls).items():
        # An agent's turn is the place to change its built-in keys.
        if inspect.isfunction(member) and name != "step":
            code = dis.get_instructions(inspect.unwrap(member))
            yield from (line.argval for line in code if line.opname == "STORE_ATTR")
            if name == "__init__":  # which may also set it by name, or pass it on as a keyword
                for constant in inspect.unwrap(member).__code__.co_consts:
                    yield from constant if isinstance(constant, tuple) else [constant]
