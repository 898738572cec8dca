"""How often a 95 % interval holds the true score, and `compare` tells equal models apart.

Infants follow a Markov chain of grades with the Cork set's counts. A grader rounds the grade plus
N(0, 0.35) for each infant and N(0, 0.25) for each epoch.

A recipe is a grader run with five seeds, and its true score is the mean over all possible seeds.
Seeds share half of each error's variance. "Like" seeds differ only in the other half. "Unlike"
seeds also differ in skill, by a factor of exp N(0, 0.3) on the noise, and in a lean of N(0, 0.15)
grades. Exits with 1 if a target is missed.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import report
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from neobench.scoring import confusion
from neobench.scoring.metrics import Weighted
from neobench.scoring.paired import AllPairs
from neobench.scoring.resampling import RESAMPLES, draw
from neobench.scoring.scores import estimate_metrics
from neobench.scoring.seeds import pooled_estimate
from neobench.scoring.summary import Summary

METRICS = ("accuracy", "kappa", "mcc")
INFANTS = (22, 53, 91)
# Infants with 1 to 5 epochs; their first grade; and the grade that follows each grade.
EPOCHS = np.array([5, 11, 14, 15, 8])
FIRST = np.array([36, 7, 7, 3])
NEXT = np.array([[58, 13, 2, 1], [6, 9, 3, 0], [4, 1, 8, 3], [0, 1, 2, 5]])
BOARD_SIZE = 5
SEEDS = 5
# The SDs of a seed's log noise and of its lean.
RECIPES = {"like": (0.0, 0.0), "unlike": (0.3, 0.15)}


def infants(rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The infant and the grade (from 0) of each epoch."""
    grades = [rng.choice(4, count, p=FIRST / FIRST.sum())]
    reach = NEXT.cumsum(axis=1) / NEXT.sum(axis=1, keepdims=True)
    for _ in EPOCHS[1:]:
        grades.append((rng.random((count, 1)) > reach[grades[-1]]).sum(axis=1))
    last = rng.choice(len(EPOCHS), (count, 1), p=EPOCHS / EPOCHS.sum())
    recorded = np.arange(len(EPOCHS)) <= last
    return np.nonzero(recorded)[0], np.stack(grades, axis=1)[recorded]


def errors(rng: np.random.Generator, infant: np.ndarray) -> np.ndarray:
    return rng.normal(0, 0.35, infant[-1] + 1)[infant] + rng.normal(0, 0.25, len(infant))


def tallied(infant: np.ndarray, grade: np.ndarray, error: np.ndarray) -> Summary:
    said = np.rint(grade + error).clip(0, 3).astype(int)
    counts = np.bincount(infant * 20 + grade * 5 + said, minlength=(infant[-1] + 1) * 20)
    return Summary(counts.reshape(-1, 4, 5))


def graded(
    rng: np.random.Generator, infant: np.ndarray, grade: np.ndarray, noise: float = 1
) -> Summary:
    return tallied(infant, grade, noise * errors(rng, infant))


def seeded(
    rng: np.random.Generator, infant: np.ndarray, grade: np.ndarray, recipe: str
) -> list[Summary]:
    shared, (skill_sd, lean_sd) = errors(rng, infant), RECIPES[recipe]
    each = zip(rng.lognormal(0, skill_sd, SEEDS), rng.normal(0, lean_sd, SEEDS), strict=True)
    return [
        tallied(infant, grade, noise * (shared + errors(rng, infant)) / np.sqrt(2) + lean)
        for noise, lean in each
    ]


def true_of_recipe(rng: np.random.Generator, recipe: str) -> dict[str, float]:
    """Exact for each of very many seeds: an error is normal, and the grades' shares are known."""
    shares = np.bincount(infants(rng, 500_000)[1])
    skill_sd, lean_sd = RECIPES[recipe]
    sd = np.hypot(0.35, 0.25) * rng.lognormal(0, skill_sd, 200_000)
    edges = np.array([-np.inf, 0.5, 1.5, 2.5, np.inf, np.inf]) - np.arange(4)[:, None]
    chances = np.diff(ndtr((edges[..., None] - rng.normal(0, lean_sd, len(sd))) / sd), axis=1)
    counts = shares[:, None, None] * chances
    return {metric: float(getattr(confusion, metric)(counts).mean()) for metric in METRICS}


def seed_study(
    rng: np.random.Generator, count: int, true: dict[str, dict[str, float]]
) -> dict[str, list[bool]]:
    epochs, outcome = infants(rng, count), {}
    for recipe, value in true.items():
        pair = [seeded(rng, *epochs, recipe) for _ in range(2)]
        found = {m: pooled_estimate(pair[0], m, draw(count)) for m in METRICS}
        outcome[f"{recipe} seeds: covers"] = [
            found[m].low <= value[m] <= found[m].high for m in METRICS
        ]
        outcome[f"{recipe} seeds: false alarm"] = [
            AllPairs(pair, m, draw(count)).beats.any() for m in METRICS
        ]
    return outcome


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


Shares = dict[tuple[int, str], list[float]]


def shares_of(count: int, studies: list[dict[str, list[bool]]]) -> Shares:
    return {(count, n): np.mean([one[n] for one in studies], axis=0).tolist() for n in studies[0]}


def of_single_runs(seed: int, studies: int) -> Shares:
    rng = np.random.default_rng(seed)
    population = Weighted(graded(rng, *infants(rng, 500_000)), np.ones((1, 500_000)))
    true = {metric: float(population.metric(metric)[0]) for metric in METRICS}
    found = {}
    for count in INFANTS:
        found |= shares_of(count, [study(rng, count, true) for _ in range(studies)])
    return found


def of_recipes(seed: int, studies: int, count: int) -> Shares:
    rng = np.random.default_rng([seed, count])
    true = {recipe: true_of_recipe(rng, recipe) for recipe in RECIPES}
    return shares_of(count, [seed_study(rng, count, true) for _ in range(studies)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as workers:
        parts = [workers.submit(of_single_runs, options.seed, options.studies)]
        parts += [workers.submit(of_recipes, options.seed, options.studies, n) for n in INFANTS]
    seen = defaultdict(list)
    print(f"{'infants':<8}{'':<26}", *(f"{metric:>8}" for metric in METRICS))
    for part in parts:
        for (count, name), shares in part.result().items():
            seen[name.rpartition(": ")[2]] += shares
            print(f"{count:<8}{name:<26}", *(f"{share:8.3f}" for share in shares))
    single, pooled = seen["expanded-bca covers"], seen["covers"]
    report(
        least_coverage=min(single),
        most_coverage=max(single),
        most_false_alarms=max(seen["false alarm, pair"]),
        least_pooled_coverage=min(pooled),
        most_pooled_coverage=max(pooled),
        most_pooled_false_alarms=max(seen["false alarm"]),
        studies=options.studies,
    )
    covers = min(single) >= 0.92 and min(pooled) >= 0.93 and max(single + pooled) <= 0.97
    sys.exit(not (covers and max(seen["false alarm"] + seen["false alarm, pair"]) <= 0.07))


if __name__ == "__main__":
    main()
