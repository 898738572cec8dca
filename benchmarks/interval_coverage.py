"""How often a 95 % interval holds the true score, and `compare` tells equal models apart.

Infants follow a Markov chain of grades with the Cork set's counts. A grader rounds the grade plus
N(0, 0.35) for each infant and N(0, 0.25) for each epoch. Exits with 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
from harness import report

from neobench.scoring.metrics import Weighted
from neobench.scoring.paired import AllPairs
from neobench.scoring.resampling import RESAMPLES, draw
from neobench.scoring.scores import estimate_metrics
from neobench.scoring.summary import Summary

METRICS = ("accuracy", "kappa", "mcc")
INFANTS = (22, 53, 91)
# Infants with 1 to 5 epochs; their first grade; and the grade that follows each grade.
EPOCHS = np.array([5, 11, 14, 15, 8])
FIRST = np.array([36, 7, 7, 3])
NEXT = np.array([[58, 13, 2, 1], [6, 9, 3, 0], [4, 1, 8, 3], [0, 1, 2, 5]])
BOARD_SIZE = 5


def infants(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The infant and the grade (from 0) of each epoch."""
    grades = [rng.choice(4, count, p=FIRST / FIRST.sum())]
    reach = NEXT.cumsum(axis=1) / NEXT.sum(axis=1, keepdims=True)
    for _ in EPOCHS[1:]:
        grades.append((rng.random((count, 1)) > reach[grades[-1]]).sum(axis=1))
    last = rng.choice(len(EPOCHS), (count, 1), p=EPOCHS / EPOCHS.sum())
    recorded = np.arange(len(EPOCHS)) <= last
    return np.nonzero(recorded)[0], np.stack(grades, axis=1)[recorded]


def graded(
    rng: np.random.Generator, infant: np.ndarray, grade: np.ndarray, noise: float = 1
) -> Summary:
    count = infant[-1] + 1
    error = rng.normal(0, 0.35, count)[infant] + rng.normal(0, 0.25, len(grade))
    said = np.rint(grade + noise * error).clip(0, 3).astype(int)
    confusion = np.zeros((count, 4, 5), dtype=np.int32)
    np.add.at(confusion, (infant, grade, said), 1)
    return Summary(confusion)


def study(rng: np.random.Generator, count: int, true: dict[str, float]) -> dict[str, list[bool]]:
    """What happened to each metric in one study of `count` infants."""
    epochs = infants(rng, count)
    equals = [graded(rng, *epochs) for _ in range(BOARD_SIZE)]
    outcome = {}
    for method, resamples in RESAMPLES.items():
        drawn = draw(count, resamples)
        found = estimate_metrics(Weighted(equals[0], drawn.weights), drawn, METRICS, method)
        outcome[f"{method} covers"] = [found[m].low <= true[m] <= found[m].high for m in METRICS]
    fields = {
        "false alarm, pair": equals[:2],
        f"false alarm, board of {BOARD_SIZE}": equals,
        "finds twice the noise": [equals[0], graded(rng, *epochs, noise=2)],
    }
    for name, field in fields.items():
        outcome[name] = [AllPairs(field, m, draw(count)).beats.any() for m in METRICS]
    return outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    population = Weighted(graded(rng, *infants(rng, 500_000)), np.ones((1, 500_000)))
    true = {metric: float(population.metric(metric)[0]) for metric in METRICS}
    covered, alarms = [], []
    print(f"{'infants':<8}{'':<26}", *(f"{metric:>8}" for metric in METRICS))
    for count in INFANTS:
        studies = [study(rng, count, true) for _ in range(options.studies)]
        shares = {name: np.mean([one[name] for one in studies], axis=0) for name in studies[0]}
        for name, row in shares.items():
            print(f"{count:<8}{name:<26}", *(f"{share:8.3f}" for share in row), flush=True)
        covered += shares["expanded-bca covers"].tolist()
        alarms += shares["false alarm, pair"].tolist()
    report(
        least_coverage=min(covered),
        most_coverage=max(covered),
        most_false_alarms=max(alarms),
        studies=options.studies,
    )
    sys.exit(not (0.92 <= min(covered) <= max(covered) <= 0.97 and max(alarms) <= 0.07))


if __name__ == "__main__":
    main()
