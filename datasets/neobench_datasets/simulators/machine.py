"""An EEG machine: its gain, its filter, and the noise that it and its electrodes add."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from neobench.support.arrays import Float32
from neobench_datasets.simulators import synthesis

_MAINS_HZ = 50


@dataclass(frozen=True)
class Machine:
    rate_hz: int
    high_pass_hz: float
    gain: float = 1.0
    noise_uv: float = 0.6
    mains_uv: float = 0.7

    def response(self, hz: Float32) -> Float32:
        """The gain of the amplifier and its first-order high-pass filter."""
        gain: Float32 = self.gain * hz / np.hypot(hz, np.float32(self.high_pass_hz))
        return gain

    def electrode_noise(self, rng: Generator, rows: int, n_samples: int, sd_uv: float) -> Float32:
        """What the electrodes give on an inactive head: pink noise, and slow drift."""
        hz = synthesis.frequencies(n_samples)
        gain = synthesis.power_law(hz, rng.uniform(-1.5, -1.0), 0.8, (1, 0))
        gain *= (1 + 12 * np.exp(-hz / 0.12)) * self.response(hz)
        noise = synthesis.coloured(synthesis.white_spectrum(rng, rows, n_samples), sd_uv * gain)
        noise *= rng.lognormal(0, 0.15, (rows, 1)).astype(np.float32)
        return noise

    def sample(self, rng: Generator, eeg: Float32) -> Float32:
        """EEG at this machine's rate, with white noise and mains hum."""
        signals = synthesis.upsample(eeg, synthesis.EEG_HZ, self.rate_hz)
        cycle = 2 * np.pi * _MAINS_HZ * np.arange(self.rate_hz) / self.rate_hz
        mains_uv = synthesis.spread(rng, self.mains_uv, 1.0)
        for row in signals:
            # Random bytes, whose SD is 74: normal draws would take longer than all the rest.
            raw = rng.bit_generator.random_raw(len(row) // 8).astype("<u8", copy=False)
            row += raw.view(np.int8) * np.float32(self.noise_uv / 74)
            hum = synthesis.spread(rng, mains_uv, 0.7) * np.sin(cycle + rng.uniform(0, 2 * np.pi))
            row.reshape(-1, self.rate_hz)[:] += hum.astype(np.float32)
        return signals
