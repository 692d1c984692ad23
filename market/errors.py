"""Failures that still carry the best point found."""

from nashgrid.market.results.result import Result


class NotConverged(RuntimeError):
    """No equilibrium was reached. `result` holds the last point, marked as such."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return self.result.diagnosis
