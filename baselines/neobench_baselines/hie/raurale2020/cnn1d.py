"""The grader of raurale2020: five minutes of raw EEG in, a vote on probabilities out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from torch import nn

from neobench.models.model import Budget, Card, Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.support.settings import decision, require
from neobench_baselines.hie.block_voting import unused_by, vote_on_probabilities
from neobench_baselines.hie.downsampling import RATE_HZ, downsampled
from neobench_baselines.hie.raurale import (
    STANDARD,
    RauraleNetwork,
    RauraleSettings,
    with_glorot_weights,
)
from neobench_baselines.hie.raurale2020.network import CNN1dNetwork
from neobench_baselines.shared.windows import Windows, cut


@dataclass(frozen=True, kw_only=True)
class CNN1dSettings(RauraleSettings):
    vote: Literal["plain", "one-step", "two-step"] = decision("two-step")
    block_s: float = decision(600.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.block_s > 0, "block_s must be above zero.")


class CNN1d(RauraleNetwork):
    Settings = CNN1dSettings
    settings: CNN1dSettings
    inference_batch = 8
    budgets: ClassVar[Mapping[Budget, Mapping[str, object]]] = {
        "quick": {
            "overlap": 0.0,
            "optimizer": "adam",
            "steps": 300,
            "batch_size": 4,
            "learning_rate": 5e-3,
            "balance": 1.0,
        },
        "standard": {
            **STANDARD,
            "steps": 700,
            "batch_size": 16,
            "learning_rate": 3e-3,
            "balance": 0.8,
        },
    }
    card = Card(
        summary="A one-dimensional convolutional network on five minutes of raw EEG.",
        paper="raurale2020",
        input="Windows of one bipolar channel, low-passed at 30 Hz and resampled to 64 Hz.",
        training="Cross-entropy with SGD, Nesterov momentum 0.9 and no early stopping. "
        "Probabilities are averaged in blocks of 10 minutes; `two-step` then takes the median "
        "over channels and the mean over blocks, and `one-step` the mean over both.",
        printed_result="Accuracy 77.8 % plain, 79.6 % one-step and 81.5 % two-step on 54 infants, "
        "leaving one out (raurale2020 table II); kappa 0.73 (raurale2021 table 4).",
        choices=(
            'Convolutions have "same" padding, with the odd sample at the end. The text says no '
            "padding, but the lengths of table I need it.",
            "The rate falls by a fifth every 5 epochs, where the paper says iterations, and "
            "training lasts 30 epochs from Glorot weights.",
            "The low-pass is the 4,001-tap filter of raurale2021, applied at 256 Hz.",
            "Each window has its mean removed and is divided by 100 µV.",
            "`plain` averages all 23 windows an hour of each channel. The paper's 144 segments "
            "(18 a channel) would make it the same sum as `one-step`, yet their results differ.",
            "A window is in the block that holds its centre, and in none if that is on a boundary. "
            "A last, shorter block counts in full. Windows that meet a gap have no vote.",
        ),
    )

    def inputs(self, recording: Recording) -> Windows:
        settings = self.settings
        return cut(recording, downsampled(recording), RATE_HZ, settings.window_s, settings.hop_s)

    def build_network(self) -> nn.Module:
        return with_glorot_weights(CNN1dNetwork(len(self.task.labels)))

    def unused_settings(self) -> dict[str, str]:
        return super().unused_settings() | unused_by(self.settings.vote)

    def decide(self, outputs: WindowOutputs) -> Prediction:
        settings = self.settings
        return vote_on_probabilities(
            outputs, self.task.labels, settings.vote, settings.block_s, settings.channels
        )
