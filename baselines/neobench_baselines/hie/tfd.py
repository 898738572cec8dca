"""The separable-kernel time-frequency distribution, without oversampling (raurale2021 section 3.1).

The definition takes a full-length FFT of each lag's products and keeps a few Doppler bins. Here
the products are low-passed and decimated first, and the filter's response
is divided out of a short FFT. The two agree to the precision of float32.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from neobench.support.arrays import Array, Float32
from neobench.support.settings import require

# The Kaiser low-pass spans this many blocks. Oversampled twice, it lets in aliases below 1e-7.
_SPAN = 8
_KAISER_BETA = 2.33 * _SPAN


def analytic(signals: Array) -> Array:
    """The analytic signal of each row, made at twice the length so that its ends do not meet."""
    length = signals.shape[-1]
    spectrum = fft.rfft(signals, 2 * length)
    spectrum *= -1j
    result: Array = signals.astype(np.complex64)
    result.imag = fft.irfft(spectrum, overwrite_x=True)[..., :length]
    return result


@njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def _low_passed_products(columns: Float32, taps: Float32) -> Array:
    step, blocks = taps.shape[1], columns.shape[2]
    most = (columns.shape[1] - step) // 2
    out = np.empty((most + 1, blocks), np.complex64)
    products = np.empty((2, blocks + _SPAN), np.float32)
    sums = np.empty((2, blocks), np.float32)
    for lag in range(most + 1):
        sums[:] = 0
        for row in range(step):
            a, b = columns[0, most + row + lag], columns[1, most + row + lag]
            c, d = columns[0, most + row - lag], columns[1, most + row - lag]
            real, imaginary = products[0], products[1]
            for at in range(blocks):
                real[at] = a[at] * c[at] + b[at] * d[at]
                imaginary[at] = b[at] * c[at] - a[at] * d[at]
            weights = taps[:, row]
            for part in range(2):
                source, target = products[part], sums[part]
                for at in range(_SPAN):
                    source[blocks + at] = source[at]
                for at in range(blocks):
                    total = target[at]
                    for shift in range(_SPAN):
                        total += weights[shift] * source[at + shift]
                    target[at] = total
        for at in range(blocks):
            out[lag, at] = complex(sums[0, at], sums[1, at])
    return out


@dataclass(frozen=True)
class SeparableTFD:
    """Maps (signals, n_samples) to (signals, n_times, n_frequencies).

    Row r is at sample r * n_samples / n_times, and column k at k / n_frequencies of half the rate.
    """

    n_samples: int
    doppler_length: int
    lag_length: int
    n_times: int = 256
    n_frequencies: int = 128
    window: Literal["hann", "hamming"] = "hann"

    def __post_init__(self) -> None:
        for name, length, limit in [
            ("doppler_length", self.doppler_length, min(self.n_times, self.n_samples // 2)),
            ("lag_length", self.lag_length, self.n_frequencies),
        ]:
            require(
                length % 2 == 1 and 0 < length < limit,
                f"{name} must be an odd number from 1 to {limit - 1}, not {length}.",
            )

    def _taper(self, length: int) -> Array:
        # MATLAB's `hanning` has no zeros at its ends.
        return np.hanning(length + 2)[1:-1] if self.window == "hann" else np.hamming(length)

    @cached_property
    def _blocks(self) -> int:
        counts = range(2 * self.doppler_length, self.n_samples + 1)
        return next(count for count in counts if self.n_samples % count == 0)

    @cached_property
    def _taps(self) -> Float32:
        """The low-pass as (_SPAN, samples of a block)."""
        taps = np.kaiser(_SPAN * self.n_samples // self._blocks, _KAISER_BETA)
        return taps.astype(np.float32).reshape(_SPAN, -1)

    @cached_property
    def _dopplers(self) -> Array:
        return np.arange(self.doppler_length) - self.doppler_length // 2

    @cached_property
    def _doppler_gains(self) -> Array:
        """The Doppler window over the response of the low-pass."""
        turns = np.outer(self._dopplers, np.arange(self._taps.size)) / self.n_samples
        response = np.exp(2j * np.pi * turns) @ self._taps.ravel() / self._taps.shape[1]
        gains: Array = (self._taper(self.doppler_length) / response).astype(np.complex64)
        return gains

    @cached_property
    def _to_frequency(self) -> Float32:
        """The lag window and the Hermitian transform, for interleaved real and imaginary parts."""
        lags = np.arange(self.lag_length // 2 + 1)
        weights = self._taper(self.lag_length)[lags[-1] :] * np.where(lags, 2, 1)
        angles = 2 * np.pi * np.outer(lags, np.arange(self.n_frequencies)) / self.n_frequencies
        matrix = np.stack([np.cos(angles), np.sin(angles)], axis=1) * weights[:, None, None]
        return np.asarray(matrix.reshape(2 * len(lags), -1) / self.n_frequencies, np.float32)

    def _decimated_products(self, signal: Array) -> Array:
        """(lags, blocks): z[n + m] z*[n - m], low-passed round the circle, once a block."""
        most, step = self.lag_length // 2, self._taps.shape[1]
        padded = np.zeros((2, self.n_samples + 2 * most), np.float32)
        padded[:, most : most + self.n_samples] = signal.real, signal.imag
        # With a column for each block, a shift in time is a shift by whole rows.
        columns = sliding_window_view(padded, step + 2 * most, axis=1)[:, ::step].mT.copy()
        products: Array = _low_passed_products(columns, self._taps)
        return products

    def __call__(self, signals: Array) -> Float32:
        out = np.empty((len(signals), self.n_times, self.n_frequencies), np.float32)
        kept = np.zeros((self.n_times, self.lag_length // 2 + 1), np.complex64)
        for signal, target in zip(analytic(np.asarray(signals, np.float32)), out, strict=True):
            ambiguity = fft.fft(self._decimated_products(signal), overwrite_x=True)
            kept[self._dopplers] = (ambiguity[:, self._dopplers] * self._doppler_gains).T
            np.matmul(fft.ifft(kept, axis=0).view(np.float32), self._to_frequency, target)
        return out
