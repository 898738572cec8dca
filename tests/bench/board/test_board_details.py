from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk

from graded import answers, enter, toy_benchmark, with_probabilities
from neobench.board import entry_answers, entry_details, expert_agreement
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.hosting.holding_out import create_hidden
from neobench.scoring import score
from neobench.signals.intervals import to_intervals
from neobench.signals.recording import Recording
from neobench.splits.hidden import hidden_subjects
from neobench.store import Store


def test_curves_and_groups_agree_with_direct_sums(workspace):
    benchmark = toy_benchmark(workspace, epochs=4)
    given = with_probabilities(answers(benchmark.truth, 0.4))
    details = entry_details(Store().add(benchmark, given, name="m", origin="run"))
    rows = benchmark.truth.merge(given).merge(benchmark.cohort.subjects)
    for grade, curve in details.roc.groupby("label"):
        expected = sk.roc_curve(rows["label"] == grade, rows[f"p_{grade}"], drop_intermediate=False)
        np.testing.assert_allclose(curve[["false_positive_rate", "sensitivity"]].T, expected[:2])
    bins = details.calibration
    gap = np.average(abs(bins["confidence"] - bins["accuracy"]), weights=bins["items"])
    assert gap == pytest.approx(details.scores.metrics["ece"].value)
    for table, groups in (
        (details.by_site, rows["site"]),
        (details.by_age, rows["id"].str[-1].replace("3", "2")),
    ):
        expected = [score(part, part, "hie").metrics["mcc"] for _, part in rows.groupby(groups)]
        assert table[["value", "low"]].to_numpy().tolist() == [[e.value, e.low] for e in expected]
    assert details.by_age["group"].tolist() == ["under 9 h", "9–18 h", "18–30 h"]
    assert details.by_gestation is None
    right = (rows["label"] == rows["prediction"]).groupby(rows["subject"]).mean()
    assert details.by_infant["accuracy"].tolist() == right.tolist()


def test_a_long_roc_curve_is_thinned_and_keeps_its_area(workspace):
    benchmark = toy_benchmark(workspace, "sharp-wave", subjects=6, seconds=400)
    given = answers(benchmark.truth, 0.2, labels=(0, 1))
    given["score"] = given["prediction"] + np.random.default_rng(0).normal(size=len(given))
    details = entry_details(Store().add(benchmark, given, name="m", origin="run"))
    area = sk.auc(details.roc["false_positive_rate"], details.roc["sensitivity"])
    assert len(details.roc) <= 400 < len(given)
    assert area == pytest.approx(details.scores.metrics["auc"].value, abs=1e-3)
    assert details.calibration is None


def test_answers_are_stretches_of_one_label_and_prediction(workspace):
    benchmark = toy_benchmark(workspace, "seizure", subjects=4, seconds=60)
    given = pd.DataFrame(
        {"id": ["s02", "s03"], "onset": 5, "duration": 12, "prediction": [1, "abstain"]}
    )
    entry = Store().add(benchmark, given, name="m", origin="run")
    found = entry_answers(entry)
    assert found.groupby("id")["duration"].sum().tolist() == [60, 60]
    assert found.loc[found["prediction"].isna(), "duration"].sum() == 12
    accuracy = entry_details(entry).scores.metrics["accuracy"].value
    assert np.average(found["correct"], weights=found["duration"]) == pytest.approx(accuracy)


def rated_cohort(workspace, task, votes):
    """`votes` is (raters, infants, items or seconds)."""
    rng = np.random.default_rng(0)
    with cohort_writer(workspace, Manifest(task=task, adapter="toy")) as writer:
        for number in range(votes.shape[1]):
            name, samples = f"s{number:02d}", rng.normal(size=(1, 64 * votes.shape[2]))
            writer.add_recording(
                Recording.from_array(samples, 64, ["F4-C4"], id=name, subject=name)
            )
            for rater, labels in zip("ABC", votes[:, number], strict=True):
                spans = zip(*to_intervals(labels, 1), strict=True)
                if task == "hie":
                    spans = [(second, 1, label) for second, label in enumerate(labels)]
                for onset_s, duration_s, label in spans:
                    id = f"{name}_{onset_s}" if task == "hie" else None
                    span = {"onset_s": onset_s, "duration_s": duration_s}
                    writer.add_label(name, label, rater=rater, id=id, **span)
        return writer.publish("rated")


@pytest.mark.parametrize(("task", "labels"), [("hie", [1, 2, 3, 4]), ("burst", [0, 1])])
def test_the_reference_line_is_the_mean_kappa_of_the_raters(workspace, cli, task, labels):
    rng = np.random.default_rng(1)
    slips = rng.random((3, 10, 12)) < 0.25
    votes = np.where(slips, rng.choice(labels, slips.shape), rng.choice(labels, slips.shape[1:]))
    cohort = rated_cohort(workspace, task, votes)

    def mean_kappa(infants):
        pairs = combinations(votes[:, infants].reshape(3, -1), 2)
        return pytest.approx(np.mean([sk.cohen_kappa_score(*pair) for pair in pairs]))

    found = expert_agreement("rated", metric="kappa")
    assert (found.estimate.value, found.raters) == (mean_kappa(range(10)), 3)
    assert "between 3 experts" in cli("results", "rated").out
    assert expert_agreement("rated", metric="auc") is None
    hosted = create_hidden("rated")
    visible = np.flatnonzero(~cohort.subjects["subject"].isin(hidden_subjects(cohort)))
    for benchmark in ("rated", hosted):
        assert expert_agreement(benchmark, metric="kappa").estimate.value == mean_kappa(visible)


def test_one_rater_gives_no_line_and_labels_alone_no_curves(workspace):
    benchmark = toy_benchmark(workspace, subjects=6)
    assert expert_agreement(benchmark) is None
    details = entry_details(enter(benchmark, "m"), metric="auc")
    assert (details.roc, details.metric) == (None, "mcc")
