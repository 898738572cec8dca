"""The shared format: what is written is what is read, by neobench and without it."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from neobench.cohort.layout import Manifest
from neobench.cohort.reader import all_cohorts, open_cohort
from neobench.cohort.writer import cohort_writer
from neobench.signals.recording import BLOCK_SAMPLES, Recording
from neobench.support.errors import NeobenchError
from toy import toy_cohort


def publish(
    workspace, labels=(), *, task="hie", samples=None, rate_hz=64, channels=("F4-C4",), **how
):
    """One recording, `a`, with labels as (rater, label) or (rater, label, onset, duration)."""
    samples = np.ones((len(channels), 640)) if samples is None else samples
    with cohort_writer(workspace, Manifest(task=task, adapter="toy")) as writer:
        writer.add_recording(Recording.from_array(samples, rate_hz, channels, id="a", subject="s"))
        for rater, label, *span in labels:
            writer.add_label(
                "a", label, rater=rater, **dict(zip(("onset_s", "duration_s"), span, strict=False))
            )
        return writer.publish("toy", **how)


def test_every_bit_of_every_window_comes_back(workspace):
    rng = np.random.default_rng(0)
    length = 2 * BLOCK_SAMPLES + 7
    samples = (rng.normal(size=(2, length)) * 10 ** rng.uniform(-30, 30, length)).astype("f4")
    stored = publish(workspace, samples=samples, rate_hz=1000 / 3, channels=("F4", "C4")).recording(
        "a"
    )
    assert (stored.rate_hz, stored.channels, stored.subject) == (1000 / 3, ("F4", "C4"), "s")
    assert stored.digest == Recording.from_array(samples, 1000 / 3, ("F4", "C4")).digest
    edges = [0, 1, BLOCK_SAMPLES - 1, BLOCK_SAMPLES, BLOCK_SAMPLES + 1, length - 1, length]
    for start in edges:
        for stop in (stop for stop in edges if stop >= start):
            assert stored.read_samples(start, stop).tobytes() == samples[:, start:stop].tobytes()


def test_a_gap_is_where_every_channel_is_missing_and_is_not_scored(workspace):
    samples = np.ones((2, 300 * 64))
    samples[:, 250 * 64 + 32 : 260 * 64] = np.nan
    samples[0, :64] = np.inf
    assert 250 * 64 < BLOCK_SAMPLES < 260 * 64
    cohort = publish(workspace, [("A", 1)], task="seizure", samples=samples, channels=("F4", "C4"))
    assert list(cohort.recordings["gaps"][0]) == [{"onset": 250.5, "duration": 9.5}]
    np.testing.assert_array_equal(np.isnan(cohort.recording("a").read()), ~np.isfinite(samples))
    assert cohort.truth[["onset", "duration"]].to_numpy().tolist() == [[0, 250], [260, 40]]


@pytest.mark.parametrize(
    ("labels", "truth"),
    [
        ([("A", 2), ("B", 3), ("C", 3)], [3]),
        ([("A", 2), ("B", 3)], []),
        ([("A", 2), ("B", 2), ("consensus", 4)], [4]),
        ([], []),
    ],
)
def test_an_items_truth_is_the_consensus_or_else_the_majority(workspace, labels, truth):
    assert publish(workspace, labels).truth["label"].tolist() == truth


@pytest.mark.parametrize(
    ("task", "truth"), [("burst", [[0, 2, 0], [6, 4, 1]]), ("seizure", [[0, 4, 0], [4, 6, 1]])]
)
def test_bursts_need_every_rater_and_seizures_most(workspace, task, truth):
    onsets = {"A": 2, "B": 4, "C": 6}
    labels = [row for who, at in onsets.items() for row in ((who, 0, 0, at), (who, 1, at, 10 - at))]
    spans = publish(workspace, labels, task=task).truth
    assert spans[["onset", "duration", "label"]].to_numpy().tolist() == truth


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [("A", 5)]}, "has the label 5"),
        ({"labels": [("A", 1, 8, 3)]}, "from 8 to 11 s, but a lasts 10 s"),
        ({"labels": [("A", 1), ("A", 2)]}, "labels these twice: a"),
        ({"labels": [("A", 1, 0, 5), ("B", 1, 5, 5)]}, "more than one stretch"),
        ({"labels": [("A", 1, 0, 5), ("A", 0, 4, 5)], "task": "burst"}, "spans overlap in: a"),
        ({"channels": ("F4", "O1")}, "none of the bipolar channels"),
        ({"samples": np.ones((1, 0))}, "has no samples"),
    ],
)
def test_a_faulty_cohort_is_refused_and_leaves_nothing(workspace, options, message):
    with pytest.raises(NeobenchError, match=message):
        publish(workspace, **options)
    assert not list(workspace.cohorts.glob("*/"))


def test_the_same_content_is_the_same_version_and_other_content_needs_a_new_one(workspace):
    first = publish(workspace, [("A", 1), ("B", 1)])
    assert publish(workspace, [("B", 1), ("A", 1)]).folder == first.folder
    with pytest.raises(NeobenchError, match="--new-version"):
        publish(workspace, [("A", 2)])
    for version in range(2, 11):
        publish(
            workspace, [("A", 1), ("B", 1)], samples=np.full((1, 640), version), new_version=True
        )
    shutil.copytree(first.folder, first.folder.with_name("v1 copy"))
    assert len({cohort.digest for cohort in all_cohorts()}) == 10
    assert (open_cohort("toy").version, open_cohort("toy@1").digest) == (10, first.digest)
    with pytest.raises(NeobenchError, match="The versions are toy@1, toy@2"):
        open_cohort("toy@11")
    with pytest.raises(NeobenchError, match="Did you mean toy"):
        open_cohort("toys")


@pytest.mark.parametrize(
    ("about", "partial", "official"),
    [
        ({"expected": {"subjects": 2, "recordings": 4}}, False, True),
        ({"expected": {"subjects": 2, "recordings": 5}}, True, False),
        ({"expected": {"hours": 1}}, True, False),
        ({"expected": {"subjects": 2}, "simulated": True}, False, False),
        ({}, False, False),
    ],
)
def test_only_a_whole_published_cohort_is_official(workspace, about, partial, official):
    toy_cohort(workspace, subjects=2, seconds=1, **{"simulated": False, **about})
    manifest = open_cohort("toy").manifest
    assert (manifest.partial, manifest.official) == (partial, official)


def test_a_segment_is_its_stretch_of_the_recording(workspace):
    cohort = toy_cohort(workspace, "sharp-wave", subjects=1, seconds=5)
    whole = cohort.recording("s00").read()
    np.testing.assert_array_equal(cohort.item("s00_002").read(), whole[:, 800:1200])


@pytest.mark.parametrize("file", ["signals/000000.arrow", "labels.arrow", "cohort.json"])
def test_a_damaged_file_is_named(workspace, file):
    path = publish(workspace, [("A", 1)]).folder / file
    path.write_bytes(path.read_bytes().replace(b'"task"', b'"tusk"').removesuffix(b"ARROW1"))
    with pytest.raises(NeobenchError, match=f"{path.name} is missing or damaged"):
        open_cohort("toy").item("a").read()


def test_a_killed_writer_leaves_no_cohort(workspace):
    code = (
        "import os, pathlib, toy; from neobench.support.workspace import open_workspace\n"
        "pathlib.Path.rename = lambda *_: os._exit(9)\n"
        "toy.toy_cohort(open_workspace(), subjects=1, seconds=1)"
    )
    tests = os.path.dirname(sys.modules["toy"].__file__)
    assert subprocess.run([sys.executable, "-B", "-c", code], cwd=tests).returncode == 9
    assert all_cohorts() == []
    assert toy_cohort(workspace, subjects=1, seconds=1).version == 1


WITHOUT_NEOBENCH = """
import json, sys
from datasets import load_dataset

