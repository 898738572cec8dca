"""The quantitative features of one channel in one window. None depends on the signal's sign."""

from functools import lru_cache

import numpy as np
from scipy.fft import irfft, rfft

from neobench.support.arrays import Array, Float32

BAND_EDGES_HZ = (0.5, 2.0, 4.0, 8.0, 13.0, 30.0)
_BANDS = ("slow_delta", "fast_delta", "theta", "alpha", "beta")
POWERS = tuple(f"{band}_power" for band in _BANDS)
AMPLITUDE = ("rms", "range", "line_length", "energy", "quietest", "unsteadiness")
SHAPE = ("skewness", "kurtosis", "steepest", "mobility", "complexity")
SPECTRUM = (*POWERS, *(f"{band}_share" for band in _BANDS), "entropy", "peak_hz", "edge_hz")
RHYTHM = ("wave_rhythm", "slope_rhythm", "spike_rhythm")
NAMES = (*AMPLITUDE, *SHAPE, *SPECTRUM, *RHYTHM)

# Far below an amplifier's noise, and there only so that a flat window has finite features.
_TINY = np.float32(1e-4)
_EDGE_SHARE = 0.9
_PARTS = 4


def _mean_product(a: Float32, b: Float32) -> Array:
    found: Array = np.einsum("ij,ij->i", a, b) / np.float32(a.shape[1])
    return found


@lru_cache(maxsize=16)
def _spectral_weights(length: int, rate_hz: float) -> tuple[Float32, Float32, Float32]:
    """A Hann taper, each bin's frequency, and what each bin adds to each band's power in µV²."""
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    hz = np.fft.rfftfreq(length, 1 / rate_hz).astype(np.float32)
    bands = np.digitize(hz, BAND_EDGES_HZ)[:, None] == np.arange(1, len(BAND_EDGES_HZ))
    return taper, hz, (bands * 2 / (length * taper @ taper)).astype(np.float32)


def _power(transform: Array) -> Float32:
    power: Float32 = np.square(transform.real) + np.square(transform.imag)
    return power


def _spectrum(x: Float32, rate_hz: float) -> list[Array]:
    taper, hz, bands = _spectral_weights(x.shape[1], rate_hz)
    power = _power(rfft(x * taper)) + _TINY
    in_band = power @ bands + _TINY**2
    shares = power / power.sum(axis=1, keepdims=True)
    entropy = -_mean_product(shares, np.log(shares)) * len(hz) / np.log(len(hz))
    edge = (shares.cumsum(axis=1) >= _EDGE_SHARE).argmax(axis=1)
    return [
        *np.log(in_band).T,
        *(in_band / in_band.sum(axis=1, keepdims=True)).T,
        entropy,
        hz[power.argmax(axis=1)],
        hz[edge],
    ]


def rhythm(x: Float32) -> Array:
    """The highest autocorrelation after its first fall below zero, up to half the window.

    It is near 1 for a wave of any shape that repeats, and low for noise of any colour.
    """
    length = x.shape[1]
    lags = length // 2
    x = x - x.mean(axis=1, keepdims=True)
    sums = irfft(_power(rfft(x, length + lags)), length + lags)[:, :lags]
    fallen = np.arange(lags) >= (sums < 0).argmax(axis=1)[:, None]
    highest = np.where(fallen, sums, 0).max(axis=1) * (sums.min(axis=1) < 0)
    found: Array = highest / (sums[:, 0] + _TINY)
    return found


def _halved(x: Float32) -> Float32:
    """Means of pairs of samples. Rhythms are slow, and their transforms cost the most."""
    even = x.shape[1] // 2 * 2
    return (x[:, 0:even:2] + x[:, 1:even:2]) / np.float32(2)


def measure(windows: Array, rate_hz: float) -> Float32:
    """(windows, NAMES) of (windows, samples) in µV. Amplitudes and powers are logarithms."""
    x = windows - windows.mean(axis=1, keepdims=True, dtype=np.float32)
    squares, slope = x * x, np.diff(x)
    bend, steepness = np.diff(slope), abs(slope)
    variance = _mean_product(x, x) + _TINY
    slope_variance = _mean_product(slope, slope) + _TINY
    mobility = np.sqrt(slope_variance / variance)
    # The non-linear energy operator, which weighs amplitude by frequency.
    energy = abs(squares[:, 1:-1] - x[:, :-2] * x[:, 2:])
    part = x.shape[1] // _PARTS
    parts = np.log(squares[:, : part * _PARTS].reshape(len(x), _PARTS, part).mean(axis=2) + _TINY)
    slow = _halved(x)
    columns = [
        np.log(variance) / 2,
        np.log(np.ptp(x, axis=1) + _TINY),
        np.log(steepness.mean(axis=1) * rate_hz + _TINY),
        np.log(energy.mean(axis=1) + _TINY),
        parts.min(axis=1) / 2,
        parts.std(axis=1),
        abs(_mean_product(squares, x)) / variance**1.5,
        np.log(_mean_product(squares, squares) / variance**2 + _TINY),
        steepness.max(axis=1) / np.sqrt(slope_variance),
        mobility,
        np.sqrt(_mean_product(bend, bend) / slope_variance) / mobility,
        *_spectrum(x, rate_hz),
        rhythm(slow),
        rhythm(np.diff(slow, prepend=slow[:, :1])),
        rhythm(np.sqrt(_halved(np.pad(energy, ((0, 0), (1, 1)), "edge")))),
    ]
    return np.array(columns, np.float32).T
