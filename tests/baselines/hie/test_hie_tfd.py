"""The time-frequency distribution, and the way from a recording to its images."""

import numpy as np
import pytest
from scipy.signal import firwin, hilbert
from scipy.signal.windows import hamming, hann

from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError
from neobench_baselines.hie.downsampling import downsampled
from neobench_baselines.hie.raurale2021.images import tfd_images
from neobench_baselines.hie.tfd import SeparableTFD

PAPER = SeparableTFD(19_200, 127, 63)


def analytic(signal):
    return hilbert(signal, 2 * len(signal))[: len(signal)]


def direct_sum(signal, tfd):
    """The definition, in double precision, with no FFT after the analytic signal."""
    n, q, p = len(signal), tfd.doppler_length // 2, tfd.lag_length // 2
    taper = {"hann": lambda size: hann(size + 2)[1:-1], "hamming": hamming}[tfd.window]
    z = np.r_[analytic(signal), np.zeros(n)]
    time, lag, doppler = np.arange(n)[:, None], np.arange(-p, p + 1), np.arange(-q, q + 1)
    products = taper(2 * p + 1) * z[time + lag] * z[time - lag].conj()
    ambiguity = np.exp(-2j * np.pi * np.outer(doppler, time) / n) @ products
    to_time = np.exp(2j * np.pi * np.outer(np.arange(tfd.n_times), doppler) / tfd.n_times)
    turns = np.outer(lag, np.arange(tfd.n_frequencies)) / tfd.n_frequencies
    total = (to_time * taper(2 * q + 1)) @ ambiguity @ np.exp(-2j * np.pi * turns)
    return total.real / (tfd.n_times * tfd.n_frequencies)


@pytest.mark.parametrize(
    "tfd",
    [
        PAPER,
        SeparableTFD(19_200, 123, 59),
        SeparableTFD(4096, 255, 127, window="hamming"),
        SeparableTFD(64 * 37, 127, 63),
        SeparableTFD(2 * 47, 15, 7, 16, 8),
        SeparableTFD(64, 1, 1, 4, 2),
    ],
    ids=str,
)
def test_equals_the_direct_sum(tfd):
    signal = np.random.default_rng(0).standard_normal(tfd.n_samples) + 0.3
    expected = direct_sum(signal, tfd)
    np.testing.assert_allclose(tfd(signal[None])[0], expected, atol=3e-6 * expected.max())


def test_a_tone_gives_the_known_values():
    tone = np.cos(2 * np.pi * 10 * np.arange(19_200) / 64)
    expected = [9.375, 15.9155, 18.75, 15.9155, 9.375]
    np.testing.assert_allclose(PAPER(tone[None])[0, 128, 38:43], expected, atol=1e-4)


def test_sums_to_the_energy_of_the_analytic_signal():
    signals = np.random.default_rng(1).standard_normal((2, 19_200))
    energies = [np.sum(abs(analytic(one)) ** 2) for one in signals]
    np.testing.assert_allclose(PAPER(signals).sum(axis=(1, 2), dtype=float), energies, rtol=1e-5)


def test_is_the_oversampled_distribution_on_a_coarser_grid():
    signal = np.random.default_rng(2).standard_normal((1, 128))
    full, short = SeparableTFD(128, 15, 7, 128, 128), SeparableTFD(128, 15, 7, 16, 8)
    np.testing.assert_allclose(short(signal), 8 * 16 * full(signal)[:, ::8, ::16], atol=1e-4)


@pytest.mark.parametrize("lengths", [(126, 63), (257, 63), (127, 129), (127, -1)])
def test_refuses_a_kernel_that_is_even_or_does_not_fit(lengths):
    with pytest.raises(NeobenchError, match="_length must be an odd number"):
        SeparableTFD(19_200, *lengths)


@pytest.mark.parametrize("rate_hz", [200, 250, 256])
def test_downsampling_keeps_29_hz_in_phase_and_removes_31_hz(rate_hz):
    time_s = np.arange(60 * rate_hz) / rate_hz
    tones = np.cos(2 * np.pi * np.outer([29, 31], time_s))
    kept, removed = downsampled(Recording.from_array(tones, rate_hz, ["F4-C4", "F3-C3"]))
    middle = slice(640, -640)
    expected = np.cos(2 * np.pi * 29 * np.arange(60 * 64) / 64)
    np.testing.assert_allclose(kept[middle], expected[middle], atol=0.005)
    assert abs(removed[middle]).max() < 0.002


def test_downsampling_is_the_papers_filter_and_keeps_its_grid_after_a_gap():
    samples = np.random.default_rng(3).standard_normal(256 * 60)
    expected = np.convolve(samples, firwin(4001, 30, fs=256), "same")[::4]
    samples[1001:1030] = np.nan
    (found,) = downsampled(Recording.from_array([samples], 256, ["F4-C4"]))
    assert np.flatnonzero(np.isnan(found)).tolist() == list(range(251, 258))
    np.testing.assert_allclose(found[800:-500], expected[800:-500], atol=1e-5)


def test_an_image_is_the_log_distribution_of_the_difference_from_2_to_30_hz():
    gain_uv = np.repeat(np.tile([100.0, 2.0, 2.0], 15), 2560)
    samples = np.tile(gain_uv * np.random.default_rng(4).standard_normal(len(gain_uv)), (2, 1))
    samples[1, 1000] = np.nan
    recording = Recording.from_array(samples, 256, ["F4-C4", "F3-C3"])
    windows = tfd_images(recording, 300, 150, 127, 63)
    assert windows.values.shape == (2, 2, 256, 112)
    assert windows.valid.tolist() == [[True, True], [False, True]]
    difference = np.r_[np.diff(downsampled(recording)[0, 9600:].astype(float)), 0]
    expected = np.log(abs(direct_sum(difference, PAPER)[:, 8:120]))
    # Only a cell next to a change of sign can be far out, even in the suppressions.
    assert np.percentile(abs(windows.values[0, 1] - expected), 99) < 0.02
