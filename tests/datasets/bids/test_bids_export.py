"""`neobench export`: what mne-bids reads, what comes back, and what is never written."""

import json
import shutil

import mne_bids
import numpy as np
import pandas as pd
import pytest

from neobench.board.downloads import template_files
from neobench.cohort.amend import amend_cohort
from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.curation.importing import import_cohort
from neobench.signals.recording import BLOCK_SAMPLES, Recording
from neobench.splits.benchmark import Fold
from neobench.splits.folds import members
from neobench.splits.protocols import store_benchmark
from neobench.support.errors import NeobenchError
from neobench_datasets.bids.export import export_bids
from toy import toy_cohort

TASKS = ["hie", "burst", "sharp-wave", "seizure"]
RATE_HZ = 1000 / 3
# MNE has no place for these columns of participants.tsv, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:Unable to map the following column")


def awkward(workspace, task):
    """Gaps, two raters, an odd rate, ids that BIDS forbids, and a recording without labels."""
    rng = np.random.default_rng(0)
    about = {"license": "CC BY 4.0", "citation": "A paper", "splits": {"mine": [["a-1"], ["A_1"]]}}
    with cohort_writer(
        workspace, Manifest(task=task, adapter="toy", simulated=True, **about)
    ) as writer:
        writer.add_subject("a-1", site='=Malmö; "2,5"', gestation="27+3")
        for id, subject, age_h in (
            ("007", "a-1", 6.125),
            ("7.0", "a-1", None),
            ("x y", "A_1", 1 / 3),
        ):
            samples = rng.normal(0, 30, (3, BLOCK_SAMPLES + 1))
            samples[:, 1000:2000] = samples[0, :5] = np.nan
            channels = ["F4", "C4", "F3-C3"]
            recording = Recording.from_array(samples, RATE_HZ, channels, id=id, subject=subject)
            writer.add_recording(recording, age_h=age_h)
        for id, rater in (("007", "A"), ("007", "B"), ("x y", "consensus")):
            if task == "hie":
                writer.add_label(id, 3 if rater == "B" else 2, rater=rater)
            for n, label in enumerate([] if task == "hie" else [1, 0, int(rater == "B")]):
                span = {"onset_s": 10 / 3 + 12.125 * n, "duration_s": 1.5625}
                item = f"{id}_{n}" if task == "sharp-wave" else None
                writer.add_label(id, label, rater=rater, id=item, **span)
        return writer.publish("toy")


def events(folder):
    return pd.concat(pd.read_csv(path, sep="\t") for path in sorted(folder.rglob("*_events.tsv")))


