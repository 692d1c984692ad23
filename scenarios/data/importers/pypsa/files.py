"""Opens a PyPSA network's file or CSV folder with PyPSA itself."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.importers.extras import library
from nashgrid.scenarios.data.importers.pypsa.folder import read_folder

SUFFIXES = {".nc": "netcdf", ".h5": "hdf5", ".xlsx": "excel"}


@contextmanager
def quietly(pypsa: Any) -> Iterator[None]:
    """Left alone, PyPSA sets up logging for the whole program, and asks online for updates."""
    root, own = logging.getLogger(), logging.getLogger("pypsa")
    placeholder, level = logging.NullHandler(), own.level
    root.addHandler(placeholder)
    own.setLevel(logging.CRITICAL)
    try:
        with (
            pypsa.option_context("general.allow_network_requests", False),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            yield
    finally:
        root.removeHandler(placeholder)
        own.setLevel(level)


def open_network(path: Path) -> tuple[Any, list[str]]:
    """The network, and remarks on how its files were read."""
    network, remarks = library("pypsa", "pypsa").Network(), []
    try:
        if path.is_dir():
            remarks = read_folder(path, network)
        else:
            getattr(network, f"import_from_{SUFFIXES[path.suffix.lower()]}")(path.absolute())
    except InputError, MemoryError:
        raise
    except Exception as error:  # each of PyPSA's readers fails in its own way
        raise InputError(
            f"{path}: PyPSA cannot read it ({type(error).__name__}: {error!s:.300})."
            " Export the network from PyPSA again."
        ) from None
    return network, remarks
