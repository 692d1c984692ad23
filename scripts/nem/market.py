"""The five regions as the tables of a case. A value that varies is an array by hour."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from scripts.nem import fleet, renewables, stores
from scripts.nem.data import REGIONS, Data
from scripts.nem.parameters import Parameters

Tables = dict[str, dict[str, Any]]
Named = Iterator[tuple[str, dict[str, Any]]]

PRICE_CAPS = {
    "2000-01-01": 16_600,
    "2024-07-01": 17_500,
    "2025-07-01": 20_300,
    "2026-07-01": 23_200,
}
"""The market price cap, from each date."""

# Assumed, not fitted. Money is $/MWh.
USUAL_PRICE = 100
FLOOR = -100
COVER = 0.9
"""The share of its month's output that an owner has sold forward, in the shape of residual load.
It is below 1, so that a higher price pays."""
GAS_MUST_RUN = 0.9
"""The share of its month's output that gas plant other than peakers makes whatever the price."""
WATER_DAYS = 10
"""The days of its mean inflow that a reservoir can move from one time to another."""
RUN_OF_RIVER = 200
"""Hydro of fewer MW can make its month's mean output in every hour, and no more."""
LEAST_HYDRO_USE = 0.02
"""A capacity factor."""
USUAL_GAS_SHARE, LEAST_GAS_SHARE = 0.06, 0.015
"""Of the load. Below the least, which is about 2024's, less gas makes no offer lower."""
LEAST_ROOM = 0.1
"""Offers rise over at least this share of a plant's most MW."""
LINE_COST = 6
"""Stands for losses. A line that lost power would run both ways at negative prices."""
LINE_OUTAGES = {"rate": 0.03, "hours": 24.0}
CIRCUITS = 2
MOST_UNMETERED = 0.04
"""Output further than this share from the load is a fault of the files, and not a loss."""


class ResidualLoad(NamedTuple):
    """By hour, in one half of the market."""

    shape: Array
    """Over its mean in the month."""
    climb: Array
    """Its rise since the hour before, over the month's mean load."""


