"""Keeps `agents`, `market` and `scenarios` importable as they were before they joined `nashgrid`.

An install puts the folder `old_names` on the path after site-packages, so anyone else's module of
such a name wins. Only when ours is imported by that name does anything here run.
"""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGES = ("agents", "market", "scenarios")
GROUPS = {
    "market.engine": ("problem", "game", "solvers"),
    "scenarios.data": ("tables", "history", "calibration", "importers"),
    "scenarios.studies": ("backtesting", "condensing", "sweeps", "paper"),
    "scenarios.runtime": ("saving", "workers", "plugins"),
}
"""The folders that were once directly inside their package."""


def alias(name: str) -> None:
    """If this is an old name of one of our packages, make it stand for that package."""
    if name in PACKAGES:
        sys.modules[name] = importlib.import_module(f"nashgrid.{name}")
        if not any(isinstance(finder, _Aliases) for finder in sys.meta_path):
            sys.meta_path.insert(0, _Aliases())


def present_name(old: str) -> str:
    """ "market.game.game" is now "nashgrid.market.engine.game.game"."""
    package, folder, *rest = old.split(".")
    groups = (g for g, inside in GROUPS.items() if g.startswith(package) and folder in inside)
    return ".".join(["nashgrid", next(groups, package), folder, *rest])


def old_name(module: str) -> str:
    """The reverse. Sweeps that were saved before the move know our modules by these names."""
    parts = module.split(".")
    if parts[0] != "nashgrid" or len(parts) == 1 or parts[1] not in PACKAGES:
        return module
    if ".".join(parts[1:3]) in GROUPS:
        del parts[2]
    return ".".join(parts[1:])


class _Aliases(MetaPathFinder, Loader):
    """Gives `agents.firm` as the module `nashgrid.agents.firm`, and not as a second copy of it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        ours = getattr(sys.modules.get(package), "__name__", "") == f"nashgrid.{package}"
        if ours and inside and importlib.util.find_spec(present_name(name)):
            return ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(present_name(module.__name__))
