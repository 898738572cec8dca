"""On a clock that only the models move, so that the true cost is known and nothing is timed."""

import json
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

import neobench
import toy_models
from neobench.runner import jobs, trials
from neobench.runner.run import dry_run
from neobench.store import Store
from toy import toy_cohort
from toy_models import Nearest

CLOCK = SimpleNamespace(now=0.0)


@pytest.fixture(autouse=True)
def toy(workspace, monkeypatch):
    clock = SimpleNamespace(perf_counter=lambda: CLOCK.now, process_time=lambda: CLOCK.now / 2)
    for module in (trials, jobs):
        monkeypatch.setattr(module, "time", clock)
    toy_cohort(workspace, subjects=24, seconds=12)


class Linear(Nearest):
    def fit(self, recordings, labels):
        CLOCK.now += 3 + self.work_s(sum(one.duration_s for one in recordings))
        super().fit(recordings, labels)

    def work_s(self, eeg_s):
        return eeg_s / 10

    def predict(self, recordings):
        CLOCK.now += sum(one.duration_s for one in recordings) / 50
        return super().predict(recordings)


class Epochs(Linear):
    @dataclass(frozen=True)
    class Settings:
        epochs: int = 2000
        steps: int | None = None
        batch_size: int = 16

    def __init__(self, settings):
        self.settings = settings

    def inputs(self, recording):
        return SimpleNamespace(valid=np.ones(int(recording.duration_s)))

    def work_s(self, eeg_s):
        settings = self.settings
        return 0.01 * ((settings.steps or 0) * settings.batch_size or settings.epochs * eeg_s)


class OwnLoop(Epochs):
    inputs = None

    @dataclass(frozen=True)
    class Settings:
        epochs: int = 50

    def work_s(self, eeg_s):
        return 0.01 * self.settings.epochs * eeg_s


class Capped(Epochs):
    @dataclass(frozen=True)
    class Settings:
        training_windows: int = 300

    def inputs(self, recording):
        return SimpleNamespace(valid=np.ones(int(10 * recording.duration_s)))

    def work_s(self, eeg_s):
        return 0.05 * min(self.settings.training_windows, 10 * eeg_s)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Linear, {}),
        (Epochs, {}),
        (Epochs, {"steps": 5000}),
        (OwnLoop, {}),
        (Capped, {}),
        (Capped, {"training_windows": 10**6}),
    ],
)
def test_the_estimate_is_the_cost_of_the_run(model, settings, workspace):
    costs = dry_run("toy/3fold", model, settings=settings)
    assert not (workspace.jobs.exists() or Store().entries() or list(workspace.root.glob(".unf*")))
    facts = neobench.run("toy/3fold", model, settings=settings).provenance
    for name in ("seconds", "cpu_seconds"):
        assert sum(getattr(one, name) for one in costs) == pytest.approx(facts[name], rel=0.05)
    assert not any(one.seconds for one in dry_run("toy/3fold", model, settings=settings))


def test_memory_grows_with_what_a_fit_holds(monkeypatch):
    class Hoards(Linear):
        def work_s(self, eeg_s):
            return np.ones(int(eeg_s * 10_000)).all() * eeg_s

    monkeypatch.setattr(trials, "_peak_bytes", lambda: 0)
    assert dry_run("toy/3fold", Hoards)[0].memory_bytes == pytest.approx(32 * 12 * 80_000, rel=0.1)


def test_a_long_run_says_so_first_and_a_short_one_is_not_timed(capsys):
    class Stops(Epochs):
        def fit(self, recordings, labels):
            if self.settings.steps is None:
                raise KeyboardInterrupt
            super().fit(recordings, labels)

    with pytest.raises(KeyboardInterrupt):
        neobench.run("toy/3fold", Stops)
    assert "over an hour: roughly 6 hours" in capsys.readouterr().err
    before = CLOCK.now
    seconds = neobench.run("toy/3fold", Epochs, settings={"steps": 10}).provenance["seconds"]
    assert (CLOCK.now - before, capsys.readouterr().err) == (pytest.approx(seconds), "")


def test_a_run_that_proves_long_says_so_after_its_first_job(capsys):
    class Slow(Linear):
        def work_s(self, eeg_s):
            return 7200

    neobench.run("toy/3fold", Slow)
    assert capsys.readouterr().err.count("the rest will take roughly 4 hours") == 1


def test_the_command(cli):
    command = ["run", "toy/3fold", "--model", f"{toy_models.__file__}:Nearest", "--dry-run"]
    assert "6 of 6 jobs to do, roughly" in cli(*command, "--seeds", 2).out
    found = json.loads(cli(*command, "--json").out)
    assert (len(found["jobs"]), found["memory_bytes"] > 10**7) == (3, True)
