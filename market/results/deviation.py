"""Names the deviation that undoes a point at which every first-order condition holds."""

from collections.abc import Sequence

import numpy as np

from nashgrid.market.engine.solvers.gap.nash_gap import MAX_GAP, Audit
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.plausibility import first_of


def paying_deviation(state: State, found: Audit, scenarios: Sequence[str], tolerance: float) -> str:
    """A sentence to follow the diagnosis. It is empty if the point fails in some other way."""
    if found.at.error > tolerance or found.unsolved or not found.gap.max() > MAX_GAP:
        return ""
    gains = found.gains * np.array([player.optimises for player in state.players])[:, None]
    seat, w = np.unravel_index(gains.argmax(), gains.shape)
    player, moves = state.players[seat], []
    for s in player.statements:
        now = s.sales(state.schedule(s))
        better = s.sales(found.responses[state.spans[s].columns][s.column])
        moves += [(s.firm.name, node, now[node], better[node]) for node in s.nodes[-1:]]
    firm, node, before, after = max(moves, key=lambda move: abs(move[3] - move[2])[w].max())
    step = int(abs(after - before)[w].argmax())
    at = np.zeros(before.shape, bool)
    at[w, step] = True
    return (
        f" The deviation: {player.owner} would gain {rounded(gains[seat, w])} over the horizon, the"
        f" largest of its moves being to take {firm} from {rounded(before[w, step])} to"
        f" {rounded(after[w, step])} MW at {node}, in {first_of(at, scenarios)}. No attempt found"
        " a point that is proof against such a move."
    )
