"""One executor for local processes and for a cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from numbers import Integral
from os import PathLike
from typing import Any, Protocol

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.runtime.workers.cluster import Cluster
from nashgrid.scenarios.runtime.workers.processes import Processes


class Workers(Protocol):
    """An executor that carries users' own classes with each call, and outlives a lost worker."""

    @property
    def size(self) -> int:
        """How many calls can run at once. A cluster's may change, and may be 0."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]: ...


@contextmanager
def workers(
    jobs: int | None = None, scheduler: str | PathLike[str] | None = None
) -> Iterator[Workers]:
    """An `executor` for `solve` and `size`. Leaving the block stops whatever it still runs.

    Args:
        jobs: the number of local processes. By default, one for each core.
        scheduler: the address or the file of a Dask scheduler, whose workers are used instead.
    """
    check_workers(jobs, scheduler)
    pool = Processes(jobs or _cores()) if scheduler is None else Cluster(scheduler)
    with closing(pool):
        yield pool


def check_workers(jobs: int | None, scheduler: str | PathLike[str] | None) -> None:
    most = max(64, 2 * _cores())
    if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= most):
        raise InputError(
            f"jobs = {jobs!r}: give a number of processes from 1 to {most}."
            f" This computer has {_cores()} cores."
        )
    if scheduler is not None and not (
        isinstance(scheduler, str | PathLike) and str(scheduler).strip()
    ):
        raise InputError(f"scheduler = {scheduler!r}: give its file, or tcp://HOST:8786.")
    if scheduler is not None and jobs is not None:
        raise InputError("Give jobs or a scheduler, not both: a cluster has its own workers.")


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # a container or a batch job may have only some
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
