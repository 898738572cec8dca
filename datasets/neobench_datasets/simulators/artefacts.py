"""What an intensive care cot adds to EEG. Each function adds to (electrodes, samples) in place."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from neobench.support.arrays import Array, Float32
from neobench_datasets.simulators.synthesis import (
    EEG_HZ,
    ENVELOPE_HZ,
    add_at,
    spread,
    upsample,
    wander,
)


def _arrivals(rng: Generator, eeg: Float32, per_hour: float) -> list[int]:
    count = rng.poisson(per_hour * eeg.shape[1] / EEG_HZ / 3600)
    return [int(start) for start in rng.integers(eeg.shape[1], size=count)]


def _cycles(rng: Generator, eeg: Float32, hz: float) -> Array:
    """How far through its cycle, from 0 to 1, a rhythm with a wandering rate is at each sample."""
    n_cells = eeg.shape[1] * ENVELOPE_HZ // EEG_HZ
    rate_hz = hz * (1 + 0.04 * wander(rng, 1, n_cells, 20) + 0.02 * wander(rng, 1, n_cells, 2))
    turns = np.cumsum(np.repeat(rate_hz[0], EEG_HZ // ENVELOPE_HZ), dtype=float) / EEG_HZ
    phase: Array = (turns - np.floor(turns)).astype(np.float32)
    return phase


def add_heart_and_breath(rng: Generator, eeg: Float32, heart_uv: float, breath_uv: float) -> None:
    """ECG on every electrode, and breathing that comes and goes on one."""
    beat = _cycles(rng, eeg, rng.uniform(1.5, 2.6))
    qrs = (beat - 0.3) / 0.045
    ecg = (1 - qrs**2) * np.exp(-(qrs**2) / 2) + 0.2 * np.exp(-(((beat - 0.7) / 0.12) ** 2))
    for row in eeg:
        row += float(heart_uv * rng.standard_normal()) * ecg
    depth = np.exp(0.5 * wander(rng, 1, eeg.shape[1] * ENVELOPE_HZ // EEG_HZ, 120))
    breath = np.sin(2 * np.pi * _cycles(rng, eeg, rng.uniform(0.5, 1.0)))
    eeg[rng.integers(len(eeg))] += breath_uv * breath * upsample(depth, ENVELOPE_HZ, EEG_HZ)[0]


def add_movement(rng: Generator, eeg: Float32, per_hour: float, size_uv: float) -> None:
    """Handling and movement: seconds of large slow swings on some electrodes, with muscle."""
    for start in _arrivals(rng, eeg, per_hour):
        noise = rng.standard_normal((2, len(eeg), round(spread(rng, 5, 0.8) * EEG_HZ)))
        width = rng.uniform(0.06, 0.25) * EEG_HZ
        swings = ndimage.gaussian_filter1d(noise[0], width) * (3.5 * width) ** 0.5
        sizes_uv = spread(rng, size_uv, 0.6) * rng.lognormal(-0.3, 0.8, (len(eeg), 1))
        add_at(eeg, start, sizes_uv * (swings + 0.05 * noise[1]) * np.hanning(noise.shape[2]))


def add_muscle(rng: Generator, eeg: Float32, per_hour: float) -> None:
    """Shivering, sucking or crying: fast activity for up to minutes."""
    for start in _arrivals(rng, eeg, per_hour):
        length = round(spread(rng, 15, 0.9) * EEG_HZ)
        fast = np.diff(rng.standard_normal((len(eeg), length + 1), dtype=np.float32))
        sizes_uv = spread(rng, 2, 0.6) * rng.lognormal(0, 0.7, (len(eeg), 1))
        add_at(eeg, start, fast * sizes_uv * np.hanning(length) ** 0.5)


def electrode_pop(rng: Generator, rate_hz: int) -> Array:
    """A sudden step of unit height that dies away."""
    wave: Array = np.exp(-np.arange(3 * rate_hz) / (rng.uniform(0.1, 0.5) * rate_hz))
    return wave


def add_pops(rng: Generator, eeg: Float32, per_hour: float) -> None:
    """Pops, all on the one electrode whose contact is poor."""
    row = eeg[rng.integers(len(eeg))]
    for start in _arrivals(rng, eeg, per_hour):
        add_at(row, start, rng.choice([-1, 1]) * spread(rng, 60, 0.7) * electrode_pop(rng, EEG_HZ))
