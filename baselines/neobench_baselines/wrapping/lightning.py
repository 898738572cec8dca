"""The loss, optimiser and schedule that a user's LightningModule brings."""

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.support.settings import require
from neobench_baselines.shared.recipe import Course

_HOOKS = ("on_", "validation_step", "optimizer_step", "configure_gradient_clipping", "setup")


def _defined(network: nn.Module) -> set[str]:
    """The names that the user's classes define. Lightning is installed under two names."""
    classes = type(network).__mro__
    ours = [at for at, kind in enumerate(classes) if kind.__name__ == LightningModule.__name__]
    return {name for kind in classes[: ours[0] if ours else 0] for name in vars(kind)}


class OwnRecipe:
    """A plain network has none, so every `has_` is false for it."""

    def __init__(self, network: nn.Module) -> None:
        self._module: Any = network
        self._defined = _defined(network)
        self.has_loss = "training_step" in self._defined
        self.has_optimizer = "configure_optimizers" in self._defined
        require(
            getattr(network, "automatic_optimization", True),
            "from_torch takes the optimiser's steps itself, so automatic_optimization must be on.",
        )

    def replaces(self) -> dict[str, str]:
        names = ("learning_rate", "optimizer", "weight_decay") * self.has_optimizer
        return dict.fromkeys(names, "the module has its own configure_optimizers.")

    def start(self, course: Course) -> None:
        self._course, self._scheduled = course, 0
        if self._defined:
            self._module.log = self._module.log_dict = lambda *_, **__: None
            self._show(step=0)
        if hooks := sorted(name for name in self._defined if name.startswith(_HOOKS)):
            progress.warn(f"from_torch runs its own loop, and does not call {first_few(hooks)}.")

    def _show(self, step: int) -> None:
        """What a module asks of `self.trainer`. The real one makes one endless epoch of the run."""
        steps, epoch_steps = self._course.most_steps, self._course.epoch_steps
        self._module._trainer = SimpleNamespace(
            max_steps=steps,
            estimated_stepping_batches=steps,
            max_epochs=math.ceil(steps / epoch_steps),
            num_training_batches=epoch_steps,
            global_step=step,
            current_epoch=step // epoch_steps,
        )

    def optimizer(self) -> torch.optim.Optimizer:
        """Reads each form in which `configure_optimizers` may give one optimiser."""
        given, schedules = self._module.configure_optimizers(), []
        if isinstance(given, list | tuple) and len(given) == 2 and isinstance(given[0], list):
            given, schedules = given
        if isinstance(given, list | tuple) and len(given) == 1:
            (given,) = given
        if isinstance(given, Mapping):
            schedules = [given.get("lr_scheduler")]
            given = given.get("optimizer")
        if not isinstance(given, torch.optim.Optimizer) or isinstance(given, torch.optim.LBFGS):
            raise NeobenchError("configure_optimizers must give one optimiser, and not LBFGS.")
        self._schedules = [
            one if isinstance(one, Mapping) else {"scheduler": one} for one in schedules if one
        ]
        return given

    def schedule_up_to(self, step: int, curve: Sequence[Mapping[str, float]]) -> None:
        """Take the schedulers to `step`. After a resume this replays them from the start."""
        self._show(step)
        checks = {point["step"]: point for point in curve}
        for done in range(self._scheduled + 1, step + 1):
            for one in self._schedules:
                every = 1 if one.get("interval") == "step" else self._course.epoch_steps
                # A replay comes before the optimiser's first step, of which torch warns.
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    if not isinstance(scheduler := one["scheduler"], ReduceLROnPlateau):
                        if done % (every * one.get("frequency", 1)) == 0:
                            scheduler.step()
                    elif point := checks.get(done):
                        loss = point.get("validation_loss", point["loss"])
                        scheduler.step(loss if scheduler.mode == "min" else math.exp(-loss))
        self._scheduled = step

    def loss(self, windows: Tensor, targets: Tensor, step: int) -> Tensor:
        self._show(step)
        method = self._module.training_step
        index = [step % self._course.epoch_steps] * (len(inspect.signature(method).parameters) > 1)
        given = method((windows, targets), *index)
        loss = given.get("loss") if isinstance(given, Mapping) else given
        if not isinstance(loss, Tensor) or loss.numel() != 1:
            raise NeobenchError(
                "training_step is given (windows, classes), and must return the loss as one number."
            )
        return loss
