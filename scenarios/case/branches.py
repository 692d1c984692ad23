"""The `branches` of a case file, which make its scenarios a tree."""

from collections.abc import Iterator, Mapping
from typing import Any

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Branch
from nashgrid.scenarios.case.dimensions import Dimensions, match
from nashgrid.scenarios.case.faults import Faults, Key, shown, suggestion
from nashgrid.scenarios.case.schema import BRANCH_KEYS


def build_branches(
    tables: Mapping[str, Mapping[str, Any]], dimensions: Dimensions, faults: Faults
) -> dict[str, Branch]:
    scenarios, branches = dimensions.scenarios, {}
    for name, table in tables.items():
        where = ("branches", name)
        values = BRANCH_KEYS.read(table, where, faults)
        if (child := match(name, scenarios)) is None:
            faults.add(where, None, f"no such scenario. {suggestion(name, scenarios, 'scenarios')}")
        if values is None:
            continue
        if (parent := match(values["parent"], scenarios)) is None:
            hint = suggestion(values["parent"], scenarios, "scenarios")
            faults.add((*where, "from"), values["parent"], f"no such scenario. {hint}")
        if values["step"] > dimensions.steps:
            problem = f"the steps run from 0 to {dimensions.steps - 1}. Give one of them."
            faults.add((*where, "step"), values["step"], problem)
        elif child is not None and parent is not None:
            branches[child] = Branch(parent, values["step"])
    for loop in _loops(branches):
        path = " from ".join(map(shown, [*loop, loop[0]]))
        problem = f"the branches loop: {path}. Remove one, so that its scenario is the trunk."
        faults.add(("branches", loop[0]), None, problem)
    return branches


def check_inputs(
    branches: Mapping[str, Branch],
    series: Mapping[Key, Array],
    scenarios: list[str],
    faults: Faults,
) -> None:
    """Scenarios that cannot yet be told apart must have equal inputs."""
    row = {name: w for w, name in enumerate(scenarios)}
    for key, values in series.items():
        for name, (parent, step) in branches.items() if values.strides[0] else ():
            own, theirs = values[row[name], :step], values[row[parent], :step]
            if (unequal := own != theirs).any():
                at = int(unequal.argmax())
                faults.add(
                    key,
                    None,
                    f"at step {at} it is {own[at]:.12g} in {shown(name)} and {theirs[at]:.12g} in"
                    f" {shown(parent)}, which cannot be told apart before step {step}. Make them"
                    f" equal, or let {shown(name)} branch at step {at}.",
                )
                break


def _loops(branches: Mapping[str, Branch]) -> Iterator[list[str]]:
    seen: set[str] = set()
    for name in branches:
        path = []
        while name in branches and name not in seen:
            seen.add(name)
            path.append(name)
            name = branches[name].parent
        if name in path:
            yield path[path.index(name) :]
