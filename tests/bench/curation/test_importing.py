import os
import signal
import stat
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import EntryPoint

import numpy as np
import pandas as pd
import pytest

from eeg_files import noise, patch, write, write_text
from neobench.cohort.reader import all_cohorts, open_cohort
from neobench.curation.adapter import Adapter, ImportSettings
from neobench.curation.cards import describe_adapter
from neobench.curation.importing import import_cohort
from neobench.signals.recording import Recording
from neobench.support import plugins
from neobench.support.errors import NeobenchError

NAME, BORN, NUMBER = "Quimby", "17-MAR-2019", "H4471903"
PLANTED = (NAME, BORN, NUMBER, "2019-03-17", "17.03.19")


@dataclass(frozen=True, kw_only=True)
class ArraySettings(ImportSettings):
    grade: int = 1


class Arrays(Adapter):
    """A NumPy file for each infant."""

    task = "hie"
    Settings = ArraySettings

    def read(self, intake, settings):
        for path in sorted(intake.folder.glob("*.npy")):
            with intake.problems.collect():
                names = {"id": path.name, "subject": path.stem}
                intake.add_recording(Recording.from_array(np.load(path), 64, ["F4-C4"], **names))
                intake.add_label(path.name, settings.grade)


@pytest.fixture
def arrays(tmp_path):
    (folder := tmp_path / "arrays").mkdir()
    for name in ("ann", "bob"):
        np.save(folder / f"{name}.npy", noise(1, 640))
    return folder


def planted_folder(tmp_path, task):
    folder = tmp_path / f"{NAME} {BORN}"
    rows = []
    for seed in range(3):
        notes = [(1, 1, f"{NAME} born {BORN}"), (20, 0.2, task), (30, 0.2, task)]
        name = f"{NAME}_{BORN}/{NAME} {seed} 2019-03-17.edf"
        path = write(folder / name, ["F4", "C4", NAME], seconds=40, seed=seed, notes=notes)
        patch(path, patient=f"{NUMBER} F {BORN} {NAME}", date="17.03.19", records=-1)
        patch(path, 2, low=500)
        grades = {"grade": seed + 1, f"grade_{NAME}": 1} if task == "hie" else {}
        rows.append(
            {"file": name, "subject": f"{NUMBER}{seed}", NAME: BORN, "mother": NAME, **grades}
        )
    write(folder / f"{NAME} unlisted.edf")
    pd.DataFrame(rows).to_csv(folder / f"{NAME}.csv", index=False)
    return folder


def leaks(root):
    found = set()
    for path in root.rglob("*"):
        data = str(path.relative_to(root)).encode() + (path.read_bytes() if path.is_file() else b"")
        found |= {text for text in PLANTED if text.lower().encode() in data.lower()}
    return found


@pytest.mark.parametrize(
    ("adapter", "task"),
    [("anser", "hie"), ("preterm-bursts", "burst"), ("sharp-waves", "sharp wave")],
)
def test_no_planted_identity_reaches_the_workspace_a_report_or_an_export(
    tmp_path, workspace, cli, adapter, task
):
    folder = planted_folder(tmp_path, task)
    assert leaks(folder) == set(PLANTED)
    cli("import", adapter, folder, "--set", "skip_unmatched=true")
    assert len(open_cohort(adapter).subjects) == 3
    cli("check", adapter)
    cli("export", adapter, "--out", tmp_path / "export")
    assert list(workspace.root.rglob("*.html"))
    assert leaks(workspace.root) | leaks(tmp_path / "export") == set()
    (key,) = folder.glob("*.pseudonyms.csv")
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    subjects = pd.read_csv(key).query("kind == 'subject'")
    assert sorted(subjects["original"]) == [f"{NUMBER}{seed}" for seed in range(3)]
    assert set(subjects["pseudonym"]) == set(open_cohort(adapter).subjects["subject"])


def test_the_cohort_follows_from_the_content_and_not_from_names_or_order(tmp_path):
    digests = set()
    for place, names in enumerate((["a", "b"], ["z", "y"])):
        for seed, name in enumerate(names):
            write(tmp_path / f"{place}/{name}.edf", seed=seed)
        rows = sorted(f"{name},{name},{grade}" for grade, name in enumerate(names, 1))
        write_text(tmp_path / f"{place}/grades.csv", "file,subject,grade", *rows)
        for _ in range(2):
            digests.add(import_cohort("anser", tmp_path / str(place)).digest)
    assert (len(digests), len(all_cohorts())) == (1, 1)


