import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_files import NINE, noise, samples, write
from neobench.signals import montage
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.electrodes import canonical
from neobench_datasets.readers.files import open_eeg


@pytest.fixture
def path(tmp_path):
    return tmp_path / "one.edf"


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (["EEG F4-Ref", "F4-REF", "POL F4", "f4", "F4..", "F4-A1", "EEG F4-LE", "F4 (uV)"], "F4"),
        (["T7", "EEG T3-Ref"], "T3"),
        (["T8"], "T4"),
        (["P7"], "T5"),
        (["EEG P8-Ref"], "T6"),
        (["CZ", "Cz.."], "Cz"),
        (["A1", "EEG A1-Ref"], "A1"),
        (["F4-C4", "F4_C4", "EEG f4 - c4", "F4:C4"], "F4-C4"),
        (["C3-T7"], "C3-T3"),
        (["POL $A1", "EEG Effort-Ref", "ECG EKG-Ref", "SpO2", "F4-ECG", "C3 impedance", ""], None),
    ],
)
def test_a_list_of_electrodes_decides_what_is_eeg(path, labels, name):
    assert {canonical(label) for label in labels} == {name}
    assert open_eeg(write(path, [labels[0], "O2"], seconds=1)).names == [name, "O2"]


@pytest.mark.parametrize(("label", "sign"), [("F4-C4", 1), ("F4_C4", 1), ("C4-F4", -1)])
def test_a_bipolar_channel_is_used_as_it_is_or_turned(path, label, sign):
    expected, _ = samples(write(path, [label, "F3-C3"]))
    assert_allclose(
        open_eeg(path).recording().pick(["F4-C4"]).read()[0], sign * expected, atol=1e-4
    )


@pytest.mark.parametrize("reference", ["Cz", "FCz"])
def test_channels_against_one_electrode_give_the_whole_montage(path, reference):
    scalp = dict(zip([*NINE, "FCz"], noise(10, 640), strict=True))
    names = [name for name in NINE if name != reference]
    signals = [scalp[name] - scalp[reference] for name in names]
    write(path, [f"{name}-{reference}" for name in names], signals=signals)
    expected = [scalp[a] - scalp[b] for a, b in (name.split("-") for name in montage.STANDARD)]
    assert_allclose(open_eeg(path).recording().pick(montage.STANDARD).read(), expected, atol=0.04)


def test_a_needed_electrode_twice_names_both_and_says_how_to_choose(path):
    expected = samples(write(path, ["EEG F4-Ref", "C4", "POL F4"]))
    with pytest.raises(NeobenchError, match=r"'EEG F4-Ref' \(#1\) and 'POL F4' \(#3\).*--channel"):
        open_eeg(path).recording()
    for choice in ({"#3": "F4"}, {"pol f4": "f4"}, {"EEG F4-Ref": "none"}):
        recording = open_eeg(path, channel_map=choice).recording()
        assert_allclose(recording.pick(["F4"]).read()[0], expected[2], atol=1e-4)


def test_an_electrode_twice_is_no_error_if_it_is_the_same_or_not_needed(path):
    write(path, ["F4", "C4", "F4", "F1", "F1"], signals=noise(4, 640)[[0, 1, 0, 2, 3]])
    file = open_eeg(path)
    assert file.recording().channels == ("F4", "C4")
    assert file.notes == ["F1 is there twice, and is left out."]


def test_a_lone_channel_called_eeg_is_taken_but_a_heartbeat_is_not(path):
    assert open_eeg(write(path, ["EEG", "ECG"])).recording().bipolar().channels == ("EEG",)
    with pytest.raises(NeobenchError, match="no usable EEG channel among 'ECG'"):
        open_eeg(write(path, ["ECG"])).recording()


def test_different_ear_references_are_flagged(path):
    assert "different references (A1, A2)" in open_eeg(write(path, ["C4-A1", "C3-A2"])).warnings[0]


def test_a_mapping_to_no_electrode_is_refused(path):
    with pytest.raises(NeobenchError, match="file's label first"):
        open_eeg(write(path, ["Ch 1"]), channel_map={"F4": "Ch 1"})
    assert np.isfinite(open_eeg(path, channel_map={"Ch 1": "F4-C4"}).recording().read()).all()
