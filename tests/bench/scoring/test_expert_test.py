import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labelled import helsinki_experts, span_table
from neobench.scoring import score
from neobench.scoring.scores import Scores
from neobench.support.errors import NeobenchError


@pytest.mark.parametrize(
    ("model", "change", "verdict"),
    [
        (lambda cells: cells, 0.078868, "not inferior"),
        (lambda cells: np.r_[np.zeros(30, int), cells[:-30]], -0.031247, "not inferior"),
        (np.zeros_like, -0.420630, "inferior"),
    ],
)
def test_the_helsinki_experts_against_made_up_models(real_data, model, change, verdict):
    experts = list(helsinki_experts(real_data).values())
    said = {id: model(sum(one[id] for one in experts) // 2) for id in experts[0]}
    raters = [span_table(one) for one in experts]
    scores = score(span_table(said, "prediction"), None, "seizure", raters=raters)
    found = scores.expert_test
    assert sum(scores.confusion[1]) == 50_612
    assert (found.raters, found.subjects, found.items) == (3, 79, 402_825)
    assert found.raters_kappa.value == pytest.approx(0.755657, abs=5e-7)
    assert found.margin == pytest.approx(0.094, abs=0.01)
    assert (found.change.value, found.verdict) == (pytest.approx(change, abs=5e-7), verdict)
    assert found.change.low < found.fifth_percentile < change < found.change.high


def grades(labels, column="label", epochs=4):
    ids = np.arange(len(labels))
    table = pd.DataFrame({"id": [f"e{id}" for id in ids], "subject": ids // epochs, column: labels})
    return table[table[column] != 0]


def noisy(true, wrong, seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(len(true)) < wrong, rng.integers(1, 5, len(true)), true)


def fleiss(votes):
    """From its definition: the chance that two of an item's raters agree, beyond chance."""
    items = [[vote for vote in item if vote] for item in votes.T]
    agree = np.mean([np.mean([a == b for a, b in combinations(item, 2)]) for item in items])
    chance = sum(np.mean([item.count(k) / len(item) for item in items]) ** 2 for k in range(1, 6))
    return (agree - chance) / (1 - chance)


@given(st.integers(2, 5), st.integers(0, 1000), st.sampled_from([0, 0.3]))
def test_the_change_is_that_of_a_direct_count_with_gaps_and_abstentions(raters, seed, unrated):
    rng = np.random.default_rng(seed)
    true, said = rng.integers(1, 5, 40), rng.integers(1, 6, 40)
    votes = np.stack([noisy(true, 0.6, [seed, k]) for k in range(raters)])
    votes[rng.random(votes.shape) < unrated] = 0
    predictions = grades(np.where(said == 5, "abstain", said.astype(str)), "prediction")
    tables = [grades(row) for row in votes]
    found = score(predictions, grades(true), "hie", raters=tables, resamples=100).expert_test
    shared = (votes > 0).sum(axis=0) > 1
    votes, said, changes = votes[:, shared], said[shared], []
    for k, own in enumerate(votes > 0):
        replaced = np.where(np.arange(raters)[:, None] == k, said, votes)
        changes.append(fleiss(replaced[:, own]) - fleiss(votes[:, own]))
    assert found.raters_kappa.value == pytest.approx(fleiss(votes))
    assert found.change.value == pytest.approx(np.average(changes, weights=(votes > 0).sum(axis=1)))


TRUE = np.random.default_rng(0).integers(1, 5, 400)
A, B = noisy(TRUE, 0.15, 1), noisy(TRUE, 0.15, 2)


def verdict_on(said, epochs=400):
    tables = [grades(one[:epochs]) for one in (TRUE, A, B)]
    return score(
        grades(said[:epochs], "prediction"), tables[0], "hie", raters=tables[1:]
    ).expert_test


def test_a_third_rater_passes_and_few_infants_pass_no_one():
    assert verdict_on(noisy(TRUE, 0.15, 3)).verdict == "not inferior"
    assert verdict_on(noisy(TRUE, 0.5, 3)).headline == "Not as good as an expert."
    assert verdict_on(noisy(TRUE, 0.21, 3)).headline == "Not shown to be as good as an expert."
    assert verdict_on(TRUE, 40).margin > 0.15
    assert verdict_on(TRUE, 40).verdict == verdict_on(TRUE, 12).verdict == "too few infants"
    assert verdict_on(np.ones_like(TRUE), 40).verdict == "inferior"


def test_one_file_may_hold_every_rater_and_its_consensus_is_the_truth_alone(cli, tmp_path):
    names = {"A": A, "B": B, "Consensus": TRUE}
    pd.concat(grades(one).assign(rater=name) for name, one in names.items()).to_csv(
        tmp_path / "raters.csv", index=False
    )
    grades(TRUE, "prediction").to_csv(tmp_path / "p.csv", index=False)
    command = "score", tmp_path / "p.csv", "--rater", tmp_path / "raters.csv", "--task", "hie"
    found = Scores.from_json(json.loads(cli(*command, "--json").out))
    assert (found.items, found.metrics["accuracy"].value) == (400, 1)
    assert found.expert_test == verdict_on(TRUE)
    printed = cli(*command).out
    assert "Verdict: not inferior. As good as an expert" in printed
    assert max(map(len, printed.splitlines())) <= 80


def test_the_truths_own_file_may_be_one_of_the_raters(tmp_path):
    grades(A).to_csv(file := tmp_path / "a.csv", index=False)
    found = score(grades(TRUE, "prediction"), file, "hie", raters=[file, grades(B)])
    assert found.expert_test == verdict_on(TRUE)


def test_time_that_two_raters_dispute_is_unscored_and_still_tested():
    rng = np.random.default_rng(0)
    first = {f"r{n}": rng.integers(0, 2, 30).repeat(8) for n in range(12)}
    second = {id: np.roll(cells, 1) for id, cells in first.items()}
    raters = [span_table(one, "label", 8) for one in (first, second)]
    found = score(span_table(first, "prediction", 8), None, "burst", raters=raters)
    assert found.items == sum((first[id] == second[id]).sum() for id in first)
    assert found.expert_test.items == 12 * 240
    assert found.expert_test.change.value == pytest.approx(
        (1 - found.expert_test.raters_kappa.value) / 2
    )


def test_predictions_of_only_the_undisputed_items_cannot_be_tested():
    agreed = np.where(A == B, A, 0)
    raters = [grades(A), grades(B)]
    found = score(grades(agreed, "prediction"), grades(agreed), "hie", raters=raters).expert_test
    assert (found.verdict, found.unpredicted) == ("not testable", (A != B).sum())
    assert json.loads(json.dumps(found.to_json(), allow_nan=False))["margin"] is None


def test_raters_ids_are_matched_as_predictions_are_and_strangers_are_named(capsys):
    respelt = grades(B).assign(id=lambda table: table["id"].str.upper() + ".edf")
    tables = grades(TRUE[:200], "prediction"), grades(TRUE[:200])
    found = score(*tables, "hie", raters=[grades(A).iloc[::-1], respelt]).expert_test
    assert found == verdict_on(TRUE, 200)
    assert "outside the truth are unused: 50" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("raters", "message"),
    [
        ([grades(A)], "two raters or more"),
        ([grades(A), grades(B).assign(rater="consensus")], "a consensus is not one"),
        ([grades(A), grades(B, epochs=5)], "another subject"),
        ([grades(A)[:100], grades(B)[100:]], "No two raters label the same"),
        ([grades(one).assign(rater="A") for one in (A, B)], "in two tables"),
        ([pd.concat([grades(A).assign(rater=n) for n in ("Ann", "ann.")])], "look alike"),
        (["a.csv", "./a.csv"], "given twice"),
    ],
)
def test_raters_that_cannot_be_compared_are_refused(raters, message):
    with pytest.raises(NeobenchError, match=message):
        score(grades(TRUE, "prediction"), grades(TRUE), "hie", raters=raters)


def test_score_needs_a_truth_or_raters(cli):
    assert "--truth" in cli("score", "p.csv", "--task", "hie", code=2).err
