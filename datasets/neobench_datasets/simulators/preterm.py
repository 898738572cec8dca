"""One bipolar channel of the discontinuous EEG of a very preterm infant."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from neobench.support.arrays import Float32
from neobench_datasets.simulators import artefacts, synthesis
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.synthesis import EEG_HZ, ENVELOPE_HZ, soften, spread, wander


@dataclass(frozen=True)
class Activity:
    """A span of envelope cells. Its strength is 1 for a typical burst, and less for a doubtful."""

    start: int
    stop: int
    strength: float


def draw_activity(rng: Generator, n_cells: int) -> list[Activity]:
    """Bursts, and the weaker activity that trails them or breaks into an inter-burst."""
    maturity = rng.random()
    burst_s, between_s = 2.6 + 2.6 * maturity, spread(rng, 7.5 - 3 * maturity, 0.2)
    found = []
    start = round(rng.random() * between_s * ENVELOPE_HZ)
    while start < n_cells:
        stop = start + ENVELOPE_HZ + round(spread(rng, burst_s, 0.7) * ENVELOPE_HZ)
        found.append(Activity(start, stop, spread(rng, 1, 0.45)))
        start = stop + 2 * ENVELOPE_HZ + round(spread(rng, between_s, 0.7) * ENVELOPE_HZ)
        if rng.random() < 0.55:
            length = round(rng.uniform(0.2, 0.7) * (start - stop))
            first = stop + (0 if rng.random() < 0.5 else int(rng.integers(start - stop - length)))
            found.append(Activity(first, first + length, spread(rng, 0.3, 0.35)))
    return [one for one in found if one.start < n_cells]


def preterm_eeg(
    rng: Generator, activity: list[Activity], machine: Machine, seconds: int, burst_uv: float
) -> Float32:
    """(1, samples) in µV at EEG_HZ. `burst_uv` is the standard deviation of a typical burst."""
    n_cells, n_samples = seconds * ENVELOPE_HZ, seconds * EEG_HZ
    strength = np.zeros((1, n_cells))
    for one in activity:
        strength[:, one.start : one.stop] = one.strength
    between = spread(rng, 0.15, 0.35) * np.exp(0.3 * wander(rng, 1, n_cells, 8))
    envelope_uv = burst_uv * np.hypot(soften(strength, 0.25), between)

    hz = synthesis.frequencies(n_samples)
    theta = (rng.uniform(4, 6.5), spread(rng, 0.9, 0.6))
    gain = synthesis.power_law(hz, rng.normal(-2.5, 0.25), spread(rng, 0.9, 0.2), theta)
    gain *= machine.response(hz)
    slow_share = 1 / (1 + (hz / 3) ** 4)
    spectrum = synthesis.white_spectrum(rng, 1, n_samples)
    eeg = machine.electrode_noise(rng, 1, n_samples, sd_uv=spread(rng, 2.0, 0.35))
    for share, scale_s in ((slow_share, 1.5), (1 - slow_share, 0.75)):
        swell = np.exp(0.45 * wander(rng, 1, n_cells, scale_s) - 0.2)
        eeg += synthesis.modulate(synthesis.coloured(spectrum, gain * share), envelope_uv * swell)

    for one in activity:
        for _ in range(rng.poisson(0.25 * (one.stop - one.start) / ENVELOPE_HZ)):
            start = round(rng.uniform(one.start - 4, one.stop - 8) * EEG_HZ / ENVELOPE_HZ)
            synthesis.add_at(eeg, start, burst_uv * one.strength * _pattern(rng))
    artefacts.add_heart_and_breath(rng, eeg, spread(rng, 1.8, 0.7), spread(rng, 1.8, 0.9))
    artefacts.add_muscle(rng, eeg, per_hour=spread(rng, 10, 0.8))
    artefacts.add_pops(rng, eeg, per_hour=spread(rng, 10, 0.9))
    artefacts.add_movement(rng, eeg, per_hour=spread(rng, 10, 0.8), size_uv=25)
    return eeg


def _pattern(rng: Generator) -> Float32:
    """A run of theta, or a delta wave that may carry a brush of fast activity."""
    if rng.random() < 0.35:
        wave = synthesis.rhythm(rng, rng.uniform(4, 7), rng.uniform(0.8, 1.6), EEG_HZ)
    else:
        duration_s = rng.uniform(1.0, 2.0)
        wave = 2.2 * synthesis.rhythm(rng, 1.2 / duration_s, duration_s, EEG_HZ)
        wave += rng.uniform(0, 0.35) * synthesis.rhythm(rng, rng.uniform(9, 20), duration_s, EEG_HZ)
    return (spread(rng, 1, 0.3) * wave).astype(np.float32)
