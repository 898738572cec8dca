"""The trained models behind an entry, and weights that travel to another machine."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from neobench.models.model import Saves
from neobench.models.staleness import is_stale
from neobench.runner.cards import card_text
from neobench.runner.executors import execute
from neobench.runner.jobs import plan_job, read_record
from neobench.runner.machine import AUTO
from neobench.runner.naming import model_label, source_file
from neobench.runner.plan import plan
from neobench.runner.spec import Configured, ModelLike, configure, model_class
from neobench.splits.benchmark import Fold
from neobench.splits.folds import members, scored_subjects
from neobench.splits.hidden import hidden_subjects
from neobench.splits.protocols import benchmark_by_digest
from neobench.store import find_entry
from neobench.store.entry import Entry
from neobench.support import atomic, plugins, progress
from neobench.support.documents import read_document, write_document
from neobench.support.errors import NeobenchError
from neobench.support.fingerprint import code_digest
from neobench.support.locks import in_use
from neobench.support.workspace import Workspace, WorkspaceLike, open_workspace

FORMAT_VERSION = 1
_DOCUMENT = "weights.json"


@dataclass(frozen=True)
class Trained:
    """A model that is ready for `predict`, and what it was trained on."""

    model: Any
    configured: Configured
    cohorts: tuple[str, ...]
    simulated: bool

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write a folder that `load_weights` opens anywhere."""
        configured = self.configured
        body = {
            "model": configured.label,
            "task": configured.task.name,
            "budget": configured.budget,
            "seed": configured.seed,
            "settings": asdict(configured.settings),
            "cohorts": self.cohorts,
            "simulated": self.simulated,
        }
        with atomic.new_folder(Path(folder)) as draft:
            (draft / "model").mkdir()
            self.model.save(draft / "model")
            write_document(draft / _DOCUMENT, "weights", FORMAT_VERSION, body)
            atomic.write_text(draft / "README.md", card_text(configured))


def _model_named(label: str, given: ModelLike | None) -> ModelLike:
    """Stored text may choose among installed models. Only the user can name a file to run."""
    if given is None and label not in plugins.registered("model"):
        raise NeobenchError(f"{label} is not an installed model. Name its file with --model.")
    if given and model_label(given).rpartition(":")[2] != label.rpartition(":")[2]:
        raise NeobenchError(f"These weights are of {label}, not {model_label(given)}.")
    return given or label


def file_that_ran(entry: Entry, home: Workspace) -> str | None:
    """The model's `file.py:Class`, where it was or in this folder, if its code is as it was run.

    That code has already been run here at the user's word, so no stored text chooses what runs.
    """
    label = entry.provenance["model"]
    places = [label]
    for key in entry.provenance["jobs"]:
        with suppress(NeobenchError):
            places.append(read_record(home.jobs / key).get("file"))
    for place in dict.fromkeys(places):
        with suppress(NeobenchError):
            source = place and model_label(place) == label and ":" in label and source_file(place)
            if source and code_digest(source) == entry.provenance["code_digest"]:
                return str(place)
    return None


def has_other_code(entry: Entry, configured: Configured) -> bool:
    edited = configured.source and configured.code_digest != entry.provenance["code_digest"]
    return bool(edited) or is_stale(entry.provenance)


def configured_as(
    entry: Entry, task: str, model: ModelLike | None, device: str = AUTO
) -> Configured:
    """The model of an entry that was run here, with its budget, seed and settings."""
    facts = entry.provenance
    options = {"budget": facts["budget"], "seed": facts["seed"], "device": device}
    model = _model_named(facts["model"], model)
    configured = configure(model, task, settings=facts["changed_settings"], **options)
    if has_other_code(entry, configured):
        progress.warn(f"{entry.name} was scored with other code. This uses the code of today.")
    return configured


def _configured(entry: Entry, task: str, model: ModelLike | None, device: str = AUTO) -> Configured:
    if entry.origin != "run":
        raise NeobenchError(f"{entry.name} was uploaded as predictions, so it has no weights.")
    configured = configured_as(entry, task, model, device)
    if not issubclass(model_class(configured.model), Saves):
        raise NeobenchError(
            f"{configured.label} cannot keep its weights. Give it save(folder) and load(folder)."
        )
    return configured


def refit(
    entry: str | int | Entry,
    *,
    model: ModelLike | None = None,
    device: str = AUTO,
    workspace: WorkspaceLike = None,
) -> Trained:
    """An entry's model, trained once on all the infants it could learn from. It is never scored."""
    home = open_workspace(workspace)
    entry = find_entry(entry, home)
    benchmark = benchmark_by_digest(entry.benchmark_digest, home)
    configured = _configured(entry, benchmark.task.name, model, device)
    used = {digest for fold in benchmark.folds for digest, _ in fold.train}
    cohorts = [cohort for digest, cohort in benchmark.cohorts.items() if digest in used]
    train = [
        member
        for cohort in cohorts
        for member in members(cohort, set(scored_subjects(cohort)) - hidden_subjects(cohort, home))
    ]
    with in_use(home):
        job = plan_job(configured, cohorts, Fold(tuple(train), ()), "all infants", home)
        learnt_from = [] if getattr(model_class(configured.model), "pretrained", False) else cohorts
        if learnt_from and not job.done:
            progress.say(f"Training {configured.label} on all {len(train)} infants, once.")
        execute([job])
        names = tuple(cohort.versioned_name for cohort in learnt_from)
        simulated = any(cohort.manifest.simulated for cohort in learnt_from)
        return Trained(job.load_model(), configured, names, simulated)


def fold_models(
    entry: str | int | Entry, *, model: ModelLike | None = None, workspace: WorkspaceLike = None
) -> Iterator[tuple[Fold, Any]]:
    """Each fold of an entry, with the model that never saw its test infants."""
    home = open_workspace(workspace)
    entry = find_entry(entry, home)
    benchmark = benchmark_by_digest(entry.benchmark_digest, home)
    with in_use(home):
        jobs = plan(benchmark, _configured(entry, benchmark.task.name, model), home).jobs
        execute(jobs)
        yield from ((job.fold, job.load_model()) for job in jobs)


def load_weights(
    folder: str | os.PathLike[str], *, model: ModelLike | None = None, device: str = AUTO
) -> Trained:
    """Open a folder that `Trained.export` wrote. Nothing in it is run or unpickled."""
    facts = read_document(Path(folder) / _DOCUMENT, "weights", FORMAT_VERSION)
    try:
        options = {name: facts[name] for name in ("budget", "seed", "settings")}
        label, task, cohorts, simulated = (
            facts[name] for name in ("model", "task", "cohorts", "simulated")
        )
    except KeyError as error:
        raise NeobenchError(f"{Path(folder) / _DOCUMENT} is damaged: it lacks {error}.") from None
    configured = configure(_model_named(label, model), task, device=device, **options)
    instance = configured.build()
    instance.load(Path(folder) / "model")
    return Trained(instance, configured, tuple(cohorts), simulated)
