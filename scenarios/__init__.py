"""What is studied: cases, market history and sweeps.

A public function that has the name of its module is exported by `nashgrid` alone.
"""

from scenarios.bundled import bundled_cases
from scenarios.case import Case, build_case, load_case
from scenarios.plugins import load_plugin
from scenarios.saved import load_result, save

__all__ = [
    "Case",
    "build_case",
    "bundled_cases",
    "load_case",
    "load_plugin",
    "load_result",
    "save",
]
