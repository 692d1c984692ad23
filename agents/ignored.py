"""Finds what a user's class says to no effect, such as `minimum = 50` or a misspelt override."""

import dis
import inspect
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from types import CodeType, ModuleType
from typing import Any

from nashgrid.agents import TYPES, Firm
from nashgrid.agents.newer_keys import aliases, taken_keys
from nashgrid.agents.ours import is_ours

METHODS = ("variables", "limits", "injections", "costs", "contracts", "best_response")
"""The overrides whose misspelling would change an answer."""
ROLES = ("wind", "classical", "storage", "transmission", "other")
APPLIED = ("heat_rate", "offer_adder", "offer_slope")
"""Keys that the market reads from the case, and never from a class."""
ONLY_TEXT = {"remarks", "conflicts", "__repr__", "__str__"}
"""Methods that may read a name without giving it any effect."""
BY_NAME = {"getattr", "get", "pop"}
"""Code that uses one of these may read an attribute through its name in quotes."""
ALIKE = 0.85  # difflib's ratio for one slip in a word of seven letters


def ignored(types: Iterable[Any]) -> Iterator[str]:
    """A warning, with its remedy, for each thing that these types of firm say to no effect."""
    for cls in dict.fromkeys(types):
        # One with no injections cannot be solved: it stands in for a type in saved results.
        if not is_ours(cls) and cls.injections is not Firm.injections:
            yield from _ignored(cls)


@lru_cache(maxsize=256)
def _ignored(cls: Any) -> tuple[str, ...]:
    own = [base for base in cls.__mro__ if not is_ours(base) and base not in Firm.__mro__]
    read = {name for base in own for name in _read_by(base)}
    base = next(filter(is_ours, cls.__mro__))
    inherited = {name for each in filter(is_ours, cls.__mro__) for name in _stated(each)}
    stated = {name for each in own for name in _stated(each) if not name.startswith("_")}
    taken = taken_keys(cls).difference(*map(aliases, own))
    texts = [
        f"{cls.__name__} sets `{name}`, which has no effect: a class that sets this name keeps it"
        f" for its own use, and none of its methods uses it. For the built-in `{name}`, remove it"
        " from the class and give it in the case."
        for name in sorted(taken - read)
        if not inspect.isroutine(getattr(cls, name, None))
    ]
    for name in sorted(stated - inherited - read):
        if remedy := _remedy(cls, base, name):
            texts.append(f"{cls.__name__} defines `{name}`, which nothing uses. {remedy}")
    if cls.role not in ROLES:
        texts.append(
            f"{cls.__name__} has the `role` {cls.role!r}, which the accounts do not know. Use one"
            f" of {', '.join(ROLES)}."
        )
    return tuple(texts)


def _remedy(cls: Any, base: type[Firm], name: str) -> str | None:
    """What to do about an unused name, if it looks like one of ours."""
    if inspect.isroutine(getattr(cls, name, None)):
        known = [method for method in METHODS if is_ours(getattr(cls, method))]
    elif name in APPLIED:
        return "For the built-in meaning, remove it from the class and give it in the case."
    else:
        known = list(base.declared_keys())
        if any(name in other.declared_keys() for other in TYPES):
            return (
                f"It is a key of other types, but not of {base.__name__}: use it in one of your"
                " methods, or start from a type that has it."
            )
    meant = get_close_matches(name, known, 1, ALIKE)
    return f"Did you mean `{meant[0]}`?" if meant else None


def _stated(cls: type) -> set[str]:
    return {*vars(cls), *inspect.get_annotations(cls)}


def _read_by(cls: type) -> Iterator[str]:
    seen: set[CodeType] = set()
    for name, member in vars(cls).items():
        if name not in ONLY_TEXT:
            # A property, a cached one and a class method each hold their function.
            for held in ("fget", "func", "__func__"):
                member = getattr(member, held, member)
            if callable(member) and inspect.isfunction(function := inspect.unwrap(member)):
                yield from _read_in(function.__code__, function.__globals__, seen)


def _read_in(code: CodeType, outside: dict[str, Any], seen: set[CodeType]) -> Iterator[str]:
    """The attributes that the code reads, with the functions of its module that it calls."""
    if code in seen:
        return
    seen.add(code)
    for before, line in pairwise(dis.get_instructions(code)):
        source = outside.get(before.argval) if before.opname == "LOAD_GLOBAL" else None
        if line.opname in ("LOAD_ATTR", "LOAD_SUPER_ATTR") and not isinstance(source, ModuleType):
            yield line.argval  # `self.minimum`, but not `np.minimum`
        if inspect.isfunction(source) and source.__globals__ is outside:
            yield from _read_in(source.__code__, outside, seen)
    nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    for inner in nested:
        yield from _read_in(inner, outside, seen)
    if any(BY_NAME.intersection(each.co_names) for each in (code, *nested)):
        for constant in code.co_consts:
            yield from constant if isinstance(constant, tuple) else [constant]
