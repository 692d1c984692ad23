"""Finding a Dask scheduler, and saying why it cannot be used."""

import asyncio
import json
import ssl
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from os import PathLike
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.paths import at_home

CONNECT_SECONDS = 10.0
CERTIFICATES = (
    "Give Dask the cluster's files in its configuration, or in the environment as"
    " DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and"
    " DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY."
)


def address_of(scheduler: str | PathLike[str]) -> str:
    """An address as it is, or the one in a file from `dask scheduler --scheduler-file`."""
    text = str(scheduler).strip()
    path = at_home(text)
    if "://" in text or not (path.suffix == ".json" or path.name != text or path.is_file()):
        return text
    deadline = time.monotonic() + CONNECT_SECONDS  # a batch job starts both at once
    while True:
        try:
            return str(json.loads(path.read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it holds no address"
        if time.monotonic() > deadline:
            raise InputError(
                f"The scheduler file {text} cannot be read: {cause}. Name the file that"
                " `dask scheduler --scheduler-file` writes, or an address, as tcp://HOST:8786."
            )
        time.sleep(0.1)


def greet(dask: Any, address: str) -> str:
    """Raise unless a scheduler answers. Returns a sentence on versions that differ, if any do.

    A `Client` would hang on a malformed address, or on another kind of server.
    """
    security = _security(dask, address)
    try:
        with ThreadPoolExecutor(1) as aside:  # a notebook's thread already runs a loop
            places = aside.submit(asyncio.run, _versions(dask, address, security)).result()
    except Exception as error:  # another kind of server can make Dask raise anything
        raise InputError(_no_answer(address, error)) from None
    ours = _relevant(dask.versions.get_versions())
    differences = {
        f"{place.partition(':')[0]} has {name} {version}, and this computer {ours[name]}": None
        for place, theirs in places.items()
        for name, version in _relevant(theirs).items()
        if version != ours[name]
    }
    remedy = "Install the same versions of Python and Dask everywhere."
    return f"Versions differ: {'; '.join(differences)}. {remedy}" if differences else ""


def _security(dask: Any, address: str) -> Mapping[str, Any]:
    try:
        security = dask.Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(f"The TLS certificates cannot be read: {error}. {CERTIFICATES}") from None
    if _is_encrypted(address) and not security["ssl_context"]:
        raise InputError(f"{address} needs TLS certificates, and none are set. {CERTIFICATES}")
    if security["require_encryption"] and not _is_encrypted(address):
        raise InputError(f"Dask is set to require TLS. Give a tls:// address, not {address}.")
    return dict(security)


async def _versions(dask: Any, address: str, security: Mapping[str, Any]) -> dict[str, Any]:
    async with dask.rpc(address, timeout=CONNECT_SECONDS, connection_args=security) as server:
        identity = await asyncio.wait_for(server.identity(), 2 * CONNECT_SECONDS)
        if identity["type"] in ("Worker", "Nanny"):
            raise ValueError("that is a worker")
        places = {"the scheduler": await asyncio.wait_for(server.versions(), CONNECT_SECONDS)}
        with suppress(Exception):  # a busy worker is no reason to stop
            asking = server.broadcast(msg={"op": "versions"}, on_error="ignore")
            workers = await asyncio.wait_for(asking, CONNECT_SECONDS / 5)
            places |= {f"a worker:{name}": found for name, found in workers.items()}
    return places


def _relevant(versions: Mapping[str, Any]) -> dict[str, str]:
    packages = versions["packages"]
    return {"Python": ".".join(packages["python"].split(".")[:2]), "Dask": packages["distributed"]}


def _no_answer(address: str, error: BaseException) -> str:
    causes: list[BaseException] = []
    cause: BaseException | None = error
    while cause and cause not in causes:
        causes.append(cause)
        cause = cause.__cause__ or cause.__context__
    if refusals := [each for each in causes if isinstance(each, ssl.SSLError)]:
        return (
            f"No TLS connection could be made to {address}: {refusals[0]}. If the scheduler has no"
            f" TLS, give its tcp:// address. Otherwise the certificates are wrong. {CERTIFICATES}"
        )
    detail = str(error) if isinstance(error, OSError | ValueError) else ""
    if any("closed" in str(each).lower() for each in causes):
        advice = "Check the" if _is_encrypted(address) else "If it uses TLS, give tls:// and its"
        return (
            f"A server at {address} closed the connection. {advice} certificates, and that this is"
            f" the scheduler's port, not its dashboard's. {CERTIFICATES}"
        )
    return (
        f"No Dask scheduler answers at {address} ({detail or 'no proper reply'}). Start one with"
        " `dask scheduler`, and give the address that it prints, as tcp://HOST:8786, not that of"
        " its dashboard."
    )


def _is_encrypted(address: str) -> bool:
    return address.startswith(("tls://", "wss://"))
