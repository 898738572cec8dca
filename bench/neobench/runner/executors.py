"""Runs jobs: in this process, in several on this machine, or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

import cloudpickle

from neobench.models.stopping import EXIT_CODE, Stopped, Watch, watching
from neobench.runner.estimating import LONG_S, duration
from neobench.runner.jobs import Job, with_parts
from neobench.runner.machine import cores
from neobench.runner.workers import Runner, attempt, limit_threads
from neobench.support import progress
from neobench.support.errors import ManyProblems, NeobenchError, first_few

_DIED = "Its process died, most often for lack of memory. Run it again with fewer jobs at once."


def _start_worker(threads: int) -> None:
    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    limit_threads(threads)
    progress.hide_bars()


def _attempt_in_child(packed: bytes) -> str | None:
    job = cloudpickle.loads(packed)
    try:
        with watching(Watch()):
            return attempt(job)
    except Stopped:
        # Back in the pool it would take the next job.
        os._exit(EXIT_CODE)


def _here(jobs: Sequence[Job]) -> Iterator[tuple[Job, str | None]]:
    return ((job, attempt(job)) for job in jobs)


def _in_processes(count: int, jobs: Sequence[Job]) -> Iterator[tuple[Job, str | None]]:
    workers = min(count, len(jobs))
    context, threads = multiprocessing.get_context("spawn"), max(1, cores() // count)
    with ProcessPoolExecutor(workers, context, _start_worker, (threads,)) as pool:
        try:
            # Plain pickle cannot send a class that a function or a notebook made.
            futures = {pool.submit(_attempt_in_child, cloudpickle.dumps(job)): job for job in jobs}
            for future in as_completed(futures):
                error = future.exception()
                failure = _DIED if isinstance(error, BrokenProcessPool) else error
                yield futures[future], str(failure) if failure else future.result()
        except BaseException:
            # This is SIGTERM, so each saves a checkpoint, and the pool waits for that.
            for process in list(pool._processes.values()):
                process.terminate()
            raise


def _runner(parallel: int, scheduler: str | None) -> AbstractContextManager[Runner]:
    if scheduler:
        from neobench.runner.cluster import cluster

        return cluster(scheduler)
    return nullcontext(partial(_in_processes, parallel) if parallel > 1 else _here)


@contextmanager
def _stoppable() -> Iterator[None]:
    try:
        with watching(Watch()):
            yield
    except Stopped:
        progress.say(
            "Stopped by SIGTERM. Finished jobs and checkpoints are kept: give the same command "
            "again to go on."
        )
        raise


def _say_if_long(finished: Job, rounds_left: float) -> bool:
    """For a model whose settings gave no sign that it would be slow."""
    seconds = finished.record()["seconds"] * rounds_left
    if seconds > LONG_S:
        progress.say(f"At the pace of this job, the rest will take roughly {duration(seconds)}.")
    return bool(seconds > LONG_S)


def execute(jobs: Sequence[Job], *, parallel: int = 1, scheduler: str | None = None) -> None:
    """Do the jobs that are not done. One that fails stops only those that build on it."""
    if parallel < 1:
        raise NeobenchError(f"--jobs must be 1 or more, not {parallel}.")
    waiting = [job for job in with_parts([job for job in jobs if not job.done]) if not job.done]
    if not waiting:
        return
    if parallel > cores() and not scheduler:
        progress.warn(f"Running {cores()} jobs at once, not {parallel}: one for each core.")
    total, failures = len(waiting), dict[str, list[str]]()
    finished, warned, untrained = 0, False, {job for job in waiting if not job.trained}
    runner = _runner(min(parallel, cores()), scheduler)
    with _stoppable(), runner as run, progress.bar("Jobs", total) as advance:
        while ready := [job for job in waiting if all(part.done for part in job.parts)]:
            waiting = [job for job in waiting if job not in ready]
            for job, failure in run(ready):
                advance(1)
                finished += 1
                if failure:
                    failures.setdefault(failure, []).append(job.name)
                elif job in untrained and not warned and not scheduler:
                    warned = _say_if_long(job, (total - finished) / min(parallel, cores()))
    if failures:
        lost = sum(map(len, failures.values())) + len(waiting)
        raise ManyProblems(
            f"{lost} of {total} jobs did not finish, so nothing was entered. Those that did are "
            "kept for the next attempt",
            [f"[{first_few(names, 2)}]\n{failure}" for failure, names in failures.items()],
        )
