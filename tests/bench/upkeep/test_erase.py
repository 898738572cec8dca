import io
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import accuracy_score
from starlette.testclient import TestClient

import neobench
from faults import each_fault
from kept import Nearest, cohort, contents, eeg, hide, holders, put, thaw, upload, zero
from neobench import NeobenchError, open_benchmark, open_cohort
from neobench.board import entry_details, predictions_csv, rebuild
from neobench.cohort.history import cohort_history
from neobench.hosting.holding_out import close
from neobench.splits.hidden import hidden_subjects
from neobench.splits.protocols import all_benchmarks
from neobench.store import Store, find_entry
from neobench.store.stress import read_stress
from neobench.support.locks import in_use
from neobench.upkeep.erasure.erasing import erase, plan_erasure
from neobench.upkeep.erasure.plan import make_plan
from neobench.upkeep.erasure.wording import Censor
from neobench.upkeep.verifying import verify
from neobench_leaderboard.api.application import application
from toy import toy_cohort

WHY = "Consent withdrawn"


def traces(name, subject):
    """Its id, the digest of each recording, and some of its samples."""
    found = open_cohort(name)
    rows = found.recordings[found.recordings["subject"] == subject]
    samples = [found.recording(id).read()[0, 100:132].tobytes() for id in rows["recording"]]
    return [subject, *rows["digest"], *samples]


def folds(without=()):
    return {
        (one.cohort.versioned_name, one.protocol): [
            sides
            for fold in one.folds
            if all(
                sides := [[s for _, s in x if s not in without] for x in (fold.train, fold.test)]
            )
        ]
        for one in all_benchmarks()
    }


def test_no_file_holds_the_infant_afterwards(home, cli):
    gone = [*traces("ward", "baby-03"), "copy-03", "grade 4 throughout", "is grade 2"]
    gone += [open_cohort(name).digest for name in ("ward@1", "ward@2", "copy")]
    places = " ".join(holders(home.root, *gone))
    assert all(one in places for one in ("cards", "splits", "entry 1", "sqlite", "copy/v1", "0a"))
    said = cli("erase", "ward", "baby-03", "--reason", f"{WHY} for baby-03", "--yes").out
    assert holders(home.root, *gone) == []
    assert not any(home.cache.iterdir())
    assert verify().ok
    for words in ("ward@2", "copy-03_e0", "pseudonyms", "Exports", "Backups", "Exported weights"):
        assert words in said
    assert open_cohort("ward@1").manifest.notes == ["[erased] and baby-04 lack ECG.", "Two sites."]
    assert find_entry("sent").about.description == "Tuned on [erased] and baby-05."
    assert [version.parent for version in cohort_history("ward")] == [None, "ward@1"]


def test_the_others_keep_their_folds_samples_and_weights(home):
    def weights():
        return [json.loads(path.read_text())[0] for path in home.jobs.glob("*/weights/fit.json")]

    before, away = folds({"baby-03"}), contents(home.cohorts / "away")
    own = {np.log(np.std(eeg(3, epoch, "x").read())).item() for epoch in (0, 1)}
    clear = sorted(known for known in weights() if not own & set(known))
    assert 0 < len(clear) < len(weights())
    done = erase("ward", "baby-03", reason=WHY)
    assert (done.jobs, done.outputs, done.entries) == (4, 1, [1, 2, 4])
    assert folds() == before
    assert sorted(weights()) == clear
    assert contents(home.cohorts / "away") == away
    for name in ("ward@1", "ward@2"):
        assert len(open_cohort(name).recordings) == 18
        assert (open_cohort(name).recording("baby-09_e1").read() == eeg(9, 1, "x").read()).all()


def test_entries_stay_and_are_scored_without_it(home):
    truth = open_benchmark("ward@1/given").truth.query("subject != 'baby-03'").set_index("id")
    sent = Store().predictions(find_entry("sent")).set_index("id").loc[truth.index]
    untouched = find_entry("away/loso/Nearest")
    erase("ward", "baby-03", reason=WHY)
    [row] = neobench.results("ward@1/given")
    expected = accuracy_score(truth["label"], sent["prediction"].astype(int))
    assert row.metrics["accuracy"].value == pytest.approx(expected)
    assert "infant erased" in row.marks
    assert "infant erased" in neobench.results("away/from-ward@1")[0].marks
    assert find_entry("away/loso/Nearest") == untouched
    assert entry_details(1).entry.provenance["curves"] == []
    assert [len(one.predictions) for one in read_stress(Store(), find_entry(1))] == [18]
    again = neobench.run("ward@1/3fold", Nearest)
    assert again.id == 5
    assert not again.erased
    assert find_entry("ward@1/3fold/Nearest") == again


