"""`--jobs` and `--scheduler` for the commands that solve one case."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.scenarios.case.case import Case
    from nashgrid.scenarios.runtime.workers import Workers

NO_WORKERS = "The cluster has no workers. Waiting for one: see `dask worker`."


@contextmanager
def scenario_workers(
    terminal: Terminal, case: Case, jobs: int | None, scheduler: str | None
) -> Iterator[Workers | None]:
    """The executor for the case's scenarios, or None if they stay in this process."""
    from nashgrid.market.batches import batches
    from nashgrid.scenarios.runtime.workers import check_workers, workers

    check_workers(jobs, scheduler)
    if scheduler is None and jobs in (None, 1):
        yield None
        return
    with workers(jobs and min(jobs, len(case.scenarios)), scheduler) as pool:
        if len(batches(case)) == 1:
            terminal.note("Workers share out many or long scenarios. This case needs only one job.")
        elif not pool.size:
            terminal.warn(NO_WORKERS)
        yield pool
