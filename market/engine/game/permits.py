"""Caps and targets, as markets for permits.

A cap on `sum of rate * injection` is shared by all players, and all take its price `π` as given.
That is the normalised, or variational, equilibrium (Rosen, 1965):

    0 <= π  ⊥  sign * (bound - sum of rate * injection) >= 0

So it is a market like that for a fixed reserve. Firms sell `-sign * rate * injection` in it, a
fixed `-sign * bound` is wanted, and more is taken at a price of 0. There is one such market for
each scenario, or one for all if the expected amount is bound.

A permit is counted here in the MWh of the firm with the largest rate, so that its price has the
size of a price of power, whether the case gives tonnes or grams.
"""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.markets import Place
from nashgrid.market.engine.problem.adders import cap_place
from nashgrid.market.engine.problem.demand import Fixed
from nashgrid.market.engine.problem.setup import Cap, Setup
from nashgrid.market.engine.problem.sparse import Entries, add_up
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree

PERMITS = "permits"


def permit_places(case: Setup, tree: Tree) -> Iterator[Place]:
    scenarios, steps = tree.shape
    for name, cap in case.caps.items():
        if cap.bound is None:
            continue
        market = np.zeros(scenarios, np.intp) if cap.expected else np.arange(scenarios)
        own = np.unique(market)
        none, lot = np.zeros(len(own)), _lot(cap)
        yield Place(
            name=cap_place(name),
            product=PERMITS,
            zone=(PERMITS, name),
            demand=Fixed(none - cap.sign * cap.bound / lot / case.step_hours),
            floor=none,
            extra_load=none,
            cap=none + np.inf,
            weight=add_up(market, tree.weight[:, 0], len(own)),
            part=tree.part[own],
            first=own * steps,
            time=np.repeat(market, steps).reshape(tree.shape),
            lot=lot,
        )


def _lot(cap: Cap) -> float:
    return max(map(abs, cap.rates.values()), default=0.0) or 1.0


def permit_sales(s: Statement, place: Place, tree: Tree) -> tuple[Entries, Array]:
    """By the place's markets, what the firm's columns sell, and what it sells whatever they are."""
    share = -s.adders.permits[place.name] / place.lot * tree.weight / place.weight[place.time]
    rate, width = s.net_rate * share, len(s.first)
    used = rate != 0
    # A column that several slots share must be listed once in each market.
    pairs, entry = np.unique((place.time * width + s.column)[used], return_inverse=True)
    sales = Entries(pairs // width, pairs % width, add_up(entry, rate[used], len(pairs)))
    return sales, add_up(place.time.ravel(), (s.net_fixed * share).ravel(), len(place.weight))
