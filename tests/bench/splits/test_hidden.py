"""Who is hidden stays hidden, whatever is lost, and no model learns from them."""

import json
import shutil
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import neobench
import spies
from neobench.board import entry_details
from neobench.board.view import open_view
from neobench.cohort.amend import amend_cohort
from neobench.hosting.holding_out import create_hidden
from neobench.runner.trained import fold_models
from neobench.splits import holdouts
from neobench.splits.hidden import hidden_subjects
from neobench.splits.protocols import add_split, open_benchmark, usable_folds
from neobench.support.errors import NeobenchError
from neobench_datasets.bids.export import export_bids
from neobench_datasets.quality.checking import check
from toy import toy_cohort

SPY = f"{spies.__file__}:Spy"


@pytest.fixture
def ward(workspace):
    return toy_cohort(workspace, name="ward", subjects=10, epochs=1, seconds=2)


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("SPY_LOG", str(tmp_path / "log"))
    return tmp_path / "log"


def held_out_of(benchmark):
    return {subject for _, subject in benchmark.folds[0].test}


def taught(log):
    return {recording[0] for recordings, _ in spies.noted(log, "fit") for recording in recordings}


def as_models_know(cohort, subjects):
    ids = cohort.truth["id"][cohort.truth["subject"].isin(subjects)]
    return {cohort.item(id).bipolar(cohort.task.montage).digest[:16] for id in ids}


def exported_subjects(name, folder):
    return set(pd.read_csv(export_bids(name, folder).folder / "code" / "truth.csv")["subject"])


def unrecorded(workspace):
    """As the first release left it, with the split alone to say who is hidden."""
    holdouts.record_path(workspace).unlink()


@pytest.mark.parametrize("name", ["ward/loso", "ward/3fold", "ward/by-site", "other/from-ward"])
@pytest.mark.parametrize("stored_before", [False, True])
def test_a_model_learns_from_the_visible_infants_only(ward, workspace, log, name, stored_before):
    toy_cohort(workspace, name="other", subjects=2, epochs=1, seconds=2, seed=1)
    if stored_before:
        open_benchmark(name)
    visible = {subject for _, subject in create_hidden("ward").folds[0].train}
    entry = neobench.run(name, SPY)
    assert taught(log) == as_models_know(ward, visible)
    assert all(entry_details(entry).entry.provenance["curves"])


def test_a_run_from_before_hiding_keeps_its_scores_but_not_its_curves_or_weights(ward, log):
    entry = neobench.run("ward/3fold", SPY)
    assert all(entry_details(entry).entry.provenance["curves"])
    visible = {subject for _, subject in create_hidden("ward").folds[0].train}
    log.unlink()
    details = entry_details(entry)
    assert (details.entry.provenance["curves"], details.scores.subjects) == ([[], [], []], 6)
    assert any("learning curves are not shown" in note for note in details.notes)
    assert len(neobench.refit(entry, model=SPY).model.taught) == 6
    assert [len(model.taught) for _, model in fold_models(entry, model=SPY)] == [4, 4, 4]
    assert neobench.run("ward/3fold", SPY).id != entry.id
    assert taught(log) == as_models_know(ward, visible)


def test_a_dry_run_learns_from_the_visible_infants_only(ward, log, cli):
    visible = {subject for _, subject in create_hidden("ward").folds[0].train}
    cli("run", "ward/3fold", "--model", SPY, "--dry-run")
    assert taught(log) and taught(log) <= as_models_know(ward, visible)


def test_a_fold_that_would_train_on_hidden_infants_alone_is_refused(ward):
    held_out, everyone = held_out_of(create_hidden("ward")), ward.subjects["subject"]
    roles = ["train" if one in held_out else "test" for one in everyone]
    add_split("ward/turned", pd.DataFrame({"subject": everyone, "role": roles}))
    with pytest.raises(NeobenchError, match="Every training infant of a fold has hidden labels"):
        neobench.run("ward/turned", SPY)


def test_folds_that_are_drawn_again_are_kept_by_a_later_version(ward):
    stored = open_benchmark("ward/3fold")
    create_hidden("ward")
    before = [{subject for _, subject in fold.test} for fold in usable_folds(stored)]
    assert open_benchmark("ward/3fold").folds == stored.folds
    amend_cohort("ward", reason="A faulty amplifier", exclude=["s03"])
    after = [{s for _, s in fold.test} for fold in usable_folds(open_benchmark("ward/3fold"))]
    assert after == [one - {"s03"} for one in before]


