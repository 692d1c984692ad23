"""Telling a user's own code from ours and from what is installed."""

import importlib.metadata
import sys
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath

PROJECT = Path(__file__).parents[3] / "pyproject.toml"


def is_users(module: str | None) -> bool:
    """Whether the module is a script, a notebook, a plugin or a file beside one."""
    package = (module or "builtins").partition(".")[0]
    if package == "__main__":
        return True
    if package == "nashgrid" or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return {"site-packages", "dist-packages"}.isdisjoint(PurePath(file).parts)


@cache
def our_version() -> str:
    """A checkout may not be installed, or may have been updated since it was."""
    with suppress(OSError, KeyError, ValueError):
        project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
        if project["name"] == "nashgrid":
            return str(project["version"])
    try:
        return importlib.metadata.version("nashgrid")
    except importlib.metadata.PackageNotFoundError:
        return "from a checkout, not installed"