def files(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("task", TASKS)
def test_an_export_imports_back_as_the_very_same_cohort(workspace, tmp_path, task):
    cohort = awkward(workspace, task)
    folder = export_bids("toy", tmp_path / "out").folder
    back = import_cohort("bids", folder, workspace=tmp_path / "other")
    pd.testing.assert_frame_equal(back.labels, cohort.labels, check_exact=True)
    pd.testing.assert_frame_equal(back.subjects, cohort.subjects)
    assert back.recording("7.0").read().tobytes() == cohort.recording("7.0").read().tobytes()
    assert back.digest == cohort.digest
    for key in ("task", "simulated", "license", "citation", "splits"):
        assert getattr(back.manifest, key) == getattr(cohort.manifest, key)


@pytest.mark.parametrize("task", TASKS)
def test_mne_bids_reads_samples_gaps_and_labels(workspace, tmp_path, task):
    cohort = awkward(workspace, task)
    root = export_bids("toy", tmp_path / "out").folder
    path = mne_bids.BIDSPath(
        "0002", task=task.replace("-", ""), run="01", datatype="eeg", root=root
    )
    raw = mne_bids.read_raw_bids(path, verbose="warning")
    assert (raw.ch_names, raw.info["meas_date"]) == (["F4", "C4", "F3-C3"], None)
    assert raw.info["sfreq"] == pytest.approx(RATE_HZ, rel=1e-12)
    np.testing.assert_allclose(raw.get_data(units="uV"), cohort.recording("007").read(), rtol=2e-7)
    found = [
        (a["description"], a["extras"]["rater"], a["onset"], a["duration"]) for a in raw.annotations
    ]
    names = dict(zip(cohort.task.labels, cohort.task.label_names, strict=True))
    own = cohort.labels[cohort.labels["recording"] == "007"]
    expected = [(names[row.label], row.rater, row.onset, row.duration) for row in own.itertuples()]
    expected.append(("BAD_ACQ_SKIP", "n/a", 3, 3))
    for ours, theirs in zip(sorted(expected), sorted(found), strict=True):
        assert theirs == pytest.approx(ours, abs=1e-5)


def hide(cohort, tested):
    others = set(cohort.subjects["subject"]) - set(tested)
    fold = Fold(members(cohort, others), members(cohort, tested))
    return store_benchmark(cohort, "secret", [fold], private=tested[:1])


@pytest.mark.parametrize("task", TASKS)
def test_no_byte_of_an_export_depends_on_a_hidden_label(workspace, tmp_path, task):
    cohort = toy_cohort(workspace, task, subjects=3, seconds=40)
    hide(cohort, ["s01", "s02"])
    before = export_bids("toy", tmp_path / "before")
    row = cohort.truth[cohort.truth["subject"] == "s02"].iloc[:1].drop(columns="subject")
    row["label"] = next(label for label in cohort.task.labels if label != row["label"].item())
    assert amend_cohort("toy", reason="Review", table=row).version == 2
    old, new = files(before.folder), files(export_bids("toy", tmp_path / "after").folder)
    new = {k: v.replace(b"toy@2", b"toy@1").replace(b" (amended)", b"") for k, v in new.items()}
    assert (before.n_withheld, old) == (2, new)
    assert events(before.folder / "sub-s00")["value"].notna().all()
    assert set(pd.read_csv(before.folder / "code" / "truth.csv")["subject"]) == {"s00"}


@pytest.mark.parametrize("task", TASKS)
def test_a_benchmarks_test_eeg_has_the_ids_of_its_blank_predictions(workspace, tmp_path, cli, task):
    benchmark = hide(toy_cohort(workspace, task, subjects=3, seconds=40), ["s01", "s02"])
    out = tmp_path / "out"
    assert (
        "2 of them without labels" in cli("export", "toy/secret", "--test-only", "--out", out).out
    )
    assert (out / "code" / "predictions.csv").read_text() == template_files(benchmark)[
        "predictions.csv"
    ]
    listed = events(out)
    assert sorted(listed["id"]) == sorted(pd.read_csv(out / "code" / "predictions.csv")["id"])
    assert listed[["value", "rater"]].isna().all(axis=None)
    assert set(listed["trial_type"]) == {"unlabelled"}
    assert not (out / "sub-s00").exists() and not (out / "code" / "truth.csv").exists()
    assert export_bids("toy/secret", tmp_path / "all").n_subjects == 3


def test_segments_without_labels_do_not_tell_where_they_were_cut_from(workspace, tmp_path):
    cohort = awkward(workspace, "sharp-wave")
    root = export_bids("toy", tmp_path / "out", labels=False).folder
    path = mne_bids.BIDSPath("0002", task="sharpwave", run="01", datatype="eeg", root=root)
    raw = mne_bids.read_raw_bids(path, verbose="warning")
    assert events(root / "sub-0002")["id"].dropna().tolist() == ["007_0", "007_1"]
    np.testing.assert_allclose(raw.annotations.onset * RATE_HZ, [0, 521], atol=1e-3)
    expected = np.hstack([cohort.item(id).read() for id in ("007_0", "007_1")])
    np.testing.assert_allclose(raw.get_data(units="uV"), expected, rtol=2e-7)


def test_labels_are_left_out_on_request(workspace, tmp_path, cli, monkeypatch):
    toy_cohort(workspace, subjects=2, seconds=2, splits={"mine": [["s00"], ["s01"]]})
    monkeypatch.chdir(tmp_path)
    cli("export", "toy", "--no-labels")
    assert events(tmp_path / "toy-bids")["value"].isna().all()
    back = import_cohort("bids", "toy-bids")
    assert (len(back.recordings), len(back.labels), back.manifest.splits) == (4, 0, {})
    assert "already exists" in cli("export", "toy", code=2).err


def test_an_export_that_does_not_fit_writes_nothing(workspace, tmp_path, cli, monkeypatch):
    toy_cohort(workspace, subjects=1, seconds=2)
    usage = shutil.disk_usage(tmp_path)._replace(free=4000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "another disk with --out" in cli("export", "toy", "--out", tmp_path / "out", code=2).err
    assert not (tmp_path / "out").exists()


def test_an_export_that_lost_or_gained_files_is_refused_whole(workspace, tmp_path):
    toy_cohort(workspace, subjects=2, seconds=2)
    root = export_bids("toy", tmp_path / "out").folder
    assert "(simulated)" in json.loads((root / "dataset_description.json").read_text())["Name"]
    with pytest.raises(NeobenchError, match="read as it is"):
        import_cohort("bids", root, settings={"unit": "mV"})
    header = root / "sub-s00/eeg/sub-s00_task-hie_run-01_eeg.vhdr"
    header.rename(header.with_name("sub-s00_task-other_eeg.vhdr"))
    data = root / "sub-s01/eeg/sub-s01_task-hie_run-01_eeg.eeg"
    data.write_bytes(data.read_bytes()[:1024])
    with pytest.raises(NeobenchError) as refused:
        import_cohort("bids", root)
    for part in ("is listed, but absent", "not part of the export", "cut short"):
        assert part in str(refused.value)
