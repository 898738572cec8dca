"""One recording's detections against its labels. A cached count follows this file's imports."""

from collections.abc import Callable

import numpy as np

from neobench.models.model import Model
from neobench.signals.cache import cached
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench_baselines.sharp_waves.scan import scan

COUNTS = {"hours": float} | dict.fromkeys(
    ("events", "found", "false", "candidates", "reachable"), int
)


def matched(detections_s: Array, events_s: Array, tolerance_s: float) -> Array:
    """Which detections pair off with an event, in as many one-to-one pairs as can be made.

    Both are sorted. Every event reaches equally far, so taking the earliest free one is best.
    """
    paired, free = np.zeros(len(detections_s), bool), 0
    for index, first in enumerate(np.searchsorted(events_s, detections_s - tolerance_s)):
        free = max(free, first)
        if free < len(events_s) and events_s[free] <= detections_s[index] + tolerance_s:
            paired[index], free = True, free + 1
    return paired


def counter(
    model: Model, tolerance_s: float, least_uv: float, *, keep: bool
) -> Callable[[Recording, list[list[float]], object], Array]:
    def event_counts(recording: Recording, times_s: list[list[float]], _key: object) -> Array:
        """A value for each of COUNTS, from the times of the sure and of the disputed events."""
        events_s, disputed_s = map(np.array, times_s)
        found = scan(model, recording, least_uv=least_uv)
        detections_s = found.events["time_s"].to_numpy()
        hits = matched(detections_s, events_s, tolerance_s)
        false = ~matched(detections_s[~hits], disputed_s, tolerance_s)
        reachable = matched(found.candidates_s, events_s, tolerance_s)
        sizes = (len(events_s), hits.sum(), false.sum(), len(found.candidates_s), reachable.sum())
        return np.array([found.scanned_s / 3600, *sizes])

    return cached(event_counts) if keep else event_counts
