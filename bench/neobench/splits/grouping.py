"""Deals infants into groups that share each label evenly."""

import itertools

import numpy as np

from neobench.support.arrays import Array

_MOST_PASSES = 5


def balanced_groups(counts: Array, n_groups: int, seed: int = 0) -> Array:
    """A group for each row of (infants, labels). Sizes differ by one infant at most.

    It evens out each label's items and, before that, the infants who have the label at all: a
    grade that five infants have goes to five groups.
    """
    shares = np.hstack([counts, counts > 0]).astype(float)
    shares /= shares.sum(axis=0).clip(min=1e-12)
    shares[:, counts.shape[1] :] *= 2
    group = np.empty(len(counts), np.int64)
    group[np.random.default_rng(seed).permutation(len(counts))] = np.arange(len(counts)) % n_groups
    totals = np.stack([shares[group == one].sum(axis=0) for one in range(n_groups)])
    for _, infant in itertools.product(range(_MOST_PASSES), range(len(counts))):
        # Half of what swapping with each other infant adds to the sum of squared totals.
        gain = shares - shares[infant]
        change = (gain * (totals[group[infant]] - totals[group] + gain)).sum(axis=1)
        other = int(change.round(12).argmin())
        if change[other] < -1e-12:
            totals[group[infant]] += gain[other]
            totals[group[other]] -= gain[other]
            group[[infant, other]] = group[[other, infant]]
    return group
