"""The libraries that read each format, which are installed only on request."""

import importlib
from typing import Any

from nashgrid.agents.errors import InputError


def library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"Reading this network needs the package {module.partition('.')[0]} ({error})."
            f' In nashgrid\'s folder, install it with: pip install -e ".[{extra}]"'
        ) from None
