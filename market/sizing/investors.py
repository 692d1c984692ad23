"""The storage that the market builds for profit, with the operator and without."""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Fixed
from nashgrid.market.engine.problem.setup import Setup, with_key
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.candidates import grid_power
from nashgrid.market.sizing.economics import horizons_a_year
from nashgrid.market.sizing.objective import Objective

Size = dict[str, float]
HALVINGS = 10
"""The cost of storage is halved so many times, down to a thousandth of the most that could pay."""
MORE = 1.02
"""Investors stop just short of ending the spread that pays them, so a guess is this much more."""
DAYS_A_YEAR = 365
DECIMALS = 3
"""Of the MW and MWh that are built. The rest is the solver's noise."""


def built_alone(market: Objective, before: Result) -> Size | None:
    """By the case's own investors or, if it has none, by the candidates investing for profit."""
    if (private := private_storage(before)) is not None:
        return private
    result = _investing(market, before.case)
    return None if result is None else private_storage(result)


def investors_sites(market: Objective, before: Result) -> Iterator[Array]:
    """The capacities that the candidates would build for profit, as storage grows ever cheaper.

    Where load is fixed, prices move in steps and their slopes say nothing of where storage helps.
    Profit does: it is highest where storage saves most.
    """
    case, choices = before.case, market.choices
    if not has_fixed_load(case):
        return
    # About the most that a MWh can earn in a year: the widest spread, once a day or a horizon.
    cost, total = float(np.ptp(before.price)) * max(horizons_a_year(case), DAYS_A_YEAR), 0.0
    for _ in range(HALVINGS if cost else 0):
        cost /= 2
        for (name, key), weight in zip(choices.sizes.values(), choices.weights, strict=True):
            case = with_key(case, f"{key}_cost", {name: cost * weight})
        if (result := _investing(market, case)) is None:
            return
        new = [result.outcomes[name].investment.get(key) for name, key in choices.sizes.values()]
        capacity = choices.weights * [round(each.built, DECIMALS) if each else 0.0 for each in new]
        if capacity.sum() > MORE * total:
            total = capacity.sum()
            yield MORE * capacity


def has_fixed_load(case: Setup) -> bool:
    demands = (node.demand for node in case.nodes.values())
    return any(isinstance(demand, Fixed) and demand.load.any() for demand in demands)


def _investing(market: Objective, case: Setup) -> Result | None:
    """The equilibrium in which the candidates are investors."""
    case = with_key(case, "invests", dict.fromkeys(market.names, True))
    try:
        return market.aside(with_key(case, "candidate", dict.fromkeys(market.names, False)))
    except InputError:  # a user's store may be unable to invest
        return None


def crowded_out(before: Result, after: Result) -> Size | None:
    old, new = private_storage(before), private_storage(after)
    return old and new and {key: round(old[key] - new[key], DECIMALS) for key in old}


def private_storage(result: Result) -> Size | None:
    """The MWh and MW that stores add by investing. None if no store invests."""
    sizes = []
    for name, firm in result.outcomes.items():
        if firm.role == "storage" and firm.investment:
            new, store = (
                {k: each.built for k, each in firm.investment.items()},
                result.case.firms[name],
            )
            standing, mwh = store.values.get("energy", 0.0), round(new.get("energy", 0.0), DECIMALS)
            mw = grid_power(store, standing + mwh) - grid_power(store, standing)
            sizes.append((mwh, new.get("power", mw)))
    totals = np.sum(sizes, axis=0).round(DECIMALS) + 0.0
    return dict(zip(("energy", "power"), totals.tolist(), strict=True)) if sizes else None
