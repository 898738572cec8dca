"""Amending a cohort, and its history."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from neobench.cohort.amend import amend_cohort
from neobench.cohort.history import cohort_history
from neobench.cohort.layout import Manifest
from neobench.cohort.reader import all_cohorts, open_cohort
from neobench.cohort.writer import cohort_writer
from neobench.signals.intervals import to_cells
from neobench.signals.recording import Recording
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from neobench.store.entry import About
from neobench.support.errors import NeobenchError
from toy import toy_cohort


@pytest.fixture
def toy(workspace):
    splits = {"2fold": [["s00", "s01"], ["s02"]]}
    about = {"simulated": False, "expected": {"subjects": 3}, "splits": splits}
    return toy_cohort(workspace, subjects=3, seconds=2, **about)


def rated(workspace, task, labels, recordings=(("a", "a"), ("b", "b"))):
    """Recordings of 20 s, with labels as (recording, rater, onset, duration, label)."""
    with cohort_writer(workspace, Manifest(task=task, adapter="toy")) as writer:
        for id, subject in recordings:
            samples = np.ones((1, 20 * 64))
            writer.add_recording(
                Recording.from_array(samples, 64, ["F4-C4"], id=id, subject=subject)
            )
        for id, rater, onset, duration, label in labels:
            writer.add_label(id, label, rater=rater, onset_s=onset, duration_s=duration)
        return writer.publish("toy")


def grades(cohort):
    return dict(zip(cohort.truth["id"], cohort.truth["label"], strict=True))


def seconds(cohort, id):
    spans = cohort.truth[cohort.truth["id"] == id]
    cells = to_cells(spans["onset"], spans["duration"], spans["label"], n_cells=20, rate_hz=1)
    return "".join("01."[cell] for cell in cells)


def test_a_new_version_records_why_and_leaves_the_old_one_untouched(toy):
    before = {path: path.read_bytes() for path in toy.folder.rglob("*") if path.is_file()}
    new = amend_cohort(
        "toy", reason="Second review", exclude=["s02", "S00_E1.edf"], labels={"s01_e0": "inactive"}
    )
    assert grades(new) == {"s00_e0": 1, "s01_e0": 4, "s01_e1": 3}
    assert (new.version, new.manifest.parent, new.manifest.reason) == (
        2,
        toy.digest,
        "Second review",
    )
    assert new.manifest.splits == {"2fold": [["s00", "s01"]]}
    assert toy.manifest.official and not new.manifest.official
    assert new.subjects["site"].tolist() == ["site 1", "site 2"]
    assert new.recordings["age_h"].tolist() == [6, 6, 12]
    assert {path: path.read_bytes() for path in before} == before
    assert (open_cohort("toy").digest, open_cohort("toy@1").digest) == (new.digest, toy.digest)


@pytest.mark.parametrize("links", [True, False])
def test_signals_are_shared_or_else_copied(toy, links, monkeypatch):
    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    samples = toy.recording("s01_e0").read()
    new = amend_cohort("toy", reason="Withdrew consent", exclude=["s00"])
    assert {path.stat().st_nlink for path in new.folder.glob("signals/*")} == {1 + links}
    np.testing.assert_array_equal(new.recording("s01_e0").read(), samples)


def test_an_excluded_item_leaves_its_recording(workspace):
    old = toy_cohort(workspace, "sharp-wave", subjects=2, seconds=5)
    new = amend_cohort("toy", reason="Electrode pop", table=b"ID;Label\ns00_001;Exclude\n")
    assert set(grades(old)) - set(grades(new)) == {"s00_001"}
    np.testing.assert_array_equal(new.item("s00_002").read(), old.item("s00_002").read())
    assert cohort_history("toy")[1].excluded_items == ("s00_001",)


def test_a_correction_settles_an_item_and_keeps_the_raters_labels(workspace):
    old = rated(workspace, "hie", [("a", "A", 0, 20, 1), ("a", "B", 0, 20, 2)])
    assert "do not agree: a" in old.manifest.notes[0]
    new = amend_cohort("toy", reason="Third reader", labels={"a": 3, "b": 2})
    assert (grades(new), new.manifest.notes) == ({"a": 3, "b": 2}, [])
    assert new.labels["label"].tolist() == [1, 2, 3, 2]
    by_rater = amend_cohort("toy@1", reason="Typing slip", table=b"id,rater,label\na,b,1")
    assert grades(by_rater) == {"a": 1}
    assert by_rater.labels["rater"].tolist() == ["A", "B"]


def test_correcting_a_rater_below_a_consensus_warns(workspace, capsys):
    rated(workspace, "hie", [("a", "A", 0, 20, 1), ("a", "consensus", 0, 20, 2)])
    assert grades(amend_cohort("toy", reason="Slip", table=b"id,rater,label\na,A,3")) == {"a": 2}
    assert "does not change the truth" in capsys.readouterr().err


def test_a_corrected_span_changes_only_its_own_time(workspace):
    first = [("a", "A", 0, 10, 0), ("a", "A", 10, 10, 1), ("b", "A", 0, 20, 1)]
    old = rated(workspace, "burst", [*first, ("a", "B", 0, 12, 0), ("a", "B", 12, 8, 1)])
    assert seconds(old, "a") == "0000000000..11111111"
    table = b"id,onset,duration,label\na,2,3,burst\na,0:00:15,2,exclude\nb,,,exclude"
    new = amend_cohort("toy", reason="Review", table=table)
    assert seconds(new, "a") == "0011100000..111..111"
    assert new.recordings["recording"].tolist() == ["a"]
    frame = pd.DataFrame(
        [["a", "B", 10, 1, 1]], columns=["id", "rater", "onset", "duration", "label"]
    )
    assert seconds(amend_cohort("toy@1", reason="Slip", table=frame), "a") == "00000000001.11111111"
    for rows, message in {
        "a,15,6,1": "15 to 21 s, but a lasts 20 s",
        "a,,,1": "is for a span of a",
        "a,1,5,1\na,4,2,0": "corrected twice at 4 s",
        "a,0,20,exclude": "Nothing of a would be scored",
    }.items():
        with pytest.raises(NeobenchError, match=message):
            amend_cohort("toy", reason="Review", table=f"id,onset,duration,label\n{rows}".encode())


def test_an_id_of_two_things_must_say_which(workspace):
    rated(workspace, "burst", [], [("a", "a"), ("a2", "a"), ("b", "b")])
    with pytest.raises(NeobenchError, match="Write subject:a or recording:a"):
        amend_cohort("toy", reason="Flat", exclude=["a"])
    new = amend_cohort("toy", reason="Flat", exclude=["recording:a"])
    assert new.recordings["recording"].tolist() == ["a2", "b"]


def test_every_mistake_is_reported_at_once_and_nothing_is_stored(toy):
    table = b"id,rater,label\ns01_e0,Z,2\ns01_e1,,1\ns01_e1,,2\ns00_e0,,2"
    with pytest.raises(NeobenchError) as refused:
        amend_cohort(
            "toy", reason="Review", exclude=["s9", "s00"], labels={"s02_e0": 7}, table=table
        )
    for part in ("'s9'", "'7' is not a label", "line 2: Unknown rater", "twice", "both excluded"):
        assert part in str(refused.value)
    with pytest.raises(NeobenchError, match="Every recording is excluded"):
        amend_cohort("toy", reason="Review", exclude=["s00", "s01", "s02"])
    with pytest.raises(NeobenchError, match="leaves toy@1 as it is"):
        amend_cohort("toy", reason="Review", labels={"s00_e0": 1})
    assert len(all_cohorts()) == 1


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        (" ", "Say why"),
        ("a" * 501, "Say why"),
        ("born 2019-03-04", "a date"),
        ("born 4/3/19", "a date"),
        ("born 4 March 2019", "a date"),
        ("born March 4th, 2019", "a date"),
        ("same as MRN1234567", "a hospital number"),
        ("copy of murphy.EDF", "a file"),
        ("see /data/ward", "a file"),
        (r"see C:\ward", "a file"),
        ("ask a@example.org", "e-mail"),
    ],
)
def test_a_reason_that_may_identify_someone_is_refused(toy, reason, message):
    with pytest.raises(NeobenchError, match=message):
        amend_cohort("toy", reason=reason, exclude=["s00"])


def test_entries_stay_with_the_version_they_were_made_on(workspace):
    toy_cohort(workspace, subjects=4, seconds=2)
    first = open_benchmark("toy/loso")
    guesses = first.truth[["id"]].assign(prediction=1)
    store = Store(workspace)
    entry = store.add(first, guesses, name="ones", origin="upload", about=About(), provenance={})
    amend_cohort("toy", reason="Regraded", labels={"s00_e0": 4})
    assert [one.id for one in store.entries(open_benchmark("toy@1/loso"))] == [entry.id]
    assert store.entries(open_benchmark("toy/loso")) == []


def test_two_amendments_at_once_both_count(toy):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda id: amend_cohort("toy", reason="Flat", exclude=[id]), ["s00", "s01"]))
    assert open_cohort("toy").subjects["subject"].tolist() == ["s02"]


def test_the_command_amends_undoes_and_lists(toy, cli):
    reason = "s00 has 50/60 Hz mains in C3/C4, as in toy@1; grade 2/3 settled"
    changes = ["--exclude", "s00", "--exclude", "s01_e1", "--label", "s02_e0=2"]
    assert "--reason" in cli("amend", "toy", *changes, code=2).err
    assert "ID=LABEL" in cli("amend", "toy", "--label", "s02_e0", code=2).err
    assert "s00, s01_e1" in cli("amend", "toy", *changes, "--reason", reason).out
    cli("amend", "toy@1", "--reason", "Undo")
    first, second, third = json.loads(cli("amend", "toy", "--history", "--json").out)
    assert (first["parent"], second["parent"], third["parent"]) == (None, "toy@1", "toy@1")
    assert (second["reason"], second["corrected"]) == (reason, ["s02_e0"])
    assert (second["excluded_subjects"], second["excluded_recordings"]) == (["s00"], ["s01_e1"])
    assert third["digest"] == first["digest"]
