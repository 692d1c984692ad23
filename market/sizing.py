"""Sizing storage: the operator, wired to the market."""

from market.sized import Sizing, TargetNotMet

__all__ = ["Sizing", "TargetNotMet"]
