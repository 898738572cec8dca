"""A cohort's labels by site and age, and how well its raters agree."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from neobench.cohort.ages import age_groups
from neobench.cohort.layout import CONSENSUS
from neobench.cohort.reader import Cohort
from neobench.intervals import UNSCORED, first_cell, to_cells, to_intervals
from neobench.scoring import score
from neobench.task import Task

_UNKNOWN = "not given"


def _both_rated(task: Task, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The items or spans that two raters both labelled: `label` and `prediction`."""
    if task.rate_hz is None:
        theirs = second[["id", "label"]].rename(columns={"label": "prediction"})
        return first[["id", "recording", "label"]].merge(theirs, on="id")
    parts = []
    others = dict(list(second.groupby("id")))
    base = max(task.labels) + 1
    for id, rows in first.groupby("id"):
        if id in others:
            n_cells = int(first_cell((rows["onset"] + rows["duration"]).max(), task.rate_hz))
            a, b = (
                to_cells(
                    r["onset"], r["duration"], r["label"], n_cells=n_cells, rate_hz=task.rate_hz
                )
                for r in (rows, others[id])
            )
            pairs = np.where((a == UNSCORED) | (b == UNSCORED), UNSCORED, a * base + b)
            onset, duration, pair = to_intervals(pairs, task.rate_hz)
            spans = {"id": id, "recording": id, "onset": onset, "duration": duration}
            parts.append(pd.DataFrame({**spans, "label": pair // base, "prediction": pair % base}))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def rater_agreement(
    task: Task, labels: pd.DataFrame, subjects: Mapping[str, str]
) -> list[dict[str, Any]]:
    """Cohen's kappa of each pair of raters on what both labelled, with its interval over infants.

    `labels` is as a cohort's, and `subjects` gives each recording's infant.
    """
    raters = {str(name): rows for name, rows in labels.groupby("rater") if name != CONSENSUS}
    found = []
    for pair in combinations(raters, 2):
        both = _both_rated(task, *(raters[name] for name in pair))
        if both.empty:
            continue
        keys = ["id", "onset", "duration"] if task.rate_hz else ["id"]
        truth = both[[*keys, "label"]].assign(subject=both["recording"].map(subjects))
        scores = score(both[[*keys, "prediction"]], truth, task)
        found.append(
            {
                "raters": list(pair),
                "subjects": int(truth["subject"].nunique()),
                "amount": round(both["duration"].sum()) if task.rate_hz else len(both),
                "kappa": scores.metrics["kappa"].to_json(),
            }
        )
    return found


def _amounts(task: Task, truth: pd.DataFrame) -> dict[str, Any]:
    sizes = truth["duration"] if task.rate_hz else pd.Series(1, truth.index)
    amounts = [round(sizes[truth["label"] == label].sum()) for label in task.labels]
    return {"subjects": int(truth["subject"].nunique()), "amounts": amounts}


def _by_group(task: Task, truth: pd.DataFrame, groups: "pd.Series[Any]") -> list[dict[str, Any]]:
    if (groups == _UNKNOWN).all():
        return []
    parts = truth.groupby(groups, observed=True)
    return [{"group": str(name), **_amounts(task, rows)} for name, rows in parts]


def visible_truth(cohort: Cohort, hidden: set[str]) -> pd.DataFrame:
    """The scored labels of the other infants, each with its `recording`."""
    truth = cohort.truth[~cohort.truth["subject"].isin(hidden)]
    recordings = cohort.labels.drop_duplicates("id").set_index("id")["recording"]
    return truth.assign(recording=truth["id"].map(recordings))


def label_summary(cohort: Cohort, hidden: set[str]) -> dict[str, Any]:
    """Amounts of each label, in items or seconds. Nothing of a `hidden` infant is counted."""
    task, truth = cohort.task, visible_truth(cohort, hidden)
    recordings = cohort.recordings.set_index("recording")
    sites = truth["subject"].map(cohort.subjects.set_index("subject")["site"]).astype(object)
    age_h = truth["recording"].map(recordings["age_h"]).to_numpy(float)
    ages = pd.Series(age_groups(age_h).add_categories([_UNKNOWN]), truth.index).fillna(_UNKNOWN)
    subjects = dict(zip(recordings.index, recordings["subject"], strict=True))
    labels = cohort.labels[~cohort.labels["recording"].map(subjects).isin(hidden)]
    return {
        "values": list(task.labels),
        "names": list(task.label_names),
        "unit": "seconds" if task.rate_hz else "items",
        "hidden_subjects": len(hidden),
        **_amounts(task, truth),
        "by_site": _by_group(task, truth, sites.fillna(_UNKNOWN)),
        "by_age": _by_group(task, truth, ages),
        "agreement": rater_agreement(task, labels, subjects),
    }
