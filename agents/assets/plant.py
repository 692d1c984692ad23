"""What generators and stores have in common: they may invest, hold reserves and sell capacity."""

from collections.abc import Iterator, Mapping
from typing import Any

from scipy.sparse import csr_array

from nashgrid.agents.fields import Amount, Array, Newer, Schedule, Share
from nashgrid.agents.firm import LocalFirm
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.problem import Variable


class Plant(LocalFirm):
    """Each market that it offers to adds a variable, `offer_NAME`."""

    invests: Newer[bool] = False
    """If true, it may add to its size once, before the scenario is known."""
    reserve: Newer[dict[str, Amount] | None] = None
    """It offers at most these MW to each reserve market, written as `{ up = 100 }`."""
    reserve_cost: Newer[dict[str, Amount] | None] = None
    """It pays this for each MW of a reserve that it holds for an hour, written as `{ up = 2 }`."""
    credit: Newer[Share] = 0.0
    """It may sell this share of its capacity, or of a store's selling power, in each capacity
    market at its node."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        given = newer_given(cls, given)
        for market in given.get("reserve_cost", {}).keys() - given.get("reserve", {}).keys():
            yield f"it has a `reserve_cost` for {market!r} but offers it nothing: add to `reserve`"

    def market_offers(self, schedule: Schedule) -> Mapping[str, Array]:
        return {market: schedule[f"offer_{market}"] for market in offered(self)}


def offered(plant: Plant, product: str | None = None) -> list[str]:
    """The markets that it offers to, or those of them that buy one product."""
    if not plant.other_markets:
        return []
    keys = newer(plant)
    return [
        name
        for name, market in plant.other_markets.items()
        if product in (None, market.product)
        if name in (keys.reserve or ())
        or (market.product == "capacity" and keys.credit and plant.node in market.nodes)
    ]


def offer_variables(plant: Plant) -> dict[str, Variable]:
    variables = {}
    for name in offered(plant):
        keys = newer(plant)
        if plant.other_markets[name].product == "capacity":
            variables[f"offer_{name}"] = Variable(scope="once")
        else:
            cost = (keys.reserve_cost or {}).get(name, 0.0)
            variables[f"offer_{name}"] = Variable(0.0, keys.reserve[name], cost=cost)
    return variables


def held(plant: Plant, product: str, in_mwh: bool = False) -> csr_array:
    """One row a step: all that it holds of a product, in MW or in the MWh to deliver it."""
    rows = csr_array((plant.steps, len(plant.variables()) * plant.steps))
    for name in offered(plant, product):
        hours = plant.other_markets[name].hours if in_mwh else 1.0
        rows = rows + plant.each(f"offer_{name}") * hours
    return rows
