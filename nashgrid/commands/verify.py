"""The second opinion that `solve` and `size` give on request."""

from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from nashgrid.market.results.result import Result

WithVerify = Annotated[
    bool,
    typer.Option(
        "--verify",
        help="Have each player solve its problem again with scipy, apart from the game that was"
        " solved, and write what it would gain to verify.csv.",
    ),
]


def second_opinion(result: Result, terminal: Terminal) -> pd.DataFrame | None:
    """Verify the result, and say what was found. The run does not fail for want of it."""
    from nashgrid.agents.errors import InputError
    from nashgrid.market.analysis.verify.players import verify
    from nashgrid.text.verdict import verdict

    try:
        with terminal.status("Verifying, as each player solves its problem again"):
            table = verify(result)
    except InputError as error:
        terminal.warn(str(error))
        return None
    passed, text = verdict(result, table)
    if passed:
        terminal.say()
        terminal.say(text)
    else:
        terminal.warn(text)
    return table
