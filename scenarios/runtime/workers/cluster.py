"""Workers on a Dask cluster, which itself moves the work of one that is lost."""

import importlib
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from os import PathLike
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.runtime.workers.parcels import (
    WorkerLost,
    answer,
    not_installed,
    pack,
    unpack,
)
from nashgrid.scenarios.runtime.workers.scheduler import CONNECT_SECONDS, address_of, greet

COUNT_SECONDS = 1.0  # between asking how many workers there are
LOGS = ("distributed.client", "distributed.batched")
LARGE_CALLS = {"distributed.admin.large-graph-warning-threshold": "2 GB"}  # a long case is large


class Cluster:
    """A client of someone else's scheduler. Closing it leaves the cluster running."""

    def __init__(self, scheduler: str | PathLike[str]) -> None:
        try:
            self._dask = importlib.import_module("distributed")
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install it with: pip install "nashgrid[cluster]", or in'
                ' a checkout: pip install -e ".[cluster]". Local jobs need nothing more.'
            ) from None
        self._address, self._cause = address_of(scheduler), ""
        self._mismatch = greet(self._dask, self._address)
        self._client = self._connect()
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted = 0, -float("inf")
        for name in LOGS:
            logging.getLogger(name).addFilter(_unheard)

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
        with importlib.import_module("dask.config").set(LARGE_CALLS):
            self._connected(self._executor.submit, pickle.loads, call).add_done_callback(settle)
        return future

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
        for name in LOGS:
            logging.getLogger(name).removeFilter(_unheard)

    def _connect(self) -> Any:
        client = self._dask.Client.__new__(self._dask.Client)
        try:
            client.__init__(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False, name="nashgrid"
            )
        except Exception as error:
            client.status = "closed"  # or it would hang as it is collected
            raise self._failure(error) from None
        return client

    def _reply(self, sent: Future[bytes]) -> bytes:
        try:
            return sent.result()
        except self._dask.KilledWorker:
            faults = [f"Each worker that took this work died. {self._mismatch}"]
            raise WorkerLost(*faults * bool(self._mismatch)) from None
        except ImportError as error:
            raise not_installed(error) from None
        except Exception as error:  # the call's own errors come as replies
            raise self._failure(error) from None

    def _connected(self, request: Callable[..., Any], *arguments: Any) -> Any:
        try:
            if self._client.status == "running":
                return request(*arguments)
        except Exception as error:
            raise self._failure(error) from error
        raise self._failure()

    def _failure(self, error: BaseException | None = None) -> InputError:
        """Versions that differ often work together, so they are blamed only once they have not."""
        if not self._cause:
            try:
                advice = greet(self._dask, self._address) or "Its log may say why."
                detail = f" ({error!r:.200})" if error else ""
                self._cause = f"answers, but could not take the work{detail}. {advice}"
            except InputError:
                self._cause = "is gone. Start it again, then run the same command."
        return InputError(f"The Dask scheduler at {self._address} {self._cause}")


class _RunsWhenLoaded:
    """A scheduler loads each task's function. If that is `pickle.loads`, it needs no nashgrid."""

    def __init__(self, parcel: bytes) -> None:
        self.parcel = parcel

    def __reduce__(self) -> tuple[Any, ...]:
        return answer, (self.parcel,)


def _unheard(record: logging.LogRecord) -> bool:
    """The client logs tracebacks for lost connections, which we report in a sentence."""
    return False
