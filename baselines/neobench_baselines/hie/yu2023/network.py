"""The fully convolutional network of yu2023 (section 2.2 and table 1)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

FILTERS = 32
# Amplitude carries the grade, so every window has this one scale.
_SCALE_UV = 100.0


def _conv(inputs: int, outputs: int, stride: int = 1) -> nn.Conv2d:
    # A 2-D convolution of height 1 can be channels-last, which is far quicker on a CPU.
    conv = nn.Conv2d(inputs, outputs, (1, 3), (1, stride))
    nn.init.kaiming_normal_(conv.weight, nonlinearity="relu")
    assert conv.bias is not None
    nn.init.zeros_(conv.bias)
    return conv


def _feature_block(inputs: int, conv_stride: int, pool_stride: int) -> nn.Sequential:
    return nn.Sequential(
        *(_conv(inputs, FILTERS), nn.ReLU(inplace=True)),
        *(_conv(FILTERS, FILTERS), nn.ReLU(inplace=True)),
        *(_conv(FILTERS, FILTERS, conv_stride), nn.ReLU(inplace=True)),
        nn.BatchNorm2d(FILTERS),
        nn.AvgPool2d((1, 4), (1, pool_stride)),
    )


class FCNNetwork(nn.Module):
    """Maps (windows, samples) in microvolts to a logit for each grade."""

    def __init__(
        self,
        *,
        blocks: int,
        conv_stride: int,
        pool_stride: int,
        head_stride: int,
        head_pool: Sequence[int] = (),
        head_relu: bool = False,
        grades: int = 4,
    ) -> None:
        super().__init__()
        widths = [1] + [FILTERS] * (blocks - 1)
        self.blocks = nn.Sequential(*(_feature_block(w, conv_stride, pool_stride) for w in widths))
        self.head = nn.Sequential(
            _conv(FILTERS, grades, head_stride),
            *([nn.ReLU()] if head_relu else []),
            *([nn.AvgPool2d((1, head_pool[0]), (1, head_pool[1]))] if head_pool else []),
            nn.AdaptiveMaxPool2d(1),
            nn.Flatten(),
        )
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def features(self, windows: Tensor, layer: int = -1) -> Tensor:
        """(windows, filters, 1, time) after a block, or, one past the last, the head's conv."""
        image = (windows / _SCALE_UV)[:, None, :, None].permute(0, 3, 1, 2)
        layers = [*self.blocks, self.head[0]]
        for one in layers[: layer + 1 if layer >= 0 else layer]:
            image = one(image)
        return image

    def forward(self, windows: Tensor) -> Tensor:
        logits: Tensor = self.head(self.features(windows))
        return logits
