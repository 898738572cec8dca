import json

import edfio
import numpy as np
import pytest

from eeg_files import patch, samples, set_annotation_signal, write
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.files import open_eeg
from neobench_datasets.readers.inspection import inspect_file


@pytest.fixture
def gapped(tmp_path):
    path = write(tmp_path / "one.edf", ["EEG F4-Ref", "ECG"], seconds=2, plus=True)
    deviations = [signal.std() for signal in samples(path)]
    entries = [b"+0\x14\x14\0+0.5\x152\x14seen\x1b[2J\x14\0", b"+4\x14\x14\0"]
    return patch(set_annotation_signal(path, entries), marker="EDF+D"), deviations


def test_json_has_the_promised_shape(cli, gapped):
    path, (first, second) = gapped
    assert json.loads(cli("inspect", path, "--json").out) == {
        "duration_s": 5,
        "channels": [
            {
                "label": "EEG F4-Ref",
                "electrode": "F4",
                "rate_hz": 64,
                "sd_uv": pytest.approx(first),
            },
            {"label": "ECG", "electrode": None, "rate_hz": 64, "sd_uv": pytest.approx(second)},
        ],
        "gaps": [{"onset": 1, "duration": 3}],
        "annotations": [{"onset": 0.5, "duration": 2, "text": "seen\x1b[2J"}],
        "warnings": [],
    }


def test_the_table_shows_mappings_and_gaps_without_control_codes(cli, gapped, workspace):
    shown = cli("inspect", gapped[0], "--channel", "ECG=C4", "--channel", "Typo=Cz")
    assert ["2", "ECG", "C4", "64"] in [line.split()[:4] for line in shown.out.splitlines()]
    assert "(gap)" in shown.out
    assert "\x1b" not in shown.out
    assert "No channel is 'Typo'" in shown.err
    assert not workspace.root.exists()


@pytest.mark.parametrize(
    ("name", "duration_s", "n_eeg", "rates_hz"),
    [
        ("eeg_burst_eg.edf", 211, 19, {256}),
        ("mne__duplicate_channel_labels.edf", 10, 3, {250}),
        ("mne__test.bdf", 1, 66, {2048}),
        ("mne__test_edf_stim_channel.edf", 9.59375, 19, {128}),
        ("mne__test_uneven_samp.edf", 110, 0, {100, 12.8}),
        (
            "pyedflib__test_generator_datarec_generator_0_5.bdf",
            30,
            0,
            {2000, 1600, 1000, 1950, 1998},
        ),
        ("pyedflib__test_generator_datarec_generator_2.bdf", 30, 0, {500, 400, 250, 487.5, 499.5}),
        ("pyedflib__test_legacy.edf", 600, 0, {200}),
    ],
)
def test_other_peoples_files_read_as_edfio_reads_them(real_data, name, duration_s, n_eeg, rates_hz):
    path = real_data / "edf" / name
    found, file = inspect_file(path), open_eeg(path)
    assert (found["duration_s"], found["gaps"]) == (duration_s, [])
    assert sum(one["electrode"] is not None for one in found["channels"]) == n_eeg
    assert {one["rate_hz"] for one in found["channels"]} == rates_hz
    other = (edfio.read_bdf if name.endswith(".bdf") else edfio.read_edf)(path.read_bytes())
    for row, (ours, theirs) in enumerate(zip(found["channels"], other.signals, strict=True)):
        read = file.contents.samples.read([row], 0, len(theirs.data))[0]
        np.testing.assert_allclose(read, theirs.data, rtol=1e-6, atol=1e-4)
        if scale := {"uV": 1, "V": 1e6}.get(theirs.physical_dimension):
            assert ours["sd_uv"] == pytest.approx(scale * theirs.data.std(), abs=0.01, rel=1e-6)


def test_the_faults_of_other_peoples_files_are_named(real_data):
    with pytest.raises(NeobenchError, match="1 byte too short"):
        open_eeg(real_data / "edf/bids__sub-01_task-pullstand_eeg.edf")
    with pytest.raises(NeobenchError, match=r"\(#1\) and 'EEG F1-Ref' \(#3\)"):
        open_eeg(real_data / "edf/mne__duplicate_channel_labels.edf").recording()
    legacy = open_eeg(real_data / "edf/pyedflib__test_legacy.edf").annotations
    assert [(one.onset_s, one.text) for one in legacy] == [
        (0, "Recording starts"),
        (600, "Recording ends"),
    ]
