"""A size that investment may add to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array, diags_array

from nashgrid.agents.fields import Array
from nashgrid.agents.firm import Firm
from nashgrid.agents.investment import share_of
from nashgrid.agents.newer_keys import newer
from nashgrid.agents.problem import Variable


@dataclass(frozen=True, eq=False)
class Size:
    """A firm's `capacity`, `energy` or `power`: what stands, plus the variable `new_KEY`."""

    firm: Firm
    key: str
    standing: Any
    new: Variable | None

    @classmethod
    def of(cls, firm: Firm, key: str, standing: Any, most: float | None) -> Self:
        """It may grow to a total of `most` if the firm invests and has a `KEY_cost`."""
        keys = newer(firm)
        if not keys.invests or (annual_cost := getattr(keys, f"{key}_cost")) is None:
            return cls(firm, key, standing, None)
        room = None if most is None else max(most - float(np.max(standing)), 0.0)
        return cls(firm, key, standing, Variable(0.0, room, annual_cost=annual_cost))

    @property
    def variables(self) -> dict[str, Variable]:
        return {} if self.new is None else {f"new_{self.key}": self.new}

    @property
    def room(self) -> Any:
        """The most that may be built."""
        return 0.0 if self.new is None else np.inf if self.new.upper is None else self.new.upper

    def most(self, share: Any = 1.0) -> Array:
        """A share of the size if all that may be built is built."""
        return share_of(np.add(self.standing, self.room), share)

    def less_built(self, rows: csr_array, share: Any = 1.0) -> csr_array:
        """`rows - share * new`, one row a step."""
        if self.new is None:
            return rows
        new = self.firm.each(f"new_{self.key}")
        return rows - (diags_array(share) @ new if np.ndim(share) else new * share)

    def ceiling(self, rows: csr_array, share: Any = 1.0) -> LinearConstraint:
        """`rows <= share * (standing + new)`"""
        return LinearConstraint(self.less_built(rows, share), ub=self.standing * share)

    def floor(self, rows: csr_array, share: Any) -> LinearConstraint:
        """`rows >= share * (standing + new)`"""
        return LinearConstraint(self.less_built(rows, share), lb=self.standing * share)


def capacity_of(firm: Firm) -> Size:
    return Size.of(firm, "capacity", firm.capacity, newer(firm).max_capacity)


def investment_conflicts(given: Mapping[str, Any], *keys: str) -> Iterator[str]:
    """Faults in the costs and maxima of a firm that may invest in these keys."""
    if not given.get("invests"):
        return
    costs = {key: given[f"{key}_cost"] for key in keys if f"{key}_cost" in given}
    if not costs:
        names = " or ".join(f"`{key}_cost`" for key in keys)
        yield f"it invests, so give its {names}, in money a year for each unit built"
    for key, cost in costs.items():
        most, standing = given.get(f"max_{key}"), given.get(key)
        if cost == 0 and most is None:
            yield (
                f"`{key}_cost` is 0 and there is no `max_{key}`, so it could build without end:"
                " give a cost above 0, or a maximum"
            )
        if isinstance(standing, Real) and most is not None and most < standing:
            yield (
                f"`max_{key}` is {most:g}, below the {standing:g} that it has: the maximum is a"
                " total, which includes what stands"
            )
