"""A stretch of test EEG before and after a condition, to be drawn."""

import numpy as np

from neobench.board.view import View
from neobench.signals.recording import Recording
from neobench.stress.condition import altered


def before_and_after(
    view: View, condition: str, seconds: float = 10.0
) -> tuple[Recording, Recording] | None:
    """Of the first scored item, exactly as models were given it. None if labels are hidden."""
    truth = view.benchmark.truth
    ids = truth["id"][truth["subject"].isin(view.scored - view.hidden)]
    if ids.empty:
        return None
    before = view.benchmark.cohort.item(ids.min()).bipolar(view.benchmark.task.montage)
    after = altered(before, condition)
    middle_s = before.duration_s / 2
    if after.n_samples == before.n_samples:
        lost = np.isnan(after.read()).all(axis=0) & ~np.isnan(before.read()).all(axis=0)
        middle_s = int(lost.argmax()) / before.rate_hz if lost.any() else middle_s
    onset_s = max(0.0, min(middle_s - seconds / 2, before.duration_s - seconds))
    return before.crop(onset_s, seconds), after.crop(onset_s, seconds)
