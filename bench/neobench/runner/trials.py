"""Times a model on a little of its training EEG, and finds how its cost grows from there.

Three settings are known by name as the length of training: `steps` (of `batch_size` windows),
`epochs`, and `training_windows`, the most that are fitted on. All else is taken to grow in
proportion to the EEG.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from neobench.models.model import Label
from neobench.runner.handover import Item, training_labels
from neobench.runner.jobs import Job
from neobench.runner.model_check import trained_here
from neobench.signals import cache
from neobench.signals.intervals import cell_count
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.atomic import UNFINISHED_PREFIX

# Long enough for a model with ten-minute windows.
_CROP_S = 620
_FIRST_ITEMS, _FIRST_SHORT_ITEMS, _SHORT_S = 4, 64, 10
_GROWTH = 3
# A sample or a setting grows until the work takes this long, so that noise is a small part of it.
_ENOUGH_S = 1.5
_MOST_STEPS = 250
LEAST = {"steps": 1, "epochs": 1, "training_windows": 200}
_LEAST_BATCH = 4
# What a first fit spends beyond this is compiling, which is kept on disk.
_MOST_START_S = 3.0


def _nothing() -> Array:
    return np.zeros(3)


@dataclass
class Rates:
    """Each cost is an array of seconds, seconds of processor time, and bytes."""

    # Once in each process, with the memory that it has reached.
    start: Array = field(default_factory=_nothing)
    # For each second of EEG: once, since inputs are cached; in each fit; and in each prediction.
    prepare: Array = field(default_factory=_nothing)
    fit: Array = field(default_factory=_nothing)
    predict: Array = field(default_factory=_nothing)
    # In each fit, whatever its size.
    fixed: Array = field(default_factory=_nothing)
    # For each window that is trained on, or each second of EEG if windows cannot be counted.
    unit: Array = field(default_factory=_nothing)
    windows_per_s: float | None = None
    length: str | None = None


@dataclass(frozen=True)
class _Sample:
    recordings: list[Recording]
    labels: list[Label]

    @property
    def eeg_s(self) -> float:
        return sum(recording.duration_s for recording in self.recordings)

    def fit(self, model: Any) -> None:
        model.fit(list(self.recordings), list(self.labels))


def _cropped(item: Item, label: Label, rate_hz: float | None) -> tuple[Recording, Label]:
    if not rate_hz:
        return item.recording.crop(0, _CROP_S), label
    # Around the first event, which may come hours into a recording.
    onset_s = max(0, int(np.argmax(label == label.max()) / rate_hz - _CROP_S / 2))
    recording, first = item.recording.crop(onset_s, _CROP_S), cell_count(onset_s, rate_hz)
    return recording, label[first : first + cell_count(recording.duration_s, rate_hz)]


def _samples(job: Job) -> Iterator[_Sample]:
    """Ever more of the training items, cut short, with the labels taking turns."""
    items, kinds = job.items("train"), dict[object, list[Any]]()
    for item, label in zip(items, training_labels(items), strict=True):
        pair = _cropped(item, label, job.configured.task.rate_hz)
        kinds.setdefault(np.max(pair[1]), []).append(pair)
    mixed = [pair for turn in zip_longest(*kinds.values()) for pair in turn if pair]
    count = _FIRST_ITEMS if mixed[0][0].duration_s > _SHORT_S else _FIRST_SHORT_ITEMS
    while True:
        yield _Sample(*map(list, zip(*mixed[:count], strict=True)))
        if count >= len(mixed):
            return
        count *= _GROWTH


def _timed(work: Callable[..., object], *arguments: Any) -> Array:
    wall, cpu = time.perf_counter(), time.process_time()
    work(*arguments)
    return np.array([time.perf_counter() - wall, time.process_time() - cpu, 0])


def _measured(sample: _Sample, model: Callable[[], Any]) -> Array:
    """Tracing slows Python down, so the memory that arrays take is found in a fit of its own."""
    cost, tracing = _timed(sample.fit, model()), tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        sample.fit(model())
        cost[2] = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not tracing:
            tracemalloc.stop()
    return cost


class _Trial:
    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.folder, self.rates = job, folder, Rates()
        settings = job.configured.settings
        # A model with parts hands these settings on to them, and they are jobs of their own.
        lengths = [name for name in LEAST if getattr(settings, name, None) and not job.parts]
        self.rates.length = lengths[0] if lengths else None
        self.least = {name: n for name, n in LEAST.items() if getattr(settings, name, None)}
        if hasattr(settings, "steps") and self.rates.length != "training_windows":
            self.least |= {"steps": 1}
            self.rates.length = self.rates.length and "steps"
        self.least |= {"validation_share": 0} if hasattr(settings, "validation_share") else {}
        self.parts: list[Any] = []

    def model(self, **changes: int) -> Any:
        configured, values = self.job.configured, self.least | changes
        if (
            "steps" in values
            and "steps" not in changes
            and hasattr(configured.settings, "batch_size")
        ):
            values["batch_size"] = _LEAST_BATCH
        changed = {**configured.changed, **{name: str(value) for name, value in values.items()}}
        short = replace(configured, changed=changed)
        if self.job.parts and not self.parts:
            sample = self.sample
            self.parts = [trained_here(p, sample.recordings, sample.labels) for p in short.parts()]
        model = short.build()
        if self.parts:
            model.use_parts(self.parts)
        return model

    def grow_the_sample(self) -> None:
        rates, failure, costs = self.rates, None, list[tuple[float, Array]]()
        for sample in _samples(self.job):
            try:
                if not costs:
                    self.sample = sample
                    with cache.using(self.folder / "first"):
                        first = _timed(sample.fit, self.model())
            except Exception as error:
                # It may only need more infants.
                failure = error
                continue
            self.sample, self.arrays = sample, self.folder / str(len(costs))
            with cache.using(self.arrays):
                self.fitted = self.model()
                cold, warm = _timed(sample.fit, self.fitted), _measured(sample, self.model)
            if not costs:
                rates.start = (first - cold).clip(0, _MOST_START_S)
            costs.append((sample.eeg_s, warm))
            if len(costs) > 1 and cold[0] > _ENOUGH_S:
                break
        if not costs:
            raise failure or ValueError("There is nothing to train on.")
        (less_s, less), (more_s, more) = [(0.0, _nothing()), *costs][-2:]
        rates.fit = np.clip((more - less) / (more_s - less_s), 0, more / more_s)
        rates.fixed = more - rates.fit * more_s
        rates.prepare = (cold - warm).clip(0) / more_s
        rates.prepare[2] = sum(one.stat().st_size for one in self.arrays.rglob("*.npy")) / more_s

    def count_windows(self) -> None:
        cut = getattr(self.fitted, "training_features", None) or getattr(
            self.fitted, "inputs", None
        )
        found = [cut(recording) for recording in self.sample.recordings] if callable(cut) else []
        if found and hasattr(found[0], "valid"):
            self.rates.windows_per_s = (
                sum(int(one.valid.sum()) for one in found) / self.sample.eeg_s
            )

    def lengthen(self, name: str) -> None:
        rates, sample, settings = self.rates, self.sample, self.job.configured.settings
        windows = (rates.windows_per_s or np.inf) * sample.eeg_s
        least = count = LEAST[name]
        most = getattr(settings, name) or _MOST_STEPS
        most = min(most, windows if name == "training_windows" else _MOST_STEPS)

        def cost(count: int) -> Array:
            if name == "training_windows":
                return _measured(sample, lambda: self.model(**{name: count}))
            return _timed(sample.fit, self.model(**{name: count}))

        # The first at this batch size sets up its kernels.
        shortest = longest = np.minimum(cost(least), cost(least))
        while count < most and (longest - shortest)[0] < _ENOUGH_S:
            count = int(min(most, count * _GROWTH))
            longest = cost(count)
        each = {
            "steps": min(getattr(settings, "batch_size", 1), windows),
            "epochs": sample.eeg_s * (rates.windows_per_s or 1),
        }
        rates.unit = (longest - shortest).clip(0) / max(1, count - least) / each.get(name, 1)

    def predict(self) -> None:
        def rate(recordings: list[Recording]) -> Array:
            # Once to prepare their inputs, which is counted apart.
            self.fitted.predict(recordings)
            return _timed(self.fitted.predict, recordings) / sum(r.duration_s for r in recordings)

        sample = self.sample.recordings
        self.rates.predict = rate(sample[: 1 if sample[0].duration_s > _SHORT_S else None])
        # The memory for a whole recording does not show in a piece of it.
        whole = max((item.recording for item in self.job.items("train")), key=lambda r: r.n_samples)
        if whole.duration_s > _CROP_S and self.rates.predict[0] * whole.duration_s < _ENOUGH_S:
            self.rates.predict = rate([whole])


def _peak_bytes() -> int:
    if sys.platform == "win32":
        # Dask brings psutil.
        return int(import_module("psutil").Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024)


def rates_of(job: Job) -> Rates:
    """Nothing is stored, and what the model learns is thrown away."""
    # Inside the workspace, since cached arrays are EEG and a shared /tmp is no place for that.
    with tempfile.TemporaryDirectory(prefix=UNFINISHED_PREFIX, dir=job.workspace.root) as folder:
        trial = _Trial(job, Path(folder))
        trial.grow_the_sample()
        with cache.using(trial.arrays):
            trial.count_windows()
            if trial.rates.length:
                trial.lengthen(trial.rates.length)
            trial.predict()
    trial.rates.start[2] = _peak_bytes()
    return trial.rates
