import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from graded import answers, enter, toy_benchmark, with_probabilities
from neobench.board import results
from neobench.store import Store, database, find_entry
from neobench.store.entry import About
from neobench.support.errors import NeobenchError


@pytest.fixture
def benchmark(workspace):
    return toy_benchmark(workspace, subjects=8)


def test_an_entry_comes_back_as_it_went_in(benchmark):
    given = with_probabilities(answers(benchmark.truth, 0.3)).astype({"prediction": object})
    given.loc[3, "prediction"] = "abstain"
    about = About(authors="Ó Murchú", links=("https://example.org/a",), training_data=("x",))
    entry = Store().add(
        benchmark, given[::-1], name="m", origin="run", about=about, provenance={"seed": 3}
    )
    assert Store().entries(benchmark) == [entry]
    assert (entry.about, entry.provenance) == (about, {"seed": 3})
    pd.testing.assert_frame_equal(Store().predictions(entry), given, check_exact=True)


def test_a_key_gives_one_entry_until_it_is_withdrawn(benchmark):
    store = Store()

    def add():
        return store.add(benchmark, answers(benchmark.truth), name="m", origin="run", key="k")

    first = add()
    assert add() == store.find(benchmark, "k") == first
    assert store.withdraw(first).withdrawn
    assert store.find(benchmark, "k") is None
    assert add().id == first.id + 1
    assert len(store.predictions(first)) == len(benchmark.truth)


def test_reading_creates_nothing(workspace):
    assert Store().entries() == []
    assert not workspace.root.exists()


def test_an_entry_is_found_by_number_name_or_benchmark(workspace, benchmark):
    other = toy_benchmark(workspace, name="other", subjects=8, seed=1)
    here, there, slashed = enter(benchmark, "fcn"), enter(other, "fcn"), enter(other, "a/b")
    found = [find_entry(text) for text in ("1", "other/most/fcn", "a/b", "other/most/a/b")]
    assert found == [here, there, slashed, slashed]
    with pytest.raises(NeobenchError, match="Several entries are called 'fcn': 1, 2"):
        find_entry("fcn")
    with pytest.raises(NeobenchError, match="Did you mean fcn"):
        find_entry("fcnn")
    with pytest.raises(NeobenchError, match="Unknown entry of other/most"):
        find_entry(1, benchmark=other)
    Store().withdraw(here)
    assert find_entry("fcn") == there


def test_a_fresh_run_outranks_a_stale_one_of_its_name(benchmark):
    fresh = enter(benchmark, "fcn")
    enter(benchmark, "fcn", code={"neobench.support.errors": "another digest"})
    assert find_entry("fcn") == fresh


def test_an_older_store_is_migrated_and_a_newer_one_refused(benchmark, monkeypatch):
    entry = enter(benchmark, "kept")
    with monkeypatch.context() as later:
        step = ("ALTER TABLE entries ADD COLUMN note TEXT DEFAULT 'new'",)
        later.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, step])
        assert Store().entries() == [entry]
        with Store().transaction() as db:
            assert db.execute("SELECT note FROM entries").fetchone()[0] == "new"
    with pytest.raises(NeobenchError, match="Upgrade neobench"):
        Store().entries()


def test_a_failed_migration_leaves_the_old_store(benchmark, monkeypatch):
    entry = enter(benchmark, "kept")
    with monkeypatch.context() as later:
        step = ("DELETE FROM predictions", "not SQL")
        later.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, step])
        with pytest.raises(sqlite3.OperationalError):
            Store().entries()
    assert len(Store().predictions(entry)) == len(benchmark.truth)


def test_a_full_disk_is_explained_and_the_board_still_shows(
    workspace, benchmark, monkeypatch, capsys
):
    for number in range(4):
        enter(benchmark, f"kept {number}")
    connect = sqlite3.connect

    def capped(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute("PRAGMA max_page_count = 1")
        return db

    monkeypatch.setattr(sqlite3, "connect", capped)
    with pytest.raises(NeobenchError, match="is full"):
        enter(benchmark, "lost", card="x" * 50_000)
    assert [row.name for row in results(benchmark)] == [f"kept {n}" for n in range(4)]
    assert "not saved" in capsys.readouterr().err
    with closing(connect(workspace.store)) as db:
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_a_damaged_store_is_explained(workspace):
    workspace.root.mkdir()
    workspace.store.write_text("not a database, though long enough to have a header" * 9)
    with pytest.raises(NeobenchError, match="is damaged"):
        Store().entries()