def test_hidden_parts_and_the_closing_stay(home):
    hide(home)
    upload("ward/hidden", "contest")
    close("ward/hidden")
    erase("ward", "baby-03", reason=WHY)
    assert holders(home.root, "baby-03") == []
    assert open_benchmark("ward/hidden").private == ("baby-04", "baby-05")
    assert hidden_subjects(open_cohort("ward@1")) == {"baby-04", "baby-05", "baby-06", "baby-07"}
    assert hidden_subjects(open_cohort("copy")) == {"copy-04"}
    assert [(row.name, row.subjects) for row in neobench.results("ward/hidden")] == [("contest", 2)]
    with pytest.raises(NeobenchError, match="closed"):
        upload("ward/hidden", "late")


def test_versions_left_with_the_same_content_keep_their_own_boards(home):
    neobench.amend_cohort("ward", exclude=["baby-03"], reason="Withdrawn")
    upload("ward@3/given", "later")
    third = open_cohort("ward@3").digest
    erase("ward", "baby-03", reason=WHY)
    assert len({open_cohort(f"ward@{n}").digest for n in (1, 2, 3)}) == 3
    assert open_cohort("ward@3").digest == third
    assert [(row.name, row.marks) for row in neobench.results("ward@3/given")] == [
        ("later", ("unverified",))
    ]
    assert verify().ok


def test_it_cleans_up_after_versions_that_were_deleted_by_hand(home):
    gone = traces("ward", "baby-08")
    neobench.amend_cohort("ward", exclude=["baby-08"], reason="Withdrawn")
    for version in ("v1", "v2"):
        shutil.rmtree(home.cohorts / "ward" / version)
    assert "predictions of entry 1" in holders(home.root, *gone)
    erase("ward", "baby-08", reason=WHY)
    assert holders(home.root, *gone) == []
    assert len(Store().predictions(find_entry(1))) == 18


def test_who_counts_as_the_same_infant(workspace):
    flat = neobench.Recording.from_array(np.zeros((1, 640)), 64, ["F4-C4"])
    misfiled = (eeg(1, 0, "x"), "baby-02_e9", "baby-02")
    flats = [(flat, f"baby-0{n}_flat", f"baby-0{n}") for n in (0, 1)]
    cohort(workspace, "ward", range(3), extra=[misfiled, *flats])
    cohort(workspace, "ward", range(3), "new-", epochs=3)
    cohort(workspace, "namesake", (), extra=[(eeg(50, 0, "x"), "baby-01_e0", "baby-01")])
    cohort(workspace, "alone", (), extra=[(eeg(1, 2, "x"), "only_e0", "only")])
    done = erase("ward", "baby-01", reason=WHY)
    assert done.recordings == {
        "alone@1": ["only_e0"],
        "ward@1": ["baby-01_e0", "baby-01_e1", "baby-01_flat", "baby-02_e9"],
        "ward@2": ["new-01_e0", "new-01_e1", "new-01_e2"],
    }
    assert done.removed == ["alone@1"]
    assert sorted(path.name for path in workspace.cohorts.glob("[!.]*")) == ["namesake", "ward"]
    assert open_cohort("ward@1").subjects["subject"].tolist() == ["baby-00", "baby-02"]
    assert verify().ok


def test_an_entry_with_nothing_left_to_score_is_withdrawn(workspace):
    cohort(workspace, "ward", range(3))
    roles = {"subject": ["baby-00", "baby-01", "baby-02"], "role": ["train", "train", "test"]}
    neobench.add_split("ward/one", pd.DataFrame(roles))
    entry = upload("ward/one", "sent")
    done = erase("ward", "baby-02", reason=WHY)
    assert (done.removed, done.withdrawn) == (["ward@1/one"], [entry.id])
    assert holders(workspace.root, "baby-02") == []
    assert verify().ok


