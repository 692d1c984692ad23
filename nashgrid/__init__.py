"""Electricity markets where firms have market power.

    import nashgrid as ng

    result = ng.solve(ng.load_case("sa-outage"))

The public names are those of `nashgrid.api`, and the modules `plots` and `report`. They load on
first use, so that the command line starts at once.
"""

import importlib
import pathlib
import typing

# A wheel has `agents`, `market` and `scenarios` inside this folder. A checkout has them beside it.
if not (pathlib.Path(__file__).parent / "market" / "__init__.py").exists():
    __path__.append(str(pathlib.Path(__file__).parents[1]))

if typing.TYPE_CHECKING:
    from nashgrid import plots as plots
    from nashgrid import report as report
    from nashgrid.api import *  # noqa: F403
else:

    def __getattr__(name):
        if name in ("plots", "report"):
            return importlib.import_module(f"nashgrid.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("nashgrid.api")
            if name in ("__all__", *api.__all__):
                return getattr(api, name)
        raise AttributeError(f"module 'nashgrid' has no attribute {name!r}")

    def __dir__():
        return [*__getattr__("__all__"), "plots", "report"]
