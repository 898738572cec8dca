"""How well a cohort's raters agree with each other: the reference line of a board."""

from dataclasses import dataclass

import numpy as np

from neobench.board.view import BenchmarkLike, open_view
from neobench.cohort.layout import CONSENSUS
from neobench.scoring.metrics import METRICS
from neobench.scoring.raters import score_raters
from neobench.scoring.resampling import Estimate
from neobench.support.workspace import WorkspaceLike


@dataclass(frozen=True)
class Agreement:
    """One rater scored against another, averaged over every ordered pair of raters."""

    metric: str
    estimate: Estimate
    raters: int
    subjects: int
    # A sentence to show with the line.
    note: str


def expert_agreement(
    benchmark: BenchmarkLike, *, metric: str | None = None, workspace: WorkspaceLike = None
) -> Agreement | None:
    """None where no two raters label the same EEG, or for a metric that needs probabilities.

    Hidden labels are never used: a benchmark that has them gets its training infants' agreement.
    """
    view = open_view(benchmark, workspace)
    cohort, task = view.benchmark.cohort, view.benchmark.task
    metric = view.metric(metric)
    labels = view.labels[view.labels["rater"] != CONSENSUS]
    raters = labels["rater"].nunique()
    if raters < 2 or METRICS[metric].needs_scores:
        return None
    found = score_raters(task, labels, metric)
    if found is None or np.isnan(found.estimate.value):
        return None
    who = "simulated raters" if cohort.manifest.simulated else "experts"
    infants = "training infants" if view.part else "infants"
    note = (
        f"Agreement between {raters} {who}, one against another, on {found.subjects} {infants}. "
        "Models are scored against the label they settle on, which is an easier target."
    )
    return Agreement(metric, found.estimate, raters, found.subjects, note)
