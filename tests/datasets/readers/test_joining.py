from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eeg_files import NINE, noise, patch, with_starts, write, write_text
from neobench.signals import montage
from neobench.support.errors import NeobenchError
from neobench_datasets.readers.files import open_eeg
from neobench_datasets.readers.joining import join_files

LATE = datetime(2019, 12, 31, 23, 59, 40)


@pytest.fixture
def part(tmp_path):
    def make(onset_s, labels=("F4", "C4"), *, origin=LATE, header=None, **options):
        path = write(tmp_path / f"{len(list(tmp_path.iterdir()))}.edf", labels, **options)
        start = origin + timedelta(seconds=onset_s)
        clock = {"date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"}
        return open_eeg(patch(path, **clock | (header or {})))

    return make


@pytest.mark.parametrize("seed", range(15))
def test_however_a_recording_is_divided_and_listed_it_joins_to_the_same(part, seed):
    rng = np.random.default_rng(seed)
    signals = noise(9, 40 * 64, seed)
    expected = part(0, NINE, signals=signals).recording().read().copy()
    edges = [0, *sorted(rng.choice(range(1, 40), 3, replace=False).tolist()), 40]
    lost, files = rng.integers(1, 4), []
    for number, (start, stop) in enumerate(pairwise(edges)):
        span = slice(start * 64, stop * 64)
        if number == lost < 3:
            expected[:, span] = np.nan
            continue
        for rows in np.array_split(rng.permutation(9), rng.choice([1, 2, 9])):
            files.append(part(start, [NINE[row] for row in rows], signals=signals[rows, span]))
    joined = join_files([files[n] for n in rng.permutation(len(files))])
    recording = joined.recording()
    assert_array_equal(recording.pick(NINE).read(), expected)
    start, stop = sorted(rng.integers(0, 40 * 64, 2))
    assert_array_equal(recording.pick(NINE).read_samples(start, stop), expected[:, start:stop])
    assert joined.gaps == [(edges[lost], edges[lost + 1] - edges[lost])] * bool(lost < 3)
    assert recording.digest == join_files(files).recording().digest
    assert len(joined.notes) == len(joined.gaps)


def test_parts_in_a_row_have_the_digest_of_the_whole_and_no_note(part):
    signals = noise(9, 30 * 64)
    joined = join_files(
        [part(n * 10, NINE, signals=x) for n, x in enumerate(np.hsplit(signals, 3))]
    )
    assert joined.recording().digest == part(0, NINE, signals=signals).recording().digest
    assert joined.warnings == []


def test_annotations_move_with_their_file_and_count_once(part):
    note = [(2, 1, "burst")]
    files = [part(onset, [name], notes=note) for onset in (25, 0) for name in ("F4", "C4")]
    joined = join_files(files)
    assert [one.onset_s for one in joined.annotations] == [2, 27]
    assert (joined.offsets_s, joined.time_of_day_s) == ([25, 25, 0, 0], 86_380)
    assert joined.notes == ["Gaps between its files: 1, of 15 s in all."]


def test_a_gap_within_a_part_stays(part, tmp_path):
    part(0, seconds=4, plus=True)
    first = open_eeg(with_starts(tmp_path / "0.edf", [0, 1, 5, 6]))
    second = part(7)
    joined = join_files([first, second])
    assert joined.gaps == [(2, 3)]
    expected = np.hstack([first.recording().read(), second.recording().read()])
    assert_array_equal(joined.recording().read(), expected)


@pytest.mark.parametrize(("onset_s", "by"), [(9, "1 s"), (0, "10 s.*file_start")])
def test_an_overlap_is_refused(part, onset_s, by):
    with pytest.raises(NeobenchError, match=f"0.edf and 1.edf overlap by {by}"):
        join_files([part(0), part(onset_s)])


def test_a_clock_of_whole_seconds_makes_no_gap_or_overlap(part):
    halves = {"header": {"record_s": 0.5}, "seconds": 5}
    joined = join_files([part(onset, **halves) for onset in (0, 2, 5, 7)])
    assert (joined.offsets_s, joined.gaps) == ([0, 2.5, 5, 7.5], [])


