import os
import subprocess
import sys
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neobench.support.errors import NeobenchError
from neobench_baselines.bursts import ridge
from neobench_baselines.bursts.kernels import Variant, draw_kernels, multi_scale
from neobench_baselines.bursts.transform import Transform


def direct(kernels, window):
    """Each kernel's features by the paper's equations, in float64."""
    for k, (scale, dilation) in enumerate(zip(kernels.scale, kernels.dilation, strict=True)):
        low = np.convolve(window, np.ones(scale) / scale)[scale // 2 :][: len(window)]
        signal = (window - low if kernels.high[k] else low)[:: kernels.step[k]]
        taps = np.zeros((kernels.lengths[k] - 1) * dilation + 1)
        taps[::dilation] = kernels.weights[k, : kernels.lengths[k]]
        padded = np.pad(signal, len(taps) // 2 * kernels.padded[k])
        output = np.correlate(padded, taps, "valid") + kernels.bias[k]
        yield from ((output > 0).mean(), output.max())


def assert_same_features(found, expected, n_outputs):
    error = abs(found - expected)
    assert (error[..., ::2] * n_outputs).max() < 1.001
    assert (error[..., ::2] > 1e-6).mean() < 0.02
    assert error[..., 1::2].max() < 1e-4


@pytest.mark.parametrize("variant", ["no_scale", "ms", "ms_hlf", "ms_hlf_dilation"])
def test_the_variants_match_the_authors_program(real_data, variant):
    with np.load(real_data / "reference" / "ms_rocket.npz") as file:
        given = dict(file)
    # The authors convolve where we correlate.
    pieces = np.split(given["weights"], np.cumsum(given["lengths"])[:-1])
    weights = np.array([np.pad(piece[::-1], (0, 11 - len(piece))) for piece in pieces])
    kernels = multi_scale(
        variant, weights, *(given[k] for k in ("bias", "lengths", "scale", "high"))
    )
    found = Transform(kernels, 128).features(given["epochs"])
    assert_same_features(found, given[variant], kernels.output_lengths(128))


@given(
    st.sampled_from(get_args(Variant)),
    st.integers(16, 600),
    st.integers(1, 40),
    st.sampled_from([1, 60, 200]),
)
def test_any_size_matches_a_direct_sum(variant, n_samples, n_windows, count):
    kernels = draw_kernels(variant, count, n_samples, seed=n_samples)
    windows = np.random.default_rng(n_windows).normal(0.5, 1, (n_windows, n_samples))
    found = Transform(kernels, n_samples).features(windows)
    assert found.shape == (n_windows, 2 * count)
    expected = np.array(list(direct(kernels, windows[-1])))
    assert_same_features(found[-1], expected, kernels.output_lengths(n_samples))


def test_scores_are_weighted_features_whatever_the_other_windows():
    rng = np.random.default_rng(0)
    windows, weights = rng.standard_normal((37, 128)), rng.standard_normal(200)
    transform = Transform(draw_kernels("ms_hlf", 100, 128, 0), 128)
    scores = transform.scores(windows, weights)
    np.testing.assert_allclose(scores, transform.features(windows) @ weights, atol=1e-3)
    windows[6] = np.nan
    assert np.array_equal(transform.scores(windows[5:], weights)[2:], scores[7:])
    assert transform.scores(windows[:0], weights).shape == (0,)


def test_a_second_process_compiles_nothing_and_threads_change_nothing():
    windows = np.sin(np.arange(6400.0) ** 2).reshape(50, 128)
    here = Transform(draw_kernels("original", 50, 128, 0), 128).features(windows)
    script = """
import sys, numpy as np
from neobench_baselines.bursts.transform import Transform, convolve
from neobench_baselines.bursts.kernels import draw_kernels
windows = np.frombuffer(sys.stdin.buffer.read()).reshape(50, 128)
features = Transform(draw_kernels("original", 50, 128, 0), 128).features(windows)
assert convolve.stats.cache_hits and not convolve.stats.cache_misses
sys.stdout.buffer.write(features.tobytes())
"""
    environment = os.environ | {"NUMBA_NUM_THREADS": "3"}
    command = [sys.executable, "-c", script]
    assert (
        subprocess.check_output(command, input=windows.tobytes(), env=environment) == here.tobytes()
    )


def test_the_transform_leaves_torch_its_number_of_threads():
    script = """
import numpy as np, torch
from neobench_baselines.bursts.transform import Transform
from neobench_baselines.bursts.kernels import draw_kernels
before = torch.get_num_threads()
Transform(draw_kernels("original", 50, 128, 0), 128).features(np.ones((1, 128)))
print(before, torch.get_num_threads())
"""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "3"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["1", "1"]


def test_kernels_are_drawn_as_published():
    kernels = draw_kernels("ms_hlf", 20_000, 128, 0)
    assert [kernels.scale[kernels.lengths == m].max() for m in (7, 9, 11)] == [18, 14, 11]
    assert (kernels.scale == 1).mean() == pytest.approx(0.26, abs=0.015)
    assert kernels.high[kernels.scale > 1].mean() == pytest.approx(0.5, abs=0.02)
    assert (kernels.bias.min(), kernels.bias.max()) == pytest.approx((-1, 1), abs=0.01)
    original = draw_kernels("original", 20_000, 128, 0)
    assert [original.dilation[original.lengths == m].max() for m in (7, 9, 11)] == [21, 15, 12]
    assert original.padded.mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    "damage",
    [
        {"dilation": np.full(8, 500)},
        {"step": np.zeros(8, int)},
        {"lengths": np.full(8, 13)},
        {"scale": np.ones(7, int)},
        {"weights": np.ones((8, 11))},
    ],
)
def test_damaged_kernels_never_reach_the_compiled_code(damage):
    with pytest.raises(NeobenchError, match="damaged"):
        Transform(replace(draw_kernels("ms", 8, 128, 0), **damage), 128)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("penalty", [1, 0.01])
@pytest.mark.parametrize(("n_windows", "count"), [(300, 20), (100, 150)], ids=["primal", "dual"])
def test_ridge_is_scikit_learns(monkeypatch, n_windows, count, penalty, sampled):
    if sampled:
        monkeypatch.setattr(ridge, "_SAMPLED_ROWS", 60)
        monkeypatch.setattr(ridge, "_BLOCK_VALUES", 2000)
    rng = np.random.default_rng(0)
    labels = rng.random(n_windows) < 0.3
    windows = rng.standard_normal((n_windows, 128)) * (1 + 0.3 * labels[:, None])
    features = Transform(draw_kernels("ms_hlf", count, 128, 0), 128).features(windows)
    features[:, 3] = 0.1
    copy = features.astype(float)
    pipeline = make_pipeline(StandardScaler(), RidgeClassifier(alpha=penalty * n_windows))
    pipeline.fit(copy, labels)
    weights, bias = ridge.fit_ridge(features, 2.0 * labels - 1, penalty)
    np.testing.assert_allclose(copy @ weights + bias, pipeline.decision_function(copy), atol=1e-4)
    np.testing.assert_allclose(weights * pipeline[0].scale_, pipeline[1].coef_.ravel(), atol=1e-4)


def test_ridge_that_has_not_converged_gives_no_answer(monkeypatch):
    monkeypatch.setattr(ridge, "_SAMPLED_ROWS", 5)
    monkeypatch.setattr(ridge, "_MOST_STEPS", 2)
    rng = np.random.default_rng(0)
    with pytest.raises(NeobenchError, match="Raise penalty"):
        ridge.fit_ridge(rng.standard_normal((50, 30), np.float32), rng.standard_normal(50), 0.01)
