"""The mark-up over price-taking, which `solve` and `size` both report."""

from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from nashgrid.market.model import Progress
    from nashgrid.market.results.result import Result
    from nashgrid.market.sizing.result import Sizing
    from nashgrid.market.solve import Executor

WithMarkup = Annotated[
    bool | None,
    typer.Option(
        "--markup/--no-markup",
        help="Also solve with every firm price-taking. By default, unless the case is large.",
    ),
]


def described(progress: Progress) -> str:
    first, *others = progress.scenarios
    which = "" if others else f"scenario {first}, "
    return f"{which}{progress.method} round {progress.round}, largest move {progress.change:.1e}"


def find_markup(
    run: Result | Sizing, terminal: Terminal, wanted: bool | None, executor: Executor | None
) -> pd.DataFrame | None:
    """The mark-up over price-taking. The run does not fail for want of it."""
    from nashgrid.agents.errors import InputError
    from nashgrid.market.analysis.markup import is_large, markup
    from nashgrid.market.errors import NotConverged
    from nashgrid.scenarios.runtime.saving.folder import case_of

    if wanted is False or not run.converged:
        return None
    if wanted is None and is_large(case_of(run)):
        terminal.note("The mark-up over price-taking needs a second solve. For it, add --markup.")
        return None
    try:
        with terminal.status("Solving for the mark-up", minor=True) as update:
            return markup(
                run, executor=executor, progress=lambda progress: update(described(progress))
            )
    except NotConverged:
        reason = "with every firm price-taking, no equilibrium was reached."
    except InputError as error:
        reason = str(error)
    terminal.warn(f"There is no mark-up to show: {reason}")
    return None
