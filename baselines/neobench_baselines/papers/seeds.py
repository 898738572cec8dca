"""A metric averaged over the seeds of one model."""

from collections.abc import Sequence

import numpy as np

from neobench.scoring import Estimate
from neobench.scoring.metrics import Weighted
from neobench.scoring.resampling import draw, estimate
from neobench.scoring.scores import summary_of
from neobench.scoring.truth import read_truth
from neobench_baselines.papers.study import Run


def mean_over_seeds(runs: Sequence[Run], metric: str) -> Estimate | float:
    """Every seed sees the same resampled infants, so the interval is that of their mean."""
    if any(metric not in run.scores.metrics for run in runs):
        return np.nan
    truth = read_truth(runs[0].benchmark.truth, runs[0].benchmark.task)
    resamples = draw(len(truth.subjects))
    values = [
        Weighted(summary_of(run.predictions, truth), resamples.weights).metric(metric)
        for run in runs
    ]
    return estimate(np.mean(values, axis=0), resamples)
