"""A cohort like that of lundy2021: one channel for each preterm infant, and two raters."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from neobench.signals import montage
from neobench.signals.intervals import to_intervals
from neobench.support import progress
from neobench.support.arrays import Array, runs
from neobench_datasets.edf_writer import write_edf
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.preterm import Activity, draw_activity, preterm_eeg
from neobench_datasets.simulators.synthesis import ENVELOPE_HZ, spread

_MACHINE = Machine(256, high_pass_hz=0.3)
# For each rater: the least strength that is a burst, and the seconds added at either end.
# They give kappa near the 0.60 of the real cohort's raters.
_RATERS = {"A": (0.27, 0.2), "B": (0.5, -0.1)}
_SHORTEST_S = 1.0


def _annotate(
    rng: Generator, activity: list[Activity], n_cells: int, least: float, margin_s: float
) -> Array:
    """One rater's view: 1 in the cells of a burst."""
    cells = np.zeros(n_cells, np.int8)
    least = spread(rng, least, 0.2)
    for one in activity:
        if spread(rng, one.strength, 0.35) > least:
            early, late = np.rint(rng.normal(margin_s, (0.35, 0.6)) * ENVELOPE_HZ).astype(int)
            cells[max(one.start - early, 0) : max(one.stop + late, 0)] = 1
    for label in (0, 1):
        for start, stop in runs(cells == label):
            if stop - start < _SHORTEST_S * ENVELOPE_HZ:
                cells[start:stop] = 1 - label
    return cells


def write_files(folder: Path, rng: Generator, subjects: int, seconds: int) -> None:
    rows = []
    n_cells = seconds * ENVELOPE_HZ
    for index, own in enumerate(progress.track(rng.spawn(subjects), "Simulating")):
        subject = f"P{index + 1:02d}"
        activity = draw_activity(own, n_cells)
        eeg = preterm_eeg(own, activity, _MACHINE, seconds, burst_uv=spread(own, 24, 0.4))
        channel = montage.STANDARD[index % len(montage.STANDARD)]
        write_edf(folder / f"{subject}.edf", _MACHINE.sample(own, eeg), _MACHINE.rate_hz, [channel])
        for rater, habits in _RATERS.items():
            spans = to_intervals(_annotate(own, activity, n_cells, *habits), ENVELOPE_HZ)
            rows += [
                (f"{subject}.edf", subject, rater, onset, length, "burst" if on else "inter-burst")
                for onset, length, on in zip(*spans, strict=True)
            ]
    columns = ["file", "subject", "rater", "onset", "duration", "label"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "annotations.csv", index=False)
