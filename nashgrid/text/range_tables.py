"""Ranges as a table for people, in the terminal and in the report."""

import math

import pandas as pd

from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.digits import rounded, rounded_span
from nashgrid.market.results.uncertainty import Ranged, Uncertainty, quantiles, scale_of
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.uncertainty import SECTION
from nashgrid.text.terminal import Terminal

BEYOND = "out of reach"


def range_table(found: Uncertainty) -> pd.DataFrame:
    """The main figures, but for those that are 0 throughout."""
    rows = []
    for figure, (label, unit) in found.labels.items():
        values = (found.central[figure], *quantiles(found.values(figure)))
        scale, word = scale_of(max((abs(x) for x in values if math.isfinite(x)), default=0), unit)
        written = rounded(values[0] / scale, up=found.is_size(figure))
        texts = [written, *rounded_span(*(x / scale for x in values[1:]))]
        texts = [BEYOND if math.isinf(x) else text for x, text in zip(values, texts, strict=True)]
        if set(texts) - {"0", "-"}:
            driver = next(iter(found.strong(figure)), "")
            rows.append((label, *texts, unit.replace("$", f"${word}"), driver))
    heads = ("figure", "as written", "low", "median", "high", "unit", "rests most on")
    return pd.DataFrame(rows, columns=heads)


def about_ranges(found: Uncertainty) -> str:
    text = (
        f"Of {len(found.table):,} draws, a tenth fall below the low figure and a tenth above the"
        " high one. Only the inputs under [uncertainty] vary, each independently of the others."
    )
    missed = len(found.table) - found.unanswered - (found.met or 0)
    if found.needs and missed:
        text += f" In size and cost, a draw that misses the cap ({missed:,} here) ranks above all."
        if found.labels.keys() - set(found.needs):
            text += " In the other figures it stands at its nearest miss."
    return text


def undrawn(run: Ranged, case: Setup) -> list[str]:
    """A sentence, if the case says what is uncertain and the run took no notice."""
    if run.uncertainty or not (isinstance(case, Case) and case.source.document.get(SECTION)):
        return []
    return ["These figures leave out the case's [uncertainty]. For their ranges, add --ranges 128."]


def show_ranges(terminal: Terminal, found: Uncertainty | None) -> None:
    if found:
        table = range_table(found)
        terminal.table(["", *table.columns[1:]], table.itertuples(index=False))
        terminal.say(about_ranges(found))
