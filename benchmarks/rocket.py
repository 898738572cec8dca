"""The ROCKET transform against aeon's: the same 10,000 kernels, 128 samples, two threads."""

from functools import partial

import numba
import numpy as np
from aeon_peer import AEON, N_KERNELS, N_SAMPLES, THREADS, as_kernels, ask
from harness import race, report

from neobench_baselines.bursts.kernels import draw_kernels
from neobench_baselines.bursts.transform import Transform
from neobench_baselines.shared.lanes import WIDTH, add, fill, load, multiply_add, store

N_WINDOWS = 1000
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
def multiply_adds_alone(values):
    """Independent chains that never leave the registers: the most this processor can do."""
    for thread in numba.prange(THREADS):
        own, x = values[thread], fill(0.5)
        p, q, r, s = _three(own, 0), _three(own, 3), _three(own, 6), _three(own, 9)
        for _ in range(PEAK_ROUNDS):
            p, q = _three_steps(x, p), _three_steps(x, q)
            r, s = _three_steps(x, r), _three_steps(x, s)
        for chain in p + q + r + s:
            x = add(x, chain)
        store(own, 0, x)


def main() -> None:
    numba.set_num_threads(THREADS)
    windows = np.random.default_rng(0).standard_normal((N_WINDOWS, N_SAMPLES), np.float32)
    peer = ask("transform", windows=windows)
    kernels = as_kernels(peer)
    ours = Transform(kernels, N_SAMPLES)
    outputs = kernels.output_lengths(N_SAMPLES)
    error = abs(ours.features(windows) - peer["features"])
    assert error[:, 1::2].max() < 1e-4, "MAX differs from aeon's"
    assert (error[:, ::2] * outputs).max() < 1.01, "PPV differs from aeon's by over a sample"
    multi_scale = Transform(draw_kernels("ms_hlf", N_KERNELS, N_SAMPLES, 0), N_SAMPLES)
    ours_s, multi_scale_s, peak_s = race(
        partial(ours.features, windows),
        partial(multi_scale.features, windows),
        partial(multiply_adds_alone, np.ones((THREADS, 2 * WIDTH), np.float32)),
        rounds=7,
    )
    peak = THREADS * PEAK_ROUNDS * PEAK_CHAINS * WIDTH / peak_s
    # A pair of outputs takes 3 multiply-adds for every 2 taps but one, and a lone output takes 2.
    rest = outputs % (2 * kernels.dilation)
    lone = np.minimum(rest, 2 * kernels.dilation - rest)
    executed = ((outputs - lone) // 2 * 3 + lone * 2) @ (kernels.lengths // 2)
    report(
        ratio=float(peer["seconds"] / ours_s),
        ours_s=ours_s,
        peer_s=float(peer["seconds"]),
        ms_hlf_ratio=float(peer["seconds"] / multi_scale_s),
        ms_hlf_s=multi_scale_s,
        peak_multiply_adds_per_s=peak,
        share_of_peak=float(N_WINDOWS * executed / ours_s / peak),
        share_of_peak_as_direct_sums=float(N_WINDOWS * (outputs @ kernels.lengths) / ours_s / peak),
        windows=N_WINDOWS,
        peer=AEON,
    )


if __name__ == "__main__":
    main()
