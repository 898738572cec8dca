import json

import numpy as np
import pytest

from graded import answers, enter, toy_benchmark
from labelled import rated_benchmark
from neobench.board import entry_details, results
from neobench.hosting.holding_out import create_hidden
from neobench.scoring import score
from neobench.scoring.clinical import CLINICAL
from neobench.scoring.metrics import METRICS
from neobench.store import Store
from neobench.support.errors import NeobenchError


@pytest.mark.parametrize("task", ["hie", "seizure", "burst"])
def test_an_entry_has_what_score_gives_for_its_raters_without_their_consensus(workspace, cli, task):
    benchmark = rated_benchmark(workspace, task)
    entry, labels = enter(benchmark, "m", 0.2), benchmark.cohort.labels
    own = labels[(labels["rater"] != "consensus") & labels["id"].isin(benchmark.truth["id"])]
    raters = own.assign(subject=own["recording"]).drop(columns="recording")
    expected = score(Store().predictions(entry), benchmark.truth, task, raters=raters).to_json()
    shown = json.loads(cli("entry", "show", "m", "--json").out)
    assert shown["expert_test"] == expected["expert_test"]
    assert shown["expert_test"]["raters"] == 2
    assert shown["metrics"] == expected["metrics"]
    assert shown["metrics"].keys() & CLINICAL.keys()
    assert "against the experts" in cli("entry", "show", "m").out


def test_missing_eeg_is_left_out_of_the_test(workspace):
    benchmark = rated_benchmark(workspace, "seizure", gap_s=(10, 25))
    found = entry_details(enter(benchmark, "m")).scores
    assert found.expert_test.items == found.items == found.subjects * 45


def test_an_entry_scored_by_the_first_release_gains_the_figures_and_cannot_be_ranked_by_them(
    workspace,
):
    benchmark = toy_benchmark(workspace, "seizure", subjects=8, seconds=60)
    entry = enter(benchmark, "m", 0.2)
    expected = results(benchmark)[0].metrics["event_f1"]
    with Store().transaction(write=True) as db:
        db.execute(
            "UPDATE scores SET scorer = 1, scores = json_remove(scores, '$.metrics.event_f1')"
        )
    assert entry_details(entry).scores.metrics["event_f1"] == expected
    with pytest.raises(NeobenchError, match="never ranks"):
        results(benchmark, metric="event_f1")


def test_hidden_labels_keep_the_figures_and_the_test_out(workspace):
    rated_benchmark(workspace, "hie")
    hidden = create_hidden("rated")
    entry = Store().add(hidden, answers(hidden.truth, 0.3), name="m", origin="run")
    found = entry_details(entry).scores
    assert found.expert_test is None
    assert found.metrics.keys() <= METRICS.keys()


def test_an_entry_shows_each_sites_score(workspace, cli):
    benchmark = toy_benchmark(workspace)
    entry, truth = enter(benchmark, "m", 0.4), benchmark.truth
    right = (
        Store()
        .predictions(entry)
        .merge(truth)
        .assign(site=lambda t: t["subject"].str[1:].astype(int) % 2)
    )
    expected = [score(rows, rows, "hie").metrics["mcc"].value for _, rows in right.groupby("site")]
    sites = json.loads(cli("entry", "show", "m", "--json").out)["by_site"]
    assert [one["group"] for one in sites] == ["site 1", "site 2"]
    np.testing.assert_allclose([one["value"] for one in sites], expected)
    assert f"site 2  11       {expected[1]:.3f}" in cli("entry", "show", "m").out
