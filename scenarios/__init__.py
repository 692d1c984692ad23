"""What is studied: cases, market history and sweeps.

The names of `scenarios.api` load on first use, so that listing the cases needs no NumPy.
"""

import importlib
import typing

from nashgrid.aliases import alias

if typing.TYPE_CHECKING:
    from nashgrid.scenarios.api import *  # noqa: F403
else:

    def __getattr__(name):
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("nashgrid.scenarios.api")
            if name in ("__all__", *api.__all__):
                return getattr(api, name)
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")

    def __dir__():
        return list(__getattr__("__all__"))


alias(__name__)  # a checkout on the path offers this folder by its old name