def test_a_strangers_adapter_gets_settings_pseudonyms_and_messages(arrays, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "stranger", sys.modules.get(__name__))
    point = EntryPoint("arrays", "stranger:Arrays", "neobench.adapters")
    monkeypatch.setitem(plugins.registered("adapter"), "arrays", point)
    assert (
        "ann.npy has the label 9" in cli("import", "arrays", arrays, "--set", "grade=9", code=2).err
    )
    assert "Did you mean grade?" in cli("import", "arrays", arrays, "--set", "grad=2", code=2).err
    cli("import", "arrays", arrays, "--set", "grade=3")
    truth = open_cohort("arrays").truth
    assert truth["label"].tolist() == [3, 3]
    # The two files have the same samples, and still get a pseudonym each.
    assert truth["subject"].str.fullmatch("infant-[0-9a-f]{6}").all()
    assert truth["subject"].nunique() == 2
    assert describe_adapter("arrays")["description"] == "A NumPy file for each infant."


@pytest.mark.parametrize("name", ["cork", "helsinki", "anser", "preterm-bursts", "sharp-waves"])
def test_each_adapter_has_a_card_with_expected_counts(name):
    card = describe_adapter(name)
    assert card["description"].endswith(".")
    assert [counts["subjects"] > 0 for counts in card["expected"].values()] in ([True], [True] * 3)
    assert bool(card["license"] and card["citation"]) == card["public"]


def test_the_key_never_goes_into_the_workspace_or_over_another_file(arrays, workspace, monkeypatch):
    other = write_text(arrays.parent / "thesis.csv", "precious")
    for place, message in ((workspace.root / "key.csv", "outside the workspace"), (other, "holds")):
        with pytest.raises(NeobenchError, match=message):
            import_cohort(Arrays, arrays, pseudonyms=place)
    workspace.root.mkdir()
    monkeypatch.chdir(arrays.parent)
    import_cohort(Arrays, arrays.rename(workspace.root / "arrays"))
    assert [path.parent for path in arrays.parent.rglob("*.pseudonyms.csv")] == [arrays.parent]


def test_other_content_needs_a_new_version_and_keeps_the_old_key(arrays):
    import_cohort(Arrays, arrays)
    with pytest.raises(NeobenchError, match="--new-version"):
        import_cohort(Arrays, arrays, settings={"grade": 2})
    assert import_cohort(Arrays, arrays, settings={"grade": 2}, new_version=True).version == 2
    assert len(list(arrays.glob("arrays-v[12].pseudonyms.csv"))) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["crok", "."], "Did you mean cork?"),
        (["cork", "absent"], "does not exist"),
        (["cork", "."], "no EDF, BDF or CSV signal files"),
        (["cork", ".", "--name", "My Cohort"], "cannot name a cohort"),
        (["cork", ".", "--unit", "amperes"], "no unit of EEG"),
        (["cork", ".", "--column", "grade"], "your name for it"),
    ],
)
def test_a_mistake_exits_with_advice(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli("import", *arguments, code=2).err


_STOPS_HALF_WAY = """
import sys
from neobench.curation.importing import import_cohort
from neobench.curation.intake import Intake

def wait(*_, **__):
    print("copied one", flush=True)
    sys.stdin.read()

Intake.add_label = wait
import_cohort("anser", sys.argv[1])
"""


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_killed_import_leaves_no_half_cohort(tmp_path, workspace):
    folder = write(tmp_path / "ward/a.edf").parent
    write(folder / "b.edf", seed=1)
    write_text(folder / "grades.csv", "file,subject,grade", "a,a,1", "b,b,2")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _STOPS_HALF_WAY, folder], **pipes) as child:
        assert child.stdout.readline() == b"copied one\n"
        child.send_signal(signal.SIGKILL)
    assert len(list(workspace.cohorts.rglob("*.arrow"))) == 1
    assert all_cohorts() == []
    assert len(import_cohort("anser", folder).truth) == 2
