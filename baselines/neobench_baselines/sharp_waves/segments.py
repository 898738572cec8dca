"""From an item of any rate, length and montage to the paper's 400 samples, and back to a label."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from neobench.models.model import Label, Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.signals.resample import resample
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench.support.settings import decision, require
from neobench.tasks.sharp_wave import SEGMENT_S
from neobench_baselines.shared.features import require_two_labels
from neobench_baselines.shared.windows import Windows
from neobench_baselines.sharp_waves.wavelet import wavelet_transform

RATE_HZ = 256.0
LENGTH = round(SEGMENT_S * RATE_HZ)
CENTRE = LENGTH // 2
# The middle 250 ms, which the longest sharp wave fills (section 2.3).
CORE = slice(CENTRE - 32, CENTRE + 32)
# Its response peaks at 10 Hz, within the 4–14.3 Hz of sharp waves.
SCALE_IN_BAND = 8.0

SEGMENT_CHOICES = (
    "A segment is resampled to 256 Hz, and its middle 400 samples are taken less their mean. "
    "Samples that it lacks, in a gap or beyond its ends, are zero. A channel whose middle 250 ms "
    "is not whole is left out, and with no channel left the model abstains.",
    "The paper has one channel. With several, a segment gets the answer of the channel most like "
    "a sharp wave, and a sharp wave is learnt only from the channel where it is largest.",
)


@dataclass(frozen=True, kw_only=True)
class Threshold:
    # A segment is a sharp wave from this probability up.
    threshold: float = decision(0.5)

    def __post_init__(self) -> None:
        require(0 < self.threshold < 1, "threshold must lie between 0 and 1.")


def require_scale(scale: float) -> None:
    require(1 <= scale <= CENTRE / 2, f"wavelet_scale must be from 1 to {CENTRE // 2}.")


def middle(recording: Recording) -> Windows:
    """One window for each channel: the middle LENGTH samples, zero-mean (section 4.1)."""
    samples = resample(recording.read(), recording.rate_hz, RATE_HZ)
    start = samples.shape[1] // 2 - CENTRE
    kept = samples[:, max(start, 0) : start + LENGTH]
    values = np.full((len(samples), LENGTH), np.nan, np.float32)
    values[:, max(-start, 0) :][:, : kept.shape[1]] = kept
    known = np.isfinite(values)
    mean = values.sum(axis=1, where=known, dtype=float) / np.maximum(known.sum(axis=1), 1)
    values = np.where(known, values - mean[:, None], 0).astype(np.float32)
    valid = known[:, None, CORE].min(axis=2)
    onset_s = np.array([max(start, 0) / RATE_HZ])
    window_s = kept.shape[1] / RATE_HZ
    return Windows(
        recording.channels, onset_s, window_s, values[:, None], valid, recording.duration_s
    )


def _where_largest(recording: Recording) -> Recording:
    if len(recording.channels) == 1:
        return recording
    windows = middle(recording)
    coefficients = wavelet_transform(torch.from_numpy(windows.values), (SCALE_IN_BAND,))
    peaks = coefficients[..., CORE].abs().flatten(1).amax(dim=1).numpy()
    return recording.pick([recording.channels[np.where(windows.valid[:, 0], peaks, -1).argmax()]])


def to_learn_from(recordings: Sequence[Recording], labels: Sequence[Label]) -> list[Recording]:
    """Each sharp wave in one channel alone: it is focal, so its label is not true of the rest."""
    seen = set()
    for recording, label in zip(recordings, labels, strict=True):
        if label not in seen and middle(recording).valid.any():
            seen.add(label)
    if not seen:
        raise NeobenchError(
            "No training segment has its middle 250 ms without a gap. Use longer segments."
        )
    require_two_labels(np.array(list(seen)))
    return [
        _where_largest(recording) if label else recording
        for recording, label in zip(recordings, labels, strict=True)
    ]


def outputs_together(
    recordings: Sequence[Recording], apply_to: Callable[[list[Windows]], Array]
) -> list[WindowOutputs]:
    """`apply_to` gives a row for each valid window of all the recordings, so it can batch them."""
    if not recordings:
        return []
    windows = [middle(recording) for recording in recordings]
    ends = np.cumsum([one.valid.sum() for one in windows])
    parts = np.split(apply_to(windows), ends[:-1])
    return [one.outputs(rows) for one, rows in zip(windows, parts, strict=True)]


def likeliest_channel(outputs: WindowOutputs, threshold: float) -> Prediction:
    """`outputs` are the probabilities of the two labels."""
    sharp = float(np.fmax.reduce(outputs.values[..., 1], axis=None))
    if np.isnan(sharp):
        return Prediction(None)
    return Prediction(int(sharp >= threshold), np.array([1 - sharp, sharp]))
