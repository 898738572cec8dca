"""The LightningModule that every baseline is."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import ArrayLike
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment  # type: ignore[attr-defined]
from safetensors import SafetensorError
from safetensors.torch import load_file, save
from torch import Tensor, nn

from neobench.models.model import Budget, Card, Context, Label, Prediction, WindowOutputs
from neobench.signals import cache
from neobench.signals.recording import Recording
from neobench.support import atomic
from neobench.support.arrays import Array
from neobench.support.documents import read_document, write_document
from neobench.support.errors import NeobenchError

_FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class NoSettings:
    """For a model with nothing to set."""


class Fitted(nn.Module):
    """Named arrays whose shapes follow from the data, kept as tensors beside the weights."""

    def keep(self, **arrays: ArrayLike) -> None:
        for name, array in arrays.items():
            self.register_buffer(name, torch.from_numpy(np.array(array, order="C")))

    def __getitem__(self, name: str) -> Array:
        return self.get_buffer(name).cpu().numpy()

    def _load_from_state_dict(self, state_dict: dict[str, Tensor], prefix: str, *_: Any) -> None:
        for name, tensor in state_dict.items():
            if name.startswith(prefix):
                self.register_buffer(name.removeprefix(prefix), tensor.clone())


class Baseline(LightningModule):
    """A subclass gives `fit`, `outputs_of` and `decide`. `Settings` defaults to the paper's.

    `budgets` holds, for each budget, the settings that differ from those defaults.
    """

    tasks: ClassVar[tuple[str, ...] | None] = None
    Settings: ClassVar[type[Any]] = NoSettings
    budgets: ClassVar[Mapping[Budget, Mapping[str, object]]] = {}
    card: ClassVar[Card]

    def __init__(self, context: Context, settings: Any) -> None:
        super().__init__()
        self.context = context
        self.task = context.task
        self.settings = settings
        self.fitted = Fitted()

    def fit(self, recordings: Sequence[Recording], labels: Sequence[Label]) -> None:
        raise NotImplementedError

    def outputs_of(self, recording: Recording) -> WindowOutputs:
        raise NotImplementedError

    def decide(self, outputs: WindowOutputs) -> Prediction:
        raise NotImplementedError

    def unused_settings(self) -> dict[str, str]:
        """The settings that have no effect as the model is now set, each with the reason."""
        return {}

    def window_outputs(self, recordings: Sequence[Recording]) -> list[WindowOutputs]:
        return cache.each(self.outputs_of, recordings, "Predicting")

    def predict(self, recordings: Sequence[Recording]) -> list[Prediction]:
        return [self.decide(outputs) for outputs in self.window_outputs(recordings)]

    def save(self, folder: Path) -> None:
        atomic.write_bytes(folder / "model.safetensors", save(snapshot(self)))
        body = {"task": self.task.name, "settings": asdict(self.settings)}
        write_document(folder / "model.json", "baseline", _FORMAT_VERSION, body)

    def load(self, folder: Path) -> None:
        read_document(folder / "model.json", "baseline", _FORMAT_VERSION)
        try:
            self.load_state_dict(load_file(folder / "model.safetensors"))
        except (SafetensorError, RuntimeError) as error:
            raise NeobenchError(
                f"The weights in {folder} are damaged or are of another model: {error}"
            ) from None
        self.eval()

    def run_trainer(self, batches: Iterable[Any], device: str, **options: Any) -> None:
        """One pass of Lightning's loop over `batches`, on one device, leaving no files."""
        accelerator, _, index = device.partition(":")
        with _quiet_lightning():
            self.train()
            Trainer(
                accelerator=accelerator,
                devices=[int(index)] if index and accelerator == "cuda" else 1,
                max_epochs=1,
                barebones=True,
                # A job is one process, even where SLURM started it.
                plugins=[LightningEnvironment()],
                **options,
            ).fit(self, batches)
        self._trainer = None
        self.eval()


def snapshot(module: nn.Module) -> dict[str, Tensor]:
    """A copy of a module's tensors, as safetensors takes them."""
    return {
        name: tensor.detach().to("cpu", memory_format=torch.contiguous_format, copy=True)
        for name, tensor in module.state_dict().items()
    }


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    logging.getLogger("lightning_fabric").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"(pytorch_lightning|lightning_fabric)\.")
        warnings.filterwarnings("ignore", message=".*LeafSpec")
        yield
