"""What sampled outages add to a result: lost load, and the error that sampling leaves."""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.outcome import Outcome

TRACE = 1e-6  # the share of the mean load below which shed load is the solver's rounding


def outage_figures(case: Setup, outcome: Outcome, price: Array) -> dict[str, float]:
    """For the summary. `price` is (scenarios, nodes, steps), at the nodes of the mean price."""
    if case.outages is None:
        return {}
    shed = (outcome.unserved > TRACE * max(abs(outcome.consumption).mean(), 1.0)).any(1)
    count = case.outages.samples
    # Each sample holds every scenario once, so it is an independent estimate of the mean.
    means = count * np.bincount(case.outages.sample, case.probabilities * price.mean((1, 2)))
    return {
        "loss_of_load_hours": float(case.probabilities @ shed.sum(1) * case.step_hours),
        "mean_price_standard_error": means.std(ddof=1) / count**0.5 if count > 1 else np.nan,
    }


def sampling_warnings(case: Setup) -> Iterator[str]:
    if case.outages is not None:
        yield (
            f"With outages, the `peak` and the worst step's `variance` and `std` depend heavily on"
            f" the number of samples ({case.outages.samples:,}), since more samples find worse"
            " luck. Averages, such as the mean price, are steadier."
        )
