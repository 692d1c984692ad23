"""Getting each point's row, in this process or from workers."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from threadpoolctl import threadpool_limits

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.runtime.workers import WorkerLost, Workers
from nashgrid.scenarios.studies.sweeps.work import Row, Status, failure

Keep = Callable[[int, Row], None]
Job = Callable[[int], Callable[[], Row]]
"""From a point's number to the call that makes its row, which can be sent to a worker."""


def run_here(job: Job, points: Iterable[int], keep: Keep) -> None:
    # One thread, as on a worker, so that sums are rounded alike.
    with threadpool_limits(1):
        for point, call in _calls(job, points, keep):
            keep(point, call())


def run_on(
    pool: Workers,
    job: Job,
    points: Iterable[int],
    keep: Keep,
    waiting: Callable[[], None],
) -> None:
    """Only a few calls are made ready ahead of the workers, so memory is flat."""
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
        for point, call in _calls(job, points, keep):
            running[pool.submit(call)] = point
            collect_until(lambda: len(running) < 2 * max(pool.size, 1))
        collect_until(lambda: not running)
        # A point may have gone down with its neighbour, or have lacked memory. Alone, it cannot.
        for point, call in _calls(job, lost, keep):
            running[pool.submit(call)] = point
            collect_until(lambda: not running)
    finally:
        for future in [each for each in running if each.done() and not each.exception()]:
            collect(future)


def _calls(job: Job, points: Iterable[int], keep: Keep) -> Iterator[tuple[int, Callable[[], Row]]]:
    """Each point's call. One that has no valid case is kept as a failure at once."""
    for point in points:
        try:
            call = job(point)
        except InputError as error:
            keep(point, failure(error))
        else:
            yield point, call
