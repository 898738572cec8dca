"""Models without torch, for tests of the runner."""

import json
import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neobench import Prediction, WindowOutputs, decision


def loudness(recordings):
    return np.log([np.nanstd(recording.read()) for recording in recordings])


def note(event):
    """Appends to the file that TOY_LOG names, and returns how often the event is there."""
    if path := os.environ.get("TOY_LOG"):
        with Path(path).open("a") as file:
            file.write(f"{event} {os.getpid()} {os.environ.get('OMP_NUM_THREADS')}\n")
        return Path(path).read_text().count(event)
    return 0


class Nearest:
    """The label of the training recording that is most like it in amplitude."""

    def fit(self, recordings, labels):
        self.known, self.labels = loudness(recordings), np.array(labels)

    def predict(self, recordings):
        return self.labels[abs(loudness(recordings)[:, None] - self.known).argmin(axis=1)]


class Stepper(Nearest):
    """Takes steps until TOY_LOG has a line `finish`, and saves a checkpoint only when stopping."""

    def __init__(self, context):
        self.context = context

    def fit(self, recordings, labels):
        note("resumed" if self.context.load_checkpoint() == b"so far" else "fit")
        while "finish" not in Path(os.environ["TOY_LOG"]).read_text():
            time.sleep(0.02)
            if self.context.stopping:
                self.context.save_checkpoint(b"so far")
        super().fit(recordings, labels)


class Voter(Nearest):
    @dataclass(frozen=True)
    class Settings:
        pause_s: float = 0.0
        answer: int | None = decision(None)

    def __init__(self, settings):
        self.settings = settings

    def fit(self, recordings, labels):
        if str(note("fit")) == os.environ.get("TOY_FAIL_AT"):
            raise RuntimeError("out of luck")
        time.sleep(self.settings.pause_s)
        super().fit(recordings, labels)

    def window_outputs(self, recordings):
        note("outputs")
        return [
            WindowOutputs(("all",), np.zeros(1), 1.0, np.full((1, 1, 1), label), 1.0)
            for label in super().predict(recordings)
        ]

    def decide(self, outputs):
        return Prediction(self.settings.answer or outputs.values.item())

    def save(self, folder):
        (folder / "fit.json").write_text(json.dumps([self.known.tolist(), self.labels.tolist()]))

    def load(self, folder):
        self.known, self.labels = map(np.array, json.loads((folder / "fit.json").read_text()))
