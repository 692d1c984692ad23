"""From the rows of all draws to a run's ranges, and to what must be said of them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from nashgrid.market.results.uncertainty import SHARES, Uncertainty, quantiles
from nashgrid.scenarios.studies.ranges.sample import Sample
from nashgrid.scenarios.studies.ranges.work import FAN
from nashgrid.scenarios.studies.sweeps.work import Row

FEW_DRAWS = 30
"""With fewer, each end of a range rests on under three draws."""
WORDS = ("status", "reason", "warnings", FAN)
CHECKS = ("converged", "feasible", "nash_gap")
Labels = Mapping[str, tuple[str, str]]


def gathered(
    sample: Sample,
    central: Row,
    rows: Sequence[Row],
    labels: Labels,
    needs: Sequence[str] = (),
    nodes: Sequence[str] = (),
) -> Uncertainty:
    """`central` is the row of the case as written. `needs` are blank where the cap is missed."""
    names = [
        name
        for name, value in central.items()
        if name not in (*WORDS, *CHECKS) and (isinstance(value, Real) or name in needs)
    ]
    names.sort(key=lambda name: name not in labels)
    figures = pd.DataFrame(list(rows), columns=names, dtype=float)
    for flag in filter(central.__contains__, CHECKS):
        cells = [row.get(flag) for row in rows]
        figures[flag] = np.array(cells, float if flag == "nash_gap" else bool)
    figures["reason"] = [str(row.get("reason", "")) for row in rows]
    fans = np.array([row[FAN] for row in rows if FAN in row])
    return Uncertainty(
        pd.concat([sample.table(), figures], axis=1),
        {key: str(each) for key, each in sample.keys.items()},
        {name: np.inf if central[name] is None else float(central[name]) for name in names},
        {name: label for name, label in labels.items() if name in names},
        tuple(needs),
        {
            node: np.apply_along_axis(quantiles, 0, fans[:, i]).reshape(len(SHARES), -1)
            for i, node in enumerate(nodes)
            if len(fans)
        },
    )


def cautions(found: Uncertainty, central: Row, rows: Sequence[Row]) -> Iterator[str]:
    count = len(rows)
    if failed := [draw for draw, row in enumerate(rows) if not row["converged"]]:
        counted = "They count as missing the cap, and other" if found.met is not None else "The"
        yield (
            f"{len(failed):,} of {count:,} draws found no answer. {counted} ranges are those of the"
            f" rest, so the true ones may be wider. Draw {failed[0]}: {rows[failed[0]]['reason']}"
        )
    if count < FEW_DRAWS:
        yield f"With {count} draws the ends of a range are rough. Use 128 or more for a decision."
    known = _gist(central.get("warnings", ""))
    if new := [i for i, row in enumerate(rows) if _gist(row.get("warnings", "")) - known]:
        yield (
            f"{len(new):,} of {count:,} draws have warnings that the case as written lacks."
            f" Draw {new[0]}: {rows[new[0]]['warnings']}"
        )


def _gist(warnings: str) -> set[tuple[str, ...]]:
    """How each sentence begins, since its figures and names differ from draw to draw."""
    return {tuple(re.findall(r"\b[a-z]+\b", text)[:3]) for text in warnings.split(". ") if text}
