import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as sk

from graded import answers, with_probabilities
from neobench.scoring import METRICS, score, score_infants
from neobench.scoring import summary as summary_module
from neobench.scoring.metrics import Weighted
from neobench.scoring.resampling import draw, median_estimate
from neobench.scoring.scores import Scores, summary_of
from neobench.scoring.truth import read_truth
from neobench.tasks.task import get_task

TABLE_5A = "139 44 5 0 / 10 45 26 0 / 1 6 25 6 / 1 0 4 26"
PRINTED = {
    "22 0 0 0 / 4 10 0 0 / 0 2 10 0 / 0 0 0 6": (0.888889, 0.839604, 0.844863),
    TABLE_5A: (0.695266, 0.535125, 0.543321),
    "93 79 9 2 / 0 57 19 0 / 0 3 22 12 / 0 2 3 20": (0.598131, 0.428802, 0.470866),
    "93 79 9 2 5 / 0 57 19 0 5 / 0 3 22 12 1 / 0 2 3 20 6": (0.568047, 0.400177, 0.436197),
    "22 0 0 0 / 6 7 1 0 / 0 3 9 0 / 0 0 0 6": (0.814815, 0.730539, 0.741499),
    "181 9 0 0 / 24 52 5 0 / 0 3 32 1 / 0 0 5 26": (0.860947, 0.765558, 0.769058),
}


def tables(true, predicted, infants=7):
    ids = [f"e{n:04d}" for n in range(len(true))]
    subjects = [f"s{n % infants:02d}" for n in range(len(true))]
    return (
        pd.DataFrame({"id": ids, "prediction": predicted}),
        pd.DataFrame({"id": ids, "subject": subjects, "label": true}),
    )


def from_matrix(text):
    pairs = [
        (true, predicted)
        for true, row in enumerate(text.split("/"), 1)
        for predicted, count in zip([1, 2, 3, 4, "abstain"], row.split(), strict=False)
        for _ in range(int(count))
    ]
    return score(*tables(*zip(*pairs, strict=True)), "hie")


def random_study(labels=(1, 2, 3, 4), items=120, infants=15, seed=0):
    true = np.random.default_rng(seed).choice(labels, items)
    truth = tables(true, true, infants)[1]
    return with_probabilities(answers(truth, 0.35, seed + 1, labels), seed + 2, labels), truth


@pytest.mark.parametrize(("matrix", "figures"), PRINTED.items())
def test_the_papers_matrices_give_their_figures(matrix, figures):
    found = from_matrix(matrix).metrics
    assert [found[m].value for m in ("accuracy", "kappa", "mcc")] == pytest.approx(
        figures, abs=5e-7
    )


def test_weighted_mcc_is_the_competitions():
    found = from_matrix("30 4 1 0 / 3 9 2 1 / 1 2 6 1 / 1 0 1 2").metrics
    assert found["mcc"].value == pytest.approx(0.569960, abs=5e-7)
    assert found["weighted_mcc"].value == pytest.approx(0.494909, abs=5e-7)
    assert from_matrix(TABLE_5A).metrics["weighted_mcc"].value == pytest.approx(0.520722, abs=5e-7)


def test_the_share_answered_stands_beside_abstentions():
    found = from_matrix(list(PRINTED)[3])
    assert (found.abstained, found.answered) == ([5, 5, 1, 6], pytest.approx(321 / 338))


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(1, 4)), min_size=1, max_size=60))
def test_metrics_of_labels_agree_with_scikit_learn(pairs):
    true, predicted = map(np.array, zip(*pairs, strict=True))
    found, grades = score(*tables(true, predicted), "hie", resamples=100), [1, 2, 3, 4]
    each = {"labels": grades, "average": None, "zero_division": np.nan}
    with warnings.catch_warnings(action="ignore"):
        expected = {
            "accuracy": sk.accuracy_score(true, predicted),
            "kappa": sk.cohen_kappa_score(true, predicted, labels=grades),
            "mcc": sk.matthews_corrcoef(true, predicted),
            "balanced_accuracy": sk.balanced_accuracy_score(true, predicted),
            "macro_f1": sk.f1_score(true, predicted, average="macro"),
            "quadratic_kappa": sk.cohen_kappa_score(
                true, predicted, labels=grades, weights="quadratic"
            ),
            "weighted_mcc": sk.matthews_corrcoef(
                true, predicted, sample_weight=np.maximum(1, abs(true - predicted))
            ),
        }
        by_class = {
            "sensitivity": sk.recall_score(true, predicted, **each),
            "ppv": sk.precision_score(true, predicted, **each),
            "specificity": [
                sk.recall_score(true != k, predicted != k, zero_division=np.nan) for k in grades
            ],
        }
    assert {m: one.value for m, one in found.metrics.items() if m in METRICS} == pytest.approx(
        expected, nan_ok=True
    )
    for name, values in by_class.items():
        assert [found.classes[k][name].value for k in grades] == pytest.approx(values, nan_ok=True)
    assert found.confusion == sk.confusion_matrix(true, predicted, labels=grades).tolist()


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 10)), max_size=40))
def test_auc_and_brier_agree_with_scikit_learn_despite_ties(pairs):
    true, tenths = map(np.array, zip((0, 3), (1, 3), *pairs, strict=True))
    predictions, truth = tables(true, (tenths > 5).astype(int))
    found = score(predictions.assign(p_1=tenths / 10), truth, "sharp-wave", resamples=100).metrics
    assert found["auc"].value == pytest.approx(sk.roc_auc_score(true, tenths))
    assert found["brier"].value == pytest.approx(sk.brier_score_loss(true, tenths / 10))


