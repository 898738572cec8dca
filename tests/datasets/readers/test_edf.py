import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eeg_files import noise, patch, samples, set_annotation_signal, with_starts, write
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.edf import records as edf
from neobench_datasets.readers.files import open_eeg
from neobench_datasets.readers.inspection import inspect_file

PAIR = ("F4", "C4")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "one.edf"


def assert_reads(path, expected, **options):
    assert_allclose(open_eeg(path, **options).recording().read(), expected, atol=1e-4, rtol=1e-6)


def notes_of(path):
    return [(one.onset_s, one.duration_s, one.text) for one in open_eeg(path).annotations]


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("plus", [False, True])
def test_samples_are_those_that_pyedflib_reads(path, suffix, plus):
    path = write(path.with_suffix(suffix), plus=plus)
    assert_reads(path, samples(path))
    assert open_eeg(path).warnings == []


@pytest.mark.parametrize("step_bytes", [100, 600, 2**20])
@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_any_window_is_a_slice_of_the_whole(path, monkeypatch, step_bytes, suffix):
    monkeypatch.setattr(edf, "_STEP_BYTES", step_bytes)
    path = write(path.with_suffix(suffix), PAIR, notes=[(3, 1, "seen")])
    recording, expected = open_eeg(path).recording(), np.array(samples(path))
    assert notes_of(path) == [(3, 1, "seen")]

    @given(st.integers(0, 700), st.integers(0, 700))
    def check(start, stop):
        assert_allclose(recording.read_samples(start, stop), expected[:, start:stop], atol=1e-4)

    check()


def test_each_record_of_edf_plus_d_sits_at_its_own_time(path):
    stored = np.array(samples(write(path, PAIR, seconds=4, plus=True)))
    file = open_eeg(with_starts(path, [0, 1, 5.5, 10]))
    expected = np.full((2, 11 * 64), np.nan)
    expected[:, :128], expected[:, 352:416], expected[:, 640:] = np.split(stored, [128, 192], 1)
    assert_reads(path, expected)
    assert (file.duration_s, file.gaps, file.warnings) == (11, [(2, 3.5), (6.5, 3.5)], [])
    assert_allclose(file.recording().read_samples(100, 400), expected[:, 100:400], atol=1e-4)


def test_gaps_in_a_file_marked_continuous_are_kept_with_a_warning(path):
    file = open_eeg(with_starts(write(path, PAIR, seconds=2, plus=True), [0, 3], "EDF+C"))
    assert file.gaps == [(1, 2)]
    assert "not marked EDF+D" in file.warnings[0]


def test_overlapping_records_are_refused_only_where_their_times_matter(path):
    expected = samples(write(path, PAIR, seconds=3, plus=True))
    with pytest.raises(NeobenchError, match="record 3 starts before"):
        open_eeg(with_starts(path, [0, 5, 2]))
    assert_reads(with_starts(path, [0, 0, 0], "EDF+C"), expected)


@pytest.mark.parametrize(("plus", "marker"), [(True, "EDF+D"), (False, "EDF+C"), (True, "")])
def test_a_marker_that_does_not_fit_the_file_reads_normally(path, plus, marker):
    expected = samples(write(path, PAIR, plus=plus))
    assert_reads(patch(path, marker=marker), expected)
    found = inspect_file(path)
    assert (len(found["channels"]), found["gaps"], found["warnings"]) == (2, [], [])


def test_edf_plus_d_without_times_is_refused(path):
    with pytest.raises(NeobenchError, match="no annotation signal to say where"):
        open_eeg(patch(write(path), marker="EDF+D"))


@pytest.mark.parametrize(("declared", "cut", "kept"), [(-1, 0, 10), (10, 300, 8), (7, 0, 10)])
def test_whole_records_are_kept_with_a_warning_of_both_lengths(path, declared, cut, kept):
    expected = np.array(samples(write(path, PAIR)))
    data = patch(path, records=declared).read_bytes()
    path.write_bytes(data[: len(data) - cut])
    assert_reads(path, expected[:, : kept * 64])
    (warning,) = open_eeg(path).warnings
    assert f"declares {declared} records" in warning
    assert f"holds {kept} ({kept} s)" in warning


def test_each_channel_keeps_its_rate_and_eeg_is_picked_before_resampling(path):
    expected = samples(write(path, ("F4", "ECG", "C4", "SpO2"), rate_hz=[65, 500, 65, 1]))
    found = inspect_file(patch(path, record_s="0.4"))
    assert [one["rate_hz"] for one in found["channels"]] == [162.5, 1250, 162.5, 2.5]
    assert (found["duration_s"], open_eeg(path).recording().rate_hz) == (4, 162.5)
    assert_reads(path, [expected[0], expected[2]])


