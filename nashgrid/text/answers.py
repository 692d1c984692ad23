"""Results as a short answer in the terminal."""

from typing import Any

import pandas as pd

from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.text import aversion_tables, cap_tables, product_tables, words
from nashgrid.text.headlines import headlines, place
from nashgrid.text.lever_tables import gain_columns, lever_columns
from nashgrid.text.network_tables import congestion_table, has_players, owner_table, screen_table
from nashgrid.text.range_tables import show_ranges, undrawn
from nashgrid.text.terminal import Terminal, figure

MOST_ROWS, MOST_NODES = 8, 12
TRACE = 5e-3
"""Less money or energy than this is what the solver leaves in place of 0."""
SURPLUS = "consumer_surplus"
"""Its level rests on the curve far from any observed price, so only its change is shown."""
ACCOUNTS = (
    *("consumer_payments", "reserve_payments", "capacity_payments", "investment_cost"),
    "permit_payments",
    *("firm_profit", "congestion_rent"),
    *(SURPLUS, "unserved_load", "curtailed_wind"),
)


def show_result(terminal: Terminal, result: Result, markup: pd.DataFrame | None) -> None:
    """Prices, and who gains and who pays. A point that is no equilibrium gets no figures."""
    name = result.case.name
    if not result.converged:
        terminal.headline(f"{name}: NO EQUILIBRIUM was reached. {_how(result)}")
        return
    if found := result.uncertainty:
        terminal.headline(f"{name}: {found.answer}")
        show_ranges(terminal, found)
        terminal.say(f"\nThe rest is for the case as written, where {words.price_level(result)}.")
    else:
        terminal.headline(f"{name}: at equilibrium {words.price_level(result)}.")
    for line in (*words.about_outages(result), _how(result)):
        terminal.say(line)
    _show_prices(terminal, result, markup)
    _show_first(terminal, congestion_table(result), "congested lines")
    _show_products(terminal, result)
    accounts = _worth_showing(result.accounts, "value")
    terminal.table(
        [f"expected over {words.horizon(result)}", "total", "unit"],
        [
            (words.account(row.item), figure(row.value), row.unit)
            for row in accounts
            if row.item != SURPLUS
        ],
    )
    owners = owner_table(result).sort_values("profit", ascending=False, kind="stable")
    terminal.table(
        [_the_most("owners", "profit", len(owners)), "net sales, MWh", "profit, $"],
        owners[["owner", "mwh", "profit"]].head(MOST_ROWS).itertuples(index=False),
    )
    _show_first(terminal, product_tables.revenues(result), "firms")
    limits = product_tables.shadow_prices(result)
    _show_first(terminal, limits[limits.limit != product_tables.STORED], "firms")
    _show_screens(terminal, result, markup)
    notes = (*words.about_the_markup(result, markup), *result.notes, *_idle_candidates(result))
    _show_notes(terminal, (*notes, *undrawn(result, result.case)))


def show_sizing(
    terminal: Terminal, sizing: Sizing, remark: str, markup: pd.DataFrame | None
) -> None:
    """The capacity, and what it changes."""
    result = sizing.result
    if not result.converged:
        stop = f"The search stopped at {sizing.size_in_words}, after {_how(result)}"
        terminal.headline(f"{result.case.name}: NO EQUILIBRIUM was reached. {stop}")
        _show_notes(terminal, sizing.notes)
        return
    verdict = "" if sizing.feasible else "TARGET NOT MET. "
    terminal.headline(f"{result.case.name}: {verdict}{sizing.headline}")
    show_ranges(terminal, sizing.uncertainty)
    if sizing.uncertainty and sizing.uncertainty.confidence:
        terminal.say("\nThe rest is for the case as written.")
    for line in filter(None, (sizing.business_case, remark)):
        terminal.say(line)
    if sizing.has_levers:
        _show_levers(terminal, sizing)
    else:
        _show_stores(terminal, sizing)
    if sizing.acts:
        _show_changes(terminal, sizing, markup)
    _show_products(terminal, result)
    terminal.say()
    if sizing.feasible and sizing.acts:
        terminal.say(words.about_the_cap(sizing))
    terminal.say(f"Equilibria solved: {sizing.evaluations}. The last took {_how(result)}")
    notes = (*sizing.summary["notes"], *words.about_the_markup(result, markup))
    _show_notes(terminal, (*notes, *undrawn(sizing, result.case)))


def _show_levers(terminal: Terminal, sizing: Sizing) -> None:
    _show_all(terminal, pd.DataFrame(lever_columns(sizing)))
    if sizing.acts:
        _show_all(terminal, pd.DataFrame(gain_columns(sizing)))


def _show_stores(terminal: Terminal, sizing: Sizing) -> None:
    """Of many candidates, those that are built."""
    stores = sizing.stores
    heads = {"firm": "store", "node": "node", "energy": "MWh", "power": "MW", "hours": "hours"}
    heads["profit_per_mwh"] = f"profit over {words.horizon(sizing.result)}, $ per MWh"
    shown = [column for column in heads if column in stores]
    rows = stores if len(stores) <= MOST_ROWS else stores[stores.energy > 0]
    terminal.table([heads[column] for column in shown], rows[shown].itertuples(index=False))
    if unbuilt := len(stores) - len(rows):
        terminal.say(f"Not built: {unbuilt} of the {len(stores)} candidates.")


