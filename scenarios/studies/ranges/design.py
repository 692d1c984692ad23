"""`--confidence`: one design for all the draws, each set of levels being a pass over them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from nashgrid.market.sizing import confidence
from nashgrid.market.sizing.choices import Levels
from nashgrid.market.sizing.confidence import Excess
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.studies.ranges import work
from nashgrid.scenarios.studies.ranges.runner import Rows
from nashgrid.scenarios.studies.ranges.sample import Draw, Sample
from nashgrid.scenarios.studies.sweeps.work import Row, Status

Options = Mapping[str, Any]


def confident_design(
    sample: Sample, share: float, run: Rows, options: Options, nodes: Sequence[str]
) -> tuple[Sizing, list[Row]]:
    """The case as written at the least design for this share of the draws, and each draw at it."""

    def each_draw(stage: str, task: Callable[..., Row], own: Callable[[int], Any]) -> list[Row]:
        return run(lambda i: partial(work.guarded, task, sample.draw(i), own(i), options), stage)

    starts = each_draw("as it stands", _started, lambda _: None)

    def excesses(levels: Levels) -> list[Excess]:
        rows = starts
        if any(levels.values()):
            rows = each_draw(
                f"at {_named(levels)}", _tried, lambda i: (levels, starts[i].get("cap"))
            )
        return [Excess(row.get("excess", math.nan), row.get("slopes", {})) for row in rows]

    needed = math.ceil(round(share * len(sample), 9))  # 0.55 * 100 is a hair above 55
    design = confidence.least_design(sample.cases[0], excesses, needed, **options)
    if not design.converged:
        return design, []
    stage = f"the effects of {_named(design.levels)}"
    return design, each_draw(stage, _judged, lambda _: (design.levels, nodes))


def _named(levels: Levels) -> str:
    """In full, since a pass is saved under its name."""
    return ", ".join(f"{name} {x:.14g}" for name, x in levels.items() if x) or "nothing"


def _started(draw: Draw, _: None, options: Options) -> Row:
    risk, cap = confidence.starting_point(draw.case(), **options)
    return {"status": Status.OK, "cap": cap, "excess": risk - cap}


def _tried(draw: Draw, given: tuple[Levels, float | None], options: Options) -> Row:
    levels, cap = given
    if cap is None:  # it had no equilibrium to start from
        return {"status": Status.NOT_CONVERGED}
    value, slopes = confidence.excess(draw.case(), levels, cap, **options)
    return {"status": Status.OK, "excess": value, "slopes": slopes}


def _judged(draw: Draw, given: tuple[Levels, Sequence[str]], options: Options) -> Row:
    levels, nodes = given
    return work.figures(confidence.at_design(draw.case(), levels, **options), nodes)
