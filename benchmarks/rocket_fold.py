"""One fold of lundy2021 against aeon with scikit-learn's `RidgeClassifier`, on two threads.

It transforms simulated training infants at 2 Hz, fits the ridge regression on 20,000 features, and
scores one more infant at 8 Hz. Both sides have the same kernels.
"""

import argparse
import os
import resource
import sys

import numba
import numpy as np
from aeon_peer import AEON, N_KERNELS, N_SAMPLES, THREADS, as_kernels, ask
from harness import report, seconds
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from neobench.signals.resample import resample
from neobench_baselines.bursts.kernels import draw_kernels
from neobench_baselines.bursts.ridge import fit_ridge
from neobench_baselines.bursts.transform import Transform
from neobench_datasets.simulators.machine import Machine
from neobench_datasets.simulators.preterm import draw_activity, preterm_eeg
from neobench_datasets.simulators.synthesis import EEG_HZ, ENVELOPE_HZ

PAPER_INFANTS = 35
DURATION_S = 600
RATE_HZ = 64


def infant(seed: int, windows_per_s: int) -> tuple[np.ndarray, np.ndarray]:
    """Windows of about unit IQR, and whether each is centred on a burst."""
    rng, hop = np.random.default_rng(seed), RATE_HZ // windows_per_s
    activity = draw_activity(rng, DURATION_S * ENVELOPE_HZ)
    eeg = preterm_eeg(rng, activity, Machine(256, high_pass_hz=0.3), DURATION_S, burst_uv=24)
    windows = sliding_window_view(resample(eeg[0], EEG_HZ, RATE_HZ) / 12, N_SAMPLES)[::hop]
    centres = (np.arange(len(windows)) * hop + N_SAMPLES / 2) / RATE_HZ * ENVELOPE_HZ
    bursts = [
        (one.start <= centres) & (centres < one.stop) for one in activity if one.strength > 0.4
    ]
    return windows, np.any(bursts, axis=0)


def infants_that_fit() -> int:
    """The peer holds up to three copies of the features, and three of their Gram matrix."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for infants in range(PAPER_INFANTS, 1, -1):
        shape = (infants * DURATION_S * 2, 2 * N_KERNELS)
        if 3 * 4 * (shape[0] * shape[1] + min(shape) ** 2) < 0.8 * memory:
            return infants
    return 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--infants", type=int, help="default: 35, or as many as the peer can hold")
    parser.add_argument("--no-peer", action="store_true", help="only our own time and memory")
    options = parser.parse_args()
    infants = options.infants or (PAPER_INFANTS if options.no_peer else infants_that_fit())
    parts = [infant(seed, windows_per_s=2) for seed in range(infants)]
    training, labels = (np.concatenate(column) for column in zip(*parts, strict=True))
    test, _ = infant(infants, windows_per_s=8)
    peer = {} if options.no_peer else ask("fold", training=training, labels=labels, test=test)
    kernels = as_kernels(peer) if peer else draw_kernels("original", N_KERNELS, N_SAMPLES, 0)

    numba.set_num_threads(THREADS)
    Transform(kernels, N_SAMPLES).features(test[:1])
    scores = np.empty(len(test))

    def fold() -> None:
        transform = Transform(kernels, N_SAMPLES)
        weights, bias = fit_ridge(transform.features(training), 2.0 * labels - 1, penalty=1.0)
        scores[:] = transform.scores(test, weights) + bias

    with threadpool_limits(THREADS):
        ours_s = seconds(fold)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {
        "ours_s": ours_s,
        "ours_peak_gb": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
        "infants": infants,
        "training_windows": len(training),
    }
    if peer:
        difference = float(abs(scores - peer["scores"]).max())
        assert difference < 0.01, f"scores differ from the peer's by {difference}"
        peer_s = float(peer["seconds"])
        figures = {"ratio": peer_s / ours_s, "peer_s": peer_s, **figures}
        figures |= {"largest_score_difference": difference, "peer": AEON}
    report(**figures)


if __name__ == "__main__":
    main()
