"""The first four moments of each row."""

import numpy as np

from neobench.arrays import Array


def moments(rows: Array) -> tuple[Array, Array, Array, Array]:
    """Mean, standard deviation, skewness and kurtosis (3 for a Gaussian) along the last axis."""
    mean = rows.mean(axis=-1)
    centred = rows - mean[..., None]
    deviation = np.sqrt(np.vecdot(centred, centred) / rows.shape[-1])
    scores = centred / deviation[..., None]
    squares = scores * scores
    skewness, kurtosis = (np.vecdot(squares, one) / rows.shape[-1] for one in (scores, squares))
    return mean, deviation, skewness, kurtosis
