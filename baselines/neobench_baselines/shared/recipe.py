"""How a network is trained: its settings, and the course of the run that follows from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from neobench.support.settings import require

_CHECKS_OF_A_SHORT_RUN = 10
_WARM_UP_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class Training:
    """A subclass gives the paper's values as its defaults."""

    epochs: int
    batch_size: int
    learning_rate: float
    # A fixed number of steps in place of `epochs`, with the rate warmed up and then decayed to 0.
    steps: int | None = None
    # After so many checks without a lower validation loss, wind the rate down and stop early.
    patience: int | None = None
    # 0 takes windows as they come; 1 draws every label equally often.
    balance: float = 0.0
    # Gradients are scaled down to at most this norm.
    gradient_norm: float | None = None
    # For this last share of the run, batch normalisation uses the statistics that prediction will.
    # Those of a small batch follow its artefacts, and hide the amplitude that marks a grade.
    frozen_share: float = 0.0
    validation_share: float = 0.2
    validation_windows: int | None = None
    # Keep the weights whose validation AUC, averaged over this many checks, is best. 0: the last.
    average_over: int = 0
    # `auto` is bfloat16 where the device has it.
    precision: Literal["auto", "float32"] = "auto"

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "steps", "patience", "validation_windows"):
            count = getattr(self, name)
            require(count is None or count >= 1, f"{name} must be above zero.")
        require(self.learning_rate > 0, "learning_rate must be above zero.")
        require(0 <= self.balance <= 1, "balance must be from 0 to 1.")
        norm = self.gradient_norm
        require(norm is None or norm > 0, "gradient_norm must be above zero.")
        require(0 <= self.frozen_share <= 1, "frozen_share must be from 0 to 1.")
        require(0 <= self.validation_share <= 0.5, "validation_share must be from 0 to 0.5.")
        require(self.average_over >= 0, "average_over cannot be negative.")

    def unused(self) -> dict[str, str]:
        """The settings that the others leave without effect, each with the reason."""
        found = {}
        if self.steps:
            found["epochs"] = f"training lasts {self.steps} steps. Add `--set steps=none`."
        if not self.validation_share:
            none = "no infant is held out for validation. Set validation_share too."
            found |= dict.fromkeys(("validation_windows", "average_over", "patience"), none)
        return found


@dataclass(frozen=True)
class Course:
    """When a run validates and when it ends. Both follow from its learning curve, not the clock."""

    settings: Training
    epoch_steps: int

    @property
    def most_steps(self) -> int:
        return self.settings.steps or self.settings.epochs * self.epoch_steps

    @property
    def check_every(self) -> int:
        steps = self.settings.steps
        return -(-steps // _CHECKS_OF_A_SHORT_RUN) if steps else self.epoch_steps

    def last_step(self, curve: Sequence[Mapping[str, float]]) -> int:
        """One check after validation has stopped improving, unless the run ends before that."""
        lowest, waited = math.inf, 0
        for point in curve if self.settings.patience else ():
            if (loss := point.get("validation_loss")) is None:
                break
            lowest, waited = (loss, 0) if loss < lowest else (lowest, waited + 1)
            if waited == self.settings.patience:
                return min(int(point["step"]) + self.check_every, self.most_steps)
        return self.most_steps

    def is_frozen(self, step: int, last_step: int) -> bool:
        share = self.settings.frozen_share
        late = step >= (1 - share) * self.most_steps or self.winding_down(step, last_step) < 1
        return bool(share) and late

    def cosine(self, step: int) -> float:
        """The rate of a run of fixed steps, as a share of `learning_rate`."""
        done = (step + 0.5) / self.most_steps
        return min(done / _WARM_UP_SHARE, (1 + math.cos(math.pi * done)) / 2)

    def winding_down(self, step: int, last_step: int) -> float:
        """Weights that are caught at a high rate are noisy, so an early end takes it to 0 first."""
        early = last_step < self.most_steps
        return min(1.0, (last_step - step - 0.5) / self.check_every) if early else 1.0