names = ("subjects", "recordings", "labels", "signals")
tables = {name: load_dataset(sys.argv[1], name, split="train").to_list() for name in names}
assert "neobench" not in sys.modules
print(json.dumps(tables))
"""


def test_a_cohort_opens_in_hugging_face_datasets_without_neobench(workspace, tmp_path):
    cohort = toy_cohort(workspace, subjects=2, epochs=1, seconds=260, license="CC BY 4.0")
    offline = {"HF_HUB_OFFLINE": "1", "HF_UPDATE_DOWNLOAD_COUNTS": "0", "HF_HOME": str(tmp_path)}
    command = [sys.executable, "-c", WITHOUT_NEOBENCH, str(cohort.folder)]
    done = subprocess.run(command, env=os.environ | offline, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tables = json.loads(done.stdout)
    assert [row["site"] for row in tables["subjects"]] == ["site 1", "site 2"]
    assert [row["rate_hz"] for row in tables["recordings"]] == [64, 64]
    assert [(row["id"], row["label"]) for row in tables["labels"]] == [("s00_e0", 1), ("s01_e0", 2)]
    blocks = [
        row for row in tables["signals"] if (row["recording"], row["channel"]) == ("s01_e0", "F4")
    ]
    assert [block["start"] for block in blocks] == [0, BLOCK_SAMPLES]
    joined = np.concatenate([block["samples_uv"] for block in blocks])
    np.testing.assert_array_equal(joined, cohort.recording("s01_e0").read()[1])
    assert cohort.dataset("signals").to_list() == tables["signals"]
