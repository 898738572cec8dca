"""TFDfeat (Stevenson 2013): amplitude and frequency modulation, and a discriminant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.stats import yeojohnson
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import PowerTransformer, StandardScaler

from neobench.models.model import Budget, Card
from neobench.signals.recording import Recording
from neobench.support.arrays import Array
from neobench.support.settings import require
from neobench_baselines.hie.feature_graders import channel_median, modulation
from neobench_baselines.hie.feature_graders.channel_median import (
    ChannelMedian,
    median_rows,
    with_median,
)
from neobench_baselines.hie.feature_graders.inter_bursts import inter_bursts
from neobench_baselines.hie.feature_graders.summaries import median_of_known
from neobench_baselines.hie.voting import ChannelChoice
from neobench_baselines.shared.features import Example
from neobench_baselines.shared.windows import Windows


@dataclass(frozen=True, kw_only=True)
class TFDFeatSettings(ChannelChoice):
    window_s: int = 64
    overlap: float = 0.5
    doppler_length: int = 255
    lag_length: int = 127
    # Adds asymmetry, synchrony and the longest interval between bursts.
    extras: bool = False

    def __post_init__(self) -> None:
        require(10 <= self.window_s <= 600, "window_s must be from 10 to 600 s.")
        require(0 <= self.overlap < 1, "overlap must be at least 0 and below 1.")
        modulation.distribution(self.window_s, self.doppler_length, self.lag_length)


class TFDFeat(ChannelMedian):
    Settings = TFDFeatSettings
    settings: TFDFeatSettings
    budgets: ClassVar[Mapping[Budget, Mapping[str, object]]] = {
        "quick": {"overlap": 0.0},
        "standard": {},
    }
    card = Card(
        summary="A linear discriminant on the amplitude and frequency modulation of the EEG.",
        paper="raurale2021",
        input="Windows of each bipolar channel at 64 Hz. From a separable-kernel distribution come "
        "the envelope and the instantaneous frequency. The features are the mean, deviation, "
        "skewness and kurtosis of each, their covariance, and relative delta power.",
        training="A power transform of each feature, then a discriminant with pooled covariance "
        "and equal priors. The grade is the majority over windows.",
        printed_result="Accuracy 77.8 % and kappa 0.68 on 54 infants (raurale2021 table 4, quoting "
        "Stevenson 2013).",
        choices=(
            "Only raurale2021's summary, the abstract of Stevenson 2013 and a third party's list "
            "of its nine modulation features were at hand.",
            "Recalled and unverified: the rate of 64 Hz, the 0.5 Hz high-pass, Hamming smoothing "
            "of about 1 s by 1 Hz, the median over channels, a power transform, and the features "
            "that `extras` adds.",
            "Negative cells of the distribution are set to zero, and 0.5–30 Hz is kept. Delta is "
            "0.5–4 Hz. The transform is Yeo–Johnson, since some features are negative.",
            "A feature is held within its training range.",
            "The original's sub-grades are left out, since they need more labels.",
            "Windows that meet a gap or are flat have no vote. Without a pair of mirror channels, "
            "asymmetry and synchrony take their training medians.",
            *channel_median.CHOICES,
        ),
    )

    def features(self, recording: Recording) -> Windows:
        settings, rate_hz = self.settings, modulation.RATE_HZ
        window_s = float(settings.window_s)
        hop_s = max(1, round(window_s * (1 - settings.overlap) * rate_hz)) / rate_hz
        kernel = settings.doppler_length, settings.lag_length
        tracks = modulation.modulations(recording, window_s, hop_s, *kernel)
        features = modulation.summarise(tracks)
        if not settings.extras:
            return with_median(recording, window_s, hop_s, features)
        longest = inter_bursts(recording, window_s, hop_s, 100.0)[..., 1:]
        windows = with_median(recording, window_s, hop_s, np.dstack([features, longest]))
        common = modulation.between_hemispheres(tracks, recording.channels)
        return replace(windows, values=np.dstack([windows.values, [common] * len(windows.values)]))

    def _transformed(self, features: Array) -> Array:
        # Beyond the training range a power could overflow, and the discriminant knows nothing.
        fitted = self.fitted
        filled = np.where(np.isnan(features), fitted["median"], features)
        columns = filled.clip(fitted["lowest"], fitted["highest"]).T
        pairs = zip(columns, fitted["powers"], strict=True)
        return np.column_stack([yeojohnson(column, power) for column, power in pairs])

    def solve(self, examples: Sequence[Example]) -> None:
        features, labels = median_rows(examples)
        median = np.nan_to_num(median_of_known(features))
        features = np.where(np.isnan(features), median, features)
        self.fitted.keep(
            median=median,
            lowest=features.min(axis=0),
            highest=features.max(axis=0),
            powers=PowerTransformer().fit(features).lambdas_,
        )
        scaler, grades = StandardScaler(), len(np.unique(labels))
        discriminant = LinearDiscriminantAnalysis("lsqr", priors=np.full(grades, 1 / grades))
        discriminant.fit(scaler.fit_transform(self._transformed(features)), labels)
        self.keep_linear(discriminant, scaler.mean_, scaler.scale_)

    def apply_to(self, features: Array) -> Array:
        return self.linear_probabilities(self._transformed(features))
