"""The `fuels` and `caps` of an imported case."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.adders import first_match, fuel_of
from nashgrid.market.engine.problem.setup import FirmSpec
from nashgrid.scenarios.data.importers.document import UNCERTAIN, Tables
from nashgrid.scenarios.data.importers.draft import Draft, Limit
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN


def fuel_tables(drafts: Sequence[Draft], firms: Tables) -> tuple[Tables, Tables]:
    """The fuels, and each firm's `heat_rate`. Prices are 0, since the costs already hold them."""
    first, users = drafts[0], defaultdict[str, dict[str, float]](dict)
    for plant, parts in first.parts.items():
        rates = {draft.heat_rates.get(plant, np.nan) for draft in drafts}
        rate = rates.pop() if len(rates) == 1 and plant not in first.drawn else np.nan
        for part in parts:
            users[firms[part].get("fuel") or firms[part]["type"]][part] = rate
    fuels = [
        fuel
        for fuel, rates in users.items()
        if fuel in first.burnt and fuel not in BUILT_IN and all(r > 0 for r in rates.values())
    ]
    if fuels:
        first.noted[
            "Marginal costs already hold the cost of fuel, so a fuel's `price` starts at 0, and"
            " is a change for each MWh of fuel"
        ] += fuels
    keys = {firm: {"heat_rate": rate} for fuel in fuels for firm, rate in users[fuel].items()}
    return {fuel: {"price": 0.0} for fuel in fuels}, keys


def cap_tables(drafts: Sequence[Draft], firms: Tables) -> Tables:
    """A cap that cannot be stated is listed as left out. A tax of 0 is only a convenience."""
    first, tables = drafts[0], {}
    specs = {name: FirmSpec(BUILT_IN[keys["type"]], keys) for name, keys in firms.items()}
    for name in dict.fromkeys(name for draft in drafts for name in draft.limits):
        limits = [draft.limits[name] for draft in drafts if name in draft.limits]
        table, *others = (_table(draft, draft.limits.get(name), specs) for draft in drafts)
        is_tax = all(limit.key == "price" for limit in limits)
        if any(other != table for other in others):
            problem = UNCERTAIN
        elif not table["rates"]:
            problem = "a limit on plants whose names are also those of other plants' carriers"
        else:
            tables[name], problem = table, ""
        if problem and not is_tax:
            first.omitted[problem].append(name)
        elif is_tax and not problem:
            first.noted[f"Emissions are taxed at 0: set `caps.{name}.price` to change that"] = []
    return tables


def _table(draft: Draft, limit: Limit | None, specs: Mapping[str, FirmSpec]) -> dict[str, Any]:
    if limit is None:
        return {"rates": {}}
    rates = {part: rate for name, rate in limit.rates.items() for part in draft.parts.get(name, ())}
    # What a plant must draw was moved into a load, where no cap sees it.
    drawn = sum(rate * draft.drawn.get(plant, 0.0) for plant, rate in limit.rates.items())
    value = limit.value if limit.key == "price" else limit.value + drawn
    return {limit.key: value, "rates": _patterns(rates, specs)}


def _patterns(rates: Mapping[str, float], specs: Mapping[str, FirmSpec]) -> dict[str, float]:
    """These rates of firms, by fuel where all its firms agree. Empty if names are in the way."""
    of_fuel = defaultdict(set)
    for name, spec in specs.items():
        of_fuel[fuel_of(spec)].add(rates.get(name, 0.0))
    by_fuel = {fuel: rate for fuel, (rate, *more) in of_fuel.items() if rate and not more}
    # A name that is also a fuel matches all that burn it, so they come first, and it comes last.
    named = [
        name
        for name, spec in specs.items()
        if (name in rates and fuel_of(spec) not in by_fuel)
        or fuel_of(spec) in rates
        or name in by_fuel
    ]
    named.sort(key=lambda name: name in of_fuel or "*" in name)
    patterns = {name: rates.get(name, 0.0) for name in named if name not in by_fuel}
    patterns = {
        name: rate for name, rate in patterns.items() if rate or fuel_of(specs[name]) in patterns
    } | by_fuel
    found = {name: first_match(patterns, name, spec) for name, spec in specs.items()}
    if any(patterns.get(found[name] or "", 0.0) != rates.get(name, 0.0) for name in specs):
        return {}
    return {pattern: rate for pattern, rate in patterns.items() if pattern in found.values()}