def test_a_slower_eeg_channel_is_brought_up_without_seams_or_crossing_a_gap(path):
    def wave(rate_hz):
        return 50 * np.sin(2 * np.pi * 3 * np.arange(40 * rate_hz) / rate_hz)

    write(path, PAIR, rate_hz=[256, 200], signals=[wave(256), wave(200)], plus=True)
    recording = open_eeg(with_starts(path, [*range(30), *range(35, 45)])).recording()
    whole = recording.read()
    blocks = [recording.read_samples(start, start + 999) for start in range(0, 45 * 256, 999)]
    assert_allclose(np.hstack(blocks), whole, atol=1e-3)
    assert_allclose(whole[1, 50:7600], wave(256)[50:7600], atol=0.1)
    assert np.array_equal(np.isnan(whole[0]), np.isnan(whole[1]))


def test_onsets_count_from_a_first_sample_that_starts_within_a_second(path):
    entries = [b"+0.25\x14\x14\0+1.75\x150.5\x14seen\x14\0", b"+1.25\x14\x14\0"]
    set_annotation_signal(write(path, PAIR, seconds=2, plus=True), entries)
    assert notes_of(path) == [(1.5, 0.5, "seen")]
    assert (open_eeg(path).duration_s, open_eeg(path).gaps) == (2, [])


@pytest.mark.parametrize(
    "fields",
    [
        {"date": "01:02:03", "time": "10:11:12"},
        {"date": "99.99.yy", "time": ""},
        {"patient": "X", "recording": "Startdate"},
        {"patient": "Zoë Ní Bhriain".encode("latin-1"), "recording": "Hôpital"},
    ],
)
def test_dates_and_identification_play_no_part(path, fields):
    expected = samples(write(path, plus=True))
    assert_reads(patch(path, **fields), expected)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        *(("µV".encode(coding), 1) for coding in ("utf-8", "latin-1", "cp437", "mac_roman")),
        *(("μV".encode(coding), 1) for coding in ("utf-8", "shift_jis", "gbk", "euc_kr")),
        *[("UV", 1), (" uv", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3)],
    ],
)
def test_units_become_microvolts(path, unit, scale):
    expected = samples(write(path, PAIR))
    for signal in (0, 1):
        patch(path, signal, unit=unit, low=f"{-500 / scale:g}", high=f"{500 / scale:g}")
    assert_reads(path, expected)
    assert open_eeg(path).warnings == []


@pytest.mark.parametrize("unit", ["", "counts"])
def test_a_blank_or_unknown_unit_needs_the_users(path, unit):
    expected = samples(write(path, PAIR))
    patch(path, 1, unit=unit, low="-0.5", high="0.5")
    with pytest.raises(NeobenchError, match=r"unit of C4 .* --unit"):
        open_eeg(path).recording()
    assert inspect_file(path)["channels"][1]["sd_uv"] is None
    assert_reads(path, expected, unit="mV")


@pytest.mark.parametrize(("unit", "top", "really"), [("uV", "0.0005", "V"), ("mV", "500", "uV")])
def test_an_implausible_amplitude_is_flagged_and_can_be_overruled(path, unit, top, really):
    expected = samples(write(path, PAIR))
    for signal in (0, 1):
        patch(path, signal, unit=unit, low=f"-{top}", high=top)
    assert "implausible" in open_eeg(path).notes[0]
    assert f"--unit {really}" in open_eeg(path).warnings[0]
    assert_reads(path, expected, unit=really)


def test_a_minimum_above_the_maximum_is_a_negative_gain(path):
    first, second = samples(write(path, PAIR))
    patch(path, 0, low=500, high=-500)
    assert_reads(path, [-first, second])
    assert_reads(path, samples(path))


@pytest.mark.parametrize("fields", [{"low": 500}, {"digital_low": 32767}, {"high": "n/a"}])
def test_a_channel_without_a_range_is_unusable_and_the_rest_load(path, fields):
    expected = samples(write(path))
    file = open_eeg(patch(path, 0, **fields))
    assert_reads(path, expected[1:])
    assert "F3" not in file.recording().channels
    assert "'F3' is unusable" in file.warnings[0]
    assert inspect_file(path)["channels"][0]["sd_uv"] is None