@pytest.mark.parametrize("lost", ["version", "version and split", "record", "record and versions"])
def test_no_loss_gives_the_labels_away_or_holds_out_others(ward, workspace, tmp_path, lost):
    first = create_hidden("ward", feedback="ladder")
    held_out, training = held_out_of(first), [subject for _, subject in first.folds[0].train]
    amend_cohort("ward", reason="A faulty amplifier", exclude=training[:1])
    if lost == "record and versions":
        second = neobench.open_cohort("ward")
        amend_cohort("ward", reason="Another", exclude=training[1:2])
        shutil.rmtree(second.folder)
    shutil.rmtree(ward.folder)
    if "split" in lost:
        shutil.rmtree(workspace.splits)
    if "record" in lost:
        unrecorded(workspace)
    shown = exported_subjects("ward", tmp_path / "out")
    assert shown and not shown & held_out
    again = create_hidden("ward")
    assert (held_out_of(again), again.private, again.feedback) == (
        held_out,
        first.private,
        "ladder",
    )


def test_a_copy_stays_hidden_when_the_cohort_itself_is_gone(ward, workspace):
    held_out = held_out_of(create_hidden("ward"))
    shutil.rmtree(workspace.cohorts)
    shutil.rmtree(workspace.splits)
    copy = toy_cohort(workspace, name="copy", subjects=10, epochs=1, seconds=2)
    assert hidden_subjects(copy) == held_out == held_out_of(create_hidden("copy"))


def test_naming_another_workspace_does_not_open_the_gate(ward, tmp_path):
    held_out = held_out_of(create_hidden("ward"))
    assert hidden_subjects(ward, tmp_path / "elsewhere") == held_out


@pytest.mark.parametrize("file", ["hidden.json", "splits/*/hidden.json"])
@pytest.mark.parametrize("damage", ["cut", "edited"])
def test_a_damaged_record_closes_the_gate(ward, workspace, tmp_path, cli, file, damage):
    private = create_hidden("ward").private[0]
    [path] = workspace.root.glob(file)
    text = path.read_text()
    path.write_text(text[:40] if damage == "cut" else text.replace(private, "s99"))
    for words in (["export", "ward", "--out", tmp_path / "out"], ["run", "ward", "--model", SPY]):
        assert f"{path} is" in " ".join(cli(*words, code=2).err.split())


def test_a_record_that_cannot_be_written_still_hides(ward, workspace, monkeypatch):
    held_out = held_out_of(create_hidden("ward"))
    unrecorded(workspace)

    def read_only(*_):
        raise PermissionError

    monkeypatch.setattr(holdouts, "write_document", read_only)
    assert hidden_subjects(ward) == held_out


def test_erasing_a_hidden_infant_and_restoring_a_backup_keep_the_others_hidden(ward, tmp_path, cli):
    made = create_hidden("ward", held_out=0.6, feedback="ladder")
    gone, restored = made.private[0], tmp_path / "restored"
    cli("erase", "ward", gone, "--reason", "Consent withdrawn", "--yes")
    assert open_benchmark("ward/hidden").feedback == "ladder"
    cli("backup", tmp_path / "backup")
    cli("restore", tmp_path / "backup", "--workspace", restored)
    shutil.rmtree(restored / "splits")
    cohort = neobench.open_cohort("ward", workspace=restored)
    assert hidden_subjects(cohort) == held_out_of(made) - {gone}
    assert gone not in (restored / "hidden.json").read_text()


def test_cards_from_before_hiding_are_removed(ward, workspace, cli):
    toy_cohort(workspace, name="other", subjects=1, epochs=1, seconds=2, seed=1)
    ours, other = check("ward", "other")
    kept = ours.json.read_bytes()
    assert "written elsewhere" in " ".join(cli("host", "create", "ward").err.split())
    assert [path.exists() for path in (ours.html, ours.json, other.html)] == [False, False, True]
    unrecorded(workspace)
    ours.json.write_bytes(kept)
    hidden_subjects(ward)
    assert not ours.json.exists()


def test_a_workspace_of_the_first_release_gains_the_record(workspace, tmp_path, log):
    with tarfile.open(Path(__file__).parents[2] / "frozen" / "release_1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    hosted = open_benchmark("ward/hidden")
    visible = {subject for _, subject in hosted.folds[0].train}
    neobench.run("ward/3fold", SPY)
    assert taught(log) == as_models_know(hosted.cohort, visible)
    view = open_view("ward/3fold")
    assert [view.learnt_hidden(one) for one in view.entries()] == [True, False]
    recorded = json.loads(holdouts.record_path(workspace).read_text())["cohorts"]["ward"]
    assert recorded["subjects"]["private"] == list(hosted.private)
