"""A cohort like that of abbasi2024: sharp waves in one channel, and as many other segments."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from neobench.support import progress
from neobench.support.arrays import Array
from neobench_datasets.edf_writer import write_edf
from neobench_datasets.simulators import artefacts, synthesis
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.preterm import draw_activity, preterm_eeg
from neobench_datasets.simulators.synthesis import ENVELOPE_HZ, spread

_MACHINE = Machine(256, high_pass_hz=1.0)
_RATE_HZ = _MACHINE.rate_hz
# abbasi2024 section 2.3, and its 6,812 events in 48 hours.
HEIGHT_UV = (20.0, 80.0)
WIDTH_S = (0.07, 0.25)
_PER_HOUR = 6812 / 48
_LOOK_ALIKE_SHARE = 0.5
# Each event has a slot of its own, so that no segment holds part of another.
_SLOT_S = 3


def _sharp_wave(rng: Generator, height_uv: float, width_s: float) -> tuple[Array, float]:
    """A wave near an infant's own typical height and width, and its width."""
    while True:
        height, width = spread(rng, height_uv, 0.35), spread(rng, width_s, 0.3)
        if HEIGHT_UV[0] <= height <= HEIGHT_UV[1] and WIDTH_S[0] <= width <= WIDTH_S[1]:
            return height * synthesis.transient(rng, width, _RATE_HZ), width


def _look_alike(rng: Generator) -> Array:
    """A centred wave that misses the definition in one way."""
    height_uv = rng.uniform(*HEIGHT_UV)
    match rng.choice(["slow", "brief", "small", "rhythmic", "pop"]):
        case "slow":
            return height_uv * synthesis.transient(rng, rng.uniform(0.33, 0.7), _RATE_HZ)
        case "brief":
            return height_uv * synthesis.transient(rng, rng.uniform(0.02, 0.05), _RATE_HZ)
        case "small":
            return rng.uniform(7, 15) * synthesis.transient(rng, rng.uniform(*WIDTH_S), _RATE_HZ)
        case "rhythmic":
            run = synthesis.rhythm(rng, rng.uniform(4, 12), rng.uniform(0.7, 1.5), _RATE_HZ)
            return 0.4 * height_uv * run
        case _:
            pop = height_uv * artefacts.electrode_pop(rng, _RATE_HZ)
            return np.pad(pop, (len(pop), 0))


def _add_events(
    rng: Generator, signal: Array, count: int, bursting: Array
) -> list[tuple[float, float, int]]:
    """Add `count` sharp waves, and mark as many negatives. Gives (centre, width, label)."""
    slots = np.arange(1, len(signal) // _RATE_HZ // _SLOT_S - 1)
    centres_s = (slots + 0.5) * _SLOT_S + rng.uniform(-0.5, 0.5, len(slots))
    # Sharp waves come in spells, and are mostly seen where the background is suppressed.
    cells = (centres_s * ENVELOPE_HZ).astype(int)
    spells = np.exp(0.7 * synthesis.wander(rng, 1, len(bursting), 900)[0, cells], dtype=float)
    odds = spells * np.where(bursting[cells], 0.15, 1.0)
    chosen = rng.choice(len(slots), count, replace=False, p=odds / odds.sum())
    others = rng.choice(np.setdiff1d(np.arange(len(slots)), chosen), count, replace=False)
    typical = (rng.uniform(32, 55), rng.uniform(0.11, 0.18))
    positive_share = rng.uniform(0.25, 0.75)
    events = []
    for label, picked in ((1, chosen), (0, others)):
        for centre in np.rint(centres_s[picked] * _RATE_HZ).astype(int):
            wave, width_s = _sharp_wave(rng, *typical)
            if not label:
                # A negative keeps the width, so that the table's durations say nothing.
                wave = _look_alike(rng) if rng.random() < _LOOK_ALIKE_SHARE else np.zeros(1)
            sign = 1 if rng.random() < positive_share else -1
            synthesis.add_at(signal, centre - len(wave) // 2, sign * wave)
            events.append((centre / _RATE_HZ, width_s, label))
    return sorted(events)


def write_files(folder: Path, rng: Generator, subjects: int, seconds: int) -> None:
    rows = []
    shares = np.array([spread(rng, 1, 0.35) for _ in range(subjects)])
    counts = np.rint(shares / shares.mean() * _PER_HOUR * seconds / 3600).astype(int).clip(2)
    for index, own in enumerate(progress.track(rng.spawn(subjects), "Simulating")):
        subject = f"S{index + 1:02d}"
        bursting = np.zeros(seconds * ENVELOPE_HZ, bool)
        activity = draw_activity(own, len(bursting))
        for one in activity:
            bursting[one.start : one.stop] = one.strength > 0.5
        eeg = preterm_eeg(own, activity, _MACHINE, seconds, burst_uv=spread(own, 16, 0.25))
        signals = _MACHINE.sample(own, eeg)
        rows += [
            (f"{subject}.edf", subject, round(centre_s - width_s / 2, 4), round(width_s, 4), label)
            for centre_s, width_s, label in _add_events(own, signals[0], counts[index], bursting)
        ]
        write_edf(folder / f"{subject}.edf", signals, _RATE_HZ, [("C3-O1", "C4-O2")[index % 2]])
    columns = ["file", "subject", "onset", "duration", "label"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "annotations.csv", index=False)
