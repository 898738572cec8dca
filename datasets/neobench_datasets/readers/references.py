"""What each channel was recorded against, and so which differences between channels are true."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from neobench.signals import montage
from neobench.signals.recording import Recording
from neobench.support.errors import first_few
from neobench_datasets.readers.amplitude import typical_sd
from neobench_datasets.readers.contents import Channel, Contents
from neobench_datasets.readers.electrodes import (
    COMMON,
    is_scalp,
    label_reference,
    reference_name,
)
from neobench_datasets.readers.sources import Joined

EVERY_MONTAGE = montage.STANDARD + montage.DOUBLE_BANANA
_IN_A_MONTAGE = {electrode for name in EVERY_MONTAGE for electrode in name.split("-")}
# Fewer channels than this against one electrode are an ordinary bipolar montage.
_FEWEST_REFERENTIAL = 3


def reference_of(channel: Channel) -> str:
    """The label's word counts before one stated apart from it, unless that is a mere `Ref`."""
    own, stated = label_reference(channel.label), reference_name(channel.reference)
    return stated if stated and own in ("", COMMON) else own


def _exact(channels: Sequence[str], wanted: Sequence[str]) -> list[str]:
    return [one.name for one in montage.derive(channels, wanted) if not one.stand_ins]


def _is_referential(contents: Contents, electrodes: dict[int, str], shared: str) -> bool:
    """Whether the electrodes can keep their own names, as nothing is lost or false that way."""
    for row, electrode in electrodes.items():
        if (against := reference_of(contents.channels[row])) != shared:
            is_zero = electrode == shared and against in ("", COMMON)
            if not is_zero or typical_sd(contents, {row: 1.0}):
                return False
    names = list(electrodes.values())
    gives = _exact(names, montage.STANDARD)
    return shared in names or (bool(gives) and gives == _exact([*names, shared], montage.STANDARD))


def with_references(contents: Contents, names: Sequence[str | None]) -> list[str | None]:
    """`F4` becomes `F4-C4` where the file says, apart from the label, that it is against C4."""
    electrodes = {
        row: name
        for row, name in enumerate(names)
        if name and is_scalp(name) and not contents.channels[row].fault
    }
    against = {row: reference_of(contents.channels[row]) for row in electrodes}
    against = {row: name for row, name in against.items() if is_scalp(name)}
    distinct = set(against.values())
    if len(distinct) == 1 and _is_referential(contents, electrodes, *distinct):
        return list(names)
    return [f"{name}-{against[row]}" if row in against else name for row, name in enumerate(names)]


def doubts(named: Collection[tuple[Channel, str]]) -> list[str]:
    """Notes on the references of the channels whose names were taken from the file."""
    found = []
    used = _IN_A_MONTAGE | set(montage.STAND_INS.values())
    against = [(name, reference_of(one) or COMMON) for one, name in named if name in used]
    # The channel of a reference electrode is zero, whatever it is said to be against.
    kinds = {reference for _, reference in against}
    kinds = {reference for name, reference in against if name not in kinds - {reference}}
    if len(kinds) > 1:
        found.append(
            f"The electrodes have different references ({first_few(sorted(map(shown, kinds)))}), "
            "so a bipolar channel across them also holds the difference between those."
        )
    if clashing := [
        name
        for one, name in named
        if is_scalp(own := label_reference(one.label))
        and is_scalp(stated := reference_name(one.reference))
        and stated != own
    ]:
        found.append(
            f"Another reference is stated for {first_few(clashing)}. The label is believed."
        )
    return found


def shown(reference: str) -> str:
    """Free text may hold anything, so it never reaches a note."""
    return "another" if reference.startswith("?") else reference


def _spokes(channels: Sequence[str], hub: str) -> dict[str, str]:
    """Each electrode that is paired with `hub` either way round, and its pair against it."""
    pairs = [name.split("-") for name in channels if "-" in name]
    others = [pair[pair[0] == hub] for pair in pairs if hub in pair]
    return {other: f"{other}-{hub}" for other in others if other != hub}


def _through(recording: Recording, hub: str) -> Recording:
    """Adds the channels of a montage that only the pairs with `hub` can give."""
    spokes = _spokes(recording.channels, hub)
    star = recording.pick(list(spokes.values()))
    rows = [(star.source, row) for row in range(len(spokes))]
    star = replace(star, channels=(*spokes, hub), source=Joined([*rows, None]))
    had = _exact(recording.channels, EVERY_MONTAGE)
    gained = [name for name in _exact(star.channels, EVERY_MONTAGE) if name not in had]
    if not set(gained) & set(montage.STANDARD):
        return recording
    parts = star.pick(gained), recording
    source = Joined([(part.source, row) for part in parts for row in range(len(part.channels))])
    return replace(recording, channels=(*gained, *recording.channels), source=source)


def against_common_electrode(recording: Recording) -> Recording:
    """`F4-Cz, C4-Cz, O2-Cz` are referential after all, and so give `F4-C4` and `C4-O2`."""
    pairs = [name.partition("-") for name in recording.channels]
    firsts, seconds = [pair[0] for pair in pairs], [pair[2] for pair in pairs]
    hubs = [
        hub for hub in dict.fromkeys(seconds) if hub and seconds.count(hub) >= _FEWEST_REFERENTIAL
    ]
    if not hubs or len(set(seconds)) > 1:
        for hub in hubs:
            recording = _through(recording, hub)
        return recording
    if hubs[0] in firsts or hubs[0] not in _IN_A_MONTAGE:
        return replace(recording, channels=tuple(firsts))
    rows = [(recording.source, row) for row in range(len(firsts))]
    whole = replace(recording, channels=(*firsts, *hubs), source=Joined([*rows, None]))
    return whole.pick([*_exact(whole.channels, EVERY_MONTAGE), *recording.channels])
