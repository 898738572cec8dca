"""Each of the 55 features against a value from SciPy, PyWavelets or a plain loop."""

from itertools import pairwise

import numpy as np
import pytest
import pywt
from scipy import linalg, signal, stats

from neobench.signals.recording import Recording
from neobench_baselines.hie.feature_graders.frame_features import NAMES, frame_features
from neobench_baselines.hie.feature_graders.sequences import sequences


def crossings(values):
    return sum(a * b < 0 for a, b in pairwise(values))


def spectral(x):
    hz, power = signal.periodogram(x, 32, detrend=False, scaling="spectrum")
    total = power[hz <= 12].sum()
    found = {"total_power": total, "peak_hz": hz[power.argmax()]}
    for percent in (80, 90, 95):
        wanted = percent / 100 * power[4:97].sum()
        found[f"edge_{percent}_hz"] = next(
            hz[top] for top in range(4, 97) if power[4 : top + 1].sum() >= wanted
        )
    for low in range(11):
        found[f"power_{low}_{low + 2}"] = power[8 * low : 8 * low + 17].sum()
        found[f"share_{low}_{low + 2}"] = power[8 * low : 8 * low + 17].sum() / total
    found["spectral_entropy"] = stats.entropy(power, base=2)
    found["wavelet_energy"] = np.mean(pywt.wavedec(x, "db4", level=4)[1] ** 2)
    return found


def temporal(x):
    slope, curvature = np.diff(x), np.diff(x, 2)
    return {
        "curve_length": sum(abs(b - a) for a, b in pairwise(x)),
        "extrema": len(signal.argrelmax(x)[0]) + len(signal.argrelmin(x)[0]),
        "rms": linalg.norm(x) / 16,
        "activity": x.var(),
        "mobility": slope.std() / x.std(),
        "complexity": curvature.std() * x.std() / slope.var(),
        "crossings": crossings(x),
        "slope_crossings": crossings(slope),
        "curvature_crossings": crossings(curvature),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x, fisher=False),
        "nonlinear_energy": np.mean([x[n] ** 2 - x[n - 1] * x[n + 1] for n in range(1, 255)]),
        "slope_variance": slope.var(),
        "curvature_variance": curvature.var(),
    }


def autoregressive(x):
    x = x - x[:128].mean()
    lags, found = np.correlate(x[:128], x[:128], "full")[127:], {}
    for order in range(1, 10):
        weights = linalg.solve(linalg.toeplitz(lags[:order]), lags[1 : order + 1])
        errors = signal.lfilter(np.r_[1, -weights], 1, x)[128:]
        found[f"ar_error_{order}"] = errors.var() / x[128:].var()
    return found


def informational(x):
    values = linalg.svdvals([x[start : start + 20] for start in range(237)])
    values /= values.sum()
    return {
        "shannon_entropy": stats.rv_histogram(np.histogram(x, 16), density=False).entropy(),
        "svd_entropy": stats.entropy(values, base=2),
        "fisher_information": sum((b - a) ** 2 / a for a, b in pairwise(values)),
    }


@pytest.fixture(scope="module")
def frames():
    """White noise with an offset, drifting noise, a burst, and a rhythm in weak noise."""
    white = np.random.default_rng(0).standard_normal((4, 256))
    drifting = signal.lfilter([1], [1, -0.95], white[1])
    burst = white[2] * np.where(abs(np.arange(256) - 170) < 30, 80, 2)
    rhythm = 40 * np.sin(2 * np.pi * 3.1 * np.arange(256) / 32) + white[3]
    return np.array([5 * white[0] + 2, 10 * drifting, burst, rhythm], np.float32)


@pytest.fixture(scope="module")
def independent(frames):
    return [
        spectral(x) | temporal(x) | autoregressive(x) | informational(x)
        for x in frames.astype(float)
    ]


def test_there_are_55(independent):
    assert len(NAMES) == 55
    assert sorted(NAMES) == sorted(independent[0])


@pytest.mark.parametrize("name", NAMES)
def test_equals_an_independent_value(name, frames, independent):
    found = frame_features(frames)[:, NAMES.index(name)]
    np.testing.assert_allclose(found, [one[name] for one in independent], rtol=2e-4)


def test_a_frame_with_a_gap_a_flat_half_or_no_variation_is_void(frames):
    frames = frames.copy()
    frames[0, 7], frames[1, 128:], frames[2] = np.nan, 0, 5
    assert np.isnan(frame_features(frames)).sum(axis=1).tolist() == [55, 55, 55, 0]
    assert frame_features(frames[:0]).shape == (0, 55)


def test_a_sequence_needs_15_of_its_20_frames():
    # 55 frames. The gaps void frames 4 to 8 of one channel, and 4 to 9 of the other.
    samples = np.random.default_rng(1).standard_normal((2, 224 * 32))
    samples[0, 21 * 32 : 35 * 32] = samples[1, 21 * 32 : 39 * 32] = np.nan
    found = sequences(Recording.from_array(samples, 32, ["F4-C4", "F3-C3"]), 80, 4)
    assert np.isfinite(found.values[..., 0]).sum(axis=2).tolist() == [[15, 20, 15], [14, 20, 15]]
    assert found.valid.tolist() == [[True, True, True], [False, True, True]]
