"""What `verify` found, in words."""

import numpy as np
import pandas as pd

from nashgrid.market.analysis.verify.players import turnover
from nashgrid.market.changes import takes_own_turn
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.notes import some
from nashgrid.market.results.result import Result

MATTERS = 1e-6  # of turnover: ten times the Nash gap that a solve may leave


def verdict(result: Result, table: pd.DataFrame) -> tuple[bool, str]:
    """Whether no player that optimises gains, and a sentence that says so."""
    firms = result.case.firms
    excused = [name for name, firm in firms.items() if not firm.cls.optimises]
    # The case holds the keys that a learner began with, and not those that it came to.
    excused += [result.outcomes[n].owner for n, firm in firms.items() if takes_own_turn(firm.cls)]
    judged = table[~table.owner.isin(excused)]
    aside = ""
    if others := table.owner.drop(judged.index).tolist():
        aside = f" That leaves out those that follow a rule or learn: {some(others)}."
    if judged.empty:
        return True, "There is nothing to verify, since every firm follows a rule or learns."
    share = (judged.gain / turnover(result)).fillna(np.inf)
    worst = judged.loc[share.idxmax()]
    if share.max() <= MATTERS:
        players = "the one player" if len(judged) == 1 else f"each of {len(judged):,} players"
        found = (
            "none gains" if not share.max() else f"none gains over {share.max():.0e} of turnover"
        )
        return True, f"Verified: {players} solved its problem again with scipy, and {found}.{aside}"
    problem = "has a schedule that breaks its limits"
    if np.isnan(worst.gain):
        problem = "has a problem that scipy could not solve"
    elif np.isfinite(worst.gain):
        problem = f"would gain {rounded(worst.gain)}, or {share.max():.1e} of turnover"
    return False, f"This is not verified as an equilibrium: {worst.owner} {problem}.{aside}"
