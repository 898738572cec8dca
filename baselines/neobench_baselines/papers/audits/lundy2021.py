"""The audit of lundy2021."""

from collections.abc import Iterator

import numpy as np

from neobench_baselines.bursts.kernels import draw_kernels
from neobench_baselines.bursts.transform import Transform
from neobench_baselines.papers.audits.check import Check, Results


def checks(results: Results) -> Iterator[Check]:
    windows, features, segments = (results[name] for name in ("windows", "features", "segments"))
    for use in ("training", "test"):
        hop_s = windows["window_s"] * (1 - windows[use]["overlap"])
        source = f"{windows['source']}, from their overlap"
        yield Check(f"{use} windows a second", source, windows[use]["per_s"], 1 / hop_s)
    n_samples = windows["window_s"] * windows["rate_hz"]
    yield Check("samples in a window", "table II, from section II-C", windows["samples"], n_samples)
    transform = Transform(draw_kernels("ms_hlf", features["kernels"], n_samples, 0), n_samples)
    source = f"{features['source']}, from the kernels"
    yield Check("features of a window", source, features["count"], transform.n_features)
    shortest, longest = (60 * float(hours) for hours in segments["range_hours"])
    yield Check(
        "mean minutes of EEG for an infant",
        f"{segments['source']}, as the nearest value in its range, which is printed in hours",
        segments["mean_minutes"],
        float(np.clip(segments["mean_minutes"], shortest, longest)),
    )
