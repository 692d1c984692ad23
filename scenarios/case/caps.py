"""The `fuels` and `caps` of a case file."""

from collections.abc import Iterator, Mapping
from typing import Any

from nashgrid.agents.fields import Array, Series
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.adders import adder_values, first_match, fuel_of, rate_of
from nashgrid.market.engine.problem.setup import Cap, FirmSpec, Setup
from nashgrid.market.results.notes import some
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.case.faults import Faults, Key, shown, suggestion
from nashgrid.scenarios.case.schema import keys_of

Tables = Mapping[str, Mapping[str, Any]]


class FuelKeys:
    """A table under `fuels`."""

    price: Series
    """The price of one unit of the fuel, in the unit that firms' `heat_rate` uses, such as a GJ."""


class CapKeys:
    """A table under `caps`: a cap, a target or a tax."""

    rates: dict[str, float]
    """What one MWh of net injection counts for, such as its tonnes of CO2, by fuel or by firm's
    name. `*` matches any text, and the first that matches a firm holds."""
    at_most: float | None = None
    """A cap on the amount over the horizon. Firms pay its permit price."""
    at_least: float | None = None
    """A target for the amount over the horizon. Firms earn its permit price."""
    price: Series = None
    """In place of a bound, a tax on each unit of the amount. A negative one is a subsidy."""
    expected: bool = False
    """Whether the bound is on the expected amount, at one price, and not on each scenario's."""
    per_year: bool = False
    """Whether the bound is a year's, of which the horizon bears its share."""


FUEL_KEYS, CAP_KEYS = keys_of(FuelKeys), keys_of(CapKeys)
KINDS = ("at_most", "at_least", "price")


def build_fuels(
    tables: Tables,
    firms: Mapping[str, FirmSpec],
    dimensions: Dimensions,
    faults: Faults,
    series: dict[Key, Array],
) -> dict[str, Array]:
    """The price of each fuel, which is also added to `series`."""
    fuels = {}
    for name, table in tables.items():
        if values := FUEL_KEYS.read(table, ("fuels", name), faults, dimensions):
            fuels[name] = series["fuels", name, "price"] = values["price"]
    for name, firm in firms.items():
        heat_rate, fuel = adder_values(firm).get("heat_rate"), fuel_of(firm)
        if not heat_rate or fuel in tables:
            continue
        if fuel == firm.cls.type_name:
            problem = "the firm has no `fuel` to burn. Name one, and give it a price under `fuels`."
            faults.add(("firms", name, "heat_rate"), heat_rate, problem)
        else:
            hint = f"{suggestion(fuel, tables, 'fuels')} " if tables else ""
            problem = f"it has no price. {hint}Give it a table under `fuels`, or drop `heat_rate`."
            faults.add(("firms", name, "fuel"), fuel, problem)
    return fuels


def build_caps(
    tables: Tables, hours: float, dimensions: Dimensions, faults: Faults, series: dict[Key, Array]
) -> dict[str, Cap]:
    """The caps on a horizon of so many hours. The price of each tax is added to `series`."""
    caps = {}
    for name, table in tables.items():
        if (values := CAP_KEYS.read(table, ("caps", name), faults, dimensions)) is None:
            continue
        given = [key for key in KINDS if values[key] is not None]
        if len(given) != 1:
            problem = "give `at_most` for a cap, `at_least` for a target, or `price` for a tax."
            if given:
                problem = (
                    f"it has both `{given[0]}` and `{given[1]}`. Remove one, or give each a table"
                    " of its own."
                )
            faults.add(("caps", name), None, problem)
        elif not values["rates"]:
            faults.add(("caps", name, "rates"), None, "name a fuel or a firm, as { coal = 0.95 }.")
        elif given == ["price"]:
            series["caps", name, "price"] = values["price"]
            caps[name] = Cap(values["rates"], None, price=values["price"])
        else:
            bound = values[given[0]] * (hours / HOURS_A_YEAR if values["per_year"] else 1.0)
            sign = 1.0 if given == ["at_most"] else -1.0
            caps[name] = Cap(values["rates"], bound, sign, values["expected"])
    return caps


def check_rates(caps: Mapping[str, Cap], firms: Mapping[str, FirmSpec], faults: Faults) -> None:
    """A cap that reaches no firm must be a slip. One rate alone may be for a firm now closed."""
    for name, cap in caps.items():
        if all(first_match(cap.rates, *firm) is None for firm in firms.items()):
            hint = suggestion(next(iter(cap.rates)), _words(firms), "fuels and firms")
            faults.add(("caps", name, "rates"), None, f"it matches no fuel and no firm. {hint}")


def adder_warnings(case: Setup) -> Iterator[str]:
    """Prices and rates that reach fewer firms than they seem to."""
    firms = case.firms
    burning = {name for name, firm in firms.items() if "heat_rate" in adder_values(firm)}
    for fuel in case.fuels:
        users = [name for name, firm in firms.items() if fuel_of(firm) == fuel]
        if not users:
            yield f"No firm has the `fuel` {shown(fuel)}, so its price plays no part."
        elif idle := [name for name in users if name not in burning]:
            yield (
                f"The price of {shown(fuel)} plays no part for {some(idle)}. To have a firm pay"
                " it, give the firm a `heat_rate` that its class does not declare for itself."
            )
    for name, cap in case.caps.items():
        used = {first_match(cap.rates, *firm) for firm in firms.items()}
        if unused := [shown(pattern) for pattern in cap.rates if pattern not in used]:
            yield (
                f"In the cap {shown(name)}, no firm has the rate of {some(unused)}. It matches no"
                " fuel and no firm's name, or an earlier rate matches first."
            )
    rules = [
        name
        for name, firm in firms.items()
        if not firm.cls.optimises
        and (adder_values(firm) or any(rate_of(cap, name, firm) for cap in case.caps.values()))
    ]
    if rules:
        yield (
            f"A rule sets the schedule of {some(rules)}. It answers to fuel prices, offers and"
            " caps only if it calls `market.optimum()` or `market.payoff()`."
        )


def _words(firms: Mapping[str, FirmSpec]) -> list[str]:
    return list(dict.fromkeys([*map(fuel_of, firms.values()), *firms]))
