"""Which days go together, and which mean of a few stands for each group."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.optimize import lsq_linear

from nashgrid.agents.fields import Array
from nashgrid.agents.generators import SolarFirm
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import daily_spread
from nashgrid.scenarios.studies.condensing.days import Days, Members
from nashgrid.scenarios.studies.condensing.probe import candidates

USUAL = 3
"""How many days are averaged, unless the user says."""
TRIED = 8
"""The most means of a few days that are solved for one group."""
STRIKES = (0.1, 0.5, 0.9, 0.99, 0.998)
"""The quantiles of price at which the duration curve is matched."""
IMPORTANCE = (3, 3, 5, 5, 3, 3, 3, 1, 1, 1, 1, 1)
"""Of the figures, in their order."""
ENERGY, ENERGY_AT_NODE = 15, 5
"""The importance of the energy of wind and of solar: in all, and of each node's part of that."""
AT_CANDIDATES = 4
"""How much more the two spreads count where storage is to be sized."""
LEEWAY = 2.0
"""The most that a day's weight may differ from its group's share, as a factor."""
STIFFNESS = 1.0
OWN_GROUP = 0.3
"""How much a day's likeness to its own group counts, beside the likeness of all to the whole."""


class Figures:
    """What the condensed case should share with the long one, as one row of numbers a day.

    Each number is a mean over time, so the row of many days is the weighted mean of theirs.
    """

    def __init__(self, whole: Result, probed: Result, days: Days) -> None:
        price = days.of(whole.price)
        self.step_hours = whole.case.step_hours
        self.strikes = np.quantile(price, STRIKES, axis=(0, 2))[:, None, :, None]
        self.middle = np.median(price, axis=(0, 2))[:, None]
        swing = np.median(abs(price - self.middle), axis=(0, 2))
        self.swing = _nonzero(np.maximum(swing, 0.01 * abs(price).mean()))[:, None]
        raw = self._raw(price, days.of(whole.consumption), days.of(probed.price))
        # Each counts as a share of its mean, unless that is too small to matter.
        self.size = np.maximum(np.tensordot(days.weight, abs(raw), 1), 0.1 * self.swing[:, 0])
        self.size /= np.array(IMPORTANCE)[:, None]
        sites = {firm.values["node"] for firm in candidates(whole.case).values()}
        self.size[2:4, [node in sites for node in whole.case.nodes]] /= AT_CANDIDATES
        energy = days.of(_energies(whole)).mean(2)
        nodes = len(whole.case.nodes)
        totals = np.maximum(days.weight @ energy, 1e-3)[: energy.shape[1] // (nodes + 1)]
        self.energy = np.append(totals / ENERGY, np.repeat(totals / ENERGY_AT_NODE, nodes))
        self.of_prices = (raw / self.size).reshape(len(raw), -1)
        self.days = np.hstack([self.of_prices, energy / self.energy])

    def __call__(self, short: Result, probed: Result) -> Array:
        raw = self._raw(short.price, short.consumption, probed.price)
        energy = _energies(short).mean(2) / self.energy
        return np.hstack([(raw / self.size).reshape(len(raw), -1), energy])

    def tamed(self, price: Array) -> Array:
        """Prices on a scale where spikes stand out, but do not drown all else."""
        return np.asarray(np.arcsinh((price - self.middle) / (3 * self.swing)))

    def _raw(self, price: Array, load: Array, probed: Array) -> Array:
        """(days, figures, nodes).

        They are the mean price and load, the daily spread without and with more storage, that under
        three strikes, and the tails of the duration curve.
        """

        def spread(values: Array) -> Array:
            flat = values.reshape(1, -1, values.shape[2])
            return daily_spread(flat, np.ones(1), self.step_hours, 2).reshape(values.shape[:2])

        capped = (np.minimum(price, top) for top in self.strikes[2:])
        spreads = map(spread, (price, probed, *capped))
        tails = np.maximum(price - self.strikes, 0).mean(3)
        return np.stack([price.mean(2), load.mean(2), *spreads, *tails], 1)


def farms(result: Result, kind: str) -> Array:
    """(2, scenarios, nodes, steps): the MW that "wind" or "solar" made, and that it could have."""
    places, mw = list(result.case.nodes), np.zeros((2, *result.price.shape))
    for name, firm in result.outcomes.items():
        solar = issubclass(result.case.firms[name].cls, SolarFirm)
        if firm.role == "wind" and solar == (kind == "solar"):
            for node, made in firm.injections.items():
                mw[:, :, places.index(node)] += [made, made + firm.spare]
    return mw


def _energies(result: Result) -> Array:
    """(scenarios, figures, steps): each of `farms` in all, and then each by node."""
    mw = np.concatenate([farms(result, "wind"), farms(result, "solar")])
    return np.concatenate([mw.sum(2).swapaxes(0, 1), *mw], axis=1)


def shapes(whole: Result, days: Days, figures: Figures) -> Array:
    """One row a day, near to another's when prices, loads and supply are alike hour by hour."""
    supply: defaultdict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(()))
    for firm in whole.outcomes.values():
        for node, mw in firm.injections.items():
            spare = firm.spare if firm.role == "wind" else 0
            supply[node, firm.type] = supply[node, firm.type] + mw + spare
    load = dict(zip(whole.case.nodes, whole.consumption.swapaxes(0, 1), strict=True))
    size = {node: _nonzero(abs(mw).mean()) for node, mw in load.items()}
    shares = [mw / size[node] for node, mw in load.items()]
    shares += [mw / size[node] for (node, _), mw in supply.items() if size[node] > 1e-6]
    price = days.of(whole.price)
    blocks = [days.of(np.stack(shares, 1)), figures.tamed(price), np.sqrt(abs(figures.of_prices))]
    rows = [block.reshape(len(days), -1) for block in blocks]
    return np.hstack([row / _nonzero(np.sqrt(row.var(0).sum())) for row in rows])


