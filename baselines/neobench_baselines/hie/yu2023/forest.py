"""A fitted random forest as plain arrays, so that it is stored and applied without a pickle."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neobench.support.arrays import Array

FIELDS = ("roots", "branches", "feature", "threshold", "shares")


def forest_arrays(forest: Any, labels: Sequence[int]) -> dict[str, Array]:
    """The nodes of all trees in one list. Both branches of a leaf are the leaf itself."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    local = np.vstack([np.c_[tree.children_left, tree.children_right] for tree in trees])
    own = np.arange(len(local))[:, None]
    shares = np.zeros((len(local), len(labels)), np.float32)
    columns = [labels.index(label) for label in forest.classes_]
    shares[:, columns] = np.vstack([tree.value[:, 0] for tree in trees])
    branches = np.where(local < 0, own, local + np.repeat(roots, sizes)[:, None])
    return {
        "roots": roots,
        "branches": branches.astype(np.int32),
        "feature": np.hstack([tree.feature for tree in trees]).clip(min=0).astype(np.int16),
        "threshold": np.hstack([tree.threshold for tree in trees]),
        "shares": shares,
    }


def forest_probabilities(
    points: Array, roots: Array, branches: Array, feature: Array, threshold: Array, shares: Array
) -> Array:
    """The mean over trees of each label's share of the leaf that a point reaches."""
    points = points.astype(np.float32)
    nodes = np.tile(roots, len(points))
    moving = np.arange(len(nodes))
    while len(moving):
        at = nodes[moving]
        right = points[moving // len(roots), feature[at]] > threshold[at]
        nodes[moving] = branches[at, right.astype(np.intp)]
        # Only a step forward counts, so that damaged weights cannot loop.
        moving = moving[nodes[moving] > at]
    probabilities: Array = shares[nodes.reshape(len(points), len(roots))].mean(axis=1)
    return probabilities
