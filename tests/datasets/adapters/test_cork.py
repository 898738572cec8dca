import shutil

import numpy as np
import pandas as pd
import pytest

from eeg_files import NINE, patch, samples, write, write_text
from neobench.curation.importing import import_cohort
from neobench.splits.protocols import open_benchmark
from neobench.support.errors import NeobenchError
from neobench_datasets.adapters.cork import Cork
from neobench_datasets.adapters.official_folds import CORK_5FOLD

HEADER = "file_ID,baby_ID,epoch_number,grade"
ROWS = ["ID01_epoch1,ID01,1,3", "ID01_epoch3,ID01,3,2", "ID02_epoch1,ID02,1,1"]


@pytest.fixture
def folder(tmp_path):
    for seed, row in enumerate(ROWS):
        write(tmp_path / f"cork/EDF_format/EDF_format/{row[:11]}.edf", seed=seed)
    write_text(tmp_path / "cork/__MACOSX/._ID01_epoch1.edf", "litter")
    write_text(tmp_path / "cork/eeg_grades.csv", HEADER, *ROWS, "ID03_epoch1,ID03,1,4")
    return tmp_path / "cork"


@pytest.fixture
def whole(tmp_path, real_data, monkeypatch):
    """Every epoch of the real grade table, each a second long and not an hour."""
    monkeypatch.setitem(Cork.expected["cork"], "hours", 0)
    grades = pd.read_csv(real_data / "cork/eeg_grades.csv")
    one = write(tmp_path / "one.edf", seconds=1)
    (folder := tmp_path / "whole").mkdir()
    for name in grades["file_ID"]:
        shutil.copy(one, folder / f"{name}.edf")
    grades.to_csv(folder / "eeg_grades.csv", index=False)
    return folder, grades


def test_part_of_the_cohort_imports_but_cannot_pass_for_it(folder, cli):
    shown = cli("import", "cork", folder)
    assert shown.out.startswith("cork-partial@1: 3 recordings of 2 infants")
    assert "2 of 53 subjects" in shown.err
    assert "ID03_epoch1" in shown.err
    cohort = import_cohort("cork", folder)
    assert cohort.truth.to_numpy().tolist() == [[r[:11], r[:4], int(r[-1])] for r in ROWS]
    assert (cohort.manifest.official, cohort.manifest.splits) == (False, {})
    assert not open_benchmark("cork-partial/loso").official
    assert "kept for the whole" in cli("import", "cork", folder, "--name", "cork", code=2).err


def test_nothing_else_may_take_a_public_cohorts_name(folder):
    for options in ({"name": "helsinki"}, {"name": "cork", "simulated": True}):
        with pytest.raises(NeobenchError, match="kept for the whole public cohort"):
            import_cohort("cork", folder, **options)
    manifest = import_cohort("cork", folder, simulated=True).manifest
    assert (manifest.expected, manifest.citation, manifest.simulated) == ({}, "", True)


def test_the_csv_form_gives_the_same_cohort_and_yields_to_edf(folder):
    expected = import_cohort("cork", folder, name="edf")
    (folder / "CSV_format").mkdir()
    for path in folder.glob("EDF_format/*/*.edf"):
        table = pd.DataFrame(
            {"time": np.arange(640) / 64, **dict(zip(NINE, samples(path), strict=True))}
        )
        table.round(3).to_csv(folder / f"CSV_format/{path.stem}.csv.xz", index=False)
    assert import_cohort("cork", folder, name="both").digest == expected.digest
    shutil.rmtree(folder / "EDF_format")
    cohort = import_cohort("cork", folder, name="csv")
    assert cohort.truth.equals(expected.truth)
    ours, theirs = (one.recording("ID01_epoch3") for one in (cohort, expected))
    assert (ours.rate_hz, ours.channels) == (64, NINE)
    np.testing.assert_allclose(ours.read(), theirs.read(), atol=1e-3)


