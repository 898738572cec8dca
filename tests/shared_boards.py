"""Labs with the same labels and other samples, and the files that pass between them."""

import json
import subprocess
from pathlib import Path

import numpy as np

from graded import answers, with_probabilities
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.exchange.entry_file import EntryFile
from neobench.signals.recording import Recording
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from neobench.support.workspace import open_workspace
from toy import ELECTRODES

VOTER = f"{Path(__file__).with_name('toy_models.py')}:Voter"
RECIPE = {"model": "majority", "budget": "quick", "seed": 0, "changed_settings": {}}


def lab(folder, name="ward", *, noise=0, regraded=(), infants=9, split="3fold", **about):
    """A workspace with one cohort, and its benchmark. `noise` draws the samples."""
    home, rng = open_workspace(folder), np.random.default_rng(noise)
    folds = [[f"s{n:02d}" for n in range(first, infants, 3)] for first in range(3)]
    facts = {"task": "hie", "adapter": "toy", "open": True, "splits": {"3fold": folds}, **about}
    with cohort_writer(home, Manifest(**facts)) as writer:
        for number in range(2 * infants):
            id, grade = f"s{number // 2:02d}_e{number % 2}", 1 + number % 4
            samples = 60 / 2.5**grade * rng.standard_normal((4, 128))
            writer.add_recording(
                Recording.from_array(samples, 64, ELECTRODES, id=id, subject=id[:3])
            )
            writer.add_label(id, 1 + grade % 4 if id in regraded else grade)
        writer.publish(name)
    return home, open_benchmark(f"{name}/{split}", workspace=home)


def guessed(home, benchmark, name="mine", wrong=0.3, seed=0, about=None, **provenance):
    """An entry that says it was run, with probabilities."""
    guesses = with_probabilities(answers(benchmark.truth, wrong, seed), seed)
    known = {**RECIPE, **provenance}
    return Store(home).add(
        benchmark, guesses, name=name, origin="run", about=about, provenance=known
    )


def rewritten(path, change):
    """Edits an entry file and gives it a right checksum, as anyone can."""
    body = json.loads(path.read_bytes())
    for key in ("format", "format_version", "checksum"):
        del body[key]
    change(body)
    path.write_bytes(EntryFile(body).to_bytes())
    return path


def git(folder, *words):
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    command = ["git", "-C", folder, *settings, "-c", "commit.gpgsign=false", *words]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout
