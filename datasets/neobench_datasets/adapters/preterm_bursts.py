"""Preterm EEG with bursts and inter-bursts marked by one or more raters (lundy2021)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from neobench.adapter import Adapter
from neobench.arrays import runs
from neobench.errors import NeobenchError
from neobench.intake import Intake
from neobench.intervals import UNSCORED
from neobench_datasets.adapters.folder import Folder
from neobench_datasets.adapters.marked import SLACK_S, Marked, MarkedFolder
from neobench_datasets.adapters.marks import Mark, MarkSettings

_FILLS = {"inter-burst": 0, "burst": 1, "unscored": UNSCORED}


@dataclass(frozen=True, kw_only=True)
class BurstSettings(MarkSettings):
    # What time without a mark is. With `auto` it is the label that is never marked, if any.
    unmarked: Literal["auto", "inter-burst", "burst", "unscored"] = "auto"


def _spans(marks: Sequence[Mark], length_s: float, fill: int) -> Iterator[tuple[float, float, int]]:
    """One rater's marks as spans that do not overlap: onset, duration and label."""
    times = np.array([(mark.onset_s, mark.onset_s + mark.duration_s) for mark in marks])
    times = times.round(6).clip(0, length_s)
    edges = np.unique(np.r_[0.0, times.ravel(), length_s])
    covered = {label: np.zeros(len(edges) - 1, bool) for label in (0, 1, UNSCORED)}
    for mark, (first, last) in zip(marks, np.searchsorted(edges, times), strict=True):
        covered[mark.label][first:last] = True
    for first, last in runs(covered[0] & covered[1]):
        if edges[last] - edges[first] > SLACK_S:
            places = [
                m.where for m, t in zip(marks, times, strict=True) if t[0] <= edges[first] < t[1]
            ]
            raise NeobenchError(
                f"{' and '.join(dict.fromkeys(places))}: {edges[first]:g} to {edges[last]:g} s is "
                "both burst and inter-burst. If these are two raters, add a column `rater`."
            )
    labels = np.select([covered[UNSCORED], covered[1], covered[0]], [UNSCORED, 1, 0], fill)
    for label in (0, 1):
        for first, last in runs(labels == label):
            yield edges[first], edges[last] - edges[first], label


def _unmarked(found: Sequence[Marked], rater: str, setting: str) -> str:
    used = {mark.label for one in found for mark in one.marks if mark.rater == rater} - {UNSCORED}
    automatic = "inter-burst" if used == {1} else "burst" if used == {0} else "unscored"
    return automatic if setting == "auto" else setting


class PretermBursts(Adapter):
    """Preterm EEG with bursts marked in a table, in EDF+ annotations or in masks."""

    task = "burst"
    expected: ClassVar = {"lundy2021": {"subjects": 36}}
    Settings = BurstSettings

    def read(self, intake: Intake, settings: BurstSettings) -> None:
        found = list(MarkedFolder(Folder(intake, settings), settings).recordings())
        raters = sorted({mark.rater for one in found for mark in one.marks})
        unmarked = {rater: _unmarked(found, rater, settings.unmarked) for rater in raters}
        for one in found:
            for rater in raters:
                if marks := [mark for mark in one.marks if mark.rater == rater]:
                    with intake.problems.collect():
                        fill, id = _FILLS[unmarked[rater]], one.recording.id
                        for onset, length, label in _spans(marks, one.recording.duration_s, fill):
                            intake.add_label(
                                id, label, rater=rater, onset_s=onset, duration_s=length
                            )
        for word in sorted(set(unmarked.values()) - {"unscored", settings.unmarked}):
            intake.note(f"Time without a mark is taken as {word}. --set unmarked changes that.")
        if lacking := sum(len({mark.rater for mark in one.marks}) < len(raters) for one in found):
            intake.note(f"Recordings that not every rater marked, scored by the others: {lacking}.")