@pytest.mark.parametrize("task", ["burst", "sharp-wave"])
def test_spans_and_segments_go_too(workspace, task):
    toy_cohort(workspace, task, subjects=3, seconds=20)
    truth = open_benchmark("toy/loso").truth
    answers = truth.rename(columns={"label": "prediction"}).drop(columns="subject")
    neobench.submit("toy/loso", answers, name="sent")
    erase("toy", "s01", reason=WHY)
    assert holders(workspace.root, "s01") == []
    [row] = neobench.results("toy/loso")
    assert (row.subjects, row.metrics["accuracy"].value) == (2, 1)


def test_free_pages_are_cleared(home):
    with closing(sqlite3.connect(home.store, isolation_level=None)) as db:
        db.execute("PRAGMA secure_delete = OFF")
        db.execute("INSERT INTO rankings VALUES ('a', 'b', ?)", ("left behind " * 9000,))
        db.execute("DELETE FROM rankings WHERE slot = 'a'")
    assert holders(home.root, "left behind")
    erase("ward", "baby-03", reason=WHY)
    assert holders(home.root, "left behind") == []


def test_damaged_samples_or_predictions_do_not_stand_in_the_way(home):
    zero(home.cohorts / "ward/v1/signals/000006.arrow")
    with Store().transaction(write=True) as db:
        db.execute("UPDATE predictions SET arrow = 'baby-03' WHERE entry = 4")
    assert erase("ward", "baby-03", reason=WHY).withdrawn == [4]
    assert holders(home.root, "baby-03") == []
    assert verify().ok
    assert rebuild() == 4


def test_importing_the_eeg_again_gets_a_warning(home, capsys):
    erase("ward", "baby-03", reason=WHY)
    cut = eeg(3, 0, "x").read()
    wider = neobench.Recording.from_array(np.r_[cut, cut[:, ::-1]], 64, ["F4-C4", "F3-C3"])
    capsys.readouterr()
    cohort(home, "again", (3, 4), "other-", extra=[(wider, "wider", "third")])
    warned = [line.split()[2] for line in capsys.readouterr().err.splitlines() if "erased" in line]
    assert warned == ["other-03_e0", "other-03_e1", "wider"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ward", "baby-3", "--reason", WHY, "--yes"], "Did you mean baby-"),
        (["wards", "baby-03", "--reason", WHY, "--yes"], "Did you mean ward"),
        (["ward@1", "baby-03", "--reason", WHY, "--yes"], "name the cohort alone"),
        (["ward", "baby-03", "--reason", "Born 3/4/2021", "--yes"], "looks like a date"),
        (["ward", "baby-03", "--reason", WHY], "Nothing was erased"),
    ],
)
def test_a_mistake_or_no_answer_changes_nothing(home, cli, monkeypatch, arguments, message):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    before = contents(home.root)
    assert message in cli("erase", *arguments, code=2).err
    assert contents(home.root) == before


def test_it_waits_for_no_run_and_takes_no_entry_behind_its_back(home):
    with in_use(home), pytest.raises(NeobenchError, match="nothing was erased"):
        erase("ward", "baby-03", reason=WHY)
    opened = open_benchmark("ward@1/given")
    answers = opened.truth.rename(columns={"label": "prediction"})[["id", "prediction"]]
    erase("ward", "baby-03", reason=WHY)
    with pytest.raises(NeobenchError, match="has just been changed"):
        neobench.submit(opened, answers, name="late")
    assert holders(home.root, "baby-03") == []


def test_an_entry_that_arrives_as_it_begins_is_not_missed(home, monkeypatch):
    def plan_and_be_overtaken(*arguments):
        plan = make_plan(*arguments)
        if not home.erasing.exists():
            upload("ward@1/given", "just in time")
        return plan

    monkeypatch.setattr("neobench.upkeep.erasure.erasing.make_plan", plan_and_be_overtaken)
    assert erase("ward", "baby-03", reason=WHY).entries == [1, 2, 4, 5]
    assert holders(home.root, "baby-03") == []


def test_what_others_put_in_the_workspace_is_listed_and_left(home):
    shutil.copytree(home.cohorts / "copy/v1", home.cohorts / "copy/v1 copy")
    (home.root / "mine.txt").write_text("baby-03")
    with Store().transaction(write=True) as db:
        db.execute("CREATE TABLE theirs (x)")
    listed = plan_erasure("ward", "baby-03", reason=WHY).beyond_reach[-1]
    assert "mine.txt" in listed
    assert "v1 copy" in listed
    shutil.rmtree(home.cohorts / "copy/v1 copy")
    assert "theirs" in erase("ward", "baby-03", reason=WHY).beyond_reach[-1]
    assert (home.root / "mine.txt").exists()


