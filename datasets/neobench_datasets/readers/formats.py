"""Which files are EEG, and which others belong to them."""

import re
from pathlib import Path

from neobench.support.errors import NeobenchError
from neobench_datasets.readers.brainvision import brainvision_files
from neobench_datasets.readers.through_mne import files as through_mne

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
# Every format but text. Of two forms of one recording, the earlier is preferred.
EEG_SUFFIXES = (*EDF_SUFFIXES, ".vhdr", *through_mne.FORMATS)
CSV_SUFFIXES = tuple(
    f"{kind}{packing}" for kind in (".csv", ".tsv") for packing in (".xz", ".gz", "")
)
FORMAT_NAMES = "EDF, BDF, BrainVision, FIF, EEGLAB, Nihon Kohden, Persyst, Nicolet or CSV"

_NIHON_KOHDEN = (b"EEG-", b"QI-", b"DAE-")
# MNE's names for the FIF files that hold no continuous EEG.
_OTHER_FIF = re.compile(r".*[-_](epo|ave|ica|eve|annot|cov|proj|trans|fwd|inv)\.fif(\.gz)?")
_LATER_FIF = re.compile(r"(?<=_split-)\d+|-\d+(?=\.fif)")


def suffix_of(path: Path) -> str:
    """The one of EEG_SUFFIXES that a file's name ends in, or a blank."""
    return next((end for end in EEG_SUFFIXES if path.name.lower().endswith(end)), "")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError:
        return b""


def starts_as_edf(path: Path) -> bool:
    """Some programs give an EDF file a suffix of their own."""
    return _head(path).startswith((b"0       ", b"\xffBIOSEMI"))


def _first_fif(path: Path) -> Path | None:
    """MNE divides a large recording among files, all of which are read through the first."""
    if not (numbers := list(_LATER_FIF.finditer(path.name))):
        return None
    start, stop = numbers[-1].span()
    number = "" if path.name[start] == "-" else "01"
    first = path.with_name(path.name[:start] + number + path.name[stop:])
    return first if first != path and first.is_file() and path in companions(first) else None


def is_eeg_file(path: Path) -> bool:
    """Whether this is the file by which a recording is opened. Text formats are not judged."""
    match suffix_of(path):
        case ".eeg":
            return _head(path).startswith(_NIHON_KOHDEN) or starts_as_edf(path)
        case ".lay":
            return b"[fileinfo]" in _head(path).lower()
        case ".data":
            return path.with_suffix(".head").is_file()
        case ".fif" | ".fif.gz":
            return not (_OTHER_FIF.fullmatch(path.name.lower()) or _first_fif(path))
        case suffix:
            return bool(suffix)


def companions(path: Path) -> list[Path]:
    """The other files that are read when this one is opened."""
    suffix = suffix_of(path)
    try:
        if suffix in through_mne.FORMATS:
            found = through_mne.files_of(path, suffix)
        else:
            found = list(brainvision_files(path)) if suffix == ".vhdr" else []
    except (NeobenchError, OSError):
        # Opening the file will say what is wrong with it.
        return []
    return sorted({one for one in found if one != path and one.is_file()})


def refuse_companion(path: Path, name: str) -> None:
    """Point from a file that cannot be opened by itself to the one that can."""
    suffix = path.suffix.lower()
    if suffix == ".e":
        raise NeobenchError(
            f"{name} is in Nicolet's .e format, which cannot be read. Export it as EDF+."
        )
    if suffix in (*EDF_SUFFIXES, ".vhdr") or is_eeg_file(path):
        return
    if suffix == ".fif" and (first := _first_fif(path)):
        raise NeobenchError(f"{name} is a later part of {first.name}. Name that file.")
    for other in sorted(path.parent.iterdir()):
        if other.stem == path.stem and is_eeg_file(other) and path in companions(other):
            raise NeobenchError(f"{name} belongs to {other.name}. Name that file.")
    if suffix == ".eeg":
        raise NeobenchError(
            f"{name} is not a Nihon Kohden file, and has no BrainVision header (.vhdr) beside it. "
            "Copy the header too, or export the recording as EDF+."
        )
