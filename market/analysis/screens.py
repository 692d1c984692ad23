"""The screens for market power that regulators use, by zone.

With `share` an owner's part of the zone's output, and `P` the zone's mean price:

    HHI    = sum over owners of (100 * share)^2
    RSI    = (rivals' available MW in the zone + what they could import) / the zone's load
    Lerner = (P - P with every firm price-taking) / P

An owner whose residual supply index (RSI) is below 1 is pivotal: the load needs it. A reservoir
or a store counts only the MW that its energy could sustain for the step.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.analysis.markup import is_strategic
from nashgrid.market.analysis.markup import markup as find_markup
from nashgrid.market.analysis.supply import SHEDDING, most_supply
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.accounts import expected
from nashgrid.market.results.observed import observed_nodes
from nashgrid.market.results.result import Result

UNLIMITED = 1e9
"""MW that stand for no limit, so that one owner's supply can be taken from a total."""
NOISE = 1e-6

ByOwner = dict[str, Array]


def screens(result: Result, markup: pd.DataFrame | None = None) -> pd.DataFrame:
    """One row a zone. Where any firm is strategic, the Lerner index needs the `markup` table."""
    case = result.case
    zone_of = {name: node.zone for name, node in case.nodes.items()}
    load: dict[str, Array] = defaultdict(lambda: np.zeros_like(result.price[:, 0]))
    for i, (name, node) in enumerate(case.nodes.items()):
        load[zone_of[name]] += result.consumption[:, i] + node.extra_load
    output, supply, imports = _by_zone_and_owner(result, zone_of)
    lerner, rows = _lerner(result, zone_of, markup), {}
    for island in _islands(result, zone_of):
        owners = list(dict.fromkeys(owner for zone in island for owner in supply[zone]))
        everywhere = sum(_stacked(supply[zone], owners, result) for zone in island)
        island_load = sum(load[zone] for zone in island)
        for zone in island:
            here, lines = (_stacked(mw[zone], owners, result) for mw in (supply, imports))
            # Rivals elsewhere serve the load there first, and then send what the lines can take.
            spare = _of_rivals(everywhere - here) - (island_load - load[zone])
            sent = np.clip(spare, 0, sum(imports[zone].values()) - lines)
            rows[zone] = {
                "zone": zone,
                "hhi": _hhi([expected(case, mw) for mw in output[zone].values()], load[zone]),
                **_residual_supply(result, _of_rivals(here) + sent, load[zone], owners),
                "lerner": lerner[zone],
                "load_mwh": expected(case, load[zone]),
            }
    # The rivals behind a table of observed bids are unknown, and so are shares of the market.
    for zone in {zone_of[node] for node in observed_nodes(case)}:
        rows[zone] |= dict.fromkeys(("hhi", "min_rsi", "pivotal_share", "load_mwh"), np.nan)
        rows[zone]["rsi_owner"] = None
    return pd.DataFrame([rows[zone] for zone in load])


def solved_screens(result: Result) -> pd.DataFrame:
    """The screens, with the Lerner index blank only if the price-taking market has no answer."""
    if result.converged and is_strategic(result):
        with suppress(NotConverged, InputError):  # saved results lack the code of users' types
            return screens(result, find_markup(result))
    return screens(result)


def _by_zone_and_owner(
    result: Result, zone_of: Mapping[str, str]
) -> tuple[dict[str, ByOwner], ...]:
    """The MW that plants sell, that they could sell, and that lines could bring in."""
    output, supply, imports = tables = tuple(defaultdict[str, ByOwner](dict) for _ in range(3))

    def add(table: dict[str, ByOwner], node: str, owner: str, mw: Array) -> None:
        owned = table[zone_of[node]]
        owned[owner] = owned.get(owner, 0) + np.clip(mw, 0, UNLIMITED)

    for name, firm in result.outcomes.items():
        if firm.fuel == SHEDDING:
            continue
        if firm.role != "transmission":
            *_, last = firm.injections
            most = most_supply(result.case.firms[name], firm, result.case.step_hours)
            for node, mw in firm.injections.items():
                add(output, node, firm.owner, mw)
                add(supply, node, firm.owner, most if node == last else mw)
        elif len({zone_of[node] for node in firm.injections}) > 1:
            for node, mw in _deliverable(result, name):
                add(imports, node, firm.owner, mw)
    return tables


