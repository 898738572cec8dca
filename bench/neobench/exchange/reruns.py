"""How a rerun's predictions compare with an entry's, and the record that is kept of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from neobench.scoring.metrics import METRICS
from neobench.scoring.paired import compare_predictions
from neobench.scoring.predictions import Answers, align
from neobench.scoring.scores import evaluate
from neobench.scoring.summary import summarise
from neobench.scoring.truth import Truth
from neobench.splits.benchmark import Benchmark
from neobench.store import Store
from neobench.store.entry import Entry

# Room for sums taken in another order, and too little to move a score as a board prints it.
TOLERANCE = 5e-4


@dataclass(frozen=True)
class Agreement:
    agreed: bool
    # The share of scored items, or cells of time, that got another label.
    changed: float


def _close(first: Any, second: Any) -> bool:
    return second is not None and bool(
        np.allclose(first, second, rtol=TOLERANCE, atol=TOLERANCE, equal_nan=True)
    )


def _metrics(truth: Truth, answers: Answers) -> dict[str, float]:
    found = evaluate(truth.task, summarise(truth, answers)).metrics
    return {name: one.value for name, one in found.items() if name in METRICS}


def agreement(truth: Truth, claimed: pd.DataFrame, rerun: pd.DataFrame) -> Agreement:
    """Every label must be the same, and every probability, score and metric that is claimed close.

    Close probabilities are not enough: nudges far below the tolerance can break ties in favour of
    the labels, and so lift the AUC from 0.5 to 1.
    """
    first, second = align(claimed, truth), align(rerun, truth)
    changed = float(np.mean(first.predicted != second.predicted))
    ours, theirs = _metrics(truth, second), _metrics(truth, first)
    pairs: list[tuple[Any, Any]] = [(value, ours.get(name)) for name, value in theirs.items()]
    pairs += [(first.probabilities, second.probabilities), (first.score, second.score)]
    return Agreement(not changed and all(_close(a, b) for a, b in pairs if a is not None), changed)


def _paired_difference(store: Store, on: Benchmark, entry: Entry, rerun: Entry) -> dict[str, Any]:
    """The entry less its rerun, in the task's own metric and on the same infants."""
    found = compare_predictions(
        store.predictions(entry), store.predictions(rerun), on.truth, on.task
    )
    values = {"entry": found.first, "rerun": found.second}
    return {
        "metric": found.metric,
        **{key: None if np.isnan(value) else value for key, value in values.items()},
        **found.difference.to_json(),
    }


def _conditions(known: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, str]:
    """What can change a result though the recipe is the same."""
    machines = known.get("machines", [])
    found = {
        "model": known.get("model"),
        "code": known.get("code_digest", "")[:8],
        "copy of the EEG": " ".join([*data["formats"], data["digest"][:8]]),
        **{
            key.replace("_", " "): ", ".join(sorted({str(m[key]) for m in machines if m.get(key)}))
            for key in dict.fromkeys(key for machine in machines for key in machine)
        },
        **known.get("versions", {}),
    }
    return {what: str(value) for what, value in found.items() if value}


def keep_check(
    store: Store, on: Benchmark, entry: Entry, facts: Mapping[str, Any], rerun: Entry | None
) -> dict[str, Any]:
    """Add to the `checks` of an entry's provenance. A repeat of one takes its place."""
    data = entry.provenance.get("imported", facts)["data"]
    theirs, ours = _conditions(entry.provenance, data), _conditions(facts, facts["data"])
    check = {
        **facts,
        "rerun": rerun.id if rerun else None,
        "difference": _paired_difference(store, on, entry, rerun) if rerun else None,
        "unlike": [[k, was, ours[k]] for k, was in theirs.items() if ours.get(k, was) != was],
    }

    earlier = store.entry(entry.id).provenance.get("checks", [])
    others = [one for one in earlier if one | {"created": check["created"]} != check]
    store.annotate(entry, checks=[*others, check])
    if rerun:
        store.annotate(rerun, rerun_of=entry.id)
    return check
