"""Term EEG at a given severity, after the grade definitions in raurale2021 table 1.

1. Continuous, with sleep–wake cycling and anterior slow waves; perhaps mildly asymmetric.
2. Inter-bursts under 10 s, cycling fades, and the hemispheres may fall out of step.
3. Inter-bursts of 10–60 s, or severe attenuation.
4. Inter-bursts over 60 s, or a background under 10 µV.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from neobench.support.arrays import Array, Float32
from neobench_datasets.simulators import synthesis
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.synthesis import EEG_HZ, ENVELOPE_HZ, soften, spread, wander

# Left to right, and back to front.
POSITIONS = {
    "F3": (-0.8, 1.0),
    "F4": (0.8, 1.0),
    "C3": (-1.0, 0.0),
    "C4": (1.0, 0.0),
    "T3": (-2.0, 0.0),
    "T4": (2.0, 0.0),
    "O1": (-0.6, -1.7),
    "O2": (0.6, -1.7),
    "Cz": (0.0, 0.0),
    "FCz": (0.0, 0.5),
}
_PLACES = np.array(list(POSITIONS.values()))
_DISTANCES = np.linalg.norm(_PLACES[:, None] - _PLACES, axis=2)
_RIGHTNESS = ((1 + np.sign(_PLACES[:, :1])) / 2).astype(np.float32)
# Neighbours share activity. The scale gives a typical bipolar channel unit variance.
_MIXING = (np.linalg.cholesky(np.exp(-_DISTANCES / 1.5)) * 0.98).astype(np.float32)

# Each trait at the centres and borders of the grades.
_SEVERITIES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5)
_BURST_UV = (12.4, 11.8, 11.3, 11.6, 13.0, 14.5, 14.0, 10.0, 5.0)
_BURST_S = (30.0, 22.0, 12.0, 7.5, 5.0, 3.5, 2.5, 2.0, 1.5)
_INTER_BURST_S = (1.5, 2.0, 3.0, 5.0, 10.0, 22.0, 60.0, 150.0, 500.0)
# Amplitude between bursts, as a share of that within them.
_INTER_BURST_SHARE = (0.9, 0.8, 0.62, 0.48, 0.3, 0.16, 0.09, 0.06, 0.05)
# The other form of grades 3 and 4: continuous, but attenuated.
_ATTENUATED_UV = (12.4, 11.8, 11.3, 10.3, 8.0, 4.8, 2.6, 1.7, 0.9)
_CYCLING = (1.0, 0.9, 0.5, 0.15, 0.02, 0.001, 0.001, 0.001, 0.001)
_ASYNCHRONY = (0.02, 0.04, 0.12, 0.3, 0.3, 0.2, 0.15, 0.1, 0.1)
_DRIFT_SD = 0.22
_LEANING_SD = 0.19


@dataclass(frozen=True)
class Infant:
    """What an infant keeps from one epoch to the next."""

    gain: float
    slope: float
    knee_hz: float
    theta: tuple[float, float]
    asymmetry: float
    burst_length: float
    attenuated: bool
    heart_uv: float
    # The signs of a grade do not keep in step: how far timing, depth and voltage each lean.
    leanings: tuple[float, ...]

    @classmethod
    def draw(cls, rng: Generator) -> "Infant":
        return cls(
            gain=spread(rng, 1, 0.17),
            slope=float(np.clip(rng.normal(-2.15, 0.32), -2.8, -1.5)),
            knee_hz=spread(rng, 1.0, 0.2),
            theta=(rng.uniform(4, 7), spread(rng, 0.5, 0.7)),
            asymmetry=rng.normal(0, 0.1),
            burst_length=spread(rng, 1, 0.25),
            attenuated=rng.random() < 0.3,
            heart_uv=spread(rng, 0.9, 0.7),
            leanings=tuple(rng.normal(0, _LEANING_SD, 3).tolist()),
        )


def _trait(values: tuple[float, ...], severity: Array) -> Array:
    trait: Array = np.exp(np.interp(severity, _SEVERITIES, np.log(values)))
    return trait


def _quiet_sleep(rng: Generator, severity: Array) -> Array:
    """From 0 to 1. A cycle takes about an hour, of which a third is quiet sleep."""
    cycles = np.arange(len(severity)) / ENVELOPE_HZ / spread(rng, 3300, 0.15) + rng.random()
    depth: Array = _trait(_CYCLING, severity) / (1 + np.exp(4 - 8 * np.sin(2 * np.pi * cycles)))
    return depth


def _bursts(rng: Generator, burst_s: Array, between_s: Array, asynchrony: Array) -> Float32:
    """The size of the burst under way in each hemisphere, and zero between bursts."""
    sizes = np.zeros((2, len(burst_s)), np.float32)
    start = -round(rng.random() * (burst_s[0] + between_s[0]) * ENVELOPE_HZ)
    while start < len(burst_s):
        now = max(start, 0)
        length = round(spread(rng, burst_s[now], 0.5) * ENVELOPE_HZ) + 2
        size = spread(rng, 1, min(0.4, 0.12 + 0.02 * between_s[now]))
        lags = rng.normal(0, 2.0 if rng.random() < asynchrony[now] else 0.15, 2)
        for side, lag_s in zip(sizes, lags, strict=True):
            first = start + round(lag_s * ENVELOPE_HZ)
            side[max(first, 0) : max(first + length, 0)] = size
        start += length + round(spread(rng, between_s[now], 0.4) * ENVELOPE_HZ)
    return soften(sizes, 0.25)


def _envelope_uv(rng: Generator, infant: Infant, severity: Array, quiet: Array) -> Float32:
    """The standard deviation of each electrode's EEG, over time."""

    def with_sleep(values: tuple[float, ...], at: Array, in_quiet_sleep: float) -> Array:
        """Quiet sleep brings tracé alternant, which is discontinuous and yet normal."""
        blend: Array = _trait(values, at) ** (1 - quiet) * in_quiet_sleep**quiet
        return blend

    timing, depth, voltage = (severity + rng.normal(lean, 0.11) for lean in infant.leanings)
    burst_s = infant.burst_length * with_sleep(_BURST_S, timing, 5.0)
    between_s = spread(rng, 1, 0.2) * with_sleep(_INTER_BURST_S, timing, 5.0)
    share = with_sleep(_INTER_BURST_SHARE, depth, 0.5) ** spread(rng, 1, 0.2)
    level_uv = _trait(_ATTENUATED_UV if infant.attenuated else _BURST_UV, voltage)
    if infant.attenuated:
        share = np.maximum(share, 0.5)
    left, right = _bursts(rng, burst_s, between_s, _trait(_ASYNCHRONY, severity))
    sides = np.stack([left, right]) * (1 - share) + share
    sides *= level_uv * (1 + 0.35 * quiet) * infant.gain * spread(rng, 1, 0.12)
    sides *= np.exp([[-infant.asymmetry], [infant.asymmetry]])
    left, right = sides.astype(np.float32)
    envelope: Float32 = left + _RIGHTNESS * (right - left)
    return envelope


