"""The base class of all firms."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Protocol, TypeAliasType, get_origin, get_type_hints

import mesa
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from nashgrid.agents.fields import Array, Conduct, Newer, NodeName, Schedule, Series
from nashgrid.agents.newer_keys import undeclared
from nashgrid.agents.problem import Product, Variables


class MarketView(Protocol):
    """What a firm sees of one scenario when its turn comes."""

    def price(self, node: str, injection: ArrayLike = 0.0) -> Array:
        """The price at each step if this firm injects so much and the others stay put."""

    def payoff(self, schedule: Schedule) -> float:
        """What a schedule is worth to the firm over the horizon, if the others stay put."""

    def optimum(
        self,
        objective: Callable[[Schedule], float] | None = None,
        constraints: NonlinearConstraint | Iterable[NonlinearConstraint] = (),
    ) -> Schedule:
        """The schedule that maximises the `objective`, which by default is the payoff.

        It keeps the firm's stated limits, and these `constraints`, whose functions take a schedule.
        """


class Firm(mesa.Agent):  # type: ignore[misc]
    """A firm states its problem once, and every solver and report works from that statement.

    The statement is `variables`, `limits`, `injections` and `costs`. Each speaks of one scenario,
    with one number a step. Annotated class attributes are the firm's keys in a case file.
    """

    type_name: ClassVar[str] = "firm"
    """Its `type` in a case file. By default `PumpedHydroFirm` is "pumped_hydro"."""

    role: ClassVar[str] = "other"
    """Where the accounts count it: "wind", "classical", "storage", "transmission" or "other"."""

    optimises: ClassVar[bool] = True
    """Overriding `best_response` turns this off. Set it again if the override is only faster."""

    other_markets: ClassVar[Mapping[str, Product]] = MappingProxyType({})
    """The case's reserve and capacity markets, by name."""

    conduct: Conduct = 1.0
    """It uses this share of its market power: "strategic" (1, Cournot), "regulated" (0, taking
    prices as given), or a number between."""
    owner: str | None = None
    """Firms with one owner act as one player, and must have one conduct. A firm with none is a
    player under its own name."""
    fuel: Newer[str | None] = None
    """Tables and figures group firms by this name, which is their type if it is left out. With a
    `heat_rate`, it names the table under `fuels` whose price the firm pays."""
    commits: Newer[bool] = False
    """If true, it trades the same in all scenarios, as if it had bid a day ahead. What trades
    nothing, such as a reservoir's level, still adapts."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "type_name" not in vars(cls):
            stem = cls.__name__.removesuffix("Firm")
            cls.type_name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", stem).lower()
        # The override may come from a mixin.
        nearest = next(b for b in cls.__mro__ if {"best_response", "optimises"} & vars(b).keys())
        if "optimises" not in vars(nearest):
            cls.optimises = False

    def __init__(
        self, model: mesa.Model, name: str, steps: int, step_hours: float, **keys: Any
    ) -> None:
        super().__init__(model)
        self.name = name
        self.steps = steps
        self.step_hours = step_hours
        self.__dict__.update(keys)

    @classmethod
    def declared_keys(cls) -> dict[str, Any]:
        """The annotation of each key that this type reads from a case file."""
        hints = get_type_hints(cls, include_extras=True)
        lineage = [base for base in reversed(cls.__mro__) if base not in mesa.Agent.__mro__]
        return {
            key: _unaliased(hints[key])
            for base in lineage
            for key in inspect.get_annotations(base)
            if not key.startswith("_") and ClassVar not in (hints[key], get_origin(hints[key]))
            if key not in undeclared(cls)
        }

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        """Faults in how the keys that a case gives go together."""
        yield from ()

    @classmethod
    def implied_keys(cls, given: Mapping[str, Any]) -> Mapping[str, float]:
        """Values for series that are otherwise required, but that these keys make optional."""
        return {}

    # The statement

    def variables(self) -> Variables:
        """What the firm decides: each as (lower, upper), or as a `Variable`."""
        raise NotImplementedError("say what the firm decides, as {'output': (0, self.capacity)}")

    def limits(self) -> Iterator[LinearConstraint]:
        """Linear limits beyond the bounds, built from `each`, `previous` and `total`."""
        yield from ()

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        """More limits, which tie output and offers to capacity. They outlive a new `limits`."""
        yield from ()

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        """MW put into each node. Linear in the variables of the same step."""
        raise NotImplementedError("say what the firm injects, as {self.node: schedule['output']}")

    def market_offers(self, schedule: Schedule) -> Mapping[str, Array]:
        """MW sold in each of `other_markets`. Linear in the variables of the same step."""
        return {}

    def costs(self, schedule: Schedule) -> Array:
        """Money per hour at each step. Any smooth function of the variables of that step."""
        return np.zeros(self.steps)

    def contracts(self) -> Mapping[str, Array]:
        """MW sold forward at each node."""
        return {}

    # Behaviour

    def step(self) -> None:
        """Its turn in a round. Override it to keep state, or to change its keys as it learns."""
        self.model.take_turn(self)

    def best_response(self, market: MarketView) -> Schedule:
        """The firm's answer to the others' quantities. Override it with a rule of thumb."""
        return market.optimum()

    def tidy(self, schedule: Schedule) -> Schedule:
        """A plainer schedule, which is reported if it injects the same and costs no more."""
        return schedule

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        """What a reader of the results should be told about this schedule."""
        yield from ()

    # Rows for limits. The columns are the steps of each variable in turn.

    def each(self, variable: str) -> csr_array:
        """One row a step: the variable at that step."""
        return self._rows(variable, np.arange(self.steps), np.arange(self.steps + 1))

    def previous(self, variable: str, cyclic: bool = False) -> csr_array:
        """One row a step: the variable a step earlier. The first is 0, or the last if cyclic."""
        steps, starts = np.arange(self.steps), np.arange(self.steps + 1)
        if cyclic:
            return self._rows(variable, np.roll(steps, 1), starts)
        return self._rows(variable, steps[:-1], np.maximum(starts - 1, 0))

    def total(self, variable: str) -> csr_array:
        """One row: the variable's sum over the horizon, in MWh if the variable is in MW."""
        row = self._rows(variable, np.arange(self.steps), np.array([0, self.steps]))
        return row * self.step_hours

    def _rows(self, variable: str, steps: ArrayLike, starts: ArrayLike) -> csr_array:
        names = list(self.variables())
        if variable not in names:
            raise ValueError(f"{variable!r} is not one of the firm's variables {names}")
        columns = np.add(steps, names.index(variable) * self.steps)
        shape = (np.size(starts) - 1, len(names) * self.steps)
        return csr_array((np.ones(columns.size), columns, starts), shape=shape)


class LocalFirm(Firm):
    """A firm at one node, where it may have sold power forward."""

    node: NodeName
    """It trades at this node."""
    contract: Series = 0.0
    """It has sold these MW forward, or bought them if the number is negative. That changes its
    incentives, and not the accounts."""

    def contracts(self) -> Mapping[str, Array]:
        return {self.node: self.contract}


def _unaliased(hint: Any) -> Any:
    """What a `type` statement stands for, so that a `Series` behind one is still seen."""
    return _unaliased(hint.__value__) if isinstance(hint, TypeAliasType) else hint


def both_at_once(first: Array, second: Array) -> int:
    """The number of steps at which two opposed flows both run."""
    noise = 1e-6 * max(first.max(), second.max(), 1.0)
    return int((np.minimum(first, second) > noise).sum())


def netted(schedule: Schedule, first: str, second: str) -> Schedule:
    """The schedule with the smaller of two opposed flows taken off both."""
    both = np.minimum(schedule[first], schedule[second])
    return {**schedule, first: schedule[first] - both, second: schedule[second] - both}