def test_given_starts_overrule_the_clocks(part):
    files = [part(0), part(0, seed=1)]
    assert join_files(files, starts_s=[130.5, 100]).gaps == [(10, 20.5)]
    with pytest.raises(NeobenchError, match="only some have a `file_start`"):
        join_files(files, starts_s=[0, None])


def test_without_dates_parts_may_run_over_midnight(part):
    joined = join_files([part(n, header={"date": "01.01.85"}) for n in (30, 0, 10)])
    assert joined.offsets_s == [30, 0, 10]
    assert "have no dates" in joined.notes[0]


@pytest.mark.parametrize(("date", "onset_s"), [("01.01.00", 20), ("01.01.85", 11 * 3600)])
def test_one_date_that_leaves_the_order_in_doubt_is_questioned(part, date, onset_s):
    with pytest.raises(NeobenchError, match="which came first"):
        join_files([part(n, header={"date": date}) for n in (10, onset_s)])


def test_altered_dates_are_refused_without_being_shown(part):
    with pytest.raises(NeobenchError, match="span 90 days") as caught:
        join_files([part(0), part(90 * 86_400)])
    assert "2019" not in str(caught.value)


def test_a_file_for_each_channel_gives_the_montage_and_its_doubts(part):
    files = [part(0, [f"{name}-Cz"], seed=n) for n, name in enumerate(NINE[:8])]
    joined = join_files([*files, part(0, ["ECG"])])
    assert joined.recording().bipolar().channels == montage.STANDARD
    assert joined.uses[-1].why == "its label names no electrode"
    assert "(Avg, Ref)" in join_files([part(0, ["F4-Ref"]), part(0, ["C4-Avg"])]).notes[0]
    with pytest.raises(NeobenchError, match="numbered banks"):
        join_files([part(0, [f"C{n}"]) for n in range(1, 9)])
    with pytest.raises(NeobenchError, match="shares a channel or any time"):
        join_files([part(0, ["F4"]), part(60, ["C4"])])


def test_differences_between_parts_are_noted(part):
    first = part(0, header={"patient": "1 F X Smith"}, rate_hz=128)
    slow = np.sin(np.arange(640) / 64 * 2 * np.pi)[None] * 50
    joined = join_files([first, part(10, ["F4"], signals=slow, header={"patient": "2 M X Jones"})])
    assert [note.split()[0] for note in joined.notes] == ["Files", "Missing", "The"]
    assert "Smith" not in str(joined.warnings) + repr(first.contents)
    f4, c4 = joined.recording().read(11, 8)
    assert_allclose(f4, np.sin(np.arange(1024) / 128 * 2 * np.pi) * 50, atol=0.2)
    assert np.isnan(c4).all()


def test_a_needed_channel_that_one_part_cannot_give_stops_the_whole(part):
    with pytest.raises(NeobenchError, match="1.edf: F4 is there more than once"):
        join_files([part(0), part(10, ["F4", "C4", "F4"])]).recording()


def test_csv_files_join_by_their_times_or_side_by_side(tmp_path):
    def csv(name, header, onset_s=None):
        times = [""] * 64 if onset_s is None else [f"{onset_s + n / 64}," for n in range(64)]
        rows = [f"{time}{value}" for time, value in zip(times, noise(1, 64)[0], strict=True)]
        return open_eeg(write_text(tmp_path / name, header, *rows), rate_hz=64)

    assert join_files([csv("a.csv", "time,F4", 103), csv("b.csv", "time,F4", 100)]).gaps == [(1, 2)]
    assert join_files([csv("a.csv", "F4"), csv("b.csv", "C4")]).recording().channels == ("C4", "F4")
    with pytest.raises(NeobenchError, match="no start time in a.csv, b.csv"):
        join_files([csv("a.csv", "F4"), csv("b.csv", "F4")])
