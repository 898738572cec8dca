import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neobench.cohort.amend import amend_cohort
from neobench.splits import protocols as splits
from neobench.splits.grouping import balanced_groups
from neobench.splits.protocols import add_split, all_benchmarks, open_benchmark
from neobench.support.errors import NeobenchError
from toy import toy_cohort


def held_out(benchmark):
    return [[subject for _, subject in fold.test] for fold in benchmark.folds]


@pytest.fixture
def toy(workspace):
    return toy_cohort(workspace, subjects=12, epochs=1, seconds=2)


@given(st.integers(0, 1000), st.integers(2, 6), st.integers(12, 40))
def test_groups_are_even_and_share_a_rare_label(seed, n_groups, infants):
    counts = np.random.default_rng(seed).integers(0, 5, (infants, 4))
    counts[:, 3] = np.arange(infants) < n_groups
    group = balanced_groups(counts, n_groups, seed)
    assert np.ptp(np.bincount(group, minlength=n_groups)) <= 1
    assert sorted(group[:n_groups]) == list(range(n_groups))


@pytest.mark.parametrize(
    ("protocol", "count"), [("3fold", 3), ("5fold", 5), ("10fold", 10), ("loso", 12)]
)
def test_each_infant_is_tested_once_and_never_trained_on_there(toy, protocol, count):
    benchmark = open_benchmark(f"toy/{protocol}")
    assert len(benchmark.folds) == count
    assert sorted(np.hstack(held_out(benchmark))) == list(toy.subjects["subject"])
    for fold in benchmark.folds:
        assert len({*fold.train, *fold.test}) == len(fold.train) + len(fold.test) == 12


def test_three_folds_each_get_every_grade(toy):
    grades = dict(zip(toy.truth["subject"], toy.truth["label"], strict=True))
    for infants in held_out(open_benchmark("toy/3fold")):
        assert sorted(grades[one] for one in infants) == [1, 2, 3, 4]


def test_folds_are_drawn_once(toy, monkeypatch):
    assert open_benchmark("toy", create=False).name == "toy/5fold"
    assert all_benchmarks() == []
    first = open_benchmark("toy")
    monkeypatch.setattr(splits, "stratified_groups", None)
    assert open_benchmark("toy/5fold").digest == first.digest


def test_an_amended_cohort_keeps_its_folds(toy):
    before = held_out(open_benchmark("toy"))
    amend_cohort("toy", reason="A faulty amplifier", exclude=["s03"])
    assert held_out(open_benchmark("toy")) == [[s for s in one if s != "s03"] for one in before]
    assert held_out(open_benchmark("toy@1")) == before


def test_training_on_another_cohort(toy, workspace):
    other = toy_cohort(workspace, name="other", subjects=4, epochs=1, seconds=2, seed=1)
    (fold,) = (benchmark := open_benchmark("toy/from-other")).folds
    assert {digest for digest, _ in fold.train} == {other.digest}
    assert (len(fold.train), len(fold.test)) == (4, 12)
    assert open_benchmark(benchmark.name).digest == benchmark.digest
    with pytest.raises(NeobenchError, match="both sides"):
        open_benchmark("toy/from-toy")
    toy_cohort(workspace, "burst", "bursts", subjects=2, seconds=20)
    with pytest.raises(NeobenchError, match="is for burst, not hie"):
        open_benchmark("toy/from-bursts")


def test_a_users_own_folds(toy, tmp_path, cli):
    rows = [f"S{number:02d};{'Train' if number < 9 else 'test'}" for number in range(12)]
    (tmp_path / "split.csv").write_text("\n".join(["Subject;Split", *rows]))
    shown = json.loads(cli("split", "toy/mine", "--file", tmp_path / "split.csv", "--json").out)
    assert shown["folds"][0]["test"] == ["s09", "s10", "s11"]
    by_fold = pd.DataFrame({"subject": toy.subjects["subject"], "fold": [1, 2] * 6})
    assert held_out(add_split("toy/halves", by_fold))[1][:2] == ["s01", "s03"]
    with pytest.raises(NeobenchError, match="exists with other folds"):
        add_split("toy/mine", by_fold)


@pytest.mark.parametrize(
    ("name", "extra", "drop", "message"),
    [
        ("mine", [("s00", "test")], 0, "both sides: s00"),
        ("mine", [("nobody", "test")], 0, "no labels for: nobody"),
        ("mine", [("s00", "validation")], 1, "roles other than train and test: validation"),
        ("mine", [], 1, "leaves out infants.*s00"),
        ("5fold", [], 0, "standard protocol"),
        ("../up", [], 0, "cannot name a split"),
    ],
)
def test_a_faulty_split_is_refused(toy, name, extra, drop, message):
    rows = [(f"s{number:02d}", "train" if number < 9 else "test") for number in range(drop, 12)]
    with pytest.raises(NeobenchError, match=message):
        add_split(f"toy/{name}", pd.DataFrame(rows + extra, columns=["subject", "role"]))
    assert all_benchmarks() == []


@pytest.mark.parametrize("spellings", [["1", "2", "01", "\uff12"], ["a", "B", "A", "b"]])
def test_a_fold_may_be_spelled_in_several_ways(toy, spellings):
    table = pd.DataFrame({"subject": toy.subjects["subject"], "fold": spellings * 3})
    subjects = list(toy.subjects["subject"])
    assert held_out(add_split("toy/mine", table)) == [subjects[::2], subjects[1::2]]


@pytest.mark.parametrize(("cell", "message"), [("n/a", "is blank"), ("ca. 1", "not a whole")])
def test_a_stray_cell_makes_no_fold_of_its_own(toy, cell, message):
    table = pd.DataFrame({"subject": toy.subjects["subject"], "fold": [cell, *"12121212121"]})
    with pytest.raises(NeobenchError, match=message):
        add_split("toy/mine", table)


def test_mistakes_say_what_to_do(workspace):
    toy_cohort(workspace, subjects=3, seconds=2)
    with pytest.raises(NeobenchError, match="too few for 5 folds. Use toy/loso"):
        open_benchmark("toy")
    with pytest.raises(NeobenchError, match="Did you mean loso"):
        open_benchmark("toy/losso")
