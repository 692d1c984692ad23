"""Paths as users type them."""

from os import PathLike
from pathlib import Path


def at_home(path: str | PathLike[str]) -> Path:
    """The path with ~ written out, where it names a home. Python and some shells leave it."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)
