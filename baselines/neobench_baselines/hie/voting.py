"""From the outputs of each channel's windows to one grade."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neobench.models.model import Prediction, WindowOutputs
from neobench.signals import montage
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError, first_few
from neobench.support.settings import decision

ABSTENTION = Prediction(None)


@dataclass(frozen=True, kw_only=True)
class ChannelChoice:
    # The channels that vote. Empty: all that a recording has.
    channels: tuple[str, ...] = decision(())


def voters(outputs: WindowOutputs, channels: Sequence[str]) -> Array:
    """What the recording has of `channels`, as (channels, windows, outputs)."""
    known = dict.fromkeys([*montage.STANDARD, *outputs.channels])
    if strange := [name for name in channels if name not in known]:
        raise NeobenchError(
            f"The setting channels has {first_few(strange)}. Choose from {', '.join(known)}."
        )
    return outputs.values[[not channels or name in channels for name in outputs.channels]]


def ballots(values: Array) -> Array:
    """The rows of (..., outputs) that are not void."""
    rows = values.reshape(-1, values.shape[-1])
    kept: Array = rows[np.isfinite(rows).all(axis=1)]
    return kept


def winner(probabilities: Array) -> int:
    """The column that most rows favour. A tie goes to the higher mean probability."""
    votes = np.bincount(probabilities.argmax(axis=1), minlength=probabilities.shape[1])
    return int(np.where(votes == votes.max(), probabilities.mean(axis=0), -np.inf).argmax())


def majority(values: Array, labels: Sequence[int]) -> Prediction:
    """One vote for each window of each channel. With none, an abstention."""
    rows = ballots(values)
    return Prediction(labels[winner(rows)], rows.mean(axis=0)) if len(rows) else ABSTENTION
