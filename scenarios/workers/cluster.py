"""Workers on a Dask cluster, which itself moves the work of one that is lost."""

import asyncio
import importlib
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from agents.errors import InputError
from scenarios.workers.parcels import WorkerLost, answer, not_installed, pack, unpack

CONNECT_SECONDS = 10.0
COUNT_SECONDS = 1.0  # between asking how many workers there are
LARGE_CALLS = {"distributed.admin.large-graph-warning-threshold": "2 GB"}  # a long case is large


class Cluster:
    """A client of someone else's scheduler. Closing it leaves the cluster running."""

    def __init__(self, address: str) -> None:
        try:
            self._dask = importlib.import_module("distributed")
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. Install it with: pip install "nashgrid[cluster]", or in'
                ' a checkout: pip install -e ".[cluster]". Local jobs need nothing more.'
            ) from None
        self._address = address.strip()
        try:
            with ThreadPoolExecutor(1) as aside:  # a notebook's thread already runs a loop
                aside.submit(asyncio.run, self._greet()).result()
            self._client = self._dask.Client(
                self._address, timeout=CONNECT_SECONDS, set_as_default=False, name="nashgrid"
            )
        except Exception as error:  # another kind of server can make Dask raise anything
            cause = error if isinstance(error, OSError | ValueError) else ""
            raise InputError(
                f"No Dask scheduler answers at {self._address} ({str(cause) or 'no proper reply'})."
                " Start one with `dask scheduler`, and give the address that it prints, as"
                " tcp://HOST:8786, not that of its dashboard."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._size, self._counted = 0, -float("inf")
        logging.getLogger("distributed.client").addFilter(_unheard)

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
        logging.getLogger("distributed.client").removeFilter(_unheard)

    async def _greet(self) -> None:
        """A `Client` would hang on a malformed address, or on another kind of server."""
        security = self._dask.Security().get_connection_args("client")
        async with self._dask.rpc(
            self._address, timeout=CONNECT_SECONDS, connection_args=security
        ) as server:
            identity = await asyncio.wait_for(server.identity(), 2 * CONNECT_SECONDS)
        if identity["type"] in ("Worker", "Nanny"):
            raise ValueError("that is a worker")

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


def _unheard(record: logging.LogRecord) -> bool:
    """The client logs tracebacks for lost connections, which we report in a sentence."""
    return False
