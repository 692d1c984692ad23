"""A whole PyPSA network, as its `optimize` would see it."""

import copy
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.draft import Draft
from nashgrid.scenarios.data.importers.extras import library
from nashgrid.scenarios.data.importers.pypsa.assets import assets
from nashgrid.scenarios.data.importers.pypsa.branches import add_line, add_link
from nashgrid.scenarios.data.importers.pypsa.files import open_network, quietly
from nashgrid.scenarios.data.importers.pypsa.plants import add_generator, add_load
from nashgrid.scenarios.data.importers.pypsa.stores import add_storage_unit, add_store

NO_PART = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork", "ShuntImpedance")
"""These add nothing of their own to PyPSA's optimisation."""
ELECTRICITY = ("", "AC", "DC", "electricity", "low voltage")


def read_pypsa(source: Any) -> tuple[list[Draft], dict[str, float]]:
    """A draft for each scenario of a network or its file, and their probabilities."""
    if not isinstance(source, Path) and not hasattr(source, "snapshot_weightings"):
        raise InputError(f"Give a pypsa.Network or the path of a network, not {source!r:.60}.")
    with quietly(library("pypsa", "pypsa")):
        if isinstance(source, Path):
            network = open_network(source)
        else:  # deriving values changes a network, and a solved one's model cannot be copied
            network = copy.deepcopy(source, {id(source.model): None})
        name = str(network.name)
        if name in ("", "Unnamed Network"):
            name = source.stem if isinstance(source, Path) else "network"
        if not network.has_scenarios:
            return [_draft(network, name)], {"base": 1.0}
        weights = network.scenario_weightings["weight"]
        drafts = [_draft(network.get_scenario(scenario), name) for scenario in weights.index]
    if network.has_risk_preference:
        drafts[0].omitted["an aversion to risk (`risk_preference`)"] = []
    return drafts, {str(scenario): float(weight) for scenario, weight in weights.items()}


def _draft(network: Any, name: str) -> Draft:
    for kind in sorted(network.all_components):
        if (names := network.components[kind].static.index).has_duplicates:
            twice = shown(names[names.duplicated()][0])
            raise InputError(f"Two of the kind {kind} are named {twice}. Give each its own name.")
    try:
        network.calculate_dependent_values()
    except ValueError as error:
        raise InputError(f"PyPSA cannot work out the network's reactances: {error}") from None
    period = network.periods[0] if network.has_periods else None
    snapshots = network.snapshots
    steps = np.ones(len(snapshots), bool)
    if period is not None:
        steps = snapshots.get_level_values(0) == period
    draft = Draft(name, int(steps.sum()))
    if len(network.periods) > 1:
        draft.omitted["investment periods after the first"] += map(str, network.periods[1:])
    draft.times = _times(snapshots[steps].get_level_values(-1))
    weights = _weights(network, draft, steps)
    carriers = _buses(network, draft)
    _global_constraints(network, draft)

    readers = {
        "Load": add_load,
        "Generator": partial(add_generator, energy_hours=weights["generators"]),
        "StorageUnit": add_storage_unit,
        "Store": add_store,
        "Link": add_link,
        "Process": add_link,
        "Line": partial(add_line, carriers=carriers),
        "Transformer": partial(add_line, carriers=carriers),
    }
    # A capital cost is for the hours that the objective counts, and ours is for a year.
    per_year = HOURS_A_YEAR / (weights["objective"] * draft.steps)
    for kind, read in readers.items():
        for asset in assets(network, kind, draft, steps, period, per_year):
            read(asset)  # type: ignore[operator]
    draft.mend_reactances()
    for kind in sorted(network.all_components - {*readers, *NO_PART, "Bus", "GlobalConstraint"}):
        if len(names := network.components[kind].static.index):
            draft.omitted[f"components of the kind {kind}"] += list(names)
    return draft


def _times(snapshots: pd.Index) -> list[str]:
    if not isinstance(snapshots, pd.DatetimeIndex) or not snapshots.floor("s").is_unique:
        return []
    layout = "minutes" if not snapshots.second.any() else "seconds"
    return [time.isoformat(" ", layout) for time in snapshots]


def _weights(network: Any, draft: Draft, steps: Any) -> dict[str, float]:
    """The hours that a snapshot stands for, by use. Sets the draft's step to those of stores."""
    table, parts = network.snapshot_weightings[steps], network.components
    table = table.reindex(columns=["objective", "stores", "generators"], fill_value=1.0)
    used = ["objective"]
    if np.isfinite(parts["Generator"].static.e_sum_max).any():
        used.append("generators")
    if len(parts["StorageUnit"].static) or len(parts["Store"].static):
        used.append("stores")
    weights = {use: float(table[use if use in used else "objective"].mean()) for use in table}
    if not all(0 < hours < np.inf for hours in weights.values()) or table[used].isna().any(
        axis=None
    ):
        raise InputError("The network's snapshot weightings must be numbers above 0.")
    if uneven := [use for use in used if not np.allclose(table[use], weights[use], 1e-9, 0)]:
        draft.omitted["uneven snapshot weights (a case's steps are of one length)"] += uneven
    draft.step_hours = weights["stores"]
    if not np.isclose(ratio := weights["objective"] / draft.step_hours, 1):
        draft.noted[f"PyPSA's objective counts this horizon {ratio:g} times over"] = []
    return weights


def _buses(network: Any, draft: Draft) -> dict[str, str]:
    """Adds the nodes, and returns their carriers."""
    buses = network.components["Bus"].static
    if buses.empty:
        raise InputError("The network has no buses. Give a network that PyPSA can optimise.")
    places = buses[["x", "y"]].astype(float)
    known = np.isfinite(places).all(axis=1)
    placed = places[known & places.any(axis=1)]
    if not (placed.mean().abs() <= 2 * (placed.max() - placed.min())).all():
        known &= places.any(axis=1)  # far from the others, (0, 0) is only PyPSA's default
    draft.nodes = {name: xy if known[name] else {} for name, xy in places.to_dict("index").items()}
    draft.carriers = dict(buses.carrier[~buses.carrier.isin(ELECTRICITY)])
    for column in buses:
        if re.match("nom_(min|max)_", column) and buses[column].notna().any():
            draft.omitted["limits on what is built at a bus"].append(column)
    return dict(buses.carrier)


def _global_constraints(network: Any, draft: Draft) -> None:
    for name, row in network.components["GlobalConstraint"].static.iterrows():
        if row.type == "primary_energy" and "co2" in row.carrier_attribute.lower():
            draft.omitted["a CO2 cap, the GlobalConstraint"].append(name)
        elif np.isfinite(row.constant):
            draft.omitted[f"a limit of the type `{row.type}`, the GlobalConstraint"].append(name)
