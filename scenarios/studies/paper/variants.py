"""The bundled cases, with one thing changed."""

from collections.abc import Callable, Collection
from functools import partial

from nashgrid.scenarios.bundled import bundled_cases
from nashgrid.scenarios.case.case import Case, load_case

# $/MWh for the coal stations that had closed by 2017, the year that the costs come from.
ASSUMED_COST = {"northern": 18.0, "playford": 30.0, "hazelwood": 10.0, "morwell": 12.0}


def bundled(name: str) -> Case:
    """By its path, so that a file of the same name in the working folder is not taken for it."""
    return load_case(bundled_cases()[name])


def wind_shares(spread: float) -> dict[str, float]:
    """Each scenario's wind, as a share of the average day's."""
    return {"low": 1 - spread, "base": 1.0, "high": 1 + spread}


def with_spread(case: Case, spread: float) -> Case:
    """Low and high wind are the base scenario's times 1 - spread and 1 + spread."""
    base = list(case.scenarios).index("base")
    return case.with_values(
        {
            f"firms.{name}.availability": {
                scenario: (share * case.firms[name].values["availability"][base]).tolist()
                for scenario, share in wind_shares(spread).items()
            }
            for name in _having(case, "wind")
        }
    )


def with_stores(case: Case, **values: float | str) -> Case:
    stores = _having(case, "storage")
    return case.with_values({f"firms.{s}.{key}": values[key] for s in stores for key in values})


def with_efficiency(case: Case, efficiency: float) -> Case:
    return with_stores(case, charge_efficiency=efficiency, discharge_efficiency=efficiency)


def with_costs(case: Case, factor: float, only: Collection[str] | None = None) -> Case:
    """Every station's cost times `factor`, or `only` those of some."""
    return case.with_values(
        {
            f"firms.{name}.cost": factor * float(case.firms[name].values["cost"][0, 0])
            for name in _having(case, "classical")
            if only is None or name in only
        }
    )


def _having(case: Case, kind: str) -> list[str]:
    return [name for name, firm in case.source.document["firms"].items() if firm["type"] == kind]


ASSUMPTIONS: dict[str, Callable[[Case], Case]] = {
    **{f"efficiency {x:g}": partial(with_efficiency, efficiency=x) for x in (0.85, 0.9, 1)},
    **{f"storage cost {x:g}": partial(with_stores, cost=x) for x in (0, 10, 50)},
    **{f"station costs x {x:g}": partial(with_costs, factor=x) for x in (0.8, 1.2)},
    **{
        f"assumed coal costs x {x:g}": partial(with_costs, factor=x, only=ASSUMED_COST)
        for x in (0.5, 2)
    },
}
"""Other values for what the study does not state. The fit is not repeated for them."""
