from dataclasses import asdict

import numpy as np
import pytest
import pywt
import torch
from matplotlib import colormaps
from scipy.signal import resample_poly
from torch.nn import functional

from neobench.runner.spec import configure
from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError
from neobench_baselines.sharp_waves import fuzzy, inputs, layers, segments
from neobench_baselines.sharp_waves.wavelet import gaus2, wavelet_transform

# The first is the sum of the paper's table 1. The final map is (filters, rows, time).
NETWORKS = {
    "ws-cnn-17": (2_916_098, (256, 2, 3)),
    "ws-cnn-13": (458_690, (96, 2, 3)),
    "ws-cnn-9": (109_178, (48, 2, 3)),
    "ws-cnn-7": (46_826, (32, 2, 3)),
    "wf-cnn-17": (2_915_810, (256, 3, 2)),
    "wf-cnn-13": (458_402, (96, 3, 2)),
    "wf-cnn-9": (108_890, (48, 3, 2)),
    "wf-cnn-7": (46_538, (32, 3, 2)),
    "sw-cnn1d-15": (683_650, (128, 1, 6)),
    "sw-cnn1d-13": (383_810, (96, 1, 6)),
    "sw-cnn1d-9": (96_506, (48, 1, 6)),
    "sw-cnn1d-7": (43_370, (32, 1, 6)),
}
TIME = np.arange(400) - 200
WAVE = 60 * np.exp(-((TIME / 10) ** 2))


def build(name, budget="quick", **settings):
    return configure(name, "sharp-wave", budget=budget, settings=settings).build()


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def segment(samples, rate_hz=256, subject="a"):
    rows = np.atleast_2d(samples)
    return Recording.from_array(rows, rate_hz, ["C3-O1", "C4-O2"][: len(rows)], subject=subject)


def examples(count, seed):
    """Every other one is a sharp wave, and every other wave is negative."""
    signs = np.resize([0, 1, 0, -1], count)
    samples = 4 * noise(count, 400, seed=seed) + np.outer(signs, WAVE)
    recordings = [segment(row, subject=f"s{i // 8}") for i, row in enumerate(samples)]
    return recordings, abs(signs).tolist()


def labels_of(model, recordings):
    return [answer.label for answer in model.predict(recordings)]


@pytest.fixture(scope="module", params=["sw-cnn1d-7", "wavelet-fuzzy"])
def trained(request):
    model = build(request.param, **({"steps": 60} if "cnn" in request.param else {}))
    model.fit(*examples(400, seed=1))
    return model


def test_the_wavelet_is_pywavelets_gaus2():
    psi, u = pywt.ContinuousWavelet("gaus2").wavefun(10)
    np.testing.assert_allclose(gaus2(torch.from_numpy(u)), psi, atol=1e-6)


@pytest.mark.parametrize("scale", [4, 8, 21, 32, 40])
def test_the_transform_agrees_with_pywavelets(scale):
    samples = 5 * noise(400) + WAVE.astype(np.float32)
    ours = wavelet_transform(torch.from_numpy(samples), (scale,))[0].numpy()
    theirs = pywt.cwt(samples, [scale], "gaus2", precision=16)[0][0]
    # PyWavelets differences an integral, which puts its coefficients half a sample early.
    assert abs((ours[1:] + ours[:-1]) / 2 - theirs[:-1]).max() < 0.02 * abs(theirs).max()


@pytest.mark.parametrize("length", [30, 400])
def test_the_transform_is_the_direct_sum_at_every_scale(length):
    samples = noise(2, length)
    lags = torch.arange(length)[:, None] - torch.arange(length)
    direct = [samples @ gaus2(lags / a).numpy() / a**0.5 for a in inputs.SCALES]
    ours = wavelet_transform(torch.from_numpy(samples), inputs.SCALES)
    np.testing.assert_allclose(ours, np.stack(direct, axis=1), atol=1e-4)


def test_the_scalogram_is_a_jet_image_with_the_smallest_scale_at_the_bottom():
    click = torch.from_numpy(np.float32([TIME == -100]))
    image = inputs.Scalogram(None)(click)[0].permute(1, 2, 0)
    assert image.shape == (303, 404, 3)
    assert image[-1, :, 0].argmax() in range(99, 104)
    np.testing.assert_allclose(image[0, -1], colormaps["jet"](0.0)[:3], atol=0.02)
    np.testing.assert_allclose(inputs.jet()[-1], colormaps["jet"](1.0)[:3], atol=0.02)
    assert not image[0, :, 0].any()


