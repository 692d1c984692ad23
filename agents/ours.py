"""Tells the built-in firms from users' own."""

from typing import Any


def is_ours(code: Any) -> bool:
    """Whether a class of firm, or one of its methods, is built in. A user's subclass is not."""
    return str(code.__module__).startswith("nashgrid.agents.")
