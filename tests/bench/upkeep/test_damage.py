"""Damage is refused by whatever would use the file, and named by `verify`."""

import json
import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import neobench
from kept import Nearest, contents, hide, relabel, thaw, zero
from neobench import NeobenchError, open_cohort
from neobench.board import rebuild
from neobench.housekeeping import set_cache_limit
from neobench.store import Store, find_entry
from neobench.upkeep.erasure.erasing import erase
from neobench.upkeep.inventory import files_in, relative
from neobench.upkeep.verifying import verify


def named():
    found = verify()
    return sorted({one.file for one in (*found.damaged, *found.lost)})


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def sql(home, statement):
    with closing(sqlite3.connect(home.store, isolation_level=None)) as db:
        assert db.execute(statement).rowcount


@pytest.fixture
def frozen(tmp_path, workspace):
    thaw(tmp_path)
    return workspace


@pytest.mark.parametrize(("which", "name"), [("home", "away"), ("frozen", "graded")])
def test_zeroed_samples_stop_check_run_and_export(request, cli, tmp_path, which, name):
    path = request.getfixturevalue(which).cohorts / name / "v1/signals/000001.arrow"
    open_cohort(f"{name}@1").check()
    zero(path)
    for command in (
        ["check", f"{name}@1"],
        ["run", f"{name}@1/loso", "--model", "kept:Nearest"],
        ["export", f"{name}@1", "--out", tmp_path / "out"],
    ):
        said = cli(*command, code=2).err
        assert f"{path} is missing or damaged" in said
        assert "from a backup" in said
    assert not (tmp_path / "out").exists()
    assert f"cohorts/{name}/v1/signals/000001.arrow" in cli("verify", code=1).out


def test_samples_are_checked_when_read_even_if_the_file_looks_untouched(home):
    recording = open_cohort("away").recording("away-20_e1")
    recording.read()
    path = home.cohorts / "away/v1/signals/000001.arrow"
    before = path.stat()
    zero(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(NeobenchError, match="000001.arrow is missing or damaged"):
        recording.read(0, 1)


@pytest.mark.parametrize(("which", "name"), [("home", "ward"), ("frozen", "graded")])
def test_edited_labels_move_no_score(request, cli, which, name):
    relabel(request.getfixturevalue(which).cohorts / name / "v1")
    board = f"{name}@1/3fold"
    amend = ["amend", f"{name}@1", "--reason", "To vouch for them"]
    for command in (
        ["entry", "rebuild", board],
        ["results", board],
        ["template", board, "x"],
        amend,
    ):
        assert "labels.arrow" in cli(*command, code=2).err
    [found] = json.loads(cli("verify", "--json", code=1).out)["damaged"]
    assert "labels.arrow" in found["file"] + found["problem"]
    assert found["file"].startswith(f"cohorts/{name}/v1")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("cohorts/away/v1/cohort.json", '"open": false', '"open": true'),
        ("splits/*/loso.json", '"away-21",', ""),
        ("jobs/*/job.json", '"step": 1', '"step": 2'),
    ],
)
def test_an_edited_document_is_refused(home, file, old, new):
    for path in home.root.glob(file):
        edit(path, old, new)
    with pytest.raises(NeobenchError, match=f"{file.rpartition('/')[2]} is missing or damaged"):
        neobench.run("away/loso", Nearest, name="anew")


def test_a_version_without_its_manifest_does_not_give_way_to_the_one_before(home):
    (home.cohorts / "ward/v2/cohort.json").unlink()
    with pytest.raises(NeobenchError, match="v2/cohort.json is missing"):
        open_cohort("ward")


def test_damaged_weights_and_outputs_are_refused_and_mended_as_told(home):
    job = home.jobs / find_entry("away/loso/Nearest").provenance["jobs"][0]
    edit(job / "weights/fit.json", "]]", ", 1]]")
    with pytest.raises(NeobenchError, match="fit.json is missing or damaged.*Delete this job"):
        list(neobench.fold_models("away/loso/Nearest", model=Nearest))
    [outputs] = job.glob("outputs-*.safetensors")
    outputs.write_bytes(outputs.read_bytes().replace(b'label\\": ', b'label\\":1', 1))
    with pytest.raises(NeobenchError, match=f"{outputs.name} is missing or damaged"):
        neobench.run("away/loso", Nearest, name="anew")
    shutil.rmtree(job)
    neobench.run("away/loso", Nearest, name="anew")
    assert named() == []


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE predictions SET arrow = (SELECT arrow FROM predictions WHERE entry = 4)",
        "UPDATE predictions SET arrow = substr(arrow, 1, 100)",
        "DELETE FROM predictions",
    ],
)
def test_damaged_predictions_are_refused(home, cli, change):
    sql(home, f"{change} WHERE entry = 1")
    for command in (["entry", "rebuild"], ["entry", "predictions", "1"]):
        assert "results.sqlite is missing or damaged (the predictions of entry 1" in (
            cli(*command, code=2).err
        )
    assert named() == ["results.sqlite"]
    cli("entry", "withdraw", "1")
    assert named() == []
    cli("entry", "rebuild")