def _deliverable(result: Result, line: str) -> Iterator[tuple[str, Array]]:
    """The most that a line can deliver at each end. Of a user's own type, what it does deliver."""
    keys, firm = result.case.firms[line].values, result.outcomes[line]
    if any(keys.get(key) is None for key in ("capacity", "availability", "from_node", "loss")):
        yield from firm.injections.items()
        return
    forward = keys["capacity"] + firm.schedule.get("new_capacity", 0)
    back = forward if keys.get("reverse_capacity") is None else keys["reverse_capacity"]
    for end, mw in (("to_node", forward), ("from_node", back)):
        yield keys[end], np.minimum(mw, UNLIMITED) * keys["availability"] * (1 - keys["loss"])


def _islands(result: Result, zone_of: Mapping[str, str]) -> list[list[str]]:
    """The groups of zones that lines join."""
    graph = nx.empty_graph(zone_of.values())
    for firm in result.outcomes.values():
        if firm.role == "transmission":
            nx.add_path(graph, [zone_of[node] for node in firm.injections])
    return [sorted(island) for island in nx.connected_components(graph)]


def _stacked(mw: ByOwner, owners: list[str], result: Result) -> Array:
    """(owners, scenarios, steps)"""
    stack = np.zeros((len(owners), *result.price[:, 0].shape))
    for row, owner in enumerate(owners):
        if owner in mw:
            stack[row] = mw[owner]
    return stack


def _of_rivals(mw: Any) -> Any:
    return mw.sum(0) - mw


def _hhi(mwh: list[float], load: Array) -> float:
    if sum(mwh) <= NOISE * max(abs(load).mean(0).sum(), 1):
        return np.nan
    return float(((100 * np.array(mwh) / sum(mwh)) ** 2).sum())


def _residual_supply(
    result: Result, rivals: Array, load: Array, owners: list[str]
) -> dict[str, Any]:
    """Steps with no load, and scenarios that cannot happen, have no index."""
    chance = result.case.probabilities
    counts = (load > NOISE) & (chance > 0)[:, None]
    if not (owners and counts.any()):
        return {"min_rsi": np.nan, "rsi_owner": None, "pivotal_share": 0.0}
    rsi = np.where(counts & (rivals < UNLIMITED / 2), rivals / np.maximum(load, NOISE), np.inf)
    lowest = rsi.min((1, 2))
    return {
        "min_rsi": lowest.min(),
        "rsi_owner": owners[lowest.argmin()] if np.isfinite(lowest.min()) else None,
        "pivotal_share": chance @ (rsi.min(0) < 1 - NOISE).mean(1),
    }


def _lerner(result: Result, zone_of: Mapping[str, str], markup: pd.DataFrame | None) -> pd.Series:
    """Each node's mean price counts by its load. A price of zero or less has no index."""
    case = result.case
    price = case.probabilities @ result.price.mean(2)
    competitive = price * (np.nan if is_strategic(result) else 1)
    if markup is not None:
        competitive = markup.set_index("node").competitive_price.reindex(case.nodes).to_numpy()
    extra = [case.probabilities @ node.extra_load.mean(1) for node in case.nodes.values()]
    weight = np.maximum(case.probabilities @ result.consumption.mean(2) + extra, NOISE**2)
    table = pd.DataFrame({"price": price, "excess": price - competitive, "weight": 1.0})
    sums = table.mul(weight, axis=0).groupby(np.array(list(zone_of.values()))).sum(min_count=1)
    return sums.excess / sums.price.where(sums.price > NOISE * sums.weight)
