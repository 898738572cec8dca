import json
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vendor_files
from eeg_files import NINE, noise, write_text
from neobench import Recording, import_cohort
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.files import open_eeg
from neobench_datasets.readers.formats import companions, is_eeg_file
from neobench_datasets.readers.joining import join_files
from vendor_files import STEP_UV, SURNAME, WRITERS, raw_of

SIGNALS = noise(9, 640)


@pytest.fixture
def stem(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in" / "e1"


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_gives_its_microvolts_and_accounts_for_its_files(write, stem, cli):
    path = write(stem, NINE, SIGNALS)
    file = open_eeg(path)
    assert (file.recording().channels, file.warnings) == (NINE, [])
    assert_allclose(file.recording().read(1, 7), SIGNALS[:, 64:512], atol=STEP_UV)
    assert [one for one in stem.parent.iterdir() if is_eeg_file(one)] == [path]
    assert {path, *companions(path)} == set(stem.parent.iterdir())
    for other in companions(path):
        with pytest.raises(NeobenchError, match=f"belongs to {path.name}"):
            open_eeg(other)
    assert json.loads(cli("inspect", path, "--json").out)["duration_s"] == 10


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_imports_without_its_patient_or_date(write, stem, workspace):
    write(stem, NINE, SIGNALS)
    write_text(stem.with_name("grades.csv"), "file,subject,grade", "e1,b1,2")
    cohort = import_cohort("anser", stem.parent, name="ward")
    (id,) = cohort.recordings["recording"]
    assert_allclose(cohort.recording(id).read(), SIGNALS, atol=STEP_UV)
    stored = b"".join(one.read_bytes() for one in cohort.folder.rglob("*") if one.is_file())
    assert SURNAME.encode() not in stored
    assert b"2019-03" not in stored


@pytest.mark.parametrize("write", WRITERS)
def test_samples_that_are_cut_short_never_pass_in_silence(write, stem):
    path = write(stem, NINE, SIGNALS)
    data = max(stem.parent.iterdir(), key=lambda one: one.stat().st_size)
    data.write_bytes(data.read_bytes()[:-3001])
    with pytest.raises(NeobenchError, match=r"cut short|cannot be read"):
        open_eeg(path)


@pytest.mark.parametrize("write", WRITERS)
def test_random_damage_gives_a_recording_or_a_clear_error(write, stem):
    rng, path = np.random.default_rng(0), write(stem, NINE, SIGNALS)
    header = path.with_suffix(".head") if write is vendor_files.nicolet else path
    whole, refused = header.read_bytes(), 0
    for length in rng.integers(0, min(len(whole), 1500), 6):
        header.write_bytes(whole[:length])
        try:
            assert_allclose(open_eeg(path).recording().read(), SIGNALS, atol=STEP_UV)
        except NeobenchError:
            refused += 1
    assert refused


def test_a_wrong_unit_is_flagged_and_mended_in_the_terms_of_the_format(stem):
    for path, unit in (
        (vendor_files.fif(stem, NINE, SIGNALS * 1e6), "uV"),
        (vendor_files.eeglab_pair(stem, NINE, SIGNALS / 1e6), "V"),
    ):
        assert f"pass --unit {unit}." in open_eeg(path).warnings[0]
        assert_allclose(open_eeg(path, unit=unit).recording().read(), SIGNALS, atol=1e-3)


@pytest.mark.parametrize(
    ("write", "cut"),
    [
        (vendor_files.nihon_kohden, {"cuts": [192]}),
        (vendor_files.persyst, {"clock": ["0=86398", "64=86399.1", "128=0", "192=60"]}),
        (vendor_files.eeglab_pair, {"events": [("boundary", 192.5, 900), ("boundary", 0.5, 9)]}),
    ],
)
def test_a_pause_becomes_a_gap_of_one_sample_and_is_named(write, cut, stem):
    file, expected = open_eeg(write(stem, NINE, SIGNALS, **cut)), SIGNALS.copy()
    expected[:, 192] = np.nan
    assert_allclose(file.recording().read(1, 8), expected[:, 64:576], atol=STEP_UV)
    assert file.gaps == [(3, 1 / 64)]
    assert "not continuous" in file.notes[-1]
    assert [one.onset_s for one in file.annotations if one.text == "boundary"] == [3]


def test_eeglab_keeps_a_reference_for_each_channel(stem):
    path = vendor_files.eeglab_pair(stem, ["F4", "C4"], SIGNALS[:2], ["C4", "O2"])
    assert open_eeg(path).recording().channels == ("F4-C4", "C4-O2")


@pytest.mark.parametrize(
    ("old", "new"), [("Length=0", "Length=18"), ("=Interleaved", "=EDF"), ("F3-Ref=1", "F3-Ref=9")]
)
def test_a_persyst_layout_that_mne_would_misread_is_refused(stem, old, new):
    path = vendor_files.persyst(stem, NINE, SIGNALS)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(NeobenchError, match="plain interleaved"):
        open_eeg(path)


def test_a_divided_fif_is_one_recording_and_cropped_ones_join_at_their_times(stem):
    raw = raw_of(NINE, noise(9, 64 * 1200))
    raw.save(
        first := stem.with_suffix(".fif"), split_size="2MB", buffer_size_sec=60, verbose="error"
    )
    (alike := stem.with_name("e1-7.fif")).write_bytes(stem.with_name("e1-1.fif").read_bytes())
    assert sorted(filter(is_eeg_file, stem.parent.iterdir())) == [alike, first]
    assert open_eeg(first).duration_s == 1200
    with pytest.raises(NeobenchError, match="later part of e1.fif"):
        open_eeg(stem.with_name("e1-1.fif"))
    paths = [stem.with_name(f"{onset}_raw.fif") for onset in (20, 5)]
    for path, onset in zip(paths, (20, 5), strict=True):
        raw.copy().crop(onset, onset + 10, include_tmax=False).save(path, verbose=False)
    assert join_files([open_eeg(path) for path in paths]).gaps == [(10, 5)]


def test_without_mne_the_message_gives_the_command(stem, monkeypatch):
    path = vendor_files.nicolet(stem, NINE, SIGNALS)
    monkeypatch.setitem(sys.modules, "mne", None)
    for attempt in (lambda: open_eeg(path), Recording.from_array(SIGNALS, 64, NINE).to_mne):
        with pytest.raises(NeobenchError, match=r'pip install "neobench\[mne\]"'):
            attempt()


@pytest.mark.parametrize("seed", range(8))
def test_a_recording_returns_from_mne_with_its_digest(seed, stem):
    rng, samples = np.random.default_rng(seed), noise(9, 640, seed)
    for start in [0, 600, *rng.integers(0, 640, 2)][seed % 3 :]:
        samples[:, start : start + 40] = np.nan
    samples[3, 300:320] = np.nan
    recording = Recording.from_array(samples, 64, NINE)
    raw = recording.to_mne()
    assert_allclose(raw.get_data(units="uV"), samples, rtol=1e-6)
    assert set(raw.get_channel_types()) == {"eeg"}
    kept = raw.get_data(reject_by_annotation="omit", verbose=False)
    assert kept.shape[1] == np.isfinite(samples).all(axis=0).sum()
    back = Recording.from_mne(raw, id="a", subject="b")
    assert (back.id, back.subject, back.digest) == ("a", "b", recording.digest)
    assert np.isfinite(raw.filter(None, 20, method="iir", verbose=False).get_data()[0]).any()
    assert_array_equal(back.read(), recording.read())


def test_from_mne_picks_eeg_by_type_and_name_and_keeps_skips_as_gaps(capsys):
    labels = ["EEG T7-Ref", "C3", "O1", "STI 014", "Heart"]
    raw = raw_of(labels, SIGNALS[:5], ["eeg", "eeg", "eog", "stim", "eeg"]).crop(2)
    raw.set_annotations(mne.Annotations([1, 4], [2, 1], ["BAD_ACQ_SKIP", "BAD_movement"]))
    raw.info["bads"] = ["C3"]
    recording, expected = Recording.from_mne(raw), SIGNALS[:2, 128:].copy()
    expected[:, 64:192] = np.nan
    assert recording.channels == ("T3", "C3")
    assert_allclose(recording.read(), expected, rtol=1e-6)
    said = capsys.readouterr().err
    assert "bad, and kept: C3" in said
    assert "O1 is left out, as the file says that it is eog" in said
    assert Recording.from_mne(raw, channel_map={"O1": "O1"}).channels == ("T3", "C3", "O1")


def test_from_mne_refuses_what_it_cannot_be_sure_of():
    with pytest.raises(NeobenchError, match="mne.io.Raw, not ndarray"):
        Recording.from_mne(SIGNALS)
    with pytest.raises(NeobenchError, match="it is misc, not EEG"):
        Recording.from_mne(raw_of(NINE, SIGNALS, "misc"))
    with pytest.raises(NeobenchError, match="F4 is there more than once"):
        Recording.from_mne(raw_of(["F4-0", "C4", "F4-1"], SIGNALS[:3]))
