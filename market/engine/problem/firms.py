"""Makes the agent for each of a case's firms."""

import inspect
from annotationlib import Format
from collections.abc import Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any

import mesa
import numpy as np

from nashgrid.agents import Firm, FirmError
from nashgrid.agents.fields import Mark, has_mark
from nashgrid.agents.newer_keys import newer_keys
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.adders import AdderKeys, adder_keys
from nashgrid.market.engine.problem.callbacks import TABLES
from nashgrid.market.engine.problem.derating import SERVICE, Service
from nashgrid.market.engine.problem.setup import FirmSpec, Setup

MUTABLE = (dict, list, set)


def series_keys(cls: Any) -> frozenset[str]:
    """The attributes that it takes as `Series`."""
    return _series_keys(cls)


@lru_cache(maxsize=256)
def _series_keys(cls: Any) -> frozenset[str]:
    keys = (AdderKeys.__annotations__ | cls.declared_keys()).items()
    return frozenset(key for key, annotation in keys if has_mark(annotation, Mark.SERIES))


def firm_values(spec: FirmSpec, scenarios: slice | Sequence[int]) -> dict[str, Any]:
    """Its keys in these scenarios. What could be changed in place is copied."""
    series = series_keys(spec.cls)
    return {
        key: value[scenarios]
        if key in series and value is not None and np.ndim(value) == 2
        else deepcopy(value)
        if isinstance(value, MUTABLE)
        else value
        for key, value in spec.values.items()
    }


def make_firm(model: mesa.Model, case: Setup, name: str, scenarios: slice) -> Firm:
    firm, spec = _construct(model, case, name, scenarios), case.firms[name]
    if case.markets:
        firm.__dict__["other_markets"] = case.markets
    if case.outages and (outage := case.outages.firms.get(name)):
        firm.__dict__[SERVICE] = Service(outage.in_service[scenarios], outage.key is not None)
    if is_ours(spec.cls):
        return firm
    chosen = list(range(len(case.scenarios))[scenarios])
    unclear = [
        key
        for key, value in vars(firm).items()
        if isinstance(value, np.ndarray) and value.shape == (len(chosen), case.steps)
        if key not in series_keys(spec.cls)
    ]
    if unclear:
        # What it works out from its series grows with the scenarios. A table of its own does not.
        try:
            twin = vars(_construct(mesa.Model(), case, name, [*chosen, chosen[0]]))
            same = [key for key in unclear if np.shape(twin.get(key, 0)) == vars(firm)[key].shape]
            setattr(firm, TABLES, frozenset(same))
        except FirmError:  # its constructor counts on the number of scenarios
            pass
    return firm


def _construct(model: mesa.Model, case: Setup, name: str, scenarios: slice | list[int]) -> Firm:
    cls, keys = case.firms[name].cls, firm_values(case.firms[name], scenarios)
    for key in adder_keys(cls):  # the market applies these from outside
        keys.pop(key, None)
    later = {}
    if cls.__init__ is not Firm.__init__:
        # A constructor that lists its keys may be older than some of them.
        listed = inspect.signature(cls.__init__, annotation_format=Format.FORWARDREF).parameters
        if all(each.kind is not each.VAR_KEYWORD for each in listed.values()):
            later = {key: keys.pop(key) for key in newer_keys(cls) & keys.keys() - set(listed)}
    try:
        firm = cls(model, name, case.steps, case.step_hours, **keys)
        if "step_hours" not in vars(firm):
            raise TypeError("it must pass its arguments on to super().__init__()")
    except Exception as error:
        raise FirmError(
            f"firm {name!r}: {cls.__name__}.__init__() raised {type(error).__name__}: {error}"
        ) from error
    firm.__dict__.update(later)
    return firm
