"""The scenario tree: which steps of which scenarios cannot be told apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Index, add_up

UNLIKELY = 1e-9  # the weight of a scenario of probability 0, so that firms still act well in it


@dataclass(frozen=True, eq=False)
class Tree:
    """A *slot* is one step of one scenario. A *time* is a node of the tree: slots that look alike.

    A *part* is a set of scenarios that share decisions. Each part is a game of its own.
    """

    time: Index
    """(scenarios, steps): the time that each slot belongs to."""
    first: Index
    """By time, its first slot."""
    part: Index
    """By scenario."""
    probability: Array

    @classmethod
    def of(cls, case: Setup, scenarios: slice = slice(None)) -> Tree:
        names = list(case.scenarios)[scenarios]
        slot = np.arange(len(names) * case.steps).reshape(len(names), case.steps)
        if not case.branches:
            return cls(slot, slot.ravel(), np.arange(len(names)), case.probabilities[scenarios])
        # Each slot points to the same step of its parent. Following the pointers ends at a root.
        same, place = slot.copy(), {name: w for w, name in enumerate(names)}
        for name, (parent, step) in case.branches.items():
            if name in place and parent in place:
                same[place[name], :step] = slot[place[parent], :step]
        for _ in range(len(names).bit_length()):
            same = same.ravel()[same]
        first, time = np.unique(same.ravel(), return_inverse=True)
        part = np.unique(same[:, 0], return_inverse=True)[1]
        return cls(time.reshape(slot.shape), first, part, case.probabilities[scenarios])

    def linked(self) -> Tree:
        """The same tree when some decision is common to all scenarios."""
        return replace(self, part=np.zeros_like(self.part))

    @property
    def shape(self) -> tuple[int, int]:
        return self.time.shape[0], self.time.shape[1]

    @property
    def parts(self) -> int:
        return int(self.part.max()) + 1

    @cached_property
    def weight(self) -> Array:
        """(scenarios, steps): the scenario's probability, given its part."""
        likely = np.maximum(self.probability, UNLIKELY * (self.probability.max() or 1.0))
        given = likely / add_up(self.part, likely, self.parts)[self.part]
        return np.repeat(given, self.shape[1]).reshape(self.shape)
