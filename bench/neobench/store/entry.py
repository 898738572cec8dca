"""An entry: stored predictions and where they came from."""

from dataclasses import dataclass, field
from typing import Any, Literal

Origin = Literal["run", "upload"]


@dataclass(frozen=True, kw_only=True)
class About:
    """What an entry's owner says of it. All of it is untrusted text."""

    authors: str = ""
    description: str = ""
    links: tuple[str, ...] = ()
    # Names of the cohorts or other data it was trained on, beyond the benchmark's training folds.
    training_data: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Entry:
    id: int
    name: str
    benchmark_digest: str
    origin: Origin
    created: str
    about: About = field(default_factory=About)
    # For a run: model, budget, seed, settings, changed_settings, command, seconds, versions,
    # code_digest, cohort_digests, split_digest, jobs, card (Markdown) and curves (one a fold).
    provenance: dict[str, Any] = field(default_factory=dict)
    withdrawn: bool = False

    @property
    def erased(self) -> bool:
        """Whether an infant that it was trained or tested on has been erased since."""
        return bool(self.provenance.get("erasures"))
