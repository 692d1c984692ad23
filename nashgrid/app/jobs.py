"""Work that runs beside the page, outlives a reload, and stops as soon as it is not wanted."""

import logging
import sys
import threading
from collections import deque
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.app.views import Show, View
from nashgrid.market.engine import solvers

Work = Callable[[Show], View]
MONITOR = 4
"""One of the places in `sys.monitoring` that Python does not reserve for debuggers or profilers."""


class Stopped(BaseException):
    """It is no `Exception`, so that a draw or a user's firm does not take it for its own fault."""


class Job(threading.Thread):
    """`view` is the work's latest progress, and in the end its outcome."""

    def __init__(self, question: Any, work: Work) -> None:
        super().__init__(daemon=True)
        self.question, self.view = question, View("working", "Working.")
        self._work, self.stopped = work, False

    @property
    def working(self) -> bool:
        return self.view.state == "working"

    def stop(self) -> None:
        """Nothing waits for it to end."""
        self.stopped = True
        _watch_solvers()

    def run(self) -> None:
        try:
            self.view = self._work(self._show)
        except Stopped:
            pass
        except InputError as error:
            self.view = View("failure", error.faults[0], notes=error.faults[1:20])
        except (Exception, SystemExit) as error:  # else the page would be working for ever
            logging.getLogger(__name__).exception("The page's work failed.")
            self.view = View("failure", f"{type(error).__name__}: {error}")

    def _show(self, progress: View) -> None:
        if self.stopped:
            raise Stopped
        self.view = progress


class Jobs:
    """One tab's work. Its last few answers are kept, so that an undo brings one back at once."""

    def __init__(self, kept: int) -> None:
        self.current: Job | None = None
        self._ended: deque[Job] = deque(maxlen=kept)

    def turn_to(self, question: Any) -> None:
        """From now on, `current` is about this question, or is None."""
        if self.current and self.current.question == question:
            return
        earlier = next((job for job in self._ended if job.question == question), None)
        if earlier:
            self._ended.remove(earlier)
        self.stop()
        if self.current:
            self._ended.append(self.current)
        self.current = earlier

    def start(self, question: Any, work: Work) -> None:
        self.current = Job(question, work)
        self.current.start()

    def stop(self) -> None:
        if self.current and self.current.working:
            self.current.stop()
            self.current = None


def stop_all() -> None:
    """Python would not exit until the threads that a large solve has started were done."""
    for thread in threading.enumerate():
        if isinstance(thread, Job):
            thread.stop()


@cache
def _watch_solvers() -> None:
    """End a stopped job when it next calls any of the solvers' functions.

    Progress is told only between rounds, and the check of a large market can take a minute.
    """
    # These are local because `entered` is still called while Python exits and clears the modules.
    folder, never_again = str(Path(solvers.__file__).parent), sys.monitoring.DISABLE

    def entered(code: CodeType, _: int) -> Any:
        if not code.co_filename.startswith(folder) or not code.co_name.isidentifier():
            return never_again
        if isinstance(job := threading.current_thread(), Job) and job.stopped:
            raise Stopped
        return None

    if sys.monitoring.get_tool(MONITOR) is None:
        sys.monitoring.use_tool_id(MONITOR, "nashgrid")
        sys.monitoring.register_callback(MONITOR, sys.monitoring.events.PY_START, entered)
        sys.monitoring.set_events(MONITOR, sys.monitoring.events.PY_START)
