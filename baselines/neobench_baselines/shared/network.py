"""The neural baselines: a plain `nn.Module` on windows, trained by Lightning."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from neobench.models.model import Context, Label, WindowOutputs
from neobench.signals import cache
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench.support.settings import require
from neobench_baselines.shared.base import Baseline
from neobench_baselines.shared.batches import Pool, batch_rows, split_infants, steps_per_epoch
from neobench_baselines.shared.features import too_short
from neobench_baselines.shared.selection import History, mean_auc
from neobench_baselines.shared.windows import Windows

CHECKPOINT_EVERY_S = 20.0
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
    # 0 takes windows as they come; 1 draws every label equally often.
    balance: float = 0.0
    validation_share: float = 0.2
    validation_windows: int | None = None
    # Keep the weights whose validation AUC, averaged over this many checks, is best. 0: the last.
    average_over: int = 0
    # `auto` is bfloat16 where the device has it.
    precision: Literal["auto", "float32"] = "auto"

    def __post_init__(self) -> None:
        counts = (self.epochs, self.batch_size, self.steps, self.validation_windows)
        require(
            all(count is None or count >= 1 for count in counts) and self.learning_rate > 0,
            "epochs, batch_size, steps, validation_windows and learning_rate must be above zero.",
        )
        require(0 <= self.balance <= 1, "balance must be from 0 to 1.")
        require(0 <= self.validation_share <= 0.5, "validation_share must be from 0 to 0.5.")
        require(self.average_over >= 0, "average_over cannot be negative.")


def has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    abilities = torch.cpu.get_capabilities()
    return bool(abilities.get("avx512_bf16") or abilities.get("amx_bf16"))


class NetworkBaseline(Baseline):
    """A subclass gives `build_network`, `inputs`, `build_optimizer` and `decide`."""

    settings: Training
    # Small enough for a layer's activations to stay in the processor's cache.
    inference_batch = 64
    gradient_norm: float | None = None

    def __init__(self, context: Context, settings: Training) -> None:
        super().__init__(context, settings)
        torch.manual_seed(context.seed)
        self.network = self.build_network()
        self.history = History()

    def build_network(self) -> nn.Module:
        raise NotImplementedError

    def inputs(self, recording: Recording) -> Windows:
        raise NotImplementedError

    def build_optimizer(self) -> torch.optim.Optimizer:
        raise NotImplementedError

    def before_training(self, pool: Pool) -> None:
        """Set what follows from the training windows, such as a scale, in the network's buffers."""

    def rate_factor(self, epoch: int) -> float:
        """The paper's schedule, as a multiple of `learning_rate`."""
        return 1.0

    def loss(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """`targets` are places in the task's labels."""
        return nn.functional.cross_entropy(outputs, targets)

    def activate(self, outputs: Tensor) -> Tensor:
        """From the network's outputs to those that are kept for `decide`."""
        return outputs.softmax(dim=1)

    def forward(self, batch: Tensor, layers: Callable[[Tensor], Tensor] | None = None) -> Tensor:
        narrow = self.settings.precision == "auto" and has_bfloat16(batch.device)
        with torch.autocast(batch.device.type, torch.bfloat16, enabled=narrow):
            outputs: Tensor = (layers or self.network)(batch.float())
        return outputs.float()

    def fit(self, recordings: Sequence[Recording], labels: Sequence[Label]) -> None:
        settings, seed = self.settings, self.context.seed
        windows = cache.each(self.inputs, recordings, "Preparing inputs")
        pool = Pool.of(windows, np.array([self.task.labels.index(label) for label in labels]))
        if not len(pool):
            raise too_short(windows)
        subjects = [recording.subject for recording in recordings]
        self._training, held_out = split_infants(pool, subjects, settings.validation_share, seed)
        chosen = np.random.default_rng(seed).permutation(len(held_out))
        self._validation = held_out.subset(chosen[: settings.validation_windows])
        self._epoch_steps = steps_per_epoch(self._training, settings.batch_size)
        self._steps = settings.steps or settings.epochs * self._epoch_steps
        self.before_training(self._training)
        self._optimizer = self.to(_device()).build_optimizer()
        self.history = History()
        if checkpoint := self.context.load_checkpoint():
            self.history = History.resumed(checkpoint, self.network, self._optimizer)
        self._saved_at = time.monotonic()
        if self.history.step < self._steps:
            self.run_trainer(self._batches(), _device().type, gradient_clip_val=self.gradient_norm)
        if self.history.best_weights:
            self.network.load_state_dict(self.history.best_weights)
        del self._training, self._validation, self._optimizer

    def _batches(self) -> Iterator[tuple[Tensor, Tensor]]:
        pool, settings = self._training, self.settings
        steps = range(self.history.step, self._steps)
        with progress.bar("Training", len(steps)) as advance:
            for rows in batch_rows(
                pool, settings.batch_size, settings.balance, self.context.seed, steps
            ):
                yield torch.from_numpy(pool.values(rows)), torch.from_numpy(pool.targets[rows])
                advance(1)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self._optimizer

    def training_step(self, batch: tuple[Tensor, Tensor], _index: int) -> Tensor:
        step = self.history.step
        if self.settings.steps:
            done = (step + 0.5) / self._steps
            factor = min(done / _WARM_UP_SHARE, (1 + math.cos(math.pi * done)) / 2)
        else:
            factor = self.rate_factor(step // self._epoch_steps)
        for group in self._optimizer.param_groups:
            group["lr"] = self.settings.learning_rate * factor
        loss = self.loss(self(batch[0]), batch[1])
        self.history.losses.append(loss.item())
        if not math.isfinite(self.history.losses[-1]):
            raise NeobenchError(f"Training diverged at step {step}. Lower `learning_rate`.")
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        history, settings = self.history, self.settings
        history.step += 1
        every = -(-self._steps // _CHECKS_OF_A_SHORT_RUN) if settings.steps else self._epoch_steps
        if history.step % every == 0 or history.step == self._steps:
            history.note(self._validate(), self.network, settings.average_over)
            self.train()
        if time.monotonic() - self._saved_at >= CHECKPOINT_EVERY_S:
            self.context.save_checkpoint(history.checkpoint(self.network, self._optimizer))
            self._saved_at = time.monotonic()

    def _validate(self) -> dict[str, float]:
        if not len(pool := self._validation):
            return {}
        outputs = self.infer(pool)
        figures = {"validation_loss": self.loss(outputs, torch.from_numpy(pool.targets)).item()}
        if outputs.shape[1] == len(self.task.labels):
            auc = mean_auc(pool.targets, self.activate(outputs).numpy())
            figures |= {} if auc is None else {"validation_auc": auc}
        return figures

    def infer(self, pool: Pool, layers: Callable[[Tensor], Tensor] | None = None) -> Tensor:
        """The outputs of the network, or of `layers`, for every window of a pool."""
        device = _device()
        self.to(device).eval()
        size = self.inference_batch * (1 if device.type == "cpu" else 8)
        batches = (pool.values(slice(at, at + size)) for at in range(0, len(pool), size))
        if not len(pool):
            # One blank window gives the shape of an empty result.
            batches = (np.zeros((1, *one.values.shape[2:]), np.float32) for one in pool.windows[:1])
        with torch.no_grad():
            outputs = [self(torch.from_numpy(batch).to(device), layers).cpu() for batch in batches]
        return torch.cat(outputs)[: len(pool)]

    def outputs_of(self, recording: Recording) -> WindowOutputs:
        windows = self.inputs(recording)
        return windows.outputs(self.activate(self.infer(alone(windows))).numpy())

    def training_report(self) -> dict[str, Any]:
        return {"curve": self.history.curve, "chosen_step": self.history.best_step}


def alone(windows: Windows) -> Pool:
    """One recording's windows, without a target."""
    targets: Array = np.zeros(1, np.int64)
    return Pool.of([windows], targets)


def _device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")
