"""Boosted trees for ordered labels, as plain arrays, so that nothing is pickled."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.ensemble import GradientBoostingClassifier

from neobench.support.arrays import Array
from neobench_baselines.hie.yu2023.forest import FIELDS, forest_arrays, forest_probabilities

ARRAYS = (*FIELDS, "bias")
_STEP_ROWS = 512


def boost(features: Array, labels: Array, known: Sequence[int], **options: Any) -> dict[str, Array]:
    """For each label but the last, one booster that says whether a row's label is above it.

    That lets a rare grade learn from its neighbours, and is the usual booster for two labels.
    """
    trees, weights = [], []
    bias = np.zeros(len(known) - 1)
    for column, label in enumerate(known[:-1]):
        above = labels > label
        if above.all() or not above.any():
            # A label beyond all that training saw is never predicted.
            bias[column] = np.inf if above.all() else -np.inf
            continue
        booster = GradientBoostingClassifier(init="zero", **options).fit(features, above)
        trees += list(booster.estimators_[:, 0])
        weights += [np.eye(len(bias))[column] * booster.learning_rate] * booster.n_estimators_
    arrays = forest_arrays(SimpleNamespace(estimators_=trees, classes_=[0]), [0])
    sizes = [tree.tree_.node_count for tree in trees]
    # A forest's trees are averaged, and a booster's added.
    shares = arrays["shares"] * np.repeat(weights, sizes, axis=0) * len(trees)
    return arrays | {"shares": shares.astype(np.float32), "bias": bias}


def probabilities(features: Array, arrays: Mapping[str, Array]) -> Array:
    """(rows, labels)."""
    forest, scores = (
        [arrays[name] for name in FIELDS],
        np.empty((len(features), len(arrays["bias"]))),
    )
    for start in range(0, len(features), _STEP_ROWS):
        rows = slice(start, start + _STEP_ROWS)
        scores[rows] = forest_probabilities(features[rows], *forest)
    # The boosters are fitted apart, so a higher label may come out as the likelier to be passed.
    above = -np.sort(-expit(scores + arrays["bias"]), axis=1)
    found: Array = abs(np.diff(above, axis=1, prepend=1, append=0))
    return found
