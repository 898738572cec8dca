"""aeon's side of the ROCKET benchmarks. It has its own environment, as it caps NumPy and Numba."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import peer_python, seconds

AEON = "aeon==1.6.0"
THREADS = 2
N_KERNELS = 10_000
N_SAMPLES = 128


def ask(job: str, **arrays: np.ndarray) -> dict[str, np.ndarray]:
    """Run `transform` or `fold` of this file in the peer's environment."""
    limits = {f"{name}_NUM_THREADS": str(THREADS) for name in ("OMP", "OPENBLAS", "NUMBA")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arrays.npz"
        np.savez(path, **arrays)
        command = [peer_python("aeon", AEON), "-c", "import aeon_peer as p; p.serve()", job, path]
        subprocess.run(command, check=True, cwd=Path(__file__).parent, env=os.environ | limits)
        with np.load(path) as answer:
            return dict(answer)


def as_kernels(answer: dict[str, np.ndarray]):
    """The peer's own random kernels, as ours."""
    from neobench_baselines.bursts.kernels import LENGTHS, Kernels

    lengths, ones = answer["lengths"], np.ones(N_KERNELS, int)
    weights = np.zeros((N_KERNELS, max(LENGTHS)))
    weights[np.arange(max(LENGTHS)) < lengths[:, None]] = answer["weights"]
    padded = answer["padding"] > 0
    return Kernels(
        weights, answer["bias"], ones, ones < 0, ones, answer["dilation"], lengths, padded
    )


def _compiled_rocket(windows: np.ndarray):
    from aeon.transformations.collection.convolution_based import Rocket

    rocket = Rocket(n_kernels=N_KERNELS, normalise=False, n_jobs=THREADS, random_state=0)
    rocket.fit_transform(windows[:4, None])
    names = ("weights", "lengths", "bias", "dilation", "padding")
    return rocket, dict(zip(names, rocket.kernels, strict=False))


def transform(windows: np.ndarray) -> dict[str, object]:
    rocket, answer = _compiled_rocket(windows)

    def work() -> None:
        answer["features"] = rocket.transform(windows[:, None])

    best_s = min(seconds(work) for _ in range(2))
    return answer | {"seconds": best_s}


def fold(training: np.ndarray, labels: np.ndarray, test: np.ndarray) -> dict[str, object]:
    from sklearn.linear_model import RidgeClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    rocket, answer = _compiled_rocket(training)
    ridge = RidgeClassifier(alpha=len(training), copy_X=False)
    classifier = make_pipeline(StandardScaler(copy=False), ridge)

    def work() -> None:
        classifier.fit(rocket.transform(training[:, None]), labels)
        answer["scores"] = classifier.decision_function(rocket.transform(test[:, None]))

    taken_s = seconds(work)
    return answer | {"seconds": taken_s}


def serve() -> None:
    _, job, path = sys.argv
    with np.load(path) as given:
        result = {"transform": transform, "fold": fold}[job](**given)
    np.savez(path, **result)
