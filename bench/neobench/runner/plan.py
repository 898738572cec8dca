"""One model on one benchmark: its jobs, and the predictions that they add up to."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from neobench.models.model import Prediction, WindowOutputs
from neobench.runner.answers import as_prediction, as_table
from neobench.runner.jobs import Job, plan_job, with_parts
from neobench.runner.outputs import Output, read_outputs
from neobench.runner.spec import Configured
from neobench.splits.benchmark import Benchmark
from neobench.splits.protocols import usable_folds
from neobench.support.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Plan:
    """The methods need the jobs to be done: see `executors.execute`."""

    benchmark: Benchmark
    configured: Configured
    # One for each fold.
    jobs: tuple[Job, ...]

    def outputs(self) -> dict[str, Output]:
        """By item: window outputs if the model votes, else its predictions."""
        return {
            item.id: output
            for job in self.jobs
            for item, output in zip(
                job.items("test"), read_outputs(job.outputs_path)[0], strict=True
            )
        }

    def predictions(self) -> pd.DataFrame:
        model, task = self.configured.on_cpu().build(), self.benchmark.task
        decided: dict[str, Prediction] = {
            id: as_prediction(model.decide(output), task, output.recording_s)
            if isinstance(output, WindowOutputs)
            else output
            for id, output in self.outputs().items()
        }
        return as_table(decided, task)

    def cost(self) -> dict[str, float]:
        """`seconds` and `cpu_seconds` of every job and part, whenever each was done."""
        timings: list[dict[str, Any]] = []
        for job in with_parts(self.jobs):
            if job.done:
                timings += [job.record(), read_outputs(job.outputs_path)[1]]
        return {k: round(sum(one[k] for one in timings), 2) for k in ("seconds", "cpu_seconds")}

    def machines(self) -> list[dict[str, Any]]:
        """Each kind of machine that trained a fold or a part. A cluster may have several."""
        found = [job.record().get("machine") for job in with_parts(self.jobs) if job.trained]
        return list({str(one): one for one in found if one}.values())

    def curves(self) -> list[list[dict[str, float]]]:
        """Each fold's learning curve, where the model reports one."""
        return [job.record()["report"].get("curve", []) for job in self.jobs]


def plan(benchmark: Benchmark, configured: Configured, workspace: Workspace) -> Plan:
    cohorts = list(benchmark.cohorts.values())
    jobs = [
        plan_job(configured, cohorts, fold, f"fold {number} of {benchmark.name}", workspace)
        for number, fold in enumerate(usable_folds(benchmark, workspace), 1)
    ]
    return Plan(benchmark, configured, tuple(jobs))
