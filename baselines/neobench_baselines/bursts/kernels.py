"""Random kernels: ROCKET's (Dempster et al., 2020) and the multi-scale ones of lundy2021."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError

LENGTHS = (7, 9, 11)
Variant = Literal["original", "no_scale", "ms", "ms_hlf", "ms_hlf_dilation"]


@dataclass(frozen=True)
class Kernels:
    """A row for each kernel. The fields from `scale` on are in the order that they act."""

    # (kernels, 11), of zero mean, with zeros after each kernel's length. They are correlated.
    weights: Array
    bias: Array
    # The input is a moving average of this many samples, or what that leaves if `high`.
    scale: Array
    high: Array
    # Every `step`-th sample of the input is kept.
    step: Array
    # The spacing of the taps.
    dilation: Array
    lengths: Array
    # With zeros at both ends, the output is as long as the input.
    padded: Array

    def __len__(self) -> int:
        return len(self.bias)

    def output_lengths(self, n_samples: int) -> Array:
        lost = np.where(self.padded, 0, (self.lengths - 1) * self.dilation)
        return np.asarray(-(-n_samples // self.step) - lost)

    def check(self, n_samples: int) -> None:
        """The compiled code checks no bounds, and stored kernels may be anyone's."""
        counts = (self.scale, self.step, self.dilation)
        if not (
            self.weights.shape == (len(self), max(LENGTHS))
            and all(
                one.shape == (len(self),) for one in (*counts, self.lengths, self.high, self.padded)
            )
            and all(np.isin(one, np.arange(1, n_samples + 1)).all() for one in counts)
            and np.isin(self.lengths, LENGTHS).all()
            and (self.output_lengths(n_samples) > 0).all()
            and np.allclose(self.weights.sum(axis=1), 0, atol=1e-4)
        ):
            raise NeobenchError(
                f"These kernels are damaged, or are not for windows of {n_samples} samples."
            )


def multi_scale(
    variant: Variant, weights: Array, bias: Array, lengths: Array, scale: Array, high: Array
) -> Kernels:
    """One of the four experiments of lundy2021 (section II-B), from the same random draws."""
    ones = np.ones(len(bias), np.int64)
    scale = ones if variant == "no_scale" else scale
    high = (high > 0) & (scale > 1) & (variant in ("ms_hlf", "ms_hlf_dilation"))
    step = np.where(high, 1, scale) if variant == "ms_hlf_dilation" else ones
    return Kernels(weights, bias, scale, high, step, ones, lengths, ones > 0)


def draw_kernels(variant: Variant, count: int, n_samples: int, seed: int) -> Kernels:
    """Every variant has the same weights and biases under one seed."""
    rng = np.random.default_rng(seed)
    lengths = rng.choice(LENGTHS, count)
    used = np.arange(max(LENGTHS)) < lengths[:, None]
    weights = rng.standard_normal(used.shape)
    weights = (weights - weights.mean(axis=1, where=used, keepdims=True)) * used
    bias, exponent, coin = rng.uniform(-1, 1, count), rng.random(count), rng.random(count) < 0.5
    if variant != "original":
        scale = ((1 + n_samples // lengths) ** exponent).astype(np.int64)
        return multi_scale(variant, weights, bias, lengths, scale, coin)
    dilation = (((n_samples - 1) / (lengths - 1)) ** exponent).astype(np.int64)
    ones = np.ones(count, np.int64)
    return Kernels(weights, bias, ones, ones < 0, ones, dilation, lengths, coin)
