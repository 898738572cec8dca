"""Figures that follow from a network's layers."""

from typing import Any

import numpy as np
from torch import nn


def receptive_field_s(model: Any) -> float:
    """The EEG that one output of an FCN's last convolution sees."""
    samples, step = 1, 1
    for layer in [*model.network.blocks.modules(), model.network.head[0]]:
        if isinstance(layer, nn.Conv2d | nn.AvgPool2d):
            samples += (int(np.max(layer.kernel_size)) - 1) * step
            step *= int(np.max(layer.stride))
    return float(samples / model.settings.rate_hz)
