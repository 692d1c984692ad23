"""The outcome of a rolling horizon: the plan's at first, overwritten by the steps that stand."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.results.caps import amounts
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.outcome import FirmOutcome, Outcome
from nashgrid.market.rolling.limits import Window

BY_NODE = ("price", "consumption", "unserved")
BY_MARKET = ("market_price", "market_demand", "market_shortfall")
ALIKE = 30  # warnings that begin with so many of the same letters say the same of another window
OVERSHOOT = 1e-6  # the share of a cap that rounding may pass it by
END_SPIKE = 1.5  # a last window whose peak is so many times all earlier ones is suspect


class Record:
    """Its size does not depend on the number of windows. `rows` are its scenarios in the plan."""

    def __init__(self, plan: Outcome, rows: Index, names: Sequence[str], case: Setup) -> None:
        def own(table: Mapping[str, Array]) -> dict[str, Array]:
            return {key: array[rows] for key, array in table.items()}

        firms = {
            name: replace(
                firm,
                gain=np.zeros(len(rows)),
                shadow_prices=own(firm.shadow_prices),
                congestion=None if firm.congestion is None else firm.congestion[rows],
            )
            for name, firm in plan.outcomes.items()
        }
        paths, samples = (
            list(plan.trajectories.values()),
            case.outages.samples if case.outages else 1,
        )
        self._node = {name: i for i, name in enumerate(case.nodes)}
        self._warnings: dict[str, str] = {}
        tables: dict[str, Any] = {field: getattr(plan, field)[rows] for field in BY_NODE}
        tables |= {field: own(getattr(plan, field)) for field in BY_MARKET}
        self._found = replace(
            plan,
            diagnosis=plan.diagnosis and f"In the plan: {plan.diagnosis}",
            nash_gap=0.0 if plan.converged else plan.nash_gap,
            outcomes=firms,
            valid_prices=None,
            trajectories={name: paths[w] for name, w in zip(names, rows, strict=True)},
            risk_weights_by_owner={
                owner: weights / samples
                for owner, weights in own(plan.risk_weights_by_owner).items()
            },
            **tables,
        )

    def price_at(self, place: str) -> Array:
        """(scenarios, steps), at a node or in another market."""
        if place in self._node:
            return self._found.price[:, self._node[place]]
        return self._found.market_price[place]

    def served(self, node: str) -> Array:
        i = self._node[node]
        return np.asarray(self._found.consumption[:, i] - self._found.unserved[:, i])

    def keep(self, outcome: Outcome, window: Window) -> None:
        found, where = self._found, f"In the window from step {window.start}"
        for field in BY_NODE:
            _write(getattr(found, field), getattr(outcome, field), window)
        for field in BY_MARKET:
            for name, values in getattr(outcome, field).items():
                _write(getattr(found, field)[name], values, window)
        valid = found.valid_prices
        if valid is None and outcome.valid_prices is not None:
            valid = np.repeat(found.price[:, None], outcome.valid_prices.shape[1], 1)
        if valid is not None:
            _write(
                valid,
                outcome.price[:, None] if outcome.valid_prices is None else outcome.valid_prices,
                window,
            )
        firms = {
            name: _kept(f, outcome.outcomes[name], window) for name, f in found.outcomes.items()
        }
        for warning in outcome.warnings:
            self._warnings.setdefault(
                warning[:ALIKE], f"{where}, and perhaps later ones: {warning}"
            )
        self._found = replace(
            found,
            converged=found.converged and outcome.converged,
            diagnosis=found.diagnosis or (outcome.diagnosis and f"{where}: {outcome.diagnosis}"),
            nash_gap=float(np.max([found.nash_gap, outcome.nash_gap])),
            valid_prices=valid,
            outcomes=firms,
        )

    def outcome(self) -> Outcome:
        """The firms' schedules, and what follows from them, are still the plan's."""
        return replace(self._found, warnings=tuple(self._warnings.values()))


def _write(whole: Array, part: Array, window: Window) -> None:
    """A window gives NaN for a limit that it has not settled, and the plan's figure then stays."""
    steps = slice(window.start, window.kept) if whole.shape[-1] > 1 else slice(None)
    part = part[..., : window.kept - window.start]
    np.copyto(whole[..., steps], part, where=~np.isnan(part))


def _kept(whole: FirmOutcome, part: FirmOutcome, window: Window) -> FirmOutcome:
    for name in whole.shadow_prices.keys() & part.shadow_prices.keys():
        _write(whole.shadow_prices[name], part.shadow_prices[name], window)
    if whole.congestion is not None and part.congestion is not None:
        _write(whole.congestion, part.congestion, window)
    np.maximum(whole.gain, part.gain, out=whole.gain)
    return replace(whole, optimum="local") if part.optimum == "local" != whole.optimum else whole


def rolling_warnings(case: Setup, outcome: Outcome) -> Iterator[str]:
    if case.rolling is None:
        return
    if case.rolling.keep >= case.steps:
        yield (
            f"`rolling.keep` covers the whole horizon of {case.steps * case.step_hours:,g} hours,"
            " so every firm foresees all of it, outages too. Use a longer horizon, such as the year"
            " that was condensed, or a shorter `keep`."
        )
    cyclic = case.rolling.follows_plan and any(firm.key("cyclic") for firm in case.firms.values())
    if cyclic and case.steps > 2 * (window := case.rolling.window):
        peak, before = outcome.price[..., -window:].max(), outcome.price[..., :-window].max()
        if peak > END_SPIKE * before > 0:
            yield (
                f"The price reaches {rounded(peak)} in the last window, and only {rounded(before)}"
                " before it. That may come from cyclic stores or reservoirs which must refill at"
                " once, and would then overstate what storage earns. Leave those hours out, or give"
                " each an `initial_level` in place of `cyclic`."
            )
    for name, cap in case.caps.items():
        if cap.bound is None:
            continue
        amount = sum(amounts(case, outcome, name).values(), np.zeros((len(case.scenarios), 1))).sum(
            1
        )
        over = cap.sign * ((case.probabilities @ amount if cap.expected else amount) - cap.bound)
        if np.max(over) > OVERSHOOT * max(abs(cap.bound), abs(amount).max()):
            yield (
                f'The cap "{name}" kept the price that the plan gave it, and is missed by'
                f" {rounded(float(np.max(over)))}"
                f" {'on average' if cap.expected else 'in the worst scenario'}, against a bound of"
                f" {rounded(cap.bound)}."
            )
