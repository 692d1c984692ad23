"""Getting each point's row, in this process or from workers."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from threadpoolctl import threadpool_limits

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.workers import WorkerLost, Workers
from nashgrid.scenarios.studies.sweeps.plan import Plan
from nashgrid.scenarios.studies.sweeps.work import Row, Status, Work, failure

Keep = Callable[[int, Row], None]


def run_here(plan: Plan, work: Work, points: Iterable[int], keep: Keep) -> None:
    # One thread, as on a worker, so that sums are rounded alike.
    with threadpool_limits(1):
        for point, call, case in _calls(plan, work, points, keep):
            keep(point, call(case))


def run_on(
    pool: Workers,
    plan: Plan,
    work: Work,
    points: Iterable[int],
    keep: Keep,
    waiting: Callable[[], None],
) -> None:
    """Cases are built here, so workers need no files, and only a few ahead, so memory is flat."""
    running: dict[Future[Row], int] = {}
    lost: list[int] = []

    def collect(future: Future[Row]) -> None:
        point = running.pop(future)
        try:
            keep(point, future.result())
        except WorkerLost as error:
            if point in lost:
                keep(point, failure(error, Status.LOST))
            else:
                lost.append(point)

    def collect_until(room: Callable[[], bool]) -> None:
        while running:
            finished = wait(running, 0 if room() else 1, FIRST_COMPLETED).done
            for future in finished:
                collect(future)
            if room():
                return
            if not finished:
                waiting()

    try:
        for point, call, case in _calls(plan, work, points, keep):
            running[pool.submit(call, case)] = point
            collect_until(lambda: len(running) < 2 * max(pool.size, 1))
        collect_until(lambda: not running)
        # A point may have gone down with its neighbour, or have lacked memory. Alone, it cannot.
        for point, call, case in _calls(plan, work, lost, keep):
            running[pool.submit(call, case)] = point
            collect_until(lambda: not running)
    finally:
        for future in [each for each in running if each.done() and not each.exception()]:
            collect(future)


def _calls(
    plan: Plan, work: Work, points: Iterable[int], keep: Keep
) -> Iterator[tuple[int, Work, Case]]:
    """Each point's work and case. One that has no valid case is kept as a failure at once."""
    for point in points:
        try:
            case = plan.case(point)
        except InputError as error:
            keep(point, failure(error))
        else:
            yield point, work.aimed_at(plan.target(point)), case
