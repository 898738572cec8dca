import errno
import gc
import json
import shutil
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neobench
import toy_models
from neobench.board import scores_of
from neobench.cohort.amend import amend_cohort
from neobench.models import staleness
from neobench.store import Store
from neobench.support.errors import NeobenchError
from neobench.support.locks import in_use
from toy import toy_cohort
from toy_models import Nearest, Voter


@pytest.fixture
def toy(workspace):
    return toy_cohort(workspace, seconds=2)


@pytest.fixture
def count(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LOG", str(tmp_path / "log"))
    return lambda event: (tmp_path / "log").read_text().count(event)


def metrics(benchmark, entry):
    return scores_of(neobench.open_benchmark(benchmark), entry).metrics


def test_a_run_gives_an_entry_whose_command_repeats_it(toy, cli, monkeypatch):
    monkeypatch.chdir(Path(toy_models.__file__).parent)
    shown = json.loads(cli("run", "toy", "--model", "toy_models.py:Nearest", "--json").out)
    facts = shown["provenance"]
    assert (shown["name"], shown["metrics"]["accuracy"]["value"]) == ("Nearest", 1)
    assert facts["cohort_digests"] == {"toy@1": toy.digest}
    assert facts["versions"]["numpy"] == np.__version__
    assert str(Path.cwd()) not in json.dumps(facts)
    assert json.loads(cli(*facts["command"].split()[1:], "--json").out)["id"] == shown["id"]


def reachable(root):
    """Every object that can be reached from `root` through attributes and containers."""
    seen, pending = {}, [root]
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType):
            seen[id(item)] = item
            pending += gc.get_referents(item)
    return list(seen.values())


@pytest.mark.parametrize("task", ["hie", "seizure", "sharp-wave"])
def test_a_model_that_goes_looking_finds_no_labels(workspace, task):
    cohort, handed = toy_cohort(workspace, task, subjects=5, seconds=20), []

    class Snoop:
        def __init__(self, context):
            self.context = context

        def fit(self, recordings, labels):
            self.infants = {recording.subject for recording in recordings}

        def predict(self, recordings):
            assert not self.infants & {recording.subject for recording in recordings}
            handed.append((self.context, recordings))
            return [np.ones(20) if task == "seizure" else 1] * len(recordings)

    neobench.run("toy", Snoop)
    names = {*cohort.truth["id"], *cohort.truth["subject"], str(workspace.root)}
    for item in reachable(handed):
        assert not isinstance(item, pd.DataFrame | np.ndarray | Path | neobench.Cohort)
        assert not (isinstance(item, str) and any(name in item for name in names))
    for _, recordings in handed:
        assert all("-" in channel for one in recordings for channel in one.channels)
        assert [one.digest for one in recordings] == sorted(one.digest for one in recordings)


def test_shuffled_labels_score_at_chance(workspace):
    toy_cohort(workspace, subjects=60, seconds=2)

    class Shuffled(Nearest):
        def fit(self, recordings, labels):
            super().fit(recordings, np.random.default_rng(0).permutation(labels))

    assert metrics("toy", neobench.run("toy", Nearest))["kappa"].value == 1
    kappa = metrics("toy", neobench.run("toy", Shuffled))["kappa"]
    assert kappa.low < 0 < kappa.high < 0.3


def test_a_vote_retrains_nothing_and_a_seed_retrains_all(toy, count):
    first = neobench.run("toy", Voter)
    assert neobench.run("toy", Voter).id == first.id
    voted = neobench.run("toy", Voter, settings={"answer": 2})
    assert (count("fit"), count("outputs")) == (5, 5)
    assert (voted.name, set(Store().predictions(voted)["prediction"].astype(int))) == (
        "Voter (answer=2)",
        {2},
    )
    neobench.run("toy", Voter, seed=1)
    assert count("fit") == 10


def test_one_trained_model_serves_any_test_cohort_and_the_refit(toy, workspace, count):
    for seed, name in enumerate("ab", 1):
        toy_cohort(workspace, name=name, subjects=4, seconds=2, seed=seed)
        entry = neobench.run(f"{name}/from-toy", Voter)
    assert neobench.refit(entry, model=Voter).cohorts == ("toy@1",)
    assert (count("fit"), count("outputs")) == (1, 2)


