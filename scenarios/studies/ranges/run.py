"""Adds ranges to what `solve`, `size`, `frontier` or `compare` found for the case as written."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nashgrid.agents.operator.follower import Follower
from nashgrid.market.results.result import Result
from nashgrid.market.results.uncertainty import Uncertainty
from nashgrid.market.sizing.frontier import Frontier
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.studies.ranges import work
from nashgrid.scenarios.studies.ranges.design import confident_design
from nashgrid.scenarios.studies.ranges.gathering import Labels, cautions, gathered
from nashgrid.scenarios.studies.ranges.runner import Runner
from nashgrid.scenarios.studies.sweeps.work import Row

MOST_FANS = 3
DEAR = 20_000
"""Firms times steps times scenarios, from which a draw gets a short search and not a full one."""
FOLLOWED = (
    "To save time, a draw scales the answer as written, unless another choice is clearly the better"
    " buy there. So the range of the cost is surer than those of the single levels."
)
PRICE, YEARLY = "$/MWh", "$ a year"
SUM = "$"
"""The unit of a total over the horizon, to which `_over` adds the hours."""
PRICES = {
    "mean_price": "mean price",
    "peak_price": "peak price",
    "max_price_std": "largest standard deviation of price",
}
ACCOUNTS: Labels = {
    "consumer_payments": ("sum that consumers pay", SUM),
    "firm_profit": ("firms' profit", SUM),
    "loss_of_load_hours": ("loss of load", "hours"),
}
DESIGN: Labels = {
    "annual_cost": ("cost of meeting the cap", YEARLY),
    "total_storage": ("storage needed", "MWh"),
    "total_power": ("power of that storage", "MW"),
}
EFFECTS: Labels = {
    "support_needed": ("support needed", YEARLY),
    "consumer_gain": ("consumers' gain", YEARLY),
    "consumer_surplus_change": ("change in consumer surplus", SUM),
    "welfare_change": ("change in welfare, before the design's cost", SUM),
}
SIZES = ("storage.", "power.", "lever.")


def ranged[Run: (Result, Sizing, Frontier)](
    run: Run, runner: Runner, options: Mapping[str, Any]
) -> Run:
    """The run with its ranges. `options` are those that it was made with."""
    adders: dict[type, Any] = {Result: solve_ranges, Sizing: size_ranges, Frontier: frontier_ranges}
    found: Run = adders[type(run)](run, runner, options)
    return found


def solve_ranges(result: Result, runner: Runner, options: Mapping[str, Any]) -> Result:
    if not result.converged:
        return result
    options, nodes, start = work.for_draws(options), fan_nodes(result), work.schedules(result)
    central = work.figures(result, nodes)
    rows = _rows(runner, central, options, work.solved, start, options, nodes)
    labels = {**_prices(result), **_over(result, ACCOUNTS)}
    found = gathered(runner.sample, central, rows, labels, nodes=nodes)
    return with_ranges(result, found, central, rows)


def size_ranges(sizing: Sizing, runner: Runner, options: Mapping[str, Any]) -> Sizing:
    """Each draw is sized for itself, unless the runner has a `confidence`."""
    if not sizing.converged:
        return sizing
    options = work.for_draws(options)
    nodes = fan_nodes(sizing.before, options.get("nodes"))
    if runner.confidence is not None:
        return _with_confidence(sizing, runner, runner.confidence, options, nodes)
    central, each = work.figures(sizing, nodes), options | _as_guess(sizing) | {"brief": True}
    if "guess" in each and "operator" not in each and _is_dear(sizing):
        each["operator"] = Follower
        sizing = replace(sizing, notes=(*sizing.notes, FOLLOWED))
    rows = _rows(runner, central, options, work.sized, each, nodes)
    needs = [name for name in central if name in DESIGN or name.startswith(SIZES)]
    # The size of a nearest miss would pass for what the cap needs.
    central, *rows = (
        row if row.get("feasible") else row | dict.fromkeys(needs) for row in (central, *rows)
    )
    found = gathered(runner.sample, central, rows, {**DESIGN, **_effects(sizing)}, needs, nodes)
    return with_ranges(sizing, replace(found, cut=options.get("reduce")), central, rows)


def _with_confidence(
    written: Sizing, runner: Runner, share: float, options: dict[str, Any], nodes: Sequence[str]
) -> Sizing:
    """The one design takes the place of what the case as `written` needs."""
    with runner.running({"options": options, "central": work.figures(written, nodes)}) as run:
        design, rows = confident_design(
            runner.sample, share, run, options | _as_guess(written), nodes
        )
    if not design.converged:
        return design
    central, *rows = map(_with_cut, (work.figures(design, nodes), *rows))
    labels = {"reached": (f"{design.label} that is left", design.unit)}
    if "reduce" in options:  # each draw has a cap of its own, so the cuts are what compare
        labels = {"cut": (f"cut in the {design.label}", "%")} | labels
    found = gathered(runner.sample, central, rows, {**labels, **_effects(design)}, (), nodes)
    found = replace(found, confidence=share, cut=options.get("reduce"))
    alone = written.size_in_words if written.acts else "nothing"
    note = f"The case as written would need {alone}." if written.feasible else None
    design = replace(design, notes=tuple(filter(None, (note, *design.notes))))
    return with_ranges(design, found, central, rows)


def _is_dear(sizing: Sizing) -> bool:
    case = sizing.result.case
    return len(sizing.levels) > 1 and len(case.firms) * len(case.scenarios) * case.steps >= DEAR


def _with_cut(row: Row) -> Row:
    if not row["converged"]:
        return row
    return row | {"cut": 100 * (row["initial"] - row["reached"]) / (abs(row["initial"]) or 1)}


def _as_guess(sizing: Sizing) -> dict[str, Any]:
    """The answer as written is a good first trial in a like case."""
    return {"guess": dict(sizing.levels)} if sizing.feasible and sizing.acts else {}


def frontier_ranges(found: Frontier, runner: Runner, options: Mapping[str, Any]) -> Frontier:
    """Each draw is traced at the same cuts, or at the same caps."""
    options, initial = work.for_draws(options), float(found.table.reached.iloc[0])
    if "limit" in options:
        kind, caps = "limit", sorted(np.atleast_1d(options["limit"]).tolist(), reverse=True)
        targets = {f"{cap:.10g}": cap for cap in caps}
        words = {name: f"a cap of {name} {found.unit}".strip() for name in targets}
    else:
        tried = ((initial - found.table.cap[1:]) / abs(initial or 1)).round(12)
        kind, cuts = "reduce", sorted(np.atleast_1d(options.get("reduce", tried)).tolist())
        targets = {f"{100 * cut:.3g}%": cut for cut in cuts or [0.0]}
        words = {name: f"a cut of {name}" for name in targets}
    central = work.frontier_figures(found, kind, targets)
    rows = _rows(runner, central, options, work.traced, options, targets)
    need, (what, unit) = "total_storage", ("storage for", "MWh")
    if found.by_cost:
        need, (what, unit) = "annual_cost", ("cost of", YEARLY)
    labels = {f"{need}.{name}": (f"{what} {text}", unit) for name, text in words.items()}
    met = [name for name in labels if central[name] is not None] or list(labels)
    middle = met[len(met) // 2]
    needs = [name for name in central if name.startswith(work.FRONTIER_NEEDS)]
    ranges = gathered(runner.sample, central, rows, {middle: labels[middle]} | labels, needs)
    return with_ranges(found, ranges, central, rows)


def compare_ranges(
    before: Result, after: Result, runner: Runner, options: Mapping[str, Any]
) -> tuple[Uncertainty, tuple[str, ...]]:
    """The range of each change, and any warnings. The runner's sample is of both cases."""
    options, sample = work.for_draws(options), runner.sample
    central = work.change_figures(before, after)
    starts = [work.schedules(before), work.schedules(after)]

    def job(draw: int) -> partial[Row]:
        draws = [sample.draw(draw, side) for side in (0, 1)]
        return partial(work.guarded, work.compared, draws, starts, options)

    with runner.running({"options": options, "central": central}) as run:
        rows = run(job, "")
    totals = {"consumer_surplus": ("consumer surplus", SUM), "welfare": ("welfare", SUM)}
    labels = {
        name: (f"change in {words if name in totals else f'the {words}'}", unit)
        for name, (words, unit) in _over(after, {**_prices(after), **ACCOUNTS, **totals}).items()
    }
    found = gathered(sample, central, rows, labels)
    return found, tuple(cautions(found, central, rows))


