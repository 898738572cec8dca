"""Read, montage and resample one hour of 9-channel EDF, against MNE-Python's quicker method."""

import tempfile
from functools import partial
from pathlib import Path

import mne
import numpy as np
from harness import race, report
from scipy.signal import lfilter

from neobench.signals.montage import STANDARD
from neobench.signals.resample import resample
from neobench_datasets.edf_writer import write_edf
from neobench_datasets.readers.files import open_eeg

ELECTRODES = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz")
RATE_HZ, TO_HZ = 256, 64


def write_eeg(path: Path, seconds: int, seed: int = 0) -> None:
    white = np.random.default_rng(seed).standard_normal((len(ELECTRODES), seconds * RATE_HZ))
    write_edf(path, lfilter([3], [1, -0.99], white).astype(np.float32), RATE_HZ, ELECTRODES)


def ours(path: Path) -> np.ndarray:
    return resample(open_eeg(path).recording().pick(STANDARD).read(), RATE_HZ, TO_HZ)


def peer(path: Path, method: str) -> np.ndarray:
    raw = mne.io.read_raw_edf(path, preload=True)
    anodes, cathodes = (list(side) for side in zip(*(n.split("-") for n in STANDARD), strict=True))
    raw = mne.set_bipolar_reference(raw, anodes, cathodes, copy=False)
    return raw.resample(TO_HZ, method=method).get_data(list(STANDARD), units="uV")


def main() -> None:
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as folder:
        write_eeg(path := Path(folder, "hour.edf"), 3600)
        # Each pads the ends in its own way, so the first and last second are not compared.
        found, expected = (one[:, TO_HZ:-TO_HZ] for one in (ours(path), peer(path, "polyphase")))
        np.testing.assert_allclose(found, expected, atol=0.01)
        rivals = (partial(peer, path, method) for method in ("polyphase", "fft"))
        ours_s, polyphase_s, fft_s = race(partial(ours, path), *rivals)
    report(
        ratio=min(polyphase_s, fft_s) / ours_s,
        neobench_s=ours_s,
        mne_polyphase_s=polyphase_s,
        mne_fft_s=fft_s,
        largest_difference_uv=float(np.abs(found - expected).max()),
        mne=mne.__version__,
    )


if __name__ == "__main__":
    main()
