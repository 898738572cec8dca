import json
import shutil
import threading

import pytest

import neobench
from faults import each_fault
from kept import cohort, contents, hide, thaw, upload, zero
from neobench import NeobenchError
from neobench.store import Store
from neobench.support.documents import read_document, write_document
from neobench.support.workspace import Workspace
from neobench.upkeep.backups import backup, restore
from neobench.upkeep.verifying import verify


def test_a_restored_workspace_is_the_same_but_for_its_caches(home, cli, tmp_path):
    hide(home)
    cli("cache", "--limit", "1GB")
    (home.root / "notes.txt").write_text("Ours")
    copy, new = tmp_path / "copy", tmp_path / "new"
    taken = json.loads(cli("backup", copy, "--json").out)
    cli("restore", copy, "--workspace", new)
    assert contents(new) == contents(home.root, without=["cache/"])
    assert taken["files"] == len(contents(new))
    assert not (copy / "cache").exists()
    assert not list(copy.rglob(".unfinished*"))
    assert copy.stat().st_mode & 0o77 == 0
    for root in (copy, new):
        versions = [root / f"cohorts/ward/v{n}/signals/000000.arrow" for n in (1, 2)]
        assert versions[0].samefile(versions[1])
        assert (root / "cohorts/ward/v1/README.md").stat().st_nlink == 1


def test_the_first_releases_workspace_comes_back_whole(workspace, tmp_path):
    thaw(tmp_path)
    before = contents(workspace.root)
    backup(tmp_path / "copy")
    shutil.rmtree(workspace.root)
    restore(tmp_path / "copy")
    assert contents(workspace.root) == before


def test_a_backup_is_consistent_while_entries_and_splits_arrive(home, tmp_path):
    stop = threading.Event()

    def submit():
        for number in range(200):
            cohort(home, f"new{number}", (30 + number, 300 + number), epochs=1)
            upload(f"new{number}/loso", "sent", home)
            if stop.is_set():
                return

    submitter = threading.Thread(target=submit)
    submitter.start()
    counts = []
    try:
        while len(set(counts)) < 3 and submitter.is_alive():
            copy = backup(tmp_path / f"copy{len(counts)}").folder
            assert verify(copy).ok
            counts.append(len(Store(copy).entries()))
    finally:
        stop.set()
        submitter.join()
    assert len(set(counts)) == 3


def test_neither_ever_overwrites(home, tmp_path):
    copy = backup(tmp_path / "copy").folder
    before = contents(home.root), contents(copy)
    for attempt, message in [
        (lambda: backup(copy), "is not empty"),
        (lambda: backup(home.root / "inside"), "separate folders"),
        (lambda: backup(copy / "backup.json"), "is a file"),
        (lambda: backup(tmp_path / "b", workspace=tmp_path / "none"), "nothing to back up"),
        (lambda: restore(copy), "never overwrites"),
        (lambda: restore(home.root, workspace=tmp_path / "new"), "not a backup"),
    ]:
        with pytest.raises(NeobenchError, match=message):
            attempt()
    assert (contents(home.root), contents(copy)) == before


def test_beginning_again_spares_what_was_put_in_the_folder_since(home, tmp_path):
    target = Workspace(tmp_path / "disk")
    target.root.mkdir()
    target.filling.touch()
    (target.root / "thesis.txt").write_text("Mine")
    with pytest.raises(NeobenchError, match="is not empty"):
        backup(target.root)
    assert (target.root / "thesis.txt").read_text() == "Mine"


def test_a_damaged_workspace_is_not_passed_off_as_a_backup(home, tmp_path):
    zero(home.cohorts / "copy/v1/signals/000001.arrow")
    with pytest.raises(NeobenchError, match="cohorts/copy/v1/signals/000001.arrow"):
        backup(tmp_path / "copy")
    assert contents(tmp_path / "copy") == {}


def test_a_damaged_backup_restores_nothing(home, tmp_path):
    copy, new = backup(tmp_path / "copy").folder, tmp_path / "new"
    zero(copy / "results.sqlite", 20_000)
    (copy / "cohorts/away/v1/labels.arrow").unlink()
    assert {one.file for one in verify(copy).damaged} == {
        "cohorts/away/v1/labels.arrow",
        "results.sqlite",
    }
    with pytest.raises(NeobenchError, match="(?s)results.sqlite.*away/v1/labels.arrow"):
        restore(copy, workspace=new)
    body = read_document(copy / "backup.json", "backup", 1)
    write_document(copy / "backup.json", "backup", 1, {**body, "files": {"../elsewhere": ""}})
    with pytest.raises(NeobenchError, match="outside the backup"):
        restore(copy, workspace=new)
    assert contents(new) == {}


@pytest.mark.parametrize("fault", ["kill", "full"])
@pytest.mark.parametrize("restoring", [False, True])
def test_they_survive_a_fault_at_every_write(workspace, tmp_path, restoring, fault):
    cohort(workspace, "ward", range(2), epochs=1)
    neobench.amend_cohort("ward", labels={"baby-00_e0": 3}, reason="Regraded")
    upload("ward/loso", "sent")
    source = backup(tmp_path / "copy").folder if restoring else workspace.root
    target, before = Workspace(tmp_path / "target"), contents(source)
    wanted = contents(workspace.root, without=["cache/"])

    def command():
        restore(source, workspace=target) if restoring else backup(target.root)

    for at in each_fault(command, fault, lambda: shutil.rmtree(target.root, ignore_errors=True)):
        if (target.root / "backup.json").exists() and not target.filling.exists():
            # All that was left to do was to let go of a lock.
            assert contents(target.root, without=["backup.json"]) == wanted, at
            continue
        if contents(target.root):
            assert fault == "kill"
            for use in (Store, lambda path: restore(path, workspace=tmp_path / "other")):
                with pytest.raises(NeobenchError, match="unfinished copy"):
                    use(target.root)
        command()
        assert contents(target.root, without=["backup.json"]) == wanted, at
        assert not list(target.root.rglob(".unfinished*"))
        assert contents(source) == before, at
