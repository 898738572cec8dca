"""IBIfeat (Raurale 2019): two measures of the intervals between bursts, and a perceptron."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from neobench.models.model import Card
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.settings import require
from neobench_baselines.bursts.detector_features import RATE_HZ
from neobench_baselines.hie.feature_graders import channel_median
from neobench_baselines.hie.feature_graders.channel_median import (
    ChannelMedian,
    median_rows,
    with_median,
)
from neobench_baselines.hie.feature_graders.inter_bursts import inter_bursts
from neobench_baselines.hie.voting import ChannelChoice
from neobench_baselines.shared.features import Example
from neobench_baselines.shared.windows import Windows

_MOST_ITERATIONS = 500


@dataclass(frozen=True, kw_only=True)
class IBISettings(ChannelChoice):
    window_s: float = 600.0
    overlap: float = 0.5
    # The "longest" interval is this percentile of them. The group's later toolbox takes 95.
    percentile: float = 100.0
    hidden_units: int = 10
    penalty: float = 1e-3

    def __post_init__(self) -> None:
        require(self.window_s >= 10, "window_s must be 10 s or more.")
        require(0 <= self.overlap < 1, "overlap must be at least 0 and below 1.")
        require(0 <= self.percentile <= 100, "percentile must be from 0 to 100.")
        require(self.hidden_units >= 1, "hidden_units must be 1 or more.")
        require(self.penalty >= 0, "penalty cannot be negative.")


class IBIFeat(ChannelMedian):
    Settings = IBISettings
    settings: IBISettings
    card = Card(
        summary="A perceptron on the share of time between bursts and the longest such interval.",
        paper="raurale2021",
        input="Bursts in each bipolar channel, from the published preterm detector at 64 Hz. The "
        "two measures are taken in windows of 10 minutes.",
        training="One hidden layer, solved by L-BFGS. The grade is the majority over windows.",
        printed_result="Accuracy 77.8 % and kappa 0.68 on 54 infants (raurale2021 table 4, quoting "
        "Raurale 2019).",
        choices=(
            "Only raurale2021's summary and the abstract of Raurale 2019 were at hand. The "
            "overlap of half a window, log(1 + longest interval), z-scoring, and the 10 tanh units "
            "with an L2 penalty and at most 500 iterations are ours.",
            "Time in a gap is left out, and a window needs half of its time. An interval that a "
            "gap or a window's edge cuts counts as far as it is seen; with none, the longest is 0.",
            *channel_median.CHOICES,
        ),
        credit="The burst detector's constants are © John M. O'Toole, University College Cork, "
        "under the BSD 3-Clause licence.",
    )

    def features(self, recording: Recording) -> Windows:
        window_s = self.settings.window_s
        hop_s = max(1, round(window_s * (1 - self.settings.overlap) * RATE_HZ)) / RATE_HZ
        measures = inter_bursts(recording, window_s, hop_s, self.settings.percentile)
        return with_median(recording, window_s, hop_s, measures)

    def solve(self, examples: Sequence[Example]) -> None:
        features, labels = median_rows(examples)
        scaler = StandardScaler().fit(features)
        perceptron = MLPClassifier(
            (self.settings.hidden_units,),
            activation="tanh",
            solver="lbfgs",
            alpha=self.settings.penalty,
            max_iter=_MOST_ITERATIONS,
            random_state=self.context.seed,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            perceptron.fit(scaler.transform(features), labels)
        (inner, outer), (inner_bias, outer_bias) = perceptron.coefs_, perceptron.intercepts_
        self.fitted.keep(mean=scaler.mean_, scale=scaler.scale_, inner=inner, inner_bias=inner_bias)
        last = SimpleNamespace(classes_=perceptron.classes_, coef_=outer.T, intercept_=outer_bias)
        self.keep_linear(last, np.zeros(len(outer)), np.ones(len(outer)))

    def apply_to(self, features: Array) -> Array:
        fitted = self.fitted
        scaled = (features - fitted["mean"]) / fitted["scale"]
        return self.linear_probabilities(np.tanh(scaled @ fitted["inner"] + fitted["inner_bias"]))
