"""Lines between nodes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nashgrid.agents.assets.lines import LineAsset
from nashgrid.agents.assets.size import capacity_of
from nashgrid.agents.fields import (
    AmountSeries,
    Array,
    Conduct,
    Newer,
    NodeName,
    Schedule,
    Series,
    ShareSeries,
)
from nashgrid.agents.firm import both_at_once, netted
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.problem import Variables


class TransmissionFirm(LineAsset):
    """Buys at one end and sells at the other. Flows are measured where they are sent.

    With a `reactance` it is an AC line, which the system operator runs under Kirchhoff's laws.
    Unless it has a cost, such a line has the one variable `flow`.
    """

    role = "transmission"

    conduct: Conduct = 0.0
    """A link's owner uses this share of its market power, from "regulated" (0) to "strategic"
    (1)."""
    from_node: Annotated[NodeName, Field(alias="from")]
    """It starts at this node."""
    to_node: Annotated[NodeName, Field(alias="to")]
    """It ends at this node."""
    capacity: AmountSeries
    """At most these MW are sent from `from` to `to`. A line that invests may leave this out for 0,
    and any other AC line for no limit."""
    reverse_capacity: AmountSeries | None = None
    """At most these MW are sent the other way. By default it is the same as `capacity`."""
    availability: ShareSeries = 1.0
    """This share of both capacities can be used. At 0, an AC line is switched out."""
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """This share of what a link sends does not arrive."""
    cost: Newer[Series | None] = None
    """Each MWh that is sent, either way, costs this much. `firms.*.cost` leaves it alone."""
    reactance: Newer[float | None] = None
    """This makes it an AC line, which takes no `owner`, `conduct`, `loss` or `commits`. Any one
    unit will do for all lines. It may be negative, but not 0."""
    shift: Newer[float] = 0.0
    """An AC line shifts the phase by this much, in the unit of `reactance` times MW."""

    @classmethod
    def implied_keys(cls, given: Mapping[str, Any]) -> Mapping[str, float]:
        keys = newer_given(cls, given)
        if keys.get("invests"):
            return {"capacity": 0.0}
        return {"capacity": np.inf} if "reactance" in keys else {}

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        keys = newer_given(cls, given)
        if "from" in given and given["from"] == given.get("to"):
            yield f"`from` and `to` are both {given['to']!r}: a line joins two different nodes"
        if "reactance" not in keys:
            if keys.get("shift"):
                yield "a `shift` acts on an AC line: give it a `reactance`, or remove the shift"
            return
        if keys["reactance"] == 0:
            yield "a `reactance` cannot be 0: give a small one, or remove it to make a link"
        stated = {key: given.get(key) for key in ("owner", "conduct", "loss")}
        for key, value in (stated | {"commits": keys.get("commits")}).items():
            if value:
                yield (
                    f"an AC line takes no `{key}`, since its flow follows the network's physics:"
                    f" remove `{key}`, or remove `reactance` for a controllable link"
                )

    def variables(self) -> Variables:
        keys, capacity = newer(self), capacity_of(self)
        forward = reverse = capacity.most(self.availability)
        if self.reverse_capacity is not None:
            reverse = self.reverse_capacity * self.availability
        if keys.reactance is not None and keys.cost is None:
            return {"flow": (-reverse, forward), **capacity.variables}
        return {"forward": (0.0, forward), "reverse": (0.0, reverse), **capacity.variables}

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
