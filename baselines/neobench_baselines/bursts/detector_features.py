"""The eight features of the burst detector of O'Toole et al. (Med. Eng. Phys. 45, 2017)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from neobench.signals.resample import finite_runs, resample
from neobench.support.arrays import Array, Float32
from neobench_baselines.bursts.zero_phase import filter_in_place

# The Higuchi dimension depends on the rate, so the detector is only valid at this one.
RATE_HZ = 64
N_FEATURES = 8
_ENERGY_UPSAMPLING = 4
_HOPS_PER_FRAME = 4
_DFT_POINTS = 2048
_FRAMES_IN_CACHE = 256
_HIGUCHI_LAGS = np.arange(1, 7)
_TINY = np.float32(2.0**-52)


def _band(x: Float32, low_hz: float, high_hz: float) -> Float32:
    band = x.copy()
    filter_in_place(band, "lowpass", 5, high_hz, RATE_HZ)
    filter_in_place(band, "highpass", 5, low_hz, RATE_HZ)
    return band


def _broad_band(x: Float32, high_hz: float, rate_hz: int) -> Float32:
    band = x.copy()
    filter_in_place(band, "highpass", 1, 0.5, rate_hz)
    filter_in_place(band, "lowpass", 6, high_hz, rate_hz, "ellip")
    return band


def _quadrature(x: Float32) -> Float32:
    """The imaginary part of the analytic signal."""
    spectrum = rfft(x)
    spectrum *= -1j
    return np.asarray(irfft(spectrum, len(x), overwrite_x=True))


def _frames(x: Array, length: int) -> Array:
    hop = length // _HOPS_PER_FRAME
    return sliding_window_view(x, length)[::hop][: max(1, (len(x) - length) // hop)]


def _spread(values: Array, length: int, out: Float32, log: bool = False) -> None:
    """Give each sample the mean of the frames that cover it."""
    ones = np.ones(_HOPS_PER_FRAME)
    means = np.convolve(values, ones) / np.convolve(np.ones(len(values)), ones)
    covered = np.repeat(np.log(means + _TINY) if log else means, length // _HOPS_PER_FRAME)
    out[: len(covered)] = covered


def _medians(x: Float32, length: int) -> Array:
    # Sorting short rows is vectorised, and several times as fast as `np.median`.
    ranked = np.sort(_frames(x, length), axis=1)
    return np.asarray((ranked[:, length // 2 - 1] + ranked[:, length // 2]) / 2)


def _envelope(band: Float32, quadrature: Float32) -> Array:
    return _medians(np.sqrt(band * band + quadrature * quadrature), RATE_HZ)


def _higuchi_slope(x: Float32) -> Array:
    lengths = []
    for lag in _HIGUCHI_LAGS.tolist():
        steps = np.pad(abs(x[lag:] - x[:-lag]), (0, lag))
        offset = np.arange(RATE_HZ - lag) % lag
        weights = np.pad((RATE_HZ - 1) / lag**3 / np.bincount(offset)[offset], (0, lag))
        lengths.append(np.einsum("fn,n->f", _frames(steps, RATE_HZ), weights.astype(np.float32)))
    centred = np.log(_HIGUCHI_LAGS) - np.log(_HIGUCHI_LAGS).mean()
    return np.asarray(centred @ np.log(np.array(lengths) + _TINY) / (centred @ centred))


def _log_energy(x: Array) -> Array:
    """The envelope-derivative operator, as a trailing mean over 1 s."""
    rate_hz = RATE_HZ * _ENERGY_UPSAMPLING
    real = _broad_band(resample(x, RATE_HZ, rate_hz), 10, rate_hz)
    imaginary = _quadrature(real)
    energy = np.zeros(len(real))
    energy[2:-2] = (real[3:-1] - real[1:-3]) ** 2 + (imaginary[3:-1] - imaginary[1:-3]) ** 2
    total = np.cumsum(energy, out=energy)
    mean = total.astype(np.float32)
    np.subtract(total[rate_hz:], total[:-rate_hz], out=mean[rate_hz:])
    mean[: rate_hz // 2] = mean[-rate_hz // 2 :] = 0
    slow = resample(mean, rate_hz, RATE_HZ) / (4 * rate_hz)
    return np.asarray(np.log(slow.clip(min=0) + _TINY))


def _frequency(band: Float32, quadrature: Float32) -> Array:
    phase = np.arctan2(quadrature, band)
    turns = np.pad(phase[2:] - phase[:-2], 1, "edge") / np.float32(2 * np.pi)
    frequency_hz = ((turns - np.floor(turns)) * (RATE_HZ / 2)).clip(15, 30)
    return _medians((30 - frequency_hz) / 15, 2 * RATE_HZ)


def _dft(bins: Array) -> Array:
    """Takes a frame of 2 s to the real and then the imaginary parts of its Hamming spectrum."""
    angles = 2 * np.pi / _DFT_POINTS * np.outer(np.arange(2 * RATE_HZ), bins)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    return np.asarray(np.hamming(2 * RATE_HZ)[:, None] * waves)


@cache
def _fit_basis() -> tuple[Float32, Float32]:
    # The authors label each bin with half its frequency, and their weights depend on it.
    labels_hz = np.linspace(0, RATE_HZ / 2, _DFT_POINTS)
    bins = np.flatnonzero((labels_hz > 0.5) & (labels_hz < 3))
    centred = np.log(labels_hz[bins]) - np.log(labels_hz[bins]).mean()
    return _dft(bins).astype(np.float32), (centred / np.linalg.norm(centred)).astype(np.float32)


def _spectral_fit(frames: Float32) -> Array:
    """The r² of a straight line through the log–log spectrum."""
    basis, line = _fit_basis()
    parts = frames @ basis
    parts *= parts
    logs = np.log(parts[:, : len(line)] + parts[:, len(line) :] + _TINY)
    logs -= logs.mean(axis=1, keepdims=True)
    return np.asarray((logs @ line) ** 2 / (np.einsum("fk,fk->f", logs, logs) + _TINY))


@cache
def _power_form(low_hz: float, high_hz: float) -> Array:
    """A matrix F such that a frame's power in the band is the squared length of `frame @ F`."""
    # The authors' bands lie one bin low, and their weights depend on it.
    first, last = (round(_DFT_POINTS * edge_hz / RATE_HZ) - 1 for edge_hz in (low_hz, high_hz))
    left, values, _ = np.linalg.svd(_dft(np.arange(first, last + 1)), full_matrices=False)
    return np.asarray((left * values)[:, values > 1e-6 * values[0]], np.float32)


