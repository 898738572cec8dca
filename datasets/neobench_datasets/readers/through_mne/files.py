"""Opens FIF, EEGLAB, Nihon Kohden, Persyst and Nicolet files, and checks what MNE does not."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

from neobench.support.errors import NeobenchError
from neobench_datasets.readers.contents import Contents
from neobench_datasets.readers.edf.header import decode
from neobench_datasets.readers.through_mne.raws import contents_of, guarded, import_mne

# By suffix: the format's name, and the end of the name of MNE's reader.
FORMATS = {
    ".fif": ("FIF", "fif"),
    ".fif.gz": ("FIF", "fif"),
    ".set": ("EEGLAB", "eeglab"),
    ".lay": ("Persyst", "persyst"),
    ".eeg": ("Nihon Kohden", "nihon"),
    ".data": ("Nicolet", "nicolet"),
}
_BESIDE = {".set": (".fdt",), ".eeg": (".21E", ".PNT", ".pnt", ".LOG"), ".data": (".head",)}
# What to note when MNE's warning holds these words. Its own text may hold a path.
_NOTES = {
    "Invalid tag": "The file is cut short. What is whole of it is read.",
    "channel definitions": "It has no .21E file, so the maker's usual electrode names are taken.",
    "Could not decode": "Some of its names or annotations cannot be decoded, and are not read.",
    "onset that is NaN": "Some events have no time, and are left out.",
    "outside data range": "Some annotations lie outside the EEG, and are left out.",
}
_MAX_TEXT_BYTES = 2**24
# Persyst lists the clock now and then, rounded, even where nothing was paused.
_PAUSE_S = 0.5


def _sections(path: Path) -> dict[str, dict[str, str]]:
    """The `key=value` lines of a Persyst layout, by section."""
    with path.open("rb") as file:
        lines = decode(file.read(_MAX_TEXT_BYTES)).lower().splitlines()
    found: dict[str, dict[str, str]] = {"fileinfo": {}, "channelmap": {}, "sampletimes": {}}
    section: dict[str, str] = {}
    for line in map(str.strip, lines):
        if line.startswith("["):
            section = found.get(line.strip("[]"), {})
        elif "=" in line:
            key, _, value = line.partition("=")
            section[key.strip()] = value.strip()
    return found


def _persyst_cuts(path: Path, name: str, raw: Any) -> list[int]:
    """Refuses the layouts that MNE would misread, and finds the pauses that it passes over."""
    sections = _sections(path)
    about, numbers = sections["fileinfo"], list(map(int, sections["channelmap"].values()))
    plain = about.get("filetype", "interleaved") == "interleaved"
    if not plain or int(about.get("headerlength", 0)) or numbers != sorted(numbers):
        raise NeobenchError(
            f"{name} does not describe plain interleaved samples in the order of its channels, "
            "which is all that MNE reads. Export it as EDF+."
        )
    if Path(raw.filenames[0]).stat().st_size % (
        len(numbers) * (2 + 2 * (about["datatype"] == "7"))
    ):
        raise NeobenchError(f"The samples of {name} are cut short. Copy its .dat file again.")
    clock = sorted((int(key), float(value)) for key, value in sections["sampletimes"].items())
    return [
        sample
        for (before, then_s), (sample, now_s) in pairwise(clock)
        if abs((now_s - then_s - (sample - before) / raw.info["sfreq"] + 43_200) % 86_400 - 43_200)
        > _PAUSE_S
    ]


def _check_nicolet(path: Path, name: str, raw: Any) -> None:
    """MNE counts the channels by their names, and would read any other number out of step."""
    listed = re.search(rb"elec_names=\[.*\]\r?\n", path.with_suffix(".head").read_bytes())
    if not listed or path.stat().st_size != 2 * len(raw.ch_names) * int(raw.n_times):
        raise NeobenchError(
            f"{name} does not have the channels and length that its .head file states. One of "
            "them is cut short: copy both again."
        )


def _eeglab_references(path: Path) -> dict[str, str]:
    """MNE drops the reference that EEGLAB keeps for each channel."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["chanlocs", "EEG"])
    places = fields.get("EEG", fields).get("chanlocs")
    if not isinstance(places, dict) or "ref" not in places:
        return {}
    labels, references = (
        one if isinstance(one, list) else [one] for one in (places["labels"], places["ref"])
    )
    return {a: b for a, b in zip(labels, references, strict=True) if isinstance(b, str)}


def _open(path: Path, name: str, suffix: str) -> tuple[Any, list[str]]:
    title, reader = FORMATS[suffix]
    mne = import_mne(f"{name} is a file of {title}, which")
    with guarded(f"{name} cannot be read as continuous EEG of {title}") as caught:
        options = {"ch_type": "eeg"} if reader == "nicolet" else {}
        raw = getattr(mne.io, f"read_raw_{reader}")(path, **options, verbose="warning")
    said = " ".join(str(one.message) for one in caught)
    return raw, [note for words, note in _NOTES.items() if words in said]


def files_of(path: Path, suffix: str) -> list[Path]:
    """The files that belong to a recording, whether or not they are there."""
    if suffix == ".lay":
        stated = PureWindowsPath(_sections(path)["fileinfo"].get("file", "")).name
        return [one for one in path.parent.iterdir() if one.name.lower() == stated]
    if suffix in _BESIDE:
        return [path.with_suffix(other) for other in _BESIDE[suffix]]
    return [path.with_name(Path(one).name) for one in _open(path, path.name, suffix)[0].filenames]


def read_through_mne(path: Path, name: str, suffix: str) -> Contents:
    raw, notes = _open(path, name, suffix)
    with guarded(f"{name} is damaged"):
        if suffix == ".data":
            _check_nicolet(path, name, raw)
        found = contents_of(
            raw,
            name,
            unit="V" if suffix.startswith(".fif") else "uV",
            cuts=_persyst_cuts(path, name, raw) if suffix == ".lay" else (),
            references=_eeglab_references(path) if suffix == ".set" else None,
            tick_s=Fraction(1, 1000) if suffix.startswith(".fif") else Fraction(1),
        )
    return replace(found, warnings=[*notes, *found.warnings], format=FORMATS[suffix][0])
