"""Writes leave the old state or the new one."""

import errno

import pytest

from neobench.support import atomic
from neobench.support.errors import NeobenchError


def test_a_file_is_old_until_it_is_whole(tmp_path):
    path = tmp_path / "deep" / "a.txt"
    atomic.write_text(path, "old")
    with atomic.new_file(path) as draft:
        draft.write_text("new")
        assert path.read_text() == "old"
    assert (path.read_text(), list(path.parent.iterdir())) == ("new", [path])


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.EIO, "broken"), OSError),
        (OSError(errno.ENOSPC, "full"), NeobenchError),
    ],
)
def test_a_failed_write_changes_nothing_and_leaves_nothing(tmp_path, fault, raised):
    path = tmp_path / "a.txt"
    atomic.write_text(path, "old")
    with pytest.raises(raised), atomic.new_file(path) as draft:
        draft.write_text("half")
        raise fault
    with pytest.raises(raised), atomic.new_folder(tmp_path / "folder") as draft:
        (draft / "b.txt").write_text("half")
        raise fault
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_folder_takes_an_empty_ones_place_and_never_a_filled_ones(tmp_path):
    (path := tmp_path / "folder").mkdir()
    with atomic.new_folder(path) as draft:
        (draft / "a.txt").write_text("first")
        assert not any(path.iterdir())
    for occupied in (path, path / "a.txt"):
        with pytest.raises(NeobenchError, match="already exists"), atomic.new_folder(occupied):
            pass
    assert (path / "a.txt").read_text() == "first"


def test_a_folder_that_is_filled_meanwhile_is_kept(tmp_path):
    path = tmp_path / "folder"
    with pytest.raises(NeobenchError, match="already exists"), atomic.new_folder(path):
        atomic.write_text(path / "theirs.txt", "theirs")
    assert sorted(one.name for one in tmp_path.rglob("*")) == ["folder", "theirs.txt"]
