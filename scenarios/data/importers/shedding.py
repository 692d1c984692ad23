"""Finds the generators that stand for load which is not served."""

import re
from collections.abc import Iterator

import numpy as np

from nashgrid.market.analysis.supply import SHEDDING
from nashgrid.scenarios.data.importers.draft import Draft

WORDS = re.compile(
    r"\b(load ?shed\w*|shed(ding)?|voll|lost load|unserved|unmet|non ?served|not served|slack)\b"
)
DEARER = 10  # one with no such name must cost so many times more than any other plant,
LEAST_COST = 1000  # and at least this for each MWh


def label_shedding(draft: Draft) -> None:
    """Gives them the fuel by which the screens know that they are no rivals."""
    for plant in _shedding(draft):
        draft.noted[
            f'These stand for load that is not served, so their `fuel` is "{SHEDDING}", and the'
            " screens do not count them as rivals"
        ].append(plant)
        for part in draft.parts[plant]:
            draft.firms[part]["fuel"] = SHEDDING


def _shedding(draft: Draft) -> Iterator[str]:
    plants = {name: draft.firms[parts[0]] for name, parts in draft.parts.items()}
    plants = {name: keys for name, keys in plants.items() if keys["type"] == "classical"}
    costs = {name: float(np.min(keys["cost"])) for name, keys in plants.items()}
    dearest = max(costs.values(), default=0.0)
    next_dearest = max((cost for cost in costs.values() if cost < dearest), default=np.inf)
    stands_out = dearest >= max(LEAST_COST, DEARER * next_dearest)
    peak = np.max(sum(draft.load.values()))
    for name, keys in plants.items():
        words = re.sub(r"[\W_\d]+", " ", f"{name} {keys.get('fuel') or ''}".lower())
        said = WORDS.search(words) or keys.get("fuel") == "load"
        # A slack bus's generator is a real one, unless it is also the dearest.
        said = (
            said
            and costs[name] > 0
            and ("slack" not in words or costs[name] == dearest >= LEAST_COST)
        )
        if said or (stands_out and costs[name] == dearest and np.min(keys["capacity"]) >= peak):
            yield name
