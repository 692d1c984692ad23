"""Solves the batches of a long case on the machine's cores.

Each batch is solved as it would be alone, so results do not depend on the number of threads.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor

from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.history import Progress
from nashgrid.market.memory import at_once

type Reporter = Callable[[Progress], None] | None

LONG = 20_000  # firms times slots in a batch, from which compiled loops outweigh Python


def side_by_side[T](
    case: Setup, jobs: Sequence[Callable[[Reporter], T]], progress: Reporter
) -> list[T]:
    size = len(case.firms) * len(case.scenarios) * case.steps / len(jobs)
    # A user's code need not be safe to call from two threads at once.
    ours = all(is_ours(firm.cls) for firm in case.firms.values())
    if len(jobs) == 1 or size < LONG or not ours or _cores() == 1:
        return [job(progress) for job in jobs]
    stopping, one_at_a_time = threading.Event(), threading.Lock()

    def report(news: Progress) -> None:
        if stopping.is_set():
            raise CancelledError
        if progress:
            with one_at_a_time:
                progress(news)

    # One thread more than cores keeps them all busy through three batches on two.
    with ThreadPoolExecutor(min(_cores() + 1, at_once(size))) as pool:
        try:
            return list(pool.map(lambda job: job(report), jobs))
        finally:
            stopping.set()


def _cores() -> int:
    """`OMP_NUM_THREADS` limits them, as it does for BLAS. Workers of a sweep set it to 1."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(count or 1, int(limit) if limit.isdigit() else 8), 1)
