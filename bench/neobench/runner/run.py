"""Trains a model on each fold of a benchmark, and enters its predictions."""

import platform
import shlex
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from neobench.models.model import Budget
from neobench.models.staleness import code_digests, is_stale
from neobench.runner.cards import card_text
from neobench.runner.executors import execute
from neobench.runner.jobs import with_parts
from neobench.runner.plan import Plan, plan
from neobench.runner.spec import Configured, ModelLike, checked, request, source_file
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import labels_withheld
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from neobench.store.entry import About, Entry
from neobench.store.texts import check_about
from neobench.support.documents import digest_of
from neobench.support.errors import Problems
from neobench.support.fingerprint import library_versions
from neobench.support.locks import in_use
from neobench.support.workspace import WorkspaceLike, open_workspace


def _default_name(configured: Configured) -> str:
    notes = [f"{name}={value}" for name, value in configured.changed.items()]
    notes += ["paper"] * (configured.budget == "paper")
    notes += [f"seed {configured.seed}"] * bool(configured.seed)
    name = configured.label.rpartition(":")[2]
    return f"{name} ({', '.join(notes)[:60]})" if notes else name


def _request_digest(configured: Configured, name: str, about: About) -> str:
    model = [configured.label, configured.code_digest, configured.budget, configured.seed]
    return digest_of([model, dict(configured.changed), name, asdict(about)])


def _command(benchmark: Benchmark, configured: Configured) -> str:
    words = ["neobench", "run", f"{benchmark.cohort.versioned_name}/{benchmark.protocol}"]
    words += ["--model", configured.label, "--budget", configured.budget]
    words += ["--seed", str(configured.seed)]
    for name, value in configured.changed.items():
        words += ["--set", f"{name}={value}"]
    return shlex.join(words)


def _provenance(planned: Plan) -> dict[str, Any]:
    benchmark, configured = planned.benchmark, planned.configured
    source = source_file(configured.model)
    versions = {"neobench": version("neobench"), "python": platform.python_version()}
    return {
        "model": configured.label,
        "budget": configured.budget,
        "seed": configured.seed,
        "settings": asdict(configured.settings),
        "changed_settings": dict(configured.changed),
        "command": _command(benchmark, configured),
        **planned.cost(),
        "versions": versions | (library_versions(source) if source else {}),
        "code_digest": configured.code_digest,
        "code": code_digests(job.configured.model for job in with_parts(planned.jobs)),
        "cohort_digests": {one.versioned_name: one.digest for one in benchmark.cohorts.values()},
        "split_digest": benchmark.split_digest,
        "jobs": [job.key for job in planned.jobs],
        "labels_withheld": labels_withheld(benchmark, (job.fold for job in planned.jobs)),
        "card": card_text(configured),
        "curves": planned.curves(),
    }


def enter(
    planned: Plan, store: Store, *, name: str | None = None, about: About | None = None
) -> Entry:
    """Put the predictions of finished jobs on the board."""
    name, about = name or _default_name(planned.configured), about or About()
    asked = _request_digest(planned.configured, name, about)
    provenance = {**_provenance(planned), "request": asked}
    key = digest_of([asked, provenance["code"], provenance["jobs"]])
    return store.find(planned.benchmark, key) or store.add(
        planned.benchmark,
        planned.predictions(),
        name=name,
        origin="run",
        about=about,
        provenance=provenance,
        key=key,
    )


def run(
    benchmark: str | Benchmark,
    model: ModelLike,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    name: str | None = None,
    about: About | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    workspace: WorkspaceLike = None,
) -> Entry:
    """Run `model` (a registered name, `file.py:Class` or a class) and return its entry.

    Finished jobs are reused and interrupted ones resume, so a repeat gives the same entry at once.
    `jobs` is how many run at once on this machine; `scheduler` is a Dask scheduler's address.
    """
    home = open_workspace(workspace)
    benchmark, store = open_benchmark(benchmark, workspace=home), Store(home)
    configured = request(model, benchmark.task, budget=budget, seed=seed, settings=settings)
    name, about = name or _default_name(configured), about or About()
    problems = Problems()
    check_about(problems, name, about)
    problems.raise_if_any("The entry is refused")
    asked = _request_digest(configured, name, about)
    for entry in store.entries(benchmark):
        if entry.provenance.get("request") == asked and not (
            entry.withdrawn or is_stale(entry.provenance)
        ):
            return entry
    with in_use(home):
        planned = plan(benchmark, checked(configured), home)
        execute(planned.jobs, parallel=jobs, scheduler=scheduler)
        return enter(planned, store, name=name, about=about)
