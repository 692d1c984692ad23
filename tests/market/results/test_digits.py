"""Numbers in sentences."""

import math

import pytest

from nashgrid.market.results.digits import rounded, rounded_span


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (680.94, "681"),
        (16_648, "16,600"),
        (-0.012345, "-0.0123"),
        (99.96, "100"),
        (2.1234e12, "2,120,000,000,000"),
        (-1e-13, "0"),
        (3.456e-7, "3.46e-07"),
        (math.nan, "-"),
    ],
)
def test_a_sentence_gets_three_figures(value, text):
    assert rounded(value) == text


def test_a_least_size_is_rounded_up_but_not_past_rounding_error():
    assert [rounded(x, up=True) for x in (1361.1, 340.0, 0.1 + 0.2)] == ["1,370", "340", "0.3"]


def test_the_wider_a_range_the_fewer_its_digits():
    assert rounded_span(412.3, 517.2, 806.4) == ["410", "520", "810"]
    assert rounded_span(101.26, 103.71) == ["101", "104"]
    assert rounded_span(12.6, 2345.0, math.inf) == ["13", "2,300", "-"]
