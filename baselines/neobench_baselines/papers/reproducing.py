"""Runs a paper's experiments on a cohort."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from neobench.cohort.reader import open_cohort
from neobench.models.model import Budget
from neobench.runner.estimating import Cost, announce_if_long, estimate
from neobench.runner.executors import execute
from neobench.runner.jobs import Job, with_parts
from neobench.runner.machine import AUTO, device_here, device_name
from neobench.runner.run import enter
from neobench.signals import cache
from neobench.splits.hidden import hidden_subjects
from neobench.store import Store
from neobench.support import atomic, progress
from neobench.support.errors import ManyProblems, NeobenchError, first_few, unknown
from neobench.support.locks import in_use
from neobench.support.workspace import WorkspaceLike, open_workspace
from neobench_baselines.papers.printed import printed
from neobench_baselines.papers.report import Section, write_report
from neobench_baselines.papers.study import WAIT, Experiment, Run, Skip, Steps, Study


def experiments_of(paper: str) -> dict[str, Experiment]:
    printed(paper)
    listed = import_module(f"neobench_baselines.papers.{paper}").EXPERIMENTS
    return {one.__name__.replace("_", "-"): one for one in listed}


@dataclass
class _Underway:
    section: Section
    steps: Steps
    # What it waits for. None once it has ended.
    runs: list[Run] | None = field(default_factory=list)

    def advance(self, study: Study) -> None:
        study.asked, self.runs = [], None
        try:
            for block in self.steps:
                if block is WAIT:
                    self.runs = study.asked
                    return
                self.section.add(block)
        except Skip as reason:
            self.section.skipped = str(reason)


def _study(
    paper: str,
    cohort: str,
    test_cohort: str | None,
    budget: Budget,
    settings: Mapping[str, object] | None,
    workspace: WorkspaceLike,
    device: str,
) -> Study:
    home, facts = open_workspace(workspace), printed(paper)
    if test_cohort and "test_cohort" not in facts["cohorts"]:
        raise NeobenchError(f"{paper} has no external validation, so leave out --test-cohort.")
    main = open_cohort(cohort, workspace=home)
    external = open_cohort(test_cohort, workspace=home) if test_cohort else None
    for one in filter(None, (main, external)):
        if one.task.name != facts["task"]:
            raise NeobenchError(f"{paper} is about {facts['task']}; {one.name} is {one.task.name}.")
        if hidden_subjects(one, home):
            raise NeobenchError(f"{one.name} has hidden labels, which a report would give away.")
    return Study(paper, main, external, budget, dict(settings or {}), home, device_name(device))


def _begin(study: Study, only: Sequence[str]) -> list[_Underway]:
    experiments = experiments_of(study.paper)
    for name in only:
        if name not in experiments:
            raise unknown(f"experiment of {study.paper}", name, experiments)
    underway = [
        _Underway(Section(name, str(experiment.__doc__).partition("\n")[0]), experiment(study))
        for name, experiment in experiments.items()
        if not only or name in only
    ]
    for one in underway:
        one.advance(study)
    if unused := sorted(set(study.settings) - study.used_settings):
        raise NeobenchError(f"No model in these experiments has the setting {first_few(unused)}.")
    return underway


def _jobs(underway: Sequence[_Underway]) -> list[Job]:
    return [job for one in underway for run in one.runs or [] for job in run.plan.jobs]


def costs(
    paper: str,
    cohort: str,
    *,
    test_cohort: str | None = None,
    budget: Budget = "quick",
    only: Sequence[str] = (),
    settings: Mapping[str, object] | None = None,
    device: str = AUTO,
    workspace: WorkspaceLike = None,
) -> list[Cost]:
    """The rough time and memory of each job on this machine."""
    study = _study(paper, cohort, test_cohort, budget, settings, workspace, device)
    device_here(study.device)
    with in_use(study.workspace):
        underway = _begin(study, only)
        for one in underway:
            if one.section.skipped:
                progress.say(f"Skips {one.section.name}. {one.section.skipped}")
        return estimate(with_parts(_jobs(underway)))


def dry_run(
    paper: str,
    cohort: str,
    *,
    test_cohort: str | None = None,
    budget: Budget = "quick",
    only: Sequence[str] = (),
    settings: Mapping[str, object] | None = None,
    workspace: WorkspaceLike = None,
) -> list[tuple[str, float]]:
    """Each job's name and a rough count of its seconds on this machine: 0 if it is done."""
    found = costs(
        paper,
        cohort,
        test_cohort=test_cohort,
        budget=budget,
        only=only,
        settings=settings,
        workspace=workspace,
    )
    return [(one.job, one.seconds) for one in found]


def reproduce(
    paper: str,
    cohort: str,
    *,
    test_cohort: str | None = None,
    budget: Budget = "quick",
    only: Sequence[str] = (),
    settings: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
    device: str = AUTO,
    jobs: int = 1,
    scheduler: str | None = None,
    workspace: WorkspaceLike = None,
) -> Path:
    """Write a report into the folder `out`, and return its page. Finished jobs are reused.

    If a job fails, the report is still written without the experiments that needed it.
    """
    study = _study(paper, cohort, test_cohort, budget, settings, workspace, device)
    if not scheduler:
        device_here(study.device)
    folder = Path(out or f"{paper}-{study.cohort.name}")
    # An earlier report may be replaced, but nothing else.
    if not (folder / "report.json").exists():
        atomic.refuse_occupied(folder)
    failures: list[str] = []
    with in_use(study.workspace), cache.using(study.workspace.cache):
        underway = _begin(study, only)
        if not scheduler:
            announce_if_long(_jobs(underway), jobs)
        while waiting := [one for one in underway if one.runs is not None]:
            try:
                execute(_jobs(waiting), parallel=jobs, scheduler=scheduler)
            except ManyProblems as error:
                failures += error.problems
            for one in progress.track(waiting, "Experiments"):
                if not all(job.done for job in _jobs([one])):
                    one.section.skipped, one.runs = "A job that it needs failed.", None
                    continue
                for run in one.runs or []:
                    if run.on_board:
                        enter(run.plan, Store(study.workspace))
                one.advance(study)
    page = write_report(study, [one.section for one in underway], folder)
    if failures:
        raise ManyProblems(f"{page} lacks some experiments, as these jobs failed", failures)
    return page
