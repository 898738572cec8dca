"""A table that says which files are one recording, and the formats that every adapter finds."""

import mne
import numpy as np
import pytest

from eeg_files import samples, write_text
from wards import Ward, advice


@pytest.fixture
def ward(tmp_path):
    """Two parts of 20 s with 10 s between them, whose names are not in the order of time."""
    ward = Ward(tmp_path / "ward", "anser")
    ward.eeg("p2", start="10.00.00")
    ward.eeg("p1", start="10.00.30")
    return ward


def stored(cohort):
    (id,) = cohort.recordings["recording"]
    return cohort.recording(id).read()


def signal(ward, name):
    return samples(ward.folder / f"{name}.edf")[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["file,subject,part_of,grade", "p1,a,night,2", "p2,a,night,2"],
        ["file,subject,part_of,grade", "p2,a,night,2", "p1,a,Night.,"],
        ["file,subject,grade", "p1.edf + p2.edf,a,2"],
        ["file,subject,grade", '"p2, p1",a,2'],
    ],
)
def test_parts_are_joined_with_their_true_gap(ward, lines):
    cohort = ward.table(*lines).cohort()
    expected = np.r_[signal(ward, "p2"), np.full(10 * 32, np.nan), signal(ward, "p1")]
    np.testing.assert_allclose(stored(cohort), [expected], atol=1e-4)
    assert cohort.truth["label"].tolist() == [2]


def test_times_in_a_later_part_are_asked_about(ward):
    ward.table("file,subject,part_of,onset,duration,grade", "p2,a,x,,,", "p1,a,x,5,10,3")
    assert "times_from=file" in ward.stops()
    for origin, name in (("file", "p1"), ("recording", "p2")):
        found = stored(ward.cohort(f"--set times_from={origin}"))
        np.testing.assert_allclose(found, [signal(ward, name)[5 * 32 : 15 * 32]], atol=1e-4)


def test_an_overlap_is_refused_and_the_table_can_give_the_starts(ward):
    ward.eeg("p1", start="10.00.15")
    assert "overlap by 5 s" in ward.table("file,subject,grade", "p1+p2,a,2").stops()
    header = "file,subject,part_of,file_start,grade"
    ward.table(header, "p2,a,x,2024-03-09 23:59:50,2", "p1,a,x,10 Mar 2024 00:00:15,2")
    assert stored(ward.cohort()).shape == (1, 45 * 32)
    assert "midnight" in ward.table(header, "p2,a,x,23:59:50,2", "p1,a,x,00:00:15,2").stops()


def test_parts_with_different_grades_are_refused(ward):
    ward.table("file,subject,part_of,grade", "p1,a,x,2", "p2,a,x,3")
    assert "grade the same EEG" in ward.stops()


def test_a_column_that_may_group_the_files_is_named(ward):
    ward.table("file,subject,Recording,grade", "p1,a,night,2", "p2,a,night,2")
    (warning,) = (text for text in ward.plan().warnings if "Recording" in text)
    assert len(ward.cohort(advice(warning)[0]).recordings) == 1


def test_a_file_for_each_channel(ward):
    for name in ("p1", "p2"):
        ward.eeg(name, labels=["Ch"], start="10.00.00")
    ward.table("file,subject,part_of,file_channel,grade", "p1,a,x,F4,2", "p2,a,x,C4,2")
    cohort = ward.cohort()
    found = cohort.item(cohort.truth["id"][0]).pick(["F4-C4"]).read()
    np.testing.assert_allclose(found, [signal(ward, "p1") - signal(ward, "p2")], atol=1e-3)


def test_marks_of_a_recording_in_parts(ward):
    ward.adapter = "preterm-bursts"
    ward.eeg("p1", start="10.00.30", notes=[(2, 3, "burst")])
    ward.table("file,subject,part_of", "p1,a,night", "p2,a,night", name="files.csv")
    assert ward.truth() == [[32, 3]]
    assert ward.table("file,onset,duration", "night,32,3").truth() == [[32, 3]]
    (ward.folder / "table.csv").unlink()
    assert ward.table("onset,duration", "2,3", name="p1_events.csv").truth() == [[32, 3]]
    assert ward.cohort().truth["duration"].sum() == 40


@pytest.mark.parametrize("suffix", ["vhdr", "fif", "set"])
@pytest.mark.parametrize("adapter", ["anser", "preterm-bursts", "cork", "helsinki", "bids"])
def test_every_adapter_finds_other_formats(tmp_path, adapter, suffix):
    ward = Ward(tmp_path / "ward", adapter)
    name, table, *lines = {
        "anser": ["x", "t.csv", "file,subject,grade", "x,a,2"],
        "preterm-bursts": ["x", "t.csv", "file,onset,duration", f"x.{suffix},1,2"],
        "cork": ["ID01_epoch1", "eeg_grades.csv", "file_ID,baby_ID,grade", "ID01_epoch1,ID01,2"],
        "helsinki": ["eeg1", "annotations_2017_{}.csv", "1", *"0110"],
        "bids": ["sub-1/eeg/sub-1_eeg", "participants.tsv", "participant_id\tgrade", "sub-1\t2"],
    }[adapter]
    for rater in "ABC":
        ward.table(*lines, name=table.format(rater))
    (path := ward.folder / f"{name}.{suffix}").parent.mkdir(parents=True, exist_ok=True)
    signals = np.random.default_rng(0).normal(0, 20e-6, (2, 4 * 64))
    raw = mne.io.RawArray(signals, mne.create_info(["F4", "C4"], 64, "eeg"), verbose="error")
    if suffix == "fif":
        raw.save(path, verbose="error")
    elif suffix == "vhdr":
        (signals.T * 1e6).astype("<f4").tofile(path.with_suffix(".eeg"))
        write_text(
            path,
            *("Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"),
            *(f"DataFile={path.stem}.eeg", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
            *("NumberOfChannels=2", "SamplingInterval=15625", "[Binary Infos]"),
            *("BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]", "Ch1=F4,,1,uV", "Ch2=C4,,1,uV"),
        )
    else:
        mne.export.export_raw(path, raw, verbose="error")
    np.testing.assert_allclose(stored(ward.cohort()), signals * 1e6, atol=1e-3)
    assert all(
        item.used for item in ward.plan().items if item.kind == "file" and "pseud" not in item.name
    )