def test_a_changed_score_is_computed_again(home):
    before = neobench.results("ward@1/given")
    sql(home, "UPDATE scores SET scores = replace(scores, '0.6', '0.9') WHERE entry = 4")
    assert named() == ["results.sqlite"]
    assert repr(neobench.results("ward@1/given")) == repr(before)
    assert named() == []


@pytest.mark.parametrize(
    "change", ["UPDATE entries SET origin = 'run'", "UPDATE stress SET about = '{}'"]
)
def test_verify_finds_other_changed_rows(home, change):
    sql(home, change)
    assert named() == ["results.sqlite"]


def test_verify_names_each_file_that_has_one_byte_changed_or_is_cut_short(home):
    hide(home)
    erase("copy", "copy-02", reason="Withdrawn")
    neobench.run("ward/hidden", Nearest)
    set_cache_limit("1GB")
    assert verify().ok
    kinds = {}
    for path in files_in(home.root):
        name = relative(home, path)
        if not name.startswith(("results", "cohorts/ward")) and path.suffix != ".html":
            kinds[name.split("/")[0], path.name.lstrip("0123456789abcdef")[:5], path.suffix] = path
    assert len(kinds) >= 16
    rng = np.random.default_rng(0)
    wholes = {path: path.read_bytes() for path in kinds.values()}
    for cut in (False, True):
        for path, whole in wholes.items():
            data = bytearray(whole)
            # A letter where there is one, as the last digit of a number may not change its value.
            data[rng.choice([at for at, one in enumerate(data) if 97 <= one <= 122] or [2])] ^= 1
            path.write_bytes(whole[: len(whole) // 2] if cut else data)
            assert named() == [relative(home, path)]
            path.write_bytes(whole)


def test_verify_names_all_damage_at_once_and_changes_nothing(home):
    zero(home.cohorts / "ward/v1/signals/000000.arrow")
    (home.cohorts / "copy/v1/signals/000002.arrow").unlink()
    (home.cohorts / "away/v1/cohort.json").write_text("{")
    zero(home.cohorts / "away/v1/signals/000003.arrow")
    before = contents(home.root)
    assert named() == [
        "cohorts/away/v1/cohort.json",
        "cohorts/away/v1/signals/000003.arrow",
        "cohorts/copy/v1/signals/000002.arrow",
        "cohorts/ward/v1/signals/000000.arrow",
        "cohorts/ward/v2/signals/000000.arrow",
    ]
    assert contents(home.root) == before


@pytest.mark.parametrize("n_bytes", [100, 30_000])
def test_verify_names_a_store_that_is_cut_short(home, n_bytes):
    os.truncate(home.store, n_bytes)
    assert named() == ["results.sqlite"]


def test_verify_names_a_lost_version_or_split(home):
    digest = open_cohort("ward@1").digest
    (home.splits / digest / "given.json").unlink()
    shutil.rmtree(home.cohorts / "away")
    assert named() == ["cohorts/away/v1", f"splits/{digest}"]


def test_verify_on_the_first_releases_workspace(frozen, cli):
    before = contents(frozen.root)
    assert "No damage" in cli("verify").out
    assert contents(frozen.root) == before
    assert "cohorts/ward/v1/cohort.json" in verify().without_checksum
    [split] = frozen.splits.glob("*/mine.json")
    edit(split, '"baby00",', "")
    [weights, *_] = frozen.jobs.glob("*/weights/model.safetensors")
    os.truncate(weights, 50)
    sql(frozen, "UPDATE predictions SET arrow = zeroblob(900) WHERE entry = 2")
    assert named() == [relative(frozen, weights), "results.sqlite", relative(frozen, split)]
    with pytest.raises(NeobenchError, match="predictions of entry 2"):
        rebuild()


def test_the_first_releases_store_is_read_where_it_cannot_be_migrated(frozen, monkeypatch):
    connect = sqlite3.connect

    def read_only(file, **options):
        file = file if file == ":memory:" else f"file:{file}?mode=ro"
        return connect(file, uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    assert len(Store().predictions(find_entry(1))) == 16


def test_verify_wants_a_workspace(cli):
    assert "There is no workspace" in cli("verify", code=2).err
