"""The networks of raurale2020 and raurale2021, held to the papers and to plain layers."""

from bisect import bisect_left

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional as F

from neobench.runner.spec import configure
from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError


def build(name, **settings):
    return configure(name, "hie", budget="paper", settings=settings).build()


def count(module):
    return sum(weight.numel() for weight in module.parameters())


def shapes(layers, values):
    return [tuple((values := layer(values)).shape[1:]) for layer in layers]


def randomised(network):
    """In double precision, with no bias at zero and no normalisation at rest."""
    torch.manual_seed(0)
    for name, tensor in network.double().state_dict().items():
        if tensor.ndim == 1:
            tensor.uniform_(0.5, 1.5) if "var" in name else tensor.normal_(0, 0.3)
    return network.eval()


def reach(layers, inputs, output):
    """The span on each axis of the inputs that can move one output."""
    for weight in layers.double().eval().parameters():
        nn.init.constant_(weight, 0.01)
    inputs = inputs.double()
    rest, spans = layers(inputs)[output], []
    for axis in [axis for axis, size in enumerate(inputs.shape) if size > 1]:

        def moves(start, stop, axis=axis):
            raised = inputs.clone()
            raised.narrow(axis, start, stop - start).fill_(1e6)
            return bool(layers(raised)[output] > rest)

        size = inputs.shape[axis]
        first = bisect_left(range(size), True, key=lambda at: moves(0, at + 1))
        stop = bisect_left(range(size), True, key=lambda at, size=size: not moves(at, size))
        spans.append(stop - first)
    return spans


@pytest.mark.parametrize(
    ("name", "settings", "parameters"),
    [
        ("cnn1d", {}, 17_234),
        ("tfd-cnn", {}, 44_574),
        ("tfd-cnn", {"extra_dense": True}, 48_234),
        ("tfd-cnn-reg", {}, 44_391),
        ("fcn-umap-rf", {}, 34_916),
    ],
)
def test_parameter_count(name, settings, parameters):
    assert count(build(name, **settings)) == parameters


def test_cnn1d_has_the_layers_of_table_1():
    network = build("cnn1d").network
    expected = [(4800, 10), (4800, 10), (1200, 20), (300, 20), (75, 20)]
    assert shapes(network.layers, torch.zeros(1, 19_200, 1)) == expected
    assert network.pool(torch.zeros(1, 20, 75)).shape == (1, 20, 15)
    counts = [count(layer) for layer in [*network.layers, *network.classifier]]
    assert counts == [650, 20, 6420, 6420, 3220, 420, 84]


def test_cnn1d_receptive_field():
    # Each kernel and pool adds its length less one, times the stride so far.
    expected = 1 + (63 + 3) + (31 + 3) * 4 + (15 + 3) * 16 + (7 + 3) * 64
    assert reach(build("cnn1d").network.layers, torch.zeros(1, 3840, 1), (0, 7, 0)) == [expected]


@pytest.mark.parametrize("window_s", [30, 45, 90, 300, 600])
def test_cnn1d_equals_plain_convolutions(window_s):
    network = randomised(build("cnn1d", window_s=window_s).network)
    windows = 50 * torch.randn(2, window_s * 64, dtype=torch.float64)
    first, norm, *others = network.layers

    def conv(maps, layer, padding):
        return F.conv1d(F.pad(maps, padding), layer.weight, layer.bias).relu()

    maps = (windows - windows.mean(dim=1, keepdim=True))[:, None] / 100
    maps = F.max_pool1d(conv(maps, first, (31, 32)), 4)
    maps = F.batch_norm(maps, norm.running_mean, norm.running_var, norm.weight, norm.bias)
    maps = F.max_pool1d(conv(maps, others[0], (15, 16)), 4)
    maps = F.max_pool1d(conv(maps, others[1], (7, 8)), 4)
    maps = F.max_pool1d(F.avg_pool1d(conv(maps, others[2], (3, 4)), 4), 5)
    torch.testing.assert_close(network(windows), network.classifier(maps.mean(dim=2)))


def test_tfd_cnn_has_the_shapes_of_section_3_2():
    network = build("tfd-cnn").network
    found = shapes(network.layers, torch.zeros(1, 256, 112))
    after = [(30, 128, 56), (60, 64, 28), (60, 32, 14), (60, 32, 14), (60, 16, 7)]
    assert [found[at] for at in (0, 2, 3, 7, 8)] == after
    convs = network.layers[0].convs
    assert [tuple(one.weight.shape) for one in convs] == [
        (10, 1, 8, 1),
        (10, 1, 1, 8),
        (10, 1, 8, 8),
    ]
    assert network(torch.zeros(3, 256, 112)).shape == (3, 4)


def test_tfd_cnn_receptive_field():
    expected = 1 + (7 + 3) + 3 * 2 + 1 * 4 + (1 + 1) * 8
    layers = build("tfd-cnn").network.layers
    assert reach(layers, torch.zeros(1, 80, 80), (0, 0, 2, 2)) == [expected, expected]


def test_the_fused_branches_equal_three_plain_ones():
    branches = randomised(build("tfd-cnn").network).layers[0]
    images = torch.randn(2, 32, 24, dtype=torch.float64)
    paddings = [(0, 0, 3, 4), (3, 4, 0, 0), (3, 4, 3, 4)]
    plain = [
        F.max_pool2d(conv(F.pad(images[:, None], padding)).relu(), 4, 2, 1)
        for conv, padding in zip(branches.convs, paddings, strict=True)
    ]
    torch.testing.assert_close(branches(images), torch.cat(plain, dim=1))


@pytest.mark.parametrize("name", ["cnn1d", "tfd-cnn", "tfd-cnn-reg"])
def test_the_paper_recipe_is_the_published_one(name):
    model = build(name)
    settings, optimizer = model.settings, model.build_optimizer()
    assert (settings.window_s, settings.overlap, settings.batch_size) == (300, 0.5, 128)
    assert (settings.steps, settings.balance, settings.average_over) == (None, 0, 0)
    assert isinstance(optimizer, torch.optim.SGD)
    published = {"lr": 0.01, "momentum": 0.9, "nesterov": True, "weight_decay": 0}
    assert published.items() <= optimizer.defaults.items()
    assert [model.rate_factor(at) for at in (0, 4, 5, 10)] == pytest.approx([1, 1, 0.8, 0.64])
    hour = Recording.from_array(np.ones((1, 3600 * 64)), 64, ["F4-C4"])
    assert model.inputs(hour).valid.sum() == 23


def test_the_papers_votes_and_kernels_are_the_defaults():
    raw, images = build("cnn1d").settings, build("tfd-cnn").settings
    assert (raw.vote, raw.block_s) == ("two-step", 600)
    assert (images.vote, images.block_s) == ("two-step", 1200)
    assert (images.doppler_length, images.lag_length) == (127, 63)


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("cnn1d", "window_s", 29),
        ("cnn1d", "window_s", 601),
        ("cnn1d", "block_s", 0),
        ("tfd-cnn", "lag_length", 64),
        ("tfd-cnn-reg", "overlap", 1),
        ("tfd-feat", "doppler_length", 257),
        ("ibi-feat", "percentile", 101),
        ("gsv-feat", "window_s", 81),
        ("gsv-feat", "costs", ""),
        ("fcn-umap-rf", "reference_s", 10),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, setting, value):
    with pytest.raises(NeobenchError, match=setting):
        build(name, **{setting: value})
