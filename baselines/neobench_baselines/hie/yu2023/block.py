"""A block of the FCN, which trains through `kernels` where they apply."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from neobench.support.arrays import Array
from neobench_baselines.hie.yu2023 import kernels
from neobench_baselines.hie.yu2023.kernels import FILTERS, POOL, ROWS
from neobench_baselines.shared.lanes import WIDTH, aligned
from neobench_baselines.shared.threads import numba_threads

_WINDOWS_IN_A_GROUP = 4


def conv(inputs: int, outputs: int, stride: int = 1) -> nn.Conv2d:
    # A 2-D convolution of height 1 can be channels-last, which is far quicker on a CPU.
    layer = nn.Conv2d(inputs, outputs, (1, 3), (1, stride))
    nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
    assert layer.bias is not None
    nn.init.zeros_(layer.bias)
    return layer


def _flat(tensor: Tensor) -> Array:
    return tensor.detach().contiguous().flatten(1).numpy()


class _Fused(torch.autograd.Function):
    """Three convolutions with their ReLUs, from (windows, time, inputs) to the pooled maps and to
    each window's sums and sums of squares before the pooling."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weights: Tensor, strides: Array) -> tuple[Tensor, Tensor]:
        count, length, width = x.shape
        last = (length - 7) // strides[0] + 1
        pooled = x.new_empty(count, (last - POOL) // strides[1] + 1, FILTERS)
        moments, size = x.new_empty(count, 2, FILTERS), count * 3 * length * FILTERS
        maps = aligned(np.empty(size + WIDTH, np.float32))[:size].reshape(count, 3, -1)
        with numba_threads(torch.get_num_threads()):
            kernels.forward(
                _flat(x), width, strides, _flat(weights), maps, _flat(pooled), _flat(moments)
            )
        ctx.save_for_backward(x, weights, torch.from_numpy(maps))
        ctx.strides = strides
        return pooled, moments

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, Tensor, None]:
        x, weights, maps = ctx.saved_tensors
        reversed = weights[:, :-1].unflatten(1, (3, FILTERS)).flip(1).mT
        of_x = x.new_empty(x.shape if ctx.needs_input_grad[0] else (0, 1))
        of_weights = weights.new_zeros(-(-len(x) // _WINDOWS_IN_A_GROUP), *weights.shape)
        with numba_threads(torch.get_num_threads()):
            kernels.backward(
                _flat(x),
                x.shape[2],
                ctx.strides,
                _flat(reversed),
                maps.numpy(),
                _flat(grads[0]),
                _flat(grads[1]),
                _flat(of_x),
                of_weights.flatten(2).numpy(),
            )
        return of_x if ctx.needs_input_grad[0] else None, of_weights.sum(dim=0), None


def _as_rows(layer: Any) -> Tensor:
    taps = layer.weight[:, :, 0].permute(2, 1, 0).flatten(0, 1)
    return torch.cat(
        [nn.functional.pad(taps, (0, 0, 0, 3 * FILTERS - len(taps))), layer.bias[None]]
    )


class Block(nn.Sequential):
    """Three convolutions, each with a ReLU, then batch normalisation and average pooling."""

    def __init__(self, inputs: int, conv_stride: int, pool_stride: int) -> None:
        super().__init__(
            *(conv(inputs, FILTERS), nn.ReLU(inplace=True)),
            *(conv(FILTERS, FILTERS), nn.ReLU(inplace=True)),
            *(conv(FILTERS, FILTERS, conv_stride), nn.ReLU(inplace=True)),
            nn.BatchNorm2d(FILTERS),
            nn.AvgPool2d((1, POOL), (1, pool_stride)),
        )
        self.inputs, self.strides = inputs, np.array([conv_stride, pool_stride], np.int64)

    def forward(self, image: Tensor) -> Tensor:
        length = (image.shape[3] - 7) // int(self.strides[0]) + 1
        plain_float32 = image.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
        # The kernels check no bounds, and give no gradient to the EEG itself.
        fits = length >= ROWS and image.shape[1:3] == (self.inputs, 1)
        fits &= self.inputs == FILTERS or not image.requires_grad
        if not (self.training and image.is_cpu and plain_float32 and fits):
            return super().forward(image)  # type: ignore[no-any-return,no-untyped-call]
        weights = torch.stack([_as_rows(self[at]) for at in (0, 2, 4)])
        pooled, moments = _Fused.apply(image.squeeze(2).mT, weights, self.strides)  # type: ignore[no-untyped-call]
        return self._normalised(pooled, moments, len(image) * length)[:, None].permute(0, 3, 1, 2)

    def _normalised(self, pooled: Tensor, moments: Tensor, count: int) -> Tensor:
        """Normalising commutes with a mean, so it can follow the pooling, on fewer values."""
        norm: Any = self[6]
        mean, variance = norm.running_mean, norm.running_var
        if norm.training:
            mean, squares = moments.double().sum(dim=0) / count
            variance = (squares - mean**2).clamp(min=0)
            with torch.no_grad():
                norm.running_mean.lerp_(mean.float(), norm.momentum)
                norm.running_var.lerp_(variance.float() * count / (count - 1), norm.momentum)
                norm.num_batches_tracked += 1
        scale = norm.weight * (variance + norm.eps).rsqrt()
        return torch.addcmul((norm.bias - mean * scale).float(), pooled, scale.float())
