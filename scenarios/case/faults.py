"""Faults in a case, gathered so that a user sees them all at once."""

import difflib
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.errors import InputError

MAX_FAULTS = 100

type Key = tuple[str, ...]
"""The path to a value in a case, such as ("firms", "gas", "cost")."""


class Fault(NamedTuple):
    """What is wrong at a key. The value is None where there is none to show."""

    key: Key
    value: Any
    problem: str


class Refusal(ValueError):
    """Carries faults out of a pydantic validator. Their keys continue the key being checked."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__()
        self.faults = faults


class Faults:
    """Collects faults, each under the file that its key came from."""

    def __init__(self, origins: Mapping[Key, str]) -> None:
        self.origins = origins
        self.changed: set[Key] = set()
        """The keys whose values were given in place of the file's."""
        self.values: dict[Key, dict[str, Any]] = {}
        """Each table that has been read, with its checked values and its defaults."""
        self.messages: list[str] = []

    def add(self, key: Key, value: Any, problem: str) -> None:
        prefixes = [key[:length] for length in range(len(key), -1, -1)]
        origin = next((self.origins[part] for part in prefixes if part in self.origins), "")
        if origin and not self.changed.isdisjoint(prefixes):
            origin += ", as changed"
        subject = dotted(key) if value is None else f"{dotted(key)} = {shown(value)}"
        self.messages.append(": ".join(filter(None, (origin, subject, problem))))
        if len(self.messages) >= MAX_FAULTS:  # each may have searched every name for a suggestion
            self.messages.append(f"Stopped looking after {MAX_FAULTS} faults.")
            self.raise_any()

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*dict.fromkeys(self.messages))


def dotted(key: Iterable[str]) -> str:
    """A key as it is typed in a case file."""
    return ".".join(part if re.fullmatch(r"[\w*-]+", part) else shown(part) for part in key)


def shown(value: Any) -> str:
    """A value as it is typed in a case file, cut short if it is long."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, Mapping):
        return "{...}" if value else "{}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(shown, value[:4]))}{', ...' * (len(value) > 4)}]"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def suggestion(word: object, known: Iterable[str], plural: str) -> str:
    """The nearest of the known words, or else a list of them."""
    spelling = {name.casefold(): name for name in known}
    if near := difflib.get_close_matches(str(word).casefold(), spelling, n=1):
        return f"Did you mean {shown(spelling[near[0]])}?"
    if not spelling:
        return f"There are no {plural}."
    names = list(spelling.values())
    return f"The {plural} are {', '.join(names[:30])}{' and more' * (len(names) > 30)}."
