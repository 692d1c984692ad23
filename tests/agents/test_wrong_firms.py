"""Every kind of wrong subclass gets an error that names the firm and the method."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import nashgrid as ng


def fail(*_):
    return 1 / 0


def bounds(lower, upper):
    return {"variables": lambda self: {"output": (lower, upper)}}


def limits(make):
    return {"limits": make}


def injects(formula):
    return {"injections": lambda self, schedule: {self.node: formula(schedule["output"])}}


def costs(formula):
    return {"costs": lambda self, schedule: formula(schedule["output"])}


def responds(answer, **more):
    return {"best_response": lambda self, market: answer, **more}


def overwrite(output):
    output[0] = 0
    return output


def contradiction(self):
    yield LinearConstraint(self.total("output"), lb=200)
    yield LinearConstraint(self.each("output"), ub=10)


def budget(self):
    yield LinearConstraint(self.total("output"), ub=50)


# The method at fault comes first. Then, words that the message must hold.
WRONG = [
    ({"__init__": lambda self, *_, **keys: fail()}, "ZeroDivisionError"),
    ({"__init__": lambda self, *_, **keys: None}, r"super\(\)"),
    ({"variables": fail}, "ZeroDivisionError"),
    ({"variables": ng.Firm.variables}, "say what the firm decides"),
    ({"variables": lambda self: [(0, 1)]}, "return a dict"),
    ({"variables": lambda self: {}}, "must name a variable"),
    ({"variables": lambda self: {"output": 100}}, r"\(lower, upper\)"),
    ({"variables": lambda self: {f"q{self.availability[0]}": (0, 1)}}, "every scenario"),
    (bounds(0, [1, 2]), "one number a step"),
    (bounds(0, np.nan), "gave nan"),
    (bounds(0, "plenty"), "'plenty'"),
    (bounds(5, 1), "no value fits"),
    (limits(fail), "ZeroDivisionError"),
    (limits(lambda self: [(self.total("output"), 0, 5)]), "yield LinearConstraint"),
    (limits(lambda self: [NonlinearConstraint(sum, 0, 5)]), "gave NonlinearConstraint"),
    (limits(lambda self: [LinearConstraint(np.ones(7), 0, 5)]), "7 columns"),
    (limits(lambda self: [LinearConstraint(self.total("flow"), 0, 5)]), "'flow' is not one"),
    (limits(lambda self: [LinearConstraint(self.total("output"), ub=np.nan)]), "NaN"),
    (limits(lambda self: [LinearConstraint(self.total("output"), lb=1e4)]), "cannot be met"),
    (limits(lambda self: [LinearConstraint(self.total("output"), 9, 3)]), "cannot be met"),
    (limits(lambda self: [LinearConstraint(self.total("output"), lb=np.inf)]), "cannot be met"),
    (limits(contradiction), "cannot all be met"),
    (injects(fail), "ZeroDivisionError"),
    ({"injections": ng.Firm.injections}, "say what the firm injects"),
    ({"injections": lambda self, schedule: schedule["output"]}, "return a dict"),
    ({"injections": lambda self, schedule: {}}, "names no node"),
    ({"injections": lambda self, schedule: {"Mars": schedule["output"]}}, "'Mars'"),
    (injects(lambda q: q[1:]), "one number a step"),
    (injects(lambda q: q * np.nan), "gave nan"),
    (injects(np.square), "not linear"),
    (injects(lambda q: np.minimum(q, 99)), "not linear"),
    (injects(lambda q: np.roll(q, 1)), "same step"),
    (injects(overwrite), "read-only"),
    (costs(fail), "ZeroDivisionError"),
    (costs(lambda q: None), "gave None"),
    (costs(np.sum), "unsummed"),
    (costs(lambda q: q[:, None]), "one number a step"),
    (costs(lambda q: [q, 1]), "real numbers"),
    (costs(lambda q: np.emath.sqrt(q - 5)), "real numbers"),
    (costs(lambda q: q * np.log(q)), "gave nan at step 0, output = 0"),
    (costs(lambda q: (q - np.roll(q, 1)) ** 2), "another step"),
    (costs(lambda q: np.interp(q, [0, 60, 100], [0, 600, 2600])), "kink near output = 60 "),
    (costs(lambda q: 0.3 * q**2 + abs(q - 30)), "kink near output = 30 "),
    (costs(lambda q: 20 * q + 500 * (q > 0)), "jump near output = 0 "),
    (costs(lambda q: 20 * q + 500 * (q > 40)), "jump near output = 40 "),
    ({"contracts": fail}, "ZeroDivisionError"),
    ({"contracts": lambda self: {"Mars": 1}}, "'Mars'"),
    ({"contracts": lambda self: {self.node: np.inf}}, "gave inf"),
    ({"best_response": fail}, "ZeroDivisionError"),
    ({"best_response": lambda self, market: market.price("Mars")}, "'Mars'"),
    (responds(None), "return a dict"),
    (responds({"mw": 1}), r"return the variables \['output'\]"),
    (responds({"output": [1, 2]}), "one number a step"),
    (responds({"output": np.nan}), "gave nan"),
    (responds({"output": 101}), "outside its bounds"),
    (responds({"output": 40}, limits=budget), "breaks one of its own limits"),
    (responds({"output": 10}, optimises=True), "falls short of the firm's optimum"),
    ({"tidy": fail}, "ZeroDivisionError"),
    ({"tidy": lambda self, schedule: {}}, "return the variables"),
    ({"remarks": fail}, "ZeroDivisionError"),
    ({"remarks": lambda self, schedule: [3]}, "yield str"),
]
KEYS = {"node": "A", "capacity": 100, "availability": {"dry": 0.995, "wet": 1.0}}
CASE = {
    "scenarios": {"dry": 0.5, "wet": 0.5},
    "nodes": {"A": {"price": [50, 120, 80], "load": 300, "elasticity": 0.5}},
    "firms": {
        "gas": {"type": "classical", "node": "A", "capacity": 400, "cost": 40},
        "dam": {"type": "wrong", **KEYS},
    },
}

every_fault = pytest.mark.parametrize(
    ("methods", "words"), WRONG, ids=[f"{next(iter(m))}-{words}" for m, words in WRONG]
)


@every_fault
def test_solving_names_the_firm_and_the_method(methods, words):
    wrong = type("Wrong", (ng.ClassicalFirm,), methods)
    case = ng.build_case(CASE, firm_types=[wrong])
    for method in ("auto", "newton") if wrong.optimises else ("auto",):
        blame = rf"^firm 'dam': Wrong\.{next(iter(methods))}\(\) .*{words}"
        with pytest.raises(ng.FirmError, match=blame):
            ng.solve(case, method)


@every_fault
def test_check_firm_finds_the_same_fault(methods, words):
    with pytest.raises(ng.FirmError, match=rf"Wrong\.{next(iter(methods))}\(\) .*{words}"):
        ng.check_firm(type("Wrong", (ng.ClassicalFirm,), methods), steps=3, **KEYS)


def test_the_firms_own_exception_is_kept_as_the_cause():
    with pytest.raises(ng.FirmError) as caught:
        ng.check_firm(type("Wrong", (ng.ClassicalFirm,), costs(fail)), **KEYS)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_an_exception_names_the_line_of_the_firms_own_file():
    class Misspelt(ng.ClassicalFirm):
        def costs(self, schedule):
            return schedule["ouput"]

    line = Misspelt.costs.__code__.co_firstlineno + 1
    with pytest.raises(ng.FirmError, match=rf"'ouput' \(test_wrong_firms.py, line {line}\)"):
        ng.check_firm(Misspelt, capacity=100)
