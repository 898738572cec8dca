"""Several files as one recording: consecutive parts, a file for each channel, or both."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, combinations

from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError, Problems, first_few
from neobench_datasets.readers import clocks
from neobench_datasets.readers.contents import MAX_DAYS, Annotation, Channel, Contents, Stretch
from neobench_datasets.readers.electrodes import UNPLACED, numbered_inputs
from neobench_datasets.readers.files import ChannelUse, EegFile
from neobench_datasets.readers.sources import Piece, Spliced, Upsampled


class _Part:
    """A file's usable channels, on the samples of the whole recording."""

    def __init__(self, file: EegFile, signals: Recording, offset_s: Fraction, rate: Fraction):
        self.file, self.names = file, signals.channels
        self.first = round(offset_s * rate)
        slower = file.rate_hz < rate
        self.source = (
            Upsampled(signals.source, file.rate_hz, signals.n_samples, rate)
            if slower
            else signals.source
        )
        length = round(signals.n_samples / file.rate_hz * rate)
        self.stop = self.first + length
        edges = [(one.onset_s, one.onset_s + one.duration_s) for one in file.contents.stretches]
        self.spans = [
            (self.first + round(onset * rate), min(self.first + round(end * rate), self.stop))
            for onset, end in edges
        ]


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    found: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], stop)
        else:
            found.append((start, stop))
    return found


def _refuse_overlaps(name: str, parts: Sequence[_Part], rate: Fraction) -> None:
    problems, latest = Problems(), dict[str, _Part]()
    for part in sorted(parts, key=lambda part: part.first):
        earlier = [latest[channel] for channel in part.names if channel in latest]
        if other := next((one for one in earlier if one.stop > part.first), None):
            shared = [channel for channel in part.names if channel in other.names]
            advice = (
                f"If their clocks are blank or wrong, {clocks.ADVICE}"
                if other.first == part.first
                else f"Export them without the overlap or, if a clock is wrong, {clocks.ADVICE}"
            )
            if shared == [UNPLACED]:
                advice = "If they are different channels, name each one's electrodes."
            seconds = float((min(other.stop, part.stop) - part.first) / rate)
            problems.add(
                f"{other.file.name} and {part.file.name} overlap by {seconds:g} s in "
                f"{first_few(shared)}. {advice}"
            )
        for channel in part.names:
            latest[channel] = max(part, latest.get(channel, part), key=lambda one: one.stop)
    problems.raise_if_any(f"{name} cannot be joined")


def _refuse_strangers(parts: Sequence[_Part]) -> None:
    """Files with no time and no channel in common could give no bipolar channel between them."""
    tied = set()
    for one, other in combinations(parts, 2):
        if (one.first < other.stop and other.first < one.stop) or {*one.names} & {*other.names}:
            tied |= {one, other}
    if len(parts) > 1 and (alone := [part.file.name for part in parts if part not in tied]):
        raise NeobenchError(
            f"No other file of the recording shares a channel or any time with {first_few(alone)}. "
            f"Check that it belongs there and, if a clock is wrong, {clocks.ADVICE}"
        )


def _refuse_numbered(name: str, files: Sequence[EegFile]) -> None:
    """With a file for each channel, a bank of inputs shows only among all the labels."""
    rows = [(file, row) for file in files for row in range(len(file.channels))]
    numbered = numbered_inputs([file.channels[row].label for file, row in rows])
    if any(file.names[row] and row not in file.chosen for file, row in (rows[n] for n in numbered)):
        raise NeobenchError(
            f"The channels of {name} are numbered banks of amplifier inputs, not places on the "
            'head. Say where each was, as with --channel "C3=F4", or --channel "C3=none".'
        )


def _contents(parts: Sequence[_Part], rate: Fraction) -> tuple[Contents, list[str]]:
    """The parts as if they were one file, and the name of each of its channels."""
    channels: dict[str, Channel] = {}
    for part in parts:
        for name in part.names:
            channels.setdefault(name, replace(part.file.channel(name), rate_hz=rate, unit="uV"))
    rows = {name: row for row, name in enumerate(channels)}
    spans = _merged([span for part in parts for span in part.spans])
    stored = list(accumulate((stop - start for start, stop in spans), initial=0))
    pieces = []
    for part in parts:
        own = {rows[name]: row for row, name in enumerate(part.names)}
        for start, stop in part.spans:
            index = bisect_right(spans, start, key=lambda span: span[0]) - 1
            at = stored[index] + start - spans[index][0]
            pieces.append(Piece(at, at + stop - start, part.source, start - part.first, own))
    stretches = [Stretch(start / rate, (stop - start) / rate) for start, stop in spans]
    return Contents(list(channels.values()), stretches, Spliced(pieces)), list(channels)


