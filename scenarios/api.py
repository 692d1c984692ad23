"""The public names of `scenarios`."""

from nashgrid.scenarios.bundled import bundled_cases
from nashgrid.scenarios.case.case import Case, build_case, load_case
from nashgrid.scenarios.data.calibration.build import calibrate
from nashgrid.scenarios.data.calibration.result import Calibration
from nashgrid.scenarios.runtime.plugins.loading import load_plugin
from nashgrid.scenarios.runtime.saving.folder import load_result, save
from nashgrid.scenarios.studies.backtesting.result import Backtest
from nashgrid.scenarios.studies.backtesting.run import backtest
from nashgrid.scenarios.studies.condensing.result import Condensed
from nashgrid.scenarios.studies.condensing.run import condense
from nashgrid.scenarios.studies.paper import Study, reproduce
from nashgrid.scenarios.studies.sweeps import Sweep, load_sweep, sweep

__all__ = [
    "Backtest",
    "Calibration",
    "Case",
    "Condensed",
    "Study",
    "Sweep",
    "backtest",
    "build_case",
    "bundled_cases",
    "calibrate",
    "condense",
    "load_case",
    "load_plugin",
    "load_result",
    "load_sweep",
    "reproduce",
    "save",
    "sweep",
]
