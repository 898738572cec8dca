"""How large a file's signals are, and so whether their unit can be right."""

from collections.abc import Mapping, Sequence

import numpy as np

from neobench.signals.recording import BLOCK_SAMPLES
from neobench.support.arrays import Array
from neobench_datasets.readers import units
from neobench_datasets.readers.contents import Contents
from neobench_datasets.readers.sources import Placed

_WINDOWS = 12
_WINDOW_S = 4
# A first look within this leaves too little doubt about the unit for a skim to read more.
_ORDINARY_SD_UV = (3.0, 100.0)


def by_rate(contents: Contents, scales: Mapping[int, float]) -> list[tuple[list[int], Placed]]:
    """The rows of `scales` at each rate, and their samples."""
    groups: dict[object, list[int]] = {}
    for row in scales:
        groups.setdefault(contents.channels[row].rate_hz, []).append(row)
    return [
        (rows, Placed(contents, rows, [scales[row] for row in rows])) for rows in groups.values()
    ]


def standard_deviations(contents: Contents, scales: Mapping[int, float]) -> dict[int, float]:
    """Over the whole of each row, without its missing samples."""
    found: dict[int, float] = {}
    for rows, placed in by_rate(contents, scales):
        counts, sums, squares = np.zeros((3, len(rows)))
        # Sums are taken about a first value, as a large offset would swamp them.
        origin = np.nan_to_num(placed.stored(range(len(rows)), 0, 1)).astype(float)
        for start in range(0, placed.n_stored, BLOCK_SAMPLES):
            stop = min(start + BLOCK_SAMPLES, placed.n_stored)
            block = placed.stored(range(len(rows)), start, stop) - origin
            counts += np.isfinite(block).sum(axis=1)
            sums += np.nansum(block, axis=1)
            squares += np.nansum(block**2, axis=1)
        counts[counts == 0] = np.nan
        deviations = np.sqrt(np.maximum(squares / counts - (sums / counts) ** 2, 0))
        found.update(zip(rows, deviations.tolist(), strict=True))
    return found


def _windows(placed: Placed, n_rows: int, count: int) -> Array:
    length = min(max(round(_WINDOW_S * placed.rate_hz), 2), placed.n_stored)
    starts = np.unique(np.linspace(0, placed.n_stored - length, count).astype(int)).tolist()
    return np.stack([placed.stored(range(n_rows), start, start + length) for start in starts])


def typical_sd(contents: Contents, scales: Mapping[int, float], n_windows: int = _WINDOWS) -> float:
    """The median over rows and a few windows. Zero if no row ever moves."""
    deviations = np.concatenate(
        [
            _windows(placed, len(rows), n_windows).std(axis=2, dtype=float).ravel()
            for rows, placed in by_rate(contents, scales)
        ]
    )
    if not (deviations > 0).any():
        deviations = np.array(list(standard_deviations(contents, scales).values()))
    return float(np.median(deviations[deviations > 0])) if (deviations > 0).any() else 0.0


class Scaling:
    """Microvolts for each unit of each channel, where that is known.

    The user's unit serves the channels that state none. It overrules a stated one only where
    that is implausible and the user's is not, so one `--unit` suits a folder of mixed files.
    """

    def __init__(
        self, contents: Contents, eeg: Sequence[int], unit: str | None, *, skim: bool
    ) -> None:
        self.warnings: list[str] = []
        # Why the samples cannot be taken as they are.
        self.refusal = ""
        self._contents = contents
        stated = {
            row: units.microvolts(channel.unit)
            for row, channel in enumerate(contents.channels)
            if units.known_unit(channel.unit) and not channel.fault
        }
        fallback = unit or contents.usual_unit
        usable = [row for row, channel in enumerate(contents.channels) if not channel.fault]
        served = usable if contents.usual_unit else eeg
        self.scales = dict.fromkeys(served, units.microvolts(fallback)) if fallback else {}
        self.scales |= stated
        scaled = {row: self.scales[row] for row in eeg if row in self.scales}
        low, high = _ORDINARY_SD_UV
        if scaled and not (skim and low < typical_sd(contents, scaled, 2) < high):
            self._check(scaled, unit, assumed=not unit and not stated.keys() >= scaled.keys())

    def _check(self, scales: dict[int, float], unit: str | None, *, assumed: bool) -> None:
        sd_uv = typical_sd(self._contents, scales)
        if not sd_uv:
            self.warnings.append("Every EEG channel is flat or empty.")
        if not sd_uv or units.is_plausible(sd_uv):
            return
        raw = typical_sd(self._contents, dict.fromkeys(scales, 1.0))
        if unit and units.is_plausible(raw * units.microvolts(unit)):
            self.scales |= dict.fromkeys(scales, units.microvolts(unit))
            self.warnings.append(f"The stated unit is implausible, so {unit} is used instead.")
            return
        likely = units.likely_unit(raw)
        advice = f"If the values are in {likely}, pass --unit {likely}." if likely else ""
        doubt = (
            f"The amplitude is implausible for EEG: a typical standard deviation of {sd_uv:.2g} "
            f"µV. {advice or 'Check the unit, and pass --unit.'}"
        )
        self.warnings.append(doubt)
        if assumed:
            self.refusal = doubt
