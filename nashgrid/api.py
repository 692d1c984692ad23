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
from market.multistart import MultiStart, multistart
from market.solve import solve
from scenarios import (
    Backtest,
    Calibration,
    Case,
    Sweep,
    backtest,
    build_case,
    bundled_cases,
    calibrate,
    load_case,
    load_plugin,
    load_result,
    save,
    sweep,
)
from scenarios.firm_check import check_firm
from scenarios.workers import workers

__all__ = [
    "Backtest",
    "Calibration",
    "Case",
    "ClassicalFirm",
    "Firm",
    "FirmError",
    "InputError",
    "LocalFirm",
    "Market",
    "MarketView",
    "MultiStart",
    "NodeName",
    "NotConverged",
    "Result",
    "Schedule",
    "Series",
    "Sizing",
    "StorageFirm",
    "Sweep",
    "TargetNotMet",
    "TransmissionFirm",
    "WindFirm",
    "backtest",
    "build_case",
    "bundled_cases",
    "calibrate",
    "check_firm",
    "load_case",
    "load_plugin",
    "load_result",
    "markup",
    "multistart",
    "save",
    "size",
    "solve",
    "sweep",
    "workers",
]
