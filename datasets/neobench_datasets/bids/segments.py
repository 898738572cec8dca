"""Joins a recording's segments, for an export that must not tell where each was cut from."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from neobench.signals.recording import Recording
from neobench.support.arrays import Float32


class _BackToBack:
    def __init__(self, parts: Sequence[Recording]) -> None:
        self._parts = parts
        self.edges: list[int] = np.cumsum([0, *(part.n_samples for part in parts)]).tolist()

    def read(self, rows: Sequence[int], start: int, stop: int) -> Float32:
        first, last = (bisect_right(self.edges, sample) for sample in (start, stop))
        pieces = [
            part.read_samples(start - edge, stop - edge)[list(rows)]
            for part, edge in zip(
                self._parts[first - 1 : last], self.edges[first - 1 :], strict=False
            )
        ]
        return np.concatenate(pieces, axis=1)


def back_to_back(recording: Recording, items: pd.DataFrame) -> tuple[Recording, pd.DataFrame]:
    """Only the items' EEG, as a model is handed it, and the items at their new times.

    A segment's place can give its label away: negatives may lie on a grid, and events do not.
    """
    spans = zip(items["onset"], items["duration"], strict=True)
    source = _BackToBack([recording.crop(*span) for span in spans])
    edges_s = np.array(source.edges) / recording.rate_hz
    joined = replace(recording, n_samples=source.edges[-1], source=source, known_digest=None)
    return joined, items.assign(
        onset=edges_s[:-1], duration=np.diff(source.edges) / recording.rate_hz
    )
