"""From a folder of files to a cohort, through an adapter."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from neobench.cohort.layout import Manifest, write_manifest
from neobench.cohort.reader import Cohort
from neobench.cohort.writer import CohortWriter, cohort_writer
from neobench.curation.adapter import Adapter
from neobench.curation.intake import Intake
from neobench.curation.pseudonyms import KEY_SUFFIX, Pseudonyms, key_place
from neobench.support import plugins, progress
from neobench.support.errors import ManyProblems, NeobenchError, first_few
from neobench.support.settings import build_settings
from neobench.support.workspace import WorkspaceLike, check_name, open_workspace

# A file of this name in a folder says that its EEG is simulated.
SIMULATED_MARK = "SIMULATED"


def _load(adapter: str | type[Adapter]) -> tuple[str, type[Adapter]]:
    kind = plugins.load("adapter", adapter) if isinstance(adapter, str) else adapter
    usable = isinstance(kind, type) and issubclass(kind, Adapter) and hasattr(kind, "task")
    if not usable or inspect.isabstract(kind):
        raise NeobenchError(
            f"The adapter {adapter} must subclass neobench.Adapter, with `task` and `read`."
        )
    return adapter if isinstance(adapter, str) else kind.__name__.lower(), kind


def _title(kind: type[Adapter]) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]


def describe_adapter(name: str) -> dict[str, Any]:
    """An adapter's card, as `neobench list adapters` shows it."""
    _, kind = _load(name)
    return {
        "name": name,
        "task": kind.task,
        "description": _title(kind),
        "public": kind.public,
        "expected": {cohort: dict(counts) for cohort, counts in kind.expected.items()},
        "license": kind.license,
        "citation": kind.citation,
        "settings": vars(kind.Settings()),
    }


def _manifest(adapter: str, kind: type[Adapter], name: str | None, simulated: bool) -> Manifest:
    bare = Manifest(task=kind.task, adapter=adapter)
    if simulated:
        return replace(bare, title="Simulated EEG.", simulated=True, open=True)
    published = next(iter(kind.expected), None) if kind.public else name or adapter
    if not kind.public and published not in kind.expected:
        return bare
    return replace(
        bare,
        title=_title(kind),
        license=kind.license,
        citation=kind.citation,
        open=kind.public,
        expected=dict(kind.expected.get(published or "", {})),
    )


def _refuse_official_name(name: str, adapter: str, shortfall: str) -> None:
    """The name of a public cohort is for that cohort alone, whole and as published."""
    if name in plugins.registered("adapter") and (name != adapter or shortfall):
        _, owner = _load(name)
        if owner.public and owner.expected:
            raise NeobenchError(
                f"The name {name} is kept for the whole public cohort, and "
                f"{shortfall or 'this is another'}. Choose another --name."
            )


def _settle(kind: type[Adapter], intake: Intake, writer: CohortWriter) -> str:
    """Give a whole public cohort its official folds. Returns the way it falls short, if any."""
    subjects, expected = intake.close(), writer.manifest.expected
    if writer.is_partial():
        counts = writer.counts()
        found = ", ".join(f"{counts[key]} of {wanted} {key}" for key, wanted in expected.items())
        intake.note(f"This is not the whole published cohort: it has {found}.")
        return f"this folder has {found}"
    if not (kind.public and expected):
        return ""
    listed = {name for folds in kind.splits.values() for fold in folds for name in fold}
    if absent := sorted(listed - subjects):
        intake.altered = f"it lacks the infants {first_few(absent)}"
    if intake.altered:
        intake.note(f"This is not the cohort as it was published: {intake.altered}.")
        intake.describe(expected={})
    else:
        intake.describe(splits={**writer.manifest.splits, **kind.splits})
    return intake.altered


def _publish(writer: CohortWriter, name: str, new_version: bool) -> Cohort:
    cohort = writer.publish(name, new_version=new_version)
    # The digest leaves protocols out, so a second import may bring one to the same cohort.
    splits = {**writer.manifest.splits, **cohort.manifest.splits}
    if splits != cohort.manifest.splits:
        write_manifest(cohort.folder, replace(cohort.manifest, splits=splits))
    return Cohort(cohort.folder)


def import_cohort(
    adapter: str | type[Adapter],
    folder: str | os.PathLike[str],
    *,
    name: str | None = None,
    settings: Mapping[str, object] | None = None,
    columns: Mapping[str, str] | None = None,
    channels: Mapping[str, str] | None = None,
    pseudonyms: str | os.PathLike[str] | None = None,
    simulated: bool = False,
    new_version: bool = False,
    workspace: WorkspaceLike = None,
) -> Cohort:
    """Import a folder, or raise one error that lists all its problems.

    `columns` and `channels` map your names to ours. A private cohort gets pseudonyms, whose key is
    written to the file `pseudonyms`, by default in `folder`. The default name is the adapter's.
    """
    adapter, kind = _load(adapter)
    values = {k: os.fspath(v) if isinstance(v, Path) else v for k, v in (settings or {}).items()}
    chosen = build_settings(kind.Settings, values)
    home, source = open_workspace(workspace), Path(folder).expanduser().resolve()
    if not source.is_dir():
        what = "is a file" if source.exists() else "does not exist"
        raise NeobenchError(f"{folder} {what}. Name the folder that holds the EEG files.")
    names = None if simulated or kind.keeps_ids(source) else Pseudonyms()
    # Real files may have been put beside the mark, so it lifts no protection of patients.
    marked = not simulated and (source / SIMULATED_MARK).is_file()
    simulated = simulated or marked
    if name is not None:
        _refuse_official_name(check_name("cohort", name), adapter, "this is simulated" * simulated)
    key = names and key_place(Path(pseudonyms).expanduser() if pseudonyms else None, source, home)
    with cohort_writer(home, _manifest(adapter, kind, name, simulated)) as writer:
        maps = {"columns": columns or {}, "channels": channels or {}}
        intake = Intake(source, writer, pseudonyms=names, storage=home.cohorts, **maps)
        if marked:
            intake.describe(open=False)
            intake.note(f"Marked as simulated, as the folder holds the file {SIMULATED_MARK}.")
        with intake.problems.collect():
            kind().read(intake, chosen)
        shortfall = "" if intake.problems.found else _settle(kind, intake, writer)
        if name is None:
            suffix = "-altered" if intake.altered else "-partial" * bool(kind.public and shortfall)
            name = adapter + ("-simulated" if simulated else suffix)
        _refuse_official_name(name, adapter, shortfall)
        try:
            cohort = _publish(writer, name, new_version)
        except ManyProblems as error:
            problems = map(names.reveal, error.problems) if names else error.problems
            raise ManyProblems(error.title, list(dict.fromkeys(problems))) from None
    if names and key:
        path = key / f"{cohort.name}-v{cohort.version}{KEY_SUFFIX}" if key.is_dir() else key
        names.write_key(path)
        progress.say(f"The key to the pseudonyms is {path}. It names patients: keep it private.")
    return cohort
