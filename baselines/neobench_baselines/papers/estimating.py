"""Estimates the time of jobs, by timing each model on a few minutes of the cohort."""

import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from neobench.models.model import Combines, Label
from neobench.runner.jobs import Job
from neobench.runner.model_check import trained_here
from neobench.runner.spec import Configured
from neobench.signals import cache
from neobench.signals.intervals import cell_count
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench_baselines.shared.network import NetworkBaseline

# What any job costs, even one that only combines others.
_START_S = 0.1
_SAMPLE_S = 620.0
_LONG_SAMPLES, _SHORT_SAMPLES = 6, 256
_EXTRA_STEPS = 4
_LARGEST_BATCH = 32


@dataclass(frozen=True)
class _Rates:
    """Seconds of work for each second of EEG, or for each window trained on."""

    prepare: float
    fit: float
    predict: float
    window: float = 0.0
    windows_per_s: float = 0.0


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _sample(job: Job) -> tuple[list[Recording], list[Label]]:
    """A few short training items, of every label."""
    items, rate_hz = job.items("train"), job.configured.task.rate_hz
    kinds: dict[str, list[Any]] = {}
    for item in items:
        kinds.setdefault(item.label_digest, []).append(item)
    mixed = [item for turn in zip_longest(*kinds.values()) for item in turn if item]
    count = (
        2 if rate_hz else _LONG_SAMPLES if items[0].recording.duration_s > 10 else _SHORT_SAMPLES
    )
    recordings = [item.recording.crop(0, _SAMPLE_S) for item in mixed[:count]]
    labels = [
        item.label[: cell_count(recording.duration_s, rate_hz)] if rate_hz else item.label
        for item, recording in zip(mixed, recordings, strict=False)
    ]
    return recordings, labels


def _shortened(configured: Configured, steps: int) -> Configured:
    if not hasattr(settings := configured.settings, "steps"):
        return configured
    batch_size = min(settings.batch_size, _LARGEST_BATCH)
    changes = {"steps": str(steps), "batch_size": str(batch_size), "validation_share": "0"}
    return replace(configured, changed={**configured.changed, **changes})


def _rates(job: Job) -> _Rates:
    (recordings, labels), short = _sample(job), _shortened(job.configured, 1)
    if isinstance(short.build(), Combines):
        return _Rates(0, 0, 0)
    # The first fit also compiles and loads libraries, so it is not timed.
    model = trained_here(short, recordings, labels)
    eeg_s = sum(recording.duration_s for recording in recordings)
    with tempfile.TemporaryDirectory() as folder, cache.using(Path(folder)):
        cold_s, warm_s = (_seconds(lambda: model.fit(recordings, labels)) for _ in range(2))
        predict_s = _seconds(lambda: model.predict(recordings))
        rates = _Rates(max(0, cold_s - warm_s) / eeg_s, warm_s / eeg_s, predict_s / eeg_s)
        if not isinstance(model, NetworkBaseline):
            return rates
        longer = _shortened(job.configured, 1 + _EXTRA_STEPS).build()
        step_s = max(0, _seconds(lambda: longer.fit(recordings, labels)) - warm_s) / _EXTRA_STEPS
        windows = sum(int(model.inputs(recording).valid.sum()) for recording in recordings)
        window_s = step_s / min(model.settings.batch_size, windows)
        return replace(rates, fit=0, window=window_s, windows_per_s=windows / eeg_s)


def estimate_seconds(jobs: Sequence[Job]) -> list[float]:
    """Each model is timed once, so a change of its settings counts only through its steps."""
    rates: dict[str, _Rates] = {}
    found = []
    for job in progress.track(jobs, "Timing each model"):
        if job.done:
            found.append(0.0)
            continue
        first = job.configured.label not in rates
        rate = rates[job.configured.label] = rates.get(job.configured.label) or _rates(job)
        train_s, test_s = (
            sum(item.recording.duration_s for item in job.items(side)) for side in ("train", "test")
        )
        training = rate.fit * train_s
        if rate.window:
            settings = job.configured.settings
            by_epochs = settings.epochs * rate.windows_per_s * train_s
            training = rate.window * (settings.batch_size * (settings.steps or 0) or by_epochs)
        once = first * rate.prepare * (train_s + test_s)
        found.append(_START_S + once + (not job.trained) * training + rate.predict * test_s)
    return found