def test_only_whole_ids_are_taken_out_of_text():
    censor = Censor(["s1", "12"], ["s10", "s1_b"])
    text = "S1, s1_e0, s10, s1_b, as1 and seed 12"
    assert censor.blanked(text) == "[erased], [erased], s10, s1_b, as1 and seed 12"


def test_the_first_releases_workspace(tmp_path, workspace):
    thaw(tmp_path)
    bursts = contents(workspace.cohorts / "bursts"), predictions_csv("bursts/3fold/sent")
    jobs = find_entry("bursts/3fold/band-power").provenance["jobs"]
    gone = traces("graded@1", "baby03")[1:]
    hidden = min(open_benchmark("ward/hidden").private)
    gone += traces("ward", hidden)
    before, secret = folds({"baby03", hidden}), hidden_subjects(open_cohort("ward"))
    erase("graded", "baby03", reason=WHY)
    erase("ward", hidden, reason=WHY)
    assert holders(workspace.root, "baby03", *gone) == []
    assert folds() == before
    assert hidden_subjects(open_cohort("ward")) == secret - {hidden}
    assert rebuild() == 12
    assert (contents(workspace.cohorts / "bursts"), predictions_csv("bursts/3fold/sent")) == bursts
    assert sorted(path.name for path in workspace.jobs.iterdir()) == sorted(jobs)
    assert verify().ok


@pytest.mark.parametrize("fault", ["kill", "full"])
def test_it_survives_a_fault_at_every_write(workspace, tmp_path, monkeypatch, fault):
    monkeypatch.setattr("neobench.store.database.now", lambda: "then")
    cohort(workspace, "ward", range(2, 10), epochs=1)
    neobench.amend_cohort("ward", exclude=["baby-09"], reason="Noise")
    hide(workspace)
    neobench.run("ward/hidden", Nearest)
    start = put(workspace.root, tmp_path / "start").root
    untouched, held = contents(start), open_cohort("ward")

    def command():
        erase("ward", "baby-03", reason=WHY)

    command()
    finished = contents(workspace.root)
    begun = False
    for at in each_fault(command, fault, lambda: put(start, workspace.root)):
        if not workspace.erasing.exists():
            assert not begun
            assert contents(workspace.root) == untouched, at
            continue
        begun = True
        for serve in (Store, lambda: open_cohort("ward"), lambda: held.recording("baby-03_e0")):
            with pytest.raises(NeobenchError, match="closed until an erasure has finished"):
                serve()
        command()
        assert contents(workspace.root) == finished, at
        assert holders(workspace.root, "baby-03") == [], at
    assert begun


def test_a_running_server_stops_serving_and_then_serves_the_rest(home):
    app = application("127.0.0.1", requests_per_minute=1000, answers_to=lambda host: True)
    client = TestClient(app, "http://localhost")
    assert client.get("/entries/4").json()["subjects"] == 10
    assert client.get("/results", params={"benchmark": "ward@1/given"}).is_success
    home.erasing.touch()
    for path in ("/entries/4", "/results?benchmark=ward@1/given", "/benchmarks"):
        answer = client.get(path)
        assert answer.status_code == 503
        assert "until an erasure has finished" in answer.json()["error"]
    erase("ward", "baby-03", reason=WHY)
    assert client.get("/entries/4").json()["subjects"] == 9


@pytest.mark.parametrize("written", ["", '{"requ', '{"request": ["ward", "baby-03"]}'])
def test_an_unfinished_erasure_closes_every_command(home, cli, tmp_path, written):
    home.erasing.write_text(written)
    commands = [["results", "ward"], ["entry", "predictions", "1"], ["backup", tmp_path / "b"]]
    for command in [*commands, ["export", "ward", "--out", tmp_path / "e"], ["check", "ward"]]:
        assert "run the same `neobench erase` again" in cli(*command, code=2).err
    assert "erasing.json" in cli("verify", code=1).out
    cli("cache", "--clear")
    if written.endswith("}"):
        other = cli("erase", "ward", "baby-04", "--reason", WHY, "--yes", code=2)
        assert "neobench erase ward baby-03" in other.err
    done = cli("erase", "ward", "baby-03", "--reason", WHY, "--yes", "--json")
    assert json.loads(done.out)["ids"] == {"copy": ["copy-03"], "ward": ["baby-03"]}
    cli("verify")
