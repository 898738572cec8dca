import numpy as np
import pandas as pd
import pytest

from eeg_files import NINE, noise, patch, samples, write, write_text
from neobench.cohort.reader import all_cohorts, open_cohort
from neobench.curation.importing import import_cohort
from neobench.support.errors import ManyProblems, NeobenchError


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(["a6", "a12", "b6"]):
        write(tmp_path / f"ward/{name}.edf", seed=seed)
    return tmp_path / "ward"


def imported(folder, *lines, **options):
    """The cohort, and its grades by the file's own name."""
    if lines:
        write_text(folder / "grades.csv", *lines)
    cohort = import_cohort("anser", folder, pseudonyms=folder.parent / "key.csv", **options)
    names = pd.read_csv(folder.parent / "key.csv").set_index("pseudonym")["original"]
    return cohort, dict(zip(cohort.truth["id"].map(names), cohort.truth["label"], strict=True))


def test_grades_in_words_or_from_zero_with_site_and_age(folder):
    cohort, grades = imported(
        folder,
        "File name,Baby ID,Centre,Age (h),GA,HIE grade",
        *("a6.edf,a,north,6h,39+2,Severe", "A12,a,north,12,,0", "b6,b,south,,41,2.0"),
    )
    assert grades == {"a6.edf": 3, "a12.edf": 1, "b6.edf": 2}
    assert sorted(cohort.subjects[["site", "gestation"]].to_numpy().tolist()) == [
        ["north", "39+2"],
        ["south", "41"],
    ]
    assert sorted(cohort.recordings["age_h"].dropna()) == [6, 12]
    assert "Grades of 0, which merge into grade 1: 1." in cohort.manifest.notes
    assert (cohort.manifest.open, cohort.manifest.partial) == (False, False)


@pytest.mark.parametrize(
    "lines",
    [
        [
            "file,subject,grade_A,grade_B,consensus,grade_notes",
            "a6,a,1,2,2,hm",
            "a12,a,3,3,,",
            "b6,b,1,4,,",
        ],
        ["file,subject,Rater A,B grade,grade", "a6,a,1,2,2", "a12,a,3,3,", "b6,b,1,4,"],
        [
            *("file,subject,rater,grade", "a6,a,A,1", "a6,a,b,2", "a6,a,Consensus,2"),
            *("a12,a,A,3", "a12,a,B,3", "b6,b,A,1", "b6,b,B,4"),
        ],
    ],
)
def test_raters_in_columns_or_in_rows(folder, lines):
    cohort, grades = imported(folder, *lines)
    assert grades == {"a6.edf": 2, "a12.edf": 3}
    assert cohort.labels["rater"].value_counts().to_dict() == {"A": 3, "B": 3, "consensus": 1}
    assert "raters do not agree" in cohort.manifest.notes[-1]


def test_epochs_within_a_longer_file(tmp_path):
    expected = np.array(samples(write(tmp_path / "ward/long.edf", seconds=100)))
    rows = ["long,a,0:01:10,,12,2", "long,a,5,25,6,3"]
    header = "file,subject,start,end,age,grade"
    cohort, grades = imported(tmp_path / "ward", header, *rows, settings={"epoch_s": 30})
    assert grades == {"long.edf at 5 s": 3, "long.edf at 70 s": 2}
    early, late = map(cohort.item, cohort.recordings.sort_values("age_h")["recording"])
    np.testing.assert_allclose(early.read(), expected[:, 5 * 64 : 25 * 64], atol=1e-4)
    np.testing.assert_allclose(late.read(), expected[:, 70 * 64 :], atol=1e-4)
    with pytest.raises(NeobenchError, match="line 2: the epoch runs from 70 to 3670 s"):
        imported(tmp_path / "ward")


def test_stand_ins_and_missing_channels_are_recorded(tmp_path):
    write(tmp_path / "ward/a.edf", ["Fp1", "F4", "C3", "C4", "P3", "O2", "T3", "Cz"])
    cohort, _ = imported(tmp_path / "ward", "file,subject,grade", "a,a,1")
    notes = ["It cannot give T4-C4.", "Uses Fp1 for F3.", "Uses P3 for O1."]
    assert cohort.recordings["notes"][0].tolist() == notes


