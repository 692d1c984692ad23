"""The whole study, run on the bundled cases and set beside the published figures."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.market.results.result import plain
from nashgrid.scenarios.studies.paper import experiments, published
from nashgrid.scenarios.studies.paper.findings import findings
from nashgrid.scenarios.studies.paper.variants import ASSUMPTIONS, bundled

BUNDLED = "as bundled"
CUTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
ENERGIES = (*range(0, 600, 50), *range(600, 1001, 100), experiments.AMPLE)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Our results. Capacities are MWh, and NaN where none meets the target. Prices are $/MWh."""

    prices: pd.DataFrame
    """case, scenario, step, price: the three days without storage."""
    cuts: pd.DataFrame
    """conduct, cut, energy: the storage that removes a share of the outage day's variance."""
    storage: pd.DataFrame
    """conduct, spread, energy, the prices with that store, and the most MWh of it `used`."""
    caps: pd.DataFrame
    """conduct, spread, max_std, energy: the storage that meets a cap, by the spread of wind."""
    line: pd.DataFrame
    """availability, cut, energy, its part `in_vic`, what `sa_alone` needs, and prices before."""
    sensitivity: pd.DataFrame
    """assumption, and each predicted figure under it. The first row is the bundled cases'."""

    def __repr__(self) -> str:
        return f"<Study: {self.answer}>"

    @property
    def comparison(self) -> pd.DataFrame:
        """figure, unit, kind (fitted or predicted), paper, ours, difference (a share)."""
        ours = dict(self.sensitivity.iloc[0]) | self._also_predicted()
        predicted = [
            (label, unit, "predicted", value, ours[key])
            for key, (label, unit, value) in (
                published.PREDICTED | published.ALSO_PREDICTED
            ).items()
        ]
        columns = ["figure", "unit", "kind", "paper", "ours"]
        table = pd.DataFrame([*self._fitted(), *predicted], columns=columns)
        return table.assign(difference=table.ours / table.paper - 1)

    @property
    def findings(self) -> pd.DataFrame:
        """finding, verdict ("holds", "partly holds" or "fails"), evidence."""
        return findings(self.storage, self.caps, self.line)

    @property
    def answer(self) -> str:
        """The outcome in a few words."""
        ours, verdicts = self.sensitivity.iloc[0], self.findings.verdict
        paper = {key: value for key, (_, _, value) in published.PREDICTED.items()}
        return (
            f"An {published.CUT:.0%} cut in variance takes {ours.regulated_mwh:,.0f} MWh of"
            f" regulated storage (the paper has {paper['regulated_mwh']:,.0f}) or"
            f" {ours.strategic_mwh:,.0f} MWh of strategic storage ({paper['strategic_mwh']:,.0f})."
            f" Of the paper's {len(verdicts)} findings, {(verdicts == 'holds').sum()} hold in full."
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The answer and the tables that judge the study, ready for JSON."""
        names = ("comparison", "findings", "sensitivity")
        tables = {name: plain(getattr(self, name).to_dict("records")) for name in names}
        return {"answer": self.answer, "caveat": published.CAVEAT, **tables}

    def _also_predicted(self) -> dict[str, float]:
        usual, less = published.SPREAD, published.LESS_SPREAD
        regulated = self.storage[self.storage.conduct == "regulated"]
        std = regulated.set_index(["spread", "energy"]).max_price_std
        need = self.caps.pivot(index="spread", columns="conduct", values="energy")
        more = need.strategic - need.regulated
        weaker = self.line[self.line.availability == published.WEAKER_LINE].iloc[0]
        return {
            "std_at_500": std[usual, 500],
            "std_ratio": 100 * std[less, 0] / std[usual, 0],
            "more_at_40": more[less],
            "more_at_50": more[usual],
            "weaker_peak": weaker.peak_price_before,
            "weaker_std": weaker.max_price_std_before,
        }

    def _fitted(self) -> Iterator[tuple[str, str, str, float, float]]:
        for day, peaks in published.PEAK_PRICES.items():
            rows = self.prices[self.prices.case == day]
            price = rows.pivot(index="step", columns="scenario", values="price")
            name, chance = published.DAY_NAMES[day], pd.Series(bundled(day).scenarios)
            for wind, peak in peaks.items():
                yield f"{name}: peak price, {wind} wind", "$/MWh", "fitted", peak, price[wind].max()
            std = np.sqrt((price.sub(price @ chance, axis=0) ** 2 @ chance).max())
            label = f"{name}: largest standard deviation"
            yield label, "$/MWh", "fitted indirectly", published.LARGEST_STD[day], std


TABLES = ("comparison", "findings", *(field.name for field in fields(Study)))


def plan() -> list[tuple[str, Callable[[], experiments.Rows]]]:
    """Every experiment, with the table that its rows go to."""
    kinds, spreads = published.CONDUCTS, (published.SPREAD, published.LESS_SPREAD)
    tables: dict[str, tuple[Callable[..., experiments.Rows], Any]] = {
        "prices": (experiments.hourly_prices, product(published.PEAK_PRICES)),
        "line": (experiments.with_line, product((published.LINE, published.WEAKER_LINE), CUTS)),
        "sensitivity": (experiments.under, [(BUNDLED, lambda case: case), *ASSUMPTIONS.items()]),
        "cuts": (experiments.for_cut, product(kinds, CUTS)),
        "caps": (experiments.for_cap, product(kinds, spreads, [published.STD_CAP])),
        "storage": (experiments.with_storage, product(kinds, spreads, ENERGIES)),
    }
    # Slow and quick experiments are mixed evenly, so that the count done tells the time left.
    queue = []
    for table, (experiment, grid) in tables.items():
        points = list(grid)
        queue += [(i / len(points), table, partial(experiment, *p)) for i, p in enumerate(points)]
    return [(table, job) for _, table, job in sorted(queue, key=lambda entry: entry[0])]


def reproduce(progress: Callable[[int], None] | None = None) -> Study:
    """Rerun the published study, in about a minute. `progress` is told the experiments done."""
    rows: dict[str, experiments.Rows] = defaultdict(list)
    for done, (table, experiment) in enumerate(plan(), 1):
        rows[table] += experiment()
        if progress:
            progress(done)
    return Study(**{table: pd.DataFrame(found) for table, found in rows.items()})
