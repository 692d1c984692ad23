"""A node of a case file, made into a demand curve."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Demand, Exponential, Fixed, Isoelastic, Linear
from nashgrid.market.engine.problem.setup import Node
from nashgrid.market.results.plausibility import first_of
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.case.faults import Faults, Key
from nashgrid.scenarios.case.observed import NEEDED, OPTIONAL, table_curve, table_faults
from nashgrid.scenarios.case.schema import NODE_KEYS, Keys

CURVES: dict[str, type[Demand]] = {
    "exponential": Exponential,
    "linear": Linear,
    "isoelastic": Isoelastic,
    "fixed": Fixed,
}
POINT = ("price", "load", "elasticity")
WAYS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("alpha", "beta"), POINT, ("price", "load", "beta")],
    "linear": [("intercept", "slope"), POINT, ("price", "load", "slope")],
    "isoelastic": [("scale", "elasticity"), POINT],
    "fixed": [("load",)],
    "table": [NEEDED],
}
"""The sets of keys that fix each curve. The first holds its own parameters."""
PARAMETERS = {key for ways in WAYS.values() for way in ways for key in way} | {*OPTIONAL}


def build_node(
    name: str,
    table: Mapping[str, Any],
    dimensions: Dimensions,
    faults: Faults,
    series: dict[Key, Any],
) -> Node | None:
    """The node, or None if it has faults. Its series are added to `series`."""
    where = ("nodes", name)
    if not table.keys() & {"demand", *PARAMETERS}:  # a junction
        table = {**table, "demand": "fixed", "load": 0.0}
    values = read_demand(NODE_KEYS, table, where, dimensions, faults, series)
    node = values and build_demand(values, table, where, dimensions, faults)
    if values is None or not node:
        return None
    series |= {(*where, "prices", str(i)): row for i, row in enumerate(values["prices"] or ())}
    place = {key: values[key] for key in ("carrier", "x", "y")}
    return replace(node, zone=values["zone"] or name, **place)


def read_demand(
    keys: Keys,
    table: Mapping[str, Any],
    where: Key,
    dimensions: Dimensions,
    faults: Faults,
    series: dict[Key, Any],
) -> dict[str, Any] | None:
    """The values of a table that holds demand keys, if they fix one curve."""
    if isinstance(kind := table.get("demand"), str):
        table = {**table, "demand": kind.strip().lower().replace("iso-", "iso")}
        if table["demand"] == "table" and keys is not NODE_KEYS:
            faults.add((*where, "demand"), "table", "only a node may have one. Use another curve.")
            return None
    values = keys.read(table, where, faults, dimensions)
    if problem := _unfixed(table):
        faults.add(where, None, problem)
    if values is None or problem:
        return None
    series |= {(*where, key): values[key] for key in table if key in keys.series}
    return values


def build_demand(
    values: Mapping[str, Any],
    table: Mapping[str, Any],
    where: Key,
    dimensions: Dimensions,
    faults: Faults,
) -> Node | None:
    observed = values["demand"] == "table"
    if problems := list((table_faults if observed else _off_the_curve)(values, dimensions)):
        for key, problem in problems:
            faults.add((*where, key), table[key], problem)
        return None
    with np.errstate(all="ignore"):
        demand = table_curve(values) if observed else _curve(values)
    for parameter in vars(demand).values():
        lost = ~np.isfinite(parameter) | (demand.positive & (parameter == 0))
        if lost.any() and not observed:
            key = "beta" if "beta" in table else "elasticity"
            place = first_of(lost, dimensions.scenarios)
            problem = f"the curve is too steep to compute at {place}. Check its units."
            faults.add((*where, key), table.get(key), problem)
            return None
        parameter.flags.writeable = False
    cap = values["price_cap"]
    if cap is not None and not np.ptp(cap):
        cap = float(np.max(cap))
    return Node(demand, values["floor"], values["extra_load"], cap)


def _unfixed(table: Mapping[str, Any]) -> str:
    """Why the keys given do not fix one curve, if they do not."""
    kind = table.get("demand", "exponential")
    given = [key for key in table if key in PARAMETERS]
    if not isinstance(kind, str) or kind not in WAYS or _fixes(given, kind):
        return ""
    ways = ", or ".join(" + ".join(way) for way in WAYS[kind])
    problem = f"{kind} demand takes {ways}. This node gives {' + '.join(given) or 'none of them'}."
    if meant := [other for other in WAYS if _fixes(given, other)]:
        problem += f' Did you mean `demand = "{meant[0]}"`?'
    return problem


def _fixes(given: list[str], kind: str) -> bool:
    return set(given).difference(OPTIONAL if kind == "table" else ()) in map(set, WAYS[kind])


def _off_the_curve(values: Mapping[str, Any], dimensions: Dimensions) -> Iterator[tuple[str, str]]:
    """Each key that the curve cannot pass through, and why."""
    floor, price, cap = values["floor"], values["price"], values["price_cap"]
    if price is not None and values["slope"] is None and (low := price <= floor).any():
        yield (
            "price",
            f"{price[low][0]:g} at {first_of(low, dimensions.scenarios)} is not above the floor of"
            f" {floor[low][0]:g}. Set `floor` below {price.min():g}.",
        )
    load = values["load"]
    if load is not None and values["elasticity"] is not None and (low := load <= 0).any():
        yield (
            "load",
            f"{load[low][0]:g} at {first_of(low, dimensions.scenarios)}: an elasticity needs a load"
            " above 0. Give `beta` or `slope` instead.",
        )
    if cap is not None and CURVES[values["demand"]].positive and (low := cap <= floor).any():
        yield (
            "price_cap",
            f"must be above the floor, {floor[low][0]:g} at {first_of(low, dimensions.scenarios)}.",
        )


def _curve(values: Mapping[str, Any]) -> Demand:
    kind = values["demand"]
    if values["price"] is None:
        return CURVES[kind](*(values[key] for key in WAYS[kind][0]))
    premium: Array = values["price"] - values["floor"]
    load, beta, slope = values["load"], values["beta"], values["slope"]
    if beta is not None:
        return Exponential(premium * np.exp(beta * load), beta)
    if slope is not None:
        return Linear(premium + slope * load, slope)
    return CURVES[kind].through(premium, load, values["elasticity"])
