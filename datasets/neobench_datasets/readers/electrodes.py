"""From a file's channel label to a canonical name: an electrode, a pair of them, or nothing."""

import re

from neobench_datasets.readers.units import split_unit

# A channel whose electrodes are not stated, as on some aEEG monitors.
UNPLACED = "EEG"

_ROWS = {"Fp": 2, "AF": 10, "F": 10, "FC": 6, "C": 6, "CP": 6, "P": 6, "PO": 10, "O": 2, "I": 2}
_NAMES = [
    *(f"{row}{place}" for row, last in _ROWS.items() for place in ("z", *range(1, last + 1))),
    *(f"{row}{place}" for row in ("FT", "TP") for place in range(7, 11)),
    *("T1", "T2", "T3", "T4", "T5", "T6", "T9", "T10", "P9", "P10", "Nz", "A1", "A2", "M1", "M2"),
]
_MODERN = {"t7": "T3", "t8": "T4", "p7": "T5", "p8": "T6"}
_ELECTRODES = {name.lower(): name for name in _NAMES} | _MODERN
_EARS = ("a1", "a2", "m1", "m2")
_REFERENCE = re.compile(r"ref(erence)?\d?|avg?|avr|ar|car|le|gnd|g\d|org|a1\+?a2|a12|m1\+?m2")
_PREFIX = re.compile(r"^(eeg|pol)[\s_:.-]*")


def _parts(label: str) -> list[str]:
    text = _PREFIX.sub("", split_unit(label)[0].lower()).strip(". ")
    return [part.strip(".") for part in re.split(r"[\s_:–−-]+", text)]


def canonical(label: str) -> str | None:
    """`F4` for `EEG F4-Ref` or `F4-A1`, `F4-C4` for `f4_c4`, None for `ECG` or `POL $A1`."""
    first, *rest = _parts(label)
    if first not in _ELECTRODES or len(rest) > 1:
        return None
    if not rest or rest[0] in _EARS or _REFERENCE.fullmatch(rest[0]):
        return _ELECTRODES[first]
    return f"{_ELECTRODES[first]}-{_ELECTRODES[rest[0]]}" if rest[0] in _ELECTRODES else None


def ear_reference(label: str) -> str | None:
    """`A1` for `F4-A1`."""
    _, *rest = _parts(label)
    return rest[0].upper() if rest and rest[0] in _EARS else None


def is_unplaced(label: str) -> bool:
    """Whether a label says that it is EEG, and not from where."""
    text = split_unit(label)[0].lower()
    return bool(re.fullmatch(r"(raw[ _]?)?eeg[ _-]?(\d+|raw|left|right|cross)?", text))
