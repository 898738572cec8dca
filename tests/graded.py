"""Predictions of a known quality, and entries made from them."""

import numpy as np
import pandas as pd

from neobench.splits.folds import holding_out
from neobench.splits.protocols import store_benchmark
from neobench.store import Store
from toy import toy_cohort


def answers(truth, wrong=0.0, seed=0, labels=(1, 2, 3, 4)):
    """The truth as predictions, with about this share of rows given another label."""
    rng = np.random.default_rng(seed)
    position = np.searchsorted(labels, truth["label"])
    shift = rng.integers(1, len(labels), len(truth)) * (rng.random(len(truth)) < wrong)
    predicted = np.array(labels)[(position + shift) % len(labels)]
    return truth.drop(columns=["subject", "label"]).assign(prediction=predicted)


def with_probabilities(predictions, seed=0, labels=(1, 2, 3, 4)):
    rng = np.random.default_rng(seed)
    chosen = predictions["prediction"].to_numpy()[:, None] == np.array(labels)
    weights = rng.random(chosen.shape) + chosen
    columns = [f"p_{label}" for label in labels]
    shares = pd.DataFrame(weights / weights.sum(axis=1, keepdims=True), predictions.index, columns)
    return predictions.join(shares)


def enter(benchmark, name, wrong=0.0, seed=0, *, origin="run", about=None, **provenance):
    predictions = answers(benchmark.truth, wrong, seed, benchmark.task.labels)
    return Store().add(
        benchmark, predictions, name=name, origin=origin, about=about, provenance=provenance
    )


def toy_benchmark(workspace, task="hie", name="toy", **options):
    """One fold, which trains on two infants and tests the rest."""
    cohort = toy_cohort(workspace, task, name, **{"subjects": 24, "seconds": 2, **options})
    folds = holding_out(cohort, [cohort.subjects["subject"].tolist()[2:]])
    return store_benchmark(cohort, "most", folds)
