"""The feature-based graders and the hybrid: their parts against scikit-learn and known signals."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.mixture import GaussianMixture
from sklearn.multiclass import OneVsOneClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler
from sklearn.svm import LinearSVC

from neobench.runner.spec import configure
from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError
from neobench_baselines.hie.feature_graders import modulation, supervectors
from neobench_baselines.hie.feature_graders.inter_bursts import inter_bursts, measure
from neobench_baselines.hie.feature_graders.summaries import median_of_known
from neobench_baselines.hie.yu2023 import embedding
from neobench_baselines.hie.yu2023.forest import forest_arrays, forest_probabilities
from neobench_baselines.shared.features import Example
from neobench_baselines.shared.windows import Windows

PAIR = ("F4-C4", "F3-C3")
TIME_S = np.arange(64 * 64) / 64


def build(name, **settings):
    return configure(name, "hie", budget="paper", settings=settings).build()


def clusters(labels, features, each=40):
    rng = np.random.default_rng(0)
    targets = np.repeat(labels, each)
    centres = rng.standard_normal((5, features))
    return centres[targets] + rng.standard_normal((len(targets), features)), targets


def solved(name, points, labels, **settings):
    model, examples = build(name, **settings), []
    for label in np.unique(labels):
        rows = points[labels == label][None]
        windows = Windows(("median",), np.arange(rows.shape[1]), 1, rows, rows[..., 0] < np.inf, 1)
        examples.append(Example(windows, label, f"s{label}"))
    model.solve(examples)
    return model


def noise(gain_uv, seconds, seed=0, channels=PAIR):
    white = np.random.default_rng(seed).standard_normal((len(channels), seconds * 64))
    return Recording.from_array(gain_uv * white, 64, channels, subject=f"s{seed}")


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("ibi-feat", {"window_s": 600, "percentile": 100}),
        ("tfd-feat", {"window_s": 64, "overlap": 0.5, "extras": False}),
        ("gsv-feat", {"window_s": 80, "frame_hop_s": 4, "gaussians": 4, "relevance": 5}),
        ("gsv-feat", {"variance_kept": 0.98, "frames_per_grade": 90_000}),
        ("gsv-feat", {"costs": (1, 10, 100, 1000)}),
        ("fcn-umap-rf", {"window_s": 90, "rate_hz": 16, "dimensions": 20, "reference_s": None}),
    ],
)
def test_the_paper_recipe_is_the_published_one(name, published):
    assert published.items() <= vars(build(name).settings).items()


def test_the_median_skips_void_channels():
    values = np.array([[1, 5, np.nan], [2, np.nan, np.nan], [9, 6, np.nan]])
    np.testing.assert_array_equal(median_of_known(values), [2, 5.5, np.nan])


def test_inter_burst_measures_by_hand():
    mask = np.repeat([0, 1, 0, -1, 0, 1], 64 * np.array([2, 3, 6, 4, 4, 5]))
    assert measure(mask, 100) == (60, 6)
    assert measure(mask, 50) == (60, 4)
    assert measure(np.ones(64), 100) == (0, 0)
    assert np.isnan(measure(np.repeat([0, -1], [31, 33]), 100)).all()


def test_inter_bursts_of_a_known_pattern():
    gain_uv = np.repeat([60, 1, 60, 1, 60], 64 * np.array([20, 30, 20, 18, 32]))
    percentage, longest = inter_bursts(noise(gain_uv, 120), 120, 60, 100)[0, 0]
    assert percentage == pytest.approx(40, abs=4)
    assert np.expm1(longest) == pytest.approx(30, abs=2.5)


def test_modulation_of_a_known_signal():
    envelope, hz = (
        30 + 10 * np.sin(2 * np.pi * TIME_S / 16),
        8 + 2 * np.sin(2 * np.pi * TIME_S / 16),
    )
    wave = envelope * np.cos(2 * np.pi * np.cumsum(hz) / 64)
    tracks = modulation.demodulate(wave[None], modulation.distribution(64, 255, 127))
    # Setting negative cells to zero adds a little power across the band.
    np.testing.assert_allclose(tracks[0, 4:252], envelope[::16][4:252], rtol=0.04)
    np.testing.assert_allclose(tracks[0, 260:508], hz[::16][4:252], atol=0.35)
    # A sine of amplitude a has deviation a / sqrt(2) and kurtosis 1.5.
    expected = [30, 10 / 2**0.5, 0, 1.5, 8, 2 / 2**0.5, 0, 1.5, 10, 0]
    np.testing.assert_allclose(modulation.summarise(tracks)[0], expected, rtol=0.03, atol=0.1)


def test_relative_delta_and_the_measures_between_hemispheres():
    swell = np.sin(2 * np.pi * TIME_S / 8)
    tones = 2 * np.cos(2 * np.pi * 2 * TIME_S) + np.cos(2 * np.pi * 11 * TIME_S)
    steady = noise(1, 64).read()[0]
    waves = np.array([tones, 2 * steady, steady, (2 + swell) * tones, (2 - swell) * tones])
    tracks = modulation.demodulate(waves, modulation.distribution(64, 255, 127))[:, None]
    assert modulation.summarise(tracks)[0, 0, -1] == pytest.approx(4 / 5, abs=0.03)
    lopsided = modulation.between_hemispheres(tracks[1:3], PAIR)
    assert lopsided[0] == pytest.approx([(4 - 1) / (4 + 1), 1], abs=1e-4)
    assert modulation.between_hemispheres(tracks[3:], PAIR)[0, 1] < -0.95
    assert np.isnan(modulation.between_hemispheres(tracks[:2], ("F4-C4", "C4-O2"))).all()


@pytest.mark.parametrize("labels", [(1, 2, 3, 4), (2, 4)])
def test_the_stored_discriminant_equals_scikit_learn(labels):
    points, targets = clusters(labels, 10)
    points, targets = np.exp(points[15:]) - 1, targets[15:]
    priors = np.full(len(labels), 1 / len(labels))
    peer = make_pipeline(PowerTransformer(), LinearDiscriminantAnalysis("eigen", priors=priors))
    found = solved("tfd-feat", points, targets).apply_to(points)[:, np.array(labels) - 1]
    np.testing.assert_allclose(found, peer.fit(points, targets).predict_proba(points), atol=1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("labels", [(1, 2, 3, 4), (2, 4)])
def test_the_stored_perceptron_equals_scikit_learn(labels):
    points, targets = clusters(labels, 2)
    options = {"solver": "lbfgs", "alpha": 1e-3, "max_iter": 500, "random_state": 0}
    peer = make_pipeline(StandardScaler(), MLPClassifier((10,), "tanh", **options))
    found = solved("ibi-feat", points, targets).apply_to(points)[:, np.array(labels) - 1]
    np.testing.assert_allclose(found, peer.fit(points, targets).predict_proba(points), atol=1e-6)


def test_a_supervector_is_the_scaled_shift_of_the_adapted_means():
    points, _ = clusters((1, 2, 3), 3)
    mixture = GaussianMixture(4, covariance_type="diag", random_state=0).fit(points)
    weights, means, variances = mixture.weights_, mixture.means_, mixture.covariances_
    sequence = points[30:50].copy()
    sequence[17:] = np.nan
    posteriors, expected = mixture.predict_proba(sequence[:17]), []
    for k in range(4):
        adapted = (posteriors[:, k] @ sequence[:17] + 5 * means[k]) / (posteriors[:, k].sum() + 5)
        expected += list(weights[k] ** 0.5 * (adapted - means[k]) / variances[k] ** 0.5)
    found = supervectors.supervectors(sequence[None], weights, means, variances, 5)
    np.testing.assert_allclose(found[0], expected, atol=1e-9)


@pytest.mark.parametrize("grades", [(0, 1, 2, 3), (1, 3)])
def test_pairwise_svms_agree_with_scikit_learn(grades):
    points, targets = clusters(grades, 6)
    peer = OneVsOneClassifier(LinearSVC(dual=False)).fit(points, targets)
    found = supervectors.pairwise_winners(points, supervectors.fit_pairs(points, targets, 4, 1))
    assert np.mean(found == peer.predict(points)) > 0.98
    assert set(found) == set(grades)


def test_two_tied_grades_are_settled_by_their_own_svm():
    # Grades 0 and 1 win twice each. Grade 0 wins by far more, but loses to grade 1.
    margins = np.array([[0, -0.1, 9, 9], [0, 0, 1, -1], [0, 0, 0, 1], [0, 0, 0, 0]])
    planes = np.stack([np.zeros((4, 4)), margins - margins.T], axis=2)
    assert supervectors.pairwise_winners(np.zeros((1, 1)), planes).tolist() == [1]


def test_the_cost_is_the_one_that_does_best_on_other_infants():
    # So far from the origin, only a high cost pays for the bias that separates the grades.
    grades = np.tile([0, 1], 20)
    points, infants = 10 + 0.2 * grades[:, None], np.arange(40) // 4
    assert supervectors.best_cost(points, grades, infants, 2, (1e6, 1e-3, 1e5)) == 1e5


def test_the_pool_is_shared_equally_within_a_grade():
    model = build("gsv-feat", frames_per_grade=120)
    examples = [Example(model.features(noise(9, 400, at)), [1, 1, 2][at], "s") for at in range(3)]
    assert [len(one) for one in model._pool(examples)] == [3, 3, 6]


@pytest.mark.parametrize("labels", [(1, 2, 3, 4), (2, 4)])
def test_the_stored_forest_equals_scikit_learn(labels):
    points, targets = clusters(labels, 5)
    peer = RandomForestClassifier(7, min_samples_leaf=2, random_state=0).fit(points, targets)
    found = forest_probabilities(points + 0.3, **forest_arrays(peer, (1, 2, 3, 4)))
    expected = peer.predict_proba(points + 0.3)
    np.testing.assert_allclose(found[:, np.array(labels) - 1], expected, atol=1e-6)


def test_a_new_point_is_placed_by_umaps_memberships():
    references = np.array([[1.0], [-2], [3], [4], [50]])
    # With u = exp(-1 / width), the four nearest have u + u^2 + u^3 + u^4 = log2(4).
    u = max(np.roots([1, 1, 1, 1, -2]).real)
    places = embedding.place(np.zeros((1, 1)), references, np.eye(5), 4)
    np.testing.assert_allclose(places[0], np.array([u, u**2, u**3, u**4, 0]) / 2, atol=1e-6)
    on_copies = embedding.place(np.zeros((1, 1)), np.zeros((4, 1)), np.eye(4), 4)
    np.testing.assert_allclose(on_copies[0], 0.25)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("tfd-feat", {}),
        ("tfd-feat", {"extras": True}),
        # With a Gaussian to itself, neither kind of noise would move a mean.
        ("gsv-feat", {"costs": 1, "gaussians": 1}),
        ("ibi-feat", {"window_s": 60}),
    ],
)
def test_grades_any_channels_around_gaps_and_abstains_on_too_little(name, settings):
    model = build(name, **settings)
    model.fit([noise([40, 1][at % 2], 200, at) for at in range(4)], [1, 4, 1, 4])
    loud, quiet = noise(40, 300, 8).read().copy(), noise(1, 300, 9, ["C3-T3"])
    loud[0, 6000:6100], loud[1] = np.nan, np.nan
    tests = [Recording.from_array(loud, 64, PAIR), quiet, quiet.crop(0, 20), quiet.crop(0, 0.05)]
    assert [one.label for one in model.predict(tests)] == [1, 4, None, None]
    with pytest.raises(NeobenchError, match="fewer than two labels"):
        model.fit([quiet], [4])
