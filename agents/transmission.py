"""Lines between nodes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.optimize import LinearConstraint

from nashgrid.agents.fields import (
    Amount,
    AmountSeries,
    Array,
    Conduct,
    Newer,
    NodeName,
    Schedule,
    Series,
    ShareSeries,
)
from nashgrid.agents.firm import Firm, both_at_once, netted
from nashgrid.agents.investment import addition, fullest, investment_conflicts, share_of
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.plant import built
from nashgrid.agents.problem import Limit, Variables


class TransmissionFirm(Firm):
    """Buys at one end and sells at the other. Flows are measured where they are sent.

    With a `reactance` it is an AC line, which the system operator runs under Kirchhoff's laws.
    Unless it has a cost, such a line has the one variable `flow`.
    """

    role = "transmission"

    conduct: Conduct = 0.0
    from_node: Annotated[NodeName, Field(alias="from")]
    to_node: Annotated[NodeName, Field(alias="to")]
    capacity: AmountSeries
    reverse_capacity: AmountSeries | None = None
    availability: ShareSeries = 1.0
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.0
    cost: Newer[Series | None] = None
    reactance: Newer[float | None] = None
    shift: Newer[float] = 0.0
    invests: Newer[bool] = False
    capacity_cost: Newer[Amount | None] = None
    max_capacity: Newer[Amount | None] = None

    @classmethod
    def implied_keys(cls, given: Mapping[str, Any]) -> Mapping[str, float]:
        keys = newer_given(cls, given)
        if "reactance" in keys:
            return {"capacity": np.inf}
        return {"capacity": 0.0} if keys.get("invests") else {}

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        keys = newer_given(cls, given)
        if "from" in given and given["from"] == given.get("to"):
            yield f"`from` and `to` are both {given['to']!r}: a line joins two different nodes"
        if "reactance" not in keys:
            if keys.get("shift"):
                yield "a `shift` acts on an AC line: give it a `reactance`, or remove the shift"
            yield from investment_conflicts(keys | {"capacity": given.get("capacity")}, "capacity")
            return
        if keys["reactance"] == 0:
            yield "a `reactance` cannot be 0: give a small one, or remove it to make a link"
        stated = {key: given.get(key) for key in ("owner", "conduct", "loss")}
        for key, value in (stated | {key: keys.get(key) for key in ("invests", "commits")}).items():
            if value:
                yield (
                    f"an AC line takes no `{key}`, since its flow follows the network's physics:"
                    f" remove `{key}`, or remove `reactance` for a controllable link"
                )

    def variables(self) -> Variables:
        keys = newer(self)
        new = (
            addition(self.capacity, keys.max_capacity, keys.capacity_cost) if keys.invests else None
        )
        total = fullest(self.capacity, new)
        forward = share_of(total, self.availability)
        reverse = forward
        if self.reverse_capacity is not None:
            reverse = self.reverse_capacity * self.availability
        if keys.reactance is not None and keys.cost is None:
            return {"flow": (-reverse, forward)}
        flows = {"forward": (0.0, forward), "reverse": (0.0, reverse)}
        return flows if new is None else {**flows, "new_capacity": new}

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        if newer(self).invests:  # flow <= availability * (capacity + new)
            added = built(self, "capacity", self.availability)
            for way in ("forward", "reverse") if self.reverse_capacity is None else ("forward",):
                most = self.capacity * self.availability * self.step_hours
                yield Limit(way, (self.each(way) - added) * self.step_hours, ub=most)

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        if "forward" not in schedule:
            return {self.from_node: -schedule["flow"], self.to_node: schedule["flow"]}
        forward, reverse = schedule["forward"], schedule["reverse"]
        return {
            self.from_node: (1 - self.loss) * reverse - forward,
            self.to_node: (1 - self.loss) * forward - reverse,
        }

    def costs(self, schedule: Schedule) -> Array:
        if (cost := newer(self).cost) is None:
            return np.zeros(self.steps)
        return np.asarray(cost * (schedule["forward"] + schedule["reverse"]))

    def tidy(self, schedule: Schedule) -> Schedule:
        return netted(schedule, "forward", "reverse") if _two_way(schedule) else schedule

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        if _two_way(schedule) and (steps := both_at_once(schedule["forward"], schedule["reverse"])):
            yield (
                f"carries power both ways in {steps} of {self.steps} steps: losing energy can pay"
                " at prices of zero or less, or when it lifts its owner's prices"
            )


def _two_way(schedule: Schedule) -> bool:
    return "forward" in schedule and "reverse" in schedule
