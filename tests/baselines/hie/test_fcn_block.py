"""The block's own kernels, against torch's layers in double precision."""

import copy

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn

from neobench_baselines.hie.yu2023.block import Block


def close(ours, theirs):
    scale = float(theirs.abs().max())
    torch.testing.assert_close(ours.double(), theirs.double(), atol=2e-4 * scale + 1e-4, rtol=0)


@given(
    st.sampled_from([1, 32]),
    st.integers(1, 2),
    st.integers(2, 4),
    st.integers(1, 9),
    st.integers(14, 230),
    st.booleans(),
)
def test_outputs_gradients_and_statistics_are_torchs(inputs, stride, pool, count, length, frozen):
    torch.manual_seed(length)
    ours = Block(inputs, stride, pool)
    ours[6].train(not frozen)
    for weight in ours.parameters():
        weight.data += 0.1 * torch.randn_like(weight)
    theirs = nn.Sequential(*copy.deepcopy(ours)).double()
    x = torch.randn(count, inputs, 1, length, requires_grad=inputs > 1)
    twin = x.detach().double().requires_grad_()
    got, wanted = ours(x), theirs(twin)
    close(got.detach(), wanted.detach())
    direction = torch.randn(got.shape)
    got.backward(direction)
    wanted.backward(direction.double())
    for mine, other in zip(ours.parameters(), theirs.parameters(), strict=True):
        close(mine.grad, other.grad)
    for mine, other in zip(ours.buffers(), theirs.buffers(), strict=True):
        close(mine, other)
    if inputs > 1:
        close(x.grad, twin.grad)


def test_training_takes_the_kernels_and_a_nan_is_not_lost(monkeypatch):
    monkeypatch.setattr(nn.Conv2d, "forward", lambda *_: pytest.fail("torch's layer ran"))
    x = torch.randn(2, 1, 1, 64)
    x[0, 0, 0, 30] = torch.nan
    assert Block(1, 1, 3)(x).isnan().all()
