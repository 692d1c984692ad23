"""The operator, who leads the market as in a bilevel problem, and its searches."""

from nashgrid.agents.operator.agent import Operator

__all__ = ["Operator"]
