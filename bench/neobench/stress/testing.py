"""`stress`: puts the model behind an entry through the conditions, and stores its answers."""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from neobench.board.scored import answers_of
from neobench.board.stress import StressResult, stress_results
from neobench.board.view import View, view_of_entry
from neobench.models.model import Saves
from neobench.runner.answers import as_table
from neobench.runner.executors import execute
from neobench.runner.machine import AUTO, device_here
from neobench.runner.outputs import read_outputs
from neobench.runner.plan import plan
from neobench.runner.spec import Configured, ModelLike, model_class
from neobench.runner.trained import configured_as, file_that_ran, has_other_code
from neobench.scoring.predictions import align
from neobench.store import find_entry
from neobench.store.entries import check_entry
from neobench.store.entry import Entry
from neobench.store.stress import NONE, Stressed, store_stress
from neobench.stress import jobs as stress_jobs
from neobench.stress.condition import KIND, get_condition
from neobench.stress.jobs import StressJob
from neobench.support import plugins, progress
from neobench.support.documents import digest_of
from neobench.support.errors import NeobenchError
from neobench.support.fingerprint import code_digest, module_file
from neobench.support.locks import in_use
from neobench.support.workspace import WorkspaceLike, open_workspace

_LONGEST_FAILURE = 300
_FOLDERS = re.compile(r"(?<![\w.])(?:[A-Za-z]:|~)?(?:[/\\][^/\\'\":\n]+)+[/\\]")


def _refuse_if_impossible(view: View, entry: Entry) -> None:
    if entry.origin != "run":
        raise NeobenchError(
            f"{entry.name} is an upload of predictions, so there is no model here to give altered "
            "EEG to. Run its model with `neobench run`, and stress that entry."
        )
    if entry.erased or view.learnt_hidden(entry):
        since = "erased" if entry.erased else "hidden"
        raise NeobenchError(
            f"{entry.name} was run with infants that have been {since} since, so its models cannot "
            "be used again. Run it again, and stress the new entry."
        )


def _chosen(conditions: Sequence[str]) -> list[str]:
    """`none` always, and first. A plugin that does not load stops only whoever names it."""
    names = []
    for name in dict.fromkeys([NONE, *(conditions or plugins.registered(KIND))]):
        try:
            get_condition(name)
        except NeobenchError as error:
            if conditions or name == NONE:
                raise
            progress.warn(str(error))
        else:
            names.append(name)
    return names


def _key(name: str, configured: Configured) -> str:
    point = plugins.find(KIND, name)
    code = [code_digest(f) for f in map(module_file, (point.module, stress_jobs.__name__)) if f]
    model = [configured.code_digest, asdict(configured.settings)]
    return digest_of([name, point.attr, get_condition(name).version, code, model])


def _jobs(view: View, entry: Entry, configured: Configured, names: list[str]) -> list[StressJob]:
    keys, found = {name: _key(name, configured) for name in names}, []
    planned = plan(view.benchmark, configured, view.store.workspace).jobs
    ran = entry.provenance["jobs"] if len(entry.provenance["jobs"]) == len(planned) else []
    for number, job in enumerate(planned):
        # The weights that were scored serve even after an upgrade has changed the jobs' keys.
        scored = replace(job, key=ran[number]) if ran else job
        chosen = scored if scored.has_weights else job
        chosen = replace(chosen, parts=()) if chosen.has_weights else chosen
        found.append(StressJob(**vars(chosen), conditions=keys))
    if not all(job.has_weights or job.done for job in found):
        saves = issubclass(model_class(configured.model), Saves)
        why = "Its weights are gone" if saves else "It has no save and load"
        progress.say(f"{why}, so {entry.name} is trained again.")
    return found


def _in_brief(failure: str) -> str:
    """For pages: no lines of code, and no folders of this machine."""
    lines = [line for line in failure.splitlines() if line and not line.startswith(" ")]
    return _FOLDERS.sub("", " ".join(lines))[:_LONGEST_FAILURE] or "It gave no reason."


def _collect(view: View, entry: Entry, jobs: Sequence[StressJob], name: str) -> Stressed:
    condition = get_condition(name)
    described = Stressed(
        condition=name,
        version=condition.version,
        title=condition.title,
        strength=condition.strength,
        reason=condition.reason,
    )
    if failures := [failure for job in jobs if (failure := job.take_failure(name))]:
        progress.warn(f"Under {name}, {len(failures)} of {len(jobs)} folds failed.\n{failures[0]}")
        return replace(described, failure=_in_brief(failures[0]))
    answers: dict[str, Any] = {}
    altered = 0.0
    for job in jobs:
        outputs, facts = read_outputs(job.answers_path(name))
        answers.update(zip((item.id for item in job.items("test")), outputs, strict=True))
        altered += facts["altered"]
    table = as_table(answers, view.benchmark.task)
    checked = check_entry(view.benchmark, table, entry.name, entry.about)
    return replace(described, predictions=checked, altered=altered / len(answers))


def _require_the_same_model(view: View, entry: Entry, plain: Stressed, other_code: bool) -> None:
    if plain.predictions is None:
        raise NeobenchError(f"{entry.name} fails on unaltered EEG: {plain.failure}")
    again = align(plain.predictions, view.truth).predicted
    if other_code and not np.array_equal(again, answers_of(view, entry).predicted):
        raise NeobenchError(
            f"The code of {entry.name} has changed, and no longer gives the answers that were "
            "scored. Run it again, and stress the new entry."
        )


def stress(
    entry: str | int | Entry,
    *,
    model: ModelLike | None = None,
    conditions: Sequence[str] = (),
    device: str = AUTO,
    jobs: int = 1,
    scheduler: str | None = None,
    workspace: WorkspaceLike = None,
) -> list[StressResult]:
    """How the entry's score changes under each of `conditions`, or under all that are installed.

    Each fold's model predicts its own test infants again. `model` is needed for one that was run
    as a class, or whose file has moved or changed.
    """
    home = open_workspace(workspace)
    entry = find_entry(entry, home)
    view = view_of_entry(entry, home)
    _refuse_if_impossible(view, entry)
    names = _chosen(conditions)
    configured = configured_as(
        entry, view.benchmark.task.name, model or file_that_ran(entry, home), device
    )
    if not scheduler:
        device_here(configured.device)
    with in_use(home):
        work = _jobs(view, entry, configured, names)
        execute(work, parallel=jobs, scheduler=scheduler)
        found = [_collect(view, entry, work, name) for name in names]
        _require_the_same_model(view, entry, found[0], has_other_code(entry, configured))
        store_stress(view.store, entry, found)
    return [one for one in stress_results(view, [entry])[entry.id] if one.condition in names]
