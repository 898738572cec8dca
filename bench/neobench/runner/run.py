"""Trains a model on each fold of a benchmark, and enters its predictions."""

import inspect
import platform
import shlex
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from neobench.board.view import open_view
from neobench.models.model import Budget
from neobench.models.staleness import code_digests, is_stale
from neobench.runner.cards import card_text
from neobench.runner.estimating import Cost, announce_if_long, estimate
from neobench.runner.executors import execute
from neobench.runner.jobs import with_parts
from neobench.runner.machine import AUTO, device_here
from neobench.runner.plan import Plan, plan
from neobench.runner.spec import (
    Configured,
    ModelLike,
    checked,
    model_class,
    request,
    without_unused,
)
from neobench.splits.benchmark import Benchmark
from neobench.splits.hidden import labels_withheld
from neobench.splits.protocols import open_benchmark
from neobench.store import Store
from neobench.store.entry import About, Entry
from neobench.store.texts import check_about
from neobench.support import progress
from neobench.support.documents import digest_of
from neobench.support.errors import Problems, first_few
from neobench.support.fingerprint import library_versions
from neobench.support.locks import in_use
from neobench.support.workspace import WorkspaceLike, open_workspace


def _default_name(configured: Configured) -> str:
    notes = [f"{name}={value}" for name, value in configured.changed.items()]
    notes += [configured.budget] * (configured.budget != "quick")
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


def provenance_of(planned: Plan) -> dict[str, Any]:
    benchmark, configured = planned.benchmark, planned.configured
    machines = planned.machines()
    sources = {job.configured.source for job in with_parts(planned.jobs)}
    versions = {"neobench": version("neobench"), "python": platform.python_version()}
    versions["numpy"] = version("numpy")
    for source in filter(None, sources):
        versions |= library_versions(source)
    return {
        "model": configured.label,
        "budget": configured.budget,
        "seed": configured.seed,
        "settings": asdict(configured.settings),
        "changed_settings": dict(configured.changed),
        "command": _command(benchmark, configured),
        **planned.cost(),
        "versions": versions,
        "device": ", ".join(sorted({one["device"] for one in machines})),
        "machines": machines,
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
    provenance = {**provenance_of(planned), "request": asked}
    key = digest_of([asked, provenance["code"], provenance["jobs"], provenance["settings"]])
    return store.find(planned.benchmark, key) or store.add(
        planned.benchmark,
        planned.predictions(),
        name=name,
        origin="run",
        about=about,
        provenance=provenance,
        key=key,
    )


def _entered(store: Store, benchmark: Benchmark, asked: str) -> Entry | None:
    for entry in store.entries(benchmark):
        if entry.provenance.get("request") == asked and not (
            entry.withdrawn
            or is_stale(entry.provenance)
            or open_view(benchmark, store.workspace).learnt_hidden(entry)
        ):
            return entry
    return None


def _as_it_will_run(asked: Configured) -> Configured:
    """Checks the model, and names whatever was asked for that will have no effect."""
    given = without_unused(checked(asked))
    kind = model_class(given.model)
    if given.budget != asked.budget:
        progress.warn(
            f"{given.label} has no {asked.budget} budget, so it is run and entered at "
            f"{given.budget}. Lengthen its training with --set, or add to its `budgets`."
        )
    elif given.budget == "standard" and "standard" not in getattr(kind, "budgets", {}):
        progress.say(
            f"{given.label} has no settings for the standard budget, so keeps its defaults."
        )
    if given.device != AUTO and "context" not in inspect.signature(kind).parameters:
        progress.warn(f"{given.label} takes no `context`, so it is not told of --device.")
    return given


def dry_run(
    benchmark: str | Benchmark,
    model: ModelLike,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    seeds: int = 1,
    settings: Mapping[str, object] | None = None,
    device: str = AUTO,
    workspace: WorkspaceLike = None,
) -> list[Cost]:
    """The time and memory of each job of a run, from a few timed steps. Nothing is stored."""
    home = open_workspace(workspace)
    benchmark = open_benchmark(benchmark, workspace=home, create=False)
    asked = request(
        model, benchmark.task, budget=budget, seed=seed, settings=settings, device=device
    )
    device_here(asked.device)
    given = _as_it_will_run(asked)
    with in_use(home):
        plans = [plan(benchmark, one, home) for one in given.with_seeds(seeds)]
        return estimate(with_parts([job for one in plans for job in one.jobs]))


def run_seeds(
    benchmark: str | Benchmark,
    model: ModelLike,
    seeds: int,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    name: str | None = None,
    about: About | None = None,
    device: str = AUTO,
    jobs: int = 1,
    scheduler: str | None = None,
    workspace: WorkspaceLike = None,
) -> list[Entry]:
    """As `run`, with an entry for each of `seeds` seeds from `seed` up. They share one queue."""
    home, about = open_workspace(workspace), about or About()
    benchmark, store = open_benchmark(benchmark, workspace=home), Store(home)
    for cohort in benchmark.cohorts.values():
        cohort.check()
    first = request(
        model, benchmark.task, budget=budget, seed=seed, settings=settings, device=device
    )
    asked = first.with_seeds(seeds)
    if first.device != AUTO and not scheduler:
        device_here(first.device)

    def named(one: Configured) -> str:
        if name and one.seed and seeds > 1:
            return f"{name} (seed {one.seed})"
        return name or _default_name(one)

    problems = Problems()
    check_about(problems, named(asked[-1]), about)
    problems.raise_if_any("The entry is refused")
    entries: dict[int, Entry] = {}
    # This spares importing the model. A class is already imported, and its jobs' keys say more.
    for one in asked if isinstance(model, str) else ():
        if found := _entered(store, benchmark, _request_digest(one, named(one), about)):
            entries[one.seed] = found
    if len(entries) < len(asked):
        given = _as_it_will_run(first)
        left = [one for one in given.with_seeds(seeds) if one.seed not in entries]
        with in_use(home):
            plans = [plan(benchmark, one, home) for one in left]
            work = [job for one in plans for job in one.jobs]
            if not scheduler:
                announce_if_long(work, jobs)
            execute(work, parallel=jobs, scheduler=scheduler)
            for planned in plans:
                one = planned.configured
                entries[one.seed] = enter(planned, store, name=named(one), about=about)
    used = {entry.provenance.get("device") for entry in entries.values()} - {first.device, None}
    if used and first.device != AUTO:
        progress.warn(
            f"This was trained on {first_few(sorted(map(str, used)))}, not {first.device}: the "
            "model chose so, or an earlier run was reused."
        )
    return [entries[one.seed] for one in asked]


def run(
    benchmark: str | Benchmark,
    model: ModelLike,
    *,
    budget: Budget = "quick",
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    name: str | None = None,
    about: About | None = None,
    device: str = AUTO,
    jobs: int = 1,
    scheduler: str | None = None,
    workspace: WorkspaceLike = None,
) -> Entry:
    """Run `model` (a registered name, `file.py:Class` or a class) and return its entry.

    Finished jobs are reused and interrupted ones resume, so a repeat gives the same entry at once.
    `jobs` is how many run at once on this machine; `scheduler` is a Dask scheduler's address.
    `device` is cpu, cuda, cuda:N or mps; auto takes cuda where there is one.
    """
    (entry,) = run_seeds(
        benchmark,
        model,
        1,
        budget=budget,
        seed=seed,
        settings=settings,
        name=name,
        about=about,
        device=device,
        jobs=jobs,
        scheduler=scheduler,
        workspace=workspace,
    )
    return entry