def _add_transients(
    rng: Generator, eeg: Float32, envelope_uv: Float32, severity: float, gain: float
) -> None:
    """Frontal sharp and slow waves in health, and sharp waves anywhere in illness."""
    health = float(np.clip(2.2 - severity, 0, 1))
    for cell in rng.integers(envelope_uv.shape[1], size=envelope_uv.shape[1] // ENVELOPE_HZ // 15):
        normal = rng.random() < 0.6 * health
        site = rng.integers(2 if normal else len(eeg))
        field = np.exp(-_DISTANCES[site] / 0.9)
        if normal:
            field = np.maximum(field, 0.8 * np.exp(-_DISTANCES[1 - site] / 0.9))
        if normal and rng.random() < 0.4:
            wave = 0.6 * synthesis.rhythm(rng, rng.uniform(1.5, 3), rng.uniform(1.5, 4), EEG_HZ)
        else:
            wave = synthesis.transient(rng, rng.uniform(0.12, 0.6), EEG_HZ)
        size_uv = gain * envelope_uv[site, cell] * spread(rng, 3.5, 0.3) * rng.choice([-1, 1])
        synthesis.add_at(eeg, cell * EEG_HZ // ENVELOPE_HZ, np.outer(size_uv * field, wave))


def background(
    rng: Generator, infant: Infant, machine: Machine, severity: float, seconds: int
) -> Float32:
    """The brain's part of the signal at each of POSITIONS, in µV at EEG_HZ."""
    rows, n_cells, n_samples = len(POSITIONS), seconds * ENVELOPE_HZ, seconds * EEG_HZ
    drift = wander(rng, 1, n_cells, 900)[0]
    course = severity + _DRIFT_SD * (drift - drift.mean())
    quiet = _quiet_sleep(rng, course)
    envelope_uv = _envelope_uv(rng, infant, course, quiet)

    hz = synthesis.frequencies(n_samples)
    slope = infant.slope + rng.normal(0, 0.1)
    gain = synthesis.power_law(hz, slope, infant.knee_hz, infant.theta) * machine.response(hz)
    slow_share = 1 / (1 + (hz / 3) ** 4)
    spectrum = synthesis.white_spectrum(rng, rows, n_samples)
    mixing = _MIXING * rng.lognormal(0, 0.1, (rows, 1)).astype(np.float32)
    eeg = np.zeros((rows, n_samples), np.float32)
    # Slow and fast activity wax and wane apart, and quiet sleep favours the slow.
    for share, scale_s, sleep in ((slow_share, 1.5, 0.15), (1 - slow_share, 0.75, -0.1)):
        shared = 0.17 * wander(rng, 1, n_cells, 2 * scale_s) + (sleep * quiet).astype(np.float32)
        swell = np.exp(0.22 * wander(rng, rows, n_cells, scale_s) + shared - 0.08)
        band = mixing @ synthesis.coloured(spectrum, gain * share)
        eeg += synthesis.modulate(band, envelope_uv * swell)
    _add_transients(rng, eeg, envelope_uv, severity, machine.gain)
    return eeg
