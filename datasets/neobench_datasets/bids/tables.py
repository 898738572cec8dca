"""What other people's BIDS tables say of each EEG file: its infant, its grades and its events."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from neobench.support.errors import NeobenchError, first_few
from neobench.tables.headers import normalise
from neobench.tables.reader import Table, read_table
from neobench_datasets.adapters.columns import ABOUT, SPANS, Row, read_columns, read_rows
from neobench_datasets.adapters.grades import GRADE_COLUMNS, Graded, rater_columns, read_grades
from neobench_datasets.adapters.marks import Mark, MarkSettings, mark_label, table_marks
from neobench_datasets.bids.dataset import Dataset

_COLUMNS = {
    "site": ABOUT["site"],
    "gestation": ABOUT["gestation"],
    # A plain `age` is in years in BIDS.
    "age_h": tuple(name for name in ABOUT["age_h"] if "_h" in name),
    "grade": GRADE_COLUMNS["grade"],
}
_EVENT_COLUMNS = {"label": ("trial_type", "event_type"), "rater": SPANS["rater"], "channel": ()}
# MNE-Python's marks of unusable time, and SzCORE's words for seizure and background.
_WORDS = {"unscored": r"bad([ _].*)?", "positive": r"sz([-_].*)?", "negative": r"bckg"}


class Tables:
    """`about` and `graded` come from participants.tsv, sessions.tsv and scans.tsv."""

    def __init__(self, dataset: Dataset, settings: MarkSettings) -> None:
        self._dataset, self._settings = dataset, settings
        self._headers: set[str] = set()
        self.about = {
            path: Row(dataset.show(path), path.name, dataset.participant(path), "", "", None)
            for path in dataset.eeg
        }
        self.graded: dict[Path, list[Graded]] = {}
        for path, key, files in self._levels():
            with dataset.intake.problems.collect():
                self._read(path, key, files)

    def events(self, path: Path) -> tuple[list[Mark], list[str]] | None:
        """The marks in a file's events.tsv and the words that are none, or None without one."""
        dataset, task = self._dataset, self._dataset.intake.task
        if not (found := dataset.sidecars(path, "events.tsv")):
            return None
        headers = self._note_headers(found[-1])
        table = read_columns(dataset, found[-1], _EVENT_COLUMNS, ["onset"], strict=False)
        if "label" not in table.columns and len(table):
            raise NeobenchError(
                f"{table.name} has no column trial_type. It has {first_few(table.columns, 12)}. "
                'Name the one that holds the labels with --column "YOUR HEADER=label".'
            )
        words = table.text("label") if len(table) else []
        settings = self._with_known_words({word.lower() for word in words})
        declared = {word.lower() for word in (*settings.positive, *settings.negative)}
        # A bare number in trial_type is as often a trigger code as a label.
        chosen = "label" in {*headers, *map(normalise, dataset.intake.columns.values())}
        counted = {
            word
            for word in set(words)
            if mark_label(word, task, settings) is not None
            and (chosen or not word.isdigit() or word in declared)
        }
        kept = table.rows([row for row, word in enumerate(words) if word in counted])
        marks = table_marks(kept, task, settings, "consensus")
        return marks, [word for word in words if word not in counted]

    def refuse_unused_columns(self) -> None:
        given = self._dataset.intake.columns
        read = [*_COLUMNS, *_EVENT_COLUMNS, "onset", "duration", "none"]
        for theirs, ours in given.items():
            if normalise(ours) not in read and not normalise(ours).startswith("grade_"):
                raise NeobenchError(
                    f"--column maps {theirs!r} to {ours!r}, which is not a column that is read. "
                    f"Write your header first, then one of {', '.join(read)}."
                )
        if unused := [theirs for theirs in given if normalise(theirs) not in self._headers]:
            raise NeobenchError(
                f"No table that was read has the column {first_few(map(repr, unused))}, which "
                f"--column names. They have {first_few(sorted(self._headers), 20)}."
            )

    def _with_known_words(self, words: set[str]) -> MarkSettings:
        settings = self._settings
        own = {word.lower() for kind in _WORDS for word in getattr(settings, kind)}
        more = {
            kind: tuple(word for word in words - own if re.fullmatch(pattern, word))
            for kind, pattern in _WORDS.items()
        }
        if self._dataset.intake.task.name != "seizure":
            more["positive"] = ()
        return replace(
            settings,
            positive=settings.positive + more["positive"],
            negative=settings.negative + more["negative"],
            unscored=settings.unscored + more["unscored"],
        )

    def _note_headers(self, path: Path) -> list[str]:
        headers = read_table(path, name=self._dataset.show(path)).columns
        self._headers.update(headers)
        return headers

    def _levels(self) -> Iterator[tuple[Path, str, dict[str, list[Path]]]]:
        """Each table, from the general to the specific, its key, and the files that a key means."""
        top = self._dataset.top
        levels: dict[tuple[int, Path, str], dict[str, list[Path]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for path in self._dataset.eeg:
            *owners, _, _ = path.relative_to(top).parts
            levels[0, top / "participants.tsv", "participant_id"][owners[0]].append(path)
            sessions = top / owners[0] / f"{owners[0]}_sessions.tsv"
            levels[1, sessions, "session_id"][owners[-1]].append(path)
            for depth in range(1, len(owners) + 1):
                scans = top.joinpath(*owners[:depth], "_".join([*owners[:depth], "scans.tsv"]))
                levels[2, scans, "filename"][path.relative_to(scans.parent).as_posix()].append(path)
        for (_, table, key), files in sorted(levels.items()):
            if table.is_file():
                yield table, key, files

    def _read(self, path: Path, key: str, files: dict[str, list[Path]]) -> None:
        dataset = self._dataset
        self._note_headers(path)
        table: Table = read_columns(
            dataset, path, {**_COLUMNS, "file": (key,)}, ["file"], strict=False
        )
        grading = dataset.intake.task.name == "hie" and rater_columns(table)
        graded = read_grades(dataset, table) if grading else []
        for number, row in enumerate([one.row for one in graded] or read_rows(dataset, table)):
            for file in files.get(row.file) or files.get(f"sub-{row.file}", []):
                known = self.about[file]
                self.about[file] = replace(
                    known,
                    site=row.site or known.site,
                    gestation=row.gestation or known.gestation,
                    age_h=known.age_h if row.age_h is None else row.age_h,
                )
                if graded and graded[number].grades:
                    self.graded[file] = [graded[number]]
