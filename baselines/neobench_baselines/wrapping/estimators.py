"""A model from a classifier with scikit-learn's interface."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import softmax
from sklearn.base import clone

from neobench.models.model import Budget, Context, Label, Prediction, WindowOutputs
from neobench.signals import cache
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench.support.settings import require
from neobench_baselines.shared.batches import Pool
from neobench_baselines.shared.windows import Windows
from neobench_baselines.wrapping import windowed

_SAMPLES_AT_ONCE = 2**22
_TRIAL_WINDOWS = 16
_BUDGETS: Mapping[Budget, Mapping[str, object]] = {
    "quick": {"training_windows": 5000},
    "standard": {"training_windows": 20_000},
}


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings(windowed.Windowing):
    # The most windows to fit on, drawn at random. They are in memory together.
    training_windows: int = 100_000
    # How those are drawn: 0 as they come, and 1 with every label equally likely.
    balance: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.training_windows >= 2, "training_windows must be 2 or more.")
        require(0 <= self.balance <= 1, "balance must be from 0 to 1.")


class WrappedEstimator:
    """It keeps no weights, since a fitted estimator could only be pickled."""

    template: ClassVar[Any]

    def __init__(self, context: Context, settings: EstimatorSettings) -> None:
        self.context, self.task, self.settings = context, context.task, settings

    def unused_settings(self) -> dict[str, str]:
        return windowed.unused_on(self.task)

    def inputs(self, recording: Recording) -> Windows:
        return windowed.windows_of(recording, self.settings, self.task)

    def _fresh(self) -> Any:
        estimator = clone(self.template)
        unseeded = [
            name
            for name, value in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]
        return estimator.set_params(**dict.fromkeys(unseeded, self.context.seed))

    def _check_shape(self) -> None:
        """Before a cohort is read. Any other failure on a little noise proves nothing."""
        shape = (_TRIAL_WINDOWS, *self.settings.shape)
        noise = 20 * np.random.default_rng(0).standard_normal(shape, np.float32)
        try:
            with warnings.catch_warnings(action="ignore"):
                self._fresh().fit(noise, np.arange(_TRIAL_WINDOWS) % 2)
        except Exception as error:
            if "array with dim" in str(error):
                raise NeobenchError(
                    f"The estimator is given windows as {self.settings.shape_text}, but a step of "
                    "it needs (batch, features). Start the pipeline with one that computes "
                    "features, such as FunctionTransformer(lambda x: x.std(axis=2))."
                ) from None

    def fit(self, recordings: Sequence[Recording], labels: Sequence[Label]) -> None:
        self._check_shape()
        windows = cache.each(self.inputs, recordings, "Preparing inputs")
        pool, most = windowed.pool_of(windows, labels, self.task), self.settings.training_windows
        chance = np.bincount(pool.targets)[pool.targets] ** -float(self.settings.balance)
        rng = np.random.default_rng(self.context.seed)
        rows = rng.choice(len(pool), min(most, len(pool)), replace=False, p=chance / chance.sum())
        # Numbered from 0 without a gap, as some estimators insist.
        self.places, classes = np.unique(pool.targets[rows], return_inverse=True)
        self.estimator = self._fresh()
        try:
            self.estimator.fit(pool.values(rows), classes)
        except Exception as error:
            error.add_note(f"It was given windows as {self.settings.shape_text}.")
            raise

    def _probabilities(self, batch: Array) -> Array:
        estimator, count = self.estimator, len(self.places)
        if hasattr(estimator, "predict_proba"):
            rows = np.asarray(estimator.predict_proba(batch))
        elif hasattr(estimator, "decision_function"):
            scores = np.asarray(estimator.decision_function(batch))
            rows = softmax(np.c_[0 * scores, scores] if scores.ndim == 1 else scores, axis=1)
        else:
            rows = np.asarray(estimator.predict(batch))[:, None] == np.arange(count)
            require(rows.any(axis=1).all(), "The estimator must be a classifier, not a regressor.")
        require(
            rows.shape == (len(batch), count),
            f"The estimator gave shape {rows.shape}, not (batch, classes) = {len(batch), count}.",
        )
        return rows

    def outputs_of(self, recording: Recording) -> WindowOutputs:
        windows = self.inputs(recording)
        pool = Pool.of([windows], np.zeros(1, np.int64))
        size = max(1, _SAMPLES_AT_ONCE // int(np.prod(self.settings.shape)))
        # A label that training never saw keeps a probability of 0.
        rows = np.zeros((len(pool), len(self.task.labels)), np.float32)
        for at in range(0, len(pool), size):
            some = slice(at, at + size)
            rows[some, self.places] = self._probabilities(pool.values(some))
        return windowed.as_outputs(windows, rows)

    def window_outputs(self, recordings: Sequence[Recording]) -> list[WindowOutputs]:
        return cache.each(self.outputs_of, recordings, "Predicting")

    def decide(self, outputs: WindowOutputs) -> Prediction:
        return windowed.decided(outputs, self.settings, self.task)

    def predict(self, recordings: Sequence[Recording]) -> list[Prediction]:
        return [self.decide(outputs) for outputs in self.window_outputs(recordings)]

    def training_report(self) -> dict[str, Any]:
        return {"device": "cpu"}


def from_sklearn(
    estimator: Any, *, rate_hz: float, window_s: float, **options: object
) -> type[WrappedEstimator]:
    """A model class for any task, from a classifier of (batch, channels, samples) in µV.

    Each fold fits its own clone. `options` are `band_hz`, `overlap`, `channels`, `vote`,
    `threshold`, `training_windows` and `balance`, and `--set` can change any of them.
    """
    needed = ("fit", "predict", "get_params")
    if isinstance(estimator, type) or not all(hasattr(estimator, name) for name in needed):
        raise NeobenchError(
            "from_sklearn takes a classifier with fit, predict and get_params, as in "
            "from_sklearn(make_pipeline(...), rate_hz=32, window_s=10). Give an instance of it."
        )
    steps = [step for _, step in getattr(estimator, "steps", [("", estimator)])]
    names = [type(step).__name__ for step in steps]
    options = {"rate_hz": rate_hz, "window_s": window_s, **options}
    summary = f"{', then '.join(names)}, on windows of EEG that vote."
    declared = windowed.declarations(EstimatorSettings, options, _BUDGETS, summary)
    # A script may have taken these from its arguments, where its source does not show them.
    plain = {k: v for k, v in estimator.get_params().items() if isinstance(v, int | float | str)}
    declared["identity"] = [declared["identity"], names, {k: str(v) for k, v in plain.items()}]
    return type(names[-1], (WrappedEstimator,), {**declared, "template": clone(estimator)})
