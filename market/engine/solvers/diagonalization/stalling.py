"""Notices when rounds of best responses are getting nowhere."""

from collections import deque

from nashgrid.agents.fields import Array

LONGEST_CYCLE = 12
CYCLE = "the best responses cycle"


class Watchdog:
    """Gives up unless the largest move falls to `fall` of itself every `patience` rounds."""

    def __init__(self, patience: int, fall: float) -> None:
        self.patience, self.fall = patience, fall
        self.mark, self.waited = float("inf"), 0
        self.recent: deque[tuple[float, Array]] = deque(maxlen=LONGEST_CYCLE)

    def excuse(self) -> None:
        """Count the rounds without progress from now on."""
        self.mark, self.waited = float("inf"), 0

    def verdict(self, change: float, trades: Array, weight: Array) -> str:
        """What is wrong after this round, if anything."""
        for period, (old_change, old) in enumerate(self.recent, 1):
            alike = period > 1 and abs(old_change - change) <= 1e-6 * change
            if (
                alike
                and old.shape == trades.shape
                and (abs(trades - old) * weight).max() <= 1e-6 * change
            ):
                return f"{CYCLE}, repeating every {period} rounds"
        self.recent.appendleft((change, trades))
        self.waited += 1
        if change <= self.fall * self.mark:
            self.mark, self.waited = change, 0
        if self.waited >= self.patience:
            return f"the best responses stalled, with little progress in {self.patience} rounds"
        return ""
