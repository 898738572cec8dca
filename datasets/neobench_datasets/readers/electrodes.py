"""From a file's channel label to a canonical name: an electrode, a pair of them, or nothing."""

import re
from collections.abc import Sequence
from functools import lru_cache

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
_EARS = ("A1", "A2", "M1", "M2")
# References that are no one electrode, by how they are written.
COMMON = "Ref"
_REFERENCES = {
    r"ref(erence)?|org|common|gnd|g\d": COMMON,
    r"avg?|avr|ar|car|average(ref)?|averef|commonaverage": "Avg",
    r"le|a1\+?a2|a12|m1\+?m2|linked(ears|mastoids)": "linked ears",
}
_PREFIX = re.compile(r"^(eeg|pol)[\s_:.-]*")
_FEWEST_INPUTS = 4


@lru_cache(maxsize=4096)
def _parts(label: str) -> tuple[str, ...]:
    text = _PREFIX.sub("", split_unit(label)[0].lower()).strip(". ")
    return tuple(part.strip(".") for part in re.split(r"[\s_:–−-]+", text))


@lru_cache(maxsize=4096)
def _reference(word: str) -> str | None:
    if re.fullmatch(r"ref(erence)?\d", word):
        return f"{COMMON}{word[-1]}"
    named = (name for pattern, name in _REFERENCES.items() if re.fullmatch(pattern, word))
    return _ELECTRODES.get(word) or next(named, None)


def is_scalp(name: str) -> bool:
    """Whether a canonical name is one electrode, and not that of an ear."""
    return name.lower() in _ELECTRODES and name not in _EARS


def canonical(label: str) -> str | None:
    """`F4` for `EEG F4-Ref` or `F4-A1`, `F4-C4` for `f4_c4`, None for `ECG` or `POL $A1`."""
    first, *rest = _parts(label)
    reference = _reference(rest[0]) if rest else COMMON
    if first not in _ELECTRODES or len(rest) > 1 or not reference:
        return None
    return f"{_ELECTRODES[first]}-{reference}" if is_scalp(reference) else _ELECTRODES[first]


def label_reference(label: str) -> str:
    """`A1` for `F4-A1`, `Avg` for `F4-AV`, `C4` for `F4-C4`, a blank for `F4`."""
    _, *rest = _parts(label)
    return (_reference(rest[0]) if len(rest) == 1 else None) or ""


def reference_name(text: str) -> str:
    """A reference that is stated apart from a label. Words that are not known follow a `?`."""
    word = "".join(_parts(text))
    if word in ("", "n/a", "na", "nan", "none", "unknown"):
        return ""
    return _reference(word) or f"?{word}"


def numbered_inputs(labels: Sequence[str]) -> set[int]:
    """Which labels count an amplifier's inputs, as C1 to C16 do, and only look like places."""
    banks: dict[str, dict[int, list[int]]] = {}
    for row, label in enumerate(labels):
        for part in _parts(label)[:2]:
            if found := re.fullmatch(r"([a-z]{1,2})(\d{1,3}|z)", part):
                # A midline electrode counts as -1, and so breaks the run of its letter.
                number = -1 if found[2] == "z" else int(found[2])
                banks.setdefault(found[1], {}).setdefault(number, []).append(row)
    counted = {
        letter: bank
        for letter, bank in banks.items()
        if len(bank) >= _FEWEST_INPUTS and sorted(bank) == list(range(1, len(bank) + 1))
    }
    # F1 to F8 might be places, but not beside B1 to B8.
    sizes = {len(bank) for key, bank in counted.items() if f"{key}{len(bank)}" not in _ELECTRODES}
    return {
        row
        for bank in counted.values()
        if len(bank) in sizes
        for rows in bank.values()
        for row in rows
        if canonical(labels[row])
    }


def is_unplaced(label: str) -> bool:
    """Whether a label says that it is EEG, and not from where."""
    text = split_unit(label)[0].lower()
    return bool(re.fullmatch(r"(raw[ _]?)?eeg[ _-]?(\d+|raw|left|right|cross)?", text))
