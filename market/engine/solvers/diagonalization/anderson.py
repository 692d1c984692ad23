"""Anderson acceleration: a better point for the next round of best responses to start from.

With `g_k` the values after round `k` and `f_k` its moves, the next round starts at

    g_k - Δg c        where c minimises |f_k - Δf c|

and `Δ` holds the differences between recent rounds (Walker and Ni, 2011).
"""

from collections import deque

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.solvers.state import State

MEMORY = 8


class Anderson:
    """Each part of the game has weights of its own."""

    def __init__(self, state: State) -> None:
        self.rounds: deque[tuple[Array, Array]] = deque(maxlen=MEMORY + 1)
        self.trusted = np.zeros(state.tree.parts, int)
        """How many earlier rounds each part may draw on."""
        part, counts = state.trade_part, np.bincount(state.trade_part)
        self.trades = np.full((len(counts), counts.max()), -1)
        """Each part's trades, padded with -1."""
        self.trades[np.arange(counts.max()) < counts[:, None]] = np.argsort(part, kind="stable")

    def extrapolate(self, state: State, move: Array, weight: Array) -> Array:
        """From the values after a round, and the move of each trade in it."""
        values = state.values
        self.rounds.appendleft((values, np.append(move, 0.0)[self.trades]))
        if len(self.rounds) == 1:
            return values
        moves = np.stack([move for _, move in self.rounds], 1) * weight[self.trades][:, None]
        sizes = np.linalg.norm(moves[:, :2], axis=2)
        # The safeguard: a round that moved more than the one before discredits the history.
        self.trusted = np.where(sizes[:, 0] < sizes[:, 1], self.trusted + 1, 0)
        used = np.arange(len(self.rounds) - 1) < self.trusted[:, None]
        differences = (moves[:, :-1] - moves[:, 1:]) * used[:, :, None]
        gram = differences @ differences.transpose(0, 2, 1)
        # This bounds the leap where the moves barely differ, as when price-takers trade places.
        ridge = 1e-4 * sizes[:, :1, None] ** 2 + 1e-10 * gram + 1e-300
        gram += ridge * np.eye(used.shape[1])
        mix = np.linalg.solve(gram, differences @ moves[:, 0, :, None])[:, :, 0]
        history = np.array([values for values, _ in self.rounds])
        leap = ((history[:-1] - history[1:]) * mix.T[:, state.game.column_part]).sum(0)
        return state.game.within_bounds(values - leap)
