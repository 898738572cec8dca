"""Finds the EEG files and the tables below a folder, and opens the EEG."""

import filecmp
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from neobench.curation.adapter import ImportSettings
from neobench.curation.intake import Intake
from neobench.curation.pseudonyms import KEY_SUFFIX
from neobench.signals import montage
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench.tables.ids import match_ids
from neobench_datasets.readers import units
from neobench_datasets.readers.csv_columns import find_layout
from neobench_datasets.readers.electrodes import canonical, is_unplaced
from neobench_datasets.readers.files import CSV_SUFFIXES, EDF_SUFFIXES, EegFile, open_eeg
from neobench_datasets.readers.selection import checked_map
from neobench_datasets.readers.text_blocks import text_blocks

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_SUFFIXES = (*EDF_SUFFIXES, *CSV_SUFFIXES, *TABLE_SUFFIXES, ".mat")
# What operating systems, spreadsheets and unzipping leave beside the data.
_LITTER = (".", "~$", "__MACOSX")


def stem(name: str) -> str:
    return next((name[: -len(end)] for end in _SUFFIXES if name.lower().endswith(end)), name)


def _parts(path: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFC", stem(path.strip())).casefold()
    return tuple(part for part in re.split(r"[\\/]", text) if part not in ("", "."))


class Folder:
    """`eeg` and `others` are sorted, so that an import does not depend on the file system."""

    def __init__(
        self, intake: Intake, settings: ImportSettings, *, usual_unit: str | None = None
    ) -> None:
        self._usual_unit = usual_unit
        self.intake, self.settings, self.root = intake, settings, intake.folder
        # A mistake in these would otherwise be reported once for each file.
        checked_map(intake.channels)
        units.microvolts(settings.unit or "uV")
        self.eeg: list[Path] = []
        self.others: list[Path] = []
        for path in sorted(self._walk()):
            (self.eeg if self._is_eeg(path) else self.others).append(path)
        if not self.eeg:
            packed = any(path.suffix.lower() == ".zip" for path in self.others)
            advice = "Unzip the archive first." if packed else "Name the folder that holds them."
            intake.problems.add(
                f"There are no EDF, BDF or CSV signal files in {self.root}. {advice}"
            )

    def show(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix() if self.root in path.parents else path.name

    def tables(self, pattern: str = ".*") -> list[Path]:
        """The tables whose names, without the extension, match."""
        return [
            path
            for path in self.others
            if path.name.lower().endswith(TABLE_SUFFIXES)
            and re.fullmatch(pattern, stem(path.name), re.IGNORECASE)
        ]

    def given(self, text: str) -> Path:
        """A path that the user typed: from the current folder, or else from this one."""
        path = Path(text).expanduser()
        return (
            path if path.exists() or not (self.root / path).exists() else self.root / path
        ).resolve()

    def one_of(self, copies: Sequence[Path]) -> Path:
        """Unzipping twice leaves copies, which must be the same."""
        first, *rest = copies
        for other in rest:
            if not filecmp.cmp(first, other, shallow=False):
                raise NeobenchError(
                    f"{self.show(first)} and {self.show(other)} differ, but stand for the same "
                    "thing. Move one out of the folder."
                )
        return first

    def named(self, pattern: str, advice: str) -> dict[str, Path]:
        """A public cohort's files by their published names, with EDF before any other form."""
        forms: dict[str, list[Path]] = defaultdict(list)
        for path in self.eeg:
            if re.fullmatch(pattern, stem(path.name)):
                forms[stem(path.name)].append(path)
            else:
                self.intake.problems.add(f"{self.show(path)} is not of this cohort. {advice}")
        found = {}
        for name, paths in sorted(forms.items()):
            best = min(map(_rank, paths))
            with self.intake.problems.collect():
                found[name] = self.one_of([path for path in paths if _rank(path) == best])
        return found

    def match(self, names: Sequence[str]) -> dict[str, list[Path]]:
        """The files that each name in a table may mean. It may have folders, or lack a suffix."""
        by_ending: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        by_whole: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for path in self.eeg:
            parts = _parts(str(path))
            by_whole[_parts(self.show(path))].append(path)
            for first in range(len(parts)):
                by_ending[parts[first:]].append(path)
        distinct = list(dict.fromkeys(names))
        loosely = match_ids(distinct, {stem(path.name) for path in self.eeg})
        found = {}
        for name, loose in zip(distinct, loosely, strict=True):
            parts = _parts(name)
            tails = (by_whole.get(parts[first:]) for first in range(len(parts)))
            paths = by_whole.get(parts) or by_ending.get(parts) or next(filter(None, tails), None)
            paths = paths or (by_ending[_parts(loose)] if loose else [])
            exact = [path for path in paths if path.name.lower() == name.lower()]
            found[name] = exact or paths
        return found

    def open(self, path: Path) -> EegFile:
        file = open_eeg(
            path,
            unit=self.settings.unit,
            rate_hz=self.settings.rate_hz,
            channel_map=self.intake.channels,
            name=self.show(path),
            usual_unit=self._usual_unit,
        )
        self.intake.unused_channels.intersection_update(file.unused_mappings)
        return file

    def recording(self, file: EegFile, id: str, subject: str) -> tuple[Recording, list[str]]:
        """The recording and the notes to store with it, which the importer is told too."""
        task = self.intake.task
        recording = file.recording(id=id, subject=subject, montage=task.montage)
        notes = list(file.notes)
        gives = {one.name for one in montage.derive(recording.channels, montage.STANDARD)}
        lacks = [name for name in montage.STANDARD if name not in gives]
        if lacks and task.name in ("hie", "seizure"):
            notes.append(f"It cannot give {', '.join(lacks)}.")
        for note in [*notes, *(f"Uses {one}." for one in montage.stand_ins(recording.channels))]:
            progress.warn(f"{file.name}: {note}")
        return recording, notes

    def _walk(self) -> Iterator[Path]:
        def unreadable(error: OSError) -> None:
            self.intake.problems.add(f"{error.filename} cannot be read: {error.strerror}.")

        seen = {self.intake.storage.parent}
        for parent, folders, files in os.walk(self.root, onerror=unreadable, followlinks=True):
            here = Path(parent).resolve()
            if here in seen and parent != str(self.root):
                folders.clear()
                continue
            seen.add(here)
            folders[:] = sorted(name for name in folders if not name.startswith(_LITTER))
            for name in files:
                if not name.startswith(_LITTER) and not name.endswith(KEY_SUFFIX):
                    yield Path(parent, name)

    def _is_eeg(self, path: Path) -> bool:
        """A plain CSV is EEG, and not a table, if its header names EEG channels over numbers."""
        name = path.name.lower()
        if not name.endswith(CSV_SUFFIXES) or re.search(r"[._ -]masks?[._ -]", name):
            return name.endswith(EDF_SUFFIXES)
        if not name.endswith(TABLE_SUFFIXES):
            return True
        try:
            with closing(text_blocks(path, name)) as blocks:
                layout = find_layout(next(blocks, b""), name)
        except (NeobenchError, OSError):
            return False
        mapped = {label.lower() for label in self.intake.channels}
        if not any(layout.labels):
            return not layout.worded and any(key.startswith("#") for key in mapped)
        n_eeg = sum(
            bool(label.lower() in mapped or canonical(label) or is_unplaced(label))
            for column, label in enumerate(layout.labels)
            if column not in layout.worded
        )
        return len(layout.worded) < 2 and n_eeg >= (1 if len(layout.labels) < 5 else 2)


def _rank(path: Path) -> int:
    return next(n for n, end in enumerate(_SUFFIXES) if path.name.lower().endswith(end))