def _notes(parts: Sequence[_Part], whole: EegFile) -> list[str]:
    found = []
    if len({part.file.rate_hz for part in parts}) > 1:
        found.append(f"Files slower than {float(whole.rate_hz):g} Hz are brought up to it.")
    covered = _merged([(part.first, part.stop) for part in parts])
    n_covered = sum(stop - start for start, stop in covered)
    if len(covered) > 1:
        missing_s = float((covered[-1][1] - covered[0][0] - n_covered) / whole.rate_hz)
        found.append(f"Gaps between its files: {len(covered) - 1}, of {missing_s:.10g} s in all.")
    if partial := [
        name
        for name in whole.names
        if n_covered - sum(part.stop - part.first for part in parts if name in part.names)
        >= whole.rate_hz
    ]:
        found.append(f"Missing for part of the time: {first_few(partial, 12)}.")
    if len({part.file.contents.patient for part in parts} - {b""}) > 1:
        found.append("The headers of its files name different patients. Check that it is one.")
    return found


class _JoinedFiles(EegFile):
    def __init__(
        self, name: str, files: Sequence[EegFile], starts_s: Sequence[float | None] | None
    ) -> None:
        self._files = files
        used = [file for file in files if any(file.names)]
        _refuse_numbered(name, files)
        signals = {file: file.signals(()) for file in used or files}
        rate = max(file.rate_hz for file in used)
        offsets, notes = clocks.offsets(files, starts_s)
        origin = min(offset for file, offset in zip(files, offsets, strict=True) if file in signals)
        offsets = [offset - origin for offset in offsets]
        parts = [
            _Part(file, signals[file], offset, rate)
            for file, offset in zip(files, offsets, strict=True)
            if file in signals
        ]
        # So that the order in which a table lists the files changes nothing.
        parts.sort(key=lambda part: (part.first, part.names))
        if (days := max(part.stop for part in parts) / rate / 86_400) > MAX_DAYS:
            raise NeobenchError(
                f"The files of {name} span {float(days):,.0f} days, and the limit is {MAX_DAYS}. "
                f"If their dates were altered, {clocks.ADVICE}"
            )
        _refuse_overlaps(name, parts, rate)
        _refuse_strangers(parts)
        contents, names = _contents(parts, rate)
        first = parts[0].file.contents
        contents = replace(contents, start=first.start, format=first.format)
        chosen = {file.names[row] for file in used for row in file.chosen}
        super().__init__(name, contents, None, {}, names=names, chosen=chosen)
        self.offsets_s = [float(round(offset * rate) / rate) for offset in offsets]
        self.unused_mappings = sorted(
            set.intersection(*(set(file.unused_mappings) for file in files))
        )
        notes = [*notes, *_notes(parts, self), *self.notes]
        self.notes = list(dict.fromkeys([*(note for one in files for note in one.notes), *notes]))
        self.warnings = [*(f"{one.name}: {text}" for one in files for text in one.warnings), *notes]

    def _read_annotations(self) -> list[Annotation]:
        """A file for each channel repeats the recording's annotations. They count once."""
        found = [
            replace(one, onset_s=round(one.onset_s + offset_s, 9))
            for file, offset_s in zip(self._files, self.offsets_s, strict=True)
            for one in file.annotations
        ]
        return sorted(dict.fromkeys(found), key=lambda one: (one.onset_s, one.text))

    @property
    def uses(self) -> list[ChannelUse]:
        return list(dict.fromkeys(use for file in self._files for use in file.uses))

    def signals(self, montage: Sequence[str]) -> Recording:
        for file in self._files:
            file.refuse_needed(montage, beside=[str(name) for name in self.names])
        return super().signals(montage)


def join_files(
    files: Sequence[EegFile],
    *,
    name: str | None = None,
    starts_s: Sequence[float | None] | None = None,
) -> EegFile:
    """The files as one, each at its own time, with gaps between. An overlap is refused.

    `starts_s`, in seconds from any one moment, overrules the start times in the headers.
    `offsets_s` of the result says where each file begins. Samples are read only when asked for.
    """
    if len(files) == 1:
        return files[0]
    if not files:
        raise NeobenchError("A recording needs at least one file.")
    return _JoinedFiles(name or first_few((file.name for file in files), 3), files, starts_s)
