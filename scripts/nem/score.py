"""Score the model and its rivals: python -m scripts.nem.score DATA --out DIR

A month is held out unless it is one of the eight of 2024 that the fit saw.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nashgrid.agents.errors import InputError
from nashgrid.market.results.result import Result
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import load_case
from nashgrid.scenarios.runtime.saving.output import staged, write_csv
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.scores import FIGURES, Rules, scored
from scripts.nem.arguments import run
from scripts.nem.data import REGIONS, Data, read_prices
from scripts.nem.fit import CLIP, HELD, fitted_hours
from scripts.nem.market import Nem
from scripts.nem.parameters import read_fitted
from scripts.nem.writing import write_case

LINES = {
    "observed": "black",
    "model": "#0072B2",
    "price_taking": "#E69F00",
    "regression": "#999999",
}


def regression(data: Data, observed: pd.DataFrame, seen: Mask) -> pd.DataFrame:
    """Least squares of each region's clipped price on all five residual loads: 30 numbers."""
    inputs = (data.load - data.wind - data.solar).assign(constant=1.0).to_numpy()
    weights = np.linalg.lstsq(inputs[seen], observed[seen].clip(*CLIP), rcond=None)[0]
    return pd.DataFrame(inputs @ weights, observed.index, observed.columns)


def naive(observed: pd.DataFrame, seen: Mask) -> pd.DataFrame:
    """The median by time of day, over the hours that it has `seen`."""
    medians = observed[seen].groupby(observed.index[seen].hour).median()
    return medians.loc[observed.index.hour].set_axis(observed.index)


def _solved(nem: Nem, name: str) -> Result:
    with TemporaryDirectory() as folder:
        write_case(nem, read_fitted(name), {}, Path(folder))
        return solve(load_case(folder), strict=True)


def _figure(prices: dict[str, pd.DataFrame], hours: Mask) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    days, durations = figure.subplots(2, len(REGIONS), sharey="row")
    for region, day, duration in zip(REGIONS, days, durations, strict=True):
        for name, colour in LINES.items():
            price = prices[name][region][hours]
            style = {"color": colour, "label": name.replace("_", "-"), "linewidth": 1.3}
            day.plot(price.clip(*CLIP).groupby(price.index.hour).mean(), **style)
            duration.plot(np.linspace(100, 0, len(price)), np.sort(price), **style)
        day.set(title=region, xlabel="hour of the day", xticks=range(0, 24, 6))
        duration.set(xlabel="% of hours above", ylim=(-120, 600))
    days[0].set_ylabel("mean price, $/MWh")
    durations[0].set_ylabel("price, $/MWh")
    figure.legend(*days[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def score(nem: Nem, data: Path, out: Path) -> None:
    time = nem.data.time
    observed, seen = read_prices(data, time), fitted_hours(nem)
    if seen.all() or not seen.any():
        raise InputError(f"{data} must hold both a month that was fitted to and one that was not.")
    results = {name: _solved(nem, name) for name in HELD}
    prices = {name: pd.DataFrame(r.price[0].T, time, REGIONS) for name, r in results.items()}
    prices |= {"observed": observed, "regression": regression(nem.data, observed, seen)}
    rows = []
    for period, hours in (("fitted", seen), ("held_out", ~seen)):
        prices["naive"] = naive(observed, hours)  # of the scored hours: the harder one to beat
        for region in REGIONS:
            own = {name: table[region].to_numpy() for name, table in prices.items()}
            figures = scored(results["model"].case, own, hours, Rules(CLIP))
            rows += [[period, region, name, *row] for name, row in figures.items()]
    scores = pd.DataFrame(rows, columns=["period", "node", "model", *FIGURES])
    with staged(out) as stage:
        write_csv(scores, stage / "scores.csv")
        _figure(prices, ~seen).savefig(stage / "held-out.png", dpi=100)
    print(scores.round(2).to_string(index=False), f"Wrote {out}", sep="\n")


if __name__ == "__main__":
    run(score, __doc__, None)
