"""A cohort of term infants with HIE, as files in the layout of the Cork set."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from neobench.support import progress
from neobench.support.arrays import Float32
from neobench_datasets.edf_writer import write_edf
from neobench_datasets.simulators import artefacts
from neobench_datasets.simulators.hie_background import POSITIONS, Infant, background
from neobench_datasets.simulators.hie_course import draw_courses
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.synthesis import spread

ELECTRODES = tuple(POSITIONS)[:9]
_REFERENCES = {256: ("FCz",), 200: ("C3", "C4")}
_SITES = {
    "site A": Machine(256, high_pass_hz=0.16),
    "site B": Machine(200, high_pass_hz=0.08, gain=1.06, noise_uv=0.4, mains_uv=1.5),
    "site C": Machine(256, high_pass_hz=0.5, gain=0.94, noise_uv=0.9, mains_uv=0.4),
    "site D": Machine(200, high_pass_hz=0.3, gain=0.97, noise_uv=0.7),
}


def epoch_eeg(
    rng: Generator, infant: Infant, machine: Machine, severity: float, seconds: int
) -> Float32:
    """One epoch of ELECTRODES against the machine's reference, at its rate."""
    eeg = background(rng, infant, machine, severity, seconds)
    eeg += machine.electrode_noise(rng, len(eeg), eeg.shape[1], sd_uv=spread(rng, 1.35, 0.26))
    artefacts.add_heart_and_breath(rng, eeg, infant.heart_uv, breath_uv=spread(rng, 1.5, 0.9))
    # Sicker infants are cooled and sedated, and move less (raurale2021 section 3.4).
    restlessness = spread(rng, float(np.interp(severity, [1, 2, 4], [1, 0.4, 0.25])), 1.3)
    artefacts.add_movement(rng, eeg, per_hour=9 * restlessness, size_uv=90)
    artefacts.add_muscle(rng, eeg, per_hour=spread(rng, 5, 0.8))
    artefacts.add_pops(rng, eeg, per_hour=spread(rng, 3, 1.0))
    eeg -= eeg[[list(POSITIONS).index(name) for name in _REFERENCES[machine.rate_hz]]].mean(axis=0)
    return machine.sample(rng, eeg[: len(ELECTRODES)])


def write_files(folder: Path, rng: Generator, subjects: int, seconds: int) -> None:
    (folder / "EDF_format").mkdir()
    courses = draw_courses(rng, subjects)
    grades, metadata = [], []
    with progress.bar("Simulating", sum(map(len, courses))) as advance:
        for index, (course, own) in enumerate(zip(courses, rng.spawn(subjects), strict=True)):
            infant, baby = Infant.draw(own), f"ID{index + 1:02d}"
            site = list(_SITES)[index % len(_SITES)]
            machine = _SITES[site]
            for epoch in course:
                name = f"{baby}_epoch{epoch.number}"
                signals = epoch_eeg(own, infant, machine, epoch.severity, seconds)
                write_edf(folder / f"EDF_format/{name}.edf", signals, machine.rate_hz, ELECTRODES)
                row = {
                    "file_ID": name,
                    "baby_ID": baby,
                    "epoch_number": epoch.number,
                    "grade": epoch.grade,
                }
                grades.append({**row, "grade_A": epoch.ratings[0], "grade_B": epoch.ratings[1]})
                metadata.append(
                    {
                        **row,
                        "sampling_freq": machine.rate_hz,
                        "reference": "/".join(_REFERENCES[machine.rate_hz]),
                        "EEG_quality_comment": "",
                        "seizures_YN": "N",
                        "seizures_comment": "",
                        "site": site,
                        "age_h": epoch.age_h,
                    }
                )
                advance(1)
    pd.DataFrame(grades).to_csv(folder / "eeg_grades.csv", index=False)
    pd.DataFrame(metadata).to_csv(folder / "metadata.csv", index=False)
