import json
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import recall_score
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from labelled import helsinki_experts, span_table
from neobench.scoring import score, score_infants
from neobench.scoring.scores import Scores

EVENTS = ["true_events", "found_events", "false_events"]


@pytest.mark.parametrize(
    ("detector", "counts", "f1", "false_per_hour", "mcc", "burden"),
    [
        ("B", [342, 308, 88], 0.8347, 0.7864, 0.7512, 0.8924),
        ("C", [342, 312, 93], 0.8353, 0.8311, 0.8056, 0.9541),
        ("always", [342, 342, 979], 0.4113, 8.7492, 0, None),
    ],
)
def test_the_helsinki_experts_events(real_data, detector, counts, f1, false_per_hour, mcc, burden):
    experts = helsinki_experts(real_data)
    said = experts.get(detector) or {id: np.ones_like(one) for id, one in experts["A"].items()}
    tables = span_table(said, "prediction"), span_table(experts["A"]), "seizure"
    assert score_infants(*tables)[EVENTS].sum().tolist() == counts
    found = score(*tables).metrics
    expected = {"event_f1": f1, "false_events_per_hour": false_per_hour, "mcc": mcc}
    expected |= {
        "event_sensitivity": counts[1] / 342,
        "event_precision": counts[1] / sum(counts[1:]),
    }
    for name, value in (expected | ({"burden_correlation": burden} if burden else {})).items():
        assert found[name].value == pytest.approx(value, abs=5e-5), name
        assert found[name].low < value < found[name].high or found[name].flag


def stretches(values):
    runs = st.lists(st.tuples(values, st.integers(1, 900)), min_size=1, max_size=12)
    return runs.map(lambda pairs: np.resize(np.repeat(*zip(*pairs, strict=True)), 4000))


@given(stretches(st.sampled_from([0, 0, 1, -1])), stretches(st.integers(0, 1)))
def test_events_are_timescorings_with_nothing_marked_in_unscored_time(true, said):
    true[-1] = 0
    masks = true == 1, (said == 1) & (true >= 0)
    peer = EventScoring(*(Annotation(mask, 1) for mask in masks))
    [row] = score_infants(
        span_table({"a": said}, "prediction"), span_table({"a": true}), "seizure"
    ).to_dict("records")
    assert [row[name] for name in EVENTS] == [peer.refTrue, peer.tp, peer.fp]
    assert row["hours"] == pytest.approx((true >= 0).sum() / 3600)


def test_events_never_merge_across_the_recordings_of_one_infant():
    cells = {"a": np.repeat([0, 1], 20), "b": np.repeat([1, 0], 20)}
    truth = span_table(cells).assign(subject="one")
    found = score_infants(span_table(cells, "prediction"), truth, "seizure")
    assert found[EVENTS].to_numpy().tolist() == [[2, 2, 0]]


def test_burden_is_correlated_over_the_hours_that_have_a_quarter_scored():
    rng = np.random.default_rng(0)
    lengths_min = {"a": 134, "b": 135, "c": 180}
    true, said = (
        {id: rng.integers(0, 2, n).repeat(60) for id, n in lengths_min.items()} for _ in "12"
    )
    true["c"][3600:6600] = -1
    hours = [("a", 0), ("a", 1), ("b", 0), ("b", 1), ("b", 2), ("c", 0), ("c", 2)]
    minutes = [[one[id][h * 3600 :][:3600].mean() * 60 for id, h in hours] for one in (true, said)]
    found = score(span_table(said, "prediction"), span_table(true), "seizure").metrics
    assert found["burden_correlation"].value == pytest.approx(stats.pearsonr(*minutes).statistic)


def burst_measures(cells):
    intervals_s = [len(list(run)) / 8 for label, run in groupby(cells) if label == 0] or [0]
    return np.median(intervals_s), max(intervals_s), np.mean(cells[cells >= 0])


def test_burst_errors_are_those_of_a_direct_count_on_scored_time(cli, tmp_path):
    rng = np.random.default_rng(1)
    true = {f"r{n}": rng.choice([0, 0, 1, -1], 60).repeat(8) for n in range(7)}
    said = {id: rng.integers(0, 2, 40).repeat(12) for id in true} | {"r0": np.ones(480, int)}
    pairs = np.array(
        [
            [burst_measures(one), burst_measures(np.where(one < 0, -1, said[id]))]
            for id, one in true.items()
        ]
    )
    span_table(said, "prediction", 8).to_csv(tmp_path / "p.csv", index=False)
    span_table(true, "label", 8).to_csv(tmp_path / "t.csv", index=False)
    command = "score", tmp_path / "p.csv", "--truth", tmp_path / "t.csv", "--task", "burst"
    found = Scores.from_json(json.loads(cli(*command, "--json").out))
    names = "median_ibi_{}_s", "longest_ibi_{}_s", "burst_share_{}"
    for name, errors in zip(names, (pairs[:, 1] - pairs[:, 0]).T, strict=True):
        assert found.metrics[name.format("error")].value == pytest.approx(np.abs(errors).mean())
        assert found.metrics[name.format("bias")].value == pytest.approx(errors.mean())
        limits = errors.mean() + np.array([-1.96, 1.96]) * errors.std(ddof=1)
        assert found.per_infant[name.format("difference")].limits_of_agreement == pytest.approx(
            limits
        )
    infants = score_infants(tmp_path / "p.csv", tmp_path / "t.csv", "burst")
    assert infants["predicted_longest_ibi_s"].tolist() == pairs[:, 1, 1].tolist()
    printed = cli(*command).out
    assert "limits of agreement" in printed
    assert max(map(len, printed.splitlines())) <= 80


def test_a_threshold_of_grade_is_scored_as_two_labels_with_abstentions_wrong(cli, tmp_path):
    rng = np.random.default_rng(2)
    true, said = rng.integers(1, 5, (2, 200))
    abstains = rng.random(200) < 0.1
    table = pd.DataFrame({"id": range(200), "subject": np.arange(200) % 30, "label": true})
    table["prediction"] = np.where(abstains, "abstain", said.astype(str))
    found = score(table, table, "hie").metrics
    for name, grade in {"moderate_or_worse": 2, "major_or_worse": 3}.items():
        calls = np.where(abstains, true < grade, said >= grade)
        for figure, side in {"sensitivity": True, "specificity": False}.items():
            one = found[f"{name}_{figure}"]
            assert one.value == pytest.approx(recall_score(true >= grade, calls, pos_label=side))
            assert one.low < one.value < one.high
    table.to_csv(file := tmp_path / "both.csv", index=False)
    printed = cli("score", file, "--truth", file, "--task", "hie").out
    assert "major_or_worse_specificity" in printed
    assert max(map(len, printed.splitlines())) <= 80
