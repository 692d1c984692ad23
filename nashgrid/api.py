"""The public names of `nashgrid`."""

from agents import (
    ClassicalFirm,
    Firm,
    FirmError,
    InputError,
    LocalFirm,
    MarketView,
    NodeName,
    Schedule,
    Series,
    StorageFirm,
    TransmissionFirm,
    WindFirm,
)
from market import Market, NotConverged, Result, Sizing, TargetNotMet, size
from market.markup import markup
from market.solve import solve
from scenarios import Case, build_case, bundled_cases, load_case, load_plugin, load_result, save

__all__ = [
    "Case",
    "ClassicalFirm",
    "Firm",
    "FirmError",
    "InputError",
    "LocalFirm",
    "Market",
    "MarketView",
    "NodeName",
    "NotConverged",
    "Result",
    "Schedule",
    "Series",
    "Sizing",
    "StorageFirm",
    "TargetNotMet",
    "TransmissionFirm",
    "WindFirm",
    "build_case",
    "bundled_cases",
    "load_case",
    "load_plugin",
    "load_result",
    "markup",
    "save",
    "size",
    "solve",
]
