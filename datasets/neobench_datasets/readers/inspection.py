"""What a file holds, as `neobench inspect` prints it."""

import math
import os
from collections.abc import Mapping
from typing import Any

from neobench_datasets.readers.amplitude import standard_deviations
from neobench_datasets.readers.files import open_eeg


def inspect_file(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    rate_hz: float | None = None,
    channel_map: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """`sd_uv` is None for a channel that is unusable or not known to be a voltage."""
    file = open_eeg(path, unit=unit, rate_hz=rate_hz, channel_map=channel_map)
    measured = standard_deviations(file.contents, file.scales)
    sd_uv = {row: value for row, value in measured.items() if math.isfinite(value)}
    unused = [f"No channel is {key!r}, which --channel names." for key in file.unused_mappings]
    return {
        "duration_s": file.duration_s,
        "channels": [
            {
                "label": channel.label,
                "electrode": file.names[row],
                "rate_hz": float(channel.rate_hz),
                "sd_uv": sd_uv.get(row),
            }
            for row, channel in enumerate(file.channels)
        ],
        "gaps": [{"onset": onset, "duration": duration} for onset, duration in file.gaps],
        "annotations": [
            {"onset": one.onset_s, "duration": one.duration_s, "text": one.text}
            for one in file.annotations
        ],
        "warnings": [*file.warnings, *unused],
    }