def test_columns_channels_and_units_are_mapped_without_code(tmp_path, cli):
    folder = tmp_path / "ward"
    folder.mkdir()
    signals = noise(2, 640)
    pd.DataFrame(signals.T / 1e6, columns=["Ch 1", "Ch 2"]).to_csv(folder / "007.csv", index=False)
    table = {"Tape": [7], "Case": ["x"], "Dr A, first": ["moderate"], "Start": ["14:30:00"]}
    pd.DataFrame(table).to_excel(tmp_path / "sheet.xlsx", index=False)
    command = ["import", "anser", folder, "--labels", tmp_path / "sheet.xlsx", "--rate", 64]
    for pair in ("Tape=file", "Case=subject", "Dr A, first=grade_A", "Start=none"):
        command += ["--column", pair]
    command += ["--channel", "Ch 1=F3-C3", "--channel", "Ch 2=C4-F4"]
    assert "--unit V" in cli(*command, code=2).err
    assert "channel 'Ch 3'" in cli(*command, "--unit", "V", "--channel", "Ch 3=Cz", code=2).err
    cli(*command, "--unit", "V")
    cohort = open_cohort("anser")
    assert cohort.labels[["rater", "label"]].to_numpy().tolist() == [["A", 2]]
    read = cohort.item(cohort.truth["id"][0]).pick(["F3-C3", "F4-C4"]).read()
    np.testing.assert_allclose(read, signals * [[1], [-1]], rtol=1e-5)


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    for seed, name in enumerate("abc"):
        write(tmp_path / f"ward/{name}/6h.edf", seed=seed)
    rows = ["6h,a,1", r"D:\exports\b\6h.edf,x,2", "c/6h,y,3"]
    _, grades = imported(tmp_path / "ward", "file,subject,grade", *rows)
    assert grades == {"a/6h.edf": 1, "b/6h.edf": 2, "c/6h.edf": 3}
    with pytest.raises(NeobenchError, match=r"(?s)'6h' could be a/6h.edf.*no EEG file 'z/6h'"):
        imported(tmp_path / "ward", "file,subject,grade", "6h,q,1", "z/6h,z,1")


def test_every_problem_is_reported_at_once_and_nothing_is_stored(folder, workspace):
    write_text(folder / "broken.edf", "not EEG")
    write(folder / "unlisted.edf")
    write(folder / "heart.edf", ["ECG"])
    patch(folder / "b6.edf", 0, unit="")
    rows = [
        "a6,a,7,x",
        "a12,a,1,y",
        "a12,a,2,y",
        "b6,A,1,",
        "broken,c,1,",
        "gone,d,1,",
        "heart,e,1,",
    ]
    with pytest.raises(ManyProblems) as refused:
        imported(folder, "file,subject,grade,site", *rows)
    expected = [
        *("line 2: grade '7'", "infants 'a' and 'A'", "line 7: there is no EEG file 'gone'"),
        *("site of a is both", "unit of F3", "broken.edf is not an EDF", "heart.edf has no usable"),
        "unlisted.edf has no labels",
    ]
    assert [text for text in expected if text not in str(refused.value)] == []
    assert all_cohorts() == []
    assert not list(workspace.cohorts.glob(".unfinished*"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["file,grade", "a6,1"], 'no column subject.*--column "YOUR HEADER=subject"'),
        (["file,subject,score", "a6,a,1"], "no column grade"),
        (["file,subject,grade", "a6,a,1", "a6,a,1"], "line 2, grades.csv line 3 grade the same"),
        (["file,subject,rater,grade", "a6,a,A,1", "a6,b,B,1"], "given to several infants"),
        (["file,subject,grade,age", "a6,a,1,45366"], "Write hours since birth"),
        (["file,subject,grade,ga", "a6,a,1,2024-03-15"], "Write weeks"),
        (["file,subject,grade,Hospital #", "a6,a,1,H1234567"], "could identify a patient"),
        (["file,subject,grade,offset", "a6,a,1,5"], "has no column onset"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(folder, lines, message):
    with pytest.raises(NeobenchError, match=message):
        imported(folder, *lines, settings={"skip_unmatched": True})


def test_what_is_left_out_on_request_is_counted(folder, capsys):
    lines = ["file,subject,grade,remark", "a6,a,1,x", "a12,a,,x", "gone,c,2,x"]
    cohort, grades = imported(folder, *lines, settings={"skip_unmatched": True})
    assert (grades, len(cohort.recordings)) == ({"a6.edf": 1}, 2)
    assert [note[-4:] for note in cohort.manifest.notes] == [": 1."] * 4
    told = capsys.readouterr().err
    assert all(name in told for name in ("gone", "b6.edf", "remark"))


def test_a_published_name_brings_its_expected_counts(folder):
    lines = ["file,subject,grade", "a6,a,1", "a12,a,1", "b6,b,1"]
    write_text(folder / "readme.txt", "Exported on a Tuesday.")
    manifest = imported(folder, *lines, name="anser1")[0].manifest
    assert (manifest.expected["subjects"], manifest.partial, manifest.official) == (91, True, False)
    assert open_cohort("anser1").recording(open_cohort("anser1").truth["id"][0]).channels == NINE
