"""What each stress condition does to an entry's score, as far as it may be shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from neobench.board.derived import remembered
from neobench.board.scored import answers_of
from neobench.board.view import View
from neobench.scoring.metrics import can_compute
from neobench.scoring.paired import AllPairs
from neobench.scoring.predictions import align
from neobench.scoring.resampling import UNDEFINED, Estimate, draw
from neobench.scoring.summary import summarise
from neobench.store.entry import Entry
from neobench.store.stress import NONE, read_stress, stress_checksums

_NO_CHANGE_KNOWN = Estimate(math.nan, math.nan, math.nan, UNDEFINED)
_WITHHELD = "The reason is not shown, since this cohort has hidden labels."


@dataclass(frozen=True, kw_only=True)
class StressResult:
    """The figures are NaN where the model failed. The texts may come from anyone's plugin."""

    condition: str
    version: int
    title: str
    strength: str
    reason: str
    metric: str
    value: float
    # This less the value under `none`, on the same resamples of infants.
    change: Estimate
    # The share of the scored items, or time, for which it gave no answer.
    abstained: float
    # The share of the test items that the condition could apply to, where that is known.
    altered: float | None
    failure: str | None
    # What a reader must know to read the figures rightly.
    note: str | None

    def to_json(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("value", "abstained")}
        known = {name: None if math.isnan(one) else one for name, one in figures.items()}
        return {**vars(self), **known, "change": self.change.to_json()}


def _note(condition: str, altered: float | None, repeats: bool) -> str | None:
    if condition == NONE:
        return (
            None
            if repeats
            else "Asked again, the model does not give all of the entry's answers. Changes are "
            "measured from its new ones."
        )
    if altered is None or altered == 1:
        return None
    return "It applies to only some of this EEG." if altered else "It does not apply to this EEG."


def _derive(view: View, entry: Entry) -> list[dict[str, Any]]:
    stored, metric, truth = read_stress(view.store, entry), view.metric(), view.truth
    scored = plain = answers_of(view, entry)
    if stored[0].condition == NONE and stored[0].predictions is not None:
        plain = align(stored[0].predictions, truth)
    before, repeats = summarise(truth, plain), np.array_equal(plain.predicted, scored.predicted)
    found = []
    for one in stored:
        value, change, abstained = math.nan, _NO_CHANGE_KNOWN, math.nan
        if one.predictions is not None:
            after = summarise(truth, align(one.predictions, truth))
            abstained = float(after.confusion[..., -1].sum() / after.confusion.sum())
            if can_compute(metric, after) and can_compute(metric, before):
                pair = AllPairs([after, before], metric, draw(len(truth.subjects))).comparison(0, 1)
                value, change = pair.first, pair.difference
        facts = {name: fact for name, fact in vars(one).items() if name != "predictions"}
        facts |= {"title": one.title or one.condition, "metric": metric, "value": value}
        facts |= {"change": change.to_json(), "abstained": abstained}
        found.append({**facts, "note": _note(one.condition, one.altered, repeats)})
    return found


def _shown(view: View, facts: dict[str, Any]) -> StressResult:
    found = replace(StressResult(**facts), change=Estimate.from_json(facts["change"]))
    if found.failure:
        # A model writes its own errors, and was handed the hidden infants' EEG.
        return replace(found, failure=_WITHHELD) if view.hidden else found
    return replace(
        found,
        value=view.shown_number(found.value),
        change=view.shown_estimate(found.change),
        abstained=view.shown_number(found.abstained),
    )


def stress_results(view: View, entries: Sequence[Entry]) -> dict[int, list[StressResult]]:
    """By id, for those of `entries` that have been stressed: `none` first, then by name."""
    stressed, found = stress_checksums(view.store), {}
    for entry in entries:
        # With hidden labels, each condition of an upload would be a free submission.
        if entry.id in stressed and view.shows(entry) and (view.detailed or entry.origin == "run"):
            inputs, derive = [view.metric(), stressed[entry.id]], partial(_derive, view, entry)
            derived = remembered(view, f"stress/{entry.id}", inputs, derive)
            found[entry.id] = [_shown(view, facts) for facts in derived]
    return found
