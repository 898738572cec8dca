"""Models that write down all that they are handed, and let out all that they learn."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neobench import Prediction, WindowOutputs
from neobench.models.model import Part
from neobench.signals.intervals import cell_count


def note(hook, *values):
    """Appends a line of JSON to the file that SPY_LOG names."""
    if path := os.environ.get("SPY_LOG"):
        with Path(path).open("a") as file:
            file.write(json.dumps([hook, *values], default=lambda array: array.tolist()) + "\n")


def noted(path, hook):
    calls = map(json.loads, path.read_text().splitlines())
    return [values for name, *values in calls if name == hook]


def described(recordings):
    return [
        [one.id, one.subject, one.channels, hashlib.sha256(one.read().tobytes()).hexdigest()[:8]]
        for one in recordings
    ]


class Spy:
    """Its answer is constant, but its probabilities, weights and curve tell what it was taught."""

    @dataclass(frozen=True)
    class Settings:
        # Whether only the curve tells.
        discreet: bool = False

    def __init__(self, context, settings):
        note("__init__", repr(context), repr(settings))
        self.task, self.discreet = context.task, settings.discreet

    def fit(self, recordings, labels):
        note("fit", described(recordings), labels)
        self.taught = np.hstack(labels).tolist()

    def _answer(self, seconds):
        if self.task.rate_hz:
            return Prediction(np.zeros(cell_count(seconds, self.task.rate_hz), int))
        counts = np.array([1 + self.taught.count(label) for label in self.task.labels])
        return Prediction(1, None if self.discreet else counts / counts.sum())

    def predict(self, recordings):
        note("predict", described(recordings))
        return [self._answer(one.duration_s) for one in recordings]

    def save(self, folder):
        note("save")
        (folder / "taught.json").write_text(json.dumps(self.taught))

    def load(self, folder):
        self.taught = json.loads((folder / "taught.json").read_text())
        note("load", self.taught)

    def training_report(self):
        note("training_report")
        return {"curve": [{"step": n, "loss": one} for n, one in enumerate(self.taught[:99])]}

    def unused_settings(self):
        note("unused_settings")
        return {}


class VotingSpy(Spy):
    def window_outputs(self, recordings):
        note("window_outputs", described(recordings))
        values = np.full((1, 1, 1), np.mean(self.taught))
        return [WindowOutputs(("all",), np.zeros(1), 1.0, values, r.duration_s) for r in recordings]

    def decide(self, outputs):
        note("decide", outputs.values)
        self.discreet, self.taught = True, []
        return self._answer(outputs.recording_s)


class SpyRing(VotingSpy):
    def parts(self):
        note("parts")
        return [Part(f"{__file__}:VotingSpy", seed=1)]

    def use_parts(self, models):
        note("use_parts", [one.taught for one in models])

    def combine(self, outputs):
        note("combine", [one.values for one in outputs])
        return outputs[0]
