"""Opens an EEG file of any supported format. Samples are read only when asked for."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from neobench.signals.recording import Recording, Source
from neobench.support.errors import NeobenchError, first_few
from neobench_datasets.readers import selection, units
from neobench_datasets.readers.amplitude import Scaling, by_rate
from neobench_datasets.readers.brainvision import read_brainvision
from neobench_datasets.readers.contents import Contents
from neobench_datasets.readers.csv_signals import read_csv
from neobench_datasets.readers.edf import read_edf
from neobench_datasets.readers.electrodes import ear_reference
from neobench_datasets.readers.sources import Joined, Upsampled

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
CSV_SUFFIXES = tuple(
    f"{kind}{packing}" for kind in (".csv", ".tsv") for packing in (".xz", ".gz", "")
)


class EegFile:
    """`names` has each channel's canonical name, or None. Labels and annotations are the file's
    own words and may name a patient, and so may `warnings`. `notes` never do.
    """

    def __init__(
        self, name: str, contents: Contents, unit: str | None, channel_map: Mapping[str, str]
    ) -> None:
        self.name, self.contents = name, contents
        self.channels, self.annotations = contents.channels, contents.annotations
        self.names = selection.channel_names(self.channels, channel_map)
        self.unused_mappings = [
            key for key in channel_map if not selection.mapped_rows(self.channels, key)
        ]
        eeg = [row for row, one in enumerate(self.channels) if self.names[row] and not one.fault]
        self._scaling = Scaling(contents, eeg, unit)
        self.scales = self._scaling.scales
        self._rows = {str(self.names[row]): row for row in reversed(eeg)}
        self._faults = selection.doubled(contents, self.names)
        self.notes = [*contents.warnings, *self._scaling.warnings, *self._mixed(eeg)]
        self.warnings = [*self.notes, *self._faults.values()]
        self.notes += [f"{name} is there twice, and is left out." for name in self._faults]
        self._report_unusable()

    @property
    def duration_s(self) -> float:
        last = self.contents.stretches[-1]
        return float(last.onset_s + last.duration_s)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """Onset and duration, in seconds."""
        return [
            (float(end := one.onset_s + one.duration_s), float(following.onset_s - end))
            for one, following in pairwise(self.contents.stretches)
        ]

    def recording(
        self,
        *,
        id: str = "recording",
        subject: str = "infant",
        montage: Sequence[str] = selection.EVERY_MONTAGE,
    ) -> Recording:
        """The EEG channels at the rate of the fastest. Those that `montage` needs must be sound."""
        if not self._rows:
            raise NeobenchError(
                f"{self.name} has no usable EEG channel among "
                f"{first_few((repr(one.label) for one in self.channels), 12)}. If one is EEG, name "
                f'it, as with --channel "{self.channels[0].label or "#1"}=F4-C4".'
            )
        if self._scaling.refusal:
            raise NeobenchError(f"{self.name} states no unit. {self._scaling.refusal}")
        selection.refuse_needed(self.name, list(self._rows), self._faults, montage)
        rows = sorted(row for name, row in self._rows.items() if name not in self._faults)
        groups = by_rate(self.contents, {row: self.scales[row] for row in rows})
        fastest = max((placed for _, placed in groups), key=lambda placed: placed.rate_hz)
        origins: dict[int, tuple[Source, int]] = {}
        for members, placed in groups:
            source = placed if placed is fastest else Upsampled(placed, fastest.rate_hz)
            origins |= {row: (source, place) for place, row in enumerate(members)}
        names = tuple(str(self.names[row]) for row in rows)
        shape = names, float(fastest.rate_hz), fastest.n_samples
        joined = Joined([origins[row] for row in rows])
        return selection.against_common_electrode(Recording(id, subject, *shape, joined))

    def _mixed(self, eeg: Sequence[int]) -> list[str]:
        found = []
        rates: set[Fraction] = {self.channels[row].rate_hz for row in eeg}
        if len(rates) > 1:
            found.append(f"EEG channels slower than {float(max(rates)):g} Hz are brought up to it.")
        ears = {ear_reference(self.channels[row].label) for row in eeg} - {None}
        if len(ears) > 1:
            found.append(
                f"The electrodes have different references ({first_few(sorted(map(str, ears)))}), "
                "so a bipolar channel across them also holds the difference between those."
            )
        return found

    def _report_unusable(self) -> None:
        for channel, name in zip(self.channels, self.names, strict=True):
            if channel.fault:
                self.warnings.append(f"{channel.label!r} is unusable, as {channel.fault}.")
                self.notes += [f"{name} is left out, as {channel.fault}."] if name else []
        unitless = [name for name, row in reversed(self._rows.items()) if row not in self.scales]
        if unitless:
            stated = {self.channels[self._rows[name]].unit for name in unitless} - {""}
            what = f"the unknown unit {first_few(map(repr, sorted(stated)))}" if stated else "none"
            fault = (
                f"The unit of {first_few(unitless)} is needed, and the file gives {what}. "
                "Pass --unit uV, mV, V or nV."
            )
            self.warnings.append(fault)
            self.notes.append(f"Left out, for want of a unit: {first_few(unitless)}.")
            self._faults = dict.fromkeys(unitless, fault) | self._faults


def open_eeg(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    rate_hz: float | None = None,
    channel_map: Mapping[str, str] | None = None,
    name: str | None = None,
    usual_unit: str | None = None,
) -> EegFile:
    """Open an EDF, BDF or CSV file.

    `unit` serves channels that state none, and `rate_hz` a CSV without times. `channel_map` takes
    a label, or a position such as `#3`, to an electrode, a pair or `none`. Messages say `name`.
    `usual_unit` is assumed where none is stated or given, if the amplitude is then plausible.
    """
    file = Path(path).expanduser()
    name = name or file.name
    if unit is not None:
        units.microvolts(unit)
    if not file.is_file():
        what = "is not a file" if file.exists() else "does not exist"
        raise NeobenchError(f"{file} {what}. Name an EDF, BDF or CSV file.")
    try:
        is_text = file.name.lower().endswith((*CSV_SUFFIXES, ".txt"))
        read = read_brainvision if file.suffix.lower() == ".vhdr" else read_csv if is_text else None
        contents = read(file, name, rate_hz) if read else read_edf(file, name)
        contents = replace(contents, usual_unit=usual_unit or contents.usual_unit)
        return EegFile(name, contents, unit, channel_map or {})
    except OSError as error:
        raise NeobenchError(f"{name} cannot be read: {error.strerror or error}.") from None