def test_an_exclusion_spares_the_fold_that_never_trained_on_it(toy, count):
    neobench.run("toy", Voter)
    amend_cohort("toy", reason="A faulty amplifier", exclude=["s03"])
    neobench.run("toy", Voter)
    assert count("fit") == 5 + 4


def test_a_failed_job_loses_no_other_and_enters_nothing(toy, count, monkeypatch):
    monkeypatch.setenv("TOY_FAIL_AT", "2")
    with pytest.raises(NeobenchError, match=r"(?s)1 of 5 jobs.*fold 2.*toy_models.py.*out of luck"):
        neobench.run("toy", Voter)
    assert Store().entries() == []
    assert metrics("toy", neobench.run("toy", Voter))["accuracy"].value == 1
    assert count("fit") == 6


@pytest.mark.parametrize("full_at", [1, 2, 3, 9, 15])
def test_a_full_disk_damages_nothing(toy, workspace, monkeypatch, full_at):
    neobench.open_benchmark("toy")
    writes = []

    def filling(write):
        def wrapper(path, data, *rest):
            writes.append(path)
            if len(writes) < full_at:
                return write(path, data)
            write(path, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")

        return wrapper

    with monkeypatch.context() as patched:
        patched.setattr(Path, "write_bytes", filling(Path.write_bytes))
        patched.setattr(Path, "write_text", filling(Path.write_text))
        with pytest.raises(NeobenchError, match="is full. Nothing stored was damaged"):
            neobench.run("toy", Voter)
    assert not list(workspace.root.rglob(".unfinished*"))
    assert metrics("toy", neobench.run("toy", Voter))["accuracy"].value == 1


def test_an_edited_file_is_run_again(toy, tmp_path, count):
    file = Path(shutil.copy(toy_models.__file__, tmp_path / "mine.py"))
    first = neobench.run("toy", f"{file}:Voter")
    file.write_text(file.read_text() + "# A remark.\n")
    assert neobench.run("toy", f"{file}:Voter").id == first.id
    file.write_text(file.read_text().replace("argmin", "argmax"))
    assert metrics("toy", neobench.run("toy", f"{file}:Voter"))["accuracy"].value == 0


def test_a_stale_entry_stays_on_the_board(toy, monkeypatch):
    entry = neobench.run("toy", Nearest)
    assert not staleness.is_stale(entry.provenance)
    monkeypatch.setattr(staleness, "code_digest", lambda path: "changed")
    assert staleness.is_stale(entry.provenance)
    assert neobench.run("toy", Nearest).id != entry.id
    assert sorted("stale" in row.marks for row in neobench.results("toy")) == [False, True]


def test_clearing_keeps_entries_and_waits_for_runs(toy, workspace, count, cli):
    entry = neobench.run("toy", Voter)
    (arrays := workspace.cache / "arrays" / "prepare").mkdir(parents=True)
    (arrays / "one.npy").write_bytes(bytes(1000))
    sizes = {one["name"]: one["bytes"] for one in json.loads(cli("cache", "--json").out)}
    assert sizes["prepare"] == 1000
    with in_use(workspace):
        assert "A run is using" in cli("cache", "--clear", code=2).err
    assert [one["name"] for one in json.loads(cli("cache", "--clear", "--json").out)] == ["jobs"]
    assert json.loads(cli("cache", "--clear", "--jobs", "--json").out) == []
    assert metrics("toy", entry)["accuracy"].value == 1
    assert len(list(neobench.fold_models(entry, model=Voter))) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "fcn61"], "Did you mean fcn16"),
        (["--model", "absent.py:Model"], "absent.py does not exist"),
        (["--model", toy_models.__file__], "Name the class too"),
        (["--model", f"{toy_models.__file__}:Voters"], "Did you mean Voter"),
        (["--model", f"{toy_models.__file__}:Path"], "has no fit or predict"),
        (["--model", f"{toy_models.__file__}:Voter", "--set", "answer=x"], "a whole number"),
        (["--model", f"{toy_models.__file__}:Voter", "--set", "answer=7"], "labels of hie are"),
        (["--model", f"{toy_models.__file__}:Voter", "--seed", "-1"], "seed must be from 0"),
        (["--model", f"{toy_models.__file__}:Voter", "--jobs", "0"], "must be 1 or more"),
    ],
)
def test_mistakes_exit_with_a_message(toy, cli, arguments, message):
    assert message in cli("run", "toy", *arguments, code=2).err
