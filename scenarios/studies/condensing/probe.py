"""Some more storage, to learn how each day's prices answer to it.

Prices alone do not tell: two days at the price cap may be short by 10 MW and by 1,000.
"""

from typing import Any

from nashgrid.agents import StorageFirm
from nashgrid.market.engine.problem.setup import FirmSpec, Setup
from nashgrid.market.results.result import Result

HOURS = 0.5
"""It holds so many hours of its node's mean load."""


def candidates(case: Setup) -> dict[str, FirmSpec]:
    return {
        name: firm
        for name, firm in case.firms.items()
        if issubclass(firm.cls, StorageFirm) and firm.values["candidate"]
    }


def more_storage(whole: Result) -> dict[str, Any]:
    """New values for the case: a regulated store at each candidate's node, or else at all."""
    case = whole.case
    sites = {firm.values["node"] for firm in candidates(case).values()} or case.nodes
    loads = case.probabilities @ whole.consumption.mean(2)
    values = {}
    for at, (name, node) in enumerate(case.nodes.items()):
        load = loads[at] + case.probabilities @ node.extra_load.mean(1)
        if name in sites and load > 0:
            store = {"type": "storage", "node": name, "energy": HOURS * load, "conduct": 0}
            store |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92, "cyclic": True}
            values[f"firms.more storage\N{NO-BREAK SPACE}{at}"] = store
    return values
