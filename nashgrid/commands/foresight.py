"""The value of foresight, which `solve` reports on request."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from nashgrid.commands.markup import described
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from nashgrid.market.results.result import Result

WithForesight = Annotated[
    bool, typer.Option("--foresight", help="Also solve as if every firm knew all that is to come.")
]


def find_foresight(result: Result, terminal: Terminal, **options: Any) -> pd.DataFrame | None:
    """The run does not fail for want of it."""
    from nashgrid.agents.errors import InputError
    from nashgrid.market.analysis.foresight import foresight
    from nashgrid.market.errors import NotConverged

    if not result.converged:
        return None
    case = result.case
    commits = any(firm.key("commits") for firm in case.firms.values())
    if not (case.branches or case.rolling or commits):
        terminal.warn(
            "Foresight changes nothing here: with no `branches`, no `rolling` and no firm that"
            " `commits`, every firm already knows the scenario."
        )
    try:
        with terminal.status("Solving with foresight", minor=True) as update:
            return foresight(result, **options, progress=lambda now: update(described(now)))
    except (NotConverged, InputError) as error:
        terminal.warn(f"There is no value of foresight to show. With foresight: {error}")
        return None
