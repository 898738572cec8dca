"""The plan of an import, the dry run, and the file of answers."""

import json

import numpy as np
import pytest

from eeg_files import noise, patch, write_text
from neobench.curation.adapter import Adapter
from neobench.curation.answers import Answers, read_answers
from neobench.curation.importing import import_cohort, plan_import
from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError
from wards import Ward


@pytest.fixture
def ward(tmp_path):
    ward = Ward(tmp_path / "ward", "anser", seconds=36)
    ward.eeg("p1", labels=["F4-Ref", "C4-Ref", "ECG"])
    rows = "p1,a,Cork,2,II,x", "p2,a,Cork,1,3,x", "p3,b,Leeds,,,x"
    write_text(ward.folder / "docs/consent.pdf", "")
    return ward.table("file,subject,site,grade_A,grade_B,Cot", *rows)


def test_a_dry_run_accounts_for_everything_and_writes_nothing(ward, cli, tmp_path):
    before = sorted(tmp_path.rglob("*"))
    plan = json.loads(cli("import", "anser", ward.folder, "--dry-run", "--json").out)
    assert sorted(tmp_path.rglob("*")) == before
    assert plan["counts"] == pytest.approx(
        {"infants": 2, "recordings": 3, "hours": 0.03, "labels": 4, "scored_hours": 0.01}
    )
    fates = {(item["kind"], item["name"]): item["used"] for item in plan["items"]}
    assert {key for key, used in fates.items() if not used} == {
        *(("file", "docs/consent.pdf"), ("column", "Cot"), ("channel", "ECG")),
    }
    assert fates.keys() >= {
        *(("file", "p3.edf"), ("table", "table.csv"), ("column", "grade_B"), ("word", "II")),
        *(("rater", "A"), ("infant", "b"), ("site", "Leeds"), ("reference", "Ref")),
    }
    assert sorted(one["recordings"] for one in plan["not_scored"]) == [["p2.edf"], ["p3.edf"]]
    assert json.loads(cli("import", "anser", ward.folder, "--json").out) == plan


def test_an_import_ends_with_what_is_not_scored(ward, cli):
    out = cli("import", "anser", ward.folder).out
    assert ": 3 recordings of 2 infants" in out.splitlines()[0]
    assert "not scored: 36 s in 1 recording (p2.edf), as the raters have no majority" in out
    assert "docs/consent.pdf" in out
    assert ward.cohort().manifest.formats == ["EDF"]


def test_a_dry_run_with_a_question_prints_its_plan_and_fails(ward, cli):
    ward.table("file,subject,grade", "p1,a,1", "p2,A,1", "p3,b\x1b[2J,1")
    told = cli("import", "anser", ward.folder, "--dry-run", code=2)
    assert "problem: table.csv line 4" in str(ward.plan())
    assert "Columns" in told.out and "\x1b" not in told.out + told.err


def test_what_concerns_many_files_is_said_once(tmp_path):
    ward = Ward(tmp_path, "anser")
    for number in range(6):
        patch(ward.eeg(f"p{number}", seconds=5 + number), records=99)
    plan = ward.table("file,subject,grade", *(f"p{n},a,1" for n in range(6))).plan()
    assert [text[:45] for text in plan.warnings] == [
        "6 files (p0.edf, p1.edf, p2.edf and 3 more), ",
        "6 files (p0.edf, p1.edf, p2.edf and 3 more): ",
    ]
    (problem,) = ward.table("file,subject,grade", "p0,a,1").plan().problems
    assert problem.startswith("5 files (p1.edf, p2.edf, p3.edf and 2 more) share a problem.")


class Arrays(Adapter):
    task = "hie"

    def read(self, intake, settings):
        for path in sorted(intake.folder.glob("*.npy")):
            names = {"id": str(path), "subject": path.stem}
            intake.add_recording(Recording.from_array(np.load(path), 64, ["F4-C4"], **names))
            intake.add_label(str(path), 2, rater="Dr Ng")


def test_an_adapter_that_knows_nothing_of_plans_gets_one(tmp_path):
    for seed, name in enumerate(["ann", "bob"]):
        np.save(tmp_path / name, noise(1, 640, seed))
    write_text(tmp_path / "notes.txt", "")
    plan = plan_import(Arrays, tmp_path)
    assert {item.name: item.used for item in plan.items} == {
        **dict.fromkeys(["ann.npy", "bob.npy", "Dr Ng", "ann", "bob"], True),
        "notes.txt": None,
    }
    assert (plan.truth["moderate"], plan.warnings, plan.problems) == (2, [], [])
    np.save(tmp_path / "Ann_", noise(1, 640, 3))
    assert len(import_cohort(Arrays, tmp_path, settings={"join": "ann"}).subjects) == 2


def test_the_answers_that_a_plan_prints_repeat_the_import(ward, cli, tmp_path):
    ward.table('Tape,Case,"Dr. ""K""",Größe', "p1,a,1,2", "p2,A,2,2")
    flags = ["--column", "Tape=file", "--column", "Case=subject", "--column", 'Dr. "K"=grade']
    flags += ["--column", "Größe=none", "--channel", "ECG=none", "--set", "join=a"]
    flags += ["--set", "skip_unmatched=true"]
    out = cli("import", "anser", ward.folder, "--dry-run", *flags).out
    answers = write_text(
        tmp_path / "ward.toml", out[out.index("version = 1") : out.index("Nothing")]
    )
    cli("import", "anser", ward.folder, *flags)
    assert import_cohort("anser", ward.folder, answers=answers).version == 1
    overruled = plan_import(
        "anser", ward.folder, answers=answers, settings={"skip_unmatched": False}
    )
    assert "p3.edf has no labels" in overruled.problems[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_answers_as_windows_saves_them(tmp_path, encoding):
    text = (
        '[Column]\r\n"Bébé" = "subject"\r\n[set]\r\nignore = ["feed, bottle"]\r\nepoch-s = 60\r\n'
    )
    (path := tmp_path / "a.toml").write_bytes(text.encode(encoding))
    settings = {"ignore": ["feed  bottle"], "epoch_s": 60}
    assert read_answers(path) == Answers({"Bébé": "subject"}, {}, settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[colums]", "Did you mean columns"),
        ('unit = "mV"', "must stand below"),
        ("version = 2", "reads version 1"),
        ("[columns]\nCase = subject", "is not TOML.*line 2"),
        ('[columns]\nDr.K = "grade"', "name with a dot"),
        ("[channels]\nCh1 = 4", "in quotation marks"),
        ('[settings]\nlabels = "C:\\temp\\new.csv"', "backslash"),
        ('[set]\nunit = "V"\n[settings]\nUnit = "mV"', "twice"),
    ],
)
def test_answers_that_cannot_be_read_are_refused(tmp_path, text, message):
    with pytest.raises(NeobenchError, match=message):
        read_answers(write_text(tmp_path / "a.toml", text))
