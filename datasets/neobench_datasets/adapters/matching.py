"""Pairs the rows of a private cohort's tables with its files, and accounts for the rest."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from neobench.curation.adapter import ImportSettings
from neobench.support.errors import NeobenchError, first_few
from neobench.tables.table import quoted
from neobench_datasets.adapters.columns import Row
from neobench_datasets.adapters.folder import Folder, stem

_SKIP = "--set skip_unmatched=true"


@dataclass(frozen=True, kw_only=True)
class PrivateSettings(ImportSettings):
    # Leave out, with a warning, files that have no labels and rows that have no file.
    skip_unmatched: bool = False


def files_of(folder: Folder, rows: Sequence[Row], settings: PrivateSettings) -> list[Path | None]:
    """Each row's file. A name that several folders have is looked for in the infant's folder."""
    plain = folder.match([row.file for row in rows])
    nested = folder.match([f"{row.subject}/{row.file}" for row in rows if plain[row.file][1:]])
    paths: list[Path | None] = []
    absent: dict[str, str] = {}
    ambiguous: dict[str, str] = {}
    for row in rows:
        found = plain[row.file]
        if len(found) > 1 and len(own := nested[f"{row.subject}/{row.file}"]) == 1:
            found = own
        paths.append(found[0] if len(found) == 1 else None)
        if len(found) > 1:
            ambiguous.setdefault(
                row.file,
                f"{row.where}: {quoted(row.file)} could be {first_few(map(folder.show, found))}. "
                "Write its folder and extension too.",
            )
        elif not found and row.file:
            absent.setdefault(row.file, f"{row.where}: there is no EEG file {quoted(row.file)}.")
    folder.intake.problems.found += ambiguous.values()
    if absent and settings.skip_unmatched:
        folder.intake.note(
            f"Files that are listed but absent, and so left out: {len(absent)}.",
            private=first_few(absent, 20),
        )
    elif folder.eeg:
        advice = f"Mend the name, or leave such rows out with {_SKIP}."
        folder.intake.problems.found += [f"{problem} {advice}" for problem in absent.values()]
    return paths


def infant_of(folder: Folder, file: str, rows: Sequence[Row]) -> str:
    """The infant that a file's rows name, else one of its own, described as they say."""
    subjects = sorted({row.subject for row in rows} - {""})
    if len(subjects) > 1:
        folder.intake.problems.add(f"{file} is given to several infants: {first_few(subjects)}.")
    subject = subjects[0] if subjects else stem(file)
    for site, gestation in dict.fromkeys((row.site, row.gestation) for row in rows):
        with folder.intake.problems.collect():
            folder.intake.add_subject(subject, site=site, gestation=gestation)
    return subject


def account_for(folder: Folder, unlabelled: Collection[Path], settings: PrivateSettings) -> None:
    """Report the files without labels, and any `--channel` that fitted no file."""
    intake, names = folder.intake, [folder.show(path) for path in sorted(unlabelled)]
    if names and settings.skip_unmatched:
        intake.note(
            f"Files that have no labels, and so are left out: {len(names)}.",
            private=first_few(names, 20),
        )
    else:
        advice = f"Add them, or leave such files out with {_SKIP}."
        intake.problems.found += [f"{name} has no labels. {advice}" for name in names]
    if intake.unused_channels and not intake.problems.found:
        raise NeobenchError(
            f"No file has the channel {first_few(map(repr, sorted(intake.unused_channels)))}, "
            "which --channel names. `neobench inspect FILE` shows the labels."
        )
