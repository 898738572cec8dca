"""Which of a file's channels are EEG, and what each is called."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from neobench.signals import montage
from neobench.signals.recording import BLOCK_SAMPLES
from neobench.support.errors import NeobenchError, Problems
from neobench_datasets.readers.contents import Channel, Contents
from neobench_datasets.readers.electrodes import (
    UNPLACED,
    canonical,
    is_unplaced,
    numbered_inputs,
    reference_name,
)
from neobench_datasets.readers.references import with_references
from neobench_datasets.readers.sources import Placed

NUMBERED = "it is one of a numbered bank of amplifier inputs, not a place on the head"


def _target(label: str, name: str) -> str | None:
    if name.strip().lower() == "none":
        return None
    if not (found := UNPLACED if name.strip().upper() == UNPLACED else canonical(name)):
        raise NeobenchError(
            f"--channel maps {label!r} to {name!r}, which is no electrode. Write the file's label "
            "first, then an electrode (F4), a pair (F4-C4), EEG or none."
        )
    return found


def checked_map(channel_map: Mapping[str, str]) -> dict[str, str | None]:
    return {label: _target(label, name) for label, name in channel_map.items()}


def mapped_rows(channels: Sequence[Channel], key: str) -> list[int]:
    """The channels that a label, or a position such as `#3`, picks."""
    wanted = key.lower().split()
    return [
        row
        for row, channel in enumerate(channels)
        if wanted in (channel.label.lower().split(), [f"#{row + 1}"])
    ]


def told_references(channels: Sequence[Channel], references: Mapping[str, str]) -> list[Channel]:
    """The channels, with the references that a table gives in place of the file's own."""
    found = list(channels)
    for key, text in references.items():
        for row in mapped_rows(channels, key) if reference_name(text) else ():
            found[row] = replace(found[row], reference=text)
    return found


def chosen_names(
    channels: Sequence[Channel], channel_map: Mapping[str, str]
) -> dict[int, str | None]:
    """What the user calls each channel that they name."""
    return {
        row: name
        for key, name in checked_map(channel_map).items()
        for row in mapped_rows(channels, key)
    }


def channel_names(
    contents: Contents, chosen: Mapping[int, str | None]
) -> tuple[list[str | None], dict[int, str]]:
    """Each channel's canonical name, and why those that look like electrodes have none.

    A channel that the user names outranks others of that name.
    """
    channels = contents.channels
    own = [None if row in chosen else canonical(one.label) for row, one in enumerate(channels)]
    why = {
        row: f"the file says that it is {one.kind}, not EEG"
        for row, one in enumerate(channels)
        if one.kind and own[row]
    }
    why |= {row: NUMBERED for row in numbered_inputs([one.label for one in channels]) if own[row]}
    own = with_references(contents, [None if row in why else name for row, name in enumerate(own)])
    names = [chosen.get(row, None if n in chosen.values() else n) for row, n in enumerate(own)]
    unplaced = [row for row, one in enumerate(channels) if is_unplaced(one.label) and not one.kind]
    if not any(names) and len(unplaced) == 1 and unplaced[0] not in chosen:
        names[unplaced[0]] = UNPLACED
    return names, why


def _same_samples(contents: Contents, rows: Sequence[int]) -> bool:
    if len({replace(contents.channels[row], label="") for row in rows}) > 1:
        return False
    placed = Placed(contents, rows, [1.0] * len(rows))
    for start in range(0, placed.n_stored, BLOCK_SAMPLES):
        block = placed.stored(range(len(rows)), start, min(start + BLOCK_SAMPLES, placed.n_stored))
        if not all(np.array_equal(block[0], other, equal_nan=True) for other in block[1:]):
            return False
    return True


def doubled(contents: Contents, names: Sequence[str | None]) -> dict[str, str]:
    """The names that several differing channels have, each with how to choose one."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if name and not contents.channels[row].fault:
            rows.setdefault(name, []).append(row)
    return {
        name: f"{name} is there more than once, with different samples: "
        + " and ".join(f"{contents.channels[row].label!r} (#{row + 1})" for row in found)
        + f'. Choose one, as with --channel "#{found[0] + 1}={name}".'
        for name, found in rows.items()
        if len(found) > 1 and not _same_samples(contents, found)
    }


def refuse_needed(
    file: str, names: Sequence[str], faults: Mapping[str, str], wanted: Sequence[str]
) -> None:
    """Refuse the faults of channels that the montage is made from."""
    found = montage.derive(names, wanted)
    used = {names[row] for one in found for row in (one.plus, one.minus) if row is not None}
    problems = Problems()
    for fault in dict.fromkeys(
        faults[name] for name in faults if name in used or (wanted and not used)
    ):
        problems.add(f"{file}: {fault}")
    problems.raise_if_any(f"{file} cannot be read as it is")
