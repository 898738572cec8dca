"""What is predicted, and how it is scored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from neobench.signals.montage import STANDARD
from neobench.support import plugins


@dataclass(frozen=True, kw_only=True)
class Task:
    """A task labels whole items (an epoch, a segment) or, if it has a rate, each instant."""

    name: str
    description: str
    labels: tuple[int, ...]
    label_names: tuple[str, ...]
    # Other spellings of a label in people's tables, in lower case.
    label_words: Mapping[str, int] = field(default_factory=dict, hash=False)
    rate_hz: float | None = None
    # How raters' labels become the truth where no rater is called `consensus`.
    agreement: Literal["majority", "unanimous"] = "majority"
    ranked_by: str = "mcc"
    default_protocol: str = "5fold"
    # The bipolar channels that a model is handed, where the recording can give them.
    montage: tuple[str, ...] = STANDARD
    # Part of every benchmark's digest: a corrected task is a new version.
    version: int = 1


def get_task(task: str | Task) -> Task:
    found: Task = task if isinstance(task, Task) else plugins.load("task", task)
    return found