def _relative_power(frames: Float32) -> Array:
    high, whole = (frames @ _power_form(low_hz, 30) for low_hz in (15, 0.5))
    return np.asarray(
        np.einsum("fk,fk->f", high, high) / (np.einsum("fk,fk->f", whole, whole) + _TINY)
    )


def _of_spectra(feature: Callable[[Float32], Array], x: Float32) -> Array:
    frames = _frames(x, 2 * RATE_HZ)
    starts = range(0, len(frames), _FRAMES_IN_CACHE)
    return np.hstack([feature(frames[at : at + _FRAMES_IN_CACHE].copy()) for at in starts])


def _fill(x: Array, out: Float32) -> None:
    slow, middle, fast = _band(x, 0.5, 3), _band(x, 8, 15), _band(x, 15, 30)
    fast_quadrature = _quadrature(fast)
    _spread(_envelope(slow, _quadrature(slow)), RATE_HZ, out[0], log=True)
    _spread(_higuchi_slope(_broad_band(x, 30, RATE_HZ)), RATE_HZ, out[1])
    out[2] = _log_energy(x)
    _spread(_frequency(fast, fast_quadrature), 2 * RATE_HZ, out[3])
    _spread(_of_spectra(_spectral_fit, slow), 2 * RATE_HZ, out[4])
    _spread(_envelope(fast, fast_quadrature), RATE_HZ, out[5], log=True)
    _spread(_envelope(middle, _quadrature(middle)), RATE_HZ, out[6], log=True)
    _spread(_of_spectra(_relative_power, x), 2 * RATE_HZ, out[7], log=True)
    out[:, :RATE_HZ] = out[:, -RATE_HZ:] = np.nan


def burst_features(samples_uv: Array) -> Float32:
    """(8, samples) for one channel at 64 Hz: NaN in a gap, and within 1 s of a gap or an end."""
    features = np.full((N_FEATURES, len(samples_uv)), np.nan, np.float32)
    for start, stop in finite_runs(samples_uv):
        if stop - start > 2 * RATE_HZ:
            _fill(samples_uv[start:stop].astype(np.float32), features[:, start:stop])
    return features
