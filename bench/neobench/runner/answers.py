"""Checks what a model answers, and writes it as a table of predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from neobench.models.model import Model, Prediction
from neobench.signals.intervals import cell_count
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, first_few
from neobench.tasks.task import Task

_SUM_TOLERANCE = 0.02


def _numbers(value: Any, what: str) -> Array:
    try:
        array = np.asarray(value.detach().cpu().double() if hasattr(value, "detach") else value)
        if array.dtype.kind not in "biuf":
            raise ValueError
    except ValueError:
        raise NeobenchError(f"predict gave {value!r:.60} as {what}; numbers are needed.") from None
    if not np.isfinite(array).all():
        raise NeobenchError(
            f"predict gave NaN or infinity in {what}. Gaps in a recording are NaN: skip or fill "
            "them before computing features."
        )
    return array


def _labels(value: Any, shape: tuple[int, ...], task: Task) -> Array:
    labels = _numbers(value, "a label")
    if labels.shape != shape:
        wanted = f"{shape[0]} labels, {task.rate_hz:g} a second," if shape else "one label"
        raise NeobenchError(f"predict gave shape {labels.shape} where {wanted} was needed.")
    if strange := sorted(set(np.unique(labels).tolist()) - set(task.labels)):
        raise NeobenchError(
            f"predict gave the label {first_few(strange)}. The labels of {task.name} are "
            f"{first_few(task.labels)}."
        )
    return labels.astype(np.int64)


def _probabilities(value: Any, shape: tuple[int, ...], task: Task) -> Array:
    rows = _numbers(value, "probabilities").astype(np.float64)
    if rows.shape != (*shape, len(task.labels)):
        raise NeobenchError(
            f"predict gave probabilities of shape {rows.shape}, not {(*shape, len(task.labels))}: "
            f"one for each of the labels {first_few(task.labels)}, even one that training lacked."
        )
    totals = rows.sum(axis=-1, keepdims=True)
    if (rows < 0).any() or (abs(totals - 1) > _SUM_TOLERANCE).any():
        raise NeobenchError("predict gave probabilities that are negative or do not sum to 1.")
    normalised: Array = rows / totals
    return normalised


def as_prediction(answer: Any, task: Task, duration_s: float) -> Prediction:
    """From a Prediction, a label, None or probabilities to a Prediction that is known good."""
    shape = () if task.rate_hz is None else (cell_count(duration_s, task.rate_hz),)
    if not isinstance(answer, Prediction):
        if answer is None or _numbers(answer, "an answer").ndim <= len(shape):
            answer = Prediction(answer)
        else:
            rows = _probabilities(answer, shape, task)
            label = np.array(task.labels)[rows.argmax(axis=-1)]
            answer = Prediction(label, score=rows[:, -1]) if shape else Prediction(label, rows)
    if shape:
        score = None if answer.score is None else _numbers(answer.score, "a score").astype(float)
        if score is not None and score.shape != shape:
            raise NeobenchError(f"predict gave scores of shape {score.shape}, not {shape}.")
        return Prediction(_labels(answer.label, shape, task), score=score)
    return Prediction(
        None if answer.label is None else int(_labels(answer.label, shape, task)),
        None if answer.probabilities is None else _probabilities(answer.probabilities, (), task),
    )


def predict(model: Model, recordings: Sequence[Recording], task: Task) -> list[Prediction]:
    answers = model.predict(list(recordings))
    if not hasattr(answers, "__len__") or len(answers) != len(recordings):
        got = len(answers) if hasattr(answers, "__len__") else type(answers).__name__
        raise NeobenchError(
            f"predict must return a list with an answer for each recording: it was given "
            f"{len(recordings)} and returned {got}."
        )
    return [
        as_prediction(answer, task, recording.duration_s)
        for answer, recording in zip(answers, recordings, strict=True)
    ]


def _spans(id: str, prediction: Prediction, rate_hz: float, scored: bool) -> pd.DataFrame:
    columns = {"prediction": prediction.label, **({"score": prediction.score} if scored else {})}
    changes = np.any([np.diff(column) != 0 for column in columns.values()], axis=0)
    starts = np.flatnonzero(np.r_[True, changes])
    lengths = np.diff(starts, append=len(prediction.label))
    times = {"onset": starts / rate_hz, "duration": lengths / rate_hz}
    return pd.DataFrame({"id": id, **times, **{k: v[starts] for k, v in columns.items()}})


def as_table(predictions: Mapping[str, Prediction], task: Task) -> pd.DataFrame:
    """The table that `score` and the store read."""
    ids = sorted(predictions)
    if task.rate_hz is not None:
        scored = all(one.score is not None for one in predictions.values())
        spans = [_spans(id, predictions[id], task.rate_hz, scored) for id in ids]
        return pd.concat(spans, ignore_index=True)
    answers = [predictions[id] for id in ids]
    words = ["abstain" if one.label is None else str(one.label) for one in answers]
    table = pd.DataFrame({"id": ids, "prediction": words})
    given = [one.probabilities is not None for one in answers if one.label is not None]
    if given and all(given):
        unsure = np.full(len(task.labels), 1 / len(task.labels))
        rows = [unsure if one.probabilities is None else one.probabilities for one in answers]
        table[[f"p_{label}" for label in task.labels]] = np.array(rows)
    return table
