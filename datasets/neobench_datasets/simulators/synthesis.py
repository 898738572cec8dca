"""The parts that every simulator builds its signals from.

Time has three rates: envelopes at 8 Hz, EEG at 80 Hz, and the machine's own rate at the very end.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import fft, ndimage

from neobench.support.arrays import Array, Float32

ENVELOPE_HZ = 8
EEG_HZ = 80
_KERNEL_SAMPLES = 12
_KAISER_BETA = 6.0


def spread(rng: Generator, median: float, log_sd: float) -> float:
    """A log-normal draw, held within 2.5 standard deviations."""
    return median * float(np.exp(log_sd * np.clip(rng.standard_normal(), -2.5, 2.5)))


def frequencies(n_samples: int) -> Float32:
    return fft.rfftfreq(n_samples, 1 / EEG_HZ).astype(np.float32)


def white_spectrum(rng: Generator, rows: int, n_samples: int) -> Array:
    """The spectrum of white noise of unit variance.

    Uniform coefficients are quick to draw, and their transform is Gaussian all the same.
    """
    parts = rng.random((rows, n_samples // 2 + 1, 2), dtype=np.float32)
    parts -= 0.5
    parts *= (6 * n_samples) ** 0.5
    return parts.view(np.complex64)[..., 0]


def coloured(spectrum: Array, gain: Array) -> Float32:
    signal: Float32 = fft.irfft(spectrum * gain.astype(np.float32), overwrite_x=True)
    return signal


def power_law(hz: Float32, slope: float, knee_hz: float, peak: tuple[float, float]) -> Float32:
    """A gain whose power is flat below the knee and falls as f**slope above it.

    `peak` is the frequency and relative height of a rhythm. White noise that passes through has
    a standard deviation of one in 0.5–30 Hz.
    """
    power = (1 + (hz / knee_hz) ** 2) ** (slope / 2) * hz**2 / (hz**2 + 0.1)
    power *= 1 + peak[1] * np.exp(-(((hz - peak[0]) / (0.25 * peak[0])) ** 2))
    gain: Float32 = np.sqrt(power * len(hz) / power[(hz >= 0.5) & (hz <= 30)].sum())
    return gain


def wander(rng: Generator, rows: int, n_cells: int, scale_s: float) -> Float32:
    """Smooth noise of unit variance at ENVELOPE_HZ, which changes over about `scale_s`."""
    step = max(1, round(scale_s * ENVELOPE_HZ))
    knots = rng.standard_normal((rows, n_cells // step + 3), dtype=np.float32)
    angle = (np.pi / 2 * np.sin(np.pi / 2 * np.arange(step) / step) ** 2).astype(np.float32)
    curve = knots[:, :-1, None] * np.cos(angle) + knots[:, 1:, None] * np.sin(angle)
    start = int(rng.integers(step))
    cut: Float32 = curve.reshape(rows, -1)[:, start : start + n_cells]
    return cut


def soften(cells: Array, width_s: float) -> Float32:
    soft: Float32 = ndimage.gaussian_filter1d(cells.astype(np.float32), width_s * ENVELOPE_HZ)
    return soft


@cache
def _interpolator(n_in: int, n_out: int) -> Float32:
    """Windowed sinc weights from a block of samples, with its margins, to a longer block."""
    taps = np.arange(-_KERNEL_SAMPLES, n_in + _KERNEL_SAMPLES)
    lag = taps[:, None] - np.arange(n_out) * n_in / n_out
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (lag / _KERNEL_SAMPLES) ** 2, 0, 1)))
    weights = np.sinc(lag) * window * (abs(lag) < _KERNEL_SAMPLES)
    normalised: Float32 = (weights / weights.sum(axis=0)).astype(np.float32)
    return normalised


def upsample(signals: Float32, from_hz: int, to_hz: int) -> Float32:
    """Whole seconds at a higher rate, by one matrix product for each row."""
    n_in, n_out = from_hz // 4, to_hz // 4
    weights = _interpolator(n_in, n_out)
    out = np.empty((len(signals), signals.shape[1] // n_in, n_out), np.float32)
    for row, target in zip(signals, out, strict=True):
        blocks = sliding_window_view(np.pad(row, _KERNEL_SAMPLES, mode="edge"), len(weights))
        np.matmul(np.ascontiguousarray(blocks[::n_in]), weights, out=target)
    return out.reshape(len(signals), -1)


def modulate(signals: Float32, envelope: Array) -> Float32:
    """Scale EEG, in place, by an envelope."""
    signals *= upsample(envelope.astype(np.float32), ENVELOPE_HZ, EEG_HZ)
    return signals


def add_at(signals: Float32, start: int, wave: Array) -> None:
    """Add as much of a wave as falls within the signals."""
    first, last = max(start, 0), min(start + wave.shape[-1], signals.shape[-1])
    if first < last:
        signals[..., first:last] += wave[..., first - start : last - start]


def transient(rng: Generator, width_s: float, rate_hz: int) -> Array:
    """A pointed wave of unit height and base `width_s`, centred, with a slow wave after it."""
    half = round(2.5 * width_s * rate_hz) + 2
    time = np.arange(-half, half + 1) / (width_s * rate_hz)
    rise = rng.uniform(0.3, 0.55)
    peak = np.exp(-3 * np.abs(time / np.where(time < 0, rise, 1 - rise)) ** rng.uniform(1.4, 2))
    before = rng.uniform(0, 0.25) * np.exp(-(((time + rise + 0.15) / 0.25) ** 2))
    after = rng.uniform(0.05, 0.45) * np.exp(-(((time - 1.1) / 0.5) ** 2))
    wave: Array = peak - before - after
    return wave


def rhythm(rng: Generator, hz: float, duration_s: float, rate_hz: int) -> Array:
    """A run of waves, of unit height, that waxes and wanes."""
    time = np.arange(round(duration_s * rate_hz)) / rate_hz
    cycles = hz * time * (1 + rng.uniform(-0.1, 0.1) * time / duration_s) + rng.random()
    wave: Array = np.sin(2 * np.pi * cycles) * np.hanning(len(time))
    return wave
