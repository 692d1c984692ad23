"""Who decides: the firms, and the operator who sizes storage."""

from nashgrid.agents.errors import FirmError, InputError
from nashgrid.agents.fields import NodeName, Schedule, Series
from nashgrid.agents.firm import Firm, LocalFirm, MarketView
from nashgrid.agents.generators import ClassicalFirm, HydroFirm, MustRunFirm, SolarFirm, WindFirm
from nashgrid.agents.investment import annuity
from nashgrid.agents.problem import Limit, Variable
from nashgrid.agents.storage import PumpedHydroFirm, StorageFirm
from nashgrid.agents.transmission import TransmissionFirm
from nashgrid.aliases import alias

__all__ = [
    "TYPES",
    "ClassicalFirm",
    "Firm",
    "FirmError",
    "HydroFirm",
    "InputError",
    "Limit",
    "LocalFirm",
    "MarketView",
    "MustRunFirm",
    "NodeName",
    "PumpedHydroFirm",
    "Schedule",
    "Series",
    "SolarFirm",
    "StorageFirm",
    "TransmissionFirm",
    "Variable",
    "WindFirm",
    "annuity",
]

TYPES = (
    WindFirm,
    SolarFirm,
    ClassicalFirm,
    MustRunFirm,
    HydroFirm,
    StorageFirm,
    PumpedHydroFirm,
    TransmissionFirm,
)
"""The built-in types that a case may name."""

alias(__name__)  # a checkout on the path offers this folder by its old name
