"""The `bids` adapter on other people's datasets, and the BrainVision reader."""

import mne
import mne_bids
import numpy as np
import pyedflib.highlevel
import pytest

from neobench.curation.importing import import_cohort
from neobench.support.errors import NeobenchError
from neobench_datasets.bids.export import export_bids
from neobench_datasets.readers.files import open_eeg

CHANNELS = ["F4", "C4", "F3", "C3"]
SAMPLES = np.random.default_rng(0).normal(0, 30, (4, 4, 20 * 256))


def write(root, name, text):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text.replace("|", "\t") + "\n", encoding="utf-8")


def dataset(root, *names, suffix=".edf", header=None):
    """A recording for each name, such as `sub-1` or `sub-1_ses-a`. Returns the files' stems."""
    stems = [f"{name.replace('_', '/')}/eeg/{name}_task-x" for name in names]
    headers = pyedflib.highlevel.make_signal_headers(CHANNELS, sample_frequency=256)
    for stem, samples in zip(stems, SAMPLES, strict=False):
        (root / stem).parent.mkdir(parents=True, exist_ok=True)
        pyedflib.highlevel.write_edf(f"{root / stem}_eeg{suffix}", samples, headers, header)
    return stems


def truth_of(cohort, number, columns=("onset", "duration", "label")):
    """The truth of the recording that holds `SAMPLES[number]`, whatever its pseudonym."""
    (id,) = (
        id
        for id in cohort.recordings["recording"]
        if np.allclose(cohort.recording(id).read(0, 1)[0], SAMPLES[number, 0, :256], atol=0.02)
    )
    return cohort.truth[cohort.truth["id"].str.startswith(id)][list(columns)].to_numpy().tolist()


@pytest.fixture
def root(tmp_path):
    return tmp_path / "bids"


def test_a_dataset_that_mne_bids_wrote(root, capsys):
    for number in range(2):
        info = mne.create_info(CHANNELS, 256, ["eeg", "eeg", "eeg", "eog"])
        raw = mne.io.RawArray(SAMPLES[number] * 1e-6, info, verbose="error")
        raw.info["bads"] = ["F4"]
        marks = [(2, 3, "seizure"), (10, 2, "BAD_move"), (1, 0, "feed")][2 * number :]
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
        path = mne_bids.BIDSPath(f"0{number}", "a", "rest", datatype="eeg", root=root)
        mne_bids.write_raw_bids(raw, path, allow_preload=True, format="EDF", verbose="error")
    cohort = import_cohort("bids", root.parent, settings={"task": "seizure"})
    assert truth_of(cohort, 0) == [[0, 2, 0], [2, 3, 1], [5, 5, 0], [12, 8, 0]]
    assert truth_of(cohort, 1) == [[0, 20, 0]]
    assert list(cohort.recordings["channels"][0]) == ["F4", "C4", "F3"]
    assert "Marked as bad, and kept: F4." in cohort.recordings["notes"][0]
    assert "'feed'" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_grades_from_participants_and_scans(root, suffix):
    dataset(root, "sub-1", "sub-2_ses-a", "sub-2_ses-b", suffix=suffix)
    write(
        root,
        "participants.tsv",
        "participant_id|age|site|HIE\nsub-1|0.01|Cork|severe\nsub-2|0|n/a|1",
    )
    write(root, "sub-2/sub-2_sessions.tsv", "session_id|age_h\nses-a|6\nses-b|24")
    scans = f"filename|grade_A|grade_B\neeg/sub-2_ses-b_task-x_eeg{suffix}|4|4"
    write(root, "sub-2/ses-b/sub-2_ses-b_scans.tsv", scans)
    cohort = import_cohort("bids", root, columns={"HIE": "grade"})
    assert [truth_of(cohort, n, ["label"]) for n in range(3)] == [[[3]], [[1]], [[4]]]
    assert sorted(cohort.recordings["age_h"].fillna(-1)) == [-1, 6, 24]
    assert sorted(cohort.subjects["site"].fillna("")) == ["", "Cork"]
    assert set(cohort.labels["rater"]) == {"consensus", "A", "B"}


def test_a_channel_is_eeg_however_its_type_is_spelt(root):
    (stem,) = dataset(root, "sub-1")
    write(root, "participants.tsv", "participant_id|grade\nsub-1|2")
    write(root, f"{stem}_channels.tsv", "name|type\nF4|EEG.\nC4|\uff25\uff25\uff27\nF3|eeg\nC3|ECG")
    assert list(import_cohort("bids", root).recordings["channels"][0]) == ["F4", "C4", "F3"]


