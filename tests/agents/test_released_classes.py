"""The released classes gain no names, and nothing that a subclass says is ignored in silence."""

import inspect
from functools import cached_property

import mesa
import numpy as np
import pytest

import nashgrid as ng
from nashgrid.agents import TYPES
from nashgrid.agents.ignored import ignored
from nashgrid.agents.newer_keys import newer_keys
from tests.agents import test_older_classes as older
from tests.agents.own_firms import OPTIMISERS, RULES
from tests.market.by_hand import case_of, line, linear, mw, near, solved

FIRM = """type_name role optimises other_markets conduct owner fuel commits declared_keys conflicts
    implied_keys variables limits coupling_limits injections market_offers costs contracts
    best_response tidy remarks each previous total"""
PLANT = f"{FIRM} node contract invests reserve reserve_cost credit"
WIND = f"{PLANT} capacity availability cost minimum capacity_cost max_capacity"
CLASSICAL = f"{WIND} cost_slope ramp_up ramp_down"
RELEASED = {
    ng.Firm: FIRM,
    ng.LocalFirm: f"{FIRM} node contract",
    ng.WindFirm: WIND,
    ng.SolarFirm: WIND,
    ng.ClassicalFirm: CLASSICAL,
    ng.HydroFirm: f"{CLASSICAL} inflow reservoir initial_level cyclic",
    ng.StorageFirm: f"""{PLANT} energy charge_rate discharge_rate charge_efficiency cost cyclic
        discharge_efficiency initial_level candidate max_energy power discharge_cost standing_loss
        energy_cost power_cost max_power""",
    ng.TransmissionFirm: f"""{FIRM} from_node to_node capacity reverse_capacity availability loss
        cost reactance shift invests capacity_cost max_capacity""",
}
NEWER = """fuel commits minimum power standing_loss discharge_cost invests capacity_cost energy_cost
    power_cost max_capacity max_power reserve reserve_cost credit reactance shift cost"""


@pytest.mark.parametrize("cls", RELEASED)
def test_a_released_class_has_the_names_that_it_had(cls):
    names = {*dir(cls), *cls.declared_keys()} - set(dir(mesa.Agent))
    assert {name for name in names if not name.startswith("_")} == set(RELEASED[cls].split())


def test_the_list_of_newer_keys_is_closed():
    assert {key for cls in TYPES for key in newer_keys(cls)} == set(NEWER.split())


class Coal(ng.ClassicalFirm):
    minimum = 50


class Declared(ng.ClassicalFirm):
    minimum: ng.Series = 50

    def costs(self, schedule):
        return np.minimum(self.cost, 1e3) * schedule["output"]

    def remarks(self, schedule):
        if self.minimum.max() > 1e3:
            yield "is large"


class Assigned(ng.StorageFirm):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        self.power = 5


class Fuelled:
    fuel = "coal"


class Mixed(Fuelled, ng.ClassicalFirm):
    pass


class Ramped(ng.WindFirm):
    ramp_up = 10


class Misspelt(ng.ClassicalFirm):
    avaliability = 0.5


class Limited(ng.ClassicalFirm):
    def limit(self):
        yield from ()


class Burning(ng.ClassicalFirm):
    heat_rate = 7.5


class Cast(ng.StorageFirm):
    role = "battery"


@pytest.mark.parametrize(
    ("cls", "words"),
    [
        (Coal, "Coal sets `minimum`, which has no effect"),
        (Declared, "give it in the case"),
        (Assigned, "`power`"),
        (Mixed, "`fuel`"),
        (Ramped, "a key of other types, but not of WindFirm"),
        (Misspelt, "Did you mean `availability`?"),
        (Limited, "Did you mean `limits`?"),
        (Burning, "`heat_rate`, which nothing uses"),
        (Cast, "the `role` 'battery'"),
    ],
)
def test_what_has_no_effect_earns_a_warning(cls, words):
    (warning,) = ignored([cls])
    assert words in warning


def test_the_warning_reaches_the_case_and_the_result_and_the_answer_stands(tmp_path):
    coal = {"type": "coal", "node": "A", "capacity": 99, "cost": 80}
    result = solved({"A": linear(100)}, {"coal": coal}, types=[Coal])
    assert mw(result, "coal") == near([10])
    assert result.warnings == result.case.warnings == tuple(ignored([Coal]))
    ng.save(result, tmp_path)
    assert not ng.load_result(tmp_path).case.warnings  # its stand-in has no code to judge


def floor_of(firm):
    return firm.minimum


class ThroughAFunction(ng.ClassicalFirm):
    minimum = 5
    emissions = 0.9

    def variables(self):
        return {"output": (floor_of(self), self.capacity)}


class ByName(ng.ClassicalFirm):
    minimum = 5

    @cached_property
    def least(self):
        return max(getattr(self, key) for key in ["minimum", "steps"])


def test_a_class_that_uses_its_names_earns_none():
    written = [cls for _, cls in inspect.getmembers(older, inspect.isclass)]
    firms = [cls for cls in written if issubclass(cls, ng.Firm)]
    own = [*firms, *OPTIMISERS, *RULES, ThroughAFunction, ByName]
    # These two also set a name of ours, and never read it.
    assert {text.split()[0] for text in ignored(own)} == {"Words", "Tolled"}


class Cable(ng.TransmissionFirm):
    capacity = 40


def test_a_class_s_own_default_comes_before_an_implied_one():
    firms = {"cable": line("A", "B", reactance=1) | {"type": "cable"}}
    case = case_of({"A": linear(100), "B": linear(50)}, firms, [Cable])
    assert case.firms["cable"].values["capacity"] == 40


type Megawatts = ng.Series


class Deferred(ng.ClassicalFirm):
    """As Python 3.14 allows, its methods name a type that is never imported."""

    floor: Megawatts = 0

    def __init__(self, *arguments: Unimported, **keys):  # noqa: F821
        super().__init__(*arguments, **keys)

    def step(self) -> Unimported:  # noqa: F821
        super().step()

    def variables(self) -> Unimported:  # noqa: F821
        return {"output": (self.floor, self.capacity)}


def test_deferred_annotations_and_type_statements_are_understood():
    firm = {"type": Deferred, "node": "A", "capacity": 99, "cost": 80, "floor": {"x": 0, "y": 30}}
    result = solved({"A": linear(100)}, {"own": firm}, scenarios={"x": 0.5, "y": 0.5})
    assert mw(result, "own") == near([10, 30])
    assert not result.warnings
