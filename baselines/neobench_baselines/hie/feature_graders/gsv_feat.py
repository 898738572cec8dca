"""GSVfeat (Ahmed 2016): 55 features, a background mixture, supervectors and SVMs."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import StandardScaler

from neobench.models.model import Budget, Card, Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.settings import decision, require
from neobench_baselines.hie.block_voting import vote_on_grades
from neobench_baselines.hie.feature_graders.sequences import sequences
from neobench_baselines.hie.feature_graders.supervectors import (
    best_cost,
    fit_pairs,
    pairwise_winners,
    supervectors,
)
from neobench_baselines.hie.voting import ABSTENTION, ChannelChoice
from neobench_baselines.shared.features import Example, FeatureBaseline, require_two_labels
from neobench_baselines.shared.windows import Windows


@dataclass(frozen=True, kw_only=True)
class GSVSettings(ChannelChoice):
    # A sequence, and the step between the frames of 8 s in it.
    window_s: int = 80
    frame_hop_s: int = 4
    frames_per_grade: int = 90_000
    variance_kept: float = 0.98
    gaussians: int = 4
    relevance: float = 5.0
    costs: tuple[float, ...] = (1.0, 10.0, 100.0, 1000.0)
    vote: Literal["plain", "two-step"] = decision("plain")
    # Abstain when the winning grade has less than this share of the sequences.
    least_share: float = decision(0.0)

    def __post_init__(self) -> None:
        require(
            0 < self.frame_hop_s <= self.window_s and self.window_s % self.frame_hop_s == 0,
            "window_s must be a multiple of frame_hop_s, and both above zero.",
        )
        require(
            min(self.frames_per_grade, self.gaussians, self.relevance) > 0,
            "frames_per_grade, gaussians and relevance must be above zero.",
        )
        require(0 < self.variance_kept < 1, "variance_kept must lie between 0 and 1.")
        require(min(self.costs, default=0) > 0, "costs needs one or more values above zero.")
        require(0 <= self.least_share <= 1, "least_share must be from 0 to 1.")


class GSVFeat(FeatureBaseline):
    tasks = ("hie",)
    Settings = GSVSettings
    settings: GSVSettings
    budgets: ClassVar[Mapping[Budget, Mapping[str, object]]] = {
        "quick": {"frame_hop_s": 8, "frames_per_grade": 10_000},
        "standard": {},
    }
    card = Card(
        summary="Linear SVMs on Gaussian-mixture supervectors of 55 features. It may abstain.",
        paper="raurale2021",
        input="Frames of 8 s of one bipolar channel at 32 Hz, in sequences of 80 s. Each frame has "
        "55 features of frequency, time and information.",
        training="Features are z-scored and projected by PCA, and a diagonal Gaussian mixture is "
        "fitted to all grades. Its means, adapted to a sequence, go to an SVM for each pair of "
        "grades. The grade is the majority over sequences and channels.",
        printed_result="Accuracy 87.0 % and kappa 0.81 on 54 infants (raurale2021 table 4, quoting "
        "Ahmed 2016). On 338 unseen hours, 56.8 % with 17 abstentions (tables 5 and 6).",
        choices=(
            "The sizes of the pool, projection, mixture and sequence, the relevance and the costs "
            "are those of later code by the paper's first author, and may not be the paper's.",
            "Recalled and unverified: the band of 0.5–12.8 Hz, the Daubechies-4 wavelet, and the "
            "standard scaling of supervectors, which we use where that code departs from it.",
            "The features follow a third party's version. Ours are: band edges that count on both "
            "sides; wavelet energy as the mean square of the level-4 detail; curve length over the "
            "whole frame; Yule–Walker fits to a frame's first half, scored by one-step error "
            "variance on the second; and Shannon entropy without its constant term.",
            "The SVMs have the squared hinge loss, and learn from the same pool as the mixture. "
            "Their cost is chosen on two folds of infants.",
            "A frame with a gap or a flat half is void, and a sequence needs three quarters of its "
            "frames. With no sequence left, the model abstains.",
            "The paper's threshold for an unknown grade was not found: `least_share` is 0.",
            "Three tied grades are settled by their margins, and a tied vote goes to the milder "
            "grade. `two-step` takes the majority over channels, then over time. The "
            "probabilities are shares of the sequences.",
        ),
    )

    def features(self, recording: Recording) -> Windows:
        return sequences(recording, self.settings.window_s, self.settings.frame_hop_s)

    def _pool(self, examples: Sequence[Example]) -> list[Array]:
        """Sequences of each recording, which has an equal share of its grade's allowance."""
        rng = np.random.default_rng(self.context.seed)
        recordings, pool = Counter(example.label for example in examples), []
        for example in examples:
            values, valid = example.features.values, example.features.valid
            share = self.settings.frames_per_grade / values.shape[2] / recordings[example.label]
            channel, at = rng.permutation(np.argwhere(valid))[: max(1, int(share))].T
            pool.append(values[channel, at])
        return pool

    def _projected(self, frames: Array) -> Array:
        projected: Array = (frames - self.fitted["mean"]) @ self.fitted["projection"]
        return projected

    def _supervectors(self, frames: Array) -> Array:
        weights, means, variances = (self.fitted[n] for n in ("weights", "means", "variances"))
        projected = self._projected(frames)
        return supervectors(projected, weights, means, variances, self.settings.relevance)

    def _fit_background(self, frames: Array) -> None:
        settings = self.settings
        require(
            len(frames) >= settings.gaussians,
            f"There are only {len(frames)} training frames. Lower `gaussians`.",
        )
        scaler = StandardScaler().fit(frames)
        pca = PCA(settings.variance_kept, svd_solver="covariance_eigh")
        pca.fit(scaler.transform(frames))
        self.fitted.keep(mean=scaler.mean_, projection=(pca.components_ / scaler.scale_).T)
        mixture = GaussianMixture(
            settings.gaussians, covariance_type="diag", random_state=self.context.seed
        ).fit(self._projected(frames))
        self.fitted.keep(
            weights=mixture.weights_, means=mixture.means_, variances=mixture.covariances_
        )

    def solve(self, examples: Sequence[Example]) -> None:
        pool, labels = self._pool(examples), self.task.labels
        counts, frames = [len(one) for one in pool], np.concatenate(pool)
        grades = np.repeat([labels.index(example.label) for example in examples], counts)
        infants = np.repeat([example.subject for example in examples], counts)
        require_two_labels(grades)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._fit_background(frames[np.isfinite(frames[..., 0])].astype(float))
            vectors = self._supervectors(frames)
            cost = best_cost(vectors, grades, infants, len(labels), self.settings.costs)
            self.fitted.keep(cost=cost, planes=fit_pairs(vectors, grades, len(labels), cost))

    def apply_to(self, features: Array) -> Array:
        winners = pairwise_winners(self._supervectors(features), self.fitted["planes"])
        votes: Array = np.eye(len(self.task.labels))[winners]
        return votes

    def decide(self, outputs: WindowOutputs) -> Prediction:
        settings, labels = self.settings, self.task.labels
        answer = vote_on_grades(outputs, labels, settings.vote, outputs.window_s, settings.channels)
        if answer.probabilities is None:
            return answer
        share = answer.probabilities[labels.index(answer.label)]
        return ABSTENTION if share < settings.least_share else answer

    def training_report(self) -> dict[str, Any]:
        return {"cost": self.fitted["cost"].item(), "components": self.fitted["means"].shape[1]}
