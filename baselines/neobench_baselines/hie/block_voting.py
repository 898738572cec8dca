"""The votes of raurale2020 (section II-C) and raurale2021 (section 3.3), through blocks of time."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from neobench.models.model import Prediction, WindowOutputs
from neobench.support.arrays import Array
from neobench_baselines.hie.voting import ABSTENTION, ballots, majority, voters, winner

# A grade's column, and the mean probabilities behind it, which settle a tie.
_Ballot = tuple[int, Array]


def unused_by(vote: str) -> dict[str, str]:
    return {"block_s": "the plain vote has no blocks."} if vote == "plain" else {}


def _blocks(outputs: WindowOutputs, channels: Sequence[str], block_s: float) -> list[list[Array]]:
    """For each block, each channel's rows. Blocks and channels without a row are left out.

    A window is in the block that holds its centre, and in none if that is on a boundary. This
    gives the papers' 3 windows in 10 minutes and 7 in 20.
    """
    place = np.round((outputs.onset_s + outputs.window_s / 2) / block_s, 9)
    block = np.where(place % 1 == 0, -1, place // 1)
    values = voters(outputs, channels)
    blocks = [
        [rows for channel in values if len(rows := ballots(channel[block == number]))]
        for number in np.unique(block[block >= 0])
    ]
    return [one for one in blocks if one]


def vote_on_probabilities(
    outputs: WindowOutputs,
    labels: Sequence[int],
    vote: Literal["plain", "one-step", "two-step"],
    block_s: float,
    channels: Sequence[str] = (),
) -> Prediction:
    """The mean of the windows, of every channel's blocks, or of each block's median channel."""
    blocks = [[rows.mean(axis=0) for rows in one] for one in _blocks(outputs, channels, block_s)]
    if vote == "plain" or not blocks:
        rows = ballots(voters(outputs, channels))
    elif vote == "one-step":
        rows = np.vstack(blocks)
    else:
        rows = np.array([np.median(one, axis=0) for one in blocks])
        # Channels that are each sure of a different grade have medians of nothing.
        rows = rows if rows.any() else np.vstack(blocks)
    if not len(rows):
        return ABSTENTION
    return Prediction(labels[int(rows.sum(axis=0).argmax())], rows.sum(axis=0) / rows.sum())


def _elect(cast: Sequence[_Ballot]) -> _Ballot:
    support = np.mean([probabilities for _, probabilities in cast], axis=0)
    votes = np.bincount([column for column, _ in cast], minlength=len(support))
    return int(np.where(votes == votes.max(), support, -np.inf).argmax()), support


def vote_on_grades(
    outputs: WindowOutputs,
    labels: Sequence[int],
    vote: Literal["plain", "one-step", "two-step"],
    block_s: float,
    channels: Sequence[str] = (),
) -> Prediction:
    """The majority of the windows, of the blocks of every channel, or of channels and then blocks.

    The probabilities are the mean over windows, whichever the vote.
    """
    plain = majority(voters(outputs, channels), labels)
    if vote == "plain" or not (found := _blocks(outputs, channels, block_s)):
        return plain
    blocks = [[(winner(rows), rows.mean(axis=0)) for rows in one] for one in found]
    if vote == "one-step":
        column, _ = _elect([ballot for one in blocks for ballot in one])
    else:
        column, _ = _elect([_elect(one) for one in blocks])
    return Prediction(labels[column], plain.probabilities)
