"""Applies a trained model to a new EEG file. Nothing of the file is stored."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from neobench.runner.trained import Trained
from neobench.support import atomic, progress
from neobench.support.errors import NeobenchError, first_few
from neobench_baselines.findings.base import Findings
from neobench_datasets.readers.files import open_eeg

_VIEWS = {"hie": "hie", "burst": "bursts", "seizure": "bursts", "sharp-wave": "sharp_waves"}
_PLOT_FORMATS = (".png", ".pdf", ".svg")
_WIDTH_IN = 11.0


@dataclass(frozen=True)
class Applied:
    trained: Trained
    findings: Findings

    @property
    def notices(self) -> list[str]:
        notices = ["Research use only. Not a medical device, and not for clinical decisions."]
        if self.trained.simulated:
            notices.append(
                "The weights were trained on SIMULATED data: this says nothing of an infant."
            )
        return notices

    def to_json(self) -> dict[str, Any]:
        configured = self.trained.configured
        return {
            "model": configured.label,
            "task": configured.task.name,
            "budget": configured.budget,
            "trained_on": list(self.trained.cohorts),
            "simulated": self.trained.simulated,
            "notices": self.notices,
            **self.findings.summary,
        }

    def figure(self) -> Figure:
        configured = self.trained.configured
        figure = Figure((_WIDTH_IN, self.findings.height_in + 0.8), dpi=120, layout="constrained")
        self.findings.draw(figure)
        cohorts = ", ".join(self.trained.cohorts)
        origin = f"{configured.budget} budget, trained on {cohorts}" if cohorts else "as published"
        lines = [f"{configured.label}, {origin}", *self.notices]
        figure.suptitle("\n".join(lines), fontsize=10, parse_math=False)
        return figure

    def save_figure(self, path: str | os.PathLike[str]) -> None:
        with atomic.new_file(check_plot_path(path)) as draft:
            self.figure().savefig(draft)


def check_plot_path(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() not in _PLOT_FORMATS:
        raise NeobenchError(f"A figure's name must end in one of {first_few(_PLOT_FORMATS)}.")
    return Path(path)


def predict(
    file: str | os.PathLike[str],
    trained: Trained,
    *,
    unit: str | None = None,
    rate_hz: float | None = None,
    channel_map: Mapping[str, str] | None = None,
) -> Applied:
    """`trained` comes from `neobench.refit` or `neobench.load_weights`."""
    task = trained.configured.task
    if task.name not in _VIEWS:
        raise NeobenchError(f"`predict` serves {first_few(_VIEWS)}, not the task {task.name}.")
    eeg = open_eeg(file, unit=unit, rate_hz=rate_hz, channel_map=channel_map)
    for warning in eeg.warnings:
        progress.warn(warning)
    recording = eeg.recording(montage=task.montage).bipolar(task.montage)
    view = import_module(f"neobench_baselines.findings.{_VIEWS[task.name]}")
    return Applied(trained, view.findings(trained.model, recording, task))
