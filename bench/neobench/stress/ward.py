"""The conditions that come with neobench. The strengths are our choices, for the reasons given."""

import numpy as np
from numpy.random import Generator

from neobench.signals import montage
from neobench.signals.recording import Recording
from neobench.signals.resample import resample
from neobench.stress.condition import condition
from neobench.support.arrays import Array

_MAINS_HZ, _MAINS_UV = 50.0, 20.0
_BEATS_HZ, _ECG_UV, _QRS_WIDTH_S = (100 / 60, 160 / 60), 20.0, 0.015
_BREATHS_HZ, _BREATH_UV = (0.5, 1.0), 30.0
_NOISE_UV, _NOISE_RATE_HZ = 5.0, 64.0
_GAP_SHARE, _GAP_EVERY_S = 0.1, 600.0
_LOW_RATE_HZ = 64.0


def _with(recording: Recording, samples_uv: Array) -> Recording:
    return Recording.from_array(samples_uv, recording.rate_hz, recording.channels)


def _cycles(recording: Recording, hz: float, rng: Generator) -> Array:
    """How far a rhythm is through its cycle at each sample, from 0 to 1."""
    turns = rng.random() + hz * np.arange(recording.n_samples) / recording.rate_hz
    return (turns % 1).astype(np.float32)


def _on_every_channel(recording: Recording, wave_uv: Array, rng: Generator) -> Recording:
    """Each channel picks up from half to all of it, with either sign."""
    shape = (len(recording.channels), 1)
    shares = rng.uniform(0.5, 1, shape) * rng.choice([-1, 1], shape)
    return _with(recording, recording.read() + shares.astype(np.float32) * wave_uv)


def _electrodes(recording: Recording) -> list[Array]:
    """For each electrode, the sign with which it enters each channel, or 0."""
    pairs = [name.partition("-")[::2] for name in recording.channels]
    names = sorted({name for pair in pairs for name in pair if name})
    return [np.array([(a == one) - (b == one) for a, b in pairs], np.float32) for one in names]


@condition(
    title="Unaltered",
    strength="The EEG as it is",
    reason="Every change is measured from here.",
)
def none(recording: Recording, _rng: Generator) -> Recording:
    return recording


@condition(
    title="Half the gain",
    strength="Amplitude × 0.5",
    reason="Scalp swelling, or electrodes set closer together, lowers the voltage.",
)
def half_gain(recording: Recording, _rng: Generator) -> Recording:
    return _with(recording, recording.read() / 2)


@condition(
    title="Double the gain",
    strength="Amplitude × 2",
    reason="Electrodes set wider apart, or a wrongly scaled export, raises the voltage.",
)
def double_gain(recording: Recording, _rng: Generator) -> Recording:
    return _with(recording, recording.read() * 2)


@condition(
    title="Two channels",
    strength="F3-C3 and F4-C4, or else the first two",
    reason="A cot-side aEEG monitor has two. Raurale et al. 2021 test this pair.",
)
def two_channels(recording: Recording, _rng: Generator) -> Recording:
    wanted = sorted(recording.channels, key=lambda name: name not in montage.REDUCED)[:2]
    return recording.pick([name for name in recording.channels if name in wanted])


@condition(
    title="One electrode lost",
    strength="Every channel of one random electrode is flat",
    reason="A lead comes off in handling, and a flat line can pass for an inactive brain.",
)
def electrode_lost(recording: Recording, rng: Generator) -> Recording:
    # With no channel left there would be nothing to test.
    choices = [signs != 0 for signs in _electrodes(recording) if not signs.all()]
    if not choices:
        return recording
    samples = np.array(recording.read())
    samples[choices[rng.integers(len(choices))]] *= 0
    return _with(recording, samples)


@condition(
    title="Swapped polarity",
    strength="Amplitude × −1",
    reason="EEG is drawn negative upwards, and exports differ in which sign they keep.",
)
def swapped_polarity(recording: Recording, _rng: Generator) -> Recording:
    return _with(recording, -recording.read())


@condition(
    title="Mains hum",
    strength="50 Hz, with a peak of 10 to 20 µV on each channel",
    reason="With a poor contact and no notch filter, hum is as large as a low background.",
)
def mains(recording: Recording, rng: Generator) -> Recording:
    # A machine that samples this slowly has filtered it out.
    if recording.rate_hz <= 2 * _MAINS_HZ:
        return recording
    wave = np.sin(2 * np.pi * _cycles(recording, _MAINS_HZ, rng))
    return _on_every_channel(recording, _MAINS_UV * wave, rng)


@condition(
    title="ECG artefact",
    strength="100 to 160 beats a minute, with a peak of 10 to 20 µV on each channel",
    reason="A newborn's pulse, above the 10 µV that bounds an inactive EEG. It can mimic spikes.",
)
def ecg(recording: Recording, rng: Generator) -> Recording:
    hz = rng.uniform(*_BEATS_HZ)
    widths = (_cycles(recording, hz, rng) - 0.5) / (hz * _QRS_WIDTH_S)
    return _on_every_channel(recording, _ECG_UV * (1 - widths**2) * np.exp(-(widths**2) / 2), rng)


@condition(
    title="Breathing artefact",
    strength="30 to 60 breaths a minute, with a peak of 30 µV on one random electrode",
    reason="The electrode that the head rests on rocks with each breath. It can mimic a seizure.",
)
def breathing(recording: Recording, rng: Generator) -> Recording:
    electrodes = _electrodes(recording)
    signs = electrodes[rng.integers(len(electrodes))]
    wave = np.sin(2 * np.pi * _cycles(recording, rng.uniform(*_BREATHS_HZ), rng))
    return _with(recording, recording.read() + _BREATH_UV * np.outer(signs, wave))


@condition(
    title="Added noise",
    strength="5 µV RMS, white up to 32 Hz, on each channel",
    reason="Small beside a normal background, yet enough to lift an inactive one past 10 µV.",
)
def noise(recording: Recording, rng: Generator) -> Recording:
    # Drawn at one rate, so that a faster machine gets no less of it in the band of the EEG.
    shape = (len(recording.channels), int(recording.duration_s * _NOISE_RATE_HZ) + 2)
    white = resample(rng.standard_normal(shape, np.float32), _NOISE_RATE_HZ, recording.rate_hz)
    white = white[:, : recording.n_samples]
    white *= _NOISE_UV / np.sqrt((white**2).mean(axis=1, keepdims=True))
    return _with(recording, recording.read() + white)


@condition(
    title="Gaps",
    strength="A tenth of the time is missing, as one gap in about every 10 minutes",
    reason="Recording pauses for impedance checks and for care.",
)
def gaps(recording: Recording, rng: Generator) -> Recording:
    samples = np.array(recording.read())
    count = max(1, round(recording.duration_s / _GAP_EVERY_S))
    for stretch in np.array_split(samples, count, axis=1):
        length = round(_GAP_SHARE * stretch.shape[1])
        start = rng.integers(stretch.shape[1] - length + 1)
        stretch[:, start : start + length] = np.nan
    return _with(recording, samples)


@condition(
    title="Lower sampling rate",
    strength="64 Hz, or half the rate if it is no higher than that",
    reason="Monitors and archives often keep fewer samples than the 200 to 256 Hz of full EEG.",
)
def low_rate(recording: Recording, _rng: Generator) -> Recording:
    rate_hz = _LOW_RATE_HZ if recording.rate_hz > _LOW_RATE_HZ else recording.rate_hz / 2
    samples = resample(recording.read(), recording.rate_hz, rate_hz)
    return Recording.from_array(samples, rate_hz, recording.channels)
