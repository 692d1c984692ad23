"""One component of a PyPSA network, which keeps track of the attributes that are read.

An input that is not at its default, is not read and is not known to be harmless is listed as left
out. So an attribute that a later PyPSA adds is never lost in silence.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.draft import Draft

HARMLESS = re.compile(
    "|".join(
        (
            # Labels, and what only an AC power flow or the estimate of losses reads
            "name|type|carrier|control|weight|length|terrain_factor|model|q_set|b|g",
            # What reaches us through a value that PyPSA derives
            "active|build_year|lifetime|x|r|num_parallel|tap_.*|v_ang_min",
            "capital_cost|overnight_cost|discount_rate|fom_cost",
            # What acts only if the asset is extendable, committable or maintainable, or in periods
            "._nom_(min|max|mod|set)|start_up_cost|shut_down_cost|stand_by_cost|min_(up|down)_time",
            "(up|down)_time_before|ramp_limit_(start_up|shut_down)|maintenance_.*|.*_per_period",
            r"cyclic_delay\d*",
        )
    )
)
MEANINGS = {
    "committable": "unit commitment",
    "maintainable": "the scheduling of maintenance",
    "delay": "a delay",
    "marginal_cost_storage": "a cost of holding energy",
    "marginal_cost_quadratic": "a quadratic cost",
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
    inputs = {key: value for key, value in inputs.items() if not HARMLESS.fullmatch(key)}
    dynamic = {key: table[steps] for key, table in component.dynamic.items() if not table.empty}
    curves = {key: table for key, table in component.piecewise.items() if not table.empty}
    costs = component.periodized_cost.to_series() if "capital_cost" in static else {}
    # Each kind has its own names in PyPSA, and they are often numbers.
    clash = static.index.isin(draft.parts).any() or static.index.str.isdigit().any()
    for name, values in static.to_dict("index").items():
        values |= {
            key: table[name].to_numpy(float) for key, table in dynamic.items() if name in table
        }
        points = {key: table[name].dropna() for key, table in curves.items() if name in table}
        points = {key: table for key, table in points.items() if len(table)}
        firm = f"{kind} {name}" if clash and kind != "Load" else name
        asset = Asset(draft, kind, firm, values, points, costs.get(name, 0.0) * per_year)
        yield asset
        if firm != name and firm in draft.parts:
            draft.aliases.setdefault(name, firm)
        for key, default in inputs.items():
            if key not in asset.read and _differs(values.get(key, default), default):
                meaning = MEANINGS.get(key.rstrip("0123456789"))
                asset.omit(f"{meaning} (`{key}`)" if meaning else f"`{key}`")
        for key in asset.curves:
            asset.omit(f"a piecewise `{key}`")


def _differs(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(np.any(~np.isnan(value) & (value != default)))
    return not (pd.isna(value) or value == "" or value == default)
