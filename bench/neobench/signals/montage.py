"""Bipolar montages, and how to derive one from the channels at hand.

A canonical channel name is an electrode (`F4`) or a pair of them (`F4-C4`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

STANDARD = ("F4-C4", "C4-O2", "F3-C3", "C3-O1", "T4-C4", "C4-Cz", "Cz-C3", "C3-T3")
REDUCED = ("F3-C3", "F4-C4")
DOUBLE_BANANA = (
    *("Fp2-F4", "F4-C4", "C4-P4", "P4-O2", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("Fp2-F8", "F8-T4", "T4-T6", "T6-O2", "Fp1-F7", "F7-T3", "T3-T5", "T5-O1"),
    *("Fz-Cz", "Cz-Pz"),
)
# The ANSeR sites placed these where the first could not be used (yu2023 section 2.1).
STAND_INS = {"O1": "P3", "O2": "P4", "F3": "Fp1", "F4": "Fp2"}


@dataclass(frozen=True)
class Derivation:
    """`name` is row `plus` less row `minus`, where an absent row counts as zero."""

    name: str
    plus: int | None
    minus: int | None
    stand_ins: tuple[str, ...] = ()


def _rows(first: str, second: str, rows: dict[str, int]) -> tuple[int | None, int | None] | None:
    if f"{first}-{second}" in rows:
        return rows[f"{first}-{second}"], None
    if f"{second}-{first}" in rows:
        return None, rows[f"{second}-{first}"]
    if first in rows and second in rows:
        return rows[first], rows[second]
    return None


def _derive_one(name: str, rows: dict[str, int]) -> Derivation | None:
    if name in rows:
        return Derivation(name, rows[name], None)
    first, _, second = name.partition("-")
    pairs = [(first, second)]
    if name in STANDARD:
        pairs.append((STAND_INS.get(first, first), STAND_INS.get(second, second)))
    for pair in pairs:
        if found := _rows(*pair, rows):
            changes = zip((first, second), pair, strict=True)
            return Derivation(name, *found, tuple(f"{b} for {a}" for a, b in changes if a != b))
    return None


def derive(channels: Sequence[str], wanted: Sequence[str]) -> list[Derivation]:
    """Those of `wanted` that `channels` can give, in the order wanted."""
    rows = {name: row for row, name in enumerate(channels)}
    return [found for name in dict.fromkeys(wanted) if (found := _derive_one(name, rows))]


def bipolar(channels: Sequence[str], montage: Sequence[str] = STANDARD) -> list[Derivation]:
    """What there is of `montage`; failing that, the channels that are bipolar already.

    A lone channel counts as bipolar whatever its name, as on an aEEG monitor.
    """
    own = [name for name in channels if "-" in name or len(channels) == 1]
    return derive(channels, montage) or derive(channels, own)


def stand_ins(channels: Sequence[str]) -> list[str]:
    """The substitutions that the standard montage needs, such as `P3 for O1`."""
    return sorted({used for found in derive(channels, STANDARD) for used in found.stand_ins})
