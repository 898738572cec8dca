"""Chooses a network's weights by a moving average of validation AUC, and resumes training."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from safetensors.torch import load, save
from scipy.stats import rankdata
from torch import Tensor, nn

from neobench.support.arrays import Array
from neobench_baselines.shared.base import snapshot


def mean_auc(targets: Array, probabilities: Array) -> float | None:
    """One label against the rest, averaged over the labels that occur."""
    areas = []
    for target in np.unique(targets):
        hits = targets == target
        if not hits.all():
            ranks = rankdata(probabilities[:, target])[hits]
            areas.append((ranks.mean() - (hits.sum() + 1) / 2) / (~hits).sum())
    return float(np.mean(areas)) if areas else None


@dataclass
class History:
    """All that training needs to go on from `step`, beside the network and its optimiser."""

    step: int = 0
    curve: list[dict[str, float]] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    best_auc: float = -1.0
    best_step: int | None = None
    best_weights: dict[str, Tensor] = field(default_factory=dict)

    def note(self, validation: dict[str, float], network: nn.Module, average_over: int) -> None:
        """Add a point to the curve, and keep the weights if its moving average is the best yet."""
        self.curve.append({"step": self.step, "loss": float(np.mean(self.losses)), **validation})
        self.losses = []
        if average_over and len(self.curve) >= average_over and "validation_auc" in validation:
            auc = float(np.mean([point["validation_auc"] for point in self.curve[-average_over:]]))
            if auc >= self.best_auc:
                self.best_auc, self.best_step = auc, self.step
                self.best_weights = snapshot(network)

    def checkpoint(self, network: nn.Module, optimizer: torch.optim.Optimizer) -> bytes:
        facts = {name: value for name, value in vars(self).items() if name != "best_weights"}
        groups = {"network": snapshot(network), "best": self.best_weights}
        # Some optimisers keep plain numbers beside their tensors.
        facts["numbers"] = {}
        for index, state in optimizer.state_dict()["state"].items():
            own = groups[str(index)] = {k: v for k, v in state.items() if torch.is_tensor(v)}
            facts["numbers"][index] = {k: v for k, v in state.items() if k not in own}
        tensors = {"facts/": torch.tensor(list(json.dumps(facts).encode()), dtype=torch.uint8)}
        for group, named in groups.items():
            tensors |= {f"{group}/{name}": one.cpu().contiguous() for name, one in named.items()}
        return save(tensors)

    @classmethod
    def resumed(
        cls, checkpoint: bytes, network: nn.Module, optimizer: torch.optim.Optimizer
    ) -> "History":
        groups: dict[str, dict[str, Any]] = {"best": {}}
        for key, tensor in load(checkpoint).items():
            group, _, name = key.partition("/")
            groups.setdefault(group, {})[name] = tensor
        network.load_state_dict(groups.pop("network"))
        facts = json.loads(bytes(groups.pop("facts")[""].tolist()))
        numbers = facts.pop("numbers", {})
        history = cls(**facts, best_weights=groups.pop("best"))
        state = {int(at): groups.get(at, {}) | numbers.get(at, {}) for at in groups | numbers}
        optimizer.load_state_dict({**optimizer.state_dict(), "state": state})
        for weight, moments in optimizer.state.items():
            for name, moment in moments.items():
                # A fused optimiser reads raw memory, so a moment needs the layout of its weight.
                if torch.is_tensor(moment) and moment.shape == weight.shape:
                    moments[name] = torch.empty_like(weight).copy_(moment)
        return history
