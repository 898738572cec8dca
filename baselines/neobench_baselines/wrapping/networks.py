"""A model from a plain network or a LightningModule, trained by the baselines' own loop."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor, nn

from neobench.models.model import Budget, Label, Prediction, WindowOutputs
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.errors import NeobenchError
from neobench.support.settings import require
from neobench_baselines.shared.batches import Pool
from neobench_baselines.shared.network import NetworkBaseline, alone, batch_norms
from neobench_baselines.shared.recipe import Training
from neobench_baselines.shared.windows import Windows
from neobench_baselines.wrapping import lightning, windowed

# Unlike any count of channels or classes, so that swapped axes show.
_TRIAL_BATCH = 7
_FORGETTINGS_IN_A_RUN = 20
_BUDGETS: Mapping[Budget, Mapping[str, object]] = {
    "quick": {"steps": 200, "validation_windows": 256},
    "standard": {"steps": 3000, "validation_windows": 1024},
}


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(Training, windowed.Windowing):
    epochs: int = 100
    batch_size: int = 32
    learning_rate: float = 3e-3
    optimizer: Literal["adamw", "sgd"] = "adamw"
    weight_decay: float = 0.01
    patience: int | None = 4
    balance: float = 0.5
    # Not every layer of a stranger's network bears bfloat16.
    precision: Literal["auto", "float32"] = "float32"

    def __post_init__(self) -> None:
        Training.__post_init__(self)
        windowed.Windowing.__post_init__(self)
        require(self.weight_decay >= 0, "weight_decay cannot be negative.")


def _in_short(error: Exception) -> str:
    """An error, and the last line outside torch that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [one for one in frames[1:] if not one.filename.startswith(torch.__path__[0])]
    return "\n".join([f"{type(error).__name__}: {error}", *traceback.format_list(theirs[-1:])])


class WrappedNetwork(NetworkBaseline):
    settings: NetworkSettings
    make: ClassVar[Callable[[int, int, int], nn.Module]]
    # The names of those given to `from_torch`.
    options: ClassVar[frozenset[str]]

    def build_network(self) -> nn.Module:
        sizes = (*self.settings.shape, len(self.task.labels))
        call = f"The function given to from_torch, with (channels, samples, classes) = {sizes},"
        try:
            network = type(self).make(*sizes)
        except Exception as error:
            raise NeobenchError(f"{call} failed with {_in_short(error)}") from error
        require(
            isinstance(network, nn.Module),
            f"{call} returned {type(network).__name__}, not a torch.nn.Module.",
        )
        outputs = self._tried_on_noise(network)
        require(
            any(weight.requires_grad for weight in network.parameters()),
            "The network has no weights to train.",
        )
        sums_to_one = (outputs.sum(dim=1) - 1).abs().max() < 1e-4
        self._ends_in_softmax = bool(sums_to_one and (outputs >= 0).all())
        self._own = lightning.OwnRecipe(network)
        return network

    def _tried_on_noise(self, network: nn.Module) -> Tensor:
        shape, classes = self.settings.shape, len(self.task.labels)
        noise = torch.randn(_TRIAL_BATCH, *shape, generator=torch.Generator().manual_seed(0))
        given = f"The network is given windows as {self.settings.shape_text}"
        wanted = f"It must return logits as (batch, classes) = (batch, {classes})"
        try:
            with torch.no_grad():
                outputs: Tensor = network.cpu().eval()(20 * noise)
        except Exception as error:
            failed = f"failed on a batch of {_TRIAL_BATCH} with {_in_short(error)}"
            raise NeobenchError(f"{given}, and {failed}") from error
        found = tuple(outputs.shape) if torch.is_tensor(outputs) else f"a {type(outputs).__name__}"
        if found != (_TRIAL_BATCH, classes):
            raise NeobenchError(
                f"{given}. {wanted} for the task {self.task.name}, but gave {found} for a batch "
                f"of {_TRIAL_BATCH}."
            )
        return outputs

    def forward(self, batch: Tensor, layers: Callable[[Tensor], Tensor] | None = None) -> Tensor:
        outputs = super().forward(batch, layers)
        # A second softmax would flatten both the gradient and the probabilities.
        return outputs.clamp(min=1e-30).log() if self._ends_in_softmax else outputs

    def unused_settings(self) -> dict[str, str]:
        return super().unused_settings() | windowed.unused_on(self.task) | self._own.replaces()

    def inputs(self, recording: Recording) -> Windows:
        return windowed.windows_of(recording, self.settings, self.task)

    def pool_of(self, windows: Sequence[Windows], labels: Sequence[Label]) -> Pool:
        return windowed.pool_of(windows, labels, self.task)

    def before_training(self, pool: Pool) -> None:
        self._own.start(self.course)
        # Statistics made for long runs would still hold their start when a short one ends.
        least = min(0.1, _FORGETTINGS_IN_A_RUN / self.course.most_steps)
        for layer in batch_norms(self.network):
            layer.momentum = layer.momentum and max(layer.momentum, least)
        for name, reason in self.unused_settings().items():
            if name in self.options and getattr(self.settings, name):
                progress.warn(f"The option {name} is not used: {reason}")

    def build_optimizer(self) -> torch.optim.Optimizer:
        if self._own.has_optimizer:
            return self._own.optimizer()
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        if self.settings.optimizer == "sgd":
            return torch.optim.SGD(weights, rate, momentum=0.9, weight_decay=decay)
        return torch.optim.AdamW(weights, rate, weight_decay=decay)

    def set_rate(self, step: int) -> None:
        if self._own.has_optimizer:
            self._own.schedule_up_to(step, self.history.curve)
        else:
            super().set_rate(step)

    def batch_loss(self, windows: Tensor, targets: Tensor) -> Tensor:
        if not self._own.has_loss:
            return super().batch_loss(windows, targets)
        with self.in_precision(windows):
            return self._own.loss(windows, targets, self.history.step)

    def outputs_of(self, recording: Recording) -> WindowOutputs:
        windows = self.inputs(recording)
        return windowed.as_outputs(windows, self.activate(self.infer(alone(windows))).numpy())

    def decide(self, outputs: WindowOutputs) -> Prediction:
        return windowed.decided(outputs, self.settings, self.task)


def from_torch(
    make: Callable[[int, int, int], nn.Module], *, rate_hz: float, window_s: float, **options: Any
) -> type[WrappedNetwork]:
    """A model class for any task. `make(channels, samples, classes)` returns a new network that
    maps (batch, channels, samples) in µV to logits as (batch, classes).

    A LightningModule's `training_step` and `configure_optimizers` are used if it has them.
    `options` are the fields of `NetworkSettings`, and `--set` can change any of them.
    """
    try:
        if isinstance(make, nn.Module):
            raise TypeError
        inspect.signature(make).bind(1, 1, 1)
    except TypeError:
        raise NeobenchError(
            "from_torch takes a function of three numbers that makes a new network for each fold, "
            "as in from_torch(lambda channels, samples, classes: MyNet(channels, classes), ...)."
        ) from None
    if "epochs" in options:
        if options.get("steps"):
            raise NeobenchError("Give from_torch either epochs or steps, not both.")
        options["steps"] = None
    options = {"rate_hz": rate_hz, "window_s": window_s, **options}
    summary = "A network on windows of EEG that vote."
    declared = windowed.declarations(NetworkSettings, options, _BUDGETS, summary)
    declared |= {"make": staticmethod(make), "options": frozenset(options), "__module__": __name__}
    return type("Network", (WrappedNetwork,), declared)
