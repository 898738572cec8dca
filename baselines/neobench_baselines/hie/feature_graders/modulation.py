"""Amplitude and frequency modulation, read from a time-frequency distribution (Stevenson 2013)."""

import numpy as np

from neobench.signals.cache import cached
from neobench.signals.preprocess import prepare
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_baselines.hie.feature_graders.summaries import median_of_known, moments
from neobench_baselines.hie.tfd import SeparableTFD
from neobench_baselines.shared.windows import cut

RATE_HZ = 64.0
N_TIMES = 256
_BAND_HZ = (0.5, 30.0)
_DELTA_TOP_HZ = 4.0
_FREQUENCIES_HZ = np.arange(_BAND_HZ[0], _BAND_HZ[1] + 0.25, 0.25, dtype=np.float32)
_COLUMNS = slice(2, 2 + len(_FREQUENCIES_HZ))
_FLAT_UV = 1e-3
_AT_ONCE = 8
# Right, then left.
_MIRRORS = (("F4-C4", "F3-C3"), ("C4-O2", "C3-O1"), ("T4-C4", "C3-T3"), ("C4-Cz", "Cz-C3"))


def distribution(window_s: float, doppler_length: int, lag_length: int) -> SeparableTFD:
    return SeparableTFD(round(window_s * RATE_HZ), doppler_length, lag_length, window="hamming")


def demodulate(segments: Array, tfd: SeparableTFD) -> Array:
    """A row for each segment: its envelope in µV, its frequency in Hz, then its mean spectrum."""
    power = np.maximum(tfd(segments)[..., _COLUMNS], 0) * np.float32(N_TIMES / tfd.n_samples)
    total = power @ np.ones_like(_FREQUENCIES_HZ)
    frequency_hz = power @ _FREQUENCIES_HZ / total.clip(min=np.finfo(np.float32).tiny)
    return np.hstack([np.sqrt(total), frequency_hz, power.mean(axis=1)])


def _parts(tracks: Array) -> list[Array]:
    return np.split(tracks, [N_TIMES, 2 * N_TIMES], axis=-1)


@cached
def modulations(
    recording: Recording, window_s: float, hop_s: float, doppler_length: int, lag_length: int
) -> Array:
    """(channels, windows, the row of `demodulate`), NaN where a window meets a gap or is flat."""
    windows = cut(recording, prepare(recording, RATE_HZ, _BAND_HZ), RATE_HZ, window_s, hop_s)
    tfd = distribution(window_s, doppler_length, lag_length)
    shape = (*windows.valid.shape, 2 * N_TIMES + len(_FREQUENCIES_HZ))
    tracks = np.full(shape, np.nan, np.float32)
    channel, at = np.nonzero(windows.valid)
    for first in range(0, len(at), _AT_ONCE):
        some = channel[first : first + _AT_ONCE], at[first : first + _AT_ONCE]
        tracks[some] = demodulate(windows.values[some], tfd)
    tracks[_parts(tracks)[0].mean(axis=-1) < _FLAT_UV] = np.nan
    return tracks


def _covariance(first: Array, second: Array) -> Array:
    centred = [one - one.mean(axis=-1, keepdims=True) for one in (first, second)]
    covariance: Array = np.vecdot(centred[0], centred[1]) / N_TIMES
    return covariance


def summarise(tracks: Array) -> Array:
    """Four moments of the envelope and of the frequency, their covariance, and relative delta."""
    envelope, frequency, spectrum = _parts(tracks)
    delta = spectrum[..., _FREQUENCIES_HZ <= _DELTA_TOP_HZ].sum(axis=-1) / spectrum.sum(axis=-1)
    with np.errstate(invalid="ignore"):
        features = [*moments(envelope), *moments(frequency), _covariance(envelope, frequency)]
    return np.stack([*features, delta], axis=-1)


def between_hemispheres(tracks: Array, channels: tuple[str, ...]) -> Array:
    """(windows, 2): asymmetry of the spectra and synchrony of the envelopes of mirror channels.

    Both are NaN in a window that has no pair of them.
    """
    rows = [[channels.index(name) for name in pair] for pair in _MIRRORS if {*pair} <= {*channels}]
    if not rows:
        return np.full((tracks.shape[1], 2), np.nan, np.float32)
    envelopes, _, spectra = _parts(tracks[np.transpose(rows)])
    right, left = np.where(np.isfinite(spectra).all(axis=0), spectra, 0).sum(axis=1)
    with np.errstate(invalid="ignore"):
        asymmetry = abs((right - left) / (right + left)).mean(axis=-1)
        correlations = _covariance(envelopes[0], envelopes[1]) / envelopes.std(axis=-1).prod(axis=0)
    return np.stack([asymmetry, median_of_known(correlations)], axis=-1)
