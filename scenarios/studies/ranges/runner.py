"""Running draws as a sweep runs its points: on workers, and from where they last stopped."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.plugins.own_code import our_version
from nashgrid.scenarios.runtime.workers import Workers, check_workers, workers
from nashgrid.scenarios.studies.ranges.sample import Sample
from nashgrid.scenarios.studies.sweeps.dispatch import Job, run_here, run_on
from nashgrid.scenarios.studies.sweeps.fingerprint import case_parts, digest
from nashgrid.scenarios.studies.sweeps.journal import Changed, Journal
from nashgrid.scenarios.studies.sweeps.work import Row

JOURNAL = "draws.jsonl"


@dataclass(frozen=True)
class DrawProgress:
    """How far the draws have come. `done` includes those of earlier runs."""

    done: int
    total: int
    workers: int
    stage: str = ""
    """Which pass over the draws this is, in a run that makes several."""


Rows = Callable[[Job, str], list[Row]]
"""Gives a row for each draw. The text names the pass, and is the same when a run is repeated."""


@dataclass(frozen=True)
class Runner:
    """Where the draws of a sample run, and where they are kept."""

    sample: Sample
    out: str | PathLike[str] | None = None
    jobs: int | None = None
    scheduler: str | PathLike[str] | None = None
    executor: Any = None
    progress: Callable[[DrawProgress], None] | None = None
    confidence: float | None = None
    """The share of the draws in which one design must meet the cap, if each is not sized alone."""

    def __post_init__(self) -> None:
        check_workers(self.jobs, self.scheduler)
        share = self.confidence
        if share is not None and not (
            isinstance(share, Real) and share is not True and 0 < share <= 1
        ):
            raise InputError(
                f"confidence = {share!r}: give a share above 0 and up to 1, as 0.9 (or 90% on the"
                " command line)."
            )

    @contextmanager
    def running(self, about: Mapping[str, Any]) -> Iterator[Rows]:
        """`about` is all that the rows depend on, besides the cases."""
        with ExitStack() as stack:
            pool: Workers | None = self.executor and _Borrowed(self.executor)
            if self.scheduler is not None or (self.jobs or 1) > 1:
                jobs = self.jobs and min(self.jobs, len(self.sample))
                pool = stack.enter_context(workers(jobs, self.scheduler))
            journal = None
            if self.out is not None:
                journal = stack.enter_context(closing(self._journal(at_home(self.out), about)))
            yield lambda job, stage: self._rows(job, stage, pool, journal)

    def _journal(self, folder: Path, about: Mapping[str, Any]) -> Journal:
        """Draws of another case give way, as the folder's other results do."""
        cases = [case_parts(case) for case in self.sample.cases]
        fingerprint = {"the draws": digest([cases, about, our_version()])}
        try:
            return Journal(folder / JOURNAL, fingerprint, False, ())
        except Changed:
            return Journal(folder / JOURNAL, fingerprint, True, ())

    def _rows(
        self, job: Job, stage: str, pool: Workers | None, journal: Journal | None
    ) -> list[Row]:
        draws = {f"{stage} {draw}".strip(): draw for draw in range(len(self.sample))}
        saved = journal.saved() if journal else ()
        rows, names = {draws[name]: row for name, row in saved if name in draws}, list(draws)

        def report() -> None:
            if self.progress:
                self.progress(DrawProgress(len(rows), len(draws), pool.size if pool else 1, stage))

        def keep(draw: int, row: Row) -> None:
            if journal:
                journal.add(names[draw], row)
            rows[draw] = {sys.intern(name): value for name, value in row.items()}
            report()

        report()
        left = [draw for draw in draws.values() if draw not in rows]
        if pool:
            run_on(pool, job, left, keep, report)
        else:
            run_here(job, left, keep)
        return [rows[draw] for draw in draws.values()]


class _Borrowed:
    """The caller's executor, which may be ours, the standard library's or a Dask client."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor.get_executor() if hasattr(executor, "get_executor") else executor

    @property
    def size(self) -> int:
        return int(getattr(self._executor, "size", os.cpu_count() or 1))

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(function, *arguments)
        return future
