import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.validate.agreement import BAND_EDGES_HZ, Channel, kept_by_frequency, limits_of_agreement

WHITE = np.random.default_rng(0).normal(0, 5, (2, 8000))


@settings(derandomize=True, max_examples=20, deadline=None)
@given(gain=st.floats(0.2, 1.5), offset=st.floats(-20, 20), gap=st.integers(0, 300))
def test_every_measure_of_amplitude_recovers_a_gain(gain, offset, gap):
    true = WHITE[0, :600]
    read = gain * true + offset
    read[gap : gap + 40] = np.nan
    channel = Channel(true, read, 1.0)
    assert [channel.swing, channel.peak_height, *kept_by_frequency([channel])] == pytest.approx([gain] * 9)


def test_a_filter_shows_its_response_and_noise_adds_nothing():
    true, noise = WHITE
    read = np.convolve(true, [0.25, 0.5, 0.25], "same") + noise / 3
    edges = np.array(BAND_EDGES_HZ)
    response = np.cos(np.pi * (edges[1:] + edges[:-1]) / 2) ** 2
    assert kept_by_frequency([Channel(true, read, 1.0)]) == pytest.approx(response, abs=0.04)


def test_nothing_read_gives_no_figures():
    nothing = Channel(WHITE[0], WHITE[0] * np.nan, 0.0)
    assert np.isnan([nothing.peak_height, *kept_by_frequency([nothing])]).all()
    assert np.isnan(limits_of_agreement(nothing.errors).bias)


def test_limits_of_normal_differences_are_the_usual_ones():
    limits = limits_of_agreement(2 + WHITE.ravel())
    assert (limits.bias, limits.lower, limits.upper) == pytest.approx((2, 2 - 9.8, 2 + 9.8), abs=0.3)
