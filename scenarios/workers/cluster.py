"""Workers on a Dask cluster, which itself moves the work of one that is lost."""

import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from agents.errors import InputError
from scenarios.workers.parcels import WorkerLost, answer, not_installed, pack, unpack

CONNECT_SECONDS = 10.0
COUNT_SECONDS = 1.0  # between asking how many workers there are


class Cluster:
    """A client of someone else's scheduler. Closing it leaves the cluster running."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install it with: pip install "nashgrid[cluster]", or in'
                ' a checkout: pip install -e ".[cluster]". Local jobs need nothing more.'
            ) from None
        self._address, self._dask = address.strip(), _untyped(distributed)
        try:
            self._client = self._dask.Client(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False, name="nashgrid"
            )
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address} ({error}). Start one with"
                " `dask scheduler`, and give the address that it prints, as tcp://HOST:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted = 0, -float("inf")

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > COUNT_SECONDS:
            self._size = sum(self._connected(self._client.nthreads).values())
            self._counted = time.monotonic()
        return self._size

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def settle(sent: Future[bytes]) -> None:
            try:
                future.set_result(unpack(self._reply(sent)))
            except Exception as error:
                future.set_exception(error)

        call = pickle.dumps(_RunsWhenLoaded(pack(function, arguments)))
        self._connected(self._executor.submit, pickle.loads, call).add_done_callback(settle)
        return future

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()

    def _reply(self, sent: Future[bytes]) -> bytes:
        try:
            return sent.result()
        except self._dask.KilledWorker:
            raise WorkerLost from None
        except ImportError as error:
            raise not_installed(error) from None
        except (CancelledError, OSError):
            raise self._lost() from None

    def _connected(self, request: Callable[..., Any], *arguments: Any) -> Any:
        try:
            if self._client.status == "running":
                return request(*arguments)
        except Exception:
            if self._client.status == "running" and not self._client.scheduler_comm.closed():
                raise
        raise self._lost()

    def _lost(self) -> InputError:
        return InputError(
            f"The Dask scheduler at {self._address} is gone. Start it again, then run the same"
            " command."
        )


class _RunsWhenLoaded:
    """A scheduler loads each task's function. If that is `pickle.loads`, it needs no nashgrid."""

    def __init__(self, parcel: bytes) -> None:
        self.parcel = parcel

    def __reduce__(self) -> tuple[Any, ...]:
        return answer, (self.parcel,)


def _untyped(module: Any) -> Any:
    """Dask's annotations are partial."""
    return module
