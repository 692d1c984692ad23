"""The stores that the operator may size."""

from dataclasses import replace

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import CONDUCTS
from nashgrid.agents.storage import StorageFirm
from nashgrid.market.engine.problem.setup import FirmSpec, Setup, with_key


def candidates(case: Setup) -> list[str]:
    return [
        name
        for name, firm in case.firms.items()
        if firm.values.get("candidate") and "energy" in firm.values
    ]


def grid_power(store: FirmSpec, energy: float | None = None) -> float:
    """The most MW that a store sells, with its own `energy` or with this much."""
    keys = store.values
    energy = keys["energy"] if energy is None else energy
    if (power := store.key("power")) is not None:
        return float(power) if energy else 0.0
    rate = keys.get("discharge_rate", np.nan) * keys.get("discharge_efficiency", 1.0)
    return float(f"{rate * energy:.12g}")


def rates_within_max_power(store: FirmSpec) -> dict[str, float]:
    """Lower rates for a store whose MW grow with its MWh, where they would pass its `max_power`."""
    keys, most = store.values, store.key("max_power")
    if most is None or store.key("power") is not None or not keys["energy"]:
        return {}
    highest = {
        "charge_rate": most * keys["charge_efficiency"] / keys["energy"],
        "discharge_rate": most / keys["discharge_efficiency"] / keys["energy"],
    }
    return {key: rate for key, rate in highest.items() if rate < keys[key]}


def with_default_candidates[SetupT: Setup](case: SetupT) -> SetupT:
    """The case with a new two-hour store at each node."""
    shape = (len(case.scenarios), case.steps)
    values = {key: getattr(StorageFirm, key, None) for key in StorageFirm.declared_keys()} | {
        "candidate": True,
        "conduct": 0.0,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "cost": np.broadcast_to(1.0, shape),
        "contract": np.broadcast_to(0.0, shape),
    }
    firms, owners = dict(case.firms), {firm.values["owner"] for firm in case.firms.values()}
    for node in case.nodes:
        name = f"store_{node}"
        while name in firms or name in owners:
            name = f"new_{name}"
        firms[name] = FirmSpec(StorageFirm, values | {"node": node})
    return replace(case, firms=firms)


def with_conduct[SetupT: Setup](case: SetupT, conduct: str | float) -> SetupT:
    """The case with this conduct for every candidate."""
    number, names = read_conduct(conduct), candidates(case)
    player = {name: firm.values["owner"] or name for name, firm in case.firms.items()}
    clashes = {
        name: f"The candidate {name!r} cannot have conduct {number:g}: its owner {player[name]!r}"
        f" also runs {other!r} with conduct {firm.values['conduct']:g}, and an owner has one"
        " conduct. Remove the candidate's `owner`, or change the conduct of all the owner's firms."
        for name in names
        for other, firm in case.firms.items()
        if other not in names and player[other] == player[name] and firm.values["conduct"] != number
    }
    if clashes:
        raise InputError(*clashes.values())
    return with_key(case, "conduct", dict.fromkeys(names, number))


def read_conduct(given: str | float) -> float:
    try:
        number = float(CONDUCTS.get(str(given).strip().lower(), given))
    except TypeError, ValueError:
        number = np.nan
    if not 0 <= number <= 1:
        raise InputError(
            f'The conduct is {given!r}: give "regulated", "strategic" or a number from 0 to 1.'
        )
    return number
