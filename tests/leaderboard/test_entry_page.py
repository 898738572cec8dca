import re

import numpy as np
import pytest

from graded import answers, enter, toy_benchmark
from labelled import rated_benchmark
from neobench.board import compare, entry_details, results
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from toy import toy_cohort


def lead(page):
    """The text above the first fold."""
    return page.text.partition("Balanced accuracy")[0]


@pytest.mark.parametrize(
    ("task", "title", "name"),
    [
        ("hie", "Major or worse: sensitivity", "major_or_worse_sensitivity"),
        ("seizure", "Event F1", "event_f1"),
        ("burst", "Share of bursts: error", "burst_share_error"),
    ],
)
def test_an_entry_leads_with_its_tasks_figures_and_the_experts(visit, workspace, task, title, name):
    scores = entry_details(enter(rated_benchmark(workspace, task), "m", 0.8)).scores
    page, found = visit("entry"), scores.metrics[name]
    interval = "no interval" if found.flag else f"{found.low:.3f} to {found.high:.3f}"
    assert f"{title} {found.value:.3f} {interval}" in lead(page)
    assert "Not as good as an expert." in lead(page)
    assert f"allows a fall of {scores.expert_test.margin:.3f}" in lead(page)
    assert "Confusion matrix" not in lead(page)
    assert not any(fold.proto.expanded for fold in page.app.expander)


def test_a_bland_altman_plot_places_each_infant_but_not_for_a_private_cohorts_visitors(
    visit, workspace, listen_on
):
    made = toy_benchmark(workspace, "burst", subjects=9, seconds=120)
    infants = entry_details(enter(made, "m", 0.3)).by_infant
    dots = re.findall(r'left:([\d.]+)%;bottom:([\d.]+)%" title="(s\d+)', visit("entry").html)
    left, bottom, subjects = zip(*dots[7:14], strict=True)
    true, predicted = infants["true_longest_ibi_s"], infants["predicted_longest_ibi_s"]
    assert (len(dots), list(subjects)) == (21, infants["subject"].tolist())
    for place, value in ((left, true + predicted), (bottom, predicted - true)):
        assert np.corrcoef(np.array(place, float), value)[0, 1] == pytest.approx(1, abs=1e-4)
    listen_on("0.0.0.0")
    page = visit("entry")
    assert "Limits of agreement" in page.text
    assert "s03" not in page.everything
    assert "tell of single infants are left out" in page.text
    assert entry_details(1).to_json()["by_site"] == []
    assert "site 1" not in page.text


def test_an_entry_that_left_out_sites_leads_with_each_sites_score(visit, workspace):
    toy_cohort(workspace, subjects=16, seconds=2)
    entry = enter(open_benchmark("toy/by-site"), "m", 0.3)
    text = lead(visit("entry"))
    for site in entry_details(entry).groups("site"):
        assert f"{site.name} 8 infants, 16 epochs {site.estimate.value:.3f}" in text


@pytest.fixture
def seeded(workspace):
    made = toy_benchmark(workspace)
    for model, seed, wrong, code in [
        *(("net", seed, 0.1 + 0.2 * seed, "new") for seed in range(3)),
        ("tree", 0, 0.05, "old"),
        ("tree", 0, 0.7, "new"),
    ]:
        known = {"model": model, "seed": seed, "code_digest": code}
        predictions, name = answers(made.truth, wrong, seed), model + f" (seed {seed})" * bool(seed)
        Store().add(made, predictions, name=name, origin="run", provenance=known)
    return made


def test_the_pages_show_one_row_for_a_recipe(visit, seeded):
    def ranked(page):
        return re.findall(r'<td class="name"><a [^>]*>([^<]*)</a><small>', page.html)

    mean = results(seeded, pooled=True)[0].metrics["mcc"]
    page = visit("leaderboard")
    assert ranked(page) == ["net", "tree"]
    assert f"3 seeds simulated {mean.value:.3f} {mean.low:.3f}" in page.text
    assert "rows=entries" in page.html
    assert len(ranked(visit("leaderboard", rows="entries"))) == 5
    text = visit("entry", entry=2).text
    assert "Rank 1 of 2 by MCC, as the mean of 3 seeds" in text
    assert re.findall(r"Seed (\d):", text) == ["0", "1", "2"]
    assert "Replaced. Its recipe has been run again" in visit("entry", entry=4).text
    text, found = visit("compare", first=2, second=5).text, compare(seeded, 1, 5, pooled=True)
    assert f"with the spread over seeds added, gives p = {found.p_value:.3f}" in text
    assert "not here" not in text
