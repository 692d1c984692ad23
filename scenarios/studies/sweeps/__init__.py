"""Many cases, each a change to one: a grid over any keys, and random draws of wind."""

from nashgrid.scenarios.studies.sweeps.result import Sweep
from nashgrid.scenarios.studies.sweeps.run import SweepProgress, sweep
from nashgrid.scenarios.studies.sweeps.saved import load_sweep

__all__ = ["Sweep", "SweepProgress", "load_sweep", "sweep"]
