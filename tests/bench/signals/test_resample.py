import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from neobench.signals.preprocess import prepare
from neobench.signals.recording import Recording
from neobench.signals.resample import resample
from neobench.support.errors import NeobenchError

RATES = st.sampled_from([16, 32, 64, 100, 200, 250, 256, 500, 1024])


def tone(hz, rate_hz, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


@given(RATES, RATES, st.integers(2, 3000))
def test_agrees_with_scipy(from_hz, to_hz, length):
    samples = np.random.default_rng(length).standard_normal((2, length))
    wanted = resample_poly(samples, to_hz, from_hz, axis=1, padtype="reflect")
    np.testing.assert_allclose(resample(samples, from_hz, to_hz), wanted, atol=5e-3)


@pytest.mark.parametrize("from_hz", [173.61, 256.1, 12.8 * 9, 250])
def test_an_awkward_rate_keeps_time(from_hz):
    out = resample(tone(3, from_hz, 200), from_hz, 32)
    np.testing.assert_allclose(out[64:6300], tone(3, 32, 200)[64:6300], atol=5e-3)


def test_an_offset_leaves_no_ripple():
    np.testing.assert_allclose(resample(np.full(5000, 1e4), 250, 64), 1e4, atol=0.02)


@given(RATES, RATES, st.integers(1, 900), st.integers(1, 900))
def test_nothing_crosses_a_gap(from_hz, to_hz, start, length):
    samples = np.r_[np.full(start, 5.0), np.full(length, np.nan), np.full(700, -7.0)]
    out = resample(samples, from_hz, to_hz)
    at = np.arange(len(out)) * from_hz // to_hz
    np.testing.assert_allclose(out, samples[at], atol=1e-4)


def test_prepare_keeps_the_band_and_the_gap():
    samples = 50 * tone(5, 256, 60) + 50 * tone(50, 256, 60) + 300
    samples[256 * 28 : 256 * 30] = np.nan
    out = prepare(Recording.from_array([samples], 256, ["F4-C4"]), 32, (0.5, 12.8))[0]
    assert np.flatnonzero(np.isnan(out)).tolist() == list(range(32 * 28, 32 * 30))
    np.testing.assert_allclose(out[320:640], 50 * tone(5, 32)[320:], atol=0.5)


def test_a_band_past_half_the_rate_is_refused():
    with pytest.raises(NeobenchError, match="between 0 and 8 Hz"):
        prepare(Recording.from_array([tone(1, 64)], 64, ["F4-C4"]), 16, (0.5, 12.8))
