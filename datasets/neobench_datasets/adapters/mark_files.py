"""Where a folder keeps its marks: in tables about many files, or in files named after one."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from neobench.cohort.layout import CONSENSUS
from neobench.support import progress
from neobench.support.errors import NeobenchError, first_few
from neobench.tables.reader import Table
from neobench_datasets.adapters.columns import read_columns
from neobench_datasets.adapters.folder import TABLE_SUFFIXES, Folder, stem
from neobench_datasets.adapters.grades import rater_name
from neobench_datasets.adapters.marks import MARK_COLUMNS
from neobench_datasets.readers.files import CSV_SUFFIXES

_RATER_ENDING = r"(?:[._ -](?:rater|expert|reviewer)?[._ -]?([a-z]|\d{1,2}|consensus))?"
_SIDECAR = re.compile(
    rf"(.+?)(?:[._ -](masks?|annotations?|events|labels){_RATER_ENDING})?", re.IGNORECASE
)
_SUFFIXES = (*TABLE_SUFFIXES, *CSV_SUFFIXES, ".mat")


@dataclass(frozen=True)
class Sidecar:
    path: Path
    rater: str
    is_mask: bool


def find_sidecars(folder: Folder) -> tuple[dict[Path, list[Sidecar]], list[Path]]:
    """Each EEG file's own files of marks, and the tables that belong to no one file."""
    by_stem, sidecars, shared = defaultdict(list), defaultdict(list), []
    for path in folder.eeg:
        by_stem[stem(path.name).lower()].append(path)
    for path in folder.others:
        named = _SIDECAR.fullmatch(stem(path.name))
        if not named or not path.name.lower().endswith(_SUFFIXES):
            continue
        owners = by_stem[named[1].lower()]
        owners = [owner for owner in owners if owner.parent == path.parent] or owners
        is_mask = path.suffix.lower() == ".mat" or (named[2] or "").lower().startswith("mask")
        if len(owners) == 1:
            sidecars[owners[0]].append(Sidecar(path, rater_name(named[3] or ""), is_mask))
        elif is_mask:
            progress.warn(f"{folder.show(path)} is not named after one EEG file, and is not read.")
        else:
            shared.append(path)
    return sidecars, shared


def _is_timed(table: Table) -> bool:
    return "onset" in table.columns


def _read_shared(folder: Folder, paths: list[Path], *, alone: bool) -> dict[Path, Table]:
    """A table that could be the only source of labels must be sound. Any other may be a stray."""
    tables = {}
    for path in paths:
        try:
            tables[path] = read_columns(folder, path, MARK_COLUMNS, ["file"], strict=alone)
        except NeobenchError as error:
            if alone:
                raise
            progress.warn(f"Not read: {error}")
    return tables


def shared_tables(folder: Folder, paths: list[Path], *, alone: bool) -> list[tuple[Table, str]]:
    """Tables of intervals, and tables that say whose each file is, each with its rater."""
    if folder.settings.labels:
        chosen = folder.given(folder.settings.labels)
        tables = _read_shared(folder, [chosen], alone=True)
        others = _read_shared(folder, [p for p in paths if p.resolve() != chosen], alone=False)
        tables |= {path: table for path, table in others.items() if not _is_timed(table)}
    else:
        likely = [path for path in paths if path.suffix.lower() != ".txt"]
        alone = alone and len(likely) == 1
        tables = _read_shared(folder, likely if alone else paths, alone=alone)
    timed = [path for path, table in tables.items() if _is_timed(table)]
    raters = dict.fromkeys(tables, CONSENSUS)
    for path in timed if len(timed) > 1 else []:
        ending = re.fullmatch(rf".+?{_RATER_ENDING}", stem(path.name), re.IGNORECASE)
        raters[path] = rater_name((ending and ending[1]) or "")
    if len({raters[path] for path in timed}) < len(timed):
        raise NeobenchError(
            f"There are several tables of intervals: {first_few(map(folder.show, timed))}. "
            "Name one with --labels, or end each name with its rater: _A, _B."
        )
    for table in tables.values():
        if not timed and {"label", "end"} & set(table.columns):
            raise NeobenchError(
                f"{table.name} has no column onset. It has {first_few(table.columns, 12)}. Give "
                'times in seconds, and rename that column or pass --column "YOUR HEADER=onset".'
            )
    return [(table, raters[path]) for path, table in tables.items()]
