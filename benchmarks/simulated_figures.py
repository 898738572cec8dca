"""Measures a simulated HIE cohort by the figures it was set from: `simulated_figures.py COHORT`."""

import sys

import numpy as np
import pandas as pd
from scipy import signal

from neobench.cohort.reader import open_cohort
from neobench.signals.recording import Recording
from neobench_datasets.quality.checking import check


def spectrum_figures(recording: Recording) -> dict[str, float]:
    """Of 30 s, the length of the real clips: the slope over 1–15 Hz and the SD in 0.5–30 Hz."""
    clip = recording.bipolar().read(recording.duration_s / 2, 30)
    hz, power = signal.welch(clip, recording.rate_hz, nperseg=round(4 * recording.rate_hz))
    fitted, band = (hz >= 1) & (hz <= 15), (hz >= 0.5) & (hz <= 30)
    slope = np.polyfit(np.log(hz[fitted]), np.log(np.median(power, axis=0)[fitted]), 1)[0]
    return {"slope": slope, "sd_uv": np.median(np.sqrt(power[:, band].sum(axis=1) * hz[1]))}


def main(name: str) -> None:
    cohort = open_cohort(name)
    card = check(cohort)[0].card
    epochs = pd.DataFrame(
        {**one, **spectrum_figures(cohort.recording(one["id"]))} for one in card["recordings"]
    )
    points = [0.1, 0.5, 0.9]
    by_grade = epochs.groupby("label")
    print(epochs[["slope", "sd_uv"]].quantile(points).round(1))
    print(by_grade[["aeeg_upper_uv", "aeeg_lower_uv"]].quantile(points).unstack().round())
    print(by_grade["artefact_share"].median(), card["quality"], card["labels"], sep="\n")
    print(pd.crosstab(epochs.groupby("subject")["label"].shift(), epochs["label"]))


if __name__ == "__main__":
    main(sys.argv[1])
