"""The ROCKET transform against aeon's: the same 10,000 kernels, 128 samples, two threads."""

from functools import partial

import numba
import numpy as np
from aeon_peer import AEON, N_KERNELS, N_SAMPLES, THREADS, as_kernels, ask
from harness import race, report
from multiply_add_peak import peak_rival

from neobench_baselines.bursts.kernels import draw_kernels
from neobench_baselines.bursts.transform import Transform

N_WINDOWS = 1000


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
    at_peak, peak_count = peak_rival(THREADS)
    ours_s, multi_scale_s, peak_s = race(
        partial(ours.features, windows),
        partial(multi_scale.features, windows),
        at_peak,
        rounds=7,
    )
    peak = peak_count / peak_s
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
