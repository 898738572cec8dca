import numpy as np
import pytest
from numpy.testing import assert_allclose

from eeg_files import NINE, noise, patch, samples, write
from neobench.signals import montage
from neobench.signals.recording import Recording
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.brainvision import write_brainvision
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


def brainvision(path, labels, references, signals=None, markers=()):
    signals = noise(len(labels), 640) if signals is None else np.array(signals)
    header = path.with_suffix(".vhdr")
    write_brainvision(header, Recording.from_array(signals, 64, range(len(labels))))
    text = header.read_text("utf-8")
    for number, (label, reference) in enumerate(zip(labels, references, strict=True)):
        text = text.replace(f"={number},,", f"={label},{reference},")
    header.write_text(text, "utf-8")
    with header.with_suffix(".vmrk").open("a") as file:
        file.writelines(f"Mk{number}={line}\n" for number, line in enumerate(markers, 1))
    return header


@pytest.mark.parametrize("seed", range(40))
def test_however_references_are_written_a_derived_channel_is_the_true_difference(path, seed):
    rng = np.random.default_rng(seed)
    places = [*NINE, "FCz", "Fz"]
    scalp = dict(zip(places, noise(len(places), 640, seed), strict=True))
    usual = rng.choice(places)
    pairs = [(one, rng.choice(places) if rng.random() < seed % 3 / 3 else usual) for one in NINE]
    pairs = [pairs[n] for n in rng.permutation(9) if pairs[n][0] != pairs[n][1] or seed % 2]
    firsts, seconds = zip(*pairs, strict=True)
    signals = [scalp[a] - scalp[b] for a, b in pairs]
    files = [
        open_eeg(write(path, [f"{a}-{b}" for a, b in pairs], signals=signals)),
        open_eeg(brainvision(path, firsts, seconds, signals)),
        open_eeg(write(path.with_stem("bare"), firsts, signals=signals), references=dict(pairs)),
    ]
    for file in files:
        recording = file.recording()
        names = [one.name for one in montage.derive(recording.channels, montage.STANDARD)]
        assert len(names) == 8 or len(set(seconds)) > 1
        for name in names:
            a, b = name.split("-")
            assert_allclose(recording.pick([name]).read()[0], scalp[a] - scalp[b], atol=0.04)
        assert not file.warnings


def test_a_common_reference_that_adds_nothing_leaves_the_names_alone(path):
    for reference in ("FCz", "Fz", "Cz", "A1", "n/a", "left mastoid"):
        file = open_eeg(write(path), references=dict.fromkeys(NINE, reference))
        assert (file.recording().channels, file.warnings) == (NINE, [])


def test_a_reference_electrode_with_a_signal_of_its_own_is_not_subtracted_again(path):
    first, _ = signals = noise(2, 640)
    file = open_eeg(brainvision(path, ["F4", "C4"], ["C4", ""], signals))
    assert_allclose(file.recording().pick(["F4-C4"]).read()[0], first, atol=1e-4)
    assert [use[1:3] for use in file.uses] == [("F4-C4", "C4"), ("C4", "")]


@pytest.mark.parametrize(
    ("labels", "stated", "named"),
    [
        (["F4-Ref", "C4-AV"], {}, "(Avg, Ref)"),
        (["F4", "C4-A1"], {}, "(A1, Ref)"),
        (["F4-Ref1", "C4-Ref2"], {}, "(Ref1, Ref2)"),
        (["F4", "C4"], {"F4": "average", "C4": "A1+A2"}, "(Avg, linked ears)"),
        (["F4", "C4"], {"F4": "Baby Smith's nose", "C4": "M1"}, "(M1, another)"),
        (["F4-C4", "F3-C3"], {"F4-C4": "Cz"}, "Another reference is stated for F4-C4"),
    ],
)
def test_mixed_references_are_named(path, labels, stated, named):
    (note,) = open_eeg(write(path, labels), references=stated).notes
    assert named in note


@pytest.mark.parametrize(
    "labels", [["F4-Ref", "C4", "O2-REF"], ["F4-AV", "C4-Avg", "A1-Ref"], ["F4-A1", "C4-A1", "A1"]]
)
def test_one_reference_in_several_spellings_is_no_mixture(path, labels):
    assert not open_eeg(write(path, labels)).warnings


@pytest.mark.parametrize(
    "labels",
    [
        [f"{bank}{n}" for bank in "ABCDEF" for n in range(1, 5)],
        [f"EEG C{n}-Ref" for n in range(1, 9)],
        [f"C{n}-C{n + 1}" for n in range(1, 8)],
        [f"A{n}" for n in range(1, 33)],
    ],
)
def test_numbered_inputs_are_no_places_until_the_user_says(path, labels):
    with pytest.raises(NeobenchError, match="numbered bank.*--channel"):
        open_eeg(write(path, labels, seconds=1)).recording()
    assert open_eeg(path, channel_map={"#3": "F4", "#4": "C4"}).recording().channels == ("F4", "C4")


def test_places_beside_a_bank_of_spare_inputs_are_kept(path):
    labels = [*NINE, "C1", "C2", "C5", "C6", "T1", "T2", *(f"POL X{n}" for n in range(1, 7))]
    file = open_eeg(write(path, labels, seconds=1))
    assert (file.recording().channels, file.warnings) == (tuple(labels[:15]), [])


@pytest.mark.parametrize("stray", ["A1-A2", "Fp1-Fp2", "Cz", "P3-P4", "C3-T3"])
def test_a_stray_channel_does_not_hide_a_common_reference(path, stray):
    labels = [f"{name}-Cz" for name in NINE[:8]]
    clean = open_eeg(write(path, labels)).recording().bipolar().read()
    found = open_eeg(write(path, [*labels, stray])).recording().bipolar()
    assert found.channels == montage.STANDARD
    assert_allclose(found.read()[:7], clean[:7], atol=1e-4)


@pytest.mark.parametrize("labels", [montage.STANDARD, montage.DOUBLE_BANANA, montage.STANDARD[:6]])
def test_an_ordinary_bipolar_montage_gains_no_channel(path, labels):
    assert open_eeg(write(path, labels)).recording().channels == labels


def test_every_channel_is_used_or_has_a_reason(path):
    write(
        path, ["F4-Ref", "F4", "ECG", "C4", "C3", "O1"], signals=noise(5, 640)[[0, 0, 1, 2, 3, 4]]
    )
    patch(path, 4, unit="")
    uses = open_eeg(path, channel_map={"O1": "none"}).uses
    assert [use.name or use.why for use in uses] == [
        "F4",
        "it repeats F4",
        "its label names no electrode",
        "C4",
        "its unit is unknown",
        "it is said to be no EEG",
    ]


def test_brainvision_markers_are_annotations_and_give_the_start(path):
    markers = ["New Segment,,1,1,0,20200102090000500000", "Comment,burst,65,128,0"]
    file = open_eeg(brainvision(path, ["F4"], ["C4"], markers=[*markers, "Stimulus,S  1,33,1,0"]))
    found = [(one.onset_s, one.duration_s, one.text) for one in file.annotations]
    assert found == [(0.5, 0, "S  1"), (1, 2, "burst")]
    assert file.time_of_day_s == 9 * 3600 + 0.5
