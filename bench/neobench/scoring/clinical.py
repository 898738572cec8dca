"""What a clinician counts. These figures stand beside a task's metrics and never rank a board."""

from neobench.scoring import confusion
from neobench.scoring.bursts import burst_columns, burst_figures
from neobench.scoring.metrics import Metric, Weighted
from neobench.scoring.seizures import EVENT_COLUMNS, seizure_figures
from neobench.scoring.summary import Summary
from neobench.support.arrays import Array
from neobench.tasks.task import Task

CLINICAL = {
    "event_sensitivity": Metric("Seizures found", "The share of true seizures that it detects."),
    "event_precision": Metric("Detections that are true", "Precision, counted in events."),
    "event_f1": Metric("Event F1", "The harmonic mean of the last two."),
    "false_events_per_hour": Metric(
        "False alarms an hour", "Detections with no seizure near them.", higher_is_better=False
    ),
    "burden_correlation": Metric(
        "Burden correlation",
        "Minutes of seizure an hour, predicted against true, where 15 minutes or more are scored.",
    ),
}
for _name, _unit, _title in (
    ("median_ibi", "_s", "Median inter-burst interval"),
    ("longest_ibi", "_s", "Longest inter-burst interval"),
    ("burst_share", "", "Share of bursts"),
):
    CLINICAL[f"{_name}_error{_unit}"] = Metric(
        f"{_title}: error", "The mean size of each infant's error.", higher_is_better=False
    )
    CLINICAL[f"{_name}_bias{_unit}"] = Metric(
        f"{_title}: bias", "Predicted less true, averaged over infants."
    )

# For each threshold, the position among the grades of the mildest one that reaches it.
_THRESHOLDS = {"moderate_or_worse": 1, "major_or_worse": 2}
for _name, _position in _THRESHOLDS.items():
    _title = _name.replace("_", " ").capitalize()
    CLINICAL[f"{_name}_sensitivity"] = Metric(
        f"{_title}: sensitivity", f"The share of grades {_position + 1} to 4 that it calls so."
    )
    CLINICAL[f"{_name}_specificity"] = Metric(
        f"{_title}: specificity", "The share of milder epochs that it calls milder."
    )

# Sentences that belong beside a task's figures.
RULES = {
    "seizure": (
        "Events follow SzCORE's rules. Time that the truth leaves unscored holds no event and "
        "counts toward no hour."
    ),
    "burst": (
        "An error is the mean of its size in each infant, and a bias the mean of predicted less "
        "true. Unscored time ends an inter-burst interval (IBI)."
    ),
}


def _threshold_figures(counts: Array) -> dict[str, Array]:
    """An abstention, in the last column, is wrong on both sides of a threshold."""
    figures = {}
    for name, first in _THRESHOLDS.items():
        sides = {"sensitivity": slice(first, len(counts)), "specificity": slice(first)}
        for figure, side in sides.items():
            right, total = counts[side, side].sum(axis=(0, 1)), counts[side].sum(axis=(0, 1))
            figures[f"{name}_{figure}"] = confusion.ratio(right, total)
    return figures


def clinical_figures(task: Task, weighted: Weighted) -> dict[str, Array]:
    """Each of the task's figures under each row of the weights."""
    summary = weighted.summary
    if summary.events is not None and summary.burden is not None:
        return seizure_figures(summary.events, summary.burden, weighted.weights)
    if summary.bursts is not None:
        return burst_figures(summary.bursts, weighted.weights)
    return _threshold_figures(weighted.counts) if task.name == "hie" else {}


def clinical_columns(summary: Summary) -> dict[str, Array]:
    """What lies behind the figures, for a table with a row for each infant."""
    if summary.events is not None:
        columns = zip(EVENT_COLUMNS, summary.events.T, strict=True)
        return {name: one if name == "hours" else one.astype(int) for name, one in columns}
    return {} if summary.bursts is None else burst_columns(summary.bursts)
