"""Marked spans of EEG, from a table of intervals or from EDF+ annotations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from neobench.cohort.layout import CONSENSUS
from neobench.signals.intervals import UNSCORED
from neobench.support.errors import NeobenchError, Problems, first_few
from neobench.tables import cells
from neobench.tables.reader import Table
from neobench.tables.table import quoted
from neobench.tasks.task import Task
from neobench_datasets.adapters.columns import ABOUT, SPANS, spans, texts
from neobench_datasets.adapters.grades import rater_name
from neobench_datasets.adapters.matching import PrivateSettings
from neobench_datasets.readers.files import EegFile

MARK_COLUMNS = {
    **ABOUT,
    **SPANS,
    "onset": (*SPANS["onset"], "start_time", "time"),
    "label": ("class", "type", "event", "trial_type", "annotation", "description", "text"),
    "channel": ("channels", "derivation", "lead"),
}
# Times in a table are rounded, so a label may overrun its file or the next label by this much.
SLACK_S = 0.05
_LOOK_ALIKES = ("look-alike", "look alike", "lookalike", "negative", "background")
_UNSCORED = ("artefact", "artifact", "unsure", "uncertain", "unscored", "exclude", "bad")


@dataclass(frozen=True, kw_only=True)
class MarkSettings(PrivateSettings):
    # Your own words for the task's event, for what is not one, and for time that is not scored.
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    unscored: tuple[str, ...] = ()
    # The channel that the labels are about, where they do not say and a file has several.
    channel: str | None = None
    # The rate of per-sample masks, if it is not the EEG's.
    mask_rate_hz: float | None = None


class Mark(NamedTuple):
    onset_s: float
    duration_s: float
    # 0, 1 or UNSCORED.
    label: int
    rater: str
    channel: str
    where: str
    from_mask: bool = False


def mark_label(text: str, task: Task, settings: MarkSettings) -> int | None:
    word = text.strip().lower()
    own = {1: settings.positive, 0: settings.negative, UNSCORED: settings.unscored}
    for words in (own, {0: _LOOK_ALIKES, UNSCORED: _UNSCORED}):
        for label, spellings in words.items():
            if word in map(str.lower, spellings):
                return label
    for spelling in (word, word.removesuffix("s"), word.removesuffix(" interval")):
        try:
            return cells.label(spelling, task, abstain_ok=False, zero_ok=False)
        except ValueError:
            continue
    return None


def table_marks(table: Table, task: Task, settings: MarkSettings, rater: str) -> list[Mark]:
    """A mark for each row. Without a column `label`, every row is an event."""
    words = table.text("label") if "label" in table.columns else ["1"] * len(table)
    labels = {word: mark_label(word, task, settings) for word in set(words)}
    problems = Problems()
    for word in sorted(word for word, label in labels.items() if label is None):
        problems.add(
            f"{table.where(words.index(word))}: the label {quoted(word)} is not "
            f"{' or '.join(task.label_names)}. Mend it, or say what it means with --set "
            "positive=WORD, negative=WORD or unscored=WORD."
        )
    with problems.collect():
        onsets, durations = spans(table, blank_ok=False)
    problems.raise_if_any(table.name)
    if task.rate_hz and (open_ended := [n for n, s in enumerate(durations) if math.isnan(s)]):
        raise NeobenchError(
            f"{first_few(map(table.where, open_ended))}: give a duration or an end."
        )
    raters = [rater_name(text) if text else rater for text in texts(table, "rater")]
    rows = zip(
        onsets.tolist(), durations.tolist(), words, raters, texts(table, "channel"), strict=True
    )
    return [
        Mark(
            onset, 0.0 if math.isnan(length) else length, labels[word] or 0, who, on, table.where(n)
        )
        for n, (onset, length, word, who, on) in enumerate(rows)
    ]


def annotation_marks(
    file: EegFile, task: Task, settings: MarkSettings
) -> tuple[list[Mark], list[str]]:
    """The marks among a file's annotations, and the texts that are none. `burst@@F4-C4` is of one
    channel. A bare number or yes is as often a trigger code, so it must be declared to count.
    """
    marks, others = [], []
    declared = [word.lower() for word in (*settings.positive, *settings.negative)]
    for one in file.annotations:
        text, _, channel = (part.strip() for part in one.text.partition("@@"))
        bare = (
            text.isdigit() or text.lower() in ("y", "n", "yes", "no")
        ) and text.lower() not in declared
        if bare or (label := mark_label(text, task, settings)) is None:
            others.append(one.text)
            continue
        where = f"{file.name}, annotation at {one.onset_s:g} s"
        if task.rate_hz and label != UNSCORED and not one.duration_s:
            raise NeobenchError(f"{where}: {quoted(text)} has no duration. Export it with one.")
        marks.append(Mark(one.onset_s, one.duration_s, label, CONSENSUS, channel, where))
    return marks, others


def refuse_outside(marks: Sequence[Mark], name: str, length_s: float) -> None:
    late = [
        m for m in marks if m.onset_s < -SLACK_S or m.onset_s + m.duration_s > length_s + SLACK_S
    ]
    if late:
        places, first = first_few(dict.fromkeys(mark.where for mark in late)), late[0]
        raise NeobenchError(
            f"{places}: {name} lasts {length_s:g} s, but a label runs from {first.onset_s:g} to "
            f"{first.onset_s + first.duration_s:g}. Times are seconds from the start of the file."
        )
