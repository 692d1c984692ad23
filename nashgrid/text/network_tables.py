"""Tables by zone and by line, as a reader sees them in the terminal and in the report."""

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.analysis.markup import is_strategic
from nashgrid.market.analysis.screens import screens
from nashgrid.market.results.result import Result

LEAST_SHADOW_PRICE = 1e-3
"""In $/MWh. Less is what the solver leaves of a limit that does not bind."""


def ac_lines(result: Result) -> list[str]:
    firms = result.case.firms.items()
    return [name for name, firm in firms if firm.key("reactance") is not None]


def owner_table(result: Result) -> pd.DataFrame:
    """The owners, without the AC lines: nobody owns those, and their rent is in the accounts."""
    owners = result.owners
    return owners[~owners.owner.isin(ac_lines(result))]


def has_players(result: Result) -> bool:
    """Whether the screens say anything: some firm is strategic, or some owner has several."""
    owners = [firm.owner for firm in result.outcomes.values() if firm.role != "transmission"]
    return is_strategic(result) or len(set(owners)) < len(owners)


def screen_table(result: Result, markup: pd.DataFrame | None) -> pd.DataFrame:
    """The screens, from the zone with most load down."""
    table = screens(result, markup).sort_values("load_mwh", ascending=False, kind="stable")
    columns = {
        "zone": table.zone,
        "HHI": table.hhi,
        "lowest RSI": table.min_rsi.round(2),
        "without": table.rsi_owner.fillna(""),
        "pivotal, % of time": (100 * table.pivotal_share).round(2),
        "Lerner, %": (100 * table.lerner).round(2),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def congested(result: Result) -> dict[str, Array]:
    """By line, 1 in each scenario and step where its limit has a price, even a limit of 0."""
    table, case = result.lines, result.case
    binds = table.shadow_price.abs() > LEAST_SHADOW_PRICE
    shape = (len(case.scenarios), case.steps, -1)
    by_line = np.moveaxis(binds.to_numpy(float).reshape(shape), 2, 0) if len(table) else []
    return dict(zip(table.line.unique(), by_line, strict=True))


def congestion_table(result: Result) -> pd.DataFrame:
    """The lines that are ever congested, from the one with the dearest limit down."""
    case, rows = result.case, []
    table = result.lines
    chance = table.scenario.map(dict(case.scenarios)).astype(float) / case.steps
    worth = (table.shadow_price.abs() * chance).groupby(table.line).sum()
    for line, binds in congested(result).items():
        if share := case.probabilities @ binds.mean(1):
            start, *_, end = result.outcomes[line].injections
            rows.append((line, start, end, 100 * share, worth[line]))
    columns = ["line", "from", "to", "% of time", "mean shadow price"]
    return pd.DataFrame(rows, columns=columns).sort_values(
        columns[-1], ascending=False, kind="stable"
    )
