"""How a market clears, and what comes of it.

`solve` and `markup` are public too: take them from `nashgrid`.
"""

from nashgrid.aliases import alias
from nashgrid.market.analysis.screens import solved_screens
from nashgrid.market.errors import NotConverged
from nashgrid.market.model import Market
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing, TargetNotMet
from nashgrid.market.sizing.size import size

__all__ = ["Market", "NotConverged", "Result", "Sizing", "TargetNotMet", "size"]

# Studies are functions of a result. This one was released as a table of it, and so remains one.
Result.screens = property(solved_screens)

alias(__name__)  # a checkout on the path offers this folder by its old name
