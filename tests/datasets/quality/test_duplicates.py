import shlex

import numpy as np
import pytest
from scipy import signal

from neobench.cohort.layout import Manifest
from neobench.cohort.writer import cohort_writer
from neobench.signals.recording import Recording
from neobench.splits.protocols import all_benchmarks, open_benchmark
from neobench.support.errors import NeobenchError
from neobench_datasets.quality import landmarks
from neobench_datasets.quality.duplicates import find_duplicates, shared_stretches
from neobench_datasets.readers.files import open_eeg
from toy import toy_cohort

ELECTRODES = ("F3", "F4", "C3", "C4", "O1")


def noise(seed, seconds=60):
    white = np.random.default_rng(seed).standard_normal((len(ELECTRODES), seconds * 256))
    return signal.lfilter([4], [1, -0.97], white)


def eeg(samples, rate_hz=256, channels=ELECTRODES, **names):
    return Recording.from_array(samples, rate_hz, channels, **names)


def with_gap(samples):
    samples = samples.copy()
    samples[:, 2000:12000] = np.nan
    return samples


def with_hum(samples):
    hum = np.sin(2 * np.pi * 50 * np.arange(samples.shape[1]) / 256)
    return samples + np.outer(300 * np.arange(len(samples)), hum)


DISGUISES = {
    "renamed": eeg,
    "cropped": lambda x: eeg(x[:, 1237:3800]),
    "average reference": lambda x: eeg(x - x.mean(axis=0)),
    "resampled": lambda x: eeg(signal.resample_poly(x[:, 777:], 125, 128, axis=1), 250),
    "64 Hz": lambda x: eeg(signal.decimate(x[:, 3:], 4, ftype="fir"), 64),
    "other order": lambda x: eeg(x[::-1], channels=ELECTRODES[::-1]),
    "one turned channel": lambda x: eeg([x[4] - x[2]], channels=["O1-C3"]),
    "unnamed channel": lambda x: eeg([x[1] - x[3]], channels=["EEG"]),
    "millivolts, inverted": lambda x: eeg(x / -1000),
    "high-passed": lambda x: eeg(signal.lfilter(*signal.butter(1, 0.5, "high", fs=256), x)),
    "coarse steps": lambda x: eeg(np.rint(x)),
    "gap": lambda x: eeg(with_gap(x)),
    "hum": lambda x: eeg(with_hum(x)),
    "loose electrode": lambda x: eeg(np.r_[x[:1], noise(9)[:1], x[2:]]),
    "spliced": lambda x: eeg(np.c_[noise(8), x[:, 5000:9000], noise(9)]),
}


@pytest.mark.parametrize("disguise", DISGUISES)
def test_a_disguised_copy_is_found(disguise):
    original = noise(0)
    recordings = [eeg(original), eeg(noise(1)), DISGUISES[disguise](original)]
    assert list(shared_stretches(recordings)) == [(0, 2)]


def test_the_shared_stretch_is_located_whatever_the_blocks(monkeypatch):
    monkeypatch.setattr(landmarks, "_SORTED_AT_ONCE", 500)
    long = noise(0, 1400)
    [(first_s, second_s, duration_s)] = shared_stretches(
        [eeg(long), eeg(long[:, 1150 * 256 + 64 : 1250 * 256])]
    ).values()
    assert first_s - second_s == pytest.approx(1150.25, abs=0.01)
    assert 90 < duration_s < 100


def test_neighbouring_epochs_are_no_duplicates():
    assert not shared_stretches([eeg(half) for half in np.split(noise(0), 2, axis=1)])


def test_exact_copies_of_a_short_segment_are_found():
    segments = [eeg(noise(seed)[:, :400]) for seed in (0, 1, 0)]
    assert list(shared_stretches(segments)) == [(0, 2)]


@pytest.mark.parametrize("noise_uv", [0, 0.02, 0.3])
@pytest.mark.parametrize("kind", ["flat", "missing", "50", "60", "alpha", "square", "heart"])
def test_what_is_not_eeg_is_no_duplicate(kind, noise_uv):
    time = np.arange(120 * 256) / 256
    wave = {
        "flat": np.ones_like(time),
        "missing": time * np.nan,
        "50": np.sin(2 * np.pi * 50 * time),
        "60": np.sin(2 * np.pi * 60.01 * time),
        "alpha": np.sin(2 * np.pi * 8.37 * time),
        "square": signal.square(np.pi * time),
        "heart": np.exp(-(((time * 2.13 % 1 - 0.5) / 0.04) ** 2)),
    }[kind]
    common = np.outer(200 * np.arange(5), wave)
    assert not shared_stretches([eeg(common + noise_uv * noise(seed, 120)) for seed in range(3)])


@pytest.mark.parametrize("task", ["hie", "burst", "sharp-wave"])
def test_toy_cohorts_have_no_duplicates(workspace, task):
    cohorts = [toy_cohort(workspace, task, f"toy{seed}", seed=seed) for seed in (0, 1)]
    assert find_duplicates(cohorts) == []


def test_each_real_clip_is_found_in_its_copy_and_in_no_other(real_data):
    paths = sorted((real_data / "helsinki-clips").glob("*.edf"))
    clips = [open_eeg(path).recording(id=path.stem, subject=path.stem) for path in paths]
    assert len(clips) == 62
    copies = []
    for index, clip in enumerate(clips):
        cropped = clip.read(3 + index / 7, 12)
        samples = signal.resample_poly(cropped - cropped.mean(axis=0), 25, 32, axis=1)
        copies.append(eeg(samples, 200, clip.channels))
    assert list(shared_stretches(clips + copies)) == [(i, 62 + i) for i in range(62)]


def publish(workspace, name, samples_of):
    with cohort_writer(workspace, Manifest(task="hie", adapter="toy")) as writer:
        for number, (id, samples) in enumerate(samples_of.items()):
            writer.add_recording(eeg(samples, id=id, subject=id.partition("_")[0]))
            writer.add_label(id, 1 + number % 2)
        return writer.publish(name)


def test_a_split_across_a_pair_is_refused_until_its_own_advice_is_followed(workspace, cli):
    recordings = {f"{name}_1": noise(seed) for seed, name in enumerate("abc")}
    publish(workspace, "one", {**recordings, "d_1": noise(0)[:, 999:]})
    with pytest.raises(NeobenchError, match=r"a_1 \(infant a of one@1\) and d_1") as refusal:
        open_benchmark("one/loso")
    assert all_benchmarks() == []
    [advice] = [line for line in refusal.value.problems if "neobench amend" in line]
    cli(*shlex.split(advice.partition(": neobench ")[2]))
    assert len(open_benchmark("one/loso").folds) == 3


def test_a_pair_on_one_side_is_allowed_and_one_across_cohorts_is_not(workspace):
    one = publish(workspace, "one", {"a_1": noise(0), "a_2": noise(0)[:, 999:], "b_1": noise(1)})
    assert len(find_duplicates([one])) == 1
    assert len(open_benchmark("one/loso").folds) == 2
    publish(workspace, "two", {"x_1": noise(5), "y_1": noise(1)[:, :5000]})
    with pytest.raises(NeobenchError, match="amend two@1 --exclude y "):
        open_benchmark("one/from-two")
