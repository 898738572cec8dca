"""A recording as a reviewer sees it: aEEG above, EEG below, and strips of labels over each."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from neobench.signals.recording import Recording
from neobench.tasks.colours import label_colours
from neobench.tasks.task import Task
from neobench_datasets.quality.aeeg import aeeg
from neobench_datasets.quality.blocks import review_channels
from neobench_datasets.quality.drawing import (
    draw_aeeg,
    draw_trace,
    png_bytes,
    time_unit_s,
    trend_channels,
)
from neobench_leaderboard.wording import label_title

_ERROR = "#f4624f"
_AEEG_WINDOW_S = 15
_SPACINGS_UV = (50, 100, 150, 300, 600)
_FEWEST_AEEG_WINDOWS = 60
# A span that fills this share of its strip has room for its name.
_NAMED_SHARE = 0.15
# For each strip, its spans by name.
Strips = dict[str, dict[str, pd.DataFrame]]


def _strips(task: Task, labels: pd.DataFrame, answers: pd.DataFrame | None) -> Strips:
    names = {label_title(task, label): label for label in task.labels}
    strips = {"Label": {name: labels[labels["label"] == one] for name, one in names.items()}}
    if answers is not None:
        predicted = answers["prediction"]
        strips["Predicted"] = {name: answers[predicted.isin([one])] for name, one in names.items()}
        strips["Error"] = {"error": answers[~answers["correct"]]}
    return strips


def _draw_strips(
    axes: Axes, strips: Strips, colours: dict[str, str], beneath: Axes, unit_s: int
) -> None:
    first, last = beneath.get_xlim()
    for row, spans in enumerate(strips.values()):
        for name, rows in spans.items():
            times = rows[["onset", "duration"]].to_numpy(float).cumsum(axis=1) / unit_s
            seen = [(a, b - a) for a, b in times.clip(first, last) if b > a]
            # An outline keeps an error in sight even where it is narrower than a pixel.
            outline = 0.5 * (name == "error")
            axes.broken_barh(seen, (row - 0.43, 0.86), color=colours[name], linewidth=outline)
            for start, length in seen:
                if length > _NAMED_SHARE * (last - first):
                    axes.text(start + length / 2, row, name, ha="center", va="center", size=9)
    axes.set_yticks(range(len(strips)), list(strips))
    axes.set(xlim=(first, last), ylim=(len(strips) - 0.5, -0.5), xticks=[], frame_on=False)
    axes.tick_params(length=0)


def review_png(
    recording: Recording,
    task: Task,
    labels: pd.DataFrame,
    answers: pd.DataFrame | None,
    *,
    start_s: float,
    window_s: float,
    spacing_uv: float,
    simulated: bool,
) -> bytes:
    """Both tables have `onset` and `duration`; `answers` also has `prediction` and `correct`."""
    strips = _strips(task, labels, answers)
    rows = len(review_channels(recording).channels)
    heights_in = [0.2 * len(strips), 1.5, 0.2 * len(strips), max(1.8, 0.42 * rows)]
    figure = Figure(figsize=(12.5, sum(heights_in) + 1.4), dpi=115, layout="constrained")
    whole_strips, whole, window_strips, window = figure.subplots(4, height_ratios=heights_in)
    unit_s = time_unit_s(recording.duration_s)
    step_s = min(_AEEG_WINDOW_S, max(2, int(recording.duration_s / _FEWEST_AEEG_WINDOWS)))
    draw_aeeg(whole, aeeg(trend_channels(recording), window_s=step_s), unit_s=unit_s)
    draw_trace(window, recording, start_s, window_s, spacing_uv=spacing_uv)
    first_s, last_s = window.get_xlim()
    whole.axvspan(first_s / unit_s, last_s / unit_s, fill=False, lw=2, zorder=3, clip_on=False)
    beside = window.get_yaxis_transform()
    window.plot([1.01, 1.01], [-0.5, 0.5], "k", transform=beside, clip_on=False, scalex=False)
    window.text(1.018, 0, f"{spacing_uv:g} µV", transform=beside, va="center")
    names = [label_title(task, label) for label in task.labels]
    key = dict(zip(names, label_colours(len(task.labels)), strict=True))
    key |= {"error": _ERROR} if answers is not None else {}
    _draw_strips(whole_strips, strips, key, whole, unit_s)
    _draw_strips(window_strips, strips, key, window, 1)
    patches = [Patch(color=colour, label=name) for name, colour in key.items()]
    figure.legend(handles=patches, loc="outside upper right", ncols=len(key), frameon=False)
    if simulated:
        # On the picture itself, which may be copied out of the page.
        figure.text(0.01, 0.985, "SIMULATED EEG", va="top", weight="bold", color="#8a6100")
    return png_bytes(figure)


def before_and_after_png(
    before: Recording, after: Recording, title: str, *, simulated: bool
) -> bytes:
    """Side by side, on one scale, which suits the unaltered EEG."""
    samples = review_channels(before).read()
    finite = [row[np.isfinite(row)] for row in samples if np.isfinite(row).any()]
    swing_uv = np.median([np.ptp(np.percentile(row, [1, 99])) for row in finite] or [0])
    spacing_uv = next((uv for uv in _SPACINGS_UV if uv >= swing_uv), _SPACINGS_UV[-1])
    figure = Figure(
        figsize=(12.5, max(2.4, 0.36 * len(samples) + 1)), dpi=115, layout="constrained"
    )
    names = ["SIMULATED EEG, unaltered" if simulated else "Unaltered", title]
    for axes, recording, name in zip(figure.subplots(1, 2), (before, after), names, strict=True):
        draw_trace(axes, recording, 0, before.duration_s, spacing_uv=spacing_uv)
        axes.set_ylim(len(samples), -1)
        axes.set_title(name, loc="left", parse_math=False)
    return png_bytes(figure)
