"""Score the model and its rivals: python -m scripts.nem.score DATA --out DIR

A month is held out unless it is one of the eight of 2024 that the fit saw. Later months are also
solved with the batteries of 2024, and with none.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nashgrid.agents.fields import Array
from nashgrid.market.results.result import Result
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, load_case
from nashgrid.scenarios.runtime.saving.output import staged, write_csv
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.resampling import resampled, with_interval
from nashgrid.scenarios.studies.backtesting.response import responses
from nashgrid.scenarios.studies.backtesting.scores import FIGURES, Rules, resampled_scores
from scripts.nem.arguments import run
from scripts.nem.data import REGIONS, Data, read_prices
from scripts.nem.fit import fitted_hours
from scripts.nem.market import Nem
from scripts.nem.objective import CLIP
from scripts.nem.parameters import YEAR, read_fitted
from scripts.nem.stores import battery_revenue, with_batteries
from scripts.nem.writing import write_case

LINES = {"observed": "black", "model": "#0072B2", "naive": "#999999"}
MAINLAND = REGIONS[:4]
Prices = Mapping[str, Array]
"""By model, (samples of outages, regions, hours)."""


def naive(data: Data, observed: Array, hours: Mask) -> Array:
    """The median by time of day of the very hours that are scored, which is hard to beat."""
    medians = pd.DataFrame(observed[0][:, hours].T).groupby(data.time[hours].hour).median()
    return np.asarray(medians.reindex(data.time.hour).to_numpy().T[None])


def scores(case: Case, data: Data, prices: Prices, hours: Mask) -> pd.DataFrame:
    """node, model, figure, value, and a 90% interval. The mainland has the mean of its regions."""
    resamples, rules = resampled(case, hours), Rules(CLIP)
    loads = data.load - data.wind - data.solar
    found: dict[tuple[str, str, str], Array] = {}
    for at, region in enumerate(REGIONS):
        own = {name: price[:, at] for name, price in prices.items()}
        own["observed"] = own["observed"][0]
        for name, rows in resampled_scores(case, own, hours, rules, resamples).items():
            found |= {(region, name, key): row for key, row in zip(FIGURES, rows, strict=True)}
        for when, top, slopes in responses(own, loads, region, hours, resamples, rules):
            if when == "evening":
                found |= {(region, name, f"response_{top:g}"): row for name, row in slopes.items()}
    for _, name, key in [index for index in found if index[0] == REGIONS[0]]:
        found["mainland", name, key] = np.mean([found[r, name, key] for r in MAINLAND], axis=0)
    table = [(*index, *with_interval(values)) for index, values in found.items()]
    return pd.DataFrame(table, columns=["node", "model", "figure", "value", "low", "high"])


def energy(nem: Nem, result: Result, hours: Mask) -> Iterator[tuple[str, float, float]]:
    """Each fuel, and its mean MW in the model and as metered."""
    data = nem.data
    metered = {"wind": data.wind[hours].sum(axis=1).mean()}
    metered["solar"] = data.solar[hours].sum(axis=1).mean()
    for plant in nem.plants:
        metered[plant.fuel] = metered.get(plant.fuel, 0) + plant.output[hours].mean()
    for fuel, mw in metered.items():
        own = [firm for firm in result.outcomes.values() if firm.fuel == fuel]
        yield fuel, sum(q[:, hours].mean() for f in own for q in f.injections.values()), mw


def hourly_case(nem: Nem, candidates: dict[str, Any] | None = None) -> Case:
    """As `python -m scripts.nem` writes it."""
    with TemporaryDirectory() as folder:
        write_case(nem, read_fitted(), candidates or {}, Path(folder))
        return load_case(folder)


def _figure(data: Data, prices: Prices, hours: Mask) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    days, durations = figure.subplots(2, len(REGIONS), sharey="row")
    for at, (region, day, duration) in enumerate(zip(REGIONS, days, durations, strict=True)):
        for name, colour in LINES.items():
            price = prices[name][:, at, hours]
            style = {"color": colour, "label": name, "linewidth": 1.3}
            mean = pd.Series(price.clip(*CLIP).mean(0))
            day.plot(mean.groupby(data.time[hours].hour).mean(), **style)
            duration.plot(np.linspace(100, 0, price.size), np.sort(price, axis=None), **style)
        day.set(title=region, xlabel="hour of the day", xticks=range(0, 24, 6))
        duration.set(xlabel="% of hours above", ylim=(-120, 600))
    days[0].set_ylabel("mean price, $/MWh")
    durations[0].set_ylabel("price, $/MWh")
    figure.legend(*days[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def score(nem: Nem, data: Path, out: Path) -> None:
    time, seen, case = nem.data.time, fitted_hours(nem), hourly_case(nem)
    result = solve(case)
    prices = {"observed": read_prices(data, time).to_numpy().T[None], "model": result.price}
    if time[0].year > YEAR:
        for name, firms in (("batteries_2024", load_case("nem").document()["firms"]), ("none", {})):
            prices[name] = solve(with_batteries(case, firms)).price
    tables, fuels = [], []
    for period, hours in (("fitted", seen), ("held_out", ~seen)):
        if hours.any():
            prices["naive"] = naive(nem.data, prices["observed"], hours)
            tables.append(scores(case, nem.data, prices, hours).assign(period=period))
            fuels += [(period, *row) for row in energy(nem, result, hours)]
            revenue = battery_revenue(result, hours)
            print(f"Batteries earn ${revenue:,.0f} a kW-year in the {period} months.")
            figure = _figure(nem.data, prices, hours)
    table = pd.concat(tables).set_index(["period", "node", "model"]).reset_index()
    made = pd.DataFrame(fuels, columns=["period", "fuel", "model_mw", "metered_mw"])
    with staged(out) as stage:
        write_csv(table, stage / "scores.csv")
        write_csv(made, stage / "energy.csv")
        figure.savefig(stage / "held-out.png", dpi=100)
    wide = table.pivot_table("value", ["period", "node", "model"], "figure", sort=False)
    print(wide.round(2).to_string(), made.round().to_string(index=False), f"Wrote {out}", sep="\n")


if __name__ == "__main__":
    run(score, __doc__, None)