@pytest.mark.parametrize("most_paired", [1000, 0])
def test_a_resample_scores_as_the_resampled_rows_do(monkeypatch, most_paired):
    monkeypatch.setattr(summary_module, "_MOST_INFANTS_PAIRED", most_paired)
    predictions, truth = random_study()
    known = read_truth(truth, get_task("hie"))
    weights = draw(15).weights[:4]
    weighted = Weighted(summary_of(predictions, known), weights)
    for row, times in enumerate(weights):
        rows = np.repeat(np.arange(len(truth)), times[known.infant].astype(int))
        true, given = truth["label"].to_numpy()[rows], predictions.iloc[rows]
        chances = given.filter(like="p_").to_numpy()
        gap = chances.max(axis=1) - (chances.argmax(axis=1) + 1 == true)
        expected = {
            "mcc": sk.matthews_corrcoef(true, given["prediction"]),
            "auc": sk.roc_auc_score(true, chances, multi_class="ovr"),
            "brier": sk.brier_score_loss(true, chances),
            "ece": pd.Series(gap).groupby(np.ceil(chances.max(1) * 10)).sum().abs().sum()
            / len(gap),
        }
        assert {name: weighted.metric(name)[row] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("interval", ["expanded-bca", "percentile"])
def test_intervals_agree_with_scipys(interval):
    rng, n = np.random.default_rng(1), 20
    correct = rng.random((50, n)) < rng.beta(3, 0.7, n)
    found = score(
        *tables(np.ones(50 * n, int), 2 - correct.ravel(), n),
        "hie",
        interval=interval,
        resamples=40_000,
    ).metrics["accuracy"]
    widened = 1 - 2 * stats.norm.sf(np.sqrt(n / (n - 1)) * stats.t.ppf(0.975, n - 1))
    method, level = ("BCa", widened) if interval == "expanded-bca" else ("percentile", 0.95)
    expected = stats.bootstrap(
        [correct.mean(axis=0)],
        np.mean,
        n_resamples=40_000,
        method=method,
        confidence_level=level,
        rng=rng,
    ).confidence_interval
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.004)


def test_more_epochs_of_the_same_infants_do_not_narrow_the_interval():
    predictions, truth = random_study()
    tenfold = [
        pd.concat([table.assign(id=table["id"] + f"_{copy}") for copy in range(10)])
        for table in (predictions, truth)
    ]
    once, again = (score(*pair, "hie").metrics["mcc"] for pair in ((predictions, truth), tenfold))
    assert (again.low, again.high) == pytest.approx((once.low, once.high))


def test_an_interval_that_would_mislead_is_flagged():
    perfect = score(*tables([1, 2, 3, 4] * 5, [1, 2, 3, 4] * 5), "hie").metrics["accuracy"]
    assert str(perfect) == "1.000 (no interval: zero width)"
    alone = score(*tables([1, 2, 2], [1, 2, 1], infants=1), "hie").metrics["accuracy"]
    assert alone.flag == "too few infants"


@pytest.mark.parametrize(("n", "ranks"), [(6, (1, 6)), (10, (2, 9)), (20, (6, 15)), (36, (12, 25))])
def test_the_median_lies_between_the_tabulated_order_statistics(n, ranks):
    found = median_estimate(np.arange(n, 0, -1.0))
    assert (found.low, found.high, found.flag) == (*ranks, None)


def test_five_infants_are_too_few_for_a_medians_interval():
    assert median_estimate(np.arange(5.0)).flag == "too few infants"


def test_each_infant_is_scored_alone_and_the_sd_is_the_populations():
    predictions, truth = random_study((0, 1), items=400, infants=8)
    expected = pd.DataFrame(
        {
            "accuracy": sk.accuracy_score(rows["label"], rows["prediction"]),
            "sensitivity": sk.recall_score(rows["label"], rows["prediction"]),
            "specificity": sk.recall_score(rows["label"], rows["prediction"], pos_label=0),
            "precision": sk.precision_score(rows["label"], rows["prediction"]),
            "auc": sk.roc_auc_score(rows["label"], rows["p_1"]),
        }
        for _, rows in truth.merge(predictions).groupby("subject")
    )
    infants = score_infants(predictions, truth, "sharp-wave")
    pd.testing.assert_frame_equal(infants[expected.columns], expected)
    found = score(predictions, truth, "sharp-wave")
    for name, values in expected.items():
        assert found.metrics[f"mean_{name}"].value == pytest.approx(values.mean())
        assert found.per_infant[name].sd == pytest.approx(values.std(ddof=0))


def test_row_order_changes_nothing_and_scores_survive_json():
    predictions, truth = random_study()
    found = score(predictions, truth, "hie")
    assert score(predictions[::-1], truth.sample(frac=1, random_state=0), "hie") == found
    assert Scores.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False))) == found


def test_the_command_needs_no_workspace_and_no_heavy_library(tmp_path, workspace, cli):
    predictions, truth = random_study()
    predictions.to_csv(tmp_path / "p.csv", index=False)
    truth.to_csv(tmp_path / "t.csv", index=False)
    arguments = ["score", str(tmp_path / "p.csv"), "--truth", str(tmp_path / "t.csv"), "--task=hie"]
    program = (
        "import sys; from neobench.cli.main import cli; cli.main(standalone_mode=False); "
        "assert not {'torch', 'sklearn', 'scipy.stats'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments, "--json"], capture_output=True, check=True
    )
    printed, expected = json.loads(done.stdout), score(predictions, truth, "hie").metrics["mcc"]
    assert (printed["subjects"], printed["items"]) == (15, 120)
    assert printed["metrics"]["mcc"] == pytest.approx(expected.to_json())
    assert str(expected) in cli(*arguments).out
    assert not workspace.root.exists()
