"""The neural baselines: a plain `nn.Module` on windows, trained by Lightning."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import torch
from pytorch_lightning.utilities.exceptions import SIGTERMException
from torch import Tensor, nn

from neobench.models.model import Context, Label, WindowOutputs
from neobench.models.stopping import Stopped
from neobench.signals import cache
from neobench.signals.recording import Recording
from neobench.support import progress
from neobench.support.arrays import Array
from neobench.support.errors import NeobenchError
from neobench_baselines.shared.base import Baseline
from neobench_baselines.shared.batches import Pool, batch_rows, split_infants, steps_per_epoch
from neobench_baselines.shared.features import too_short
from neobench_baselines.shared.recipe import Course, Training
from neobench_baselines.shared.selection import History, mean_auc
from neobench_baselines.shared.windows import Windows

CHECKPOINT_EVERY_S = 20.0


def has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported(including_emulation=False))
    abilities = torch.cpu.get_capabilities()
    return device.type == "cpu" and bool(abilities.get("avx512_bf16") or abilities.get("amx_bf16"))


def batch_norms(network: nn.Module) -> list[Any]:
    return [one for one in network.modules() if isinstance(one, nn.modules.batchnorm._BatchNorm)]


class NetworkBaseline(Baseline):
    """A subclass gives `build_network`, `inputs`, `build_optimizer` and `decide`."""

    settings: Training
    # Small enough for a layer's activations to stay in the processor's cache.
    inference_batch = 64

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

    def pool_of(self, windows: Sequence[Windows], labels: Sequence[Label]) -> Pool:
        """The windows to learn from, with their targets."""
        return Pool.of(windows, np.array([self.task.labels.index(label) for label in labels]))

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

    def batch_loss(self, windows: Tensor, targets: Tensor) -> Tensor:
        """The loss that a training step descends."""
        return self.loss(self(windows), targets)

    def set_rate(self, step: int) -> None:
        course = self.course
        share = (
            course.cosine(step)
            if self.settings.steps
            else self.rate_factor(step // course.epoch_steps)
        )
        share *= course.winding_down(step, self._last_step)
        for group in self._optimizer.param_groups:
            group["lr"] = self.settings.learning_rate * share

    def unused_settings(self) -> dict[str, str]:
        idle = {"frozen_share": "the network has no batch normalisation."}
        return self.settings.unused() | ({} if batch_norms(self.network) else idle)

    def _narrow(self) -> bool:
        return self.settings.precision == "auto" and has_bfloat16(torch.device(self.context.device))

    def in_precision(self, batch: Tensor) -> AbstractContextManager[Any]:
        return (
            torch.autocast(batch.device.type, torch.bfloat16) if self._narrow() else nullcontext()
        )

    def forward(self, batch: Tensor, layers: Callable[[Tensor], Tensor] | None = None) -> Tensor:
        with self.in_precision(batch):
            outputs: Tensor = (layers or self.network)(batch.float())
        return outputs.float()

    def fit(self, recordings: Sequence[Recording], labels: Sequence[Label]) -> None:
        settings, seed = self.settings, self.context.seed
        windows = cache.each(self.inputs, recordings, "Preparing inputs")
        pool = self.pool_of(windows, labels)
        if not len(pool):
            raise too_short(windows)
        subjects = [recording.subject for recording in recordings]
        self._training, held_out = split_infants(pool, subjects, settings.validation_share, seed)
        chosen = np.random.default_rng(seed).permutation(len(held_out))
        self._validation = held_out.subset(chosen[: settings.validation_windows])
        if settings.patience and settings.validation_share and not len(held_out):
            progress.warn("There are too few infants to hold any out, so nothing stops early.")
        self.course = Course(settings, steps_per_epoch(self._training, settings.batch_size))
        self.before_training(self._training)
        self._optimizer = self.to(self.context.device).build_optimizer()
        self.history = History()
        if checkpoint := self.context.load_checkpoint():
            self.history = History.resumed(checkpoint, self.network, self._optimizer)
        self._saved_at = time.monotonic()
        self._last_step = self.course.last_step(self.history.curve)
        if self.history.step < self._last_step:
            self._train()
        if self.history.best_weights:
            self.network.load_state_dict(self.history.best_weights)
        del self._training, self._validation, self._optimizer

    def _train(self) -> None:
        pool, settings, seed = self._training, self.settings, self.context.seed
        steps = range(self.history.step, self._last_step)

        def batches(advance: Callable[[int], None]) -> Iterator[tuple[Tensor, Tensor]]:
            for rows in batch_rows(pool, settings.batch_size, settings.balance, seed, steps):
                yield torch.from_numpy(pool.values(rows)), torch.from_numpy(pool.targets[rows])
                advance(1)

        with progress.bar("Training", len(steps)) as advance:
            try:
                device, norm = self.context.device, settings.gradient_norm
                self.run_trainer(batches(advance), device, gradient_clip_val=norm)
            except SIGTERMException:
                # Lightning noticed the signal first, between two steps, and would exit with 0.
                self._save_checkpoint()
                raise Stopped from None

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self._optimizer

    def training_step(self, batch: tuple[Tensor, Tensor], _index: int) -> Tensor:
        step = self.history.step
        # Dropout then draws the same numbers in a resumed run as in an unbroken one.
        torch.manual_seed(np.random.SeedSequence([self.context.seed, step]).generate_state(1)[0])
        self.set_rate(step)
        if self.course.is_frozen(step, self._last_step):
            for layer in batch_norms(self.network):
                layer.eval()
        loss = self.batch_loss(*batch)
        self.history.losses.append(loss.item())
        if not math.isfinite(self.history.losses[-1]):
            raise NeobenchError(f"Training diverged at step {step}. Lower the learning rate.")
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        history = self.history
        history.step += 1
        if history.step % self.course.check_every == 0 or history.step == self._last_step:
            history.note(self._validate(), self.network, self.settings.average_over)
            self._last_step = self.course.last_step(history.curve)
            self.trainer.should_stop = history.step >= self._last_step
            self.train()
        if self.context.stopping or time.monotonic() - self._saved_at >= CHECKPOINT_EVERY_S:
            self._save_checkpoint()

    def _save_checkpoint(self) -> None:
        self.context.save_checkpoint(self.history.checkpoint(self.network, self._optimizer))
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
        device = torch.device(self.context.device)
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
        precision = "bfloat16" if self._narrow() else "float32"
        history = self.history
        return {"curve": history.curve, "chosen_step": history.best_step, "precision": precision}


def alone(windows: Windows) -> Pool:
    """One recording's windows, without a target."""
    targets: Array = np.zeros(1, np.int64)
    return Pool.of([windows], targets)
