"""Amounts in columns and on axes, and ruin probabilities that are never noise."""

import math

import matplotlib as mpl
import pytest

from ruinlab import CramerLundberg, Exponential
from ruinlab.presentation import figure, money_ticks, ruin_or_bound, significant


def labels(low, high, scale="linear"):
    with mpl.rc_context():
        _, ax = figure()
        ax.set(xscale=scale, xlim=(low, high))
        money_ticks(ax.xaxis)
        ticks = [x for x in ax.get_xticks() if low <= x <= high]
        return ax.xaxis.get_major_formatter().format_ticks(ticks)


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ((0, 1_600_000), ["0", "500k", "1m", "1.5m"]),
        ((-2600, 2600), ["−2,000", "0", "2,000"]),
        ((-50_000, 990_000), ["0", "250k", "500k", "750k"]),
        ((0, 0.35), ["0", "0.1", "0.2", "0.3"]),
        ((1e9 - 10, 1e9 + 310), ["1bn", "1.0000001bn", "1.0000002bn", "1.0000003bn"]),
        ((0, 3.5e15), ["0", "1e+15", "2e+15", "3e+15"]),
        ((0, 3.5e-11), ["0", "1e−11", "2e−11", "3e−11"]),
        ((900, 30_000, "log"), ["1,000", "2,000", "5,000", "10k", "20k"]),
        ((0.9, 2000, "log"), ["1", "10", "100", "1,000"]),
    ],
)
def test_ticks_are_few_short_and_distinct(limits, expected):
    assert labels(*limits) == expected


def test_a_column_keeps_its_significant_digits_and_its_infinities():
    assert significant([16_124.52, -0.012345, math.inf], 3) == [16_100, -0.0123, math.inf]


def test_ruin_is_a_number_until_it_sinks_below_its_error():
    model = CramerLundberg(Exponential(1), rate=1, loading=1)
    assert ruin_or_bound(model, 2) == pytest.approx(math.exp(-1) / 2)
    assert 0 < ruin_or_bound(model, 2, horizon=1) < math.exp(-1) / 2
    near, far = ruin_or_bound(model, [2, 100], least_error=1e-12)
    assert near == pytest.approx(math.exp(-1) / 2)
    assert far == 0 and 1e-12 <= far.bound <= 2e-12
    assert ruin_or_bound(model, 1e4).bound < 1e-200