def test_graded_epochs_from_events(root):
    first, second = dataset(root, "sub-1", "sub-2")
    write(root, f"{first}_events.tsv", "onset|duration|trial_type\n0|n/a|moderate\n3|0|1")
    write(root, f"{second}_events.tsv", "onset|duration|trial_type\n0|5|mild\n10|5|inactive")
    cohort = import_cohort("bids", root)
    lengths = [(cohort.item(row.id).duration_s, row.label) for row in cohort.truth.itertuples()]
    assert sorted(lengths) == [(5, 1), (5, 4), (20, 2)]


def test_seizures_as_szcore_writes_them(root):
    first, second = dataset(root, "sub-1", "sub-2")
    write(root, f"{first}_events.tsv", "onset|duration|eventType|channels\n4|6|sz_foc_a|n/a")
    write(root, f"{second}_events.tsv", "onset|duration|eventType|channels\n0|20|bckg|n/a")
    cohort = import_cohort("bids", root, settings={"task": "seizure"})
    assert (truth_of(cohort, 0), truth_of(cohort, 1)) == (
        [[0, 4, 0], [4, 6, 1], [10, 10, 0]],
        [[0, 20, 0]],
    )


def test_bursts_of_two_raters_under_other_names_in_an_inherited_table(root):
    dataset(root, "sub-1")
    write(root, "task-x_events.tsv", "onset|duration|trial_type|kind|who\n2|4|t|B|A\n3|4|t|B|B")
    write(root, "task-other_events.tsv", "onset|duration|kind\n0|20|B")
    options = {
        "settings": {"task": "burst", "positive": "B"},
        "columns": {"kind": "label", "who": "rater"},
    }
    assert truth_of(import_cohort("bids", root, **options), 0) == [[0, 2, 0], [3, 3, 1], [7, 13, 0]]


def test_a_sharp_wave_gets_its_segment_and_a_negative(root):
    (stem,) = dataset(root, "sub-1")
    write(root, f"{stem}_events.tsv", "onset|duration|trial_type\n5|n/a|sharp wave")
    cohort = import_cohort("bids", root, settings={"task": "sharp-wave"})
    assert sorted(cohort.truth["label"]) == [0, 1]
    assert cohort.labels.query("label == 1")["onset"].item() == 5 - 200 / 256


def test_identity_reaches_neither_the_workspace_nor_an_export(root, workspace, tmp_path):
    header = pyedflib.highlevel.make_header(patientname="Murphy", birthdate="04 Mar 2019")
    (stem,) = dataset(root, "sub-Murphy", header=header)
    write(root, "participants.tsv", "participant_id|name|born\nsub-Murphy|Murphy|2019-03-04")
    events = "onset|duration|trial_type|rater\n1|2|seizure|Dr Murphy\n4|0|Murphy fed 2019-03-04|n/a"
    write(root, f"{stem}_events.tsv", events)
    write(root, "dataset_description.json", '{"Name": "Murphy"}')
    import_cohort("bids", root, settings={"task": "seizure"})
    out = export_bids("bids", tmp_path / "out").folder
    for path in [*workspace.root.rglob("*"), *out.rglob("*")]:
        found = (path.name.encode() + (path.read_bytes() if path.is_file() else b"")).lower()
        assert not any(
            secret in found for secret in (b"murphy", b"2019-03", b"mar-2019", bytes(tmp_path))
        )


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ("trial_type\n1|2|fit", {}, "No HIE grade was found"),
        ("trial_type\n1|2|fit", {"settings": {"task": "seizure"}}, "--set positive=WORD"),
        ("trial_type\n1|2|1", {"settings": {"task": "seizure"}}, "No event is a label"),
        ("kind\n1|2|seizure", {"settings": {"task": "seizure"}}, "no column trial_type"),
        ("trial_type\n1|30|seizure", {"settings": {"task": "seizure"}}, "line 2: .* lasts 20 s"),
        ("trial_type\n0|20|mild", {"columns": {"Centre no": "site"}}, "column 'Centre no'"),
        (
            "trial_type\n0|20|mild",
            {"columns": {"trial_type": "colour"}},
            "not a column that is read",
        ),
    ],
)
def test_labels_that_cannot_be_read_say_how_to_mend_it(root, events, options, message):
    (stem,) = dataset(root, "sub-1")
    write(root, f"{stem}_events.tsv", f"onset|duration|{events}")
    with pytest.raises(NeobenchError, match=message):
        import_cohort("bids", root, **options)


def test_every_unreadable_file_is_named_at_once(root):
    root.mkdir()
    with pytest.raises(NeobenchError, match="is not one BIDS dataset"):
        import_cohort("bids", root)
    dataset(root, "sub-1", "sub-4")
    write(root, "sub-2/eeg/sub-2_eeg.set", "")
    (root / "sub-1/eeg/sub-1_run-2_eeg.edf").symlink_to(root / "annex")
    write(root, "participants.tsv", "participant_id|grade\nsub-1|1\nsub-2|2")
    with pytest.raises(NeobenchError) as refused:
        import_cohort("bids", root)
    for part in ("EEGLAB", "a link to nothing", "sub-4_task-x_eeg.edf has no labels"):
        assert part in str(refused.value)


