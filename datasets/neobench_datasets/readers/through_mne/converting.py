"""`Recording.from_mne` and `Recording.to_mne`, which the core finds by entry point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from neobench.signals.recording import BLOCK_SAMPLES, Recording
from neobench.support import progress
from neobench.support.arrays import runs
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.files import EegFile
from neobench_datasets.readers.through_mne.raws import GAP, contents_of, import_mne


def from_mne(
    raw: Any, *, id: str, subject: str, unit: str | None, channel_map: Mapping[str, str] | None
) -> Recording:
    if not isinstance(raw, import_mne("Recording.from_mne").io.BaseRaw):
        raise NeobenchError(
            f"Recording.from_mne takes continuous EEG, as an mne.io.Raw, not {type(raw).__name__}."
        )
    name = f"Recording {id}"
    # MNE's methods work in place, and a recording must not change after it is made.
    file = EegFile(name, contents_of(raw.copy(), name), unit, channel_map or {})
    if file.unused_mappings:
        raise NeobenchError(f"{name} has no channel {file.unused_mappings[0]!r} to map.")
    recording = file.recording(id=id, subject=subject)
    for warning in file.warnings:
        progress.warn(f"{name}: {warning}")
    return recording


def to_mne(recording: Recording) -> Any:
    mne = import_mne("Recording.to_mne")
    volts = np.empty((len(recording.channels), recording.n_samples))
    for start in range(0, recording.n_samples, BLOCK_SAMPLES):
        volts[:, start : start + BLOCK_SAMPLES] = recording.read_samples(
            start, start + BLOCK_SAMPLES
        )
    volts /= 1e6
    info = mne.create_info(list(recording.channels), recording.rate_hz, "eeg")
    raw = mne.io.RawArray(volts, info, verbose="error")
    missing = np.isnan(volts)
    everywhere = np.asarray(missing.all(axis=0))
    gaps: list[tuple[tuple[int, int], tuple[str, ...]]] = [(one, ()) for one in runs(everywhere)]
    for name, row in zip(recording.channels, missing, strict=True):
        gaps += [(span, (name,)) for span in runs(row & ~everywhere)]
    marks = mne.Annotations(
        [start / recording.rate_hz for (start, _), _ in gaps],
        [(stop - start) / recording.rate_hz for (start, stop), _ in gaps],
        # Saving a FIF file drops the samples of every channel under a GAP, so it must be true.
        ["BAD_NAN" if only else GAP for _, only in gaps],
        ch_names=[only for _, only in gaps],
    )
    return raw.set_annotations(marks, verbose="error")
