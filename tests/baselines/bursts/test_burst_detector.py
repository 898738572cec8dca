import numpy as np
import pytest
from scipy.signal import butter, ellip, resample_poly, sosfiltfilt

from neobench.runner.spec import configure
from neobench.signals.recording import Recording
from neobench_baselines.bursts.detector import burst_mask, published_score
from neobench_baselines.bursts.zero_phase import filter_in_place


@pytest.fixture(scope="module")
def reference(real_data):
    with np.load(real_data / "reference" / "burst_svm.npz") as file:
        return dict(file)


def published(samples, rate_hz, **settings):
    model = configure("burst-svm-published", "burst", settings=settings).build()
    return model.predict([Recording.from_array([samples], rate_hz, ["F4-C4"])])[0]


def test_score_and_mask_are_the_authors(reference):
    score = published_score(reference["eeg_uv"])
    assert np.array_equal(np.isnan(score), np.isnan(reference["score"]))
    assert abs(score - reference["score"])[128:-128].max() < 1e-3
    assert (burst_mask(score) == reference["burst"])[64:-64].mean() >= 0.995


def test_the_model_gives_the_authors_mask_at_8_hz(reference):
    labels = published(reference["eeg_uv"], 64).label
    assert (labels == reference["burst"][4::8])[8:-8].mean() >= 0.995
    # The first and last second take the nearest decision.
    assert set(labels[:8]) == {reference["burst"][64]}
    assert set(labels[-8:]) == {reference["burst"][-65]}


@pytest.mark.parametrize("rate_hz", [200, 250, 256])
def test_the_rate_of_the_file_hardly_matters(reference, rate_hz):
    faster = resample_poly(reference["eeg_uv"], rate_hz, 64)
    assert (published(faster, rate_hz).label == reference["burst"][4::8])[8:-8].mean() > 0.98


def test_a_gap_voids_only_itself_and_a_second_each_side(reference):
    gapped = reference["eeg_uv"].copy()
    gapped[6000:6500] = np.nan
    mask = burst_mask(published_score(gapped))
    assert np.array_equal(np.flatnonzero(np.isnan(mask[64:-64])) + 64, np.arange(5936, 6564))
    assert (mask == reference["burst"])[np.isfinite(mask)].mean() > 0.97


def test_a_flat_line_is_no_burst_and_two_seconds_have_no_score():
    assert (burst_mask(published_score(np.full(640, 50.0)))[64:-64] == 0).all()
    assert np.isnan(published_score(np.ones(128))).all()
    assert published(np.ones(100), 64).label.tolist() == [0] * 12


@pytest.mark.parametrize(("label", "longest_flipped"), [(0, 71), (1, 58)])
def test_short_runs_flip(label, longest_flipped):
    for length, expected in ((longest_flipped, 1 - label), (longest_flipped + 1, label)):
        score = np.repeat([0.5 - label, label - 0.5, 0.5 - label], [200, length, 200])
        assert set(burst_mask(score)[200:-200]) == {expected}


def test_inter_bursts_are_filled_before_bursts_are_removed():
    score = np.repeat([-1.0, 1, -1, 1, -1], [200, 30, 30, 30, 200])
    assert burst_mask(score).sum() == 90


def test_the_duration_rules_are_settings(reference):
    assert not published(reference["eeg_uv"], 64, shortest_burst_s=300).label.any()


@pytest.mark.parametrize(
    ("arguments", "sections"),
    [
        (("highpass", 1, 0.5, 64), butter(1, 0.5, "highpass", fs=64, output="sos")),
        (("lowpass", 5, 3, 64), butter(5, 3, fs=64, output="sos")),
        (("lowpass", 6, 10, 256, "ellip"), ellip(6, 3, 50, 10, fs=256, output="sos")),
    ],
)
def test_the_filter_is_scipys(arguments, sections):
    samples = np.random.default_rng(0).normal(5, 1, 500).astype(np.float32)
    expected = sosfiltfilt(sections, samples.astype(float), padlen=3 * arguments[1])
    filter_in_place(samples, *arguments)
    np.testing.assert_allclose(samples, expected, atol=1e-5)
