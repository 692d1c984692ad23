"""The plots of ranges draw what the tables hold."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import nashgrid as ng
from tests.scenarios.studies.ranges.test_ranges import BOTH, duopoly


@pytest.fixture(scope="module")
def ranged():
    return ng.solve(duopoly(BOTH), ranges=8)


def test_the_spread_has_every_draw(ranged):
    ax = ng.plots.spread(ranged, Figure().subplots())
    assert sum(bar.get_height() for bar in ax.containers[0]) == 8


def test_the_tornado_has_the_drivers_in_order(ranged):
    ax = ng.plots.tornado(ranged, Figure().subplots())
    drivers = ranged.drivers.query("figure == 'mean_price'")
    assert [bar.get_width() for bar in ax.containers[0]] == list(drivers.rank_correlation)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(drivers.key)


def test_the_fan_of_one_step_is_the_range_of_the_mean_price(ranged):
    band = ng.plots.fan(ranged, Figure().subplots()).patches[0].get_data()
    row = ranged.ranges.set_index("figure").loc["mean_price"]
    assert np.ravel([band.baseline, band.values]) == pytest.approx([row.p10, row.p90])


def test_a_run_without_ranges_is_told_how_to_get_them():
    with pytest.raises(ng.InputError, match="ranges=128"):
        ng.plots.tornado(ng.solve(duopoly(BOTH)))