class Nem:
    """What the data says, worked out once so that a fit can try many parameters."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.plants = fleet.plants(data)
        self.renewables = {
            (region, fuel): renewables.available(data, region, fuel)
            for region in REGIONS
            for fuel in ("wind", "solar")
        }
        self.mean_load = data.load.groupby(data.month).transform("mean")
        self.residual_load = {region: _residual_load(data, region) for region in REGIONS}
        self.losses = self._losses()
        self.stores = dict(stores.stores(data))
        self.gas_burn = {region: self._gas_burn(region) for region in REGIONS}

    def tables(self, fitted: Parameters) -> dict[str, Tables]:
        firms = {plant.name: self._plant(plant, fitted) for plant in self.plants}
        lines = dict(self._lines(fitted))
        firms |= dict(self._farms(fitted)) | self.stores | lines
        tables = {"nodes": {region: self._node(region, fitted) for region in REGIONS}}
        tables["fuels"] = {"gas": {"price": self.data.gas.to_numpy()[self.data.month]}}
        return tables | {"firms": firms, "outages": dict(self._outages(list(lines)))}

    def _losses(self) -> Array:
        """By hour, the share by which the month's metered output exceeds its load.

        It is mostly lost in lines. Adding it also undoes any change in how load is measured.
        """
        farms = (self.data.wind + self.data.solar).sum(axis=1).groupby(self.data.month)
        made = farms.transform("mean") + sum(plant.output for plant in self.plants)
        share = made / self.mean_load.sum(axis=1) - 1
        return np.asarray(share.where(abs(share) <= MOST_UNMETERED, 0.0))

    def _gas_burn(self, region: str) -> Array:
        """By hour, how often the month's gas output in the region's half has doubled from usual."""
        half = list(fleet.half_of(region))
        made = sum(p.output for p in self.plants if p.region in half and p.fuel == "gas")
        share = made / self.mean_load[half].sum(axis=1).to_numpy()
        return np.asarray(np.log2(np.maximum(share, LEAST_GAS_SHARE) / USUAL_GAS_SHARE))

    def _node(self, region: str, fitted: Parameters) -> dict[str, Any]:
        """The hour's load is bought at the usual price, and the month's mean load sets the slope.

        SA's load goes below zero, so it cannot set the slope itself.
        """
        mean = self.mean_load[region].to_numpy().round()
        since = pd.to_datetime(list(PRICE_CAPS)).searchsorted(self.data.time, "right")
        return {
            "price": USUAL_PRICE,
            "load": mean,
            "extra_load": self.data.load[region].to_numpy() - mean * (1 - self.losses),
            "elasticity": fitted.elasticity,
            "floor": FLOOR,
            "price_cap": np.array(list(PRICE_CAPS.values()), float)[since - 1],
        }

    def _plant(self, plant: fleet.Plant, fitted: Parameters) -> dict[str, Any]:
        """Its real cost, its owner's contracts, and its offers."""
        table: dict[str, Any] = {"type": "classical", "node": plant.region, "fuel": plant.fuel}
        table |= {"capacity": plant.capacity, "cost": plant.cost, "conduct": 0.0}
        if plant.heat_rate:
            table["heat_rate"] = plant.heat_rate
        if plant.owner:
            contract = COVER * plant.output * self.residual_load[plant.region].shape
            table |= {"owner": plant.owner, "conduct": fitted.conduct, "contract": contract}
        if plant.fuel.endswith("coal"):
            return table | self._coal(plant, fitted)
        if plant.fuel == "hydro":
            return table | self._hydro(plant, fitted)
        if plant.peaker:
            table["availability"] = fitted.peaker_share
            return table | self._offers(plant, fitted, -fitted.peaker_discount, fitted.gas_rise)
        return table | self._offers(plant, fitted, 0, fitted.gas_rise, GAS_MUST_RUN * plant.output)

    def _coal(self, plant: fleet.Plant, fitted: Parameters) -> dict[str, Any]:
        sound = 1 - fleet.FORCED[plant.fuel][0]
        least = np.minimum(fitted.coal_minimum * sound * plant.minimum, plant.capacity)
        first = fitted.scarce_fuel * self.gas_burn[plant.region]
        if plant.fuel == "brown_coal":
            first -= fitted.brown_discount
        return self._offers(plant, fitted, first, fitted.coal_rise, least)

    def _hydro(self, plant: fleet.Plant, fitted: Parameters) -> dict[str, Any]:
        """It has the water that it used, so water's value is a price of the equilibrium."""
        if plant.capacity.max() < RUN_OF_RIVER:
            return {"capacity": plant.output}
        mean = float(plant.output.mean())
        use = max(mean / float(plant.capacity.mean()), LEAST_HYDRO_USE)
        table = {"type": "hydro", "reservoir": round(24 * WATER_DAYS * mean), "cyclic": True}
        table["inflow"] = plant.output * (fitted.tas_water if plant.region == "TAS" else 1)
        # Plant that is seldom wanted is seldom all ready, and asks more.
        table["availability"] = use**fitted.readiness
        first = fitted.scarce_fuel * self.gas_burn[plant.region]
        return table | self._offers(plant, fitted, first, fitted.hydro_rise / (2 * use) ** 0.5)

    def _offers(
        self,
        plant: fleet.Plant,
        fitted: Parameters,
        first: Array | float,
        rise: float,
        least: Array | None = None,
    ) -> dict[str, Any]:
        """At its least output it offers `first` above its cost, and at its most `rise` more."""
        room = plant.capacity if least is None else plant.capacity - least
        slope = rise / np.maximum(room, LEAST_ROOM * plant.capacity.max())
        # Units are still starting when load rises fast.
        slope *= np.exp(fitted.ramp_lag * self.residual_load[plant.region].climb)
        if least is None:
            return {"offer_adder": first, "offer_slope": slope}
        return {"minimum": least, "offer_adder": first - slope * least, "offer_slope": slope}

    def _farms(self, fitted: Parameters) -> Named:
        for (region, fuel), mw in self.renewables.items():
            if mw.any():
                table = {"type": fuel, "node": region, "conduct": 0.0, "capacity": mw}
                slope = fitted.renewable_rise / float(mw.max())
                offers = {"offer_adder": -fitted.certificate, "offer_slope": slope}
                yield f"{region.lower()}_{fuel}", table | offers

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
            elif end == "TAS":
                reverse = fitted.basslink_share * reverse
            else:
                forward, reverse = share * forward, share * reverse
            forward, reverse = forward.clip(0), reverse.clip(0)
            table = {"type": "transmission", "from": start, "to": end, "cost": LINE_COST}
            yield (
                f"{start}_{end}".lower(),
                table | {"capacity": forward, "reverse_capacity": reverse},
            )

    def _outages(self, lines: list[str]) -> Named:
        for fuel, (rate, hours) in fleet.FORCED.items():
            if units := {plant.name: plant.units for plant in self.plants if plant.fuel == fuel}:
                yield fuel, {"firms": [fuel], "rate": rate, "hours": hours, "units": units}
        if lines:
            units = dict.fromkeys(lines, CIRCUITS)
            yield "lines", {"firms": ["transmission"], **LINE_OUTAGES, "units": units}


def _residual_load(data: Data, region: str) -> ResidualLoad:
    half = list(fleet.half_of(region))
    mean_load = data.load[half].sum(axis=1).groupby(data.month).transform("mean")
    residual = (data.load - data.wind - data.solar)[half].sum(axis=1)
    shape = residual.clip(lower=1) / residual.clip(lower=1).groupby(data.month).transform("mean")
    rise = residual.asfreq("h").diff().reindex(data.time).fillna(0).clip(lower=0)
    return ResidualLoad(np.asarray(shape), np.asarray(rise / mean_load))
