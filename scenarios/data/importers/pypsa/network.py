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
from nashgrid.scenarios.data.importers.pypsa.branches import add_line, add_link, grid_carriers
from nashgrid.scenarios.data.importers.pypsa.files import open_network, quietly
from nashgrid.scenarios.data.importers.pypsa.global_constraints import add_limits, use_of
from nashgrid.scenarios.data.importers.pypsa.plants import add_generator, add_load
from nashgrid.scenarios.data.importers.pypsa.stores import add_storage_unit, add_store

NO_PART = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork", "ShuntImpedance")
"""These add nothing of their own to PyPSA's optimisation."""
ELECTRICITY = re.compile(r"|(hv)?[ad]c|e?[hml]v|el|elec.*|power|strom|.*voltage|\d+ ?kv", re.I)
KNOWN = {
    "Bus": "name|v_nom|type|x|y|carrier|unit|location|v_mag_pu_.*",
    "Carrier": "name|co2_emissions|color|nice_name|max_(relative_)?growth",
    "GlobalConstraint": "name|type|investment_period|bus|carrier_attribute|sense|constant",
}
"""Their inputs that are read here, or that play no part in an optimisation."""
SMALL_UNIT = 0.1  # a link that gives less than this share of what it takes may change the unit


def read_pypsa(source: Any) -> tuple[list[Draft], dict[str, float]]:
    """A draft for each scenario of a network or its file, and their probabilities."""
    if not isinstance(source, Path) and not hasattr(source, "snapshot_weightings"):
        raise InputError(f"Give a pypsa.Network or the path of a network, not {source!r:.60}.")
    with quietly(library("pypsa", "pypsa")):
        if isinstance(source, Path):
            network, remarks = open_network(source)
        else:  # deriving values changes a network, and a solved one's model cannot be copied
            network, remarks = copy.deepcopy(source, {id(source.model): None}), []
        name = str(network.name)
        if name in ("", "Unnamed Network"):
            name = source.stem if isinstance(source, Path) else "network"
        if network.has_scenarios:
            weights = network.scenario_weightings["weight"]
            drafts = [_draft(network.get_scenario(scenario), name) for scenario in weights.index]
        else:
            drafts, weights = [_draft(network, name)], {"base": 1.0}
    drafts[0].noted |= {remark: [] for remark in remarks}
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
    weights = _weights(network, draft, steps, period)
    draft.times = _times(snapshots[steps].get_level_values(-1), draft)
    draft.other_peak = _other_peak(network)
    _buses(network, draft)
    _unknown_inputs(network, draft)
    branches = (network.components[kind] for kind in ("Line", "Transformer"))
    active = (each.static[each.get_active_assets(period)] for each in branches if len(each.static))
    carriers = grid_carriers(network.components["Bus"].static, active)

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
    uses = []
    for kind, read in readers.items():
        for asset in assets(network, kind, draft, steps, period, per_year):
            uses.append(use_of(asset, weights["generators"]))
            read(asset)  # type: ignore[operator]
    years = 1.0 if period is None else network.investment_period_weightings.years[period]
    add_limits(network, draft, uses, period, draft.step_hours / (weights["generators"] * years))
    draft.mend_reactances()
    for kind in sorted(network.all_components - {*readers, *NO_PART, "Bus", "GlobalConstraint"}):
        if len(names := network.components[kind].static.index):
            draft.omitted[f"components of the kind {kind}"] += list(names)
    return draft


def _times(snapshots: pd.Index, draft: Draft) -> list[str]:
    if not isinstance(snapshots, pd.DatetimeIndex) or not snapshots.floor("s").is_unique:
        return []
    gaps = pd.Series(snapshots).diff().dropna() / pd.Timedelta(hours=1)
    if len(gaps) and not np.isclose(apart := abs(gaps.mode().iloc[0]), draft.step_hours, 1e-2):
        draft.noted[
            f"Snapshots are {60 * apart:g} minutes apart, but PyPSA counts each as"
            f" {draft.step_hours:g} h. So does the case, whose steps have numbers and not times."
            " For their true length, change `snapshot_weightings` and import again: changing"
            " `step_hours` alone would change what ramps, stores and caps allow"
        ] = []
        return []
    layout = "minutes" if not snapshots.second.any() else "seconds"
    return [time.isoformat(" ", layout) for time in snapshots]


def _weights(network: Any, draft: Draft, steps: Any, period: Any) -> dict[str, float]:
    """The hours that a snapshot stands for, by use. Sets the draft's step to those of stores."""
    table, parts = network.snapshot_weightings[steps], network.components
    table = table.reindex(columns=["objective", "stores", "generators"], fill_value=1.0)
    used = ["objective"]
    if np.isfinite(parts["Generator"].static.e_sum_max).any() or len(
        parts["GlobalConstraint"].static
    ):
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
    ratio = weights["objective"] / draft.step_hours
    if period is not None:
        ratio *= network.investment_period_weightings.objective[period]
        draft.noted["The network is read as under `multi_investment_periods=True`"] = []
    if not np.isclose(ratio, 1):
        draft.noted[f"PyPSA's objective counts this horizon {ratio:g} times over"] = []
    return weights


def _buses(network: Any, draft: Draft) -> None:
    buses = network.components["Bus"].static
    if buses.empty:
        raise InputError("The network has no buses. Give a network that PyPSA can optimise.")
    places = buses[["x", "y"]].astype(float)
    known = np.isfinite(places).all(axis=1)
    placed = places[known & places.any(axis=1)]
    if not (placed.mean().abs() <= 2 * (placed.max() - placed.min())).all():
        known &= places.any(axis=1)  # far from the others, (0, 0) is only PyPSA's default
    draft.nodes = {name: xy if known[name] else {} for name, xy in places.to_dict("index").items()}
    others = {bus: word for bus, word in buses.carrier.items() if not ELECTRICITY.fullmatch(word)}
    draft.carriers = others if len(others) < len(buses) else {}
    for column in buses:
        if re.match("nom_(min|max)_", column) and buses[column].notna().any():
            draft.omitted["limits on what is built at a bus"].append(column)


def _unknown_inputs(network: Any, draft: Draft) -> None:
    """Lists those that a later PyPSA may add, if they are used."""
    for kind, known in KNOWN.items():
        component = network.components[kind]
        for key, row in component.defaults.iterrows():
            if row.status.startswith("Input") and not re.fullmatch(known, key):
                given = component.static[key].dropna()
                if names := list(given.index[given != row.default]):
                    draft.omitted[f"`{key}`, of the {kind}"] += names


def _other_peak(network: Any) -> float:
    """The MW that plants may draw, and what the loads come to ahead of a change of unit."""
    plants, links, loads = (network.components[k].static for k in ("Generator", "Link", "Load"))
    drawn = (plants.p_nom * plants.sign * np.where(plants.sign < 0, 1, plants.p_min_pu)).clip(
        upper=0
    )
    peak = -float(drawn[np.isfinite(drawn)].sum())
    small = links.efficiency[links.efficiency.between(0, SMALL_UNIT, "neither")]
    if len(small) and len(loads):
        load = network.get_switchable_as_dense("Load", "p_set").abs().sum(axis=1).max()
        peak = (peak + load) / small.min()
    return peak