def show_foresight(terminal: Terminal, result: Result, table: pd.DataFrame) -> None:
    terminal.say()
    terminal.say(product_tables.value_of_foresight(table, words.horizon(result)))
    _show_all(terminal, product_tables.foresight(table))
    _show_first(terminal, product_tables.foresight_by_firm(table), "firms' profits")


def _show_products(terminal: Terminal, result: Result) -> None:
    _show_all(terminal, product_tables.reserves(result))
    _show_all(terminal, product_tables.capacity(result))
    _show_first(terminal, cap_tables.caps(result), "caps")
    _show_first(terminal, cap_tables.payers(result), "who pays")
    _show_first(terminal, product_tables.investment(result), "investors")
    _show_first(terminal, aversion_tables.premiums(result), "averse owners")


def _show_all(terminal: Terminal, table: pd.DataFrame) -> None:
    terminal.table(list(table.columns), table.itertuples(index=False))


def _show_first(terminal: Terminal, table: pd.DataFrame, things: str) -> None:
    head = f"{things}, {MOST_ROWS} of {len(table):,}" if len(table) > MOST_ROWS else things
    terminal.table([head, *table.columns[1:]], table.head(MOST_ROWS).itertuples(index=False))


def _idle_candidates(result: Result) -> list[str]:
    """Whoever changes such a store, and sees no effect, needs to know why."""
    idle = [
        name
        for name, firm in result.case.firms.items()
        if firm.values.get("candidate") and not firm.values.get("energy")
    ]
    more = ", .." if len(idle) > MOST_ROWS else ""
    note = (
        f"Candidate stores with no `energy` take no part: {', '.join(idle[:MOST_ROWS])}"
        f"{more}. Give them some, or let `nashgrid size` choose it."
    )
    return [note] if idle else []


def _show_prices(terminal: Terminal, result: Result, markup: pd.DataFrame | None) -> None:
    nodes = result.nodes
    columns = {"node": nodes.node, "mean price": nodes.mean_price, "peak": nodes.peak}
    if len(result.case.scenarios) > 1:
        columns["largest std"] = nodes["std"]
    if markup is not None:
        columns |= {"price-taking": markup.competitive_price, "mark-up": markup.markup}
    table, where = pd.DataFrame(columns), "$/MWh at"
    if len(table) > MOST_NODES:
        where += f" extremes of {len(table):,} nodes"
        table = table.round(2).sort_values("mean price", ascending=False, kind="stable")
        table = pd.concat([table.head(MOST_ROWS // 2), table.tail(MOST_ROWS // 2)])
    terminal.table([where, *table.columns[1:]], table.itertuples(index=False))


def _show_screens(terminal: Terminal, result: Result, markup: pd.DataFrame | None) -> None:
    if has_players(result):
        table = screen_table(result, markup)
        terminal.table(
            [_the_most("zones", "load", len(table)), *table.columns[1:]],
            table.head(MOST_ROWS).itertuples(index=False),
        )


def _show_changes(terminal: Terminal, sizing: Sizing, markup: pd.DataFrame | None) -> None:
    nodes = sizing.nodes
    rows = [
        (new.label, old.value, new.value, new.value - old.value, "$/MWh")
        for old, new in zip(
            headlines(sizing.before, nodes), headlines(sizing.result, nodes), strict=True
        )
    ]
    if markup is not None:
        capped = markup[markup.node.isin(nodes)] if nodes else markup
        means = capped[["markup_before", "markup", "markup_change"]].mean()
        where = f" {place(nodes)}" if len(markup) > 1 else ""
        rows.append((f"mean mark-up{where}", means.iloc[0], means.iloc[1], means.iloc[2], "$/MWh"))
    over = {"$": f"$ over {words.horizon(sizing.result)}"}
    rows += [
        (words.account(row.item), *_levels(row), row.change, over.get(row.unit, row.unit))
        for row in _worth_showing(sizing.accounts, "before", "after", "change")
    ]
    terminal.table(
        ["", "without", f"with {sizing.means}", "change", "unit"],
        [
            (label, _figure(old), _figure(new), _figure(change, signed=True), unit)
            for label, old, new, change, unit in rows
        ],
    )


def _figure(value: float | None, signed: bool = False) -> str:
    return figure(0.0 if value is not None and abs(value) < TRACE else value, signed)


def _levels(row: Any) -> tuple[Any, Any]:
    return (None, None) if row.item == SURPLUS else (row.before, row.after)


def _worth_showing(accounts: pd.DataFrame, *columns: str) -> list[Any]:
    """The rows of the short account that are not all zero or blank."""
    rows = accounts[
        accounts.item.isin(ACCOUNTS) & (accounts[list(columns)].abs() > TRACE).any(axis=1)
    ]
    return sorted(rows.itertuples(), key=lambda row: ACCOUNTS.index(row.item))


def _how(result: Result) -> str:
    return f"{words.effort(result)}, Nash gap {result.nash_gap:.1e}."


def _the_most(things: str, quality: str, count: int) -> str:
    return things if count <= MOST_ROWS else f"top {MOST_ROWS} of {count:,} {things} by {quality}"


def _show_notes(terminal: Terminal, notes: tuple[str, ...]) -> None:
    if notes:
        terminal.say()
    for note in notes:
        terminal.say(note)
