"""Workers on this computer.

`ProcessPoolExecutor` would lose every running call when one worker dies, leave its workers behind
when it is killed, and run a user's script again in each. So each thread of a `ThreadPoolExecutor`
talks to a process of its own, which ends as soon as its pipe closes.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NoReturn

from nashgrid.scenarios.runtime.workers.parcels import WorkerLost, answer, pack, unpack

ATTEMPTS = 2
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
PROGRAM = f"""
import os, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
pipes = os.dup(0), os.dup(1)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
from {__name__} import serve
serve(*pipes)
"""


class Processes:
    """A fixed number of processes. One that dies is replaced, and its call is made again."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._lock, self._closed = threading.Lock(), False
        self._all = [_Process() for _ in range(size)]
        self._idle: SimpleQueue[int] = SimpleQueue()
        for place in range(size):
            self._idle.put(place)

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, arguments)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._all:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._all:
            process.close()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        parcel, place = pack(function, arguments), self._idle.get()
        try:
            for _ in range(ATTEMPTS):
                if reply := self._all[place].exchange(parcel):
                    return unpack(reply)
                self._replace(place)
            raise WorkerLost
        finally:
            self._idle.put(place)

    def _replace(self, place: int) -> None:
        with self._lock:
            if self._closed:
                raise CancelledError
            dead, self._all[place] = self._all[place], _Process()
            dead.kill()
            dead.close()


class _Process:
    def __init__(self) -> None:
        # A fork saves over a second of imports, but is safe only where no other thread runs.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        self._child: Any = _Fork() if can_fork else _fresh_interpreter()

    def exchange(self, parcel: bytes) -> bytes | None:
        """The reply, or None if the process has died."""
        try:
            _send(parcel, self._child.stdin)
            return bytes(pickle.load(self._child.stdout))
        except OSError, EOFError, pickle.UnpicklingError:
            return None

    def kill(self) -> None:
        self._child.kill()

    def close(self) -> None:
        self._child.wait()
        self._child.stdout.close()
        with suppress(OSError):
            self._child.stdin.close()


def _fresh_interpreter() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": path} | dict.fromkeys(THREAD_LIMITS, "1"),
    )


class _Fork:
    """A copy of this process, with as much of `Popen` as is needed."""

    def __init__(self) -> None:
        (calls, to_child), (from_child, replies) = os.pipe(), os.pipe()
        sys.stdout.flush()  # or the copy would print it again
        self.pid = os.fork()
        if not self.pid:
            try:
                signal.signal(signal.SIGINT, signal.SIG_IGN)
                os.close(to_child)
                os.close(from_child)
                sys.stdout = sys.stderr
                serve(calls, replies)
            finally:
                os._exit(1)
        os.close(calls)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        with suppress(ChildProcessError):
            os.waitpid(self.pid, 0)


def serve(calls: int, replies: int) -> NoReturn:
    """In a worker: answer calls. Ctrl-C is left to the parent, who saves first."""
    waiting: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(calls, "rb") as pipe:
                while True:
                    waiting.put(pickle.load(pipe))
        finally:
            os._exit(0)  # the parent is gone, however that came about

    threading.Thread(target=listen, daemon=True).start()
    with os.fdopen(replies, "wb") as pipe:
        while True:
            _send(answer(waiting.get()), pipe)


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
