"""What an adapter is handed: a folder to read, and a cohort to fill in the source's own names."""

import math
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from neobench.cohort.layout import CONSENSUS
from neobench.cohort.writer import CohortWriter
from neobench.curation.pseudonyms import Pseudonyms
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench.tasks.task import Task, get_task

# These bounds also keep out a date or a hospital number that has slipped into the wrong column.
_OLDEST_H = 24 * 366
_NUMBER_OR_DATE = re.compile(r"\d{5}|\d+[/.-]\w+[/.-]\d+")
_WEEKS = r"[1-4]\d([.,]\d+|\s*(\+|w)\s*[0-6]?d?)?"
_GESTATION = re.compile(rf"{_WEEKS}(\s*(to|-|–)\s*{_WEEKS})?(\s*(w|wks?|weeks))?", re.IGNORECASE)


class Intake:
    """`columns` and `channels` map the user's names to ours. `problems` gathers mistakes."""

    def __init__(
        self,
        folder: Path,
        writer: CohortWriter,
        *,
        pseudonyms: Pseudonyms | None,
        columns: Mapping[str, str],
        channels: Mapping[str, str],
        storage: Path,
    ) -> None:
        self.folder, self.columns, self.channels = folder, columns, channels
        self.problems = writer.problems
        self.simulated = writer.manifest.simulated
        # Those of `channels` that no file has had so far.
        self.unused_channels = set(channels)
        # Set this to say why a public cohort, though whole, is not as it was published.
        self.altered = ""
        self._writer, self._pseudonyms, self.storage = writer, pseudonyms, storage
        self._recordings: dict[str, str] = {}
        self._subjects: dict[str, str] = {}
        self._described: dict[str, dict[str, str]] = {}
        self._splits: dict[str, Sequence[Sequence[str]]] = {}

    @property
    def task(self) -> Task:
        return get_task(self._writer.manifest.task)

    def describe(self, **fields: Any) -> None:
        """Set fields of the manifest that only the folder can tell, such as `task` or `license`."""
        self._writer.manifest = replace(self._writer.manifest, **fields)

    def note(self, text: str, *, private: str = "") -> None:
        """Warn, and keep `text` with the cohort. Only the terminal gets `private`."""
        progress.warn(f"{text} {private}".rstrip())
        self.describe(notes=[*self._writer.manifest.notes, text])

    def add_subject(
        self, subject: str, *, site: str | None = None, gestation: str | None = None
    ) -> None:
        """Describe an infant, as often as is convenient. Descriptions must not conflict."""
        if gestation and not _GESTATION.fullmatch(gestation):
            raise NeobenchError(
                f"The gestation of {subject} is {gestation!r}. Write weeks, as 27, 27.5 or 27+3."
            )
        if site and _NUMBER_OR_DATE.search(site):
            raise NeobenchError(
                f"The site of {subject} is {site!r}, which could identify a patient. Write the "
                'centre\'s name, or leave the column out with --column "YOUR HEADER=none".'
            )
        known = self._described.setdefault(subject, {})
        for field, value in (("site", site), ("gestation", gestation)):
            if value and known.setdefault(field, value) != value:
                raise NeobenchError(
                    f"The {field} of {subject} is both {known[field]!r} and {value!r}. Keep one."
                )

    def add_recording(
        self, recording: Recording, *, age_h: float | None = None, notes: Sequence[str] = ()
    ) -> None:
        """Copy the samples. `notes` are stored, so they must name no file or person."""
        age_h = None if age_h is None or math.isnan(age_h) else float(age_h)
        if age_h is not None and not 0 <= age_h <= _OLDEST_H:
            raise NeobenchError(f"The age at {recording.id} is {age_h:g}. Write hours since birth.")
        recording.bipolar(self.task.montage)
        needed = 4 * recording.n_samples * len(recording.channels)
        if needed > (free := shutil.disk_usage(self.storage).free):
            raise NeobenchError(
                f"{recording.id} needs {needed / 1e9:.1f} GB in the workspace, whose disk has "
                f"{free / 1e9:.1f} GB free. Free some space, or choose another --workspace."
            )
        id, subject = recording.id, recording.subject
        if self._pseudonyms:
            id, subject = self._pseudonyms.name(recording)
        stored = replace(recording, id=id, subject=subject)
        self._writer.add_recording(stored, age_h=age_h, notes=notes)
        self._recordings[recording.id], self._subjects[recording.subject] = id, subject

    def add_label(
        self,
        recording: str,
        label: int,
        *,
        rater: str = CONSENSUS,
        onset_s: float = 0.0,
        duration_s: float | None = None,
        item: int | str | None = None,
    ) -> None:
        """Label a recording that was added: all of it, or a span.

        A span that is scored on its own, such as a segment, needs an `item`: a number, or
        its whole id if the cohort keeps its ids.
        For a task with a rate, give each rater's every span, zeros included.
        """
        if recording not in self._recordings:
            raise NeobenchError(f"A label names the recording {recording}, which was not added.")
        if isinstance(item, str) and self._pseudonyms:
            raise NeobenchError("An item of a cohort with pseudonyms needs a number, not a name.")
        stored = self._recordings[recording]
        self._writer.add_label(
            stored,
            label,
            rater=self._pseudonyms.rater(rater) if self._pseudonyms else rater,
            onset_s=onset_s,
            duration_s=duration_s,
            id=item if isinstance(item, str | None) else f"{stored}_{item:05d}",
        )

    def add_split(self, protocol: str, folds: Sequence[Sequence[str]]) -> None:
        """A protocol that the folder itself defines: the test infants of each fold."""
        self._splits[protocol] = folds

    def close(self) -> set[str]:
        """Hand over what had to wait for the recordings. Returns the infants' stored names."""
        names = self._subjects
        for subject in names.keys() & self._described.keys():
            self._writer.add_subject(names[subject], **self._described[subject])
        splits = {
            protocol: [sorted(names[one] for one in fold if one in names) for fold in folds]
            for protocol, folds in self._splits.items()
        }
        self.describe(splits={name: folds for name, folds in splits.items() if all(folds)})
        return set(names.values())
