import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eeg_files import noise, write_text
from neobench.support.errors import NeobenchError
from neobench_datasets.readers import csv_times, text_blocks
from neobench_datasets.readers.files import open_eeg

SAMPLES = noise(2, 2560).round(3)


def frame(rate_hz=256, decimals=6):
    times = (np.arange(SAMPLES.shape[1]) / rate_hz).round(decimals)
    return pd.DataFrame({"time": times, "F4": SAMPLES[0], "C4": SAMPLES[1]})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "one.csv"


def assert_reads(path, expected=SAMPLES, hz=256, **options):
    recording = open_eeg(path, **options).recording()
    assert (recording.channels, recording.rate_hz) == (("F4", "C4"), hz)
    assert_allclose(recording.read(), expected, rtol=1e-5)


@pytest.mark.parametrize("suffix", ["", ".gz", ".xz"])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [1, 2, 0]])
def test_the_time_column_may_be_anywhere_in_a_plain_or_packed_file(
    path, monkeypatch, suffix, order
):
    monkeypatch.setattr(text_blocks, "_BLOCK_BYTES", 10_000)
    frame().iloc[:, order].to_csv(f"{path}{suffix}", index=False)
    assert_reads(f"{path}{suffix}")


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ","},
        {"sep": "\t", "encoding": "utf-16"},
        {"encoding": "utf-8-sig", "lineterminator": "\r\n", "quoting": 1},
        {"lineterminator": "\r"},
        {"index": True},
        {"header": ["Time [s]", "F4 (µV)", "EEG C4-Ref"], "encoding": "cp1252"},
    ],
)
def test_a_csv_as_people_save_it_gives_the_same_samples(path, options):
    frame().to_csv(path, **{"index": False, **options})
    assert_reads(path)


def test_a_title_and_a_row_of_units_are_understood(path):
    body = (frame() * [1000, 1e-3, 1e-3]).to_csv(index=False, header=False)
    assert_reads(write_text(path, "Export", "", "time,F4,C4", "ms,mV,mV", body))


def test_the_rate_survives_any_rounding_of_the_times(path, monkeypatch):
    monkeypatch.setattr(csv_times, "_STEP_ROWS", 1000)

    @given(st.sampled_from([64, 100, 128, 200, 250, 256, 500, 512, 199.5]), st.integers(2, 8))
    def check(rate_hz, decimals):
        frame(rate_hz, decimals).to_csv(path, index=False)
        assert_reads(path, hz=rate_hz)

    check()


@pytest.mark.parametrize(("first", "last"), [(1000, 1001), (999, 1500), (1, 300)])
@pytest.mark.parametrize("decimals", [3, 8])
def test_a_jump_in_time_is_a_gap(path, monkeypatch, first, last, decimals):
    monkeypatch.setattr(csv_times, "_STEP_ROWS", 1000)
    frame(decimals=decimals).drop(range(first, last)).to_csv(path, index=False)
    expected = SAMPLES.copy()
    expected[:, first:last] = np.nan
    assert_reads(path, expected)
    assert open_eeg(path).gaps == [(first / 256, (last - first) / 256)]


def test_a_blank_cell_is_missing_and_never_zero(path):
    table = frame()
    table.loc[5, "F4"] = np.nan
    table.to_csv(path, index=False)
    assert_reads(path, table[["F4", "C4"]].T)
    table[["F4"]].to_csv(path, index=False, decimal=",", sep=";")
    assert_allclose(open_eeg(path, rate_hz=256).recording().read()[0], table["F4"], rtol=1e-5)


def test_an_empty_column_is_left_out_with_a_note(path):
    frame().assign(O2=np.nan).to_csv(path, index=False)
    assert_reads(path)
    assert open_eeg(path).notes == ["O2 is left out, as it has no values."]


def test_without_times_the_rate_must_be_given_and_with_them_it_must_agree(path):
    frame()[["F4", "C4"]].to_csv(path, index=False)
    with pytest.raises(NeobenchError, match="Pass --rate"):
        open_eeg(path)
    assert_reads(path, rate_hz=200, hz=200)
    frame()[["F4", "C4"]].to_csv(path, index=False, header=False)
    assert_reads(path, rate_hz=256, channel_map={"#1": "F4", "#2": "C4"})
    frame().to_csv(path, index=False)
    with pytest.raises(NeobenchError, match="give 256 Hz, not 250"):
        open_eeg(path, rate_hz=250)


@pytest.mark.parametrize(("unit", "scale"), [("V", 1e-6), ("mV", 1e-3)])
def test_volts_do_not_pass_for_an_inactive_eeg(path, cli, unit, scale):
    (frame() * [1, scale, scale]).to_csv(path, index=False)
    with pytest.raises(NeobenchError, match=f"pass --unit {unit}"):
        open_eeg(path).recording()
    assert f"--unit {unit}" in cli("inspect", path).err
    assert "implausible" in open_eeg(path, unit="uV").notes[0]
    assert_reads(path, unit=unit)


def test_a_truly_inactive_eeg_passes(path):
    (frame() * [1, 0.05, 0.05]).to_csv(path, index=False)
    assert open_eeg(path).warnings == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1.17188,1.0", "line 302 has 2 cells, not 3"),
        ("1.17188,1.0,oops", "line 302 has 'oops'"),
        ("0.5,1.0,2.0", "runs backwards near sample 301"),
        (",1.0,2.0", "blank or runs backwards"),
    ],
)
def test_a_bad_line_is_named(path, line, message):
    lines = frame().to_csv(index=False).splitlines()
    with pytest.raises(NeobenchError, match=message):
        open_eeg(write_text(path, *lines[:301], line, *lines[302:]))


def test_times_that_are_not_even_seconds_are_refused(path):
    (frame() * [1000, 1, 1]).to_csv(path, index=False)
    with pytest.raises(NeobenchError, match="milliseconds"):
        open_eeg(path)
    assert_reads(path, rate_hz=256)
    frame().assign(time=np.arange(2560)).to_csv(path, index=False)
    assert_reads(path, rate_hz=256)
    frame().assign(time=np.cumsum(np.repeat([1 / 256, 1 / 200], 1280))).to_csv(path, index=False)
    with pytest.raises(NeobenchError, match="not evenly spaced"):
        open_eeg(path)


@pytest.mark.parametrize(("suffix", "pack"), [(".gz", gzip.compress), (".xz", lzma.compress)])
@pytest.mark.parametrize("filler", [b"0.25,0.25\n", b"0", b"\0"])
def test_an_archive_that_expands_without_end_is_refused(path, monkeypatch, suffix, pack, filler):
    monkeypatch.setattr(text_blocks, "_ALLOWANCE_BYTES", 2**20)
    path = path.with_suffix(f".csv{suffix}")
    path.write_bytes(pack(b"F4,C4\n") + pack(filler * (2**21 // len(filler))) * 1000)
    with pytest.raises(NeobenchError, match=r"expands to over|not lines of text"):
        open_eeg(path, rate_hz=256)


@pytest.mark.parametrize("suffix", [".gz", ".xz"])
def test_an_archive_that_was_cut_short_is_refused(path, suffix):
    path = path.with_suffix(f".csv{suffix}")
    frame().to_csv(path, index=False)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(NeobenchError, match="cut short"):
        open_eeg(path)
