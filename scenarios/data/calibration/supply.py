"""Whether a fleet can give anything like the observed prices, and at what conduct.

Nothing is solved. If the firms would offer less than the observed load at the observed price, the
equilibrium price is higher than that observed; if more, lower.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.generators import HydroFirm
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.data.history.hints import Log

TRIED = np.array([float(f"{x:.2g}") for x in np.geomspace(0.001, 1, 91)])
"""Conducts. None is 0, since a backtest leaves a regulated firm as it is."""
SAMPLE = 2000
"""Steps enough to take a median from."""

Firms = Mapping[str, Mapping[str, Any]]


def with_conduct(firms: Firms, conduct: float | None) -> dict[str, dict[str, Any]]:
    """A plant that has no conduct takes its owner's, or else this one."""
    owners = {k.get("owner", name): k["conduct"] for name, k in firms.items() if "conduct" in k}
    filled = {name: dict(keys) for name, keys in firms.items()}
    for name, keys in filled.items():
        value = owners.get(keys.get("owner", name), conduct)
        if keys["type"] != "transmission" and value is not None:
            keys.setdefault("conduct", value)
    return filled


def fit_conduct(case: Case, firms: Firms, log: Log) -> float | None:
    """For the plants that state none. None if Cournot, the default, gives no higher prices."""
    free = [n for n, k in firms.items() if "conduct" not in k and k["type"] != "transmission"]
    if not free:
        return None
    enough = TRIED[_share_offered(case, free, TRIED) >= 1]
    if (conduct := float(enough.max(initial=TRIED[0]))) == 1:
        return None
    log.note(
        f"Plants with no conduct were given {conduct:g}, which brings prices nearest to the middle"
        " of those observed. That is a rough fit to these data: `nashgrid backtest` tests it, and"
        " --conduct 1 makes them Cournot"
    )
    return conduct


def check_supply(case: Case, log: Log) -> None:
    lines = [firm.values for firm in case.firms.values() if "from_node" in firm.values]
    joined = {line[end] for line in lines for end in ("from_node", "to_node")}
    too_small = False
    for node in (node for node in case.nodes if node not in joined):
        peak = _load(case, node).max()
        supply = sum(plant["capacity"].max() for plant in _plants(case, node).values())
        if supply < peak:
            too_small = True
            log.warn(
                f"{node} has {supply:,.0f} MW of plant for a load of up to {peak:,.0f} MW, so"
                " its prices will be far above those observed. Add imports as a plant or a line,"
                " or give the node a `price_cap` in case.toml."
            )
        if len(case.nodes) > 1:
            log.warn(f"No line joins {node} to another node. Add a firm of type transmission.")
    if not too_small and _share_offered(case, (), np.ones(1), rise=1).item() < 1:
        log.warn(
            "In most steps the firms would not meet demand at twice the observed price, so the"
            " model's prices will be far above those observed. Lower the conduct or the costs, or"
            " add supply."
        )


def _share_offered(case: Case, free: Collection[str], conducts: Array, rise: float = 0) -> Array:
    """The median share of demand on offer, for each conduct of the `free` firms.

    Prices are as observed, or higher by the share `rise`.
    """
    steps = np.random.default_rng(0).permutation(case.steps)[:SAMPLE]

    def expected(values: Array) -> Array:
        return np.asarray(case.probabilities @ values[:, steps])

    offered, total = np.zeros((len(conducts), len(steps))), np.zeros(len(steps))
    for place, node in case.nodes.items():
        premium = node.demand.premium(_load(case, place) - node.extra_load)
        premium = premium + rise * abs(node.floor + premium)
        price, slope = expected(node.floor + premium), expected(node.demand.price_slope(premium))
        total += expected(node.demand.quantity(premium) + node.extra_load)
        players = defaultdict(list)
        for name, plant in _plants(case, place).items():
            players[plant["owner"] or name].append((name, plant))
        for own in players.values():
            contract = sum(expected(plant["contract"]) for _, plant in own)
            least = sum(expected(np.minimum(p["minimum"], _available(p))) for _, p in own)
            cheaper, sold = np.zeros(len(steps)), np.zeros_like(offered)
            for name, plant in sorted(own, key=lambda item: item[1]["cost"].mean()):
                conduct = conducts[:, None] if name in free else max(plant["conduct"], 1e-9)
                cheaper += expected(_available(plant))
                # A player sells until its mark-up is conduct * slope * its open position.
                wished = contract + (price - expected(plant["cost"])) / (conduct * slope)
                sold = np.maximum(sold, np.minimum(wished, cheaper))
            offered += np.maximum(sold, least) if np.any(least > 0) else sold
    return np.asarray(np.median(offered / np.maximum(total, 1e-9), axis=1))


def _plants(case: Case, node: str) -> dict[str, dict[str, Any]]:
    """Firms with a capacity in MW. A type of the user's own may keep single values."""
    shape = (len(case.scenarios), case.steps)
    plants = {}
    for name, firm in case.firms.items():
        values, adders = firm.values, read_adders(case, name)
        if values.get("node") == node and values.get("capacity") is not None:
            series = {
                "capacity": values["capacity"],
                "availability": values.get("availability", 1),
                "cost": values.get("cost", 0) + adders.fuel + adders.offer,
                "contract": values.get("contract", 0),
                "minimum": 0 if firm.key("minimum") is None else firm.key("minimum"),
            }
            water = values["inflow"].mean() if issubclass(firm.cls, HydroFirm) else np.inf
            plants[name] = {**values, "water": water} | {
                key: np.broadcast_to(value, shape) for key, value in series.items()
            }
    return plants


def _available(plant: Mapping[str, Any]) -> Array:
    """Hydro is taken to run evenly on its mean inflow."""
    return np.asarray(np.minimum(plant["capacity"] * plant["availability"], plant["water"]))


def _load(case: Case, node: str) -> Array:
    return (case.series or {})[column(node, "load")]