def with_ranges[Run: (Result, Sizing, Frontier)](
    run: Run, found: Uncertainty, central: Row, rows: Sequence[Row]
) -> Run:
    added: dict[str, Any] = {"uncertainty": found}
    return replace(run, **added, warnings=(*cautions(found, central, rows), *run.warnings))


def _prices(result: Result) -> Labels:
    where = " across the nodes" if len(result.case.nodes) > 1 else ""
    return {name: (words + where, PRICE) for name, words in PRICES.items()}


def _over(result: Result, labels: Labels) -> Labels:
    """Totals say their hours, so that none passes for a year's."""
    hours = result.case.steps * result.case.step_hours
    total = f"$ over {hours:,g} hour{'' if hours == 1 else 's'}"
    return {name: (words, total if unit == SUM else unit) for name, (words, unit) in labels.items()}


def _effects(sizing: Sizing) -> Labels:
    start = f"starting {sizing.label}", sizing.unit
    return {**_over(sizing.result, EFFECTS), "initial": start, **_prices(sizing.result)}


def fan_nodes(result: Result, named: Iterable[str] | None = None) -> list[str]:
    """The nodes where the cap applies, or else those whose prices swing most."""
    if named is not None:
        return [named] if isinstance(named, str) else list(named)[:MOST_FANS]
    swing = result.price.std((0, 2)) * result.consumption.any((0, 2))
    return [list(result.case.nodes)[i] for i in np.argsort(-swing, kind="stable")[:MOST_FANS]]


def _rows(runner: Runner, central: Row, options: Any, task: Any, *arguments: Any) -> list[Row]:
    """The central row stands for what no fingerprint sees, such as a file that a plugin reads."""
    with runner.running({"options": options, "central": central}) as run:
        return run(lambda i: partial(work.guarded, task, runner.sample.draw(i), *arguments), "")
