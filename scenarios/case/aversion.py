"""The `risk_aversion` of a case file."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nashgrid.market.engine.problem.setup import Aversion, FirmSpec
from nashgrid.scenarios.case.faults import Faults, shown, suggestion
from nashgrid.scenarios.case.schema import keys_of


class AversionKeys:
    """A table under `risk_aversion`, named for an owner or for a firm that has none."""

    weight: Annotated[float, Field(ge=0, lt=1)]
    """It maximises `(1 - weight) * E[profit] + weight * CVaR`. At 0 it is neutral to risk."""
    tail: Annotated[float, Field(gt=0, le=1)] = 0.1
    """CVaR is its mean profit over the horizon in its worst scenarios, up to this probability."""


AVERSION_KEYS = keys_of(AversionKeys)


def build_aversion(
    tables: Mapping[str, Mapping[str, Any]], firms: Mapping[str, FirmSpec], faults: Faults
) -> dict[str, Aversion]:
    """By owner."""
    owner_of = {name: firm.values["owner"] or name for name, firm in firms.items()}
    found = {}
    for owner, table in tables.items():
        where = ("risk_aversion", owner)
        values = AVERSION_KEYS.read(table, where, faults)
        if owner not in owner_of.values():
            faults.add(where, None, _no_such_owner(owner, owner_of))
        elif values:
            found[owner] = Aversion(values["weight"], values["tail"])
    for name, firm in firms.items():
        averse = owner_of[name] in found and found[owner_of[name]].weight
        contract = firm.key("contract")
        if averse and isinstance(contract, np.ndarray) and (contract != contract[:1]).any():
            faults.add(
                ("firms", name, "contract"),
                None,
                f"it differs by scenario, but {shown(owner_of[name])} is averse to risk, and so"
                " must sign its contracts before it knows the scenario. Give one number or list.",
            )
    return found


def _no_such_owner(name: str, owner_of: Mapping[str, str]) -> str:
    if name in owner_of:
        return f"{shown(owner_of[name])} owns this firm and bears its risk. Name the owner instead."
    return f"no such owner. {suggestion(name, dict.fromkeys(owner_of.values()), 'owners')}"