def test_only_a_fixed_scale_keeps_amplitude():
    pair = torch.from_numpy(np.float32([WAVE, -WAVE / 4]))
    assert torch.equal(*inputs.Scalogram(None)(pair))
    large, small = inputs.Scalogram(400.0).levels(pair)
    torch.testing.assert_close(large, 4 * small)


def test_the_scalogram_is_centred_on_the_training_images():
    scalogram, batch = inputs.Scalogram(None), torch.from_numpy(noise(4, 400).cumsum(axis=1))
    scalogram.adapt(batch)
    assert scalogram(batch).mean(dim=(0, 2, 3)).abs().max() < 0.01 < scalogram.mean.min()


def test_the_fourier_row_keeps_4_to_12_and_a_half_hz():
    tones = {hz: np.cos(2 * np.pi * hz * TIME / 256) for hz in (3.84, 4.48, 12.16, 12.8)}
    mixture = torch.from_numpy(np.float32([sum(tones.values())]))
    coefficients, band, raw = inputs.WaveletFourier(32.0)(mixture)[0, 0]
    np.testing.assert_allclose(band, tones[4.48] + tones[12.16], atol=1e-4)
    assert torch.equal(raw, mixture[0])
    assert torch.equal(coefficients, wavelet_transform(mixture, (32.0,))[0, 0])


def test_ws_cnn_17_has_every_shape_of_table_1():
    network, shapes = build("ws-cnn-17").network, []
    for block in network.blocks:
        for layer in (block.convolution, block):
            layer.register_forward_hook(lambda _, __, out: shapes.append(tuple(out.shape[1:])))
    network(torch.zeros(1, 400))
    assert shapes == [
        *[(16, 303, 404), (16, 151, 202), (32, 151, 202), (32, 75, 101), (48, 75, 101)],
        *[(48, 37, 50), (72, 37, 50), (72, 18, 25), (96, 18, 25), (96, 9, 12), (128, 9, 12)],
        *[(128, 4, 6), (256, 4, 6), (256, 2, 3)],
    ]
    assert [layer.out_features for layer in network.dense] == [1536, 24, 2]


@pytest.mark.parametrize("name", NETWORKS)
def test_size_depth_and_published_recipe(name):
    model = build(name, "paper")
    network, (parameters, final_map) = model.network, NETWORKS[name]
    assert sum(one.numel() for one in model.parameters()) == parameters
    assert network.blocks(network.input(torch.zeros(1, 400))).shape[1:] == final_map
    assert 2 * len(network.blocks) + len(network.dense) == int(name.rpartition("-")[2])
    recipe = {"epochs": 120, "batch_size": 128, "steps": None, "validation_share": 0.2}
    assert recipe.items() <= asdict(model.settings).items()
    optimizer = model.build_optimizer()
    assert isinstance(optimizer, torch.optim.SGD)
    assert {(group["lr"], group["momentum"]) for group in optimizer.param_groups} == {(0.01, 0.9)}
    assert model.rate_factor(119) == 1


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_pooling_first_is_exactly_relu_then_pooling(dtype):
    maps = torch.from_numpy(noise(2, 16, 27, 43) - 1).to(dtype, memory_format=torch.channels_last)
    for pooling in {one for row in layers.POOLINGS.values() for one in row}:
        plain = functional.max_pool2d(maps.relu(), pooling.kernel, pooling.stride)
        assert torch.equal(layers.rectified_pool(maps, pooling), plain)


@pytest.mark.parametrize(("name", "steps"), [("ws-cnn-7", 25), ("wf-cnn-7", 25)])
def test_the_image_networks_learn(name, steps):
    model = build(name, steps=steps, batch_size=4, learning_rate=2e-3)
    model.fit(*examples(80, seed=1))
    recordings, labels = examples(20, seed=2)
    assert np.mean(np.equal(labels_of(model, recordings), labels)) >= 0.9


