"""Ridge regression on z-scored features, in little more memory than the features take.

A Cholesky factor of the normal equations, primal or dual, whichever is smaller, preconditions
conjugate gradients. With few rows it is exact, and a step or two removes the error of float32.
With many it comes from a sample of them: some twenty passes over the features then replace a Gram
matrix that takes thousands of times their arithmetic.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from neobench.support.arrays import Array, Float32
from neobench.support.errors import NeobenchError

_BLOCK_VALUES = 1 << 18
_SAMPLED_ROWS = 2048
_TOLERANCE = 1e-6
_MOST_STEPS = 500
# A column that varies by less than this share of its mean holds only rounding.
_CONSTANT = 1e-6


def _standardise(features: Float32, rows: Array) -> tuple[Array, Array, Float32]:
    """Z-score in place, a block of columns at a time. Gives the means, 1 / SD and `rows`."""
    n_rows, n_columns = features.shape
    mean, gain = np.empty(n_columns), np.zeros(n_columns)
    sample = np.empty((n_columns, len(rows)), np.float32)
    width = max(1, _BLOCK_VALUES // n_rows)
    for start in range(0, n_columns, width):
        at = slice(start, start + width)
        block = features.T[at]
        mean[at] = centre = block.mean(axis=1, dtype=np.float64).astype(np.float32)
        block -= centre[:, None]
        spread = np.sqrt(np.vecdot(block, block) / n_rows)
        np.divide(1, spread, out=gain[at], where=spread > _CONSTANT * abs(centre))
        block *= gain[at, None].astype(np.float32)
        sample[at] = block.take(rows, axis=1)
    return mean, gain, sample.T


def _inverse(sample: Float32, penalty: float) -> Callable[[Array], Array]:
    """Multiplies by the inverse of `sample`'s covariance plus `penalty`."""
    n_rows, n_columns = sample.shape
    primal = n_columns <= n_rows
    gram = (sample.T @ sample if primal else sample @ sample.T).astype(np.float64) / n_rows
    gram[np.diag_indices_from(gram)] += penalty
    factor = cho_factor(gram.T, overwrite_a=True, check_finite=False)

    def dual(vector: Array) -> Array:
        # Woodbury's identity.
        solved = cho_solve(factor, sample @ vector.astype(np.float32), check_finite=False)
        return np.asarray((vector - solved.astype(np.float32) @ sample / n_rows) / penalty)

    return (lambda vector: cho_solve(factor, vector, check_finite=False)) if primal else dual


def fit_ridge(features: Float32, targets: Array, penalty: float) -> tuple[Array, float]:
    """The weights and bias for the features as given, which are overwritten.

    It is scikit-learn's `Ridge(alpha=penalty * len(features))` after a `StandardScaler`.
    """
    n_rows, n_columns = features.shape
    rows = np.sort(np.random.default_rng(0).permutation(n_rows)[:_SAMPLED_ROWS])
    mean, gain, sample = _standardise(features, rows)

    def normal(vector: Array) -> Array:
        product = (features @ vector.astype(np.float32)) @ features
        return np.asarray(product / n_rows + penalty * vector)

    def operator(product: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator((n_columns, n_columns), matvec=product, dtype=np.float64)

    moments = (targets - targets.mean()).astype(np.float32) @ features / n_rows
    solution, unfinished = cg(
        operator(normal),
        moments.astype(np.float64),
        rtol=_TOLERANCE,
        maxiter=_MOST_STEPS,
        M=operator(_inverse(sample, penalty)),
    )
    if unfinished:
        raise NeobenchError(
            f"The ridge regression did not converge. Raise penalty from {penalty:g}."
        )
    weights = solution * gain
    return weights, float(targets.mean() - weights @ mean)
