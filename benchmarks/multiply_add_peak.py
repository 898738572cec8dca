"""The most float32 multiply-adds that this processor can do, as a rival in a race."""

from functools import partial

import numba
import numpy as np

from neobench_baselines.shared.lanes import WIDTH, add, fill, load, multiply_add, store

PEAK_ROUNDS = 20_000_000
PEAK_CHAINS = 12


@numba.njit
def _three_steps(x, chains):
    a, b, c = chains
    return multiply_add(x, a, x), multiply_add(x, b, x), multiply_add(x, c, x)


@numba.njit
def _three(values, at):
    return load(values, at), load(values, at + 1), load(values, at + 2)


@numba.njit(parallel=True)
def _multiply_adds_alone(values):
    """Independent chains that never leave the registers: the most this processor can do."""
    for thread in numba.prange(len(values)):
        own, x = values[thread], fill(0.5)
        p, q, r, s = _three(own, 0), _three(own, 3), _three(own, 6), _three(own, 9)
        for _ in range(PEAK_ROUNDS):
            p, q = _three_steps(x, p), _three_steps(x, q)
            r, s = _three_steps(x, r), _three_steps(x, s)
        for chain in p + q + r + s:
            x = add(x, chain)
        store(own, 0, x)


def peak_rival(threads):
    """Work to time, and the multiply-adds that it does."""
    values = np.ones((threads, 2 * WIDTH), np.float32)
    return partial(_multiply_adds_alone, values), threads * PEAK_ROUNDS * PEAK_CHAINS * WIDTH
