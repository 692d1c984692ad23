"""What wind and solar could have made. The files give what they made after curtailment."""

import numpy as np

from nashgrid.agents.fields import Array
from scripts.nem.data import Data

GLUT = 0.4
"""Curtailment is put back into this share of a month's hours: those of least residual load."""
MOST_CURTAILED = 0.8


def available(data: Data, region: str, fuel: str) -> Array:
    """MW by hour: the output, and the month's curtailed energy in proportion to the glut."""
    made = (data.wind if fuel == "wind" else data.solar)[region].to_numpy()
    farms = data.units.index[(data.units["region"] == region) & (data.units["fuel"] == fuel)]
    # Low prices curtail all farms. Above the lower quartile, the cause is a farm's own line.
    usual = data.curtailed[farms].where(data.output[farms] > 0).quantile(0.25, axis=1).fillna(0)
    lost = 1 / (1 - usual.clip(upper=MOST_CURTAILED)) - 1

    together = ["SA", "VIC"] if region in ("SA", "VIC") else [region]  # they mostly share a price
    residual = (data.load - data.wind - data.solar)[together].sum(axis=1).to_numpy()
    mw, months = made.copy(), data.month
    for month, share in enumerate(lost):
        hours = months == month
        glut = np.maximum(np.quantile(residual[hours], GLUT) - residual[hours], 0)
        if fuel == "solar":
            glut *= made[hours]
        if glut.any():
            mw[hours] += share * made[hours].sum() * glut / glut.sum()
    return np.asarray(mw)
