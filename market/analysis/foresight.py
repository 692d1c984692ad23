"""The value of foresight: in stochastic programming, the expected value of perfect information."""

from dataclasses import replace
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import with_key
from nashgrid.market.results.accounts import changes
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.solve import solve


def foresight(result: Result | Sizing, **options: Any) -> pd.DataFrame:
    """item, actual, foreseen, change, unit: the accounts if every firm knew what was to come.

    This solves the case again with no branches, no commitment and no rolling horizon; `options` go
    to `solve`. What is built is still decided once, before the scenario is known. The rows are the
    mean price, the market's accounts, and `profit.NAME` for each firm.
    """
    result = result.result if isinstance(result, Sizing) else result
    if not isinstance(result, Result):
        raise InputError(f"foresight() needs what `solve` or `size` returned, not {result!r:.60}.")
    case = result.case
    committed = [name for name, firm in case.firms.items() if firm.key("commits")]
    known = result
    if case.branches or committed or case.rolling:
        free = with_key(case, "commits", dict.fromkeys(committed, False))
        known = solve(replace(free, branches={}, rolling=None), **options)
    prices = [[each.summary["mean_price"]] for each in (result, known)]
    tables = [
        _rows(["mean_price"], prices[0], prices[1], unit="$/MWh"),
        changes(case, result, known).rename(columns={"before": "actual", "after": "foreseen"}),
        _rows("profit." + result.firms.firm, result.firms.profit, known.firms.profit, unit="$"),
    ]
    return pd.concat(tables, ignore_index=True)


def _rows(items: Any, actual: Any, foreseen: Any, unit: str) -> pd.DataFrame:
    table = pd.DataFrame({"item": items, "actual": actual, "foreseen": foreseen})
    return table.assign(change=table.foreseen - table.actual, unit=unit)
