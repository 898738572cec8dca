"""Runs jobs: in this process, in several on this machine, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

from neobench.runner.jobs import Job, perform, with_parts
from neobench.runner.spec import explain
from neobench.support import atomic, progress
from neobench.support.errors import ManyProblems, NeobenchError, first_few

# Takes jobs that do not depend on each other, and yields each with its failure or None.
Runner = Callable[[Sequence[Job]], Iterator[tuple[Job, str | None]]]

_THREAD_VARIABLES = ("OMP", "MKL", "OPENBLAS", "NUMBA")
_CONNECT_S = 15
_DIED = "Its process died, most often for lack of memory. Run it again with fewer jobs at once."
# Models seed global generators, so a process runs one job at a time whatever its threads.
_ONE_AT_A_TIME = threading.Lock()


def cores() -> int:
    """The cores that this process may use, or OMP_NUM_THREADS if that is fewer."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(allowed or 1, int(asked) if asked.isdigit() else sys.maxsize))


def _attempt(job: Job) -> str | None:
    try:
        perform(job)
    except Exception as error:
        return explain(
            atomic.disk_full(job.workspace.root) if atomic.is_disk_full(error) else error
        )
    return None


def _limit_threads(count: int) -> None:
    """Libraries that load later read the environment; those that are loaded must be told."""
    from threadpoolctl import threadpool_limits

    for name in _THREAD_VARIABLES:
        if name.lower() not in sys.modules:
            os.environ[f"{name}_NUM_THREADS"] = str(count)
    threadpool_limits(count)
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(count)


def _start_worker(threads: int) -> None:
    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    _limit_threads(threads)
    progress.hide_bars()


def _here(jobs: Sequence[Job]) -> Iterator[tuple[Job, str | None]]:
    return ((job, _attempt(job)) for job in jobs)


def _in_processes(count: int, jobs: Sequence[Job]) -> Iterator[tuple[Job, str | None]]:
    workers = min(count, len(jobs))
    context, threads = multiprocessing.get_context("spawn"), max(1, cores() // count)
    with ProcessPoolExecutor(workers, context, _start_worker, (threads,)) as pool:
        futures = {pool.submit(_attempt, job): job for job in jobs}
        try:
            for future in as_completed(futures):
                error = future.exception()
                failure = _DIED if isinstance(error, BrokenProcessPool) else error
                yield futures[future], str(failure) if failure else future.result()
        except BaseException:
            for process in list(pool._processes.values()):
                process.terminate()
            raise


def _attempt_on_dask(job: Job) -> str | None:
    from distributed import get_worker

    if not all(folder.exists() for folder, _ in job.cohorts):
        return f"A worker cannot see {job.workspace.root}. Put the workspace on a shared disk."
    with _ONE_AT_A_TIME:
        _limit_threads(get_worker().state.nthreads)
        progress.hide_bars()
        return _attempt(job)


@contextmanager
def _cluster(address: str) -> Iterator[Runner]:
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NeobenchError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None

    def run(jobs: Sequence[Job]) -> Iterator[tuple[Job, str | None]]:
        if not client.nthreads():
            progress.say(f"Waiting for a worker. Start one with `dask worker {address}`.")
        futures: dict[Any, Job] = {client.submit(_attempt_on_dask, j, pure=False): j for j in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:
                yield futures[future], f"The cluster lost it: {error!r}"

    with client:
        yield run


def _runner(parallel: int, scheduler: str | None) -> AbstractContextManager[Runner]:
    if scheduler:
        return _cluster(scheduler)
    return nullcontext(partial(_in_processes, parallel) if parallel > 1 else _here)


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
    with _runner(min(parallel, cores()), scheduler) as run, progress.bar("Jobs", total) as advance:
        while ready := [job for job in waiting if all(part.done for part in job.parts)]:
            waiting = [job for job in waiting if job not in ready]
            for job, failure in run(ready):
                advance(1)
                if failure:
                    failures.setdefault(failure, []).append(job.name)
    if failures:
        lost = sum(map(len, failures.values())) + len(waiting)
        raise ManyProblems(
            f"{lost} of {total} jobs did not finish, so nothing was entered. Those that did are "
            "kept for the next attempt",
            [f"[{first_few(names, 2)}]\n{failure}" for failure, names in failures.items()],
        )
