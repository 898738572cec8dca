"""Finds sharp waves in continuous EEG with a model that classifies segments."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neobench.models.model import Model
from neobench.runner.answers import predict
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.arrays import Array
from neobench.support.settings import require
from neobench.tasks.sharp_wave import SEGMENT_S, SHARP_WAVE
from neobench_baselines.sharp_waves.candidates import APART_S, LEAST_UV, deflections

_BLOCK_S = 600
# Read on both sides of a block, so that where it ends changes nothing.
_MARGIN_S = 4
_COLUMNS = {"time_s": float, "channel": str, "height_uv": float, "probability": float}


@dataclass(frozen=True)
class Scan:
    """`events` has `time_s` (the peak), `channel`, `height_uv` and `probability`, in time order.

    The probability is NaN from a model that gives labels alone.
    """

    events: pd.DataFrame
    # The time of every deflection that the model was asked about, in any channel.
    candidates_s: Array
    # The time that has a whole segment around it, without a gap, in at least one channel.
    scanned_s: float


def _whole(samples: Array, length: int) -> Array:
    """For each sample, whether the segment that is centred on it is whole."""
    before = length // 2
    missing = np.pad(~np.isfinite(samples), (before + 1, length - before - 1), constant_values=True)
    counts = np.cumsum(missing, dtype=np.int32)
    whole: Array = counts[length:] == counts[:-length]
    return whole


def _strongest(found: pd.DataFrame) -> pd.DataFrame:
    """One event for a wave that shows in several channels: the likeliest, else the largest."""
    order = np.lexsort((-found["height_uv"].abs(), -found["probability"].fillna(0).round(2)))
    times_s: list[float] = []
    rows: list[int] = []
    for row, time_s in zip(order, found["time_s"].to_numpy()[order], strict=True):
        at = bisect_left(times_s, time_s)
        if all(abs(time_s - other) >= APART_S for other in times_s[max(at - 1, 0) : at + 1]):
            times_s.insert(at, time_s)
            rows.insert(at, row)
    return found.iloc[rows].reset_index(drop=True)


def scan(model: Model, recording: Recording, *, least_uv: float = LEAST_UV) -> Scan:
    """Ask `model` about a segment around each deflection of `least_uv` or more, in each channel."""
    require(0 <= least_uv < np.inf, f"least_uv must be 0 or more, not {least_uv}.")
    recording = recording.bipolar(SHARP_WAVE.montage)
    rate_hz, names = recording.rate_hz, {"id": recording.id, "subject": recording.subject}
    length, block, margin = (max(1, round(s * rate_hz)) for s in (SEGMENT_S, _BLOCK_S, _MARGIN_S))
    found, candidates_s, scanned = [], [], 0
    for start in progress.track(range(0, recording.n_samples, block), "Scanning"):
        first = max(start - margin, 0)
        signals = recording.read_samples(first, start + block + margin)
        usable = np.array([_whole(samples, length) for samples in signals])
        usable[:, : start - first] = usable[:, start - first + block :] = False
        scanned += int(usable.any(axis=0).sum())
        places, segments = [], []
        for channel, samples, allowed in zip(recording.channels, signals, usable, strict=True):
            for time_s, height_uv in zip(*deflections(samples, rate_hz, least_uv), strict=True):
                if allowed[at := min(round(time_s * rate_hz), len(allowed) - 1)]:
                    piece = samples[None, at - length // 2 :][:, :length]
                    segments.append(Recording.from_array(piece, rate_hz, [channel], **names))
                    places.append((first / rate_hz + time_s, channel, height_uv))
        answers = predict(model, segments, SHARP_WAVE) if segments else []
        candidates_s += [place[0] for place in places]
        found += [
            (*place, np.nan if answer.probabilities is None else answer.probabilities[1])
            for place, answer in zip(places, answers, strict=True)
            if answer.label == 1
        ]
    events = _strongest(pd.DataFrame(found, columns=list(_COLUMNS)).astype(_COLUMNS))
    return Scan(events, np.sort(candidates_s), scanned / rate_hz)
