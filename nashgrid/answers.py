"""Results as a short answer in the terminal."""

import math
from typing import Any

import pandas as pd

from market.result import Result
from market.sized import Sizing
from nashgrid.terminal import Terminal, counted, figure

MOST_ROWS = 8
SURPLUS = "consumer_surplus"
"""Its level rests on the curve far from any observed price, so only its change is shown."""
ACCOUNTS = {
    "consumer_payments": "consumers pay",
    "firm_profit": "firms' profit",
    "congestion_rent": "congestion rent",
    SURPLUS: "consumer surplus",
    "unserved_load": "unserved load",
    "curtailed_wind": "curtailed wind",
}


def show_result(terminal: Terminal, result: Result, markup: pd.DataFrame | None) -> None:
    """Prices, and who gains and who pays. A point that is no equilibrium gets no figures."""
    name = result.case.name
    if not result.converged:
        terminal.headline(f"{name}: NO EQUILIBRIUM was reached. {_how(result)}")
        return
    summary = result.summary
    terminal.headline(
        f"{name}: at equilibrium the mean price is {figure(summary['mean_price'])} $/MWh,"
        f" and the peak {figure(summary['peak_price'])} $/MWh."
    )
    terminal.say(_how(result))
    _show_prices(terminal, result, markup)
    accounts = _worth_showing(result.accounts, "value")
    terminal.table(
        [f"expected over {_horizon(result)}", "total", "unit"],
        [
            (ACCOUNTS[row.item], figure(row.value), row.unit)
            for row in accounts
            if row.item != SURPLUS
        ],
    )
    owners = result.owners.sort_values("profit", ascending=False, kind="stable")
    terminal.table(
        [_the_most("owners", "profit", len(owners)), "sold, MWh", "profit, $"],
        owners[["owner", "mwh", "profit"]].head(MOST_ROWS).itertuples(index=False),
    )
    _show_notes(terminal, result.notes)


def show_sizing(
    terminal: Terminal, sizing: Sizing, remark: str, markup: pd.DataFrame | None
) -> None:
    """The capacity, and what it changes."""
    result = sizing.result
    verdict = (
        "" if sizing.feasible else "TARGET NOT MET. " if result.converged else "NO EQUILIBRIUM. "
    )
    terminal.headline(f"{result.case.name}: {verdict}{sizing.answer}")
    if not result.converged:
        _show_notes(terminal, sizing.notes)
        return
    if remark:
        terminal.say(remark)
    terminal.say(f"Equilibria solved: {sizing.evaluations}. The last: {_how(result)}")
    if sizing.feasible and sizing.total_storage:
        terminal.say(_binding(sizing))
    terminal.table(
        ["store", "node", "MWh", f"profit over {_horizon(result)}, $ per MWh"],
        sizing.stores[["firm", "node", "energy", "profit_per_mwh"]].itertuples(index=False),
    )
    if sizing.total_storage:
        _show_changes(terminal, sizing, markup)
    _show_notes(terminal, (*sizing.notes, *result.notes))


def _show_prices(terminal: Terminal, result: Result, markup: pd.DataFrame | None) -> None:
    nodes = result.nodes
    columns = {"node": nodes.node, "mean price": nodes.mean_price, "peak": nodes.peak}
    if len(result.case.scenarios) > 1:
        columns["largest std"] = nodes["std"]
    if markup is not None:
        columns |= {"price-taking": markup.competitive_price, "mark-up": markup.markup}
    terminal.table(["$/MWh at", *list(columns)[1:]], zip(*columns.values(), strict=True))


def _show_changes(terminal: Terminal, sizing: Sizing, markup: pd.DataFrame | None) -> None:
    before, after = sizing.before.summary, sizing.result.summary
    prices = {
        "mean_price": "mean price",
        "peak_price": "peak price",
        "max_price_std": "largest std of price",
    }
    rows = [
        (label, before[key], after[key], after[key] - before[key], "$/MWh")
        for key, label in prices.items()
    ]
    if markup is not None:
        means = markup[["markup_before", "markup", "markup_change"]].mean()
        rows.append(("mean mark-up", means.iloc[0], means.iloc[1], means.iloc[2], "$/MWh"))
    rows += [
        (ACCOUNTS[row.item], *_levels(row), row.change, row.unit)
        for row in _worth_showing(sizing.accounts, "before", "after", "change")
    ]
    terminal.table(
        ["", "without", "with storage", "change", "unit"],
        [
            (label, figure(old), figure(new), figure(change, signed=True), unit)
            for label, old, new, change, unit in rows
        ],
    )


def _levels(row: Any) -> tuple[Any, Any]:
    return (None, None) if row.item == SURPLUS else (row.before, row.after)


def _worth_showing(accounts: pd.DataFrame, *columns: str) -> list[Any]:
    """The rows of the short account that are not all zero or blank."""
    rows = accounts[
        accounts.item.isin(ACCOUNTS) & (accounts[list(columns)].abs() > 5e-3).any(axis=1)
    ]
    return sorted(rows.itertuples(), key=lambda row: list(ACCOUNTS).index(row.item))


def _binding(sizing: Sizing) -> str:
    places = []
    for row in sizing.binding.head(3).to_dict("records"):
        step = None if pd.isna(row["step"]) else f"step {row['step']:.0f}"
        parts = (row["node"], step, row.get("time"))
        places.append(" ".join(part for part in parts if isinstance(part, str)))
    more = ", ..." * (len(sizing.binding) > 3)
    text = f"The cap binds at {', '.join(places)}{more or '.'}" if any(places) else ""
    if sizing.marginal_storage is not None and math.isfinite(sizing.marginal_storage):
        unit = f"1 {sizing.unit}".strip()
        text += f" A cap higher by {unit} would save {figure(sizing.marginal_storage)} MWh."
    return text.strip()


def _how(result: Result) -> str:
    return (
        f"{counted(result.iterations, 'round')} of {result.method} in"
        f" {result.solve_seconds:.2f} s, Nash gap {result.nash_gap:.1e}."
    )


def _horizon(result: Result) -> str:
    return f"{result.case.steps * result.case.step_hours:,g} h"


def _the_most(things: str, quality: str, count: int) -> str:
    return things if count <= MOST_ROWS else f"top {MOST_ROWS} of {count} {things} by {quality}"


def _show_notes(terminal: Terminal, notes: tuple[str, ...]) -> None:
    if notes:
        terminal.say()
    for note in notes:
        terminal.say(note)
