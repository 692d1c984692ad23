"""Running a sweep, from where it last stopped."""

import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.output import check_folder
from nashgrid.scenarios.runtime.workers import Workers, check_workers, workers
from nashgrid.scenarios.studies.sweeps.dispatch import run_here, run_on
from nashgrid.scenarios.studies.sweeps.fingerprint import fingerprint
from nashgrid.scenarios.studies.sweeps.folder import FILES, Folder
from nashgrid.scenarios.studies.sweeps.journal import JOURNAL, Journal
from nashgrid.scenarios.studies.sweeps.plan import Plan, make_plan
from nashgrid.scenarios.studies.sweeps.result import Sweep
from nashgrid.scenarios.studies.sweeps.wind import Weather
from nashgrid.scenarios.studies.sweeps.work import Figures, Row, Work, make_work


@dataclass(frozen=True)
class SweepProgress:
    """How far a sweep has come. `done` includes the points of earlier runs."""

    done: int
    total: int
    workers: int


def sweep(
    case: Case,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    scale: Mapping[str, Iterable[float]] | None = None,
    draws: int | None = None,
    seed: int = Weather.seed,
    wind_spread: float = Weather.spread,
    wind_hours: float = Weather.hours,
    wind_correlation: float = Weather.correlation,
    figures: Figures | None = None,
    out: str | PathLike[str] | None = None,
    restart: bool = False,
    jobs: int | None = None,
    scheduler: str | PathLike[str] | None = None,
    progress: Callable[[SweepProgress], None] | None = None,
    **options: Any,
) -> Sweep:
    """Solve every combination of some values. A point that fails is a row with its reason.

    Args:
        vary: values for dotted keys, as `Case.with_values` takes them. Keys that are joined by
            commas move together. A target, such as "reduce", may be varied too.
        scale: factors by which to multiply the case's values at dotted keys.
        draws: how many random draws of wind to make at each combination.
        wind_spread: the standard deviation of the factor that a draw puts on wind.
        wind_hours: how long that factor persists.
        wind_correlation: how alike it is at two nodes.
        figures: a function from each `Result` or `Sizing` to more columns, by name.
        out: a folder to save each point in as it arrives, and to carry on from.
        restart: discard the points that `out` holds.
        jobs: the number of local processes. By default the work stays in this one.
        scheduler: the address or the file of a Dask scheduler to use instead.
        progress: is called at the start, after each point, and each second of waiting for workers.
        options: go to `solve`, or to `size` if there is a target such as `reduce=0.8`.
    """
    weather = Weather(seed, wind_spread, wind_hours, wind_correlation)
    plan = make_plan(case, vary, scale, draws, weather)
    work = make_work(options, figures, tuple(plan.axes))
    check_workers(jobs, scheduler)
    _check_some_point(plan, work)
    folder = None if out is None else Folder(at_home(out), plan.base)
    if folder:
        check_folder(folder.path, FILES, case.inputs)
    with ExitStack() as stack:
        pool = journal = None
        if scheduler is not None or (jobs or 1) > 1:
            pool = stack.enter_context(workers(jobs and min(jobs, len(plan)), scheduler))
        if folder:
            names = map(plan.name, range(len(plan)))
            journal = Journal(folder.path / JOURNAL, fingerprint(plan, work), restart, names)
            stack.enter_context(closing(journal))
        return _Run(plan, work, pool, folder, journal, progress).finish()


def _check_some_point(plan: Plan, work: Work) -> None:
    """A fault that all points share, such as a misspelt key, is a fault of the sweep."""
    if twice := plan.target(0).keys() & work.options.keys():
        raise InputError(f"`{twice.pop()}` is both varied and given. Keep one of the two.")
    errors = []
    for point in plan.probes():
        try:
            return work.aimed_at(plan.target(point)).check(plan.case(point))
        except InputError as error:
            errors.append(error)
    raise errors[0]


class _Run:
    def __init__(
        self,
        plan: Plan,
        work: Work,
        pool: Workers | None,
        folder: Folder | None,
        journal: Journal | None,
        progress: Callable[[SweepProgress], None] | None,
    ) -> None:
        self.plan, self.work, self.pool = plan, work, pool
        self.folder, self.journal, self.progress = folder, journal, progress
        self.rows: dict[int, Row] = {}
        if saved := dict(journal.saved() if journal else ()):
            named = enumerate(map(plan.name, range(len(plan))))
            self.rows |= {point: saved[name] for point, name in named if name in saved}
        sized, unchecked = work.aimed_at(plan.target(0)).sizes, journal.unchecked if journal else ()
        self.result = Sweep(plan, self.rows, sized, len(self.rows), unchecked)

    def finish(self) -> Sweep:
        points = (point for point in range(len(self.plan)) if point not in self.rows)
        try:
            self._report()
            if self.pool:
                run_on(self.pool, self._job, points, self._keep, self._report)
            else:
                run_here(self._job, points, self._keep)
        except BaseException:
            if self.folder:
                self.folder.refresh(self.result, now=True)
            raise
        if self.folder:
            self.folder.finish(self.result)
        return self.result

    def _job(self, point: int) -> Callable[[], Row]:
        """The case is built here, so that workers need no files."""
        return partial(self.work.aimed_at(self.plan.target(point)), self.plan.case(point))

    def _keep(self, point: int, row: Row) -> None:
        if self.journal:
            self.journal.add(self.plan.name(point), row)
        # Rows from workers would each hold their own copy of every column's name.
        self.rows[point] = {sys.intern(name): value for name, value in row.items()}
        self._report()

    def _report(self) -> None:
        if self.folder and len(self.rows) < len(self.plan):
            self.folder.refresh(self.result)
        if self.progress:
            count = self.pool.size if self.pool else 1
            self.progress(SweepProgress(len(self.rows), len(self.plan), count))
