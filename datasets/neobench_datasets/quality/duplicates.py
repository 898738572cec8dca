"""The same EEG under two names, within a cohort or across several."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np

from neobench.cohort.reader import Cohort
from neobench.signals import cache, montage
from neobench.signals.recording import Recording
from neobench.splits.benchmark import Benchmark
from neobench.support import progress
from neobench.support.errors import ManyProblems
from neobench_datasets.quality import workspace_of
from neobench_datasets.quality.landmarks import is_same, landmarks, matches

# One from each hemisphere, where there is a choice, in case an electrode is loose.
_CHANNELS_PER_PAIR = 2
_PREFERRED = (*montage.REDUCED, *montage.STANDARD, *montage.DOUBLE_BANANA)
_PAIRS_SHOWN = 10

Layout = tuple[str, ...]


@dataclass(frozen=True)
class Copy:
    """Where a shared stretch of EEG starts in one recording."""

    cohort: str
    recording: str
    subject: str
    onset_s: float

    def __str__(self) -> str:
        return f"{self.recording} (infant {self.subject} of {self.cohort})"


@dataclass(frozen=True)
class Duplicate:
    first: Copy
    second: Copy
    duration_s: float


def _channels_to_compare(layouts: set[Layout]) -> dict[Layout, set[str]]:
    """Few enough channels to be quick, such that two layouts meet on some wherever they can."""
    own = {one: [found.name for found in montage.bipolar(one, ())] for one in sorted(layouts)}
    names = [*_PREFERRED, *(name for listed in own.values() for name in listed)]
    given = {one: [found.name for found in montage.derive(one, names)] for one in layouts}
    chosen = {one: set(one if len(one) == 1 else ()) for one in layouts}
    for a, b in combinations_with_replacement(layouts, 2):
        shared = [name for name in given[a] if name in given[b]][:_CHANNELS_PER_PAIR]
        chosen[a].update(shared)
        chosen[b].update(shared)
    return chosen


def _identical(recordings: Sequence[Recording]) -> Iterator[tuple[int, int]]:
    """Exact copies, even of a segment too short for landmarks, unless they hold no EEG."""
    groups = defaultdict(list)
    for index, recording in enumerate(recordings):
        groups[recording.digest].append(index)
    for group in groups.values():
        if len(group) > 1:
            whole = recordings[group[0]]
            times_s = np.linspace(0, whole.duration_s, 3)
            names = [found.name for found in montage.bipolar(whole.channels, _PREFERRED)]
            channels = (whole.pick([name]) for name in names)
            if any(is_same(channel, channel, times_s, 0.0) for channel in channels):
                yield from combinations(group, 2)


def shared_stretches(
    recordings: Sequence[Recording],
) -> Mapping[tuple[int, int], tuple[float, float, float]]:
    """For each pair that shares EEG, by index: its onset in each, and its duration, in seconds."""
    found = {pair: (0.0, 0.0, recordings[pair[0]].duration_s) for pair in _identical(recordings)}
    names = _channels_to_compare({recording.channels for recording in recordings})
    owners = [i for i, recording in enumerate(recordings) for _ in names[recording.channels]]
    channels = [one.pick([name]) for one in recordings for name in sorted(names[one.channels])]
    tracks = [landmarks(channel) for channel in progress.track(channels, "Looking for duplicates")]
    for match in sorted(matches(tracks), key=lambda match: -len(match.times_s)):
        pair = (owners[match.first], owners[match.second])
        if pair[0] == pair[1] or pair in found:
            continue
        if is_same(channels[match.first], channels[match.second], match.times_s, match.offset_s):
            onset_s, end_s = match.times_s[[0, -1]].tolist()
            found[pair] = (onset_s, onset_s + match.offset_s, end_s - onset_s)
    return dict(sorted(found.items()))


def find_duplicates(cohorts: Sequence[Cohort]) -> list[Duplicate]:
    """Every pair of recordings that share a stretch of EEG.

    Versions of one cohort count as separate cohorts.
    """
    listed = [
        (name, cohort.recording(id))
        for name, cohort in {cohort.versioned_name: cohort for cohort in cohorts}.items()
        for id in cohort.recordings["recording"]
    ]
    if not listed:
        return []

    def copy(index: int, onset_s: float) -> Copy:
        name, recording = listed[index]
        return Copy(name, recording.id, recording.subject, round(onset_s, 2))

    with cache.using(workspace_of(cohorts[0]).cache):
        found = shared_stretches([recording for _, recording in listed])
    return [
        Duplicate(copy(a, first_s), copy(b, second_s), round(duration_s, 2))
        for (a, b), (first_s, second_s, duration_s) in found.items()
    ]


def refuse_across_split(benchmark: Benchmark) -> None:
    """Refuse a benchmark in which a fold would test on EEG that it has trained on."""
    digests = {cohort.versioned_name: digest for digest, cohort in benchmark.cohorts.items()}
    sides = [(set(fold.train), set(fold.test)) for fold in benchmark.folds]
    problems = []
    spare: dict[str, dict[str, None]] = defaultdict(dict)
    for pair in find_duplicates(list(benchmark.cohorts.values())):
        for trained, tested in ((pair.second, pair.first), (pair.first, pair.second)):
            a, b = ((digests[one.cohort], one.subject) for one in (trained, tested))
            if any(a in train and b in test for train, test in sides):
                problems.append(f"{tested} and {trained} share about {pair.duration_s:.0f} s.")
                spare[trained.cohort][trained.subject] = None
                break
    if not problems:
        return
    if len(problems) > _PAIRS_SHOWN:
        problems[_PAIRS_SHOWN:] = [f"And {len(problems) - _PAIRS_SHOWN} more pairs."]
    for cohort, subjects in spare.items():
        excluded = [word for subject in subjects for word in ("--exclude", subject)]
        command = shlex.join(["neobench", "amend", cohort, *excluded, "--reason", "Duplicate EEG"])
        problems.append(f"To exclude the second names: {command}")
    problems.append("Where only a file was misnamed, exclude that recording and keep its infant.")
    title = f"The split {benchmark.name} is refused, as the same EEG is on both sides"
    raise ManyProblems(title, problems)
