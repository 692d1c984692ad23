"""Who decides: the firms, and the operator who sizes storage."""

from agents.errors import FirmError, InputError
from agents.fields import NodeName, Schedule, Series
from agents.firm import Firm, LocalFirm, MarketView
from agents.generators import ClassicalFirm, WindFirm
from agents.storage import StorageFirm
from agents.transmission import TransmissionFirm

__all__ = [
    "ClassicalFirm",
    "Firm",
    "FirmError",
    "InputError",
    "LocalFirm",
    "MarketView",
    "NodeName",
    "Schedule",
    "Series",
    "StorageFirm",
    "TransmissionFirm",
    "WindFirm",
]
