"""Is a model as good as an expert? The multi-rater Turing test.

The model takes each rater's place in turn, and the changes in Fleiss' kappa are averaged. It is
not inferior if that change's 5th percentile, over resamples of infants, is above minus a margin:
the distance from the raters' own mean kappa down to its 2.5th percentile.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from neobench.scoring.confusion import ratio
from neobench.scoring.panel import Panel
from neobench.scoring.predictions import align
from neobench.scoring.resampling import TIE, Estimate, Method, estimate, resamples_for
from neobench.support.arrays import Array

Verdict = Literal["not inferior", "inferior", "too few infants", "not testable"]
# The margin widens as infants get fewer, until almost any model passes. The 79 infants of the
# Helsinki set give 0.09.
WIDEST_MARGIN = 0.15
# With fewer, the margin is itself too uncertain for a narrow one to mean anything.
FEWEST_INFANTS = 10
# With fewer, not even a loss on every infant is beyond chance.
_FEWEST_TO_FAIL = 6


@dataclass(frozen=True, kw_only=True)
class ExpertTest:
    raters: int
    # The infants, and the items or cells of time, that two raters or more labelled.
    subjects: int
    items: int
    # Those that were left out because the model was not asked to predict them.
    unpredicted: int
    # Fleiss' kappa among the raters alone.
    raters_kappa: Estimate
    change: Estimate
    fifth_percentile: float
    margin: float
    verdict: Verdict

    @property
    def headline(self) -> str:
        if self.verdict == "inferior":
            clear = not self.change.flag and self.change.high < -self.margin
            return "Not as good as an expert." if clear else "Not shown to be as good as an expert."
        return {
            "not inferior": "As good as an expert, within the margin.",
            "too few infants": "Too few infants to tell whether it is as good as an expert.",
            "not testable": "It cannot be compared with the experts.",
        }[self.verdict]

    @property
    def explanation(self) -> str:
        unasked = (
            f" It was not asked to predict {self.unpredicted:,} of the labels that they share."
        )
        unasked *= bool(self.unpredicted)
        if self.verdict == "not testable":
            return (
                "The raters never differ on what it predicted, so there is no margin to judge it "
                f"by.{unasked}"
            )
        text = (
            f"In the place of one of {self.raters} raters, it changes their kappa by "
            f"{self.change.value:+z.3f}, or at worst (the 5th percentile) by "
            f"{self.fifth_percentile:+z.3f}. The margin allows a fall of {self.margin:z.3f}."
        )
        if self.verdict == "too few infants":
            text += (
                f" A verdict needs a margin of at most {WIDEST_MARGIN}, from {FEWEST_INFANTS} "
                f"infants or more; there are {self.subjects}."
            )
        return text + unasked

    def to_json(self) -> dict[str, Any]:
        estimates = {"raters_kappa": self.raters_kappa.to_json(), "change": self.change.to_json()}
        numbers = {"fifth_percentile": self.fifth_percentile, "margin": self.margin}
        finite = {name: None if math.isnan(one) else one for name, one in numbers.items()}
        words = f"{self.headline} {self.explanation}"
        return {**vars(self), **estimates, **finite, "in_words": words}

    @classmethod
    def from_json(cls, body: Mapping[str, Any]) -> "ExpertTest":
        values: dict[str, Any] = {
            name: math.nan if one is None else one for name, one in body.items()
        }
        values |= {name: Estimate.from_json(body[name]) for name in ("raters_kappa", "change")}
        del values["in_words"]
        return cls(**values)


def _fleiss(tallies: Array, infant: Array, weights: Array) -> Array:
    """Kappa under each row of the weights, from each place's count of each answer.

    Every place counts alike, however many raters it has.
    """
    raters = tallies.sum(axis=0)
    agreement = (tallies * (tallies - 1)).sum(axis=0) / (raters * (raters - 1))
    parts = [np.ones(len(infant)), agreement, *(tallies / raters)]
    sums = np.stack([np.bincount(infant, part, weights.shape[1]) for part in parts]) @ weights.T
    chance = (ratio(sums[2:], sums[0]) ** 2).sum(axis=0)
    return ratio(ratio(sums[1], sums[0]) - chance, np.where(chance < 1 - TIE, 1 - chance, 0))


def _kappa_and_change(panel: Panel, predicted: Array, weights: Array) -> tuple[Array, Array]:
    """A rater's place counts for as much as that rater labelled. An abstention matches no one."""
    answers = np.arange(len(panel.places.task.labels) + 1)[:, None]
    infant, given = panel.places.infant, panel.given
    cast = [(votes == answers) & own for votes, own in zip(panel.votes, given, strict=True)]
    tallies: Array = np.add.reduce(cast, dtype=np.int32)
    kappa, changes = _fleiss(tallies, infant, weights), []
    for votes, own in zip(cast, given, strict=True):
        rows = slice(None) if own.all() else own
        before = kappa if own.all() else _fleiss(tallies[:, rows], infant[rows], weights)
        replaced = tallies[:, rows] - votes[:, rows] + (predicted[rows] == answers)
        changes.append(_fleiss(replaced, infant[rows], weights) - before)
    amounts = np.stack([weights @ np.bincount(infant, own) for own in given])
    amounts *= np.isfinite(changes)
    return kappa, ratio((amounts * np.nan_to_num(changes)).sum(axis=0), amounts.sum(axis=0))


def _verdict(change: Estimate, fifth_percentile: float, margin: float, infants: int) -> Verdict:
    if infants >= FEWEST_INFANTS and margin <= WIDEST_MARGIN:
        return "not inferior" if fifth_percentile > -margin else "inferior"
    fails_even_so = infants >= _FEWEST_TO_FAIL and change.high < -max(margin, WIDEST_MARGIN)
    return "inferior" if fails_even_so else "too few infants"


def expert_test(
    panel: Panel,
    predictions: pd.DataFrame,
    method: Method = "expanded-bca",
    count: int | None = None,
    seed: int = 0,
) -> ExpertTest | None:
    """None where no two raters label the same EEG. `predictions` is a checked table.

    It takes in what the raters dispute, which the truth may leave unscored.
    """
    shared = panel.given.sum(axis=0) > 1
    asked = pd.Index(panel.places.ids).isin(predictions["id"].unique())[panel.places.item]
    if not (shared & asked).any():
        return None
    panel = panel.only(shared & asked)
    infants = len(panel.places.subjects)
    resamples = resamples_for(infants, method, count, seed)
    predicted = align(predictions, panel.places).predicted
    kappas, changes = _kappa_and_change(panel, predicted, resamples.weights)
    kappa, change = (estimate(one, resamples, method) for one in (kappas, changes))
    fifth_percentile = margin = math.nan
    verdict: Verdict = "not testable"
    if kappa.value < 1 - TIE and not math.isnan(change.value):
        resampled = resamples.split(kappas)[1]
        margin = max(0.0, float(np.nanmean(resampled) - np.nanpercentile(resampled, 2.5)))
        fifth_percentile = float(np.nanpercentile(resamples.split(changes)[1], 5))
        verdict = _verdict(change, fifth_percentile, margin, infants)
    return ExpertTest(
        raters=len(panel.raters),
        subjects=infants,
        items=len(predicted),
        unpredicted=int((shared & ~asked).sum()),
        raters_kappa=kappa,
        change=change,
        fifth_percentile=fifth_percentile,
        margin=margin,
        verdict=verdict,
    )