def tightest_first(whole: Result, days: Days) -> list[int]:
    """The tightest day of each node, from the dearest: by its prices, and then by its load."""
    price, load = days.of(whole.price), days.of(whole.consumption)
    dearest = np.sort(price)[..., -max(round(4 / whole.case.step_hours), 1) :].mean(2)
    keys = np.stack([load.max(2), dearest.round(2), price.max(2).round(2)])
    tightest = np.lexsort(keys, axis=0)[-1]
    order = np.lexsort(keys[:, tightest, np.arange(len(tightest))])[::-1]
    return list(dict.fromkeys(tightest[order].tolist()))


def grouped(
    shape: Array, dates: Members, tightest: Sequence[int], count: int, least: int
) -> list[Members]:
    """Every day in one of `count` groups. The first are the tightest, `least` at a time."""
    rest = np.arange(len(shape))
    groups: list[Members] = []
    for day in tightest:
        room = len(groups) < min(max(count // 4, 1), count - 1)
        if room and day in rest and len(rest) - least >= count - len(groups) - 1:
            groups.append(nearest(shape, dates, day, rest, least))
            rest = np.setdiff1d(rest, groups[-1])
    count -= len(groups)
    if len(rest) == count:
        return groups + list(rest[:, None])
    labels = cut_tree(ward(shape[rest]), count).ravel()
    return groups + [rest[labels == label] for label in range(count)]


def nearest(shape: Array, dates: Members, day: int, among: Members, count: int) -> Members:
    """The day, and those most like it. A date comes twice, with other outages, only if it must."""
    distance = np.where(among == day, -1, ((shape[among] - shape[day]) ** 2).sum(1))
    ranked = among[np.argsort(distance, kind="stable")]
    repeats = pd.Series(dates[ranked]).duplicated().to_numpy()
    return np.sort(ranked[np.argsort(repeats, kind="stable")[:count]])


def proposals(shape: Array, dates: Members, group: Members, mean_of: int | None) -> list[Members]:
    """Sets of days whose mean might stand for the group."""
    count = mean_of or min(USUAL, len(set(dates[group])))
    among = group if len(set(dates[group])) >= count else np.arange(len(shape))
    central = group[np.argsort(((shape[group] - shape[group].mean(0)) ** 2).sum(1), kind="stable")]
    sets: dict[tuple[int, ...], None] = {}
    for day in central:
        if len(sets) < TRIED:
            sets[tuple(nearest(shape, dates, day, among, count))] = None
    if len(set(dates[group])) > count:
        sets[tuple(group)] = None
    return [np.array(days) for days in sets]


def chosen(options: Sequence[Array], targets: Array, weights: Array) -> list[int]:
    """One of each group's options, each a row of figures, by changing one choice at a time.

    With e = weight * (option - target) for each group, it lowers
    |sum of e|^2 + OWN_GROUP * sum of |e|^2.
    """
    errors = [
        w * (rows - target) for rows, target, w in zip(options, targets, weights, strict=True)
    ]
    own = [OWN_GROUP * (rows**2).sum(1) for rows in errors]
    picks = [int(cost.argmin()) for cost in own]
    total = np.sum([rows[pick] for rows, pick in zip(errors, picks, strict=True)], axis=0)
    for _ in range(20):
        before = list(picks)
        for group, rows in enumerate(errors):
            others = total - rows[picks[group]]
            picks[group] = int((((others + rows) ** 2).sum(1) + own[group]).argmin())
            total = others + rows[picks[group]]
        if picks == before:
            break
    return picks


def reweighted(rows: Array, target: Array, shares: Array) -> Array:
    """Weights near the groups' shares, with which the days' figures come nearest to the whole's.

    A mean has lower spikes than its days had, and this makes up for them. It is least squares in
    |weights @ rows - target|^2 + STIFFNESS^2 * sum((weights - shares)^2 / shares).
    """
    stiff = STIFFNESS * np.sqrt(shares)
    matrix = np.vstack([(rows - target).T * shares, np.diag(stiff), 100 * shares])
    wanted = np.concatenate([np.zeros_like(target), stiff, [100]])
    weights = shares * lsq_linear(matrix, wanted, (1 / LEEWAY, LEEWAY), method="bvls").x
    return np.asarray(weights / weights.sum())


def _nonzero(values: Array) -> Array:
    return np.maximum(values, 1e-9)
