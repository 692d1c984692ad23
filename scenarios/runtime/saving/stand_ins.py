"""Stand-ins for users' types of firm, so that saved results open without their code."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field
from pydantic_core import to_jsonable_python

from nashgrid.agents.errors import FirmError
from nashgrid.agents.fields import Conduct, Series
from nashgrid.agents.firm import Firm
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.adders import adder_keys
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.case.schema import firm_keys

UNDERSTOOD: dict[str, Any] = {"conduct": Conduct, "owner": str | None}
"""The keys that results rely on. The others are kept as they were written."""


def describe_types(case: Setup) -> dict[str, Any]:
    """What a stand-in needs to know of each type that is not built in, ready for JSON."""
    types = dict.fromkeys(firm.cls for firm in case.firms.values())
    return {cls.type_name: _describe(cls) for cls in types if not is_ours(cls)}


def _describe(cls: type[Firm]) -> dict[str, Any]:
    keys = firm_keys(cls)
    described = {
        key: {
            "attribute": attribute,
            "series": key in keys.series,
            "default": to_jsonable_python(
                keys.defaults.get(key), fallback=lambda _: None, inf_nan_mode="null"
            ),
        }
        for key, attribute in keys.attributes.items()
        if attribute not in adder_keys(cls)
    }
    return {"role": cls.role, "keys": described}


def stand_in(type_name: str, description: Mapping[str, Any]) -> type[Firm]:
    """A type that takes the keys described, and refuses to be solved."""

    def variables(self: Firm) -> None:
        raise FirmError(
            f"the code of the type {type_name!r} is not in saved results. To solve with it, give"
            " `load_result` its class in `firm_types`."
        )

    annotations, defaults = {}, {}
    for key, about in description["keys"].items():
        kind = Series if about["series"] else UNDERSTOOD.get(key, Any)
        annotations[about["attribute"]] = Annotated[kind, Field(alias=key)]
        defaults[about["attribute"]] = about["default"]
    members = {"type_name": type_name, "role": description["role"], "variables": variables}
    return type("StandIn", (Firm,), {**defaults, **members, "__annotations__": annotations})
