"""PyPSA's global constraints as caps, and the fuel that its generators burn.

A limit on primary energy counts a generator's `p / efficiency` and the fall in a store's level,
each times a figure of its carrier, such as its CO2. An operational limit counts the `p` and the
fall of one carrier. Both are sums of net injections at steady rates, unless a rate varies or a
store loses energy.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.draft import Draft, Limit
from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.stores import CYCLES, opening

BOUNDS = {"<=": ("at_most",), ">=": ("at_least",), "==": ("at_most", "at_least")}
CO2 = "co2_emissions"
ON_BUILDING = {
    "transmission_volume_expansion_limit": ("Line", "Link"),
    "transmission_expansion_cost_limit": ("Line", "Link"),
    "tech_capacity_expansion_limit": None,
}
"""The kinds that each limit on investment counts. None stands for all."""


class Use(NamedTuple):
    """What an asset takes of its carrier. A rate that a cap cannot state is NaN."""

    name: str
    kind: str
    carrier: str
    extendable: bool
    energy: float = 0.0
    """For each MWh that it injects."""
    primary: float = 0.0


def use_of(asset: Asset, energy_hours: float) -> Use:
    """In PyPSA's sums, a generator's step counts for `energy_hours`, and a store's for its own."""
    values = asset.values
    grows = any(values.get(f"{size}_nom_extendable") for size in "pes")
    use = Use(asset.name, asset.kind, values.get("carrier", ""), grows)
    if asset.kind == "Generator" and values["sign"]:
        efficiency = np.unique(values["efficiency"])
        steady = len(efficiency) == 1 and efficiency[0] > 0 and "efficiency" not in asset.curves
        energy = 1 / values["sign"]
        return use._replace(energy=energy, primary=energy / efficiency[0] if steady else np.nan)
    if asset.kind not in CYCLES or values[CYCLES[asset.kind][0]]:
        return use
    losses = [values["standing_loss"], values.get("inflow", 0), opening(asset)[0]]
    losses += [values.get(f"efficiency_{way}", 1) != 1 for way in ("store", "dispatch")]
    rate = np.nan if any(map(np.any, losses)) else asset.draft.step_hours / energy_hours
    return use._replace(energy=rate, primary=rate)


def add_limits(network: Any, draft: Draft, uses: Sequence[Use], period: Any, scale: float) -> None:
    """`scale` turns PyPSA's sums into sums over the case's horizon."""
    carriers, has_co2_cap = network.components["Carrier"].static, False
    for name, row in network.components["GlobalConstraint"].static.iterrows():
        elsewhere = period is not None and row.investment_period in network.periods[1:]
        if elsewhere or row.constant == {"<=": np.inf, ">=": -np.inf}.get(row.sense):
            continue
        if row.type in ON_BUILDING:
            if _limits_building(row, uses):
                draft.omitted[f"a limit of the type `{row.type}`, the GlobalConstraint"].append(
                    name
                )
        elif (rates := _rates(name, row, carriers, uses)) is None or row.sense not in BOUNDS:
            what = f"a limit of the type `{row.type}` and the sense `{row.sense}`"
            draft.omitted[f"{what}, the GlobalConstraint"].append(name)
        elif unsteady := [plant for plant, rate in rates.items() if np.isnan(rate)]:
            what = f"the GlobalConstraint {shown(name)}, since it counts"
            draft.omitted[f"{what} a varying efficiency, or a store with losses"] += unsteady
        elif rates:
            has_co2_cap |= row.carrier_attribute == CO2
            for key in BOUNDS[row.sense]:
                label = f"{name} {key}" if row.sense == "==" else name
                draft.limits[label] = Limit(rates, key, row.constant * scale)
        else:
            draft.noted["As in PyPSA, a constraint that counts nothing plays no part"].append(name)
    emitting = dict(_primary(carriers[CO2], uses))
    if emitting and not has_co2_cap and np.isfinite(list(emitting.values())).all():
        draft.limits.setdefault("co2", Limit(emitting, "price", 0.0))
    for use in uses:
        if use.kind == "Generator":
            draft.heat_rates[use.name] = use.primary
    draft.burnt |= {use.carrier for use in uses if use.kind == "Generator" and use.name in emitting}
    draft.burnt |= {use.carrier for use in uses if use.primary > use.energy > 0}
    if period is not None:
        limited = carriers.index[np.isfinite(carriers.max_growth)]
        if growing := [use.name for use in uses if use.extendable and use.carrier in limited]:
            draft.omitted["the `max_growth` of its carrier"] += growing


def _limits_building(row: Any, uses: Sequence[Use]) -> bool:
    kinds, words = ON_BUILDING[row.type], row.carrier_attribute
    carriers = [words, *(word.strip() for word in re.sub(r"[][()]", "", words).split(","))]
    counted = (use for use in uses if kinds is None or use.kind in kinds)
    return any(use.extendable and use.carrier in carriers for use in counted)


def _rates(name: str, row: Any, carriers: Any, uses: Sequence[Use]) -> dict[str, float] | None:
    if row.type == "operational_limit":
        return {u.name: u.energy for u in uses if u.energy and u.carrier == row.carrier_attribute}
    if row.type != "primary_energy":
        return None
    if row.carrier_attribute not in carriers:
        raise InputError(
            f"The GlobalConstraint {shown(name)} counts {shown(row.carrier_attribute)}, which is no"
            " column of the carriers. Add that column, or mend its `carrier_attribute`."
        )
    return dict(_primary(carriers[row.carrier_attribute], uses))


def _primary(by_carrier: Any, uses: Sequence[Use]) -> Iterator[tuple[str, float]]:
    figures = by_carrier.astype(float).fillna(0).to_dict()
    for use in uses:
        if use.primary and (figure := figures.get(use.carrier)):
            yield use.name, figure * use.primary
