"""The ROCKET transform: the proportion of positive values and the maximum, for each kernel."""

import numpy as np

from neobench.support.arrays import Array, Float32
from neobench_baselines.bursts.convolve import GROUP_SIZE, convolve
from neobench_baselines.bursts.kernels import Kernels
from neobench_baselines.shared.lanes import WIDTH, aligned
from neobench_baselines.shared.threads import start_numba_threads


class Transform:
    """Kernels, arranged for windows of one length. No window's result depends on another's."""

    def __init__(self, kernels: Kernels, n_samples: int) -> None:
        kernels.check(n_samples)
        start_numba_threads()
        self.n_samples, self.n_features = n_samples, 2 * len(kernels)
        k = kernels
        recipes = np.c_[k.scale, k.high != 0, k.step, k.dilation, k.lengths, k.padded != 0]
        self._order = np.lexsort(recipes.T[::-1])
        recipes = recipes[self._order].astype(np.int64)
        changes = np.flatnonzero(np.diff(recipes, axis=0, prepend=-1).any(axis=1))
        starts = np.union1d(changes, np.arange(0, len(k), GROUP_SIZE))
        self._groups = np.ascontiguousarray(np.c_[recipes[starts], starts, [*starts[1:], len(k)]])
        sums = np.cumsum(k.weights[:, :-1], axis=1, dtype=np.float64)
        even, odd = sums[:, ::2], sums[:, 1::2]
        taps = np.stack([even + odd, even, -odd], axis=2).reshape(len(k), -1)
        self._taps = np.ascontiguousarray(np.c_[k.bias, taps][self._order], np.float32)

    def features(self, windows: Array) -> Float32:
        """(windows, features) in column order: PPV and then MAX, with its bias, of each kernel."""
        return self._run(windows, np.empty(0, np.float32), self.n_features).T

    def scores(self, windows: Array, weights: Array) -> Float32:
        """`features(windows) @ weights`, without the features ever being stored."""
        readout = np.array(weights, np.float32).reshape(self.n_features)
        return np.asarray(self._run(windows, readout, 1)[0])

    def _run(self, windows: Array, readout: Float32, n_rows: int) -> Float32:
        if windows.shape[1:] != (self.n_samples,):
            raise ValueError(f"Expected windows of {self.n_samples} samples, not {windows.shape}.")
        stride = -(-len(windows) // WIDTH) * WIDTH
        out = aligned(np.empty(n_rows * stride + WIDTH, np.float32))[: n_rows * stride]
        samples = np.require(windows, np.float32, ["C", "W"])
        convolve(samples, self._groups, self._taps, self._order, readout, out, stride)
        return out.reshape(n_rows, stride)[:, : len(windows)]