def test_a_batch_gives_each_segment_its_own_answer(trained):
    recordings, labels = examples(150, seed=2)
    recordings[3], labels[3] = segment(np.full((2, 400), np.nan)), None
    recordings[5] = segment(np.vstack([4 * noise(400), recordings[5].read()]))
    together = trained.window_outputs(recordings)
    for recording, outputs in zip(recordings[:8], together, strict=False):
        np.testing.assert_allclose(outputs.values, trained.outputs_of(recording).values, atol=0.02)
    assert np.mean(np.equal(labels_of(trained, recordings), labels)) >= 0.95
    assert trained.predict([]) == []


def test_any_rate_length_offset_and_a_gap_at_the_edge(trained):
    def variants(samples):
        yield segment(resample_poly(samples, 125, 64), 500)
        yield segment(resample_poly(samples, 25, 32), 200)
        yield segment(np.r_[4 * noise(700), samples, 4 * noise(700)])
        yield segment(samples[50:-50])
        yield segment(samples + 3000)
        yield segment(np.where(TIME < -150, np.nan, samples + 3000))

    background = 4 * noise(400, seed=5)
    assert labels_of(trained, list(variants(background + WAVE))) == [1] * 6
    assert labels_of(trained, list(variants(background))) == [0] * 6


def test_it_abstains_without_the_middle_of_a_segment(trained):
    void = [np.where(TIME == 20, np.nan, WAVE), WAVE[180:220], WAVE[:0]]
    assert labels_of(trained, [segment(samples) for samples in void]) == [None] * 3


def test_the_threshold_moves_the_decision():
    outputs = segments.middle(segment([WAVE, WAVE])).outputs(np.array([[0.9, 0.1], [0.3, 0.7]]))
    assert [build("sw-cnn1d-7", threshold=t).decide(outputs).label for t in (0.6, 0.8)] == [1, 0]


def test_a_sharp_wave_is_learnt_only_from_its_own_channel():
    both = segment([100 * np.sin(TIME / 60), -WAVE])
    kept = segments.to_learn_from([both, both], [1, 0])
    assert [one.channels for one in kept] == [("C4-O2",), both.channels]


@pytest.mark.parametrize("name", ["sw-cnn1d-7", "wavelet-fuzzy"])
def test_training_needs_both_labels_in_usable_segments(name):
    with pytest.raises(NeobenchError, match="fewer than two labels"):
        build(name).fit([segment(WAVE[:9]), segment(WAVE)], [1, 0])
    with pytest.raises(NeobenchError, match="middle 250 ms"):
        build(name).fit([segment(WAVE[:9])] * 2, [1, 0])


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("wavelet-fuzzy", "threshold", 1),
        ("wavelet-fuzzy", "wavelet_scale", 0),
        ("wf-cnn-7", "wavelet_scale", 500),
        ("ws-cnn-7", "threshold", 0),
        ("ws-cnn-7", "full_scale", 0),
        ("sw-cnn1d-7", "momentum", 1),
        ("sw-cnn1d-7", "epochs", 0),
    ],
)
def test_bad_settings_are_refused(name, setting, value):
    with pytest.raises(NeobenchError, match=setting):
        build(name, **{setting: value})


def test_the_fuzzy_rule_against_its_memberships_written_out():
    low, high, sd = np.array([0.0, 0.2, -1]), np.array([0.4, 0.3, -0.5]), np.array([0.1, 0.2, 0.3])
    shape = np.array([0.1, 0.6, -1.2])
    at_low, at_high = (np.exp(-((shape - mean) ** 2) / (2 * sd**2)) for mean in (low, high))
    upper, lower = 1 * at_high[1] * at_low[2], np.minimum(at_low, at_high).prod()
    expected = (upper ** (1 / 3) + lower ** (1 / 3)) / 2
    assert fuzzy.firing(shape[None], low, high, sd) == pytest.approx([expected])


def test_a_fuzzy_profile_ignores_polarity_size_and_a_small_shift():
    shapes, peaks = fuzzy.profiles(np.float32([WAVE, -2 * np.roll(WAVE, 20), 0 * WAVE]), 8.0)
    np.testing.assert_allclose(shapes[0], shapes[1], atol=1e-5)
    assert peaks / peaks[0] == pytest.approx([1, 2, 0])
