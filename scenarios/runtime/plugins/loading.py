"""Where types of firm come from: this package, a user's file, and installed packages."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from nashgrid.agents import TYPES, Firm
from nashgrid.agents.errors import InputError
from nashgrid.scenarios.paths import at_home

type FirmTypes = Mapping[str, type[Firm]]

ENTRY_POINTS = "nashgrid.firms"
BUILT_IN: FirmTypes = {cls.type_name: cls for cls in TYPES}
RESERVED = {name: BUILT_IN[name] for name in ("wind", "classical", "storage", "transmission")}
"""Users could have types of any other name before we did, so theirs come first."""


def load_plugin(path: str | PathLike[str]) -> tuple[type[Firm], ...]:
    """Run a Python file, and return the types of firm that it defines."""
    path = at_home(path)
    try:
        code = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the plugin: {error.strerror}.") from None
    # The name follows the content, so that two plugins, or two versions of one, never clash.
    module = ModuleType(f"nashgrid_plugin_{hashlib.sha256(code).hexdigest()[:16]}")
    module.__file__ = str(path.resolve())
    if module.__name__ not in sys.modules:
        _run(module, code, path)
    if types := _defined_in(sys.modules[module.__name__]):
        return types
    raise InputError(f"{path}: the plugin defines no type of firm. Subclass `nashgrid.Firm`.")


def _run(module: ModuleType, code: bytes, path: Path) -> None:
    sys.modules[module.__name__] = module  # annotations are looked up there
    folder = path.resolve().parent
    added = str(folder) not in sys.path  # as a script does, it may import the files beside it
    if added:
        sys.path.append(str(folder))
    imported = set(sys.modules)
    try:
        exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
        for cls in filter(_is_type, list(vars(module).values())):
            _settle_annotations(cls, module)
    except BaseException as error:
        del sys.modules[module.__name__]  # so that it runs again next time
        if isinstance(error, KeyboardInterrupt):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: the plugin failed: {type(error).__name__}: {error}") from error
    finally:
        if added and str(folder) in sys.path:
            sys.path.remove(str(folder))
    # A worker may not have these files, so their classes travel whole.
    for other in (module, *(sys.modules[name] for name in sys.modules.keys() - imported)):
        if Path(getattr(other, "__file__", None) or "").parent == folder:
            cloudpickle.register_pickle_by_value(other)


def _settle_annotations(cls: type[Firm], module: ModuleType) -> None:
    """Annotations written as text would mean nothing on a worker that lacks the module."""
    if cls.__module__ == module.__name__:
        cls.__annotations__ = inspect.get_annotations(cls, eval_str=True)


def _defined_in(module: ModuleType) -> tuple[type[Firm], ...]:
    found = (
        value
        for name, value in vars(module).items()
        if _is_type(value) and not name.startswith("_")
        if f"{value.__module__}.".startswith(f"{module.__name__}.")
    )
    return tuple(dict.fromkeys(found))


def _is_type(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Firm)


@cache
def installed_types() -> tuple[FirmTypes, tuple[str, ...]]:
    """The types that installed packages offer, and a warning for each that cannot be used.

    All are loaded, whatever a case says, so that a case cannot choose code to run.
    """
    types: dict[str, type[Firm]] = {}
    warnings = []
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            target = entry.load()
            offered = _offered(entry.name, target)
            if taken := [
                name
                for name, cls in offered.items()
                if {**types, **RESERVED}.get(name, cls) is not cls
            ]:
                raise ValueError(f"the name {taken[0]!r} is taken")
            types |= offered
        except Exception as error:
            warnings.append(
                f"The installed type {entry.name!r} ({entry.value}) is left out:"
                f" {type(error).__name__}: {error}. Mend or uninstall its package."
            )
    return types, tuple(warnings)


def _offered(name: str, target: type[Firm] | ModuleType) -> dict[str, type[Firm]]:
    if isinstance(target, ModuleType):
        return {cls.type_name: cls for cls in _defined_in(target)}
    if not _is_type(target):
        raise TypeError("it is neither a subclass of Firm nor a module")
    return {name: target, target.type_name: target}


def with_classes(types: FirmTypes, firms: Iterable[Mapping[str, Any]]) -> FirmTypes:
    """The types, and those that firms give as a class and not by name."""
    given: list[Any] = [cls for firm in firms if isinstance(cls := firm.get("type"), type)]
    known_types(given)  # which refuses two of one name
    return {**types, **{cls.type_name: cls for cls in given}}


def known_types(own: Iterable[type[Firm]] = ()) -> FirmTypes:
    """Every type that a case may name. The caller's own come before installed ones."""
    named = dict(RESERVED)
    for cls in own:
        if not _is_type(cls):
            raise InputError(f"{cls!r} is not a type of firm. Give a subclass of `nashgrid.Firm`.")
        if (other := named.setdefault(cls.type_name, cls)) is not cls:
            raise InputError(
                f"{cls.__name__} and {other.__name__} are both of type {cls.type_name!r}."
                " Rename your class, or give it another `type_name`."
            )
    return {**BUILT_IN, **installed_types()[0], **named}
