"""Each condition does what its stated strength says, measured on its output."""

import numpy as np
import pytest
from scipy import signal

from neobench import Recording
from neobench.signals.intervals import cell_count
from neobench.signals.montage import STANDARD
from neobench.stress.condition import KIND, altered, get_condition
from neobench.support import plugins

NAMES = list(plugins.registered(KIND))


def eeg(seconds=60, rate_hz=256, channels=STANDARD, seed=0):
    shape = (len(channels), round(seconds * rate_hz))
    samples = 20 * np.random.default_rng(seed).standard_normal(shape)
    return Recording.from_array(samples, rate_hz, channels)


def added(name, **options):
    before = eeg(**options)
    return altered(before, name).read() - before.read()


def peak_hz(row, rate_hz=256):
    frequencies, power = signal.periodogram(row, rate_hz)
    return frequencies[power.argmax()]


@pytest.mark.parametrize("name", NAMES)
def test_a_condition_repeats_and_keeps_time_and_gaps_on_any_recording(name):
    rng = np.random.default_rng(0)
    for rate_hz in (32, 64, 200, 250, 256, 500.5):
        channels = STANDARD[: rng.integers(1, 9)] if rate_hz != 200 else ["Cz"]
        samples = np.array(eeg(rng.uniform(1.5, 12), rate_hz, channels).read())
        samples[:, : round(rate_hz / 2)] = np.nan
        before = Recording.from_array(samples, rate_hz, channels, subject="her")
        after = altered(before, name)
        assert after.digest == altered(before, name).digest
        assert (after is before) == (after.digest == before.digest) == (after.id == before.id)
        assert after.subject == "her"
        for cells_hz in (1, 4, 10):
            assert cell_count(after.duration_s, cells_hz) == cell_count(before.duration_s, cells_hz)
        assert np.isnan(after.read(0, 0.4)).all()
        assert np.isfinite(after.read(0.6)).mean() > 0.8
    described = get_condition(name)
    assert described.title and described.strength and described.reason


@pytest.mark.parametrize(
    ("name", "factor"),
    [("none", 1), ("half-gain", 0.5), ("double-gain", 2), ("swapped-polarity", -1)],
)
def test_gains_are_exact(name, factor):
    np.testing.assert_array_equal(altered(eeg(), name).read(), factor * eeg().read())


def test_two_channels_are_those_of_a_monitor():
    after = altered(eeg(), "two-channels")
    assert after.channels == ("F4-C4", "F3-C3")
    np.testing.assert_array_equal(after.read(), eeg().read()[[0, 2]])


@pytest.mark.parametrize("name", ["electrode-lost", "breathing"])
def test_one_electrode_reaches_exactly_its_channels(name):
    electrodes = {one for channel in STANDARD for one in channel.split("-")}
    possible = [[one in channel.split("-") for channel in STANDARD] for one in electrodes]
    touched = [added(name, seconds=4, seed=seed).any(axis=1).tolist() for seed in range(12)]
    assert all(one in possible for one in touched)
    assert len(set(map(tuple, touched))) > 3


def test_a_lost_electrode_is_flat_but_never_the_only_channel():
    assert (altered(eeg(), "electrode-lost").read() == 0).all(axis=1).any()
    alone = eeg(channels=["C3-O1"])
    assert altered(alone, "electrode-lost") is alone


def test_artefacts_have_their_stated_size_and_rate():
    hum, heart, breath = added("mains"), added("ecg"), added("breathing")
    assert {peak_hz(row) for row in hum} == {50}
    for wave in (hum, heart):
        assert ((abs(wave).max(axis=1) > 9.9) & (abs(wave).max(axis=1) < 20.1)).all()
    beats = signal.find_peaks(abs(heart[0]), height=0.7 * abs(heart[0]).max())[0]
    assert 100 <= len(beats) <= 160
    moved = breath[abs(breath).max(axis=1).argmax()]
    assert (abs(moved).max(), 0.5 <= peak_hz(moved) <= 1) == (pytest.approx(30, abs=0.1), True)


@pytest.mark.parametrize("rate_hz", [64, 256, 500])
def test_noise_is_as_strong_in_the_band_at_any_rate(rate_hz):
    frequencies, power = signal.welch(added("noise", rate_hz=rate_hz), rate_hz, nperseg=rate_hz)
    assert power[:, (frequencies > 1) & (frequencies < 25)].mean() == pytest.approx(25 / 32, 0.08)


def test_gaps_take_a_tenth():
    lost = np.isnan(altered(eeg(1800, 32), "gaps").read())
    assert (lost == lost[0]).all()
    assert (lost.mean(), np.diff(lost[0], prepend=False).sum()) == (pytest.approx(0.1), 6)


def test_a_lower_rate_keeps_slow_waves_and_aliases_nothing():
    times = np.arange(2560) / 256
    slow, fast = np.sin(2 * np.pi * 3 * times), np.sin(2 * np.pi * 50 * times)
    after = altered(Recording.from_array([slow + fast], 256, ["C3-O1"]), "low-rate")
    assert after.rate_hz == 64
    np.testing.assert_allclose(after.read()[0, 20:-20], slow[::4][20:-20], atol=0.01)
