"""What a solve finds, as plain arrays. `Result` turns them into tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nashgrid.agents.fields import Array

Optimum = Literal["global", "local", "rule"]


class Built(NamedTuple):
    built: float
    annual_cost: float


@dataclass(frozen=True, eq=False)
class FirmOutcome:
    """One firm at the final point. Arrays are (scenarios, steps) unless said."""

    type: str
    role: str
    owner: str
    """Its own name, if it has no owner."""
    schedule: Mapping[str, Array]
    injections: Mapping[str, Array]
    """MW by node."""
    cost: Array
    """Money per hour, with the horizon's share of what it invests."""
    spare: Array
    """MW more that its bounds would let it inject: for wind, what is curtailed."""
    gain: Array
    """By scenario, the money that its owner would gain by deviating. It is an expected gain
    where scenarios share decisions."""
    optimum: Optimum
    """Whether its owner's optimum is proven global, is only local, or it follows a rule."""
    fuel: str = ""
    """Its `fuel`, or else its type."""
    offers: Mapping[str, Array] = field(default_factory=dict)
    """MW by reserve or capacity market."""
    investment: Mapping[str, Built] = field(default_factory=dict)
    """By the key that it adds to."""
    shadow_prices: Mapping[str, Array] = field(default_factory=dict)
    """By named limit. One of a single row is (scenarios, 1), and a step with no row is NaN."""
    congestion: Array | None = None
    """For a line, the shadow price of its limit."""
    contracts: Mapping[str, Array] = field(default_factory=dict)
    """By node and step, the MW sold forward. They are kept only for owners in `risk_aversion`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "fuel", self.fuel or self.type)
        object.__setattr__(self, "investment", {k: Built(*v) for k, v in self.investment.items()})


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One scenario's path to equilibrium. The first axis is the round; round 0 is the start."""

    method: tuple[str, ...]
    """What made each round: "start", "diagonalization", "newton" or its "check"."""
    change: Array
    """The largest move, as a share of the size of the market. NaN in round 0."""
    gap: Array
    """The Nash gap. NaN where it was not measured."""
    moves: Array
    """(rounds, firms): each firm's largest move in MW."""
    steps: tuple[int, ...]
    """The watched steps: all of a short horizon, a window of a long one."""
    price: Array
    """(rounds, nodes, watched steps)"""
    quantity: Array
    """(rounds, firms, watched steps): MW injected. For a line, at its `to` end."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The final point of a solve, and the checks made on it."""

    converged: bool
    diagnosis: str
    """If it did not converge, why not and what to try."""
    method: str
    """What ran, in order: "diagonalization", "newton", "diagonalization+newton" and so on."""
    iterations: int
    tolerance: float
    nash_gap: float
    solve_seconds: float
    price: Array
    """(scenarios, nodes, steps)"""
    consumption: Array
    """(scenarios, nodes, steps): the quantity on the demand curve, unserved load included."""
    unserved: Array
    """(scenarios, nodes, steps): MW supplied by the price cap."""
    outcomes: Mapping[str, FirmOutcome]
    trajectories: Mapping[str, Trajectory]
    """By scenario."""
    price_derivatives: Mapping[str, Array]
    """For each store asked for, the derivative of `price` by its MWh."""
    warnings: tuple[str, ...]
    market_price: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """By reserve or capacity market, (scenarios, steps). Capacity is priced by the year."""
    market_demand: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """As `consumption`, for those markets."""
    market_shortfall: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """As `unserved`, for those markets."""
    valid_prices: Array | None = field(default=None, kw_only=True)
    """(scenarios, 3, nodes, steps), if other prices support the same quantities: those with the
    lowest mean, the highest mean and the highest peak."""
    responses: str = field(default="kkt", kw_only=True)
    """It is "scipy" if the players found their best responses with scipy in any round."""
    risk_weights_by_owner: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """For each owner that is averse to risk, the probability by which it acts in each scenario."""
