"""Stress tests in an entry file: the labels that the model gave under each condition."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from neobench.exchange.entry_file import EntryFile, packed, unpacked
from neobench.exchange.identity import is_private
from neobench.scoring.predictions import read_predictions, spelled_out
from neobench.splits.benchmark import Benchmark
from neobench.store import Store
from neobench.store.entries import ids_to_predict, lengths_s
from neobench.store.entry import Entry
from neobench.store.stress import Stressed, read_stress
from neobench.stress.condition import KIND, get_condition
from neobench.support import plugins
from neobench.support.errors import NeobenchError

# The model's own message stays behind, since a traceback names files.
_FAILED = "The model failed under this condition."


def _labels_alone(predictions: pd.DataFrame) -> pd.DataFrame:
    """All that a task's own metric needs. Spans that differed only in their score are joined."""
    if "onset" not in predictions:
        return predictions[["id", "prediction"]]
    ids, onset, duration, labels = (
        predictions[name].to_numpy() for name in ("id", "onset", "duration", "prediction")
    )
    end = onset + duration
    goes_on = (ids[1:] == ids[:-1]) & (labels[1:] == labels[:-1]) & (onset[1:] == end[:-1])
    first, last = np.r_[True, ~goes_on], np.r_[~goes_on, True]
    spans = {"onset": onset[first], "duration": end[last] - onset[first]}
    return pd.DataFrame({"id": ids[first], **spans, "prediction": labels[first]})


def stress_of(store: Store, benchmark: Benchmark, entry: Entry) -> dict[str, Any]:
    return {
        one.condition: {
            "version": one.version,
            "altered": one.altered,
            "predictions": None
            if one.predictions is None
            else packed(spelled_out(_labels_alone(one.predictions))),
        }
        for one in ([] if is_private(benchmark) else read_stress(store, entry))
    }


def _texts(name: str, version: int) -> Mapping[str, str]:
    """Ours and not the file's, as they head a column that every entry shares."""
    if plugins.is_built_in(KIND, name) and (known := get_condition(name)).version == version:
        return {"title": known.title, "strength": known.strength, "reason": known.reason}
    return {}


def checked_stress(file: EntryFile, benchmark: Benchmark, file_name: str) -> list[Stressed]:
    if not (conditions := file.body["stress"]):
        return []
    if is_private(benchmark):
        # Each condition would be scored on the private labels, and none would cost any quota.
        raise NeobenchError(f"{file_name} holds stress tests, which a private cohort never takes.")
    ids, lengths, found = ids_to_predict(benchmark), lengths_s(benchmark), []
    for name, one in conditions.items():
        predictions = None
        if one["predictions"]:
            table, where = unpacked(one["predictions"]), f"{file_name}, under {name}"
            predictions = read_predictions(
                table, benchmark.task, ids, lengths_s=lengths, name=where
            )
        found.append(
            Stressed(
                condition=name,
                version=one["version"],
                altered=one["altered"],
                predictions=predictions,
                failure=_FAILED if predictions is None else None,
                **_texts(name, one["version"]),
            )
        )
    return found