def brainvision(folder, orientation="MULTIPLEXED", kind="INT_16", markers=""):
    counts = (SAMPLES[0, :2] * 10).astype({"INT_16": "<i2", "INT_32": "<i4"}.get(kind, "<f4"))
    (counts.T if orientation == "MULTIPLEXED" else counts).tofile(folder / "old.eeg")
    common = "[Common Infos]\nCodepage=ANSI\nDataFile=old.eeg\n"
    (folder / "old.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        f"Mk1=New Segment,,1,1,0\n{markers}"
    )
    (folder / "a.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=old.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation={orientation}\nNumberOfChannels=2\n"
        f"SamplingInterval=4000\n[Binary Infos]\nBinaryFormat={kind}\n[Channel Infos]\n"
        "; Ch3=none\nCh1=F4,,0.1,µV\nCh2=C4,,0.0002,mV\n[Coordinates]\nCh1=1,45,45\nCh2=1,45,0\n",
        encoding="cp1252",
    )
    return folder / "a.vhdr"


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize("kind", ["INT_16", "INT_32", "IEEE_FLOAT_32"])
def test_brainvision_reads_as_mne_reads_it(tmp_path, orientation, kind):
    path = brainvision(tmp_path, orientation, kind)
    ours, theirs = open_eeg(path).recording(), mne.io.read_raw_brainvision(path, verbose="error")
    assert (ours.rate_hz, ours.n_samples) == (theirs.info["sfreq"], theirs.n_times)
    np.testing.assert_allclose(ours.read(1, 2), theirs.get_data(units="uV")[:, 250:750], rtol=1e-6)


def test_brainvision_that_would_be_misread_is_refused(tmp_path):
    with pytest.raises(NeobenchError, match="paused and resumed"):
        open_eeg(brainvision(tmp_path, markers="Mk2=New Segment,,1001,1,0"))
    with pytest.raises(NeobenchError, match="in one of the formats"):
        open_eeg(brainvision(tmp_path, kind="UINT_16"))
    path = brainvision(tmp_path)
    (tmp_path / "old.eeg").write_bytes(b"odd")
    with pytest.raises(NeobenchError, match="cut short"):
        open_eeg(path)


@pytest.mark.parametrize(
    ("table", "grades"),
    [
        ("participant_id|session|grade\nsub-1|a|3\n1|ses-b|1", [3, 1]),
        ("participant_id|rater|grade\nsub-1|A|2\nsub-1|B|2\nsub-1|C|4", [2, 2]),
        ("participant_id|grade\nsub-01|2\nsub-01|2", [2, 2]),
    ],
)
def test_a_participant_with_several_rows(root, table, grades):
    dataset(root, "sub-1_ses-a", "sub-1_ses-b")
    write(root, "participants.tsv", table)
    cohort = import_cohort("bids", root)
    assert [truth_of(cohort, n, ["label"])[0][0] for n in range(2)] == grades


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("participants.tsv", "participant_id|grade\nsub-1|2\nsub-1|3", "line 3 grade the same"),
        ("participants.tsv", "participant_id|grade|age_h\nsub-1|2|6\nsub-1|2|9", "differ in age"),
        ("task-x_eeg.json", '{"RecordingType": "discontinuous"}', "cuts=accept"),
        ("task-x_eeg.json", '{"RecordingType": "Epoched"}', "cuts=accept"),
        ("task-x_events.tsv", "onset|duration|value\n5|n/a|boundary", "cuts=accept"),
        ("task-x_events.tsv", "onset|duration|trial_type\n0|20|severe", "different grades"),
    ],
)
def test_what_bids_leaves_in_doubt_stops_the_import(root, name, text, message):
    dataset(root, "sub-1")
    write(root, "participants.tsv", "participant_id|grade\nsub-1|2")
    write(root, name, text)
    with pytest.raises(NeobenchError, match=message):
        import_cohort("bids", root)


def test_scans_that_were_listed_on_windows_or_that_fit_no_file(root, capsys):
    dataset(root, "sub-1")
    rows = ".\\eeg\\SUB-1_task-x_eeg.EDF|4\neeg/sub-1_task-y_eeg.edf|3"
    write(root, "sub-1/sub-1_scans.tsv", f"filename|grade\n{rows}")
    assert import_cohort("bids", root).truth["label"].tolist() == [4]
    assert "line 3 (eeg/sub-1_task-y_eeg.edf): Its grade is left out" in capsys.readouterr().err
