"""The five regions as the tables of a case. A value that varies is an array by hour."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from scripts.nem import fleet, renewables, stores
from scripts.nem.data import REGIONS, Data
from scripts.nem.parameters import Parameters

Tables = dict[str, dict[str, Any]]
Named = Iterator[tuple[str, dict[str, Any]]]

# Assumed, not fitted. Money is $/MWh.
USUAL_PRICE = 100
FLOOR = -100
PRICE_CAP = 17_500
STRIKE = 300
"""Of the usual cap contract. Plant that has sold none offers above it."""
LEAST_USE = 0.003
GAS_RISE = 0.5
"""A gas plant's last offer is this share above its first, which is its cost."""
GAS_MUST_RUN = 0.8
"""The share of its mean output that a combined-cycle plant makes whatever the price."""
LINE_COST = 6
"""Stands for losses. A line that lost power would run both ways at negative prices."""


class Nem:
    """What the data says, worked out once so that a fit can try many parameters."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.plants = fleet.plants(data)
        self.gas_use = {region: fleet.gas_use(data, region) for region in REGIONS}
        self.renewables = {
            (region, fuel): renewables.available(data, region, fuel)
            for region in REGIONS
            for fuel in ("wind", "solar")
        }
        self.mean_load = data.load.groupby(data.month).transform("mean")
        self.load_shape = {r: (data.load[r] / self.mean_load[r]).to_numpy() for r in REGIONS}
        self.residual_load = {region: _residual_load(data, region) for region in REGIONS}
        self.stores = dict(stores.stores(data))

    def tables(self, fitted: Parameters) -> dict[str, Tables]:
        firms = {plant.name: self._plant(plant, fitted) for plant in self.plants}
        firms |= dict(self._standby(firms))
        firms |= dict(self._farms(fitted)) | self.stores | dict(self._lines(fitted))
        return {"nodes": {region: self._node(region, fitted) for region in REGIONS}, "firms": firms}

    def _node(self, region: str, fitted: Parameters) -> dict[str, Any]:
        """The hour's load is bought at the usual price, and the month's mean load sets the slope.

        SA's load goes below zero, so it cannot set the slope itself.
        """
        mean = self.mean_load[region].to_numpy().round()
        return {
            "price": USUAL_PRICE,
            "load": mean,
            "extra_load": self.data.load[region].to_numpy() - mean,
            "elasticity": fitted.elasticity,
            "floor": FLOOR,
            "price_cap": PRICE_CAP,
        }

    def _plant(self, plant: fleet.Plant, fitted: Parameters) -> dict[str, Any]:
        """Offers rise in a straight line, from `first` at its least output, by `rise` in all."""
        climb, strain = self.residual_load[plant.region]
        # Within an hour of fast-rising load, units are still starting and ramping.
        most = plant.capacity * np.exp(-fitted.ramp_lag * climb)
        first: Array | float = plant.cost
        if plant.fuel.endswith("coal"):
            least = np.minimum(fitted.coal_minimum * plant.minimum, most)
            rise = fitted.coal_rise * plant.cost
        else:
            # Plant that is seldom wanted is seldom all ready: fuel and water are booked ahead.
            use = np.maximum(plant.output / np.maximum(plant.capacity, 1), LEAST_USE)
            most, least = most * use**fitted.readiness, np.zeros_like(use)
            if plant.fuel == "hydro":
                # Water is dear in a month when much gas is burnt, and after days that drew on it.
                first = fitted.water_value * self.gas_use[plant.region] + fitted.drawdown * strain
                first, rise = first / 0.1, fitted.hydro_rise
            else:
                most, rise = fitted.gas_share * most, GAS_RISE * plant.cost
                if plant.cost < fleet.COST_BANDS["gas"]:
                    least = np.minimum(GAS_MUST_RUN * plant.output, most)
        table = _offers(plant.region, plant.fuel, least, most, first, rise)
        if plant.owner and fitted.conduct:
            # Its mean output is sold in the shape of the load, and caps cover some of the rest.
            swaps = plant.output * self.load_shape[plant.region]
            contract = swaps + fitted.cap_cover * (most - plant.output)
            table |= {"owner": plant.owner, "conduct": fitted.conduct, "contract": contract}
        return table

    def _standby(self, firms: Tables) -> Named:
        """The gas and hydro that is not offered near its cost is offered up to the price cap."""
        for region in REGIONS:
            own = [p for p in self.plants if p.region == region and not p.fuel.endswith("coal")]
            if own:
                rest = np.sum([p.capacity - firms[p.name]["capacity"] for p in own], axis=0)
                table = _offers(region, "standby", 0 * rest, rest, STRIKE, PRICE_CAP - STRIKE)
                yield f"{region.lower()}_standby", table

    def _farms(self, fitted: Parameters) -> Named:
        for (region, fuel), mw in self.renewables.items():
            if mw.any():
                table = {"type": fuel, "node": region, "conduct": 0.0, "capacity": mw}
                yield f"{region.lower()}_{fuel}", table | {"cost": fitted.renewable_offer}

    def _lines(self, fitted: Parameters) -> Named:
        summer = self.data.summer
        for (start, end), limits in self.data.lines.iterrows():
            forward, reverse = (
                np.where(summer, limits[f"{way}_summer_mw"], limits[f"{way}_winter_mw"])
                for way in ("forward", "reverse")
            )
            share, solar = fitted.line_share, self.data.solar["NSW"].to_numpy()
            # NSW's solar farms fill the same lines to Sydney that its imports use.
            if (start, end) == ("VIC", "NSW"):
                forward, reverse = forward - fitted.vic_congestion * solar, share * reverse
            elif (start, end) == ("NSW", "QLD"):
                forward, reverse = share * forward, share * reverse - fitted.qld_congestion * solar
            else:
                forward, reverse = share * forward, share * reverse
            forward, reverse = forward.clip(0), reverse.clip(0)
            table = {"type": "transmission", "from": start, "to": end, "cost": LINE_COST}
            yield (
                f"{start}_{end}".lower(),
                table | {"capacity": forward, "reverse_capacity": reverse},
            )


def _residual_load(data: Data, region: str) -> tuple[Array, Array]:
    """In the region's half of the market, and as shares of the month's mean load there.

    Returns its rise since the hour before, and how far the last three days were above the month.
    """
    half = list(fleet.half_of(region))
    mean_load = data.load[half].sum(axis=1).groupby(data.month).transform("mean")
    residual = (data.load - data.wind - data.solar)[half].sum(axis=1)
    rise = residual.asfreq("h").diff().reindex(data.time).fillna(0).clip(lower=0)
    lately = residual.rolling("72h").mean()
    above = lately - lately.groupby(data.month).transform("mean")
    return np.asarray(rise / mean_load), np.asarray(above / mean_load)


def _offers(
    region: str, fuel: str, least: Array, most: Array, first: Array | float, rise: float
) -> dict[str, Any]:
    slope = rise / np.maximum(most - least, 1)
    table = {"type": "classical", "node": region, "fuel": fuel, "conduct": 0.0, "capacity": most}
    return table | {"minimum": least, "cost": first - slope * least, "cost_slope": slope}