def test_raters_site_and_age_are_stored_where_they_are_given(folder):
    write_text(folder / "eeg_grades.csv", f"{HEADER},grade_A,grade_B", *(f"{r},1,2" for r in ROWS))
    write_text(folder / "metadata.csv", f"{HEADER},site,age_h", *(f"{r},north,6" for r in ROWS))
    cohort = import_cohort("cork", folder)
    assert cohort.labels["rater"].unique().tolist() == ["A", "B", "consensus"]
    assert (set(cohort.subjects["site"]), set(cohort.recordings["age_h"])) == ({"north"}, {6})


def test_a_blank_unit_is_microvolts_unless_that_is_implausible(folder):
    expected = import_cohort("cork", folder).digest
    path = folder / "EDF_format/EDF_format/ID01_epoch1.edf"
    write_text(folder / "metadata.csv", "file_ID,comment", "ID01_epoch1,loose, unquoted")
    for signal in range(9):
        patch(path, signal, unit="")
    assert import_cohort("cork", folder).digest == expected
    for signal in range(9):
        patch(path, signal, low="-0.0005", high="0.0005")
    with pytest.raises(NeobenchError, match="pass --unit V"):
        import_cohort("cork", folder)


def test_a_private_file_or_a_differing_copy_is_refused(folder):
    write(folder / "Jane Doe.edf")
    write(folder / "again/ID01_epoch1.edf", seed=9)
    write(folder / "ID09_epoch1.edf")
    with pytest.raises(NeobenchError, match=r"(?s)import anser.*differ.*ID09_epoch1 has no row"):
        import_cohort("cork", folder)


def test_the_official_folds_share_out_the_grades(real_data):
    grades = pd.read_csv(real_data / "cork/eeg_grades.csv")
    assert sorted(name for fold in CORK_5FOLD for name in fold) == sorted(set(grades["baby_ID"]))
    for fold in CORK_5FOLD:
        own = grades[grades["baby_ID"].isin(fold)]
        assert own.loc[own["grade"] == 4, "baby_ID"].nunique() == 1
        assert own["grade"].value_counts()[[1, 2, 3]].tolist() == pytest.approx(
            [20.8, 6.2, 4.4], abs=1
        )


def test_the_whole_cohort_gets_the_official_folds_and_later_the_competition(whole):
    folder, grades = whole
    first = import_cohort("cork", folder)
    assert (first.name, first.manifest.official) == ("cork", True)
    assert first.manifest.splits == {"5fold": CORK_5FOLD}
    hidden = sorted(set(grades["baby_ID"]))[31:]
    blanked = grades.assign(grade=grades["grade"].mask(grades["baby_ID"].isin(hidden)))
    blanked.to_csv(folder / "eeg_grades_competition.csv", index=False, na_rep="NaN")
    second = import_cohort("cork", folder)
    assert (second.versioned_name, second.digest) == ("cork@1", first.digest)
    assert second.manifest.splits == {"5fold": CORK_5FOLD, "competition": [hidden]}


def test_changed_grades_are_not_the_published_cohort(whole):
    folder, grades = whole
    grades.replace({"grade": {4: 3}}).to_csv(folder / "eeg_grades.csv", index=False)
    cohort = import_cohort("cork", folder)
    assert (cohort.name, cohort.manifest.official, cohort.manifest.splits) == (
        "cork-altered",
        False,
        {},
    )


def test_the_competition_split_is_its_blank_grades(folder):
    blanks = write_text(folder.parent / "blanks.csv", HEADER, *ROWS[:2], "ID02_epoch1,ID02,1,")
    import_cohort("cork", folder, settings={"competition": blanks})
    (fold,) = open_benchmark("cork-partial/competition").folds
    assert ([one[1] for one in fold.train], [one[1] for one in fold.test]) == (["ID01"], ["ID02"])
    alone = import_cohort("cork", folder, name="alone", settings={"labels": blanks})
    assert (len(alone.recordings), len(alone.truth), alone.manifest.splits) == (3, 2, {})
