"""Training windows, and batches of them that depend on the seed and the step alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from neobench.splits.grouping import balanced_groups
from neobench.support.arrays import Array
from neobench_baselines.shared.windows import Windows


@dataclass(frozen=True)
class Pool:
    """Windows of many recordings. A row of `places` is (recording, channel, window)."""

    windows: Sequence[Windows]
    places: Array
    targets: Array

    @classmethod
    def of(cls, windows: Sequence[Windows], targets: Array) -> "Pool":
        """Every valid window, with the target of its recording."""
        places = np.vstack(
            [np.insert(np.argwhere(one.valid), 0, i, axis=1) for i, one in enumerate(windows)]
        )
        return cls(windows, places, targets[places[:, 0]])

    def __len__(self) -> int:
        return len(self.places)

    def subset(self, rows: Array) -> "Pool":
        return Pool(self.windows, self.places[rows], self.targets[rows])

    def values(self, rows: Array | slice) -> Array:
        places = self.places[rows].tolist()
        return np.stack([self.windows[r].values[channel, at] for r, channel, at in places])


def split_infants(
    pool: Pool, subjects: Sequence[str], share: float, seed: int
) -> tuple[Pool, Pool]:
    """Training and validation windows, of different infants. Too few infants give no validation."""
    infants, infant = np.unique(np.array(subjects)[pool.places[:, 0]], return_inverse=True)
    held_out = np.zeros(len(pool), bool)
    if share > 0 and len(infants) >= (n_groups := max(2, round(1 / share))):
        counts = np.zeros((len(infants), pool.targets.max() + 1))
        np.add.at(counts, (infant, pool.targets), 1)
        chosen = balanced_groups(counts, n_groups, seed) == 0
        # A label must not be left without an infant to learn it from.
        lost = (counts[~chosen].sum(axis=0) == 0) & (counts.sum(axis=0) > 0)
        held_out = (chosen & ~counts[:, lost].any(axis=1))[infant]
    return pool.subset(~held_out), pool.subset(held_out)


def steps_per_epoch(pool: Pool, batch_size: int) -> int:
    return max(1, len(pool) // batch_size)


def batch_rows(
    pool: Pool, batch_size: int, balance: float, seed: int, steps: range
) -> Iterator[Array]:
    """The rows of each step's batch. `balance` 0 takes each window once an epoch, and 1 draws
    each label equally often."""
    chance = np.bincount(pool.targets)[pool.targets] ** -float(balance)
    shuffled, order = None, np.empty(0, np.int64)
    for step in steps:
        epoch, batch = divmod(step, steps_per_epoch(pool, batch_size))
        if epoch != shuffled:
            shuffled, rng = epoch, np.random.default_rng([seed, epoch])
            order = (
                rng.choice(len(pool), len(pool), p=chance / chance.sum())
                if balance
                else rng.permutation(len(pool))
            )
        yield order[batch * batch_size : (batch + 1) * batch_size]
