"""A BIDS dataset's EEG files, and the sidecars that apply to each."""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.tables.reader import read_table
from neobench_datasets.adapters.columns import texts
from neobench_datasets.adapters.folder import Folder
from neobench_datasets.readers import units
from neobench_datasets.readers.files import EegFile, open_eeg

_EEG_FILE = re.compile(r"sub-.+_eeg\.(edf|bdf|vhdr|set)", re.IGNORECASE)


def find_root(folder: Path) -> Path:
    """Unzipping often puts the dataset one folder down."""
    for pattern in ("sub-*/", "*/sub-*/"):
        if len(roots := {path.parent for path in folder.glob(pattern)}) == 1:
            return roots.pop()
    raise NeobenchError(
        f"{folder} is not one BIDS dataset. Name the folder that holds dataset_description.json "
        "and the folders sub-..."
    )


def read_json(path: Path) -> dict[str, Any]:
    try:
        body = json.loads(path.read_bytes()) if path.is_file() else {}
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise NeobenchError(f"{path} is not a JSON object in UTF-8. Mend it.")
    return body


class Dataset(Folder):
    """Only the raw EEG counts: `derivatives` and `sourcedata` would repeat it."""

    @cached_property
    def top(self) -> Path:
        return find_root(self.root)

    def participant(self, path: Path) -> str:
        return path.relative_to(self.top).parts[0]

    def sidecars(self, path: Path, ending: str) -> list[Path]:
        """The files such as `events.tsv` that apply, from the most general to the most specific."""
        entities = set(path.name.split("_")[:-1])
        found = [
            one
            for folder in path.parents
            if folder.is_relative_to(self.top)
            for one in folder.glob(f"*{ending}")
            if one.name.split("_")[-1] == ending and set(one.name.split("_")[:-1]) <= entities
        ]
        return sorted(found, key=lambda one: (len(one.parts), one.name.count("_"), one.name))

    def stated_rate_hz(self, path: Path) -> float | None:
        rates = [read_json(one).get("SamplingFrequency") for one in self.sidecars(path, "eeg.json")]
        return next((float(rate) for rate in rates[::-1] if isinstance(rate, int | float)), None)

    def open(self, path: Path) -> EegFile:
        name, rate_hz = self.show(path), self.stated_rate_hz(path)
        if path.suffix.lower() == ".set":
            raise NeobenchError(f"{name} is an EEGLAB file. Convert it to BrainVision, EDF or BDF.")
        if not path.exists():
            raise NeobenchError(f"{name} is a link to nothing. Download it, as with `datalad get`.")
        others, bad, unit = self._channels(path)
        mapped = {label.lower() for label in self.intake.channels}
        channels = {label: "none" for label in others if label.lower() not in mapped}
        channels |= self.intake.channels
        unit = self.settings.unit or unit
        file = open_eeg(path, unit=unit, rate_hz=rate_hz, channel_map=channels, name=name)
        self.intake.unused_channels.intersection_update(file.unused_mappings)
        named = zip(file.channels, file.names, strict=True)
        if flagged := [electrode for one, electrode in named if electrode and one.label in bad]:
            file.notes.append(f"Marked as bad, and kept: {first_few(flagged, 12)}.")
        if rate_hz and all(abs(one.rate_hz / rate_hz - 1) > 1e-3 for one in file.channels):
            progress.warn(
                f"The sidecar of {name} says {rate_hz:g} Hz. The file's own rate is used."
            )
        return file

    def _channels(self, path: Path) -> tuple[list[str], list[str], str | None]:
        """The labels that are not EEG, those marked as bad, and the EEG's unit if it has one."""
        if not (found := self.sidecars(path, "channels.tsv")):
            return [], [], None
        table = read_table(found[-1], required=["name"], name=self.show(found[-1]))
        rows = list(
            zip(*(texts(table, c) for c in ("name", "type", "status", "units")), strict=True)
        )
        eeg = [row for row in rows if row[1].upper() in ("EEG", "")]
        stated = {units.known_unit(row[3]) for row in eeg}
        return (
            [row[0] for row in rows if row not in eeg],
            [row[0] for row in eeg if row[2].lower() == "bad"],
            stated.pop() if len(stated) == 1 else None,
        )

    def _walk(self) -> Iterator[Path]:
        for pattern in ("sub-*/eeg/*", "sub-*/ses-*/eeg/*"):
            yield from self.top.glob(pattern)

    def _is_eeg(self, path: Path) -> bool:
        return bool(_EEG_FILE.fullmatch(path.name))