def test_decimal_commas_and_padding_are_read_as_numbers(path):
    expected = samples(write(path, PAIR, top=312.5))
    patch(path, 0, low="-312,5", high="  +312,5", per_record=b"064\0\0\0\0\0")
    assert_reads(patch(path, record_s=" 1,000", records="      10", signals="0002"), expected)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("+0\x14\x14\0+0.5\x14réveil\x14\0".encode("latin-1"), [(0.5, 0, "réveil")]),
        ("+0\x14\x14\0+0.5\x14réveil\x14\0".encode(), [(0.5, 0, "réveil")]),
        (b"+0\x14\x14+0.5\x152\x14burst\x14\0", [(0.5, 2, "burst")]),
        (b"+0\x14\x14+0.5\x14a\x14b\x14\0", [(0.5, 0, "a"), (0.5, 0, "b")]),
        (b"+0\x14\x14starts\x14\0", [(0, 0, "starts")]),
        (b"+0\x14\x14+5\x14\0", [(0, 0, "+5")]),
    ],
)
def test_annotations_have_the_right_text_at_the_right_time(path, entry, expected):
    assert notes_of(set_annotation_signal(write(path, PAIR, plus=True), [entry])) == expected


@pytest.mark.parametrize(
    ("signal", "fields", "message"),
    [
        (0, {"per_record": 99999999}, "no whole record|GB of samples"),
        (None, {"records": 99999999}, "claims to span 1,157 days"),
        (None, {"record_s": "0.000001"}, "64,000,000 Hz"),
        (None, {"signals": 9999}, "number of signals"),
    ],
)
def test_a_header_beyond_belief_is_refused(path, signal, fields, message):
    with pytest.raises(NeobenchError, match=message):
        open_eeg(patch(write(path), signal, **fields))


def test_a_wrong_header_length_matters_only_if_the_records_are_out_of_step(path):
    expected = samples(write(path, PAIR))
    assert_reads(patch(path, header_bytes=770), expected)
    data = path.read_bytes()
    path.write_bytes(data[:768] + b"\r\n" + data[768:])
    with pytest.raises(NeobenchError, match="damaged"):
        open_eeg(path)


def test_a_claim_of_terabytes_or_a_gap_of_years_is_refused(path):
    patch(write(path), 0, per_record=50_000)
    with pytest.raises(NeobenchError, match=r"claims 10,102 GB .* limit is 250 GB"):
        open_eeg(patch(path, records=99999999))
    with pytest.raises(NeobenchError, match="limit is 21"):
        open_eeg(with_starts(write(path, seconds=2, plus=True), [0, 10**8]))


@pytest.mark.parametrize("data", [b"", b"%PDF-1.4" * 99, bytes(4096), b"time,F4\n0,1\n" * 99])
def test_a_file_that_is_no_edf_is_refused(path, cli, data):
    path.write_bytes(data)
    assert "one.edf is not an EDF or BDF file" in cli("inspect", path, code=2).err


def test_a_damaged_file_is_read_or_refused_and_never_crashes(path):
    sound = write(path, PAIR, seconds=3, notes=[(1, 1, "seen")]).read_bytes()
    numeric = st.sampled_from([*range(184, 256), *range(544, 664), *range(904, 928), 1281, 1651])
    changes = st.lists(st.tuples(numeric, st.sampled_from(b"019-.e, \0\xff")), max_size=3)

    @given(changes, st.just(len(sound)) | st.integers(0, len(sound)))
    def check(changes, length):
        data = bytearray(sound)
        for place, byte in changes:
            data[place] = byte
        path.write_bytes(data[:length])
        with contextlib.suppress(NeobenchError):
            recording = open_eeg(path).recording()
            assert abs(recording.duration_s - inspect_file(path)["duration_s"]) < 1e-6
            assert not np.isinf(recording.read()).any()

    check()


def test_records_of_no_length_are_named_as_the_fault(tmp_path):
    with pytest.raises(NeobenchError, match="records a length of 0 s"):
        open_eeg(patch(write(tmp_path / "one.edf"), record_s=0))


def test_skimming_leaves_the_records_unread_but_finds_the_same(tmp_path, monkeypatch):
    path = write(tmp_path / "one.edf", seconds=50, notes=[(30, 2, "burst")])
    whole, spans, notes = open_eeg(path), [], edf._notes
    monkeypatch.setattr(edf, "_notes", lambda *given: spans.append(given[1:]) or notes(*given))
    skimmed = open_eeg(path, skim=True)
    assert (skimmed.duration_s, skimmed.uses, spans) == (50, whole.uses, [(0, 1), (49, 50)])
    assert skimmed.annotations == whole.annotations != []
    with_starts(path, [*range(20), *range(25, 55)], marker="EDF+C")
    assert open_eeg(path, skim=True).gaps == [(20, 5)]


def test_skimming_still_doubts_a_unit_and_any_suffix_will_do(tmp_path):
    path = write(tmp_path / "one.edf", signals=noise(9, 640) / 1000, top=1)
    path = path.rename(path.with_suffix(".eeg"))
    assert open_eeg(path, skim=True).warnings == open_eeg(path).warnings != []
