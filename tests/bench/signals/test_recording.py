"""Recordings: windows, crops, derived channels and digests."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neobench.signals.recording import BLOCK_SAMPLES, Recording
from neobench.support.errors import NeobenchError
from toy import toy_cohort

CHANNELS = ("F4", "C4", "O2")
SAMPLES = np.random.default_rng(0).normal(size=(3, 80)).astype("f4")
RECORDING = Recording.from_array(SAMPLES, 8, CHANNELS)
COUNTS = st.integers(0, 100)


@given(COUNTS, COUNTS, COUNTS, COUNTS)
def test_a_window_of_a_crop_is_a_slice_of_a_slice(start, length, inner_start, inner_length):
    expected = SAMPLES[:, start : start + length][:, inner_start : inner_start + inner_length]
    crop, window = (start / 8, length / 8), (inner_start / 8, inner_length / 8)
    np.testing.assert_array_equal(RECORDING.crop(*crop).read(*window), expected)
    for derived in (RECORDING.crop(*crop).bipolar(), RECORDING.bipolar().crop(*crop)):
        np.testing.assert_array_equal(derived.read(*window), expected[:2] - expected[1:])


def test_a_long_derivation_is_the_plain_difference_and_keeps_gaps():
    samples = np.random.default_rng(1).normal(size=(3, 4 * BLOCK_SAMPLES + 9)).astype("f4")
    samples[0, 20:30] = np.nan
    picked = Recording.from_array(samples, 256, CHANNELS).pick(["C4-F4", "O2"])
    expected = np.stack([samples[1] - samples[0], samples[2]])
    np.testing.assert_array_equal(picked.read_samples(3, 10**9), expected[:, 3:])


def test_a_reversed_bipolar_channel_has_its_sign_turned():
    turned = Recording.from_array(SAMPLES[:1], 8, ["C4-F4"]).bipolar()
    assert turned.channels == ("F4-C4",)
    np.testing.assert_array_equal(turned.read(), -SAMPLES[:1])


def test_the_digest_follows_content_and_not_names(workspace):
    assert (
        Recording.from_array(SAMPLES, 8.0, CHANNELS, id="x", subject="y").digest == RECORDING.digest
    )
    nudged = SAMPLES.copy()
    nudged[2, 79] = np.nextafter(nudged[2, 79], np.float32(9))
    stored = toy_cohort(workspace, subjects=1, seconds=4).recording("s00_e0")
    others = [
        RECORDING,
        Recording.from_array(nudged, 8, CHANNELS),
        Recording.from_array(SAMPLES, 16, CHANNELS),
        Recording.from_array(SAMPLES, 8, CHANNELS[::-1]),
        *(stored, stored.crop(0, 1), stored.crop(1, 1), stored.bipolar(), stored.pick(["F4-C4"])),
    ]
    assert len({one.digest for one in others}) == len(others)


def test_a_copy_for_another_process_carries_samples_and_no_path(workspace):
    stored = toy_cohort(workspace, subjects=1, seconds=4).recording("s00_e0").crop(1, 2)
    data = pickle.dumps(stored)
    assert b"cohorts" not in data
    np.testing.assert_array_equal(pickle.loads(data).read(), stored.read())
    assert pickle.loads(data).digest == stored.digest


def test_a_reader_cannot_change_the_samples():
    with pytest.raises(ValueError, match="read-only"):
        RECORDING.read()[0, 0] = 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Recording.from_array(SAMPLES.T, 8, CHANNELS), "one row for each channel"),
        (lambda: Recording.from_array(SAMPLES, 0, CHANNELS), "rate must be above zero"),
        (lambda: Recording.from_array(SAMPLES, np.nan, CHANNELS), "rate must be above zero"),
        (lambda: Recording.from_array(SAMPLES, 8, ["F4", "C4", "F4"]), "F4 more than once"),
        (lambda: RECORDING.read(-1), "cannot start at -1"),
        (lambda: RECORDING.read(np.nan), "cannot start at nan"),
        (lambda: RECORDING.crop(0, -1), "last -1"),
        (lambda: RECORDING.pick(["F4-C4", "F3-C3"]), "cannot give F3-C3"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(NeobenchError, match=message):
        mistake()
