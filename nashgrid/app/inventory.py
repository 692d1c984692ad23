"""What a case has for the controls to act on. Each function takes the case `as_written`."""

import math
from dataclasses import replace

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import Generator, SolarFirm, WindFirm
from nashgrid.agents.transmission import TransmissionFirm
from nashgrid.market.results.digits import significant
from nashgrid.scenarios.case.case import Case, build
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import Faults, dotted
from nashgrid.scenarios.case.uncertainty import read_uncertainty
from nashgrid.scenarios.studies.sweeps.scaling import stated_values

APPLIED = ("levers", "outages", "rolling")


def as_written(case: Case) -> Case:
    """Its own values, before levers move them and outages multiply its scenarios."""
    if case.source.document.keys().isdisjoint(APPLIED):
        return case
    document = {key: value for key, value in case.document().items() if key not in APPLIED}
    return build(replace(case.source, document=document), {})


def owners(case: Case) -> dict[str, list[str]]:
    """Each player's firms. AC lines are the system operator's, and cannot be bought."""
    firms: dict[str, list[str]] = {}
    for name, firm in case.firms.items():
        if firm.key("reactance") is None:
            firms.setdefault(firm.values["owner"] or name, []).append(name)
    return firms


def strategic_firms(case: Case) -> set[str]:
    """The firms of the generators' owners that use market power, or of all if none does."""
    sellers = [firms for firms in owners(case).values() if any(generates(case, f) for f in firms)]
    strategic = [firms for firms in sellers if case.firms[firms[0]].values["conduct"]]
    return {name for firms in strategic or sellers for name in firms}


def wind_farms(case: Case) -> set[str]:
    return _of_type(case, WindFirm) - _of_type(case, SolarFirm)


def limited_lines(case: Case) -> set[str]:
    lines = _of_type(case, TransmissionFirm)
    return {name for name in lines if np.isfinite(case.firms[name].values["capacity"]).all()}


def stores(case: Case) -> dict[str, float]:
    """The MWh of each store that can be resized: candidates, then the others, then new ones."""
    firms = {
        name: firm.values
        for name, firm in case.firms.items()
        if firm.cls.role == "storage" and isinstance(firm.values.get("energy"), int | float)
    }
    names = sorted(firms, key=lambda name: not firms[name].get("candidate"))
    return {name: firms[name]["energy"] for name in names} | dict.fromkeys(new_stores(case), 0.0)


def new_stores(case: Case) -> dict[str, str]:
    """A free name for a store at each node, and that node."""
    taken, names = {*case.firms, *owners(case)}, {}
    for node in case.nodes:
        name = f"new store at {node}"
        while name in taken or name in names:
            name += "'"
        names[name] = node
    return names


def storage_range(case: Case, mwh: float) -> float:
    """A round top for a store's slider: twice its MWh, or half an hour of a mean node's supply."""
    supply = sum(available(case, name).max() for name in _of_type(case, Generator))
    return round_top(max(2 * mwh, supply / len(case.nodes) / 2))


def round_top(least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    if not least:
        return 100.0
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * times for times in (1, 2, 5, 10) if decade * times >= least)


def mean_conduct(case: Case) -> float:
    conducts = [case.firms[name].values["conduct"] for name in strategic_firms(case)]
    return float(np.mean(conducts or 0))


def contracted_share(case: Case) -> float:
    plants = strategic_firms(case) & _of_type(case, Generator)
    sold = sum(case.firms[name].values["contract"].mean() for name in plants)
    return float(sold / (sum(available(case, name).mean() for name in plants) or 1))


def fuel_prices(case: Case) -> dict[str, float]:
    return {name: _shown_mean(case, price) for name, price in case.fuels.items()}


def cap_levels(case: Case) -> dict[str, tuple[str, float]]:
    """The key that sets each cap, target or tax, and its value. A tax that varies has its mean."""
    levels = {}
    for name, table in case.source.document.get("caps", {}).items():
        if (price := case.caps[name].price) is not None:
            levels[name] = "price", _shown_mean(case, price)
        else:
            key = "at_most" if "at_most" in table else "at_least"
            levels[name] = key, float(table[key])
    return levels


def doubtful_keys(case: Case) -> dict[str, str]:
    """Inputs that may be given a range, by their words, unless the case gives them one."""
    keys = {f"price of {name}": dotted(("fuels", name, "price")) for name in case.fuels}
    keys |= {
        "load": "nodes.*.load",
        "elasticity of demand": "nodes.*.elasticity",
        "intercept of demand": "nodes.*.intercept",
        "slope of demand": "nodes.*.slope",
        "firms' running costs": "firms.*.cost",
        "cost of a MWh of storage": "firms.*.energy_cost",
    }
    document = case.source.document
    stated = read_uncertainty(document, Faults({}))
    return {
        words: key for words, key in keys.items() if key not in stated and has(case, document, key)
    }


def has(case: Case, document: Document, key: str) -> bool:
    """Whether a dotted key matches any value in a document that was made from the case."""
    try:
        return any(value is not None for value in stated_values(case, document, key).values())
    except InputError:
        return False


def _shown_mean(case: Case, prices: Array) -> float:
    mean = float(case.probabilities @ prices.mean(1))
    return significant(mean, 4) if np.ptp(prices) else mean


def _of_type(case: Case, cls: type) -> set[str]:
    return {name for name, firm in case.firms.items() if issubclass(firm.cls, cls)}


def generates(case: Case, name: str) -> bool:
    return issubclass(case.firms[name].cls, Generator)


def available(case: Case, name: str) -> Array:
    values = case.firms[name].values
    return np.asarray(values["capacity"] * values["availability"])
