"""One component of a PyPSA network, which keeps track of the attributes that are read.

An input that is not at its default, is not read and is not known to be harmless is listed as left
out. So an attribute that a later PyPSA adds is never lost in silence.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.draft import NOISE, Draft

HARMLESS = re.compile(
    "|".join(
        (
            # Labels, and what only an AC power flow or the estimate of losses reads
            "name|type|carrier|control|weight|length|terrain_factor|model|q_set|b|g",
            # What reaches us through a value that PyPSA derives
            "active|build_year|lifetime|x|r|num_parallel|tap_.*|v_ang_min",
            "capital_cost|overnight_cost|discount_rate|fom_cost",
            # What acts only if the asset is extendable, committable or maintainable
            "._nom_(min|max|mod|set)|start_up_cost|shut_down_cost|stand_by_cost|min_(up|down)_time",
            "(up|down)_time_before|maintenance_.*",
            # What acts only through a ramp limit or a delay
            r"p_init|cyclic_delay\d*",
        )
    )
)
LIMITS = (
    *((f"{x}_min_pu", f"{x}_max_pu") for x in "pe"),
    *((f"{x}_nom_min", f"{x}_nom_max") for x in "pes"),
)
ALIKE = 0.88  # difflib's ratio for one slip in a name of nine letters
MEANINGS = {
    "committable": "unit commitment",
    "maintainable": "the scheduling of maintenance",
    "delay": "a delay",
    "marginal_cost_storage": "a cost of holding energy",
    "marginal_cost_quadratic": "a quadratic cost",
    "spill_cost": "a cost of spilling",
    "e_sum_min": "a least total output",
    "ramp_limit_up": "a ramp limit",
    "ramp_limit_down": "a ramp limit",
}


@dataclass
class Asset:
    draft: Draft
    kind: str
    name: str
    """As a firm."""
    values: dict[str, Any]
    curves: dict[str, Any]
    """The points of each attribute that is piecewise."""
    annual_cost: float
    """Of a unit of its size, if it is extendable."""
    in_period: bool
    """Whether the network has investment periods."""
    read: set[str] = field(default_factory=set)

    def __getitem__(self, attribute: str) -> Any:
        """A single value, or one a step."""
        self.read.add(attribute)
        return self.values[attribute]

    def steady(self, attribute: str) -> float:
        """A value that a case cannot vary in time. If it does vary, its mean."""
        value = np.atleast_1d(self[attribute])
        if len(np.unique(value)) == 1:
            return float(value[0])
        self.omit(f"the changes in time of `{attribute}`")
        return float(np.nanmean(value))

    def bus(self, attribute: str = "bus") -> str:
        if (bus := str(self[attribute])) not in self.draft.nodes:
            raise InputError(
                f"{self.kind} {shown(self.name)} is at the bus {shown(bus)}, which the network"
                " does not have. Add the bus, or mend the name."
            )
        return bus

    def omit(self, what: str) -> None:
        self.draft.omitted[f"{what}, of the {self.kind}"].append(self.name)

    def omit_whole(self, what: str) -> None:
        """For one that becomes no firm, so that its other attributes need no mention."""
        self.read |= self.values.keys()
        self.curves.clear()
        self.omit(what)


def assets(
    network: Any, kind: str, draft: Draft, steps: Any, period: Any, per_year: float
) -> Iterator[Asset]:
    """The active components of a kind. Once the caller is done with one, the rest is listed."""
    component = network.components[kind]
    static = component.static
    if static.empty:
        return
    static = static[component.get_active_assets(period)]
    inputs = component.defaults[component.defaults.status.str.startswith("Input")].default
    _note_strays(component, list(inputs.index), draft)
    inputs = {key: value for key, value in inputs.items() if not HARMLESS.fullmatch(key)}
    varying = component.defaults.index[component.defaults.varying]
    dynamic = {key: component.dynamic[key] for key in varying if key in component.dynamic}
    dynamic = {key: table[steps] for key, table in dynamic.items() if not table.empty}
    curves = {key: table for key, table in component.piecewise.items() if not table.empty}
    costs = component.periodized_cost.to_series() if "capital_cost" in static else {}
    # Each kind has its own names in PyPSA, and they are often numbers.
    clash = static.index.isin(draft.parts).any() or static.index.str.isdigit().any()
    for name, values in static.to_dict("index").items():
        values |= {
            key: table[name].to_numpy(float) for key, table in dynamic.items() if name in table
        }
        values |= dict(_uncrossed(values))
        points = {key: table[name].dropna() for key, table in curves.items() if name in table}
        points = {key: table for key, table in points.items() if len(table)}
        firm = f"{kind} {name}" if clash and kind != "Load" else name
        cost = costs.get(name, 0.0) * per_year
        asset = Asset(draft, kind, firm, values, points, cost, period is not None)
        yield asset
        if firm != name and firm in draft.parts:
            draft.aliases.setdefault(name, firm)
        for key, default in inputs.items():
            if key not in asset.read and _differs(values.get(key, default), default):
                meaning = MEANINGS.get(key.rstrip("0123456789"))
                asset.omit(f"{meaning} (`{key}`)" if meaning else f"`{key}`")
        for key in asset.curves:
            asset.omit(f"a piecewise `{key}`")


def _uncrossed(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each lower limit that rounding has left above its upper one, put equal to it."""
    for low, high in LIMITS:
        if low in values and np.any(crossed := values[low] > values[high]):
            close = crossed & np.isclose(values[low], values[high], NOISE, NOISE)
            yield low, np.where(close, values[high], values[low])[()]


def _note_strays(component: Any, inputs: list[str], draft: Draft) -> None:
    """Notes data that looks like an input, but that PyPSA does not read."""
    known = component.defaults
    for column in component.static.columns.difference(known.index):
        for meant in get_close_matches(str(column).lower().rstrip("0123456789"), inputs, 1, ALIKE):
            if not column.startswith(f"{meant}_") and column.rstrip("0123456789") != meant:
                text = f"As in PyPSA, `{column}` of the {component.list_name} is ignored"
                draft.noted[f"{text}, though it looks like `{meant}`"] = []
    for key, table in component.dynamic.items():
        if key in inputs and not known.varying[key] and not table.empty:
            text = f"As in PyPSA, `{key}` cannot vary, so its time series is ignored"
            draft.noted[f"{text}, of the {component.name}"] += list(table)


def _differs(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(np.any(~np.isnan(value) & (value != default)))
    return not (pd.isna(value) or value == "" or value == default)
