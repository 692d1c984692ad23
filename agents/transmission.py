"""Lines between nodes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from numpy.typing import ArrayLike
from pydantic import Field

from agents.fields import AmountSeries, Array, Conduct, NodeName, Schedule, ShareSeries
from agents.firm import Firm, both_at_once, netted


class TransmissionFirm(Firm):
    """Buys at one end and sells at the other. Flows are measured where they are sent."""

    role = "transmission"

    conduct: Conduct = 0.0
    from_node: Annotated[NodeName, Field(alias="from")]
    to_node: Annotated[NodeName, Field(alias="to")]
    capacity: AmountSeries
    reverse_capacity: AmountSeries | None = None
    availability: ShareSeries = 1.0
    loss: Annotated[float, Field(ge=0, lt=1)] = 0.0

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if "from" in given and given["from"] == given.get("to"):
            yield f"`from` and `to` are both {given['to']!r}: a line joins two different nodes"

    def variables(self) -> Mapping[str, tuple[ArrayLike, ArrayLike]]:
        reverse = self.capacity if self.reverse_capacity is None else self.reverse_capacity
        return {
            "forward": (0.0, self.capacity * self.availability),
            "reverse": (0.0, reverse * self.availability),
        }

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        forward, reverse = schedule["forward"], schedule["reverse"]
        return {
            self.from_node: (1 - self.loss) * reverse - forward,
            self.to_node: (1 - self.loss) * forward - reverse,
        }

    def tidy(self, schedule: Schedule) -> Schedule:
        return netted(schedule, "forward", "reverse")

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        if steps := both_at_once(schedule["forward"], schedule["reverse"]):
            yield (
                f"carries power both ways in {steps} of {self.steps} steps: losing energy can pay"
                " at prices of zero or less, or when it lifts its owner's prices"
            )
