"""Supervectors of a Gaussian mixture, and one-against-one linear SVMs on them (Ahmed 2016)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax
from sklearn.model_selection import GroupKFold
from sklearn.svm import LinearSVC

from neobench.support.arrays import Array


def supervectors(
    sequences: Array, weights: Array, means: Array, variances: Array, relevance: float
) -> Array:
    """The means, adapted once to each of (sequences, frames, features), scaled for the KL kernel.

    The background means are taken off, which moves every supervector alike. NaN frames are skipped.
    """
    known = np.isfinite(sequences[..., :1])
    frames = np.where(known, sequences, 0)
    constants = np.log(weights) - (np.log(variances) + means**2 / variances).sum(axis=1) / 2
    log_densities = frames @ (means / variances).T - frames**2 @ (0.5 / variances).T + constants
    posteriors = softmax(log_densities, axis=2) * known
    counts = posteriors.sum(axis=1)[..., None]
    shifts = (posteriors.mT @ frames - counts * means) / (counts + relevance)
    scaled: Array = shifts * np.sqrt(weights[:, None] / variances)
    return scaled.reshape(len(sequences), means.size)


def fit_pairs(vectors: Array, grades: Array, n_grades: int, cost: float) -> Array:
    """(grades, grades, features + 1): [i, j] is above zero on the side of i. The bias is last.

    A grade that has no vectors loses to every grade that has.
    """
    planes = np.zeros((n_grades, n_grades, vectors.shape[1] + 1))
    seen = np.bincount(grades, minlength=n_grades) > 0
    for first, second in zip(*np.triu_indices(n_grades, 1), strict=True):
        if seen[first] and seen[second]:
            pair = (grades == first) | (grades == second)
            svm = LinearSVC(C=cost, dual=False, tol=1e-3).fit(vectors[pair], grades[pair] == first)
            planes[first, second] = np.append(svm.coef_, svm.intercept_)
        else:
            planes[first, second, -1] = int(seen[first]) - int(seen[second])
    both_ways: Array = planes - planes.transpose(1, 0, 2)
    return both_ways


def pairwise_winners(vectors: Array, planes: Array) -> Array:
    """The grade with most wins. A tie is left to the margins of the tied grades."""
    margins = np.tensordot(vectors, planes[..., :-1], (1, 2)) + planes[..., -1]
    wins = (margins > 0).sum(axis=2)
    tied = wins == wins.max(axis=1, keepdims=True)
    winners: Array = np.where(tied, (margins * tied[:, None]).sum(axis=2), -np.inf).argmax(axis=1)
    return winners


def best_cost(
    vectors: Array, grades: Array, infants: Array, n_grades: int, costs: Sequence[float]
) -> float:
    """The cost that grades most sequences rightly in two folds of infants; the lower in a tie."""
    if len(costs) == 1 or len(np.unique(infants)) < 2:
        return min(costs)
    folds = list(GroupKFold(2).split(vectors, groups=infants))

    def hits(cost: float) -> int:
        total = 0
        for train, test in folds:
            planes = fit_pairs(vectors[train], grades[train], n_grades, cost)
            total += int((pairwise_winners(vectors[test], planes) == grades[test]).sum())
        return total

    return max(sorted(costs), key=hits)
