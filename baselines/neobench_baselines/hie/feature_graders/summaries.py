"""Moments and medians of many rows at once."""

import numpy as np

from neobench.support.arrays import Array


def moments(rows: Array) -> tuple[Array, Array, Array, Array]:
    """Mean, standard deviation, skewness and kurtosis (3 for a Gaussian) along the last axis."""
    mean = rows.mean(axis=-1)
    centred = rows - mean[..., None]
    deviation = np.sqrt(np.vecdot(centred, centred) / rows.shape[-1])
    scores = centred / deviation[..., None]
    squares = scores * scores
    skewness, kurtosis = (np.vecdot(squares, one) / rows.shape[-1] for one in (scores, squares))
    return mean, deviation, skewness, kurtosis


def median_of_known(values: Array) -> Array:
    """The median over the first axis without NaN, and NaN where there is nothing else."""
    ranked, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    middle: Array = np.take_along_axis(ranked, np.stack([(count - 1) // 2, count // 2]), 0).mean(0)
    return middle
