"""Test the model against Alberta's real offers: python -m scripts.alberta FOLDER

The folder holds three tables of AESO's data. `time` is the start of an hour.

    alberta_offers*.csv[.gz]   time, asset, price, available_mw, dispatched_mw: a row for each block
    alberta_hourly*.csv        time, pool_price
    alberta_assets.csv         asset, type, owner

One number is fitted to the first two days' prices. Of the later days, the model is told only the MW
that each asset had available and the MW that were bought. It sees none of their prices or offers.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import nashgrid as ng
from nashgrid.agents.fields import Array

NODE = "AB"
PRICE_CAP = 1000.0  # $/MWh
FITTED_HOURS = 48
RESPONSE = 300.0  # MW by which load falls from a price of 0 to the cap. It is an assumption.
AT_COST = 150.0  # $/MWh. A dearer offer is taken for withholding, and not for a cost.
UNSTEERED = ("WIND", "SOLAR", "IMPORT")  # their offers are their realised output
STORES = (100, 300)  # MW, for two hours
SHIFTS = (25, 50, 100, 150, 200, 250, 300)
CONDUCTS = np.geomspace(0.001, 1, 61)
COVERS = np.linspace(0, 1, 101)

Firms = dict[str, dict[str, Any]]
Model = Callable[[Firms], ng.Case]
"""A market, given the firms that are added to it."""


@dataclass(frozen=True)
class Days:
    offers: pd.DataFrame
    """With each block's `type` and `owner`. A blank owner takes the price."""
    price: pd.Series

    def part(self, hours: slice) -> Days:
        price = self.price.iloc[hours]
        return Days(self.offers[self.offers.time.isin(price.index)], price)


def read_days(folder: Path) -> Days:
    def table(name: str) -> pd.DataFrame:
        return pd.read_csv(min(folder.glob(f"alberta_{name}*"), default=folder / f"alberta_{name}"))

    offers = table("offers").merge(table("assets")[["asset", "type", "owner"]], "left", "asset")
    offers = offers.fillna({"type": "OTHER", "owner": ""})
    offers.loc[offers.type.isin(UNSTEERED), "owner"] = ""
    price = table("hourly").set_index("time").pool_price
    return Days(offers, price[sorted(set(offers.time))])


def costs_by_type(days: Days) -> dict[str, float]:
    """The median MW's offer, of those that are neither 0, to keep running, nor withheld."""
    offers = days.offers.query("0 < price < @AT_COST and available_mw > 0")
    return {
        kind: float(np.quantile(own.price, 0.5, weights=own.available_mw, method="inverted_cdf"))
        for kind, own in offers.groupby("type")
        if kind not in UNSTEERED
    }


def modelled(
    fitted: Days, response: float, conduct: float, cover: float, days: Days, more: Firms
) -> ng.Case:
    """A firm for each owner and type. `cover` is the share of its available MW that is sold ahead.

    Demand passes through each hour's load at the fitted days' mean price, not at the hour's own.
    """
    costs, slope = costs_by_type(fitted), PRICE_CAP / response
    load = days.offers.groupby("time").dispatched_mw.sum().to_numpy()
    available = days.offers.pivot_table("available_mw", "time", ["owner", "type"], "sum", 0)
    firms: Firms = {}
    for (owner, kind), mw in available.loc[:, available.any()].items():
        firm = {"type": "classical", "node": NODE, "cost": costs.get(kind, 0.0), "conduct": 0}
        firm |= {"capacity": mw.max(), "availability": mw.to_numpy() / mw.max()}
        if owner:
            firm |= {"owner": owner, "conduct": conduct, "contract": cover * mw.to_numpy()}
        firms[f"{owner or 'fringe'} {kind}"] = firm
    node = {"demand": "linear", "slope": slope, "intercept": fitted.price.mean() + slope * load}
    return ng.build_case({"nodes": {NODE: node | {"price_cap": PRICE_CAP}}, "firms": firms | more})


def real_offers(days: Days) -> Model:
    offers = days.offers[["time", "asset", "price", "available_mw", "dispatched_mw"]]
    return ng.calibrate(bids=offers, shifts=SHIFTS, nodes=NODE).with_firms


def error(prices: Array, days: Days) -> float:
    return float(abs(prices.ravel() - days.price.to_numpy()).mean())


def daily_spread(prices: Array) -> float:
    """Each day's two dearest hours less its two cheapest, as in the measure of that name."""
    daily = np.sort(prices.reshape(-1, 24))
    return float((daily[:, -2:] - daily[:, :2]).mean())


def models(fitted: Days, later: Days, response: float) -> Iterator[tuple[str, Model, Model]]:
    """Each one's name, and its market on the fitted days and on the later ones."""

    def both(conduct: float = 0, cover: float = 0) -> tuple[Model, Model]:
        model = partial(modelled, fitted, response, conduct, cover)
        return partial(model, fitted), partial(model, later)

    def misfit(**keys: float) -> float:
        return error(ng.solve(both(**keys)[0]({})).price, fitted)

    yield "real offers", real_offers(fitted), real_offers(later)
    yield "price-takers", *both()
    conduct = min(CONDUCTS, key=lambda conduct: misfit(conduct=conduct))
    yield f"conduct {conduct:.2g}, no contracts", *both(conduct=conduct)
    cover = min(COVERS, key=lambda cover: misfit(conduct=1, cover=cover))
    yield f"Cournot, {cover:.0%} contracted", *both(conduct=1, cover=cover)


def store(mw: float) -> Firms:
    keys = {"type": "storage", "node": NODE, "power": mw, "energy": 2 * mw, "cyclic": True}
    return {
        "battery": keys | {"charge_efficiency": 0.92, "discharge_efficiency": 0.92, "conduct": 0}
    }


def compare(days: Days, response: float = RESPONSE) -> pd.DataFrame:
    """A row for each model. All but its first column are of the later days."""
    fitted, later = days.part(slice(FITTED_HOURS)), days.part(slice(FITTED_HOURS, None))
    rows = {}
    for name, on_fitted, on_later in models(fitted, later, response):
        without = ng.solve(on_later({}))
        spread = daily_spread(without.price)
        rows[name] = {
            "fitted error": error(ng.solve(on_fitted({})).price, fitted),
            "error": error(without.price, later),
            "mean price": without.price.mean(),
            "spread": spread,
        }
        for mw in STORES:
            result = ng.solve(on_later(store(mw)))
            rows[name][f"{mw} MW: spread"] = daily_spread(result.price) - spread
            rows[name][f"{mw} MW: mean"] = result.price.mean() - without.price.mean()
    rows["observed"] = {
        "mean price": later.price.mean(),
        "spread": daily_spread(later.price.to_numpy()),
    }
    rows["the fitted days' mean price"] = {
        "fitted error": error(np.array(fitted.price.mean()), fitted),
        "error": error(np.array(fitted.price.mean()), later),
        "mean price": fitted.price.mean(),
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--response", type=float, default=RESPONSE, help="MW that load falls by, up to the cap"
    )
    arguments = parser.parse_args()
    try:
        days = read_days(arguments.folder)
    except (OSError, KeyError, AttributeError) as problem:
        parser.error(f"{arguments.folder} does not hold the tables that --help lists: {problem}")
    print("In $/MWh. Errors are mean absolute ones, and a store's columns are changes.")
    print(compare(days, arguments.response).to_string(na_rep="", float_format="{:.0f}".format))


if __name__ == "__main__":
    main()
