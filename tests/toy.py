"""Tiny cohorts whose labels follow from amplitude, for tests that need no realistic EEG."""

import numpy as np

from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.signals.intervals import to_intervals
from neobench.signals.recording import Recording
from neobench.tasks.sharp_wave import SEGMENT_S
from neobench.tasks.task import get_task

ELECTRODES = ("F3", "F4", "C3", "C4")


def _noise(rng, gain_uv, rate_hz, channels, id, subject):
    samples = gain_uv * rng.standard_normal((len(channels), len(gain_uv)))
    return Recording.from_array(samples, rate_hz, channels, id=id, subject=subject)


def _add_graded(writer, rng, subject, number, seconds, epochs):
    for epoch in range(epochs):
        grade = 1 + (number + epoch) % 4
        gain = np.full(seconds * 64, 60 / 2.5 ** (grade - 1) * rng.uniform(0.9, 1.1))
        recording = _noise(rng, gain, 64, ELECTRODES, f"{subject}_e{epoch}", subject)
        writer.add_recording(recording, age_h=6.0 * (epoch + 1))
        writer.add_label(recording.id, grade)


def _add_intervals(writer, rng, subject, seconds, channels):
    cells = np.repeat(rng.permutation(np.arange(seconds // 10) % 2), 10)
    gain = np.repeat(np.where(cells, 60.0, 6.0), 64)
    writer.add_recording(_noise(rng, gain, 64, channels, subject, subject))
    for onset, duration, label in zip(*to_intervals(cells, 1.0), strict=True):
        writer.add_label(subject, label, onset_s=onset, duration_s=duration)


def _add_segments(writer, rng, subject, seconds):
    labels = rng.permutation(np.arange(int(seconds / SEGMENT_S)) % 2)
    wave = 70 * np.exp(-(((np.arange(400) - 200) / 10) ** 2))
    samples = np.outer(labels, wave).ravel() + 4 * rng.standard_normal(400 * len(labels))
    writer.add_recording(
        Recording.from_array([samples], 256, ["C3-O1"], id=subject, subject=subject)
    )
    for index, label in enumerate(labels):
        span = {"onset_s": index * SEGMENT_S, "duration_s": SEGMENT_S}
        writer.add_label(subject, label, id=f"{subject}_{index:03d}", **span)


def toy_cohort(
    workspace, task="hie", name="toy", *, subjects=10, epochs=2, seconds=60, seed=0, **about
):
    """Publishes a cohort of white noise. `about` sets fields of its manifest."""
    rng = np.random.default_rng(seed)
    manifest = Manifest(
        **{"task": get_task(task).name, "adapter": "toy", "simulated": True, **about}
    )
    with cohort_writer(workspace, manifest) as writer:
        for number in range(subjects):
            subject = f"s{number:02d}"
            writer.add_subject(subject, site=f"site {number % 2 + 1}")
            if task == "hie":
                _add_graded(writer, rng, subject, number, seconds, epochs)
            elif task == "sharp-wave":
                _add_segments(writer, rng, subject, seconds)
            else:
                _add_intervals(
                    writer, rng, subject, seconds, ["F4-C4"] if task == "burst" else ELECTRODES
                )
        return writer.publish(name)
